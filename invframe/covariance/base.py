"""The interface of covariances."""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import prod
from typing import Any

import numpy as np

from invframe._support.arrays import Array, Shape

# This many columns of L are in memory at once.
_COLUMNS_AT_ONCE = 256


class Covariance(ABC):
    """A covariance C = L Lᵀ of arrays of one `shape`.

    A subclass sets `shape` and supplies the four products with L. Each takes any leading axes, and
    keeps float32 as float32. One that differs between locations also sets `locations`, and supplies
    `take` and `typical`. The last leading axis then counts those locations.
    """

    shape: Shape
    #: How many locations the covariance describes, if it differs between them.
    locations: int | None = None

    @abstractmethod
    def colour(self, white: Array) -> Array:
        """L z: turn white noise into a draw.

        Parameters
        ----------
        white : array, shape (..., *shape)
        """

    @abstractmethod
    def colour_adjoint(self, values: Array) -> Array:
        """Lᵀ x.

        Parameters
        ----------
        values : array, shape (..., *shape)
        """

    @abstractmethod
    def whiten(self, values: Array) -> Array:
        """L⁻¹ x: turn a draw into white noise.

        Parameters
        ----------
        values : array, shape (..., *shape)
        """

    @abstractmethod
    def whiten_adjoint(self, white: Array) -> Array:
        """L⁻ᵀ z.

        Parameters
        ----------
        white : array, shape (..., *shape)
        """

    def dense(self) -> Array:
        """The matrix C, over the flattened array."""
        size = prod(self.shape)
        identity = np.eye(size).reshape(size, *self.shape)
        transposed_factor = self.colour(identity).reshape(size, size)
        return transposed_factor.T @ transposed_factor

    def pointwise(self) -> Array:
        """The covariance between the rows at each time, shape ``(location, row, row, time)``.

        The first axis has length 1 if all locations have the same covariance.
        """
        size = prod(self.shape)
        total: Any = 0
        for first in range(0, size, _COLUMNS_AT_ONCE):
            count = min(_COLUMNS_AT_ONCE, size - first)
            units = np.eye(count, size, k=first).reshape(count, 1, *self.shape)
            columns = self.colour(units).reshape(count, self.locations or 1, -1, self.shape[-1])
            total = total + pointwise_share(columns)
        return total

    def to_series(self, white: Array) -> Array:
        """Rotate white coordinates so that their last axis is time, as it is by default.

        Long windows are solved piece by piece in these coordinates.

        Parameters
        ----------
        white : array, shape (..., *shape)
        """
        return white

    def from_series(self, series: Array) -> Array:
        """The inverse of `to_series`.

        Parameters
        ----------
        series : array, shape (..., *shape)
        """
        return series

    def take(self, index: Array | slice) -> Covariance:
        """The covariance at some of its locations.

        Parameters
        ----------
        index : array of int, or slice
        """
        return self

    def typical(self) -> Covariance:
        """One covariance that stands for all locations, with the same white coordinates."""
        return self

    def relative_variance(self) -> Array | None:
        """Roughly each variance over the `typical` one, shape ``(location, time)``, if known."""
        return None


def pointwise_share(columns: Array) -> Array:
    """What some columns of L, shape ``(column, location, row, time)``, add to `pointwise`."""
    return np.einsum("knat,knbt->nabt", columns, columns)
