"""The forward model of `blocky`, whose unknowns are the whitened jumps between samples."""

from math import prod

import numpy as np

from invframe._support.arrays import Array
from invframe.calibration import Calibration
from invframe.methods.low_frequencies import LowFrequencies
from invframe.operators.batched import BatchedOperator
from invframe.operators.forward import LinearModel
from invframe.signals.spectra import frequencies

# The first "jump" sets the level. It has this size, so that the penalty hardly feels it.
_LEVEL_SIZE = 30.0


def jump_covariance(calibration: Calibration) -> Array:
    """The covariance of the prior's first difference in time, shape ``(property, property)``."""
    spectra = calibration.prior.spectra
    difference_power = 4 * np.sin(np.pi * frequencies(len(spectra), interval=1.0)) ** 2
    return np.tensordot(difference_power, spectra, axes=1) / len(spectra)


class JumpOperator(BatchedOperator):
    """Maps whitened jumps to the whitened seismic, followed by the weighted low frequencies.

    The input is ``(property, model time)`` and the output one flat vector. The low frequencies
    hold the model to the background, as pseudo-observations.
    """

    def __init__(self, calibration: Calibration) -> None:
        self.noise = calibration.noise
        self.seismic = LinearModel(calibration.operator())

        self._colour = np.linalg.cholesky(jump_covariance(calibration))
        self._sizes = np.ones(calibration.prior.shape[-1])
        self._sizes[0] = _LEVEL_SIZE
        self._low = LowFrequencies(calibration)
        self._seismic_size = prod(self.noise.shape)
        size = self._seismic_size + prod(self._low.dimsd)
        super().__init__(dims=calibration.prior.shape, dimsd=(size,))

    def model(self, jumps: Array) -> Array:
        """The logarithms that whitened jumps add up to."""
        steps = jumps * self._sizes.astype(jumps.dtype)
        return self._colour.astype(jumps.dtype) @ np.cumsum(steps, axis=-1)

    def jumps(self, model: Array) -> Array:
        """The inverse of `model`."""
        return np.diff(np.linalg.inv(self._colour) @ model, prepend=0) / self._sizes

    def of_background(self, background: Array) -> Array:
        """The low-frequency pseudo-observations, which follow the seismic in the data."""
        return self._low.apply(self._low.unfiltered(background))

    def apply(self, models: Array) -> Array:
        leading = models.shape[:-2]
        logarithms = self.model(models)
        seismic = self.noise.whiten(self.seismic.predict(logarithms))
        low = self._low.apply(logarithms)
        return np.concatenate([seismic.reshape(*leading, -1), low.reshape(*leading, -1)], axis=-1)

    def apply_adjoint(self, data: Array) -> Array:
        leading = data.shape[:-1]
        seismic = data[..., : self._seismic_size].reshape(*leading, *self.noise.shape)
        low = data[..., self._seismic_size :].reshape(*leading, *self._low.dimsd)
        of_seismic = self.seismic.adjoint(self.noise.whiten_adjoint(seismic))
        of_low = self._low.apply_adjoint(low)
        by_sum = self._colour.T @ (of_seismic + of_low)
        # The adjoint of a running sum runs the other way.
        by_step = np.cumsum(by_sum[..., ::-1], axis=-1)[..., ::-1]
        return (by_step * self._sizes).astype(data.dtype)
