import numpy as np
import pytest

from invframe import InputError
from invframe.covariance import DenseCovariance, SeparableCovariance, SpectralCovariance
from invframe.priors import Bounds, Draws, Fractal, Gaussian, fractional_noise, hurst_exponent
from invframe.synthetic import make_earth
from invframe.testing import check_prior

CHANNELS, LAGS, MEAN = np.array([[1.0, 0.6], [0.6, 2]]), 0.8 ** np.arange(150), np.zeros((2, 150))
PRIORS = [
    Gaussian(MEAN, SeparableCovariance(CHANNELS, LAGS)),
    Gaussian.default(np.zeros((3, 40)), 0.002),
    Gaussian(np.zeros(2), CHANNELS),
    Fractal(MEAN, CHANNELS, 0.8),
    Fractal(MEAN, CHANNELS, 0.6, np.linspace(0.5, 1, 150)),
    Draws(Fractal(MEAN, CHANNELS, 0.8)),
    Bounds.around(np.zeros((3, 4))),
]


@pytest.mark.parametrize("prior", PRIORS, ids=lambda prior: type(prior).__name__)
def test_contract(prior):
    check_prior(prior)


def test_covariances_equal_their_matrices():
    matrix = np.kron(CHANNELS, 0.8 ** np.abs(np.subtract.outer(np.arange(150), np.arange(150))))
    white = SpectralCovariance(np.tile(CHANNELS, (150, 1, 1)))
    pairs = [
        (SeparableCovariance(CHANNELS, LAGS), matrix),
        (DenseCovariance(matrix, (2, 150)), matrix),
    ]
    values = np.random.default_rng(0).standard_normal((2, 150))
    for covariance, expected in [*pairs, (white, np.kron(CHANNELS, np.eye(150)))]:
        np.testing.assert_allclose(covariance.dense(), expected, atol=1e-10)
        np.testing.assert_allclose(
            covariance.colour(covariance.colour_adjoint(values)).ravel(),
            expected @ values.ravel(),
            atol=1e-9,
        )
        solved = covariance.whiten_adjoint(covariance.whiten(values)).ravel()
        np.testing.assert_allclose(expected @ solved, values.ravel(), atol=1e-9)


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.7, 0.9])
def test_fractional_noise_and_its_exponent(hurst):
    noise = fractional_noise(hurst, (600, 512), seed=7)
    assert hurst_exponent(noise).mean() == pytest.approx(hurst, abs=0.03)
    assert (noise[:, 1:] * noise[:, :-1]).mean() == pytest.approx(
        2 ** (2 * hurst - 1) - 1, abs=0.04
    )


def test_statistics_from_wells():
    earth = make_earth((1, 30))
    residuals = (earth.model - earth.background())[0, ::10]
    measured = np.cov(np.concatenate(residuals, axis=1))
    for prior in (
        Gaussian.from_wells(np.zeros((3, 250)), residuals, 0.002),
        Fractal.from_wells(np.zeros((3, 250)), residuals),
    ):
        draws = np.concatenate(prior.sample(200), axis=1)
        np.testing.assert_allclose(draws.std(axis=1), np.sqrt(measured.diagonal()), rtol=0.15)
        assert np.corrcoef(draws)[0, 1] == pytest.approx(
            np.corrcoef(np.concatenate(residuals, axis=1))[0, 1], abs=0.08
        )


def test_fractal_statistics_are_interpolated_between_wells():
    wells = [fractional_noise(0.3, (1, 2000)), 3 * fractional_noise(0.8, (1, 2000), 1)]
    prior = Fractal.from_wells(np.zeros((3, 1, 200)), wells, np.array([[1, 0], [0.5, 0.5], [0, 1]]))
    np.testing.assert_allclose(prior.hurst, [0.3, 0.55, 0.8], atol=0.08)
    np.testing.assert_allclose(prior.sample(300).std(axis=(0, 2, 3)), np.sqrt([1, 5, 9]), rtol=0.12)


def test_bad_priors():
    with pytest.raises(InputError, match=r"cross at index \(1,\)"):
        Bounds([0, 2], [1, 1])
    with pytest.raises(InputError, match="positive definite"):
        Gaussian(np.zeros(2), [[1, 2], [2, 1]])
