"""Covariances C = L Lᵀ, of priors and of noise, applied without forming them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import prod

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from invframe.arrays import Array, Shape
from invframe.errors import InputError, require
from invframe.spectra import cosine_transform, inverse_cosine_transform

__all__ = ["Covariance", "DenseCovariance", "SeparableCovariance", "SpectralCovariance"]

# Time samples in each matrix product.
_BLOCK = 64
# A matrix may differ from its transpose by this share, as rounding in float32 makes it.
_LARGEST_ASYMMETRY = 1e-6
# Entries below this share of the largest are subnormal in float32 products, which are slow.
_NEGLIGIBLE_IN_SINGLE = 1e-15
# Entries below this share of the largest are rounding errors outside the band.
_OUTSIDE_THE_BAND = 1e-13


class Covariance(ABC):
    """A covariance C = L Lᵀ of arrays of one `shape`.

    A subclass sets `shape` and supplies the four products with L. Each takes any leading axes, and
    keeps float32 as float32.
    """

    shape: Shape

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


class _Factors:
    """L and L⁻¹ of a matrix or a stack of them, in both precisions. L is lower or `upper`."""

    def __init__(self, matrix: Array, upper: bool = False) -> None:
        matrix = np.asarray(matrix, dtype=float)
        if upper:
            # The upper factor is the lower one of the matrix with its order reversed.
            pair = np.flip(_lower_factors(np.flip(matrix, _last_axes(matrix))), (-2, -1))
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
    return tuple(range(matrix.ndim))[-2:]


def _lower_factors(matrix: Array) -> Array:
    """The Cholesky factor and its inverse, stacked along a new first axis."""
    square = matrix.ndim >= 2 and matrix.shape[-1] == matrix.shape[-2]
    require(
        square and np.isfinite(matrix).all(),
        f"A covariance must be a finite square matrix; this one has shape {matrix.shape}.",
    )
    asymmetry = np.abs(matrix - np.swapaxes(matrix, -1, -2)).max()
    require(
        asymmetry <= _LARGEST_ASYMMETRY * np.abs(matrix).max(), "A covariance must be symmetric."
    )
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


class _Factored(Covariance):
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


class DenseCovariance(_Factored):
    """Any covariance, as a matrix.

    Parameters
    ----------
    matrix : array, shape (size, size)
        Symmetric and positive definite, over the flattened array.
    shape : tuple of int, optional
        Of the arrays that it describes. By default ``(size,)``.

    Examples
    --------
    >>> DenseCovariance(np.diag([4.0, 9.0])).whiten(np.array([2.0, 6.0]))
    array([1., 2.])
    """

    def __init__(self, matrix: ArrayLike, shape: Shape | None = None) -> None:
        values = np.asarray(matrix)
        self._factors = _Factors(values, upper=True)
        self.shape = shape or (len(values),)
        require(
            prod(self.shape) == len(values),
            f"A covariance of {len(values)} rows does not fit arrays of shape {self.shape}.",
        )

    def _multiply(self, values: Array, inverse: bool, adjoint: bool) -> Array:
        factor = self._factors.get(values, inverse)
        product = values.reshape(-1, len(factor)) @ (factor if adjoint else factor.T)
        return product.reshape(values.shape)


class SeparableCovariance(_Factored):
    """C[(a, s), (b, t)] = channels[a, b] · time[s, t], for arrays ``(channel, time)``.

    Whitening a sample uses only earlier channels and later times. It therefore stays exact under
    a mute that removes the far angles at early times.

    Parameters
    ----------
    channels : array, shape (channel, channel)
        The covariance between properties or angles.
    time : array, shape (time, time) or (time,)
        The correlation in time, or its value at each lag.
    """

    def __init__(self, channels: ArrayLike, time: ArrayLike) -> None:
        self.channels = np.atleast_2d(np.array(channels, dtype=float))
        correlation = np.asarray(time, dtype=float)
        if correlation.ndim == 1:
            correlation = linalg.toeplitz(correlation)
        self._channels = _Factors(self.channels)
        self._time = _Factors(correlation, upper=True)
        self.shape = (len(self.channels), len(correlation))
        # For an autoregressive process the inverse factor is banded.
        sizes = np.abs(self._time.get(correlation, inverse=True))
        rows, columns = np.nonzero(sizes > _OUTSIDE_THE_BAND * sizes.max())
        self._bandwidth = int((columns - rows).max())

    def _multiply(self, values: Array, inverse: bool, adjoint: bool) -> Array:
        across = self._channels.get(values, inverse)
        if adjoint:
            across = across.T
        return across @ self._along_time(values, inverse, adjoint)

    def _along_time(self, values: Array, inverse: bool, adjoint: bool) -> Array:
        """The product with the triangular factor in time, in blocks that skip its zeros."""
        factor = self._time.get(values, inverse)
        samples = len(factor)
        reach = self._bandwidth if inverse else samples
        matrix = factor if adjoint else factor.T
        series = values.reshape(-1, samples)
        product = np.empty(series.shape, np.result_type(series, matrix))
        for first in range(0, samples, _BLOCK):
            target = slice(first, first + _BLOCK)
            if adjoint:
                source = slice(max(first - reach, 0), target.stop)
            else:
                source = slice(first, target.stop + reach)
            np.matmul(series[:, source], matrix[source, target], out=product[:, target])
        return product.reshape(values.shape)


class SpectralCovariance(_Factored):
    """A stationary covariance with one matrix between the channels at each frequency.

    L = Dᵀ S, where D is the cosine transform and S Sᵀ is the matrix at each frequency.

    Parameters
    ----------
    spectra : array, shape (time, channel, channel)
        The covariance of each orthonormal cosine coefficient. Coefficient k has the frequency
        k / (2 · time · interval).
    """

    def __init__(self, spectra: ArrayLike) -> None:
        self.spectra = np.array(spectra, dtype=float)
        self._factors = _Factors(self.spectra)
        self.shape = (self.spectra.shape[1], self.spectra.shape[0])

    def _multiply(self, values: Array, inverse: bool, adjoint: bool) -> Array:
        factors = self._factors.get(values, inverse)
        if adjoint:
            factors = np.swapaxes(factors, 1, 2)
        mixing = np.ascontiguousarray(np.moveaxis(factors, 0, -1))
        if inverse == adjoint:  # L and L⁻ᵀ start from coefficients
            return inverse_cosine_transform(np.einsum("abt,...bt->...at", mixing, values))
        return np.einsum("abt,...bt->...at", mixing, cosine_transform(values))


def as_covariance(covariance: Covariance | ArrayLike, shape: Shape) -> Covariance:
    """A covariance for arrays of `shape`.

    It may be given as variances, or as a matrix over the whole array or over time alone.
    """
    if isinstance(covariance, Covariance):
        require(
            covariance.shape == shape,
            f"The covariance is for arrays of shape {covariance.shape}, but these have {shape}.",
        )
        return covariance
    matrix = np.asarray(covariance, dtype=float)
    size = prod(shape)
    if matrix.ndim < 2 and matrix.size in (1, size):
        matrix = np.diag(np.broadcast_to(matrix.ravel(), size))
    if len(shape) == 2 and matrix.shape == (shape[1], shape[1]):
        return SeparableCovariance(np.eye(shape[0]), matrix)
    return DenseCovariance(matrix, shape)
