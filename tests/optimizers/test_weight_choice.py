import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from invframe import InputError, Inversion, PairingError, Workspace
from invframe.linalg import Factorisation
from invframe.objectives import L1, L2, Misfit, Penalty
from invframe.optimizers import DCAADMM, IRLS, ConjugateGradient, Direct, Discrepancy, LCurve

PLACES = np.linspace(0, 1, 60)
BLUR = np.exp(-(((PLACES[:, None] - PLACES) / 0.06) ** 2)) / 6
TRUTH = np.sin(np.pi * PLACES) + np.exp(-(((PLACES - 0.3) / 0.1) ** 2))
NOISE = np.array([0.003, 0.01, 0.03])[:, None]
DATA = BLUR @ TRUTH + NOISE * np.random.default_rng(0).normal(size=(3, 60))
DAMPED = Misfit(L2()) + Penalty(L2())


def tikhonov(data, weight):
    return np.linalg.solve(BLUR.T @ BLUR + weight * np.eye(60), BLUR.T @ data)


def excess_over_the_noise(weight, data, noise):
    residual = BLUR @ tikhonov(data, weight) - data
    return np.sqrt(np.mean(residual**2)) - noise


@pytest.mark.parametrize("optimizer", [Direct(), ConjugateGradient(), IRLS(), DCAADMM()], ids=repr)
def test_the_discrepancy_principle_finds_each_location_s_own_weight(optimizer):
    objective = Misfit(L2(), weights=1 / NOISE) + Penalty(L2())
    result = Inversion(BLUR, objective, Discrepancy(optimizer, tolerance=1e-4)).run(DATA)
    assert result.converged
    for row, (data, (noise,)) in enumerate(zip(DATA, NOISE, strict=True)):
        weight = brentq(excess_over_the_noise, 1e-9, 10, args=(data, noise))
        assert result.attributes["weight"][row] * noise**2 == pytest.approx(weight, rel=0.01)
        assert_allclose(result.model[row], tikhonov(data, weight), atol=2e-3)


def test_it_takes_sparse_penalties_gaps_and_dead_traces():
    data = np.array([DATA[1], DATA[1], np.full(60, np.nan)])
    data[1, :20] = np.nan
    objective = Misfit(L2()) + 1e-6 * Penalty(L2()) + Penalty(L1())
    result = Inversion(BLUR, objective, Discrepancy(DCAADMM(), noise=0.01, penalty=1)).run(data)
    assert result.converged
    live_residuals = (result.predicted - data)[:2]
    assert_allclose(np.sqrt(np.nanmean(live_residuals**2, axis=1)), 0.01, rtol=0.01)


@pytest.mark.parametrize(("noise", "side"), [(100, "smaller"), (1e-9, "larger")])
def test_a_noise_level_that_no_weight_gives_is_not_convergence(noise, side):
    result = Inversion(BLUR[:, ::6], DAMPED, Discrepancy(Direct(), noise)).run(DATA[0])
    assert not result.converged
    assert f"residual is {side} than the noise" in result.stop_reason


def test_the_l_curve_has_its_corner_where_the_true_curvature_is_greatest():
    weights = np.geomspace(1e-8, 1e2, 41)
    result = Inversion(BLUR, DAMPED, LCurve(Direct(), weights)).run(DATA)
    fine = np.geomspace(1e-8, 1e2, 400)
    for row, data in enumerate(DATA):
        models = np.array([tikhonov(data, weight) for weight in fine])
        x = np.gradient(np.log(((models @ BLUR.T - data) ** 2).sum(axis=1)))
        y = np.gradient(np.log((models**2).sum(axis=1)))
        curvature = (x * np.gradient(y) - y * np.gradient(x)) / np.hypot(x, y) ** 3
        chosen = result.attributes["weight"][row]
        assert abs(np.log10(chosen / fine[curvature.argmax()])) < 0.6
        assert_allclose(result.model[row], tikhonov(data, chosen), atol=1e-6)
        lightest = tikhonov(data, weights[0])
        penalty = result.attributes["curve_penalties"][row, 0]
        assert penalty == pytest.approx(0.5 * lightest @ lightest, rel=1e-3)
    assert [note.subject for note in result.notes] == ["uncertainty"]
    assert result.to_xarray()["curve_misfits"].shape == (3, 41)


def test_an_l_curve_without_a_corner_says_so():
    result = Inversion(BLUR, DAMPED, LCurve(Direct(), [1, 3, 10, 30])).run(DATA[0])
    assert not result.attributes["has_corner"]
    assert "no corner" in result.notes[0]


@pytest.mark.parametrize("kind", [Discrepancy, LCurve])
def test_the_weights_share_a_workspace_and_start_warm(kind, monkeypatch):
    built = []
    basis = Factorisation.basis

    def recorded_basis(factorisation):
        built.append(factorisation)
        return basis(factorisation)

    monkeypatch.setattr(Factorisation, "basis", recorded_basis)
    starts = []
    ends = []

    class Recording(ConjugateGradient):
        def solve(self, problem):
            starts.append(problem.start)
            ends.append(super().solve(problem))
            return ends[-1]

    objective = Misfit(L2(), 100) + Penalty(L2())
    Inversion(BLUR, objective, kind(Recording())).run(DATA[1], workspace=Workspace())
    assert len(built) == 1
    assert len(starts) > 3
    assert_allclose(starts[1:], [result.model for result in ends[:-1]])


def test_refusals():
    with pytest.raises(PairingError, match="needs a Penalty to weigh"):
        Inversion(BLUR, Misfit(L2()), LCurve(Direct())).run(DATA)
    with pytest.raises(PairingError, match="penalty 1, but the objective has 1"):
        Inversion(BLUR, DAMPED, Discrepancy(Direct(), penalty=1)).run(DATA)
    with pytest.raises(InputError, match="three different weights"):
        LCurve(Direct(), [0, 1, 2])


def test_the_spread_is_the_same_however_the_noise_is_given():
    by_level = Inversion(BLUR, DAMPED, Discrepancy(Direct(), noise=0.01, tolerance=1e-5))
    weighted = Misfit(L2(), weights=100.0) + Penalty(L2())
    by_weights = Inversion(BLUR, weighted, Discrepancy(Direct(), tolerance=1e-5))
    assert_allclose(by_level.run(DATA[1]).std, by_weights.run(DATA[1]).std, rtol=1e-2)
    assert "1/σ" in " ".join(Inversion(BLUR, DAMPED, LCurve(Direct())).run(DATA[1]).notes)


def test_a_stopped_curve_does_not_blame_the_weights():
    inversion = Inversion(np.eye(3), Misfit(L2()) + Penalty(L1()), LCurve(DCAADMM()))
    result = inversion.run([1.0, 2.0, 3.0], callback=lambda progress: progress.stop())
    assert result.stop_reason == "stopped by the callback"
    assert result.notes == ()


def test_a_dead_trace_raises_no_warning():
    result = Inversion(BLUR, Misfit(L2()) + Penalty(L1()), DCAADMM()).run(np.full(60, np.nan))
    assert not result.model.any()
