"""The response of flat layers to a plane wave at normal incidence."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from invframe._support.arrays import Array, frozen
from invframe._support.errors import InputError, require, suggest
from invframe.operators.forward import ForwardModel
from invframe.operators.shapes import checked_batch
from invframe.signals.varying_wavelet import VaryingWavelet
from invframe.signals.wavelet import Wavelet

_MULTIPLES = ("internal", "all", "none")
# What wraps around the transform's period is weakened by this factor.
_WRAP_AROUND = 1e-8
# Frequencies at which the wavelet is below this fraction of its peak cost time and add nothing.
_OUT_OF_BAND = 1e-10


class LayeredEarth(ForwardModel):
    """A trace from layer velocities, with transmission loss and every multiple.

    From the bottom up, R ← (r + R·z) / (1 + r·R·z), where r is an interface's coefficient and
    z = exp(−2iωh/v) is the two-way delay of the layer below it. This is exact for any thickness.
    A complex frequency damps what would wrap around, and the trace is undamped afterwards.

    The model holds the velocities (m/s) from the top down. Source and receiver are at the top of
    the first layer. The last layer has no bottom, so there is one more velocity than there are
    thicknesses.

    Parameters
    ----------
    wavelet : Wavelet
        The wavelet also sets the sample interval.
    thicknesses : array, shape (layer − 1,)
        Metres.
    samples : int
        The trace's length in samples.
    density : float or array, shape (layer,)
        kg/m³.
    multiples : {"internal", "all", "none"}
        ``all`` adds a free surface. ``none`` keeps the primaries, with their transmission loss.
    start : float
        The time of the first sample (s).

    Examples
    --------
    >>> earth = LayeredEarth(Wavelet.ricker(50, 0.001), [100.0], 200)
    >>> trace = earth.predict(np.array([2000.0, 3000.0]))
    >>> int(trace.argmax()), round(float(trace.max()), 6)
    (100, 0.2)
    """

    def __init__(
        self,
        wavelet: Wavelet,
        thicknesses: ArrayLike,
        samples: int,
        *,
        density: ArrayLike = 2000.0,
        multiples: str = "internal",
        start: float = 0.0,
    ) -> None:
        if isinstance(wavelet, VaryingWavelet):
            raise InputError("LayeredEarth takes one wavelet for all times.")
        self.thicknesses = frozen(np.atleast_1d(thicknesses))
        layers = len(self.thicknesses) + 1
        require(np.all(self.thicknesses >= 0), "Layer thicknesses cannot be negative.")
        require(
            np.size(density) in (1, layers) and np.all(np.asarray(density) > 0),
            f"Give one positive density, or {layers}: one for each layer and the half-space.",
        )
        if multiples not in _MULTIPLES:
            raise InputError(f"multiples cannot be '{multiples}'. {suggest(multiples, _MULTIPLES)}")
        self.density = frozen(np.broadcast_to(density, layers))
        self.multiples = multiples
        self.model_shape = (layers,)
        self.data_shape = (samples,)

        interval = wavelet.interval
        span = samples + int(abs(start) / interval) + len(wavelet.amplitudes)
        self._period = fft.next_fast_len(2 * span, real=True)
        damping = -np.log(_WRAP_AROUND) / (self._period * interval)
        self._undamping = np.exp(damping * interval * np.arange(samples))

        hertz = fft.rfftfreq(self._period, interval) - 1j * damping / (2 * np.pi)
        source = wavelet.spectrum(hertz)
        in_band = np.abs(source) >= _OUT_OF_BAND * np.abs(source).max()
        count = 1 + np.flatnonzero(in_band)[-1]
        # A delay of t seconds multiplies a spectrum by exp(exponent · t).
        self._exponent = -2j * np.pi * hertz[:count]
        self._source = source[:count] * np.exp(-self._exponent * start)

    def predict(self, models: Array) -> Array:
        velocity = checked_batch(models, self.model_shape, self).astype(float)
        require(not np.any(velocity <= 0), "Layer velocities must be positive.")
        trace = fft.irfft(self._response(velocity) * self._source, self._period)
        return trace[..., : len(self._undamping)] * self._undamping

    def _response(self, velocity: Array) -> Array:
        """R at the surface, shape ``(..., frequency)``."""
        impedance = velocity * self.density
        coefficients = np.diff(impedance) / (impedance[..., 1:] + impedance[..., :-1])
        delays = 2 * self.thicknesses / velocity[..., :-1]
        response = np.zeros((*velocity.shape[:-1], len(self._exponent)), complex)
        for layer in reversed(range(len(self.thicknesses))):
            coefficient = coefficients[..., layer, None]
            if self.multiples == "none":
                response = coefficient + (1 - coefficient**2) * response
            else:
                response = (coefficient + response) / (1 + coefficient * response)
            response *= np.exp(self._exponent * delays[..., layer, None])
        if self.multiples == "all":
            response /= 1 + response
        return response
