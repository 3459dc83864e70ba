"""PyLops operators that also work on batches with time as the last axis."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np
from pylops import LinearOperator

from invframe.arrays import Array, Shape, as_float
from invframe.errors import require
from invframe.immutable import copy_with


class BatchedOperator(LinearOperator):
    """A PyLops operator for one location that applies itself to many at once.

    A subclass supplies `apply` and `apply_adjoint`, and gets PyLops' ``matvec`` and a ``matmat``
    without a loop. One that differs between locations also sets `locations`, and supplies `take`
    and `typical`.

    Parameters
    ----------
    dims, dimsd : tuple of int
        The shapes of one model and of its data.

    Examples
    --------
    >>> class Reverse(BatchedOperator):
    ...     def apply(self, models):
    ...         return models[..., ::-1]
    ...
    ...     def apply_adjoint(self, data):
    ...         return data[..., ::-1]
    >>> Reverse(dims=(3,), dimsd=(3,)) @ np.array([1.0, 2.0, 3.0])
    array([3., 2., 1.])
    """

    #: How many locations the operator describes, if it differs between them.
    locations: int | None = None

    def __init__(self, dims: Shape, dimsd: Shape) -> None:
        require(min(*dims, *dimsd) > 0, f"An operator cannot map shape {dims} to {dimsd}.")
        super().__init__(dtype=np.dtype(float), dims=dims, dimsd=dimsd, name=type(self).__name__)

    @abstractmethod
    def apply(self, models: Array) -> Array:
        """The data of each model, shape ``(..., *dimsd)``.

        Parameters
        ----------
        models : array, shape (..., *dims)
        """

    @abstractmethod
    def apply_adjoint(self, data: Array) -> Array:
        """The transpose of `apply`, shape ``(..., *dims)``.

        Parameters
        ----------
        data : array, shape (..., *dimsd)
        """

    def take(self, index: Array | slice) -> BatchedOperator:
        """The operator at some of its locations.

        Parameters
        ----------
        index : array of int, or slice
        """
        return self

    def typical(self) -> BatchedOperator:
        """One operator that stands for all locations, to precondition the others."""
        return self

    def _matvec(self, x: Array) -> Array:
        return self._matmat(x.reshape(-1, 1)).ravel()

    def _rmatvec(self, x: Array) -> Array:
        return self._rmatmat(x.reshape(-1, 1)).ravel()

    def _matmat(self, X: Array, pool: Any = None) -> Array:
        data = self.apply(self._as_batch(X, self.dims))
        return data.reshape(X.shape[1], -1).T

    def _rmatmat(self, X: Array, pool: Any = None) -> Array:
        models = self.apply_adjoint(self._as_batch(X, self.dimsd))
        return models.reshape(X.shape[1], -1).T

    def _as_batch(self, columns: Array, shape: Shape) -> Array:
        """PyLops' columns as arrays of `shape` along a first axis."""
        require(
            self.locations is None,
            "This operator differs between locations, so PyLops cannot apply it to one vector. "
            "Give it to Inversion, or wrap it in LinearModel.",
        )
        values = columns if np.iscomplexobj(columns) else as_float(columns)
        return np.ascontiguousarray(values.T).reshape(-1, *shape)


class Mixing(BatchedOperator):
    """At each time, a weighted sum of the input rows: y[a, t] = Σₚ c[a, p, t] · x[p, t].

    `AVO` and `ElasticImpedance` are such operators. Subclass it for a reflectivity of your own.

    Parameters
    ----------
    coefficients : array, shape (row out, row in, time)
        c.

    Examples
    --------
    >>> difference = Mixing(np.array([[[1.0, 1.0], [-1.0, -1.0]]]))
    >>> difference.apply(np.array([[5.0, 7.0], [1.0, 2.0]]))
    array([[4., 5.]])
    """

    def __init__(self, coefficients: Array) -> None:
        outputs, inputs, samples = coefficients.shape
        super().__init__(dims=(inputs, samples), dimsd=(outputs, samples))
        self.coefficients = np.ascontiguousarray(coefficients)
        self._typical = self.coefficients

    def with_coefficients(self, coefficients: Array) -> Mixing:
        """A copy with other coefficients. Those of the constructor stay its `typical` ones.

        Parameters
        ----------
        coefficients : array, shape (..., row out, row in, time)
            Leading axes are locations.
        """
        if coefficients.ndim == self._typical.ndim:
            return copy_with(self, coefficients=coefficients, locations=None)
        by_location = coefficients.reshape(-1, *self._typical.shape)
        return copy_with(self, coefficients=by_location, locations=len(by_location))

    def take(self, index: Array | slice) -> Mixing:
        if self.locations is None:
            return self
        return self.with_coefficients(self.coefficients[index])

    def typical(self) -> Mixing:
        return self.with_coefficients(self._typical)

    def apply(self, models: Array) -> Array:
        weights = self.coefficients.astype(models.dtype, copy=False)
        return np.einsum("...apt,...pt->...at", weights, models)

    def apply_adjoint(self, data: Array) -> Array:
        weights = self.coefficients.astype(data.dtype, copy=False)
        return np.einsum("...apt,...at->...pt", weights, data)


def regroup(values: Array, old: Shape, new: Shape) -> Array:
    """Reshape the last axes of a batch from `old` to `new`."""
    if old == new:
        return values
    leading = values.shape[: values.ndim - len(old)]
    return values.reshape(*leading, *new)
