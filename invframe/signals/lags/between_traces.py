"""The lag between two traces in each block of time, even where it is more than half a period."""

import numpy as np

from invframe._support.arrays import Array, ratio
from invframe.signals.lags.walks import forward_backward

#: The weight of a lag that its block does not measure.
LEAST_WEIGHT = 1e-2
# A block with less mean energy than this is partly dead, and its correlation counts for less.
_LEAST_ENERGY = 0.4
# The log-likelihood of a lag in a block, for a correlation of 1.
_SHARPNESS = 5.0
# A lag changes from block to block by about this many seconds, and is itself of about this fraction
# of the largest. At a fault that dips it jumps, with this probability.
_LAG_CHANGE = 0.003
_USUAL_FRACTION = 0.6
_JUMP = 0.002
# Correlations are capped at this.
_CORRELATION_CAP = 0.97


def block_lags(
    first: Array, second: Array, starts: Array, reach: int, interval: float
) -> tuple[Array, Array, Array]:
    """How much later (s) the `second` traces are, with weights and correlations, ``(pair, block)``.

    `first` and `second` have shape ``(pair, time)`` and an RMS of about 1. The blocks begin at
    `starts`, and the lags reach up to `reach` samples.
    """
    samples = first.shape[1]
    padded = np.pad(second, ((0, 0), (reach, reach)))
    later = np.lib.stride_tricks.sliding_window_view(padded, samples, axis=1)
    by_block = []
    for start, stop in zip(starts, [*starts[1:], samples], strict=True):
        of_first = first[:, start:stop]
        of_second = later[:, :, start:stop]
        least = _LEAST_ENERGY * (stop - start)
        first_energy = np.maximum(np.einsum("pt,pt->p", of_first, of_first), least)
        second_energy = np.maximum(np.einsum("plt,plt->pl", of_second, of_second), least)
        products = np.einsum("pt,plt->pl", of_first, of_second)
        by_block.append(products / np.sqrt(first_energy[:, None] * second_energy))
    correlations = np.array(by_block)

    lags = interval * np.arange(-reach, reach + 1)
    steps = np.exp(-0.5 * ((lags - lags[:, None]) / _LAG_CHANGE) ** 2) + _JUMP
    prior = -0.5 * (lags / (_USUAL_FRACTION * lags[-1])) ** 2
    scores = _SHARPNESS * correlations + prior.astype(np.float32)
    _, probabilities = forward_backward(scores, steps / steps.sum(axis=1).max())
    best = probabilities.argmax(axis=-1).clip(1, len(lags) - 2)
    around = best[..., None] + np.arange(-1, 2)
    before, peak, after = np.moveaxis(np.take_along_axis(correlations, around, axis=-1), -1, 0)
    # Parabolic interpolation of the peak gives the sub-sample lag.
    bend = np.maximum(2 * peak - before - after, 0)
    fraction = ratio(after - before, 2 * bend).clip(-1, 1)
    peak = (peak + fraction * (after - before) / 4).clip(0, _CORRELATION_CAP)
    certainty = np.take_along_axis(probabilities, around, axis=-1).sum(axis=-1)
    weights = certainty**4 * peak**4 / (1 - peak**2)
    # Where a block says nothing, those above and below it do.
    total = weights * (lags[best] + interval * fraction) + LEAST_WEIGHT * (probabilities @ lags)
    return (total / (weights + LEAST_WEIGHT)).T, (weights + LEAST_WEIGHT).T, peak.T
