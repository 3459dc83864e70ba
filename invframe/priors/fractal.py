"""The fractal prior of Saraswat and Sen (2012)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from invframe._support.arrays import Array, as_float, frozen, ratio
from invframe._support.errors import require
from invframe.covariance import Covariance, SeparableCovariance, SpectralCovariance
from invframe.priors.cross_spectra import shrunk
from invframe.priors.fractional_noise import autocorrelation, fractional_noise, hurst_exponent
from invframe.priors.prior import Prior
from invframe.signals.spectra import cosine_transform, inverse_cosine_transform


@dataclass(frozen=True, eq=False)
class Fractal(Prior):
    """The mean plus fractional Gaussian noise that keeps the correlation between the properties.

    Draws are exact, and use each location's statistics. The term in the objective is one for
    all locations, and uses the `typical` ones.

    Parameters
    ----------
    mean : array, shape (..., property, time)
        The background. Leading axes are locations.
    channels : array, shape (..., property, property)
        The covariance between the properties.
    hurst : float or array, shape (...)
        The Hurst exponent, above 0 and below 1.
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
        properties = self.mean.shape[-2] if self.mean.ndim >= 2 else None
        require(
            self.channels.shape[-2:] == (properties, properties),
            "Fractal needs a mean of shape (..., property, time) "
            "and a covariance between the properties.",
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
            The background's logarithms.
        residuals : sequence of arrays, shape (property, any time)
            Each well's logarithms less its background, NaN where missing.
        weights : array, shape (..., well), optional
            Each well's weight at each location. By default they are equal.
        gain : array, shape (time,), optional
            As for `Fractal`.
        """
        require(len(residuals), "A fractal prior needs at least one well.")
        known = [residual[:, np.isfinite(residual).all(axis=0)] for residual in residuals]
        exponents = np.array([hurst_exponent(logs).mean() for logs in known])
        matrices = shrunk(np.array([logs @ logs.T / logs.shape[1] for logs in known]))
        if gain is not None:
            # The wells' variance is that of the filtered noise.
            kept = [(_spectrum(hurst, len(gain)) * gain**2).mean() for hurst in exponents]
            matrices /= np.reshape(kept, (-1, 1, 1))
        well_weights = np.full(len(known), 1 / len(known)) if weights is None else weights
        return cls(
            mean=mean,
            channels=np.tensordot(well_weights, matrices, axes=1),
            hurst=well_weights @ exponents,
            gain=gain,
            typical=(matrices.mean(axis=0), float(exponents.mean())),
        )

    @cached_property
    def covariance(self) -> Covariance:
        """The covariance of the typical statistics."""
        if self.typical is None:
            channels = self._matrices.mean(axis=0)
            hurst = float(np.mean(self.hurst))
        else:
            channels, hurst = self.typical
        samples = self.mean.shape[-1]
        if self.gain is None:
            return SeparableCovariance(channels, autocorrelation(hurst, samples))
        power = _spectrum(hurst, samples) * self.gain**2
        return SpectralCovariance(np.multiply.outer(power, channels))

    def deviations(self, generator: np.random.Generator, count: int, location: int) -> Array:
        """Draws about the mean, shape ``(count, property, time)``.

        Parameters
        ----------
        generator : numpy.random.Generator
        count : int
        location : int
            An index into the flattened batch, which picks the statistics.
        """
        hurst = float(_at(np.ravel(self.hurst), location))
        noise = fractional_noise(hurst, (count, *self.mean.shape[-2:]), generator)
        if self.gain is not None:
            noise = inverse_cosine_transform(cosine_transform(noise) * self.gain)
        return np.linalg.cholesky(_at(self._matrices, location)) @ noise

    @property
    def _matrices(self) -> Array:
        """`channels` with one axis of locations."""
        return self.channels.reshape(-1, *self.channels.shape[-2:])


def _at(values: Array, location: int) -> Array:
    """One location's entry, or the only one if all share it."""
    return values[location if len(values) > 1 else 0]


def _spectrum(hurst: float, samples: int) -> Array:
    """The variance of each cosine coefficient of unit fractional noise."""
    # Summing cos(ω (s + ½)) cos(ω (t + ½)) over all s − t = ±lag gives, for ω above 0,
    # (samples − lag) cos(ω lag) − sin(ω lag) / sin ω.
    lags = autocorrelation(hurst, samples)
    pairs = samples - np.arange(samples)
    cosines = 2 * fft.rfft(lags * pairs, 2 * samples).real[:samples] - samples * lags[0]
    sines = -2 * fft.rfft(lags, 2 * samples).imag[:samples]
    return (cosines - ratio(sines, np.sin(np.pi * np.arange(samples) / samples))) / samples
