"""Matrices, and operators of other libraries, applied to batches."""

from functools import cached_property
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from invframe.arrays import Array, Shape
from invframe.operators.base import BatchedOperator

# An operator of at most this many entries is worth turning into a matrix.
_MOST_DENSE_ENTRIES = 4_000_000
# Entries below this share of the largest are subnormal in float32 products, which are slow.
_NEGLIGIBLE_IN_SINGLE = 1e-20


class Foreign(BatchedOperator):
    """A matrix, or a PyLops or SciPy operator that takes one vector at a time.

    A small operator becomes a matrix when it first meets a batch. A large one is looped over.
    """

    def __init__(self, source: Any) -> None:
        rows, columns = source.shape
        super().__init__(
            dims=tuple(getattr(source, "dims", (columns,))),
            dimsd=tuple(getattr(source, "dimsd", (rows,))),
        )
        self.source = source
        self._matrix: Array | None = None
        if isinstance(source, np.ndarray):
            self._matrix = np.asarray(source, dtype=float)

    def apply(self, models: Array) -> Array:
        return self._multiply(models, self.dims, self.dimsd, adjoint=False)

    def apply_adjoint(self, data: Array) -> Array:
        return self._multiply(data, self.dimsd, self.dims, adjoint=True)

    def _multiply(self, values: Array, old: Shape, new: Shape, adjoint: bool) -> Array:
        vectors = values.reshape(-1, prod(old))
        if self._matrix is None and self._worth_a_matrix(len(vectors)):
            self._matrix = self._by_source(np.eye(self.shape[1]), adjoint=False).T
        if self._matrix is None:
            products = self._by_source(vectors, adjoint).astype(vectors.dtype, copy=False)
        else:
            matrix = self._single_matrix if vectors.dtype == np.float32 else self._matrix
            products = vectors @ (matrix if adjoint else matrix.T)
        leading = values.shape[: values.ndim - len(old)]
        return products.reshape(*leading, *new)

    def _worth_a_matrix(self, vectors: int) -> bool:
        small = prod(self.shape) <= _MOST_DENSE_ENTRIES
        return vectors > 1 and small and not sparse.issparse(self.source)

    @cached_property
    def _single_matrix(self) -> Array:
        assert self._matrix is not None
        sizes = np.abs(self._matrix)
        negligible = sizes < _NEGLIGIBLE_IN_SINGLE * sizes.max()
        return np.where(negligible, 0, self._matrix).astype(np.float32)

    def _by_source(self, vectors: Array, adjoint: bool) -> Array:
        if sparse.issparse(self.source):
            return vectors @ (self.source if adjoint else self.source.T)
        # matvec is the one call that every PyLops operator gets right for any dims.
        product = self.source.rmatvec if adjoint else self.source.matvec
        return np.array([np.ravel(product(vector.astype(float))) for vector in vectors])
