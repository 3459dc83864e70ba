"""Cholesky factors, from which the built-in covariances are made."""

from abc import abstractmethod

import numpy as np
from scipy import linalg

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require
from invframe.covariance.base import Covariance

# A matrix may differ from its transpose by this fraction, as rounding in float32 makes it.
_LARGEST_ASYMMETRY = 1e-6
# Entries below this fraction of the largest are subnormal in float32 products, which are slow.
_NEGLIGIBLE_IN_SINGLE = 1e-15


class Factors:
    """L and L⁻¹ of a matrix or a stack of them, in both precisions. L is lower or `upper`."""

    def __init__(self, matrix: Array, upper: bool = False) -> None:
        matrix = np.asarray(matrix, dtype=float)
        if upper:
            # The upper factor is the lower one of the matrix with its order reversed.
            reversed_matrix = np.flip(matrix, _last_axes(matrix))
            pair = np.flip(_lower_factors(reversed_matrix), (-2, -1))
        else:
            pair = _lower_factors(matrix)
        self._double = np.ascontiguousarray(pair)
        sizes = np.abs(self._double)
        negligible = sizes < _NEGLIGIBLE_IN_SINGLE * sizes.max(axis=(-2, -1), keepdims=True)
        self._single = np.where(negligible, 0, self._double).astype(np.float32)

    def get(self, like: Array, inverse: bool) -> Array:
        """L, or its `inverse`, in the precision of `like`."""
        pair = self._single if like.dtype == np.float32 else self._double
        return pair[1] if inverse else pair[0]


def _last_axes(matrix: Array) -> tuple[int, ...]:
    """The last two axes, or as many as there are, so that a misshapen matrix reaches its check."""
    return tuple(range(matrix.ndim))[-2:]


def _lower_factors(matrix: Array) -> Array:
    """The Cholesky factor and its inverse, stacked along a new first axis."""
    square = matrix.ndim >= 2 and matrix.shape[-1] == matrix.shape[-2]
    require(
        square and np.isfinite(matrix).all(),
        f"A covariance must be a finite square matrix; this one has shape {matrix.shape}.",
    )
    asymmetry = np.abs(matrix - np.swapaxes(matrix, -1, -2)).max()
    if asymmetry > _LARGEST_ASYMMETRY * np.abs(matrix).max():
        raise InputError("A covariance must be symmetric.")
    try:
        factor = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            "A covariance must be positive definite. Add a little to its diagonal."
        ) from None
    if factor.ndim > 2:
        inverse = np.linalg.inv(factor)
    else:
        inverse, _ = linalg.lapack.dtrtri(factor, lower=True)
    return np.array([factor, inverse])


class FactoredCovariance(Covariance):
    """A covariance whose four products differ only in which factor they take."""

    @abstractmethod
    def _multiply(self, values: Array, inverse: bool, adjoint: bool) -> Array: ...

    def colour(self, white: Array) -> Array:
        return self._multiply(white, inverse=False, adjoint=False)

    def colour_adjoint(self, values: Array) -> Array:
        return self._multiply(values, inverse=False, adjoint=True)

    def whiten(self, values: Array) -> Array:
        return self._multiply(values, inverse=True, adjoint=False)

    def whiten_adjoint(self, white: Array) -> Array:
        return self._multiply(white, inverse=True, adjoint=True)
