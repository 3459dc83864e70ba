"""Covariances that are long, or that vary with time and place, against their matrices."""

import numpy as np
import pytest
from invframe.spectra import between_points, frequencies, smooth_spectrum
from scipy import fft, linalg

from invframe import InputError
from invframe.covariance import (
    Covariance,
    ScaledCovariance,
    SeparableCovariance,
    SpectralCovariance,
)
from invframe.priors import Fractal, Gaussian
from invframe.priors.fractional_noise import autocorrelation

CHANNELS = np.array([[2.0, 1.0], [1.0, 3.0]])
PRODUCTS = ["colour", "colour_adjoint", "whiten", "whiten_adjoint"]


def spectral(samples):
    return SpectralCovariance(CHANNELS / (1 + np.arange(samples))[:, None, None])


def diagonal_blocks(matrix, shape):
    return np.einsum("atbt->abt", matrix.reshape(*shape, *shape))


@pytest.mark.parametrize("product", PRODUCTS)
def test_long_lags_act_as_their_matrix(product):
    steps = np.arange(800)
    lags = np.exp(-steps / 8) * np.cos(steps / 3) + 0.1 * (steps == 0)
    values = np.random.default_rng(0).standard_normal((4, 2, 800))
    by_lags = getattr(SeparableCovariance(CHANNELS, lags), product)
    by_matrix = getattr(SeparableCovariance(CHANNELS, linalg.toeplitz(lags)), product)
    np.testing.assert_allclose(by_lags(values), by_matrix(values), atol=1e-8)
    assert by_lags(values.astype(np.float32)).dtype == np.float32


def test_a_series_far_too_long_for_a_matrix_is_whitened():
    covariance = SeparableCovariance([[1.0]], 0.8 ** np.arange(200_000))
    values = np.random.default_rng(0).standard_normal((1, 200_000))
    innovations = (values[0, :-1] - 0.8 * values[0, 1:]) / 0.6
    np.testing.assert_allclose(covariance.whiten(values)[0, :-1], innovations, atol=1e-9)


@pytest.mark.parametrize(
    "covariance",
    [
        spectral(30),
        SeparableCovariance(CHANNELS, 2 * 0.5 ** np.arange(30)),
        SeparableCovariance(CHANNELS, np.diag(np.arange(1.0, 31))),
        ScaledCovariance(spectral(30), np.linspace(1, 2, 30), low_scales=[[1, 3, 2], [1, 1, 4]]),
    ],
)
def test_the_pointwise_covariance_is_the_diagonal_of_the_matrix(covariance):
    expected = diagonal_blocks(covariance.dense(), covariance.shape)
    np.testing.assert_allclose(covariance.pointwise()[0], expected, atol=1e-12)
    np.testing.assert_allclose(Covariance.pointwise(covariance)[0], expected, atol=1e-12)


def test_scales_multiply_the_standard_deviations_at_each_location():
    scales = 1 + np.random.default_rng(0).random((3, 2, 20))
    scaled = ScaledCovariance(spectral(20), scales)
    for location, own in enumerate(scales):
        expected = np.outer(own, own) * spectral(20).dense()
        np.testing.assert_allclose(scaled.take([location]).dense(), expected, atol=1e-12)
    assert (scaled.locations, scaled.typical().locations) == (3, None)


def test_equal_low_scales_change_the_first_cosines_alone():
    spectra = spectral(20).spectra.copy()
    spectra[:4] *= 9
    scaled = ScaledCovariance(spectral(20), low_scales=np.full(4, 3.0))
    np.testing.assert_allclose(scaled.dense(), SpectralCovariance(spectra).dense(), atol=1e-12)


def test_low_scales_act_at_their_own_times():
    white = SpectralCovariance(np.ones((400, 1, 1)))
    scaled = ScaledCovariance(white, low_scales=np.repeat([1.0, 5.0], 20))
    (variances,) = scaled.pointwise()[0, 0]
    # A tenth of the variance is in the band.
    assert variances[50:150].mean() == pytest.approx(1, abs=0.05)
    assert variances[250:350].mean() == pytest.approx(0.9 + 0.1 * 25, abs=0.05)


def test_the_four_products_of_a_scaled_covariance_agree():
    generator = np.random.default_rng(0)
    scales = 1 + generator.random((3, 1, 24))
    low_scales = 1 + generator.random((3, 2, 5))
    scaled = ScaledCovariance(spectral(24), scales, low_scales)
    first, second = generator.standard_normal((2, 3, 2, 24))
    np.testing.assert_allclose(scaled.whiten(scaled.colour(first)), first, atol=1e-12)
    coloured = np.vdot(scaled.colour(first), second)
    assert coloured == pytest.approx(np.vdot(first, scaled.colour_adjoint(second)))
    whitened = np.vdot(scaled.whiten(first), second)
    assert whitened == pytest.approx(np.vdot(first, scaled.whiten_adjoint(second)))


def test_draws_have_their_own_location_s_spread():
    covariance = ScaledCovariance(spectral(20), np.array([1.0, 3.0])[:, None, None])
    prior = Gaussian(np.zeros((2, 2, 20)), covariance)
    narrow, wide = (prior.deviations(np.random.default_rng(0), 5, place) for place in (0, 1))
    np.testing.assert_allclose(wide, 3 * narrow)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((spectral(20), np.ones(7)), "does not fit"),
        ((spectral(20), 0.0), "above 0"),
        ((spectral(20), np.nan), "finite"),
        ((spectral(20), np.ones((2, 1, 1)), np.ones((3, 1, 4))), "different numbers of locations"),
        ((SeparableCovariance([[1.0]], [1.0, 0.0]), 1.0, [2.0]), "need a SpectralCovariance"),
        ((np.eye(3), 2.0), "takes a Covariance"),
    ],
)
def test_unfit_scales_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        ScaledCovariance(*arguments)


def test_the_fractal_spectrum_is_the_diagonal_of_the_transformed_matrix():
    matrix = linalg.toeplitz(autocorrelation(0.8, 50))
    expected = np.diagonal(fft.dctn(matrix, norm="ortho"))
    prior = Fractal(np.zeros((1, 50)), np.eye(1), hurst=0.8, gain=np.ones(50))
    np.testing.assert_allclose(prior.covariance.spectra[:, 0, 0], expected, rtol=1e-10)


def test_a_long_spectrum_is_smoothed_as_by_the_whole_gaussian():
    hertz = frequencies(3000, 0.002)
    power = np.random.default_rng(0).random(3000) / (5 + hertz)
    widths = np.maximum(1, hertz / 4)
    weights = np.exp(-0.5 * ((hertz[:, None] - hertz) / widths) ** 2)
    expected = power @ weights / weights.sum(axis=0)
    np.testing.assert_allclose(smooth_spectrum(power, hertz, hertz, widths), expected, rtol=0.01)


def test_values_between_points_lie_on_straight_lines():
    values = np.random.default_rng(0).random(7)
    expected = np.interp(np.arange(700) + 0.5, 100 * np.arange(7) + 50, values)
    np.testing.assert_allclose(between_points(values, 700), expected)
