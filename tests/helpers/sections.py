"""Small sections, and the matrices of their operators."""

import numpy as np


def plane_wave(grid, samples, dips, period=14):
    """Layers that lie `dips` samples later in each next trace, shape (*grid, 1, time)."""
    places = np.meshgrid(*(np.arange(size) for size in grid), indexing="ij")
    delay = sum(dip * place for dip, place in zip(dips, places, strict=True))
    age = 2 * np.pi * (np.arange(samples) - delay[..., None]) / period
    return (np.sin(age) + 0.6 * np.sin(0.63 * age + 1) + 0.5 * np.cos(1.37 * age))[..., None, :]


def matrix_of(operator, locations):
    """That of an operator on a whole section."""
    size = locations * np.prod(operator.dims)
    units = np.eye(size).reshape(size, locations, *operator.dims)
    return operator.apply(units).reshape(size, -1).T
