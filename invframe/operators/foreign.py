"""Matrices, and operators of other libraries, multiplied with many vectors at once."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe._support.randomness import stream

# An operator of at most this many entries is worth turning into a matrix.
_MOST_DENSE_ENTRIES = 4_000_000
# Entries below this fraction of the largest are subnormal in float32 products, which are slow.
_NEGLIGIBLE_IN_SINGLE = 1e-20
# An imaginary part below this fraction of the values is the rounding error of a Fourier transform.
_IMAGINARY_ROUNDING = {"complex64": 1e-4, "complex128": 1e-9}

COMPLEX_REFUSED = (
    "Complex operators are not supported: this one gives complex data for a real model. "
    "Stack its real and imaginary parts, with pylops.VStack of pylops.Real and pylops.Imag."
)


class Multiplier:
    """Applies a matrix, or a PyLops or SciPy operator that takes one vector at a time.

    A small operator becomes a matrix when it first meets a batch. A large one is looped over.
    """

    def __init__(self, source: Any) -> None:
        self.source = source
        self._matrix: Array | None = None
        if isinstance(source, np.ndarray):
            self._matrix = np.asarray(source, dtype=float)

    def multiply(self, vectors: Array, adjoint: bool) -> Array:
        """The product with each row of `vectors`."""
        if np.iscomplexobj(vectors):  # as PyLops' solvers may give them
            return self.multiply(vectors.real, adjoint) + 1j * self.multiply(vectors.imag, adjoint)
        if self._matrix is None and self._worth_a_matrix(len(vectors)):
            self._matrix = self._by_source(np.eye(self.source.shape[1]), adjoint=False).T
        if self._matrix is None:
            return self._by_source(vectors, adjoint).astype(vectors.dtype, copy=False)
        matrix = self._single_matrix if vectors.dtype == np.float32 else self._matrix
        return vectors @ (matrix if adjoint else matrix.T)

    def _worth_a_matrix(self, vectors: int) -> bool:
        rows, columns = self.source.shape
        # The matrix is made from an identity, which must be small as well.
        small = max(rows, columns) * columns <= _MOST_DENSE_ENTRIES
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
        # Copies both ways, since an operator may change its argument or reuse its result.
        products = np.array([np.array(product(row.astype(float))).ravel() for row in vectors])
        # The transpose of a real operator is the real part of any complex adjoint that it has.
        require(adjoint or _is_real(products), COMPLEX_REFUSED)
        return products.real


def gives_real_data(source: Any) -> bool:
    """Whether `source` maps real vectors to real ones. An operator's ``dtype`` does not tell."""
    if isinstance(source, np.ndarray) or sparse.issparse(source):
        return source.dtype.kind != "c"
    probe = stream(0).standard_normal(source.shape[1])
    return _is_real(np.asarray(source.matvec(probe)))


def _is_real(values: Array) -> bool:
    if not np.iscomplexobj(values):
        return True
    rounding = _IMAGINARY_ROUNDING[values.dtype.name] * np.abs(values).max()
    return bool(np.abs(values.imag).max() <= rounding)
