"""Attenuation (apparent Q), estimated from the seismic alone, for times that no tie covers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from invframe._support.arrays import Array, ratio
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import frequencies, power_spectrum
from invframe.signals.varying_wavelet import VaryingWavelet
from invframe.signals.wavelet import Wavelet

# Spectra are taken over windows of about this length (s), and smoothed over this width (Hz).
_WINDOW = 0.3
_WIDTH = 4.0
# Fewer windows than this cannot tell a trend from the reflectivity's colour.
_FEWEST_WINDOWS = 4
# A trend is significant beyond this many standard errors.
_SIGNIFICANT = 4.0
# No seismic that is worth inverting has a lower Q over a long window.
_LOWEST_QUALITY = 30.0


def apparent_quality(traces: Array, interval: float) -> float | None:
    """Q by the centroid frequency shift, for traces ``(location, angle, time)``, if it falls.

    A power spectrum of variance σ² moves by −2π σ² / Q a second. Noise and processing hide part of
    the loss, so this is the Q of the data, not of the rock.
    """
    count = round(traces.shape[-1] * interval / _WINDOW)
    times = []
    means = []
    variances = []
    for window in np.array_split(np.arange(traces.shape[-1]), max(count, 1)):
        live = np.isfinite(traces[..., window])
        power = power_spectrum(traces[..., window], live, interval, _WIDTH)
        power = ratio(power, power.sum(axis=1, keepdims=True)).sum(axis=0)
        if live.any(axis=1).mean() < 0.5 or not power.any():
            continue
        hertz = frequencies(len(window), interval)
        times.append(interval * window.mean())
        means.append(np.average(hertz, weights=power))
        variances.append(np.average((hertz - means[-1]) ** 2, weights=power))
    if len(times) < _FEWEST_WINDOWS:
        return None
    (slope, _), covariance = np.polyfit(times, means, 1, cov=True)
    if -slope <= _SIGNIFICANT * np.sqrt(covariance[0, 0]):
        return None
    return max(float(2 * np.pi * np.mean(variances) / -slope), _LOWEST_QUALITY)


def reaches_beyond(span: tuple[float, float], sampling: Sampling) -> bool:
    """Whether the window goes on for long beyond the times (s) in a `span`."""
    top, base = span
    return bool(max(top - sampling.start, sampling.times[-1] - base) > _WINDOW)


def continued(
    wavelets: Sequence[Wavelet], span: tuple[float, float], quality: float, sampling: Sampling
) -> list[Wavelet]:
    """Wavelets as they are within a `span` of times (s), which follow a Q beyond it.

    The wavelets keep their energy and phase, as in data whose gain makes up for the loss.
    """
    top, base = np.subtract(span, sampling.start)
    last = sampling.interval * (sampling.samples - 1)
    above = np.arange(top - _WINDOW, -_WINDOW, -_WINDOW)[::-1]
    below = np.arange(base + _WINDOW, last + _WINDOW, _WINDOW)
    result: list[Wavelet] = []
    for wavelet in wavelets:
        old_knots = wavelet.knots if isinstance(wavelet, VaryingWavelet) else np.empty(0)
        knots = np.unique(
            [*above, top, *old_knots[(old_knots > top) & (old_knots < base)], base, *below]
        )
        at_knots = []
        for time in knots:
            nearest = float(np.clip(time, top, base))
            known = wavelet.at(nearest)
            there = known.attenuated(time - nearest, quality, dispersion=False)
            gain = ratio(np.linalg.norm(known.amplitudes), np.linalg.norm(there.amplitudes))
            at_knots.append(there.scaled(float(gain)))
        result.append(VaryingWavelet(at_knots, knots))
    return result
