"""Callbacks, and the comparison that is built on them."""

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from pymoo.algorithms.soo.nonconvex.ga import GA

from invframe import Inversion, PairingError, Result, compare_optimizers, optimizers
from invframe.objectives import L1, L2, L1Minus2, Misfit, Penalty
from invframe.priors import Bounds, Gaussian

RANDOM = np.random.default_rng(0)
MATRIX = RANDOM.normal(size=(15, 8)) * np.geomspace(0.1, 1, 8)
DATA = RANDOM.normal(size=(3, 15))
PLAIN = Misfit(L2())
SPARSE = PLAIN + 0.1 * Penalty(L1())
BOX = Bounds(-5, 5)
FINE_ADMM = optimizers.DCAADMM(tolerance=1e-9)
CASES = {
    "CG": (optimizers.ConjugateGradient(), PLAIN, None),
    "IRLS": (optimizers.IRLS(), SPARSE, None),
    "DataSpaceIRLS": (optimizers.DataSpaceIRLS(), SPARSE, None),
    "SparseBayesian": (optimizers.SparseBayesian(), PLAIN, None),
    "low-rank ADMM": (FINE_ADMM, SPARSE, None),
    "ADMM": (FINE_ADMM, SPARSE, BOX),
    "DCA": (FINE_ADMM, PLAIN + 0.3 * Penalty(L1Minus2()), None),
    "SignGradient": (optimizers.SignGradient(), SPARSE, None),
    "Scipy": (optimizers.Scipy(), PLAIN, BOX),
    "JDE": (optimizers.JDE(), SPARSE, BOX),
    "Pymoo": (optimizers.Pymoo(GA(8)), SPARSE, BOX),
    "RGA": (optimizers.RGA(), SPARSE, BOX),
    "Hybrid": (optimizers.Hybrid(optimizers.IRLS(), optimizers.DE()), SPARSE, BOX),
}


def stop_at_the_second(seen):
    def callback(progress):
        seen.append(progress)
        if len(seen) == 2:
            progress.stop()

    return callback


@pytest.mark.parametrize("name", CASES)
def test_a_callback_sees_the_model_and_ends_the_run(name):
    optimizer, objective, prior = CASES[name]
    inversion = Inversion(MATRIX, objective, optimizer, prior)
    seen = []
    result = inversion.run(DATA, callback=stop_at_the_second(seen))
    assert len(seen) == 2
    assert (result.converged, result.stop_reason) == (False, "stopped by the callback")
    problem = inversion.problem(DATA)
    for progress in seen:
        expected = problem.take(progress.index).value(progress.model)
        assert_allclose(progress.values, expected, rtol=1e-6)
        assert progress.evaluations > 0
    assert_allclose(result.model[seen[-1].index], seen[-1].model)
    not_reached = result.model[len(seen[-1].index) :]
    assert not not_reached.any()  # they keep their start of zero
    assert_allclose(result.history[-1], problem.value(result.model))


@pytest.mark.parametrize(
    "optimizer",
    [
        optimizers.Ensemble(optimizers.ConjugateGradient(precondition=False), 5),
        optimizers.Discrepancy(optimizers.ConjugateGradient(precondition=False), noise=0.9),
        optimizers.LCurve(optimizers.ConjugateGradient(precondition=False)),
    ],
    ids=lambda optimizer: type(optimizer).__name__,
)
def test_an_optimizer_of_optimizers_can_be_stopped(optimizer):
    prior = Gaussian(np.zeros(8), np.eye(8))
    seen = []
    inversion = Inversion(MATRIX, PLAIN + 1e-4 * Penalty(L2()), optimizer, prior)
    result = inversion.run(DATA, callback=stop_at_the_second(seen))
    assert len(seen) == 2
    assert result.stop_reason == "stopped by the callback"


def test_what_a_callback_returns_or_changes_does_not_matter():
    def meddle(progress):
        progress.model[:] = 0
        return True

    inversion = Inversion(MATRIX, SPARSE, optimizers.IRLS())
    assert_allclose(inversion.run(DATA, callback=meddle).model, inversion.run(DATA).model)


class Silent(optimizers.Optimizer):
    def solve(self, problem):
        return Result(problem.start + 0.1, evaluations=7)


def test_a_comparison():
    inversion = Inversion(MATRIX, SPARSE, optimizers.IRLS())
    contestants = [
        FINE_ADMM,
        optimizers.DCAADMM(),
        optimizers.Scipy(),
        optimizers.Direct(),
        Silent(),
    ]
    comparison = compare_optimizers(inversion, contestants, DATA)
    assert list(comparison.runs) == ["DCAADMM", "DCAADMM 2", "Scipy", "Silent"]
    assert "quadratic" in comparison.refusals["Direct"]
    problem = inversion.problem(DATA)
    for run in comparison.runs.values():
        assert run.objective[0] == pytest.approx(0.5 * (DATA**2).sum(axis=1).mean())
        assert run.objective[-1] == pytest.approx(problem.value(run.result.model).mean())
        assert np.all(np.diff(run.seconds) >= 0)
        assert np.all(np.diff(run.evaluations) >= 0)
    lines = repr(comparison).splitlines()
    assert lines[1].split()[2:4] == ["0.0e+00", "yes"]
    assert lines[-1].startswith("Direct was refused")
    assert [len(axes.lines) for axes in comparison.plot().axes] == [4, 4]
    pyplot.close("all")


def test_names_stay_text_and_no_contestant_is_an_error():
    inversion = Inversion(MATRIX, SPARSE, optimizers.IRLS())
    comparison = compare_optimizers(inversion, {"<b>$x^$": optimizers.IRLS()}, DATA)
    assert "<b>" not in comparison._repr_html_()
    comparison.plot().canvas.draw()
    pyplot.close("all")
    with pytest.raises(PairingError, match="No optimizer takes"):
        compare_optimizers(inversion, [optimizers.Direct()], DATA)
