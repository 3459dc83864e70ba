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


class Covariance(ABC):
    """A covariance of arrays of `shape`. Every method takes any leading axes."""

    shape: Shape

    @abstractmethod
    def colour(self, white: Array) -> Array:
        """L z: turn white noise into a draw."""

    @abstractmethod
    def colour_adjoint(self, values: Array) -> Array:
        """Lᵀ x."""

    @abstractmethod
    def whiten(self, values: Array) -> Array:
        """L⁻¹ x: turn a draw into white noise."""

    @abstractmethod
    def whiten_adjoint(self, white: Array) -> Array:
        """L⁻ᵀ z."""

    def dense(self) -> Array:
        """The matrix C, over the flattened array."""
        size = prod(self.shape)
        factor = self.colour(np.eye(size).reshape(size, *self.shape)).reshape(size, size)
        return factor.T @ factor


class _Factors:
    """L and L⁻¹ in both precisions, so that float32 batches stay float32."""

    def __init__(self, matrix: Array, upper: bool = False) -> None:
        matrix = np.asarray(matrix, dtype=float)
        flip = (..., slice(None, None, -1), slice(None, None, -1)) if upper else (...,)
        require(
            matrix.ndim >= 2 and matrix.shape[-1] == matrix.shape[-2] and np.isfinite(matrix).all(),
            f"A covariance must be a finite square matrix; this one has shape {matrix.shape}.",
        )
        asymmetry = np.abs(matrix - np.swapaxes(matrix, -1, -2)).max()
        require(asymmetry <= 1e-6 * np.abs(matrix).max(), "A covariance must be symmetric.")
        try:
            factor = np.linalg.cholesky(matrix[flip])
        except np.linalg.LinAlgError:
            raise InputError(
                "A covariance must be positive definite. Add a little to its diagonal."
            ) from None
        inverse = (
            np.linalg.inv(factor)
            if factor.ndim > 2
            else linalg.lapack.dtrtri(factor, lower=True)[0]
        )
        self._double = np.ascontiguousarray([factor[flip], inverse[flip]])
        # Subnormal entries would slow every product down many times.
        sizes = np.abs(self._double)
        negligible = sizes < 1e-15 * sizes.max(axis=(-2, -1), keepdims=True)
        self._single = np.where(negligible, 0, self._double).astype(np.float32)

    def get(self, like: Array, inverse: bool) -> Array:
        return (self._single if like.dtype == np.float32 else self._double)[int(inverse)]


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
    """Any covariance, as a matrix over the flattened array of `shape`."""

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
        lags = np.asarray(time, dtype=float)
        self._channels = _Factors(self.channels)
        self._time = _Factors(linalg.toeplitz(lags) if lags.ndim == 1 else lags, upper=True)
        self.shape = (len(self.channels), len(lags))
        sizes = np.abs(self._time.get(lags, inverse=True))
        self._bandwidth = int(np.diff(np.nonzero(sizes > 1e-13 * sizes.max()), axis=0).max())

    def _multiply(self, values: Array, inverse: bool, adjoint: bool) -> Array:
        across, along = self._channels.get(values, inverse), self._time.get(values, inverse)
        rows, matrix = values.reshape(-1, len(along)), along if adjoint else along.T
        product = np.empty(rows.shape, np.result_type(rows, matrix))
        # The factor is triangular, and its inverse is banded for an autoregressive process.
        reach = self._bandwidth if inverse else len(along)
        for first in range(0, len(along), _BLOCK):
            out = slice(first, first + _BLOCK)
            source = (
                slice(max(first - reach, 0), out.stop)
                if adjoint
                else slice(first, out.stop + reach)
            )
            np.matmul(rows[:, source], matrix[source, out], out=product[:, out])
        return (across.T if adjoint else across) @ product.reshape(values.shape)


class SpectralCovariance(_Factored):
    """A stationary covariance with one matrix between the channels at each frequency.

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
        order = (2, 1, 0) if adjoint else (1, 2, 0)
        factor = np.ascontiguousarray(self._factors.get(values, inverse).transpose(order))
        if inverse == adjoint:
            return inverse_cosine_transform(np.einsum("abt,...bt->...at", factor, values))
        return np.einsum("abt,...bt->...at", factor, cosine_transform(values))


def as_covariance(covariance: Covariance | ArrayLike, shape: Shape) -> Covariance:
    """A covariance for arrays of `shape`, from a matrix over all of it or over time alone."""
    if not isinstance(covariance, Covariance):
        matrix = np.asarray(covariance, dtype=float)
        if matrix.ndim < 2 and matrix.size in (1, prod(shape)):
            matrix = np.diag(np.broadcast_to(matrix.ravel(), prod(shape)))
        if len(shape) == 2 and matrix.shape == (shape[1],) * 2:
            return SeparableCovariance(np.eye(shape[0]), matrix)
        return DenseCovariance(matrix, shape)
    require(
        covariance.shape == shape,
        f"The covariance is for arrays of shape {covariance.shape}, but these have {shape}.",
    )
    return covariance
