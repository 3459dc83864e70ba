"""A model's low frequencies, held to the background as tightly as the wells' are."""

import numpy as np

from invframe._support.arrays import Array
from invframe.calibration import Calibration
from invframe.operators.batched import BatchedOperator
from invframe.signals.spectra import frequencies, high_cut_gain, inverse_cosine_transform

# Frequencies that the background's filter passes with less gain are not held to it.
_LEAST_GAIN = 0.02
# The background's least error variance, as a fraction of the variance just above its band.
_TIGHTEST = 1e-3
# In high cuts: the band that gives that variance, and the band that is the background's alone.
_JUST_ABOVE = 2.5
_WELL_BELOW = 0.6


class LowFrequencies(BatchedOperator):
    """Maps ``(property, model time)`` to low-passed cosine coefficients over their errors."""

    def __init__(self, calibration: Calibration) -> None:
        sampling = calibration.sampling
        spectra = calibration.prior.spectra
        hertz = frequencies(len(spectra), sampling.interval)
        gain = high_cut_gain(frequencies(sampling.samples, sampling.interval), calibration.high_cut)
        self._gain = gain[gain > _LEAST_GAIN]
        cosines = inverse_cosine_transform(np.eye(len(self._gain), sampling.samples)).T
        just_above = spectra[hertz <= _JUST_ABOVE * calibration.high_cut].mean(axis=0)
        self._whitening = np.linalg.inv(np.linalg.cholesky(just_above))
        variance = self._background_error(calibration, cosines, hertz)
        self._cosines = np.pad(cosines, ((sampling.margin, sampling.margin), (0, 0)))
        self._basis = self._cosines * self._gain / np.sqrt(variance + _TIGHTEST)
        super().__init__(dims=calibration.prior.shape, dimsd=(len(just_above), len(self._gain)))

    def _background_error(self, calibration: Calibration, cosines: Array, hertz: Array) -> Array:
        """The variance of the low-passed logs about the background, for each whitened cosine."""
        errors = [
            self._whitening @ (logs @ cosines * self._gain - background @ cosines)
            for logs, background in calibration.whole_logs
        ]
        at_wells = np.mean(np.square(errors), axis=(0, 1)) if errors else (1 - self._gain) ** 2
        if errors and not calibration.from_wells:
            return at_wells
        # A background from the wells is exact at them. The prior knows its error between them.
        low = calibration.prior.spectra[hertz <= _WELL_BELOW * calibration.high_cut].mean(axis=0)
        return at_wells + np.trace(self._whitening @ low @ self._whitening.T) / len(low)

    def unfiltered(self, background: Array) -> Array:
        """Undo the high-cut filter: a model whose low-passed version is this background."""
        cosines = self._cosines.astype(background.dtype)
        lost = (1 / self._gain - 1).astype(background.dtype)
        return background + (background @ cosines * lost) @ cosines.T

    def apply(self, models: Array) -> Array:
        return self._whitening.astype(models.dtype) @ (models @ self._basis.astype(models.dtype))

    def apply_adjoint(self, data: Array) -> Array:
        return (self._whitening.T.astype(data.dtype) @ data) @ self._basis.T.astype(data.dtype)
