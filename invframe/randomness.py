"""Random streams that depend on the seed and the location alone."""

import numpy as np

from invframe.arrays import Array, Shape


def stream(seed: int, *keys: int) -> np.random.Generator:
    """An independent generator for one seed and one tuple of keys."""
    return np.random.default_rng([int(key) % 2**64 for key in (seed, len(keys), *keys)])


def normal_by_location(seed: int, purpose: int, locations: Array, shape: Shape) -> Array:
    """Standard normal draws, shape ``(location, *shape)``, each from its location's stream."""
    return np.stack([stream(seed, purpose, key).standard_normal(shape) for key in locations])
