"""A covariance that is given as a matrix."""

from math import prod

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, Shape
from invframe._support.errors import require
from invframe.covariance.factors import FactoredCovariance, Factors


class DenseCovariance(FactoredCovariance):
    """Any covariance, as a matrix.

    Parameters
    ----------
    matrix : array, shape (size, size)
        Symmetric and positive definite, over the flattened array.
    shape : tuple of int, optional
        The shape of the arrays described. By default ``(size,)``.

    Examples
    --------
    >>> DenseCovariance(np.diag([4.0, 9.0])).whiten(np.array([2.0, 6.0]))
    array([1., 2.])
    """

    def __init__(self, matrix: ArrayLike, shape: Shape | None = None) -> None:
        values = np.asarray(matrix)
        self._factors = Factors(values, upper=True)
        self.shape = shape or (len(values),)
        require(
            prod(self.shape) == len(values),
            f"A covariance of {len(values)} rows does not fit arrays of shape {self.shape}.",
        )

    def _multiply(self, values: Array, inverse: bool, adjoint: bool) -> Array:
        factor = self._factors.get(values, inverse)
        product = values.reshape(-1, len(factor)) @ (factor if adjoint else factor.T)
        return product.reshape(values.shape)
