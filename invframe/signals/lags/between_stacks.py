"""How much later each stack is than the one before it, whatever their polarity."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft, ndimage

from invframe._support.arrays import Array, ratio

#: Lags are measured in blocks of about this many seconds.
BLOCK_SECONDS = 0.05
# No stack is looked for further (s) from its neighbour, nor found below this correlation.
_LARGEST_LAG = 0.024
_LEAST_CORRELATION = 0.2
# The correlation is interpolated this many times as finely.
_OVERSAMPLING = 16
# A block's weight stops growing at about this multiple of the trace's mean energy.
_LOUD = 0.5
# A weight makes up for a square of cos ωτ down to this.
_LEAST_SQUARE = 0.5
# The dominant frequency is averaged over a Gaussian of this many blocks, and kept in this range of
# radians a sample.
_FREQUENCY_BLOCKS = 4.0
_RADIANS = (0.02, 2.0)
# A dead trace is divided by this in place of its peak.
_TINY_AMPLITUDE = 1e-30


def bulk_lags(stacks: Array, interval: float) -> Array:
    """The lag (samples) of each stack behind the one before, for ``(location, stack, time)``."""
    samples = stacks.shape[-1]
    reach = min(_LARGEST_LAG / interval, samples / 4)
    size = fft.next_fast_len(samples + int(reach) + 1, real=True)
    unit = ratio(stacks, np.linalg.norm(stacks.astype(float), axis=-1, keepdims=True))
    spectra = fft.rfft(unit, size)
    both_live = (unit[:, 1:].any(axis=-1) & unit[:, :-1].any(axis=-1)).sum(axis=0)
    cross = (spectra[:, 1:] * spectra[:, :-1].conj()).sum(axis=0)
    fine = _OVERSAMPLING * fft.irfft(cross, _OVERSAMPLING * size)
    steps = np.arange(-int(_OVERSAMPLING * reach), int(_OVERSAMPLING * reach) + 1)
    correlations = np.abs(ratio(fine[:, steps], both_live[:, None]))
    lags = steps[correlations.argmax(axis=1)] / _OVERSAMPLING
    return np.where(correlations.max(axis=1) > _LEAST_CORRELATION, lags, 0)


def local_lags(
    stacks: Array, bulk: Sequence[float], starts: Array, pool: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """The lags (samples) beyond the `bulk` ones in each block, and their weights.

    `stacks` has shape ``(row, column, stack, time)``, and the blocks begin at `starts`. Both
    results have shape ``(row, column, stack − 1, block)``. `pool` adds up the sums of neighbours.

    For y(t) = g · x(t − τ) at a frequency ω, Σ x y is g · cos ωτ, and the antisymmetric part of the
    products one sample apart is g · sin ωτ · sin ω. Each block's sums are weighted by that block's
    correlation, which has the sign of g. So an event of reversed polarity has the right lag too.
    """
    lags = []
    weights = []
    for pair, lag in enumerate(bulk):
        whole = round(lag)
        sums = _block_sums(stacks[:, :, pair], _earlier(stacks[:, :, pair + 1], whole), starts)
        in_phase, symmetric, antisymmetric = np.moveaxis(pool(sums), 2, 0)
        apart, together = ndimage.gaussian_filter1d([symmetric, in_phase], _FREQUENCY_BLOCKS)
        radians = np.arccos(ratio(apart, together).clip(-1, 1)).clip(*_RADIANS)
        quadrature = antisymmetric / np.sin(radians)
        lags.append(np.arctan2(quadrature, in_phase) / radians + whole - lag)
        # The sums fall as cos ωτ, and a weight that did so too would favour small lags.
        squares = in_phase**2 + quadrature**2
        weights.append(squares / np.maximum(ratio(in_phase**2, squares), _LEAST_SQUARE))
    return np.stack(lags, axis=2), np.stack(weights, axis=2)


def _earlier(traces: Array, samples: int) -> Array:
    if not samples:
        return traces
    moved = np.roll(traces, -samples, axis=-1)
    wrapped = slice(-samples, None) if samples > 0 else slice(-samples)
    moved[..., wrapped] = 0
    return moved


def _block_sums(near: Array, far: Array, starts: Array) -> Array:
    """The three weighted sums, shape ``(row, column, 3, block)``."""

    def summed(first: Array, second: Array) -> Array:
        return np.add.reduceat(first * second, starts, axis=-1).astype(float)

    # Amplitudes of any size must not overflow single precision when they are squared.
    near = near / np.maximum(np.abs(near).max(axis=-1, keepdims=True), _TINY_AMPLITUDE)
    far = far / np.maximum(np.abs(far).max(axis=-1, keepdims=True), _TINY_AMPLITUDE)
    # Each sample is paired with the next, and the products in phase are centred on those pairs.
    near_now, near_next = near[..., :-1], near[..., 1:]
    far_now, far_next = far[..., :-1], far[..., 1:]
    in_phase = (summed(near_now, far_now) + summed(near_next, far_next)) / 2
    later = summed(near_now, far_next)
    earlier = summed(near_next, far_now)
    energies = np.sqrt(summed(near_now, near_now) * summed(far_now, far_now))
    correlations = ratio(in_phase, energies).clip(-1, 1)
    weights = ratio(correlations, energies + _LOUD * energies.mean(axis=-1, keepdims=True))
    sums = np.stack([in_phase, (later + earlier) / 2, (later - earlier) / 2], axis=2)
    return weights[:, :, None] * sums
