"""What a Gaussian posterior leaves out: the wavelets' error, and rock that is not Gaussian."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe.result import Z80

# A smaller relative error of the wavelets changes no standard deviation by more than a few percent.
_NEGLIGIBLE_ERROR = 0.05
# An error of phase moves a contrast, so its size is averaged over about a period (s).
_PERIOD = 0.024
# The fitted factors get half weight with this many seconds of logs.
_HALF_WEIGHT_SECONDS = 0.25
_FACTOR_RANGE = (0.5, 1.15)


@dataclass(frozen=True, eq=False)
class IntervalModel:
    """The covariance becomes s sᵀ ∘ C + ε² u uᵀ, where u is the model less the background.

    Attributes
    ----------
    wavelet_error : float
        ε, the wavelets' RMS relative error.
    factors : array, shape (property,)
        s. Where a few thin beds make most of the error, an 80% interval of ±1.28 RMS errors holds
        far more than 80%. These make it hold 80% at the wells.
    """

    wavelet_error: float
    factors: Array

    @classmethod
    def fit(cls, wavelet_error: float, errors: Array, interval: float) -> IntervalModel:
        """Fit an inversion's `errors`, shape ``(property, sample)``, NaN where not measured."""
        factors = np.ones(len(errors))
        for row, row_errors in enumerate(errors):
            sizes = np.abs(row_errors[np.isfinite(row_errors)])
            if not sizes.any():
                continue
            factor = np.quantile(sizes, 0.8) / (Z80 * np.sqrt(np.mean(sizes**2)))
            seconds = len(sizes) * interval
            factors[row] = np.clip(factor, *_FACTOR_RANGE) ** (
                seconds / (seconds + _HALF_WEIGHT_SECONDS)
            )
        return cls(wavelet_error, factors)

    def covariance(
        self, posterior: Array, model: Array, background: Array, interval: float
    ) -> Array:
        """The adjusted `posterior` covariance, shape ``(location, property, property, time)``."""
        scales = np.outer(self.factors, self.factors)[:, :, None].astype(posterior.dtype)
        if self.wavelet_error < _NEGLIGIBLE_ERROR:
            return scales * posterior
        errors = self.wavelet_error * (model - background).reshape(-1, *model.shape[-2:])
        products = errors[:, :, None] * errors[:, None]
        length = 2 * round(_PERIOD / interval / 2) + 1
        return scales * posterior + ndimage.uniform_filter1d(products, length)
