"""A symmetric block-banded matrix, and its block LDLᵀ factors."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from invframe._support.arrays import Array

# Entries below this fraction of the largest are subnormal in float32 products, which are slow.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, eq=False)
class BlockBand:
    """The upper half of a symmetric block-banded matrix. Its cost is linear in the blocks.

    Attributes
    ----------
    starts : array of int, shape (block + 1,)
        Where the blocks begin.
    rows : list of arrays
        Each row of blocks, from the diagonal to the right.
    """

    starts: Array
    rows: list[Array]

    @classmethod
    def zeros(cls, starts: Array, width: int) -> BlockBand:
        """A zero matrix with `width` blocks in a row."""
        count = len(starts) - 1
        ends = starts[np.minimum(np.arange(count) + width, count)]
        shapes = zip(np.diff(starts), ends - starts[:-1], strict=True)
        return cls(starts, [np.zeros(shape) for shape in shapes])

    def diagonal(self) -> Array:
        """The matrix's diagonal."""
        return np.concatenate([row.diagonal() for row in self.rows])

    def add(self, first_block: int, matrix: Array) -> None:
        """Add a symmetric matrix that covers whole blocks, from the `first_block` on."""
        offsets = self.starts[first_block:] - self.starts[first_block]
        for row, (first, stop) in zip(self.rows[first_block:], pairwise(offsets), strict=True):
            if first >= len(matrix):
                break
            row[:, : len(matrix) - first] += matrix[first:stop, first:]


class BandFactors:
    """The factors H = Wᵀ D W, where D is block-diagonal and W has identities on its diagonal.

    Parameters
    ----------
    band : BlockBand
        H without what is `added`. It is overwritten.
    added : array, shape (unknown,)
        Values added to the diagonal.
    dtype : numpy.dtype
        The precision of the right sides.

    Raises
    ------
    numpy.linalg.LinAlgError
        If H is not positive definite.
    """

    def __init__(self, band: BlockBand, added: Array, dtype: np.dtype) -> None:
        self._starts = band.starts[:-1].tolist()
        # For each row of blocks, D⁻¹ and then the rest of W.
        self._rows = []
        for block, row in enumerate(band.rows):
            current = slice(band.starts[block], band.starts[block + 1])
            size = len(row)
            factor, failed = lapack.dpotrf(row[:, :size] + np.diag(added[current]), lower=True)
            if failed:
                raise np.linalg.LinAlgError("The normal equations are singular.")
            root, _ = lapack.dtrtri(factor, lower=True)
            half_way = root @ row[:, size:]
            band.add(block + 1, -(half_way.T @ half_way))
            parts = [_without_tiny_entries(root.T @ root), _without_tiny_entries(root.T @ half_way)]
            self._rows.append(np.hstack(parts).astype(dtype))
            band.rows[block] = np.empty((0, 0))  # it is done with, and is as large as the factors

    @property
    def nbytes(self) -> int:
        """The size of the factors."""
        return sum(row.nbytes for row in self._rows)

    def solve(self, right: Array) -> Array:
        """H⁻¹ times each column of `right`."""
        solution = right.copy()
        blocks = []
        for first, row in zip(self._starts, self._rows, strict=True):
            current = solution[first : first + len(row)]
            later = solution[first + len(row) : first + row.shape[1]]
            products = row.T @ current
            current[...] = products[: len(row)]
            later -= products[len(row) :]
            blocks.append((current, later, row[:, len(row) :]))
        for current, later, coupling in reversed(blocks):
            current -= coupling @ later
        return solution


def _without_tiny_entries(matrix: Array) -> Array:
    sizes = np.abs(matrix)
    return np.where(sizes < _NEGLIGIBLE * sizes.max(initial=0), 0, matrix)
