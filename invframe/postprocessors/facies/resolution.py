"""What a linear Gaussian inversion sees of the earth, frequency by frequency."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from invframe._support.arrays import Array
from invframe.covariance import Covariance, SpectralCovariance
from invframe.operators import LinearModel
from invframe.signals.spectra import frequencies, high_cut_gain, inverse_cosine_transform

# The frequencies that are measured. They lie closest at the low end.
_FREQUENCIES = 128
# The result is taken to miss the exact solution by this fraction of the prior's variance.
_INEXACT = 0.002
# The background counts as the earth's low frequencies only where its filter passes nearly all.
_STEEPNESS = 8


@dataclass(frozen=True, eq=False)
class Resolution:
    """The result m̂ and the background m₀ as two noisy views of the earth m.

    At each frequency, m̂ − m₀ = R (m − m₀) + e, and within the background's band m₀ = m + e₀.
    The arrays have shape ``(frequency, property, property)``, for the cosines of the model's times.

    Parameters
    ----------
    blur : array
        R, the resolution matrix.
    error : array
        The covariance of e.
    background_precision : array
        The inverse covariance of e₀, and 0 above that band.
    """

    blur: Array
    error: Array
    background_precision: Array

    @classmethod
    def of(
        cls,
        operator: Any,
        noise: Covariance,
        prior: SpectralCovariance,
        interval: float,
        high_cut: float | None = None,
    ) -> Resolution:
        """The resolution of the Bayesian solution, averaged over time.

        Parameters
        ----------
        operator : PyLops operator
            Maps ``(property, time)`` to one location's data.
        noise : Covariance
        prior : SpectralCovariance
        interval : float
            Seconds.
        high_cut : float, optional
            The frequency (Hz) up to which the background is the earth's, within the prior's error.
            By default it says nothing of the facies.
        """
        rows, samples = prior.shape
        spacing = np.linspace(0, 1, _FREQUENCIES) ** 2
        measured = np.unique(np.rint(spacing * (samples - 1))).astype(int)
        units = np.equal.outer(measured, np.arange(samples)).astype(float)
        cosines = inverse_cosine_transform(units)
        probes = np.einsum("ab,ft->fabt", np.eye(rows), cosines).reshape(-1, rows, samples)
        data = LinearModel(operator, prior.shape, noise.shape).predict(probes)
        whitened = noise.whiten(data).reshape(len(measured), rows, -1)
        # Only the part of a cosine within the data's times is seen.
        precisions = whitened @ whitened.mT * samples / noise.shape[-1]
        weights = [np.interp(np.arange(samples), measured, unit) for unit in np.eye(len(measured))]
        precision = np.einsum("ft,fab->tab", weights, precisions)

        inverse = np.linalg.inv(prior.spectra)
        posterior = np.linalg.inv(inverse + precision)
        blur = posterior @ precision
        gain = np.zeros(samples)
        if high_cut is not None:
            gain = high_cut_gain(frequencies(samples, interval), high_cut) ** _STEEPNESS
        return cls(
            blur=blur,
            error=blur @ posterior + _INEXACT * prior.spectra,
            background_precision=gain[:, None, None] * inverse,
        )
