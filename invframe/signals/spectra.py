"""Filters and spectra along time, on the cosine transform, which has no wrap-around."""

import numpy as np
from scipy import fft, sparse, special

from invframe._support.arrays import Array, ratio

__all__ = [
    "cosine_transform",
    "fill_gaps",
    "frequencies",
    "high_cut_gain",
    "inverse_cosine_transform",
    "low_pass",
    "power_spectrum",
    "resample",
    "smooth_spectrum",
    "taper",
]

#: The sinc of `resample` reaches this many samples to each side.
SINC_REACH = 12
# The shape of the sinc's Kaiser window.
_KAISER_BETA = 7
# Outputs share weights if their fractions of a sample agree to this many decimals.
_FRACTION_DIGITS = 9
# Gaussians are cut off at this squared distance, so that far frequencies keep a weight above zero.
_FARTHEST_SQUARE = 200
# A spectrum of more frequencies is smoothed in stretches and bins, which errs by under 1%.
_MOST_FREQUENCIES = 1024
_WIDTHS_REACHED = 8
_BINS_IN_A_WIDTH = 8
# Outputs in each matrix product.
_SAMPLES_AT_ONCE = 256


def cosine_transform(series: Array) -> Array:
    """The orthonormal cosine transform (DCT-II). Its coefficients lie at `frequencies`.

    Parameters
    ----------
    series : array, shape (..., time)
    """
    return fft.dct(series, norm="ortho")


def inverse_cosine_transform(coefficients: Array) -> Array:
    """The inverse, and so the adjoint, of `cosine_transform`.

    Parameters
    ----------
    coefficients : array, shape (..., frequency)
    """
    return fft.idct(coefficients, norm="ortho")


def frequencies(samples: int, interval: float) -> Array:
    """The frequency (Hz) of each cosine coefficient k: k / (2 · samples · interval).

    Parameters
    ----------
    samples : int
    interval : float
        Seconds.

    Examples
    --------
    >>> frequencies(4, 0.002).tolist()
    [0.0, 62.5, 125.0, 187.5]
    """
    return np.arange(samples) / (2 * interval * samples)


def high_cut_gain(hertz: Array, high_cut: float) -> Array:
    """A raised cosine: 1 below 0.75 of the high cut, ½ at it, and 0 above 1.25 of it.

    Parameters
    ----------
    hertz : array
        The frequencies at which the gain is wanted.
    high_cut : float
        Hz.
    """
    ramp = np.clip(2 * hertz / high_cut - 1.5, 0, 1)
    return (1 + np.cos(np.pi * ramp)) / 2


def low_pass(series: Array, high_cut: float, interval: float) -> Array:
    """A zero-phase low-pass filter, with the gain of `high_cut_gain`.

    Parameters
    ----------
    series : array, shape (..., time)
    high_cut : float
        The frequency (Hz) that keeps half of its amplitude.
    interval : float
        Seconds.
    """
    gain = high_cut_gain(frequencies(series.shape[-1], interval), high_cut)
    return inverse_cosine_transform(cosine_transform(series) * gain.astype(series.dtype))


def smooth_spectrum(power: Array, hertz: Array, onto: Array, width: Array | float) -> Array:
    """Average a spectrum under a Gaussian about each of some frequencies.

    Parameters
    ----------
    power : array, shape (..., frequency)
    hertz : array, shape (frequency,)
        The spectrum's evenly spaced frequencies.
    onto : array, shape (new frequency,)
        Hz.
    width : float or array, shape (new frequency,)
        The Gaussian's standard deviation (Hz). It is at least half the spacing of `hertz`.

    Returns
    -------
    array, shape (..., new frequency)
    """
    spacing = hertz[1] - hertz[0]
    widths = np.broadcast_to(np.maximum(width, 0.5 * spacing), len(onto))
    if len(hertz) <= _MOST_FREQUENCIES:
        return power @ _gaussians(hertz, onto, widths, counts=np.ones(len(hertz)))

    # In a long spectrum, each stretch takes only its neighbourhood, in bins that suit its widths.
    sums = np.cumsum(np.insert(power, 0, 0, axis=-1), axis=-1, dtype=float)
    parts = []
    for first in range(0, len(onto), _SAMPLES_AT_ONCE):
        stretch = slice(first, first + _SAMPLES_AT_ONCE)
        reach = _WIDTHS_REACHED * widths[stretch].max()
        low = min(np.searchsorted(hertz, onto[stretch].min() - reach), len(hertz) - 1)
        high = max(np.searchsorted(hertz, onto[stretch].max() + reach), low + 1)
        step = max(int(widths[stretch].min() / spacing / _BINS_IN_A_WIDTH), 1)
        edges = np.append(np.arange(low, high, step), high)
        counts = np.diff(edges)
        middles = (hertz[edges[:-1]] + hertz[edges[1:] - 1]) / 2
        means = np.diff(sums[..., edges]) / counts
        parts.append(means @ _gaussians(middles, onto[stretch], widths[stretch], counts))
    return np.concatenate(parts, axis=-1)


def _gaussians(hertz: Array, onto: Array, widths: Array, counts: Array) -> Array:
    """Weights of shape ``(frequency, new frequency)``, for bins of `counts` frequencies each."""
    distance = (hertz[:, None] - onto) / widths
    kernel = counts[:, None] * np.exp(-0.5 * np.minimum(distance**2, _FARTHEST_SQUARE))
    return kernel / kernel.sum(axis=0)


def power_spectrum(traces: Array, live: Array, interval: float, width: float) -> Array:
    """The smoothed mean power of each channel, at `frequencies`. White unit noise gives 1.

    Parameters
    ----------
    traces : array, shape (location, channel, time)
    live : array of bool, shape (location, channel, time)
        The samples that count.
    interval : float
        Seconds.
    width : float
        Smoothing, in Hz.

    Returns
    -------
    array, shape (channel, frequency)
    """
    window = taper(live)
    coefficients = cosine_transform(np.where(live, traces, 0) * window)
    live_traces = (window**2).mean(axis=-1).sum(axis=0)
    power = ratio((coefficients**2).sum(axis=0), live_traces[:, None])
    hertz = frequencies(traces.shape[-1], interval)
    return smooth_spectrum(power, hertz, onto=hertz, width=width)


def taper(live: Array, samples: int = 6) -> Array:
    """Weights that fall as sin² to 0 at the ends of each live run, to limit leakage.

    Parameters
    ----------
    live : array of bool, shape (..., time)
    samples : int
        The length of each slope.
    """
    since_gap = _samples_since_gap(live)
    until_gap = _samples_since_gap(live[..., ::-1])[..., ::-1]
    ramp = np.minimum(np.minimum(since_gap, until_gap) / samples, 1)
    return np.sin(np.pi / 2 * ramp) ** 2


def _samples_since_gap(live: Array) -> Array:
    index = np.arange(live.shape[-1])
    last_gap = np.maximum.accumulate(np.where(live, -1, index), axis=-1)
    return index - last_gap


def fill_gaps(series: Array) -> Array:
    """Replace NaN by linear interpolation between the known values, and hold the end values.

    Parameters
    ----------
    series : array, shape (..., time)
        A row with no known value stays as it is.

    Examples
    --------
    >>> fill_gaps(np.array([np.nan, 1.0, np.nan, 3.0]))
    array([1., 1., 2., 3.])
    """
    filled = np.array(series, dtype=float)
    index = np.arange(filled.shape[-1])
    for row in filled.reshape(-1, len(index)):
        known = np.isfinite(row)
        if known.any():
            row[~known] = np.interp(index[~known], index[known], row[known])
    return filled


def between_points(values: Array, samples: int) -> Array:
    """Linear interpolation of values that stand at the middles of equal parts of a series.

    The shape goes from ``(..., point)`` to ``(..., samples)``. The end values are held.
    """
    points = values.shape[-1]
    places = np.clip((np.arange(samples) + 0.5) * points / samples - 0.5, 0, points - 1)
    result = np.empty((*values.shape[:-1], samples), values.dtype)
    rows = values.reshape(-1, points)
    target = result.reshape(-1, samples)
    # Small matrix products are many times as quick as picking each sample's two points.
    for first in range(0, samples, _SAMPLES_AT_ONCE):
        block = places[first : first + _SAMPLES_AT_ONCE]
        near = np.arange(int(block[0]), int(np.ceil(block[-1])) + 1)
        weights = np.maximum(1 - np.abs(block - near[:, None]), 0).astype(values.dtype)
        np.matmul(rows[:, near], weights, out=target[:, first : first + len(block)])
    return result


def resample(series: Array, times: Array, onto: Array, resolution: float | None = None) -> Array:
    """Band-limited interpolation along the last axis, by a windowed sinc.

    Parameters
    ----------
    series : array, shape (..., time)
        Taken as zero outside `times`.
    times : array, shape (time,)
        Evenly spaced seconds.
    onto : array, shape (new time,)
        Any seconds.
    resolution : float, optional
        The output's sample interval (s). If it is the coarser, the series is filtered against
        aliasing.

    Returns
    -------
    array, shape (..., new time)
    """
    interval = float(times[1] - times[0]) if len(times) > 1 else (resolution or 1.0)
    width = max(interval, resolution or interval)

    # For each output, the input samples that its sinc reaches.
    reach = int(np.ceil(SINC_REACH * width / interval))
    places = (onto - times[0]) / interval
    nearest = np.rint(places).astype(int)
    steps = np.arange(-reach, reach + 1)
    sources = nearest[:, None] + steps

    # Evenly spaced outputs lie at few different fractions of a sample, and those share weights.
    fractions, kinds = np.unique(np.round(places - nearest, _FRACTION_DIGITS), return_inverse=True)
    distances = (fractions[:, None] - steps) * interval / width
    kaiser = special.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (distances / SINC_REACH) ** 2, 0)))
    sincs = np.sinc(distances) * (kaiser / special.i0(_KAISER_BETA)) * interval / width
    sincs[np.abs(distances) >= SINC_REACH] = 0
    inside = (sources >= 0) & (sources < len(times))
    weights = sincs.astype(series.dtype)[kinds] * inside
    row_starts = len(steps) * np.arange(len(onto) + 1)
    kernel = sparse.csr_array(
        (weights.ravel(), sources.clip(0, len(times) - 1).ravel(), row_starts),
        shape=(len(onto), len(times)),
    )
    columns = kernel @ series.reshape(-1, len(times)).T
    return columns.T.reshape(*series.shape[:-1], len(onto))
