"""Sparse reflectivity, for tests of deconvolution."""

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array
from invframe._support.randomness import stream
from invframe.synthetic import streams

# Samples without a spike: at each end, and at least between two spikes.
_EMPTY_END = 10
_LEAST_GAP = 4
# The range of a spike's size at normal incidence, and the standard deviation of its gradient.
_INTERCEPTS = (0.03, 0.2)
_GRADIENT_STD = 0.15


def spike_series(
    angles: ArrayLike = (0, 15, 30), samples: int = 200, count: int = 14, seed: int = 0
) -> Array:
    """Spikes of ±0.03 to ±0.2 at least 5 samples apart, shape ``(angle, time)``.

    Each spike gains sin²θ times its AVO gradient, which is drawn from N(0, 0.15²). The first and
    last 10 samples hold none.

    Parameters
    ----------
    angles : array, shape (angle,)
        Degrees.
    samples, count : int
        The length of the series, and its spikes.
    seed : int
    """
    generator = stream(seed, streams.SPIKES)
    # The places are drawn without the gaps, which are then put in between them.
    room = samples - 2 * _EMPTY_END - _LEAST_GAP * (count - 1)
    packed = np.sort(generator.choice(room, count, replace=False))
    places = _EMPTY_END + packed + _LEAST_GAP * np.arange(count)

    sizes = generator.uniform(*_INTERCEPTS, count)
    signs = generator.choice([-1, 1], count)
    gradients = generator.normal(0, _GRADIENT_STD, count)
    squared_sines = np.sin(np.radians(np.asarray(angles, dtype=float)))[:, None] ** 2
    series = np.zeros((len(squared_sines), samples))
    series[:, places] = sizes * signs + squared_sines * gradients
    return series
