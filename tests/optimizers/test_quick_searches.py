from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from invframe import Inversion, PairingError, Wavelet, minimize
from invframe.objectives import L1, L2, Cauchy, Misfit, Penalty
from invframe.operators import NonlinearAVO, aki_richards
from invframe.optimizers import DE, JDE, RGA, DataSpaceIRLS, Direct, Ensemble, GaussNewton
from invframe.priors import Bounds, Gaussian
from invframe.result import percentile
from invframe.synthetic import make_logs

GENERATOR = np.random.default_rng(0)
MATRIX = GENERATOR.standard_normal((40, 60)) * np.geomspace(10, 0.3, 40)[:, None]
DATA = GENERATOR.standard_normal((3, 60)) @ MATRIX.T
PRIOR = Gaussian(np.zeros(60), np.eye(60))


def test_selection_by_direction_reaches_the_closed_form_where_whole_members_do_not():
    exact = np.linalg.solve(MATRIX.T @ MATRIX + np.eye(60), MATRIX.T @ DATA.T).T
    search = JDE(population=12, generations=80, by_direction=True, tolerance=1e-4)
    result = Inversion(MATRIX, Misfit(L2()), search, PRIOR).run(DATA)
    assert result.converged
    assert_allclose(result.model, exact, atol=0.05)
    by_member = JDE(population=12, generations=80, informed=True)
    whole = Inversion(MATRIX, Misfit(L2()), by_member, PRIOR).run(DATA)
    assert (whole.history[-1] > 2 * result.history[-1]).all()


def test_selection_by_direction_follows_a_model_that_is_not_linear():
    truth = make_logs(40)
    forward = NonlinearAVO(Wavelet.ricker(35, 0.002), [5, 20, 35], 40, aki_richards)
    prior = Gaussian(truth.mean(axis=1, keepdims=True) * np.ones(40), 0.05**2 * np.eye(120))
    objective = Misfit(L2(), weights=200.0) + Penalty(L2(), reference=prior.mean)
    data = forward.predict(truth)
    search = JDE(population=12, generations=60, by_direction=True, tolerance=1e-3)
    lowest = Inversion(forward, objective, GaussNewton(), prior).run(data).history[-1]
    found = Inversion(forward, objective, search, prior).run(data).history[-1]
    assert lowest <= found < 1.1 * lowest


def test_selection_by_direction_refuses_other_measures_than_l2():
    with pytest.raises(PairingError, match="every term is L2"):
        Inversion(MATRIX, Misfit(L1()), JDE(by_direction=True), PRIOR).run(DATA)


def test_patience_stops_a_search_that_starts_at_the_minimum():
    start = Inversion(MATRIX, Misfit(L2()), Direct(), PRIOR).run(DATA).model
    search = DE(population=8, generations=50, patience=3)
    result = Inversion(MATRIX, Misfit(L2()), search, PRIOR).run(DATA, start)
    assert result.stop_reason == "the best member stopped improving"
    assert len(result.history) == 4
    assert_allclose(result.model, start)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", [DE, JDE])
def test_the_compiled_trials_are_those_of_the_steps(kind, dtype):
    class StepByStep(kind):
        def mutate(self, generation):
            return super().mutate(generation)

    def solve(optimizer):
        bounds = Bounds(-np.ones(60), np.ones(60))
        return Inversion(MATRIX, Misfit(L2()), optimizer, bounds).run(DATA.astype(dtype)).model

    compiled = solve(kind(population=40, generations=20))
    step_by_step = solve(StepByStep(population=40, generations=20))
    assert_array_equal(compiled, step_by_step)


@pytest.mark.parametrize("shared", [True, False])
def test_three_terms_give_the_data_of_the_plain_formula(shared):
    models = np.array([make_logs(50, seed=seed) for seed in range(2)])
    wavelets = [Wavelet.ricker(hertz, 0.002) for hertz in (40, 35, 30, 25)]
    wavelet = wavelets[0] if shared else wavelets
    angles = [0, 10, 25, 40]

    def unrecognised(*arguments):
        """The same formula, for which the forward model knows no quick way."""
        return aki_richards(*arguments)

    quick = NonlinearAVO(wavelet, angles, 50, aki_richards, margin=5)
    plain = NonlinearAVO(wavelet, angles, 50, unrecognised, margin=5)
    assert_allclose(quick.predict(models), plain.predict(models), atol=1e-12)


def test_an_ensemble_is_the_same_with_its_locations_together():
    objective = Misfit(L2()) + Penalty(L2())
    ensemble = Ensemble(Direct(), realisations=5)
    alone = Inversion(MATRIX, objective, ensemble, PRIOR).run(DATA)
    together = Inversion(MATRIX, objective, replace(ensemble, together=2), PRIOR).run(DATA)
    assert_allclose(together.samples, alone.samples, atol=1e-6)
    assert_allclose(together.history, alone.history, rtol=1e-6)


@pytest.mark.parametrize("percent", [0, 3, 10, 50, 90, 100])
def test_percentiles_are_numpy_s(percent):
    expected = np.percentile(MATRIX, percent, axis=0, method="weibull")
    assert_allclose(percentile(MATRIX, percent), expected)


def test_iterated_steps_are_the_exact_ones():
    objective = Misfit(L2()) + Penalty(Cauchy(scale=0.3))
    optimizer = DataSpaceIRLS(iterations=8)
    exact = Inversion(MATRIX, objective, optimizer).run(DATA)
    iterated = Inversion(MATRIX, objective, replace(optimizer, step_tolerance=1e-6)).run(DATA)
    assert_allclose(iterated.model, exact.model, atol=1e-4)


def test_rga_leaves_a_wide_basin_for_a_deeper_one():
    def two_basins(point):
        wide = np.exp(-3 * np.sum((point - 0.4) ** 2))
        return -wide - 1.3 * np.exp(-25 * np.sum((point - 0.9) ** 2))

    result = minimize(two_basins, RGA(120), Bounds([0] * 3, [1] * 3))
    assert_allclose(result.model, 0.9, atol=0.02)
