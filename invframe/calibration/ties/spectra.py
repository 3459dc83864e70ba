"""Wavelets' amplitude spectra: statistical (from the data alone), and corrected at wells."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from invframe._support.arrays import Array, ratio
from invframe.signals.spectra import (
    cosine_transform,
    frequencies,
    power_spectrum,
    smooth_spectrum,
    taper,
)
from invframe.signals.wavelet import Wavelet

_Phases = TypeVar("_Phases", float, Array)

# Spectra are smoothed over these widths in frequency (Hz) and in angle (degrees).
_WIDTH = 3.0
_ANGLE_WIDTH = 4.0
# Every angle keeps this weight, which lends a dead one the spectrum of the others.
_LEAST_WEIGHT = 1e-6
# Ratios of spectra are smoothed over this fraction of the frequency besides.
_RELATIVE_WIDTH = 0.06
# As fractions of the mean frequency: the earth's colour is flat below the first, and the data hold
# nothing well below the second.
_FLAT_BELOW = 0.5
_LOW_CUT = 0.2
# Where a filter passes less than this fraction of its usual amplitude, the data are noise.
_DEEPEST_NOTCH = 0.2
# A Gaussian averages as many frequencies as a box of this many times its standard deviation.
_BOX_OVER_WIDTH = 3.5
# Angles share most of their error, so more than this many add no evidence.
_INDEPENDENT_ANGLES = 2
# The relative error of the first guess at a spectrum: at its peak, and what is added where the data
# are weak, and may be all noise.
_ERROR_AT_THE_PEAK = 0.15
_ERROR_WHERE_WEAK = 0.6


def statistical_spectra(traces: Array, angles: Array, interval: float) -> Array:
    """The data's amplitude spectra less the earth's colour, each with a peak of 1.

    The earth's reflectivity is taken to have a power that rises in proportion to frequency.

    Parameters
    ----------
    traces : array, shape (location, angle, time)
        NaN where dead.
    angles : array, shape (angle,)
    interval : float

    Returns
    -------
    array, shape (angle, time)
        At the frequencies of the cosine transform.
    """
    power = power_spectrum(traces, np.isfinite(traces), interval, _WIDTH)
    power = ratio(power, power.sum(axis=1, keepdims=True))
    across_angles = np.exp(-0.5 * ((angles[:, None] - angles) / _ANGLE_WIDTH) ** 2) + _LEAST_WEIGHT
    hertz = frequencies(traces.shape[-1], interval)
    mean_hertz = np.average(hertz, weights=power.sum(axis=0) + np.finfo(float).tiny)
    colour = np.maximum(hertz, _FLAT_BELOW * mean_hertz)
    # Recorded data hold nothing at zero frequency, whatever the smoothing has spread there.
    low_cut = 1 - np.exp(-((hertz / (_LOW_CUT * mean_hertz)) ** 2))
    amplitude = np.sqrt(across_angles @ power / colour) * low_cut
    return ratio(amplitude, amplitude.max(axis=1, keepdims=True))


def without_filters(spectra: Array, gains: Array, interval: float) -> Array:
    """Amplitude spectra less the `gains` of known filters. Both are ``(angle, frequency)``."""
    if (gains == 1).all():
        return spectra
    hertz = frequencies(spectra.shape[-1], interval)
    power = smooth_spectrum(gains**2, hertz, onto=hertz, width=_WIDTH)
    floor = _DEEPEST_NOTCH**2 * (power * spectra**2).sum(axis=1) / (spectra**2).sum(axis=1)
    amplitude = spectra * np.sqrt(power) / (power + floor[:, None])
    return ratio(amplitude, amplitude.max(axis=1, keepdims=True))


def shaped(spectra: Array, interval: float, length: float, phase: float) -> list[Wavelet]:
    """Wavelets of a `length` (s) with these amplitude spectra and one phase (degrees)."""
    hertz = frequencies(spectra.shape[-1], interval)
    return [Wavelet.from_spectrum(hertz, row, interval, length, phase) for row in spectra]


def wrapped(degrees: _Phases) -> _Phases:
    """Phases wrapped to the range from −180° up to 180°."""
    return (degrees + 180) % 360 - 180


def spectral_gain(
    data: Sequence[Array], synthetics: Sequence[Array], masks: Sequence[Array], interval: float
) -> Array:
    """The factor at each frequency that brings synthetics closest to the data.

    The gain is pooled over wells and angles, and shrunk towards 1 where the wells say little.
    """
    live = np.array(masks)
    window = taper(live)
    observed = cosine_transform(np.where(live, data, 0) * window)
    modelled = cosine_transform(np.where(live, synthetics, 0) * window)
    angle_weights = ratio(1, (observed**2).sum(axis=(0, 2)))[:, None]
    hertz = frequencies(observed.shape[-1], interval)
    width = _WIDTH + _RELATIVE_WIDTH * hertz
    products = np.array([observed * modelled, modelled**2, observed**2])
    pooled = (angle_weights * products).sum(axis=(1, 2))
    cross, of_synthetics, of_data = smooth_spectrum(pooled, hertz, onto=hertz, width=width)

    unexplained = np.maximum(of_data - ratio(cross**2, of_synthetics), 0)
    seconds = interval * live.any(axis=1).sum()
    angles = min(live.shape[1], _INDEPENDENT_ANGLES)
    independent = 2 * seconds * _BOX_OVER_WIDTH * width * angles
    weakness = 1 - np.sqrt(ratio(of_data, of_data.max()))
    prior_error = _ERROR_AT_THE_PEAK + _ERROR_WHERE_WEAK * weakness**2
    damping = unexplained / independent / prior_error**2
    return np.maximum(ratio(cross + damping, of_synthetics + damping), 0)
