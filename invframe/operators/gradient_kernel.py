"""The compiled loops of `SectionGradient`, for one axis of its grid.

A pair is a location and the one `stride` places on. Each of the two is read half the shift away,
between two samples, so that both lose the same high frequencies.
"""

import numpy as np

from invframe._support.arrays import Array
from invframe._support.compiling import compiled

# Unsigned indices need no check for wrapping.
_index = np.uint64


@compiled
def differences_along(
    models: Array, stride: int, whole: Array, fractions: Array, weights: Array, result: Array
) -> None:
    """Fill `result`. Half the shift is `whole` + `fractions`, and reaches beyond no trace."""
    count, rows, samples = models.shape
    for here in range(count - stride):
        for row in range(rows):
            trace = models[here, row]
            neighbour = models[here + stride, row]
            for t in range(samples):
                late = t + whole[here, t]
                early = t - whole[here, t]
                near = neighbour[_index(late)] - trace[_index(early)]
                far = (
                    neighbour[_index(min(late + 1, samples - 1))] - trace[_index(max(early - 1, 0))]
                )
                result[here, row, t] = weights[here, t] * (near + fractions[here, t] * (far - near))
    result[count - stride :] = 0


@compiled
def add_adjoint_along(
    data: Array, stride: int, whole: Array, fractions: Array, weights: Array, result: Array
) -> None:
    """Add the transpose of `differences_along` to `result`."""
    count, rows, samples = result.shape
    for here in range(count - stride):
        for row in range(rows):
            trace = result[here, row]
            neighbour = result[here + stride, row]
            for t in range(samples):
                late = t + whole[here, t]
                early = t - whole[here, t]
                total = weights[here, t] * data[here, row, t]
                far = fractions[here, t] * total
                neighbour[_index(late)] += total - far
                trace[_index(early)] -= total - far
                neighbour[_index(min(late + 1, samples - 1))] += far
                trace[_index(max(early - 1, 0))] -= far
