"""The noise's level, spectrum and correlation between angles."""

from collections.abc import Mapping

import numpy as np
from scipy import linalg

from invframe._support.arrays import Array, ratio
from invframe.conditioning.gathers import root_mean_square
from invframe.covariance import SeparableCovariance
from invframe.covariance.grouped import Noise, of_groups
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import frequencies, power_spectrum

# No linear model fits better than this fraction of the data's RMS.
_LOWEST_LEVEL = 0.02
# The spectrum is smoothed over this many Hz.
_WIDTH = 6.0
# The spectrum's floor, as a fraction of its peak. It bounds what whitening does at a gap.
_FLOOR = 0.02
# Seconds over which the autocorrelation is estimated.
_MEMORY = 0.064
# More angles than this make too many pairs to estimate each correlation separately.
_FEW_ANGLES = 4
# The correlations between angles shrink by this fraction, which keeps their matrix invertible.
_SHRINKAGE = 0.1
# Gives a spectrum of zeros a flat shape, in place of 0 / 0.
_TINY_POWER = 1e-12


def noise_covariance(
    residuals: Array, signal: Array, interval: float, samples: int | None = None
) -> SeparableCovariance:
    """The covariance of residuals of shape ``(location, angle, time)``, NaN where unknown.

    `signal` is the data's RMS at each angle. The covariance has a length of `samples`, by default
    that of the residuals.
    """
    levels = np.maximum(root_mean_square(residuals), _LOWEST_LEVEL * signal)
    unit = residuals / levels[:, None]
    between_angles = _between_angles(np.nan_to_num(unit)) * np.outer(levels, levels)
    lags = _by_lag(noise_power(unit, interval).mean(axis=0), interval, samples or unit.shape[-1])
    return SeparableCovariance(between_angles, lags)


def noise_by_group(
    residuals: Array, signal: Array, sampling: Sampling, groups: Mapping[str, Array]
) -> Noise:
    """The `noise_covariance` of each group of channels, which is independent of the others'."""
    parts = [
        noise_covariance(residuals[:, places], signal[places], sampling.interval, sampling.samples)
        for places in groups.values()
    ]
    return of_groups(list(groups.values()), parts)


def noise_power(traces: Array, interval: float) -> Array:
    """The smooth power of traces ``(location, angle, time)``, shape ``(angle, frequency)``."""
    return power_spectrum(traces, np.isfinite(traces), interval, _WIDTH)


def noise_of_power(
    power: Array, levels: Array, unshared: Array | None, interval: float
) -> SeparableCovariance:
    """Noise of these `levels`, with the spectrum of a `power` of shape ``(angle, frequency)``.

    The angles correlate as in the `unshared` (laterally incoherent) noise traces, if there are any.
    """
    correlation = np.eye(len(levels))
    if unshared is not None:
        correlation = _between_angles(np.nan_to_num(unshared))
    shape = ratio(power, power.mean(axis=1, keepdims=True)).mean(axis=0)
    lags = _by_lag(shape, interval, samples=len(shape))
    return SeparableCovariance(correlation * np.outer(levels, levels), lags)


def _between_angles(unit: Array) -> Array:
    count = unit.shape[1]
    products = np.einsum("lat,lbt->ab", unit, unit)
    sizes = np.sqrt(np.diagonal(products))
    correlation = ratio(products, np.outer(sizes, sizes))
    np.fill_diagonal(correlation, 1)
    if count > _FEW_ANGLES:
        by_distance = [np.diagonal(correlation, lag).sum() / count for lag in range(count)]
        correlation = (correlation + linalg.toeplitz(by_distance)) / 2
    return (1 - _SHRINKAGE) * correlation + _SHRINKAGE * np.eye(count)


def _by_lag(power: Array, interval: float, samples: int) -> Array:
    """The autocorrelation. Late lags continue as an autoregression, so whitening is short."""
    power = np.maximum(power + _TINY_POWER, _FLOOR * (power.max() + _TINY_POWER))
    # Frequencies at the middle of their cells make a flat spectrum exactly white.
    cycles = frequencies(len(power), 1.0) + 0.25 / len(power)
    order = min(round(_MEMORY / interval), samples - 1, len(power) - 1)
    cosines = np.cos(2 * np.pi * np.outer(cycles, np.arange(order + 1)))
    lags = np.zeros(samples)
    lags[: order + 1] = power @ cosines / power.sum()
    taps = linalg.solve_toeplitz(lags[:order], lags[1 : order + 1])[::-1]
    for lag in range(order + 1, samples):
        lags[lag] = taps @ lags[lag - order : lag]
    return lags
