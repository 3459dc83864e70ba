"""The Gaussian prior, and its statistics from wells or from rock physics."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from invframe.arrays import Array, as_float
from invframe.covariance import Covariance, SpectralCovariance, as_covariance
from invframe.errors import require
from invframe.priors.prior import Prior
from invframe.spectra import (
    cosine_transform,
    frequencies,
    high_cut_gain,
    smooth_spectrum,
    taper,
)

# Typical of clastic logs about an 8 Hz background: spreads of ln Vp, ln Vs and ln density.
_SPREAD = np.array([0.06, 0.10, 0.025])
_CORRELATION = np.array([[1.0, 0.75, 0.35], [0.75, 1.0, 0.15], [0.35, 0.15, 1.0]])


@dataclass(frozen=True, eq=False, init=False)
class Gaussian(Prior):
    """model ~ N(mean, covariance). It adds ½ (m − mean)ᵀ C⁻¹ (m − mean) to the objective.

    Parameters
    ----------
    mean : array, shape (..., *model)
        The background.
    covariance : Covariance or matrix
        A matrix is over the flattened model.
    """

    mean: Array
    covariance: Covariance

    def __init__(self, mean: ArrayLike, covariance: Covariance | ArrayLike) -> None:
        centre = as_float(mean).view()
        centre.flags.writeable = False
        if not isinstance(covariance, Covariance):
            size = np.shape(covariance)[0] if np.ndim(covariance) else centre.size
            tails = [centre.shape[k:] for k in reversed(range(centre.ndim))]
            shape = next((tail for tail in tails if np.prod(tail) == size), (size,))
            covariance = as_covariance(covariance, shape)
        object.__setattr__(self, "mean", centre)
        object.__setattr__(self, "covariance", covariance)

    def deviations(self, generator: np.random.Generator, count: int, location: int) -> Array:
        """Draws about the mean, shape ``(count, *model)``."""
        return self.covariance.colour(generator.standard_normal((count, *self.covariance.shape)))

    @classmethod
    def from_wells(cls, mean: Array, residuals: Sequence[Array], interval: float) -> Gaussian:
        """A prior with the wells' spectra and cross-spectra about the background.

        Parameters
        ----------
        mean : array, shape (..., property, time)
        residuals : sequence of arrays, shape (property, any time)
            Each well's logarithms less its background, NaN where missing.
        interval : float
            Seconds.
        """
        return cls(mean, SpectralCovariance(well_spectra(residuals, mean.shape[-1], interval)))

    @classmethod
    def default(cls, mean: Array, interval: float, high_cut: float = 8.0) -> Gaussian:
        """A prior of typical clastic rock above a background that reaches `high_cut` (Hz)."""
        spectra = default_spectra(mean.shape[-2], mean.shape[-1], interval, high_cut)
        return cls(mean, SpectralCovariance(spectra))


def default_spectra(properties: int, samples: int, interval: float, high_cut: float) -> Array:
    """Cross-spectra that fall as 1/f above the background, shape ``(time, property, property)``."""
    matrix = _CORRELATION * np.outer(_SPREAD, _SPREAD)
    if properties == 1:
        matrix = matrix[::2, ::2].sum(keepdims=True)
    hertz = frequencies(samples, interval)
    shape = (0.1 + 0.9 * (1 - high_cut_gain(hertz, high_cut)) ** 2) / np.maximum(hertz, high_cut)
    # The spreads are those of the band from 8 to 125 Hz, whatever the sampling.
    return shape[:, None, None] * matrix / (2 * interval * np.log(125 / 8))


def well_spectra(residuals: Sequence[Array], samples: int, interval: float) -> Array:
    """Smoothed cross-spectra of well residuals, shape ``(time, property, property)``."""
    hertz = frequencies(samples, interval)
    narrow, wide, count = np.zeros(1), np.zeros(1), 0.0
    for residual in residuals:
        known = np.isfinite(residual.sum(axis=0))
        if known.sum() < 8:
            continue
        window = taper(known, 3)
        coefficients = cosine_transform(np.where(known, residual, 0) * window)
        products = coefficients[:, None] * coefficients * len(known)
        own = frequencies(len(known), interval)
        narrow = narrow + smooth_spectrum(products, own, hertz, np.maximum(1.0, 0.25 * hertz))
        wide = wide + smooth_spectrum(products, own, hertz, 10 + 0.6 * hertz)
        count += (window**2).sum()
    require(count, "The wells have too few samples in the window to give statistics.")
    narrow, wide = (np.moveaxis(power, -1, 0) / count for power in (narrow, wide))
    # A few wells fix the overall level at each frequency better than they fix each property's.
    variance = np.diagonal(narrow.mean(axis=0)) + 1e-10
    narrow_level, wide_level = (
        np.einsum("taa,a->t", power, 1 / variance) + 1e-10 for power in (narrow, wide)
    )
    spectra = 0.75 * wide * (narrow_level / wide_level)[:, None, None] + 0.25 * narrow
    identity = np.eye(len(variance))
    return spectra * (0.97 + 0.03 * identity) + 1e-3 * variance * identity
