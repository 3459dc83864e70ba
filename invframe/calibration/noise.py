"""The noise's level, spectrum and correlation between angles."""

import numpy as np
from scipy import linalg

from invframe.arrays import Array, ratio
from invframe.conditioning.gathers import root_mean_square
from invframe.covariance import SeparableCovariance
from invframe.spectra import frequencies, power_spectrum

# No linear model fits better than this share of the data's RMS.
_LOWEST_LEVEL = 0.02
# The spectrum's floor, as a share of its peak. It bounds what whitening does at a gap.
_FLOOR = 0.02
# Seconds over which the autocorrelation is estimated.
_MEMORY = 0.064


def noise_covariance(residuals: Array, signal: Array, interval: float) -> SeparableCovariance:
    """The covariance of residuals of shape ``(location, angle, time)``, NaN where unknown.

    `signal` is the data's RMS at each angle.
    """
    live = np.isfinite(residuals)
    levels = np.maximum(root_mean_square(residuals), _LOWEST_LEVEL * signal)
    unit = np.nan_to_num(residuals / levels[:, None])
    products = np.einsum("lat,lbt->ab", unit, unit)
    sizes = np.sqrt(np.diagonal(products))
    correlation = ratio(products, np.outer(sizes, sizes))
    np.fill_diagonal(correlation, 1)
    if (count := len(levels)) > 4:  # too many pairs to estimate each on its own
        means = [np.diagonal(correlation, lag).sum() / count for lag in range(count)]
        correlation = (correlation + linalg.toeplitz(means)) / 2
    correlation = 0.9 * correlation + 0.1 * np.eye(count)
    power = power_spectrum(unit, live, interval, 6.0).mean(axis=0) + 1e-12
    power = np.maximum(power, _FLOOR * power.max())
    samples = residuals.shape[-1]
    # Frequencies at the middle of their cells make a flat spectrum exactly white.
    cycles = frequencies(samples, 1.0) + 0.25 / samples
    order = min(round(_MEMORY / interval), samples - 1)
    lags = np.zeros(samples)
    lags[: order + 1] = (
        power @ np.cos(2 * np.pi * np.outer(cycles, np.arange(order + 1))) / power.sum()
    )
    # Later lags continue as an autoregression, so whitening is a short filter.
    taps = linalg.solve_toeplitz(lags[:order], lags[1 : order + 1])[::-1]
    for lag in range(order + 1, samples):
        lags[lag] = taps @ lags[lag - order : lag]
    return SeparableCovariance(correlation * np.outer(levels, levels), lags)
