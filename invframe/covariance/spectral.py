"""A stationary covariance, given by its spectra."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from invframe._support.arrays import Array
from invframe.covariance.factors import FactoredCovariance, Factors
from invframe.signals.spectra import cosine_transform, inverse_cosine_transform


class SpectralCovariance(FactoredCovariance):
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
        self._factors = Factors(self.spectra)
        self.shape = (self.spectra.shape[1], self.spectra.shape[0])

    def _multiply(self, values: Array, inverse: bool, adjoint: bool) -> Array:
        if inverse == adjoint:  # L and L⁻ᵀ start from coefficients
            return inverse_cosine_transform(self.mix(values, inverse, adjoint))
        return self.mix(cosine_transform(values), inverse, adjoint)

    def mix(self, coefficients: Array, inverse: bool = False, adjoint: bool = False) -> Array:
        """The product with S at each frequency.

        Parameters
        ----------
        coefficients : array, shape (..., channel, frequency)
        inverse, adjoint : bool
            Whether S is inverted, and whether it is transposed.
        """
        factors = self._factors.get(coefficients, inverse)
        if adjoint:
            factors = np.swapaxes(factors, 1, 2)
        mixing = np.ascontiguousarray(np.moveaxis(factors, 0, -1))
        return np.einsum("abt,...bt->...at", mixing, coefficients)

    def with_samples(self, samples: int) -> SpectralCovariance:
        """The spectra interpolated for series of another length.

        Parameters
        ----------
        samples : int
        """
        places = np.arange(samples) * len(self.spectra) / samples
        below = places.astype(int)
        above = np.minimum(below + 1, len(self.spectra) - 1)
        fractions = (places - below)[:, None, None]
        return SpectralCovariance(
            (1 - fractions) * self.spectra[below] + fractions * self.spectra[above]
        )

    def pointwise(self) -> Array:
        # The square of cosine k at sample t is (1 + cos(π k (2t + 1) / n)) / n, or 1 / n for k = 0.
        samples = len(self.spectra)
        spectra = np.moveaxis(self.spectra, 0, -1)
        waves = fft.fft(spectra, 2 * samples).real[..., 1::2] - spectra[..., :1]
        return (spectra.sum(axis=-1, keepdims=True) + waves)[None] / samples

    def to_series(self, white: Array) -> Array:
        return inverse_cosine_transform(white)

    def from_series(self, series: Array) -> Array:
        return cosine_transform(series)
