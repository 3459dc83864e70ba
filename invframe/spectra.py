"""Filters and spectra along time, on the cosine transform, which has no wrap-around."""

import numpy as np
from scipy import fft, sparse, special

from invframe.arrays import Array, ratio


def cosine_transform(series: Array) -> Array:
    """The orthonormal DCT-II along the last axis."""
    return fft.dct(series, norm="ortho")


def inverse_cosine_transform(coefficients: Array) -> Array:
    """The inverse, and so the adjoint, of `cosine_transform`."""
    return fft.idct(coefficients, norm="ortho")


def frequencies(samples: int, interval: float) -> Array:
    """The frequency (Hz) of each cosine coefficient."""
    return np.arange(samples) / (2 * interval * samples)


def high_cut_gain(hertz: Array, high_cut: float) -> Array:
    """A raised cosine: 1 below 0.75 of `high_cut` (Hz), ½ at it, and 0 above 1.25 of it."""
    return (1 + np.cos(np.pi * np.clip(2 * hertz / high_cut - 1.5, 0, 1))) / 2


def low_pass(series: Array, high_cut: float, interval: float) -> Array:
    """Zero-phase low-pass along the last axis, with half amplitude at `high_cut` (Hz)."""
    gain = high_cut_gain(frequencies(series.shape[-1], interval), high_cut)
    return inverse_cosine_transform(cosine_transform(series) * gain.astype(series.dtype))


def smooth_spectrum(power: Array, hertz: Array, onto: Array, width: Array | float) -> Array:
    """Average `power` (last axis at `hertz`) about each of `onto`, with Gaussians of `width` Hz."""
    distance = (hertz[:, None] - onto) / np.maximum(width, 0.5 * (hertz[1] - hertz[0]))
    kernel = np.exp(-0.5 * np.minimum(distance**2, 200))
    return power @ (kernel / kernel.sum(axis=0))


def power_spectrum(traces: Array, live: Array, interval: float, width: float) -> Array:
    """The smoothed mean power of each channel, at `frequencies`; white unit noise gives 1.

    Parameters
    ----------
    traces, live : arrays, shape (location, channel, time)
    interval : float
        Seconds.
    width : float
        Smoothing, in Hz.

    Returns
    -------
    array, shape (channel, time)
    """
    window = taper(live)
    power = (cosine_transform(np.where(live, traces, 0) * window) ** 2).sum(axis=0)
    power = ratio(power, (window**2).mean(axis=-1).sum(axis=0)[:, None])
    hertz = frequencies(traces.shape[-1], interval)
    return smooth_spectrum(power, hertz, hertz, width)


def taper(live: Array, samples: int = 6) -> Array:
    """Weights that fall smoothly to 0 at the ends of each live run, to limit leakage."""
    index = np.arange(live.shape[-1])
    since = index - np.maximum.accumulate(np.where(live, -1, index), axis=-1)
    until = (index - np.maximum.accumulate(np.where(live[..., ::-1], -1, index), -1))[..., ::-1]
    return np.sin(np.pi / 2 * np.minimum(np.minimum(since, until) / samples, 1)) ** 2


def fill_gaps(series: Array) -> Array:
    """Replace NaN along the last axis by straight lines, and by the end values outside them."""
    filled = np.array(series, dtype=float)
    index = np.arange(filled.shape[-1])
    for row in filled.reshape(-1, len(index)):
        known = np.isfinite(row)
        if known.any():
            row[~known] = np.interp(index[~known], index[known], row[known])
    return filled


def resample(series: Array, times: Array, onto: Array, resolution: float | None = None) -> Array:
    """Band-limited interpolation along the last axis, by a windowed sinc.

    Parameters
    ----------
    series : array, shape (..., time)
        Taken as zero outside `times`.
    times, onto : arrays
        Evenly spaced input times, and any output times (s).
    resolution : float, optional
        The output's sample interval (s). If it is the coarser, the series is filtered against
        aliasing.
    """
    interval = float(times[1] - times[0]) if len(times) > 1 else resolution or 1.0
    width = max(interval, resolution or interval)
    # Only the samples within 12 widths of an output count.
    reach = int(np.ceil(12 * width / interval))
    near = np.rint((onto - times[0]) / interval).astype(int) + np.arange(-reach, reach + 1)[:, None]
    distance = (onto - times[0] - near * interval) / width
    inside = (near >= 0) & (near < len(times)) & (np.abs(distance) < 12)
    window = special.i0(7 * np.sqrt(1 - (distance[inside] / 12) ** 2)) / special.i0(7)
    weights = np.sinc(distance[inside]) * window * interval / width
    places = np.nonzero(inside)[1], near[inside]
    kernel = sparse.csr_array((weights.astype(series.dtype), places), (len(onto), len(times)))
    return (kernel @ series.reshape(-1, len(times)).T).T.reshape(*series.shape[:-1], len(onto))
