"""Fractional Gaussian noise: its autocovariance, exact draws, and estimates of its exponent."""

from functools import lru_cache

import numpy as np

from invframe._support.arrays import Array, Shape, ratio
from invframe._support.errors import require
from invframe._support.randomness import stream

#: The shortest series that gives a Hurst exponent.
FEWEST_SAMPLES = 32
# The exponents at which the bias is measured, and the samples of noise that measure it at each.
_EXPONENTS = np.linspace(0.02, 0.98, 25)
_CALIBRATION_SAMPLES = 32_768
_FEWEST_CALIBRATION_SERIES = 8
# Ranges are measured on pieces of this many lengths, from the shortest to a quarter of the series.
_PIECE_LENGTHS = 8
_SHORTEST_PIECE = 6
# The longest piece of a short series still has this many samples, or there is no slope to fit.
_LEAST_LONGEST_PIECE = 16
# Added to ranges, which are zero for a constant series.
_TINY = 1e-12


def autocorrelation(hurst: float, lags: int) -> Array:
    """½ (|τ + 1|^2H − 2|τ|^2H + |τ − 1|^2H), for τ from 0 to lags − 1."""
    require(0 < hurst < 1, f"A Hurst exponent lies above 0 and below 1, not {hurst}.")
    power = np.abs(np.arange(-1.0, lags + 1)) ** (2 * hurst)
    return 0.5 * np.diff(power, 2)


def fractional_noise(hurst: float, shape: Shape, seed: int | np.random.Generator = 0) -> Array:
    """Exact fractional Gaussian noise of unit variance along the last axis.

    The autocovariance at lag τ is ½ (|τ + 1|^2H − 2|τ|^2H + |τ − 1|^2H). Draws are by circulant
    embedding (the Davies-Harte method), whose eigenvalues are never negative here.

    Parameters
    ----------
    hurst : float
        H, above 0 and below 1. At 0.5 the noise is white, and above it smoother.
    shape : tuple of int
    seed : int or numpy.random.Generator
    """
    generator = seed if isinstance(seed, np.random.Generator) else stream(seed)
    samples = shape[-1]
    lags = autocorrelation(hurst, samples + 1)
    circulant_row = np.concatenate([lags, lags[-2:0:-1]])
    eigenvalues = np.maximum(np.fft.rfft(circulant_row).real, 0)
    white = generator.standard_normal((*shape[:-1], 2 * samples))
    return np.fft.irfft(np.fft.rfft(white) * np.sqrt(eigenvalues))[..., :samples]


def hurst_exponent(series: Array) -> Array:
    """The Hurst exponent of each series, by rescaled-range (R/S) analysis, without its bias.

    The slope of ln(range / standard deviation) against ln(length) is too near 0.6 on short series.
    It is mapped back through the mean slopes of exact noise of the same length.

    Parameters
    ----------
    series : array, shape (..., time)
        At least 32 samples, with no gap.

    Examples
    --------
    >>> round(float(hurst_exponent(fractional_noise(0.8, (200, 512))).mean()), 1)
    0.8
    """
    samples = series.shape[-1]
    require(
        samples >= FEWEST_SAMPLES,
        f"A Hurst exponent needs at least {FEWEST_SAMPLES} samples, not {samples}.",
    )
    require(np.isfinite(series).all(), "A Hurst exponent needs a series without gaps.")
    return np.asarray(np.interp(_slope(series), _expected_slopes(samples), _EXPONENTS))


def _slope(series: Array) -> Array:
    """The least-squares slope of ln(rescaled range) against ln(length)."""
    longest = max(_LEAST_LONGEST_PIECE, series.shape[-1] // 4)
    lengths = np.unique(np.geomspace(_SHORTEST_PIECE, longest, _PIECE_LENGTHS).astype(int))
    ranges = np.stack([_rescaled_range(series, length) for length in lengths], axis=-1)
    centred = np.log(lengths) - np.log(lengths).mean()
    return np.log(ranges + _TINY) @ centred / (centred @ centred)


def _rescaled_range(series: Array, length: int) -> Array:
    """The running sum's range over the standard deviation, as a mean over pieces of `length`."""
    whole_pieces = series.shape[-1] // length
    pieces = series[..., : whole_pieces * length].reshape(*series.shape[:-1], -1, length)
    walk = np.cumsum(pieces - pieces.mean(axis=-1, keepdims=True), axis=-1)
    return ratio(np.ptp(walk, axis=-1), pieces.std(axis=-1)).mean(axis=-1)


@lru_cache(maxsize=32)  # a table of constants for each length
def _expected_slopes(samples: int) -> tuple[float, ...]:
    shape = (max(_FEWEST_CALIBRATION_SERIES, _CALIBRATION_SAMPLES // samples), samples)
    slopes = [_slope(fractional_noise(hurst, shape)).mean() for hurst in _EXPONENTS]
    return tuple(np.maximum.accumulate(slopes))
