"""The search over all smooth time shifts and phases for one well's tie, and the tie's p-value.

The tie is cut into blocks of time. Each block may have any lag, which takes a random walk from
block to block. The forward-backward recursion sums the likelihood over all such walks, so it
cannot be caught in a wrong cycle, and freedom that explains nothing gains nothing.

The same sum is taken for surrogate traces: random traces with the spectrum of the real ones. They
cannot match the well, so they give the null distribution for the p-value.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, special

from invframe._support.arrays import Array, ratio
from invframe._support.randomness import stream
from invframe.calibration.site import Site
from invframe.calibration.ties.pooling import pooled
from invframe.calibration.ties.shifted import shifted_synthetics
from invframe.calibration.ties.stretch import Freedom
from invframe.signals.lags.walks import forward_backward
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import cosine_transform, inverse_cosine_transform, power_spectrum
from invframe.signals.wavelet import Wavelet

# The surrogate traces' total length (s). A short tie is the closer call, and gets more of them.
_SURROGATE_SECONDS = 150
_FEWEST_SURROGATES = 64
_MOST_SURROGATES = 600
# This many surrogates, not levelled, give the correlation that chance reaches.
_PLAIN_SURROGATES = 24
# The surrogates' spectrum is smoothed over this many Hz.
_SURROGATE_WIDTH = 3.0
# The angles are pooled into at most this many stacks.
_MOST_STACKS = 3
# Seconds: the length of a block, and the step between the lags that are tried.
_BLOCK = 0.05
_LAG_STEP = 0.001
# Independent samples of a tie come about this many seconds apart.
INDEPENDENT_SECONDS = 0.016
# The likelihood is that of a tie with this correlation, which is where the decision is close.
_ASSUMED_CORRELATION = 0.65
# Automatic gain control (AGC) of the seismic and the synthetics: its window length (s).
_ENVELOPE_SECONDS = 0.15
# The AGC adds this fraction of the mean energy to the local one, so quiet stretches stay quiet.
_QUIET_FRACTION = 0.2
# Spectral whitening: the smoothing width (Hz), and the floor as a fraction of the peak power.
_WHITENING_WIDTH = 6.0
_WHITENING_FLOOR = 0.1
# This fraction of the stack is subtracted from every angle, so that AVO counts too.
_STACK_FRACTION = 0.5
# The null distribution is taken to be at least this skewed, since it is the best of many trials.
_LEAST_SKEWNESS = 0.2


@dataclass(frozen=True, eq=False)
class Search:
    """What the search found at one well.

    Attributes
    ----------
    site : Site
        The well at its uncorrected times.
    phases : array, shape (phase,)
        The rotations (degrees) of the wavelets that were tried.
    evidence : array, shape (1 + surrogate, phase)
        The log-likelihood ratio against no tie. The real seismic comes first.
    times : array, shape (block,)
        Seconds.
    lags : array, shape (phase, block)
        The expected shift (s) of the well at those times.
    chance : float
        The mean correlation that the search reaches with the surrogate traces.
    """

    site: Site
    freedom: Freedom
    phases: Array
    evidence: Array
    times: Array
    lags: Array
    chance: float

    def probability(self, allowed: Array | None = None) -> float:
        """The tie's p-value against surrogate traces, over all phases or the `allowed` ones."""
        evidence = self.evidence if allowed is None else self.evidence[:, allowed]
        real, *surrogates = special.logsumexp(evidence, axis=1)
        # A Pearson type III (shifted gamma) distribution extrapolates beyond the best surrogate.
        std = np.std(surrogates) + 1e-9
        skewness = max(np.mean(((surrogates - np.mean(surrogates)) / std) ** 3), _LEAST_SKEWNESS)
        shape = 4 / skewness**2
        excess = (real - np.mean(surrogates)) / std
        return float(special.gammaincc(shape, max(shape + excess * np.sqrt(shape), 0)))


def search(
    site: Site,
    wavelets: Sequence[Wavelet],
    phases: Array,
    *,
    freedom: Freedom,
    sampling: Sampling,
    high_cut: float,
) -> Search:
    """Search at one well, with `wavelets` that are rotated by each of `phases` (degrees)."""
    lags = freedom.lags(_LAG_STEP)
    compared = site.with_fixed_shift().comparable(sampling)
    first, last = np.flatnonzero(compared.any(axis=0))[[0, -1]]
    span = slice(first, last + 1)
    synthetics = shifted_synthetics(site, wavelets, lags, sampling=sampling, high_cut=high_cut)
    synthetics, live = pooled(synthetics[..., span], compared[:, span], _MOST_STACKS)
    data, _ = pooled(site.data[:, span], compared[:, span], _MOST_STACKS)

    interval = sampling.interval
    data = _normalised(data, live)
    surrogates = _normalised(_surrogates(data, live, interval), live)
    plain_traces = np.concatenate([data[None], surrogates], dtype=np.float32)
    plain_synthetics = _normalised(synthetics, live)
    gain = _whitening(data, live, interval)
    traces = _levelled(plain_traces, gain, live, interval)
    synthetics = _levelled(plain_synthetics, gain, live, interval)

    blocks = np.array_split(np.arange(live.shape[1]), _block_count(live, sampling))
    seconds = live.any(axis=0).sum() * sampling.interval
    weight = seconds / INDEPENDENT_SECONDS * _ASSUMED_CORRELATION / (1 - _ASSUMED_CORRELATION**2)
    rotations = np.exp(1j * np.radians(phases)).astype(np.complex64)
    steps = freedom.steps(lags, seconds=len(blocks[0]) * sampling.interval)
    prior = (freedom.log_prior(lags) / len(blocks)).astype(np.float32)

    def walked(traces: Array, synthetics: Array) -> tuple[Array, Array, Array]:
        products = _block_products(traces, synthetics, blocks)
        correlations = (products[:, :, None] * rotations[:, None]).real
        evidence, posterior = forward_backward(float(weight) * correlations + prior, steps)
        return evidence, posterior, correlations

    evidence, posterior, _ = walked(traces, synthetics)
    # The correlation that chance reaches is measured on surrogates that are not levelled.
    of_chance, chance_posterior, correlations = walked(
        plain_traces[-_PLAIN_SURROGATES:], plain_synthetics
    )
    reached = (chance_posterior * correlations).sum(axis=(0, 3))
    chance = np.take_along_axis(reached, of_chance.argmax(axis=1)[:, None], axis=1).mean()
    return Search(
        site=site,
        freedom=freedom,
        phases=phases,
        evidence=evidence,
        times=np.array([sampling.times[span][block].mean() for block in blocks]),
        lags=(posterior[:, 0] @ lags).T,
        chance=float(chance),
    )


def _block_count(live: Array, sampling: Sampling) -> int:
    return max(round(live.shape[1] * sampling.interval / _BLOCK), 1)


def _power(values: Array) -> Array:
    """The square. For an analytic signal, it is the mean of its real part's over all phases."""
    return np.abs(values) ** 2 / (2 if np.iscomplexobj(values) else 1)


def _normalised(values: Array, live: Array) -> Array:
    """Gathers scaled so that the sum of the products of two gathers is their mean correlation."""
    weights = live.sum(axis=1, keepdims=True) / live.sum()
    factors = np.sqrt(ratio(weights, _power(values).sum(axis=-1, keepdims=True)))
    return values * factors.astype(values.real.dtype)


def _envelope(values: Array, live: Array, interval: float) -> Array:
    """The local amplitude of normalised gathers over the mean one, shape ``(..., 1, time)``."""
    length = max(round(_ENVELOPE_SECONDS / interval), 1)

    def smoothed(series: Array) -> Array:
        return ndimage.uniform_filter1d(ndimage.uniform_filter1d(series, length), length)

    energy = smoothed(_power(values).sum(axis=-2, keepdims=True))
    cover = np.maximum(smoothed(live.sum(axis=0, dtype=energy.dtype)), 1 / length)
    return np.sqrt(np.maximum(energy, 0) / cover * int(live.sum()) + _QUIET_FRACTION)


def _levelled(values: Array, gain: Array, live: Array, interval: float) -> Array:
    """Whiten and gain gathers, so that all frequencies, angles and times weigh more alike.

    Any two loud events match, and so do any two narrow bands. This leaves chance less to go on.
    """
    values = _normalised(inverse_cosine_transform(cosine_transform(values) * gain) * live, live)
    if len(live) > 1:
        stack = values.mean(axis=-2, keepdims=True)
        values = _normalised((values - _STACK_FRACTION * stack) * live, live)
    return _normalised(values / _envelope(values, live, interval), live)


def _whitening(data: Array, live: Array, interval: float) -> Array:
    """The whitening gain at each frequency, which makes the data's band flat."""
    power = power_spectrum(data[None], live[None], interval, _WHITENING_WIDTH).mean(axis=0)
    return ((ratio(power, power.max()) + _WHITENING_FLOOR) ** -0.5).astype(np.float32)


def _surrogates(data: Array, live: Array, interval: float) -> Array:
    """Surrogate gathers: random, with the data's smoothed spectrum and inter-angle correlation."""
    samples = data.shape[-1]
    seconds = samples * interval
    spectrum = fft.rfft(data / _envelope(data, live, interval))
    power = (np.abs(spectrum) ** 2).mean(axis=0)
    smooth = ndimage.gaussian_filter1d(power, _SURROGATE_WIDTH * seconds, mode="mirror")
    count = int(np.clip(_SURROGATE_SECONDS / seconds, _FEWEST_SURROGATES, _MOST_SURROGATES))
    real, imaginary = stream(0).standard_normal((2, count, 1, len(power)))
    drawn = spectrum * np.sqrt(ratio(smooth, power)) * (real + 1j * imaginary)
    return fft.irfft(drawn, samples) * live


def _block_products(traces: Array, synthetics: Array, blocks: Sequence[Array]) -> Array:
    """Each trace times the synthetic at each lag, shape ``(block, trace, lag)``."""
    products = []
    for block in blocks:
        left = traces[..., block].reshape(len(traces), -1)
        right = synthetics[..., block].reshape(len(synthetics), -1)
        products.append(left @ right.T)
    return np.array(products, np.complex64)
