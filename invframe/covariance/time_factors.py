"""The upper triangular factor U of a correlation in time, U Uᵀ, in two forms."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from invframe._support.arrays import Array
from invframe.covariance.factors import Factors
from invframe.signals.toeplitz import ToeplitzBand

# Time samples in each matrix product.
_BLOCK = 32
# Entries below this fraction of the largest are rounding errors outside the band.
_OUTSIDE_THE_BAND = 1e-13
# Up to this many samples, a matrix is the quicker form.
_LONGEST_MATRIX = 600
# An autoregression stands for the lags if it gives them to this fraction of its innovation.
_SAME_LAGS = 1e-9
# Orders are tried from this one on, doubling up to a quarter of the lags.
_FIRST_ORDER = 8


def time_factor(correlation: Array) -> MatrixFactor | AutoregressiveFactor:
    """The factor of a matrix, or of the Toeplitz matrix of some lags."""
    if correlation.ndim != 1:
        return MatrixFactor(correlation)
    order = _autoregressive_order(correlation) if len(correlation) > _LONGEST_MATRIX else None
    if order is None:
        return MatrixFactor(linalg.toeplitz(correlation))
    return AutoregressiveFactor(correlation, order)


def _autoregressive_order(lags: Array) -> int | None:
    """An order whose autoregression has all these lags, if there is a low one."""
    order = _FIRST_ORDER
    while np.isfinite(lags).all() and order <= len(lags) // 4:
        try:
            taps = linalg.solve_toeplitz(lags[:order], lags[1 : order + 1])
        except np.linalg.LinAlgError:
            return None
        innovation = lags[0] - taps @ lags[1 : order + 1]
        predicted = np.convolve(lags[:-1], taps, mode="valid")
        if np.abs(lags[order:] - predicted).max() < _SAME_LAGS * innovation:
            return order
        order *= 2
    return None


class MatrixFactor:
    """U and its inverse as matrices, for any correlation."""

    def __init__(self, correlation: Array) -> None:
        self._factors = Factors(correlation, upper=True)
        # For an autoregressive process the inverse factor is banded.
        sizes = np.abs(self._factors.get(correlation, inverse=True))
        rows, columns = np.nonzero(sizes > _OUTSIDE_THE_BAND * sizes.max())
        self._bandwidth = int((columns - rows).max())

    def multiply(self, series: Array, inverse: bool, adjoint: bool) -> Array:
        """The product with each row of `series`, in blocks that skip the factor's zeros."""
        factor = self._factors.get(series, inverse)
        samples = len(factor)
        reach = self._bandwidth if inverse else samples
        matrix = factor if adjoint else factor.T
        product = np.empty(series.shape, np.result_type(series, matrix))
        for first in range(0, samples, _BLOCK):
            target = slice(first, first + _BLOCK)
            if adjoint:
                source = slice(max(first - reach, 0), target.stop)
            else:
                source = slice(first, target.stop + reach)
            np.matmul(series[:, source], matrix[source, target], out=product[:, target])
        return product


class AutoregressiveFactor:
    """U⁻¹ as a filter, which takes from each sample what the next `order` ones predict of it.

    The last samples have fewer after them, so they have a separate small matrix.
    """

    def __init__(self, lags: Array, order: int) -> None:
        samples = len(lags)
        end = Factors(linalg.toeplitz(lags[: order + 1]), upper=True).get(lags, inverse=True)
        taps = end[0]
        self._order = order
        self._corner = end[1:, 1:]
        self._filter = ToeplitzBand(taps[None, ::-1], reach=0, samples=samples)
        self._reversed_filter = ToeplitzBand(taps[None], reach=order, samples=samples)
        # LAPACK keeps entry (row, column) of an upper band at (order + row − column, column).
        self._band = np.repeat(taps[::-1, None], samples, axis=1)
        for lag in range(order):
            self._band[order - lag, samples - order + lag :] = np.diagonal(self._corner, lag)

    def multiply(self, series: Array, inverse: bool, adjoint: bool) -> Array:
        """The product with each row of `series`."""
        if not inverse:
            return self._solve(series, adjoint)
        last = slice(-self._order, None)
        if not adjoint:
            product = self._filter.multiply(series)
            product[:, last] = series[:, last] @ self._corner.T
            return product
        filtered = series.copy()
        filtered[:, last] = 0
        product = self._reversed_filter.multiply(filtered)
        product[:, last] += series[:, last] @ self._corner
        return product

    def _solve(self, series: Array, adjoint: bool) -> Array:
        # In double precision, since the response to a spike decays into slow subnormal numbers.
        solution, _ = linalg.lapack.dtbtrs(self._band, series.T, trans="T" if adjoint else "N")
        return solution.T.astype(np.result_type(series, np.float32), copy=False)
