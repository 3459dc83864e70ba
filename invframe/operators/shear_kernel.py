"""A PP reflectivity with each location's Vs/Vp, in one pass over the models.

`weights` has shape ``(angle, property + 1, time)``. Its last row is that of the shear term, which
is (Vs/Vp)² times the sum of the contrasts, each multiplied by its `shear`.
"""

import numpy as np

from invframe._support.arrays import Array
from invframe._support.compiling import compiled


@compiled
def reflect(weights: Array, shear: Array, vs_vp: Array, models: Array, data: Array) -> None:
    """Fill `data` (location, angle, time) with the reflectivity of `models`."""
    locations, properties, samples = models.shape
    term = np.empty(samples, data.dtype)
    for location in range(locations):
        term[:] = 0
        for row in range(properties):
            for t in range(samples):
                term[t] += shear[row] * models[location, row, t]
        for angle in range(len(weights)):
            for t in range(samples):
                ratio = vs_vp[location, t]
                data[location, angle, t] = weights[angle, properties, t] * ratio * ratio * term[t]
            for row in range(properties):
                for t in range(samples):
                    data[location, angle, t] += weights[angle, row, t] * models[location, row, t]


@compiled
def reflect_adjoint(weights: Array, shear: Array, vs_vp: Array, data: Array, models: Array) -> None:
    """Fill `models` with the adjoint of `reflect`."""
    locations, properties, samples = models.shape
    term = np.empty(samples, data.dtype)
    for location in range(locations):
        term[:] = 0
        for angle in range(len(weights)):
            for t in range(samples):
                term[t] += weights[angle, properties, t] * data[location, angle, t]
        for row in range(properties):
            for t in range(samples):
                ratio = vs_vp[location, t]
                models[location, row, t] = shear[row] * ratio * ratio * term[t]
            for angle in range(len(weights)):
                for t in range(samples):
                    models[location, row, t] += weights[angle, row, t] * data[location, angle, t]
