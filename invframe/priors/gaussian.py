"""The Gaussian prior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, Shape, as_float
from invframe._support.errors import require
from invframe.covariance import Covariance, SpectralCovariance, as_covariance
from invframe.priors.cross_spectra import default_spectra, well_spectra
from invframe.priors.prior import Prior
from invframe.properties import IMPEDANCES, checked_rows, usual_rows


@dataclass(frozen=True, eq=False, init=False)
class Gaussian(Prior):
    """model ~ N(mean, covariance). It adds ½ (m − mean)ᵀ C⁻¹ (m − mean) to the objective.

    Parameters
    ----------
    mean : array, shape (..., *model)
        The background. Leading axes are locations.
    covariance : Covariance or matrix
        C. A matrix is over the flattened model. A `ScaledCovariance` varies with time and place.

    Examples
    --------
    >>> prior = Gaussian(np.zeros(2), np.diag([1.0, 4.0]))
    >>> prior.sample(10_000).std(axis=0).round(1)
    array([1., 2.])
    """

    mean: Array
    covariance: Covariance

    def __init__(self, mean: ArrayLike, covariance: Covariance | ArrayLike) -> None:
        # A view and not a copy, since a background may be as large as the data.
        centre = as_float(mean).view()
        centre.flags.writeable = False
        if not isinstance(covariance, Covariance):
            size = np.shape(covariance)[0] if np.ndim(covariance) else centre.size
            covariance = as_covariance(covariance, _last_axes_with(size, centre.shape))
        object.__setattr__(self, "mean", centre)
        object.__setattr__(self, "covariance", covariance)

    def deviations(self, generator: np.random.Generator, count: int, location: int) -> Array:
        """Draws about the mean, shape ``(count, *model)``.

        Parameters
        ----------
        generator : numpy.random.Generator
        count : int
        location : int
            An index into the flattened batch.
        """
        white = generator.standard_normal((count, *self.covariance.shape))
        return self.covariance.take(np.array([location])).colour(white)

    @classmethod
    def from_wells(cls, mean: Array, residuals: Sequence[Array], interval: float) -> Gaussian:
        """A prior with the wells' spectra and cross-spectra about the background.

        Parameters
        ----------
        mean : array, shape (..., property, time)
            The background's logarithms.
        residuals : sequence of arrays, shape (property, any time)
            Each well's logarithms less its background, NaN where missing.
        interval : float
            Seconds.
        """
        spectra = well_spectra(residuals, samples=mean.shape[-1], interval=interval)
        return cls(mean, SpectralCovariance(spectra))

    @classmethod
    def default(
        cls, mean: Array, interval: float, high_cut: float = 8.0, rows: Sequence[str] | None = None
    ) -> Gaussian:
        """A prior of clastic rock, with standard deviations of 6% (Vp), 10% (Vs), 2.5% (density).

        Parameters
        ----------
        mean : array, shape (..., property, time)
            The background's logarithms.
        interval : float
            Seconds.
        high_cut : float
            The frequency (Hz) up to which the background is known.
        rows : sequence of str, optional
            The properties, such as an operator's ``rows``. By default three are Vp, Vs and density,
            two are Ip and Is, and one is Ip.
        """
        properties, samples = mean.shape[-2:]
        names = checked_rows(rows or usual_rows(properties) or IMPEDANCES)
        require(len(names) == properties, f"The mean has {properties} rows, not those of {names}.")
        spectra = default_spectra(names, samples, interval, high_cut)
        return cls(mean, SpectralCovariance(spectra))


def _last_axes_with(size: int, shape: Shape) -> Shape:
    """The fewest last axes of `shape` that hold `size` values, or else one axis of that size."""
    for first in reversed(range(len(shape))):
        if prod(shape[first:]) == size:
            return shape[first:]
    return (size,)
