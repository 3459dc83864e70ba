"""Weighted sums of a model's rows at each time."""

from __future__ import annotations

import numpy as np

from invframe._support.arrays import Array
from invframe._support.immutable import copy_with
from invframe.operators.batched import BatchedOperator
from invframe.operators.shapes import checked_batch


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
        """A copy with other coefficients. The constructor's remain the `typical` ones.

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
        models = self._checked(models, rows=self.dims[0])
        weights = self.coefficients.astype(models.dtype, copy=False)
        return np.einsum("...apt,...pt->...at", weights, models)

    def apply_adjoint(self, data: Array) -> Array:
        data = self._checked(data, rows=self.dimsd[0])
        weights = self.coefficients.astype(data.dtype, copy=False)
        return np.einsum("...apt,...at->...pt", weights, data)

    def _checked(self, values: Array, rows: int) -> Array:
        samples = self.dims[-1]
        if samples == 1 and np.ndim(values):  # one set of coefficients serves any number of times
            samples = np.shape(values)[-1]
        return checked_batch(values, (rows, samples), self)
