"""The fractal prior of Saraswat and Sen (2012)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from invframe.arrays import Array, as_float, frozen
from invframe.covariance import Covariance, SeparableCovariance, SpectralCovariance
from invframe.errors import require
from invframe.priors.fractional_noise import autocorrelation, fractional_noise, hurst_exponent
from invframe.priors.prior import Prior
from invframe.spectra import cosine_transform, inverse_cosine_transform


@dataclass(frozen=True, eq=False)
class Fractal(Prior):
    """The mean plus fractional Gaussian noise that keeps the correlation between the properties.

    Draws are exact, and use each location's own statistics. The term in the objective is one for
    all locations, and uses the `typical` ones.

    Parameters
    ----------
    mean : array, shape (..., property, time)
    channels : array, shape (..., property, property)
        The covariance between the properties.
    hurst : float or array, shape (...)
    gain : array, shape (time,), optional
        A filter on the cosine coefficients, to leave out the band that the mean already holds.
    typical : tuple of (array, float), optional
        By default, the means of `channels` and `hurst`.
    """

    mean: Array
    channels: Array
    hurst: float | Array
    gain: Array | None = None
    typical: tuple[Array, float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", frozen(self.mean))
        object.__setattr__(self, "channels", frozen(self.channels))
        require(
            self.mean.ndim >= 2 and self.channels.shape[-2:] == (self.mean.shape[-2],) * 2,
            "Fractal needs a mean of shape (..., property, time) and a covariance between the "
            "properties.",
        )
        hurst = as_float(self.hurst)
        require(np.all((hurst > 0) & (hurst < 1)), "A Hurst exponent lies above 0 and below 1.")

    @classmethod
    def from_wells(
        cls,
        mean: Array,
        residuals: Sequence[Array],
        weights: Array | None = None,
        gain: Array | None = None,
    ) -> Fractal:
        """Fit each well, and interpolate the variances and exponents between them.

        Parameters
        ----------
        mean : array, shape (..., property, time)
        residuals : sequence of arrays, shape (property, any time)
            Each well's logarithms less its background, NaN where missing.
        weights : array, shape (..., well), optional
            Each well's share at each location. By default they are equal.
        gain : array, shape (time,), optional
        """
        require(len(residuals), "A fractal prior needs at least one well.")
        known = [residual[:, np.isfinite(residual).all(axis=0)] for residual in residuals]
        exponents = np.array([hurst_exponent(logs).mean() for logs in known])
        matrices = np.array([logs @ logs.T / logs.shape[1] for logs in known])
        matrices *= 0.97 + 0.03 * np.eye(mean.shape[-2])
        if gain is not None:
            # The wells' variance is that of the filtered noise.
            kept = [(_spectrum(hurst, len(gain)) * gain**2).mean() for hurst in exponents]
            matrices /= np.reshape(kept, (-1, 1, 1))
        shares = np.full(len(known), 1 / len(known)) if weights is None else weights
        typical = matrices.mean(axis=0), float(exponents.mean())
        return cls(mean, np.tensordot(shares, matrices, 1), shares @ exponents, gain, typical)

    @cached_property
    def covariance(self) -> Covariance:
        """The covariance of the typical statistics."""
        matrices = self.channels.reshape(-1, *self.channels.shape[-2:])
        channels, hurst = self.typical or (matrices.mean(axis=0), float(np.mean(self.hurst)))
        samples = self.mean.shape[-1]
        if self.gain is None:
            return SeparableCovariance(channels, autocorrelation(hurst, samples))
        return SpectralCovariance(
            np.multiply.outer(_spectrum(hurst, samples) * self.gain**2, channels)
        )

    def deviations(self, generator: np.random.Generator, count: int, location: int) -> Array:
        """Draws about the mean, shape ``(count, property, time)``."""
        matrices = self.channels.reshape(-1, *self.channels.shape[-2:])
        exponents = np.ravel(self.hurst)
        hurst = float(exponents[location if len(exponents) > 1 else 0])
        noise = fractional_noise(hurst, (count, *self.mean.shape[-2:]), generator)
        if self.gain is not None:
            noise = inverse_cosine_transform(cosine_transform(noise) * self.gain)
        return np.linalg.cholesky(matrices[location if len(matrices) > 1 else 0]) @ noise


def _spectrum(hurst: float, samples: int) -> Array:
    """The variance of each cosine coefficient of unit fractional noise."""
    matrix = linalg.toeplitz(autocorrelation(hurst, samples))
    return np.diagonal(cosine_transform(cosine_transform(matrix).T))
