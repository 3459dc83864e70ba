"""Wavelets' amplitude spectra: from the data alone, and corrected at wells."""

from collections.abc import Sequence

import numpy as np

from invframe.arrays import Array, ratio
from invframe.spectra import cosine_transform, frequencies, power_spectrum, smooth_spectrum, taper

# Smoothing of spectra in frequency (Hz), and across angles (degrees).
_WIDTH, _ANGLE_WIDTH = 3.0, 4.0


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
    kernel = np.exp(-0.5 * ((angles[:, None] - angles) / _ANGLE_WIDTH) ** 2) + 1e-6
    hertz = frequencies(traces.shape[-1], interval)
    peak = np.average(hertz, weights=power.sum(axis=0) + 1e-300)
    # Recorded data hold nothing at zero frequency, whatever the smoothing has spread there.
    low_cut = 1 - np.exp(-((hertz / (0.2 * peak)) ** 2))
    amplitude = np.sqrt(kernel @ power / np.maximum(hertz, 0.5 * peak)) * low_cut
    return ratio(amplitude, amplitude.max(axis=1, keepdims=True))


def spectral_gain(
    data: Sequence[Array], synthetics: Sequence[Array], masks: Sequence[Array], interval: float
) -> Array:
    """The factor at each frequency that brings synthetics closest to the data.

    It is pooled over wells and angles, and shrunk towards 1 where the wells say little.
    """
    observed, modelled = (
        np.array(
            [
                cosine_transform(np.where(m, x, 0) * taper(m))
                for x, m in zip(side, masks, strict=True)
            ]
        )
        for side in (data, synthetics)
    )
    weights = ratio(1, (observed**2).sum(axis=(0, 2)))[:, None]
    hertz = frequencies(observed.shape[-1], interval)
    width = _WIDTH + 0.06 * hertz
    cross, power, total = (
        smooth_spectrum((weights * product).sum(axis=(0, 1)), hertz, hertz, width)
        for product in (observed * modelled, modelled**2, observed**2)
    )
    unexplained = np.maximum(total - ratio(cross**2, power), 0)
    seconds = interval * sum(mask.any(axis=0).sum() for mask in masks)
    # Angles share most of their error, so more than two of them add no evidence.
    freedom = 2 * seconds * 3.5 * width * min(observed.shape[1], 2)
    # Where the data are weak they may be all noise, so the first guess is trusted less.
    doubt = 0.15 + 0.6 * (1 - np.sqrt(ratio(total, total.max()))) ** 2
    trust = unexplained / freedom / doubt**2
    return np.maximum(ratio(cross + trust, power + trust), 0)
