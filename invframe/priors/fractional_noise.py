"""Fractional Gaussian noise: its autocovariance, exact draws, and estimates of its exponent."""

from functools import lru_cache

import numpy as np

from invframe.arrays import Array, Shape, ratio
from invframe.errors import require
from invframe.randomness import stream

_EXPONENTS = np.linspace(0.02, 0.98, 25)


def autocorrelation(hurst: float, lags: int) -> Array:
    """½ (|τ + 1|^2H − 2|τ|^2H + |τ − 1|^2H), for τ from 0 to lags − 1."""
    require(0 < hurst < 1, f"A Hurst exponent lies above 0 and below 1, not {hurst}.")
    power = np.abs(np.arange(-1.0, lags + 1)) ** (2 * hurst)
    return 0.5 * np.diff(power, 2)


def fractional_noise(hurst: float, shape: Shape, seed: int | np.random.Generator = 0) -> Array:
    """Exact fractional Gaussian noise of unit variance along the last axis.

    The autocovariance is embedded in a circulant matrix, whose eigenvalues are never negative.
    """
    generator = seed if isinstance(seed, np.random.Generator) else stream(seed)
    samples = shape[-1]
    lags = autocorrelation(hurst, samples + 1)
    eigenvalues = np.maximum(np.fft.rfft(np.r_[lags, lags[-2:0:-1]]).real, 0)
    white = np.fft.rfft(generator.standard_normal((*shape[:-1], 2 * samples)))
    return np.fft.irfft(white * np.sqrt(eigenvalues))[..., :samples]


def hurst_exponent(series: Array) -> Array:
    """The Hurst exponent along the last axis, by rescaled ranges, with their bias removed.

    The slope of ln(range / standard deviation) against ln(length) is too near 0.6 on short series.
    It is mapped back through the mean slopes of exact noise of the same length.

    Examples
    --------
    >>> round(float(hurst_exponent(fractional_noise(0.8, (200, 512))).mean()), 1)
    0.8
    """
    samples = series.shape[-1]
    require(samples >= 32, f"A Hurst exponent needs at least 32 samples, not {samples}.")
    require(np.isfinite(series).all(), "A Hurst exponent needs a series without gaps.")
    return np.asarray(np.interp(_slope(series), _expected_slopes(samples), _EXPONENTS))


def _slope(series: Array) -> Array:
    samples = series.shape[-1]
    lengths = np.unique(np.geomspace(6, max(16, samples // 4), 8).astype(int))
    rescaled = []
    for length in lengths:
        pieces = series[..., : samples // length * length].reshape(*series.shape[:-1], -1, length)
        walk = np.cumsum(pieces - pieces.mean(axis=-1, keepdims=True), axis=-1)
        rescaled.append(ratio(np.ptp(walk, axis=-1), pieces.std(axis=-1)).mean(axis=-1))
    centred = np.log(lengths) - np.log(lengths).mean()
    return np.log(np.stack(rescaled, axis=-1) + 1e-12) @ centred / (centred @ centred)


@lru_cache(maxsize=32)
def _expected_slopes(samples: int) -> Array:
    shape = (max(8, 32_768 // samples), samples)
    slopes = [_slope(fractional_noise(hurst, shape)).mean() for hurst in _EXPONENTS]
    return np.maximum.accumulate(slopes)
