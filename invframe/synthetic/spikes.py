"""Sparse reflectivity, for tests of deconvolution."""

import numpy as np
from numpy.typing import ArrayLike

from invframe.arrays import Array
from invframe.randomness import stream


def spike_series(
    angles: ArrayLike = (0, 15, 30), samples: int = 200, count: int = 14, seed: int = 0
) -> Array:
    """Spikes of ±0.03 to ±0.2 at least 5 samples apart, shape ``(angle, time)``.

    Each gains sin²θ times its own gradient, which is drawn from N(0, 0.15²). The first and last 10
    samples hold none.

    Parameters
    ----------
    angles : array, shape (angle,)
        Degrees.
    samples, count : int
        The length of the series, and its spikes.
    seed : int
    """
    generator = stream(seed, 4)
    room = samples - 20 - 4 * (count - 1)
    places = 10 + np.sort(generator.choice(room, count, replace=False)) + 4 * np.arange(count)
    intercepts = generator.uniform(0.03, 0.2, count) * generator.choice([-1, 1], count)
    sines = np.sin(np.radians(np.asarray(angles, dtype=float)))[:, None] ** 2
    series = np.zeros((len(sines), samples))
    series[:, places] = intercepts + sines * generator.normal(0, 0.15, count)
    return series
