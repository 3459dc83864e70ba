"""The built-in priors keep their contract, and have the statistics that they are given."""

import numpy as np
import pytest
from scipy import linalg

from invframe import InputError
from invframe.covariance import DenseCovariance, SeparableCovariance, SpectralCovariance
from invframe.priors import Bounds, Draws, Fractal, Gaussian, fractional_noise, hurst_exponent
from invframe.synthetic import make_earth
from invframe.testing import check_prior

CHANNELS = np.array([[1.0, 0.6], [0.6, 2]])
LAGS = 0.8 ** np.arange(150)
MATRIX = np.kron(CHANNELS, linalg.toeplitz(LAGS))
MEAN = np.zeros((2, 150))
PRIORS = [
    Gaussian(MEAN, SeparableCovariance(CHANNELS, LAGS)),
    Gaussian.default(np.zeros((3, 40)), 0.002),
    Gaussian(np.zeros(2), CHANNELS),
    Fractal(MEAN, CHANNELS, hurst=0.8),
    Fractal(MEAN, CHANNELS, hurst=0.6, gain=np.linspace(0.5, 1, 150)),
    Draws(Fractal(MEAN, CHANNELS, hurst=0.8)),
    Bounds.around(np.zeros((3, 4))),
]


@pytest.mark.parametrize("prior", PRIORS, ids=lambda prior: type(prior).__name__)
def test_contract(prior):
    check_prior(prior)


@pytest.mark.parametrize(
    ("covariance", "matrix"),
    [
        (SeparableCovariance(CHANNELS, LAGS), MATRIX),
        (DenseCovariance(MATRIX, (2, 150)), MATRIX),
        (SpectralCovariance(np.tile(CHANNELS, (150, 1, 1))), np.kron(CHANNELS, np.eye(150))),
    ],
    ids=["separable", "dense", "spectral"],
)
def test_a_covariance_equals_its_matrix(covariance, matrix):
    np.testing.assert_allclose(covariance.dense(), matrix, atol=1e-10)
    values = np.random.default_rng(0).standard_normal((2, 150))
    multiplied = covariance.colour(covariance.colour_adjoint(values)).ravel()
    np.testing.assert_allclose(multiplied, matrix @ values.ravel(), atol=1e-9)
    solved = covariance.whiten_adjoint(covariance.whiten(values)).ravel()
    np.testing.assert_allclose(matrix @ solved, values.ravel(), atol=1e-9)


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.7, 0.9])
def test_fractional_noise_and_its_exponent(hurst):
    noise = fractional_noise(hurst, (600, 512), seed=7)
    assert hurst_exponent(noise).mean() == pytest.approx(hurst, abs=0.03)
    at_first_lag = (noise[:, 1:] * noise[:, :-1]).mean()
    assert at_first_lag == pytest.approx(2 ** (2 * hurst - 1) - 1, abs=0.04)


def test_draws_have_the_statistics_of_the_wells():
    earth = make_earth((1, 30))
    residuals = (earth.model - earth.background())[0, ::10]
    logs = np.concatenate(residuals, axis=1)
    mean = np.zeros((3, 250))
    for prior in (Gaussian.from_wells(mean, residuals, 0.002), Fractal.from_wells(mean, residuals)):
        draws = np.concatenate(prior.sample(200), axis=1)
        np.testing.assert_allclose(draws.std(axis=1), logs.std(axis=1, ddof=1), rtol=0.15)
        assert np.corrcoef(draws)[0, 1] == pytest.approx(np.corrcoef(logs)[0, 1], abs=0.08)


def test_fractal_statistics_are_interpolated_between_wells():
    wells = [fractional_noise(0.3, (1, 2000)), 3 * fractional_noise(0.8, (1, 2000), seed=1)]
    weights = np.array([[1, 0], [0.5, 0.5], [0, 1]])
    prior = Fractal.from_wells(np.zeros((3, 1, 200)), wells, weights)
    np.testing.assert_allclose(prior.hurst, [0.3, 0.55, 0.8], atol=0.08)
    np.testing.assert_allclose(prior.sample(300).std(axis=(0, 2, 3)), np.sqrt([1, 5, 9]), rtol=0.12)


def test_crossed_bounds_are_refused():
    with pytest.raises(InputError, match=r"cross at index \(1,\)"):
        Bounds([0, 2], [1, 1])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [([[1, 2], [2, 1]], "positive definite"), ([[2, 1], [0, 2]], "symmetric")],
)
def test_a_matrix_that_is_no_covariance_is_refused(matrix, message):
    with pytest.raises(InputError, match=message):
        Gaussian(np.zeros(2), matrix)
