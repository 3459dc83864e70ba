"""Random streams that depend on the seed and the location alone."""

import numpy as np

from invframe._support.arrays import Array, Shape

__all__ = ["normal_by_location", "stream"]


def stream(seed: int, *keys: int) -> np.random.Generator:
    """A generator that is independent of those for any other seed or keys.

    In an optimizer, ``stream(self.seed, problem.locations[row])`` gives a location the same draws
    in whatever batch it is solved.

    Parameters
    ----------
    seed : int
    *keys : int
        What the stream is for: a location's key, and numbers that tell its uses apart.

    Examples
    --------
    >>> stream(0, 7).random() == stream(0, 7).random()
    True
    >>> stream(0, 7).random() == stream(0, 8).random()
    False
    """
    # The count tells (7,) from (7, 0), which NumPy would take for the same.
    entropy = (seed, len(keys), *keys)
    return np.random.default_rng([int(number) % 2**64 for number in entropy])


def normal_by_location(seed: int, purpose: int, locations: Array, shape: Shape) -> Array:
    """Standard normal draws, each from its location's stream.

    Parameters
    ----------
    seed : int
    purpose : int
        A number that tells these draws from others at the same locations.
    locations : array of int, shape (location,)
        The keys, as in ``problem.locations``.
    shape : tuple of int
        The shape of the draws at one location.

    Returns
    -------
    array, shape (location, *shape)
    """
    return np.stack([stream(seed, purpose, key).standard_normal(shape) for key in locations])
