"""The forward difference along time."""

import numpy as np

from invframe._support.arrays import Array, Shape
from invframe.operators.batched import BatchedOperator
from invframe.operators.shapes import checked_batch


class Derivative(BatchedOperator):
    """y[t] = x[t + 1] − x[t], and 0 at the last sample. It sits half a sample late.

    It equals PyLops' forward ``FirstDerivative`` along the last axis, for whole batches.

    Parameters
    ----------
    shape : int or tuple of int
        The shape of one model, such as ``(3, samples)``.

    Examples
    --------
    >>> Derivative(4) @ np.array([1.0, 1.0, 3.0, 2.0])
    array([ 0.,  2., -1.,  0.])
    """

    keeps_rows = True

    def __init__(self, shape: int | Shape) -> None:
        dims = tuple(int(size) for size in np.atleast_1d(shape))
        super().__init__(dims=dims, dimsd=dims)

    def apply(self, models: Array) -> Array:
        models = checked_batch(models, self.dims[-1:], self)
        result = np.empty(models.shape, models.dtype)
        # One pass over all series as one is twice as quick, and errs only at each last sample.
        joined = models.reshape(-1)
        np.subtract(joined[1:], joined[:-1], out=result.reshape(-1)[:-1])
        result[..., -1] = 0
        return result

    def apply_adjoint(self, data: Array) -> Array:
        data = checked_batch(data, self.dims[-1:], self)
        result = np.empty(data.shape, data.dtype)
        if self.dims[-1] == 1:
            return np.zeros_like(result)
        joined = data.reshape(-1)
        np.subtract(joined[:-1], joined[1:], out=result.reshape(-1)[1:])
        result[..., 0] = -data[..., 0]
        result[..., -1] = data[..., -2]
        return result
