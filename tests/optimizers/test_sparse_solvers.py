import numpy as np
import pytest
from scipy.optimize import lsq_linear
from sklearn.linear_model import Lasso

from invframe import Inversion, Wavelet
from invframe.objectives import L1, L2, GroupSparsity, L1Minus2, Misfit, Penalty
from invframe.operators import Convolution, Derivative
from invframe.optimizers import DCAADMM, IRLS, DataSpaceIRLS, SparseBayesian
from invframe.priors import Bounds
from invframe.synthetic import gaussian_noise, spike_series

WAVELET = Wavelet.ricker(50, 0.001)
OPERATOR = Convolution(WAVELET, 200)
BY_ANGLE = Convolution(WAVELET, 200, angles=3)
SPIKES = np.array([spike_series(seed=seed) for seed in range(8)])
CLEAN = OPERATOR.apply(SPIKES)
NOISY = CLEAN + gaussian_noise(CLEAN, 6)


def correlation(model):
    """The mean over the traces of their correlation with the true spikes."""
    products = (model * SPIKES).sum(axis=-1)
    return np.mean(products / np.linalg.norm(model, axis=-1) / np.linalg.norm(SPIKES, axis=-1))


def sparse(weight, measure=None, operator=OPERATOR, **settings):
    objective = Misfit(L2()) + weight * Penalty(measure or L1Minus2())
    return Inversion(operator, objective, DCAADMM(**settings))


@pytest.mark.parametrize("gap", [0, 30])
def test_alpha_zero_is_the_lasso(gap):
    data = NOISY[0, :2].copy()
    data[0, :gap] = np.nan
    live = np.isfinite(data[0])
    # scikit-learn divides the misfit by the number of samples.
    lasso = Lasso(0.05 / live.sum(), fit_intercept=False, tol=1e-12, max_iter=500_000)
    expected = lasso.fit(OPERATOR.todense()[live], data[0, live]).coef_

    tight = sparse(0.05, L1Minus2(alpha=0), tolerance=1e-6, inner_iterations=20_000)
    np.testing.assert_allclose(tight.run(data).model[0], expected, atol=2e-4)

    usual = sparse(0.05, L1Minus2(alpha=0))
    (least,) = usual.problem(data[0]).value(expected[None])
    assert usual.run(data).history[-1, 0] < (1 + 3e-4) * least


def test_noise_free_spikes_are_recovered_and_the_objective_never_rises():
    result = sparse(5e-4).run(CLEAN)
    assert correlation(result.model) > 0.985
    assert (np.diff(result.history, axis=0) <= 0).all()


def test_angles_that_share_their_spikes():
    result = Inversion(BY_ANGLE, Misfit(L2()), SparseBayesian()).run(NOISY)
    assert correlation(result.model) > 0.93


def test_scaling_changes_nothing():
    large = sparse(0.05e8, operator=Convolution(WAVELET.scaled(1e4), 200)).run(1e4 * NOISY[0])
    np.testing.assert_allclose(large.model, sparse(0.05).run(NOISY[0]).model, atol=1e-3)


def test_zero_data_give_a_zero_model():
    assert not sparse(0.05).run(np.zeros(200)).model.any()
    assert not Inversion(OPERATOR, Misfit(L2()), SparseBayesian()).run(np.zeros(200)).model.any()


def test_a_huge_weight_leaves_no_spike():
    zeroed = sparse(1e3, L1()).run(NOISY[0])
    assert zeroed.converged
    assert not zeroed.model.any()


def test_too_few_iterations_are_not_convergence():
    hurried = sparse(0.01, iterations=1, inner_iterations=3).run(NOISY[0])
    assert not hurried.converged
    assert "ran out" in hurried.stop_reason


@pytest.mark.parametrize(
    "optimizer",
    [DCAADMM(tolerance=1e-6), IRLS(iterations=200, tolerance=1e-7, inner_iterations=30)],
    ids=lambda optimizer: type(optimizer).__name__,
)
def test_total_variation_of_a_step_has_its_closed_form(optimizer):
    objective = Misfit(L2()) + Penalty(L1(), Derivative(20))
    result = Inversion(np.eye(20), objective, optimizer).run(np.repeat([0.0, 1], 10))
    np.testing.assert_allclose(result.model, np.repeat([0.1, 0.9], 10), atol=1e-3)


def test_bounds_equal_scipy():
    generator = np.random.default_rng(0)
    matrix = generator.standard_normal((20, 8))
    data = generator.standard_normal(20)
    result = Inversion(matrix, Misfit(L2()), DCAADMM(tolerance=1e-7), Bounds(0, 0.2)).run(data)
    expected = lsq_linear(matrix, data, bounds=(0, 0.2), tol=1e-12).x
    np.testing.assert_allclose(result.model, expected, atol=1e-5)


def test_reweighting_in_data_space_agrees_with_admm():
    objective = Misfit(L2()) + 0.1 * Penalty(GroupSparsity())
    reweighted = Inversion(BY_ANGLE, objective, DataSpaceIRLS(iterations=300)).run(NOISY[0])
    by_admm = Inversion(BY_ANGLE, objective, DCAADMM()).run(NOISY[0])
    assert reweighted.history[-1] == pytest.approx(by_admm.history[-1], rel=1e-3)
