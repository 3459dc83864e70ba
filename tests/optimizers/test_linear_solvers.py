import numpy as np
import pytest

from invframe import InputError, Inversion, Wavelet
from invframe.covariance import SeparableCovariance
from invframe.objectives import L2, Misfit, Penalty
from invframe.operators import AVO, NonlinearAVO, seismic_operator
from invframe.optimizers import IRLS, ConjugateGradient, Direct, Ensemble, GaussNewton
from invframe.priors import Gaussian
from invframe.synthetic import make_logs

WAVELET = Wavelet.ricker(40, 0.004)
ANGLES = [5, 20, 35]
SAMPLES = 24
OPERATOR = seismic_operator(WAVELET, AVO(ANGLES, SAMPLES))
PRIOR = Gaussian.default(make_logs(SAMPLES, 0.004), 0.004)
NOISE = SeparableCovariance(1e-4 * (np.eye(3) + 0.3), 0.4 ** np.arange(SAMPLES))
DATA = 0.05 * np.random.default_rng(0).standard_normal((50, 3, SAMPLES))


def textbook(data, operator=OPERATOR):
    """The posterior's mean and standard deviation at one location, without its NaN data."""
    live = np.isfinite(data.ravel())
    matrix = operator.todense()[live]
    noise = NOISE.dense()[np.ix_(live, live)]
    prior = PRIOR.covariance.dense()
    mean = PRIOR.mean.ravel()
    gain = prior @ matrix.T @ np.linalg.inv(matrix @ prior @ matrix.T + noise)
    model = mean + gain @ (data.ravel()[live] - matrix @ mean)
    std = np.sqrt(np.diagonal(prior - gain @ matrix @ prior))
    return model.reshape(3, -1), std.reshape(3, -1)


def invert(optimizer, data, operator=OPERATOR):
    return Inversion(operator, Misfit(L2(), covariance=NOISE), optimizer, PRIOR).run(data)


@pytest.mark.parametrize("count", [1, 50])
@pytest.mark.parametrize(
    "optimizer",
    [
        Direct(),
        ConjugateGradient(tolerance=1e-10),
        ConjugateGradient(iterations=500, tolerance=1e-10, precondition=False),
        IRLS(tolerance=1e-8),
        GaussNewton(tolerance=1e-8),
    ],
    ids=repr,
)
def test_the_posterior_equals_the_textbook_formula(optimizer, count):
    result = invert(optimizer, DATA[:count])
    model, std = textbook(DATA[0])
    np.testing.assert_allclose(result.model[0], model, atol=1e-7)
    assert result.converged
    if isinstance(optimizer, Direct):
        np.testing.assert_allclose(result.std[0], std, rtol=1e-8)


@pytest.mark.parametrize("groups", [0, 4])
def test_mutes_and_dead_traces_are_masked(groups):
    data = DATA[:8].copy()
    data[1, 2, :10] = np.nan
    data[2] = np.nan
    result = invert(Direct(tolerance=1e-9, groups=groups), data)
    for k in range(3):
        model, std = textbook(data[k])
        np.testing.assert_allclose(result.model[k], model, atol=1e-7)
        np.testing.assert_allclose(result.std[k], std, rtol=1e-7 if groups else 0.15)


def test_locations_with_their_own_operators():
    ratios = np.random.default_rng(1).uniform(0.35, 0.6, (9, SAMPLES))
    by_location = seismic_operator(WAVELET, AVO(ANGLES, SAMPLES).by_location(ratios))
    result = invert(Direct(tolerance=1e-9), DATA[:9], by_location)
    expected, _ = textbook(DATA[5], seismic_operator(WAVELET, AVO(ANGLES, SAMPLES, ratios[5])))
    np.testing.assert_allclose(result.model[5], expected, atol=1e-7)


@pytest.mark.parametrize(
    "optimizer",
    [Direct(samples=1500), Ensemble(Direct(), realisations=1500)],
    ids=["direct", "ensemble"],
)
def test_samples_have_the_posterior_spread(optimizer):
    samples = invert(optimizer, DATA[0]).samples
    model, std = textbook(DATA[0])
    np.testing.assert_allclose(samples.std(axis=0), std, rtol=0.09)
    assert np.abs((samples.mean(axis=0) - model) / std).max() < 0.13


def test_without_a_prior():
    generator = np.random.default_rng(2)
    matrix = generator.standard_normal((5, 8))
    data = generator.standard_normal(5)
    with pytest.raises(InputError, match="no single solution"):
        Inversion(matrix, Misfit(L2()), Direct()).run(data)
    shortest = Inversion(matrix, Misfit(L2()), ConjugateGradient()).run(data)
    np.testing.assert_allclose(shortest.model, np.linalg.pinv(matrix) @ data, atol=1e-6)
    ridge = Inversion(matrix, Misfit(L2()) + 2 * Penalty(L2()), Direct()).run(data.astype("f4"))
    expected = np.linalg.solve(matrix.T @ matrix + 2 * np.eye(8), matrix.T @ data)
    np.testing.assert_allclose(ridge.model, expected, atol=1e-6)


def test_gauss_newton_finds_a_stationary_point():
    forward = NonlinearAVO(WAVELET, ANGLES, SAMPLES)
    misfit = Misfit(L2(), covariance=NOISE)
    inversion = Inversion(forward, misfit, GaussNewton(tolerance=1e-7), PRIOR)
    data = forward.predict(PRIOR.sample(2))
    problem = inversion.problem(data)
    result = inversion.run(data)
    first_slope = np.abs(problem.gradient(problem.start)).max()
    last_slope = np.abs(problem.gradient(result.model)).max()
    assert last_slope < 1e-4 * first_slope
    assert (np.diff(result.history, axis=0) <= 1e-9).all()


def test_a_large_single_precision_batch_is_within_the_tolerance():
    operator = seismic_operator(Wavelet.ricker(30, 0.001), AVO(ANGLES, 100))
    prior = Gaussian.default(make_logs(100, 0.001), 0.001)
    data = np.array([operator @ model for model in prior.sample(200)])
    inversion = Inversion(operator, Misfit(L2(), 100), Direct(tolerance=0.01), prior)
    exact = inversion.run(data).model
    quick = inversion.run(data.astype("f4")).model
    assert np.linalg.norm(quick - exact) < 0.01 * np.linalg.norm(exact - prior.mean)
