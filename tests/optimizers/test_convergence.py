"""`converged` follows a stated measure, whatever the unit, the offset, the start and the batch."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from invframe import Inversion, Wavelet, minimize
from invframe.objectives import L1, L2, Huber, L1Minus2, Misfit, Penalty
from invframe.operators import AVO, Convolution, Derivative, ForwardModel, seismic_operator
from invframe.optimizers import (
    DCAADMM,
    DE,
    IRLS,
    JDE,
    ConjugateGradient,
    DataSpaceIRLS,
    Direct,
    Ensemble,
    GaussNewton,
    Scipy,
    SignGradient,
    SparseBayesian,
    VariableStepSignGradient,
)
from invframe.priors import Bounds, Gaussian
from invframe.synthetic import make_logs

SIZE = 8
MATRIX = np.random.default_rng(0).normal(size=(30, SIZE))
DIFFERENCE = Derivative(SIZE).todense()
QUICK = settings(max_examples=6, deadline=None, derandomize=True, phases=["generate"])
SEEDS = some.integers(0, 1000)
EXPONENTS = some.integers(-6, 6)
# Each optimizer, with the measures of a misfit and a penalty that suit it.
CASES = {
    "Direct": (Direct(), L2(), L2()),
    "CG": (ConjugateGradient(), L2(), L2()),
    "plain CG": (ConjugateGradient(precondition=False), L2(), L2()),
    "IRLS": (IRLS(tolerance=1e-3), L2(), L1()),
    "GaussNewton": (GaussNewton(iterations=200), Huber(0.3), L2()),
    "ADMM": (DCAADMM(), L2(), L1()),
    "DCA": (DCAADMM(), L2(), L1Minus2()),
    "Scipy": (Scipy(), Huber(0.3), L2()),
}


def some_data(seed, count):
    generator = np.random.default_rng(seed)
    models = generator.normal(size=(count, SIZE)) * np.geomspace(0.3, 3, count)[:, None]
    return models @ MATRIX.T + 0.3 * generator.normal(size=(count, len(MATRIX)))


def solve(name, data, unit=1.0, offset=0.0, gain=1.0, factor=1.0, start=0.0):
    """One problem, in which the model is unit · (model + offset) and the data are gain · data."""
    optimizer, misfit, penalty = CASES[name]
    objective = Misfit(misfit, weights=1 / gain) + 2 * Penalty(penalty, DIFFERENCE / unit)
    inversion = Inversion(gain * MATRIX / unit, factor * objective, optimizer)
    data = gain * (data + offset * MATRIX.sum(axis=1))
    result = inversion.run(data, start=unit * (start + offset + np.zeros(SIZE)))
    assert result.converged
    assert np.all(result.optimality <= result.tolerance)
    return result.model / unit - offset


@pytest.mark.parametrize("name", CASES)
@QUICK
@given(seed=SEEDS, unit=EXPONENTS, gain=EXPONENTS, factor=EXPONENTS, offset=some.floats(-1e3, 1e3))
def test_units_and_offsets_change_nothing(name, seed, unit, gain, factor, offset):
    data = some_data(seed, 2)
    moved = solve(name, data, unit=10.0**unit, offset=offset, gain=10.0**gain, factor=10.0**factor)
    assert_allclose(moved, solve(name, data), atol=1e-3)


@pytest.mark.parametrize("name", CASES)
@QUICK
@given(SEEDS, some.permutations(range(5)), some.integers(1, 4))
def test_the_order_and_size_of_batches_change_nothing(name, seed, order, size):
    data = some_data(seed, 5)
    parts = [solve(name, data[order[first : first + size]]) for first in range(0, 5, size)]
    assert_allclose(np.concatenate(parts), solve(name, data)[order], atol=1e-6)


@pytest.mark.parametrize("name", [name for name in CASES if name != "DCA"])
@pytest.mark.parametrize("distance", [1e-12, 1e-3, 1e4])
def test_the_start_changes_nothing(name, distance):
    data = some_data(0, 2)
    minimum = solve(name, data)
    way = distance * np.random.default_rng(1).normal(size=SIZE)
    assert_allclose(solve(name, data, start=way), minimum, atol=0.01)
    assert_allclose(solve(name, data, start=minimum + way), minimum, atol=0.01)


@pytest.mark.parametrize("optimizer", [Direct(), ConjugateGradient(), IRLS(), DCAADMM(), Scipy()])
def test_unknowns_in_very_different_units(optimizer):
    units = np.geomspace(1e-5, 1e5, SIZE)
    (data,) = some_data(0, 1)
    result = Inversion(MATRIX * units, Misfit(L2()), optimizer).run(data)
    assert result.converged
    assert_allclose(result.model * units, np.linalg.lstsq(MATRIX, data)[0], atol=1e-4)


@pytest.mark.parametrize("tolerance", [1e-1, 1e-2, 1e-4])
@pytest.mark.parametrize("precondition", [False, True])
def test_conjugate_gradients_end_about_their_tolerance_from_the_least(tolerance, precondition):
    operator = Convolution(Wavelet.ricker(30, 0.002), 100)
    data = np.random.default_rng(0).normal(size=(8, 100))
    data[::2, :30] = np.nan
    objective = Misfit(L2()) + 0.05 * Penalty(L2())
    optimizer = ConjugateGradient(iterations=500, tolerance=tolerance, precondition=precondition)
    inversion = Inversion(operator, objective, optimizer)
    minimum = Inversion(operator, objective, Direct()).run(data).model
    least = inversion.problem(data).value(minimum)
    left = np.sqrt(np.maximum(1 - least / inversion.run(data).history[-1], 0))
    assert left.max() < 2 * tolerance


@pytest.mark.parametrize("count", [3, 400])
@pytest.mark.parametrize("weight", [3, 100, 1e4])
def test_direct_leaves_the_error_that_it_reports_in_single_precision(count, weight):
    operator = seismic_operator(Wavelet.ricker(30, 0.001), AVO([5, 20, 35], 80))
    prior = Gaussian.default(make_logs(80, 0.001) - 8, 0.001)
    data = np.random.default_rng(0).normal(0, 0.03, (count, 3, 80)).astype("f4")
    inversion = Inversion(operator, Misfit(L2(), weight), Direct(tolerance=0.02), prior)
    quick = inversion.run(data)
    exact = inversion.run(data.astype(float)).model

    def length(change):
        parts = weight * operator.apply(change), prior.covariance.whiten(change)
        return np.sqrt(sum((part**2).sum(axis=(1, 2)) for part in parts))

    assert quick.converged
    assert (length(quick.model - exact) / length(exact - prior.mean)).max() < 0.04


@pytest.mark.parametrize("rho", [1e-7, 1e7])
def test_a_rho_that_makes_admm_crawl_is_not_convergence(rho):
    objective = Misfit(L2()) + 5 * Penalty(L1())
    optimizer = DCAADMM(iterations=1, inner_iterations=200, rho=rho)
    result = Inversion(MATRIX, objective, optimizer).run(some_data(0, 1))
    assert not result.converged


@pytest.mark.parametrize("optimizer", [IRLS(), DCAADMM(tolerance=1e-4)], ids=repr)
def test_a_start_that_fits_the_data_exactly_does_not_lock_an_l1_misfit(optimizer):
    data = np.random.default_rng(0).normal(size=SIZE)
    objective = Misfit(L1()) + 1.5 * Penalty(L1(), DIFFERENCE)
    result = Inversion(np.eye(SIZE), objective, optimizer).run(data, start=data * (1 + 1e-15))
    rows = np.vstack([np.eye(SIZE), 1.5 * DIFFERENCE])
    least = linprog(
        np.r_[np.zeros(SIZE), np.ones(4 * SIZE)],
        A_eq=np.c_[rows, np.eye(2 * SIZE), -np.eye(2 * SIZE)],
        b_eq=np.r_[data, np.zeros(SIZE)],
        bounds=[(None, None)] * SIZE + [(0, None)] * 4 * SIZE,
    )
    assert result.history[-1] == pytest.approx(least.fun, rel=1e-3)


def test_a_rejected_step_is_not_convergence():
    class WrongSign(ForwardModel):
        model_shape = data_shape = (2,)

        def predict(self, models):
            return np.exp(models)

        def jacobian(self, model):
            return -np.diag(np.exp(model))

    result = Inversion(WrongSign(), Misfit(L2()), GaussNewton()).run([3.0, 4.0])
    assert not result.converged
    assert "no step lowered the objective" in result.stop_reason
    assert not result.model.any()


@pytest.mark.parametrize(
    "optimizer", [SignGradient(1e-9), VariableStepSignGradient(1e-3)], ids=repr
)
def test_small_steps_are_not_convergence(optimizer):
    assert not Inversion(MATRIX, Misfit(L1()), optimizer).run(some_data(0, 1)).converged


def test_a_population_that_settles_early_is_not_convergence():
    def bowl(x):
        return 1 + ((x - 0.3) ** 2).sum()

    too_small = DE(population=5, generations=2000, scheme=2, mutation=0.2)
    result = minimize(bowl, too_small, Bounds([-1] * 6, [1] * 6))
    assert len(result.history) < 2000
    assert result.history[-1] > 1.01
    assert not result.converged
    assert "settled short" in result.stop_reason

    at_the_minimum = minimize(bowl, JDE(), Bounds([-1] * 2, [1] * 2))
    assert at_the_minimum.converged


@pytest.mark.parametrize(
    ("optimizer", "objective"),
    [
        (IRLS(), Misfit(Huber())),
        (DataSpaceIRLS(cutoff=0.9), Misfit(L2()) + Penalty(L1())),
        (SparseBayesian(), Misfit(L2())),
        (Ensemble(ConjugateGradient(), realisations=3), Misfit(L2())),
        (ConjugateGradient(iterations=2), Misfit(L2())),
    ],
    ids=lambda part: type(part).__name__,
)
def test_the_history_ends_at_the_objective(optimizer, objective):
    prior = Gaussian(np.zeros(SIZE), np.eye(SIZE)) if isinstance(optimizer, Ensemble) else None
    inversion = Inversion(MATRIX, objective, optimizer, prior)
    data = some_data(0, 3)
    result = inversion.run(data)
    assert_allclose(result.history[-1], inversion.problem(data).value(result.model), rtol=1e-10)
    assert result.criterion
    assert np.array_equal(result.unconverged, result.optimality > result.tolerance)
