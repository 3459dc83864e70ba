"""A covariance whose size varies with time and from place to place."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, Shape, as_float
from invframe._support.errors import InputError, require
from invframe._support.immutable import copy_with
from invframe.covariance.base import Covariance, pointwise_share
from invframe.covariance.factors import FactoredCovariance
from invframe.covariance.spectral import SpectralCovariance
from invframe.signals.spectra import cosine_transform, inverse_cosine_transform


class ScaledCovariance(FactoredCovariance):
    """Another covariance, with each standard deviation multiplied by a scale: L = diag(s) · L₀.

    The correlations stay as they are. The lowest frequencies can have further scales,
    for a background whose error is larger in some places than in others.

    Parameters
    ----------
    covariance : Covariance
        L₀ L₀ᵀ, the same at all locations. It preconditions them, so keep the scales near 1.
    scales : array, shape (..., row, time)
        Above zero. Leading axes are locations, and the others may have length 1.
    low_scales : array, shape (..., row, point), optional
        For a `SpectralCovariance`. They scale what its first cosines hold, as many as there are
        points. The points are the middles of equal parts of the window, so a point for every
        1 / (2 f) seconds covers the frequencies below f.

    Examples
    --------
    Two locations, of which the second is twice as uncertain at its last time:

    >>> from invframe.covariance import SeparableCovariance
    >>> white = SeparableCovariance([[1.0]], [1.0, 0.0])
    >>> ScaledCovariance(white, [[[1, 1]], [[1, 2]]]).pointwise()[:, 0, 0]
    array([[1., 1.],
           [1., 4.]])
    """

    def __init__(
        self, covariance: Covariance, scales: ArrayLike = 1.0, low_scales: ArrayLike | None = None
    ) -> None:
        require(
            isinstance(covariance, Covariance) and covariance.locations is None,
            "ScaledCovariance takes a Covariance that is the same at all locations.",
        )
        self.covariance = covariance
        self.shape = covariance.shape
        self.scales = _checked(scales, self.shape, "scales")
        self.low_scales = None
        if low_scales is not None:
            points = np.shape(low_scales)[-1] if np.ndim(low_scales) else 0
            require(
                isinstance(covariance, SpectralCovariance) and 0 < points <= self.shape[-1],
                "low_scales need a SpectralCovariance, and at most one point for each time.",
            )
            self.low_scales = _checked(low_scales, (*self.shape[:-1], points), "low_scales")
        counts = {len(values) for values in self._by_location}
        require(len(counts) < 2, f"The scales are for different numbers of locations: {counts}.")
        self.locations = counts.pop() if counts else None

    @property
    def _by_location(self) -> list[Array]:
        given = (self.scales, self.low_scales)
        return [values for values in given if values is not None and values.ndim > len(self.shape)]

    def _multiply(self, values: Array, inverse: bool, adjoint: bool) -> Array:
        scales = self.scales.astype(values.dtype, copy=False)
        if scales.size == 1 and scales.item() == 1:  # saves a pass over the values
            return self._unscaled(values, inverse, adjoint)
        apply_scales = np.divide if inverse else np.multiply
        if inverse == adjoint:  # L and L⁻ᵀ end with the scales
            return apply_scales(self._unscaled(values, inverse, adjoint), scales)
        return self._unscaled(apply_scales(values, scales), inverse, adjoint)

    def _unscaled(self, values: Array, inverse: bool, adjoint: bool) -> Array:
        """The product with all of L but diag(s)."""
        shared = self.covariance
        if self.low_scales is None:
            if inverse:
                return shared.whiten_adjoint(values) if adjoint else shared.whiten(values)
            return shared.colour_adjoint(values) if adjoint else shared.colour(values)
        assert isinstance(shared, SpectralCovariance)
        factors = 1 / self.low_scales if inverse else self.low_scales
        if inverse == adjoint:
            coefficients = _with_low_band(shared.mix(values, inverse, adjoint), factors)
            return inverse_cosine_transform(coefficients)
        return shared.mix(_with_low_band(cosine_transform(values), factors), inverse, adjoint)

    def pointwise(self) -> Array:
        unscaled = self.covariance.pointwise()
        if self.low_scales is not None:
            # Only the first columns of L feel the low scales.
            channels, samples = self.shape
            for cosine in range(self.low_scales.shape[-1]):
                units = np.zeros((channels, 1, channels, samples))
                units[:, 0, :, cosine] = np.eye(channels)
                scaled = self._unscaled(units, inverse=False, adjoint=False)
                shared = self.covariance.colour(units)
                unscaled = unscaled + pointwise_share(scaled) - pointwise_share(shared)
        return unscaled * row_products(self.scales, self.shape)

    def to_series(self, white: Array) -> Array:
        return self.covariance.to_series(white)

    def from_series(self, series: Array) -> Array:
        return self.covariance.from_series(series)

    def take(self, index: Array | slice) -> Covariance:
        if self.locations is None:
            return self

        def taken(values: Array | None) -> Array | None:
            if values is None or values.ndim == len(self.shape):
                return values
            return values[index]

        locations = len(np.arange(self.locations)[index])
        return copy_with(
            self, scales=taken(self.scales), low_scales=taken(self.low_scales), locations=locations
        )

    def typical(self) -> Covariance:
        return self if self.locations is None else self.covariance

    def relative_variance(self) -> Array | None:
        if self.locations is None or (self.scales == 1).all():
            return None
        count = len(self.scales) if self.scales.ndim > len(self.shape) else 1
        squares = (self.scales**2).reshape(count, -1, self.scales.shape[-1]).mean(axis=1)
        return np.broadcast_to(squares, (self.locations, self.shape[-1]))


def _checked(scales: ArrayLike, shape: Shape, name: str) -> Array:
    """The scales with the axes of `shape`, after one axis of locations if they have any."""
    values = as_float(scales)
    padded_shape = (1,) * (len(shape) - values.ndim) + values.shape[-len(shape) :]
    if any(size not in (1, whole) for size, whole in zip(padded_shape, shape, strict=True)):
        raise InputError(f"The {name} have shape {values.shape}, which does not fit {shape}.")
    require(0 < values.min() <= values.max() < np.inf, f"The {name} must be finite and above 0.")
    return values.reshape(padded_shape if values.ndim <= len(shape) else (-1, *padded_shape))


def _with_low_band(coefficients: Array, factors: Array) -> Array:
    """Cosine coefficients whose first few are scaled as a coarse series in time."""
    points = factors.shape[-1]
    coarse = inverse_cosine_transform(coefficients[..., :points]) * factors
    whole = (*coarse.shape[:-1], coefficients.shape[-1])
    if coefficients.shape != whole:
        coefficients = np.array(np.broadcast_to(coefficients, whole))
    coefficients[..., :points] = cosine_transform(coarse)
    return coefficients


def row_products(scales: Array, shape: Shape) -> Array:
    """The product of the scales of each two rows, shape ``(location, row, row, time)``."""
    by_location = scales if scales.ndim > len(shape) else scales[None]
    if len(shape) > 2:
        by_location = np.broadcast_to(by_location, (len(by_location), *shape))
    by_row = by_location.reshape(len(by_location), -1, by_location.shape[-1])
    return by_row[:, :, None] * by_row[:, None]
