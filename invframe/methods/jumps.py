"""The forward model of `blocky`, whose unknowns are the whitened jumps between samples."""

from math import prod

import numpy as np

from invframe.arrays import Array
from invframe.calibration import Calibration
from invframe.operators import BatchedOperator, LinearModel, seismic_operator
from invframe.spectra import cosine_transform, frequencies, high_cut_gain

# The first "jump" sets the level. It has this size, so that the penalty hardly feels it.
_LEVEL_SIZE = 30.0
# Frequencies that the background's filter passes with less gain are not held to it.
_LEAST_GAIN = 0.02
# No background is taken to be better than this share of the variance just above its band.
_TIGHTEST = 1e-3
# In high cuts: the band that gives that variance, and the band that is the background's alone.
_JUST_ABOVE = 2.5
_WELL_BELOW = 0.6


class JumpOperator(BatchedOperator):
    """From whitened jumps to the whitened seismic, followed by the weighted low frequencies.

    It maps ``(property, model time)`` to one flat vector. The second part holds the model to the
    background, as further data.
    """

    def __init__(self, calibration: Calibration) -> None:
        sampling = calibration.sampling
        spectra = calibration.prior.spectra
        hertz = frequencies(len(spectra), sampling.interval)
        self.noise = calibration.noise
        self.seismic = LinearModel(
            seismic_operator(calibration.wavelets, calibration.avo, sampling.margin)
        )

        difference_power = 4 * np.sin(np.pi * hertz * sampling.interval) ** 2
        jump_covariance = np.tensordot(difference_power, spectra, axes=1) / len(hertz)
        self._colour = np.linalg.cholesky(jump_covariance)
        self._sizes = np.ones(len(hertz))
        self._sizes[0] = _LEVEL_SIZE

        gain = high_cut_gain(frequencies(sampling.samples, sampling.interval), calibration.high_cut)
        self._gain = gain[gain > _LEAST_GAIN]
        cosines = cosine_transform(np.eye(sampling.samples))[:, : len(self._gain)]
        just_above = spectra[hertz <= _JUST_ABOVE * calibration.high_cut].mean(axis=0)
        self._whitening = np.linalg.inv(np.linalg.cholesky(just_above))
        variance = self._background_error(calibration, cosines, hertz)
        weighted = cosines * self._gain / np.sqrt(variance + _TIGHTEST)
        self._low_basis = np.pad(weighted, ((sampling.margin, sampling.margin), (0, 0)))

        self._seismic_size = prod(self.noise.shape)
        low_size = len(self._whitening) * len(self._gain)
        super().__init__(dims=calibration.prior.shape, dimsd=(self._seismic_size + low_size,))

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

    def model(self, jumps: Array) -> Array:
        """The logarithms that whitened jumps add up to."""
        steps = jumps * self._sizes.astype(jumps.dtype)
        return self._colour.astype(jumps.dtype) @ np.cumsum(steps, axis=-1)

    def jumps(self, model: Array) -> Array:
        """The inverse of `model`."""
        return np.diff(np.linalg.inv(self._colour) @ model, prepend=0) / self._sizes

    def of_background(self, background: Array) -> Array:
        """The second part of the data. A background is low-passed already, so that is left out."""
        return self._low_frequencies(background, self._low_basis * (1 / self._gain))

    def _low_frequencies(self, model: Array, basis: Array) -> Array:
        return self._whitening.astype(model.dtype) @ (model @ basis.astype(model.dtype))

    def apply(self, models: Array) -> Array:
        leading = models.shape[:-2]
        logarithms = self.model(models)
        seismic = self.noise.whiten(self.seismic.predict(logarithms))
        low = self._low_frequencies(logarithms, self._low_basis)
        return np.concatenate([seismic.reshape(*leading, -1), low.reshape(*leading, -1)], axis=-1)

    def apply_adjoint(self, data: Array) -> Array:
        leading = data.shape[:-1]
        seismic = data[..., : self._seismic_size].reshape(*leading, *self.noise.shape)
        low = data[..., self._seismic_size :].reshape(*leading, len(self._whitening), -1)
        of_seismic = self.seismic.adjoint(self.noise.whiten_adjoint(seismic))
        of_low = self._whitening.T @ low @ self._low_basis.T
        by_sum = self._colour.T @ (of_seismic + of_low)
        # The adjoint of a running sum runs the other way.
        by_step = np.cumsum(by_sum[..., ::-1], axis=-1)[..., ::-1]
        return (by_step * self._sizes).astype(data.dtype)
