"""PyLops operators that also work on batches with time as the last axis."""

from __future__ import annotations

from abc import abstractmethod
from copy import copy
from typing import Any

import numpy as np
from pylops import LinearOperator

from invframe.arrays import Array, Shape, as_float
from invframe.errors import require


class BatchedOperator(LinearOperator):
    """A PyLops operator for one location that applies itself to many at once.

    A subclass supplies `apply` and `apply_adjoint`, and gets PyLops' ``matvec`` and a ``matmat``
    without a loop.

    Parameters
    ----------
    dims, dimsd : tuple of int
        The shapes of one model and of its data.
    """

    #: How many locations the operator describes, if it differs between them.
    locations: int | None = None

    def __init__(self, dims: Shape, dimsd: Shape) -> None:
        require(min(*dims, *dimsd) > 0, f"An operator cannot map shape {dims} to {dimsd}.")
        super().__init__(dtype=np.dtype(float), dims=dims, dimsd=dimsd, name=type(self).__name__)

    @abstractmethod
    def apply(self, models: Array) -> Array:
        """Map ``(..., *dims)`` to ``(..., *dimsd)``."""

    @abstractmethod
    def apply_adjoint(self, data: Array) -> Array:
        """Map ``(..., *dimsd)`` to ``(..., *dims)``."""

    def take(self, index: Array | slice) -> BatchedOperator:
        """The operator at some of its locations."""
        return self

    def typical(self) -> BatchedOperator:
        """One operator that stands for all locations, to precondition the others."""
        return self

    def _matvec(self, x: Array) -> Array:
        return self._matmat(x.reshape(-1, 1)).ravel()

    def _rmatvec(self, x: Array) -> Array:
        return self._rmatmat(x.reshape(-1, 1)).ravel()

    def _matmat(self, X: Array, pool: Any = None) -> Array:
        return self.apply(self._batch(X, self.dims)).reshape(X.shape[1], -1).T

    def _rmatmat(self, X: Array, pool: Any = None) -> Array:
        return self.apply_adjoint(self._batch(X, self.dimsd)).reshape(X.shape[1], -1).T

    def _batch(self, columns: Array, shape: Shape) -> Array:
        require(
            self.locations is None,
            "This operator differs between locations, so PyLops cannot apply it to one vector. "
            "Give it to Inversion, or wrap it in LinearModel.",
        )
        values = columns if np.iscomplexobj(columns) else as_float(columns)
        return np.ascontiguousarray(values.T).reshape(-1, *shape)


class Mixing(BatchedOperator):
    """At each time, a weighted sum of the input rows: y[a, t] = Σₚ c[a, p, t] · x[p, t].

    Parameters
    ----------
    coefficients : array, shape (row out, row in, time)
    """

    def __init__(self, coefficients: Array) -> None:
        outputs, inputs, samples = coefficients.shape
        super().__init__((inputs, samples), (outputs, samples))
        self.coefficients = self._typical = np.ascontiguousarray(coefficients)

    def with_coefficients(self, coefficients: Array) -> Mixing:
        """A copy with other coefficients, which may have leading axes of locations."""
        other = copy(self)
        if coefficients.ndim > 3:
            coefficients = coefficients.reshape(-1, *self._typical.shape)
        other.coefficients = coefficients
        other.locations = len(coefficients) if coefficients.ndim > 3 else None
        return other

    def take(self, index: Array | slice) -> Mixing:
        return self if self.locations is None else self.with_coefficients(self.coefficients[index])

    def typical(self) -> Mixing:
        return self.with_coefficients(self._typical)

    def apply(self, models: Array) -> Array:
        weights = self.coefficients.astype(models.dtype, copy=False)
        return np.einsum("...apt,...pt->...at", weights, models)

    def apply_adjoint(self, data: Array) -> Array:
        weights = self.coefficients.astype(data.dtype, copy=False)
        return np.einsum("...apt,...at->...pt", weights, data)
