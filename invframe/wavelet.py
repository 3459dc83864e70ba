"""A wavelet: amplitudes that carry their sample interval and their time zero."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from invframe.arrays import Array, frozen
from invframe.errors import require
from invframe.spectra import resample, taper


@dataclass(frozen=True, eq=False)
class Wavelet:
    """A seismic wavelet.

    Parameters
    ----------
    amplitudes : array, shape (time,)
    interval : float
        Seconds between samples.
    zero : int
        The index of the sample at time zero. It may lie outside the array.

    Examples
    --------
    >>> wavelet = Wavelet.ricker(30, 0.002)
    >>> float(wavelet.amplitudes[wavelet.zero])
    1.0
    >>> round(wavelet.rotated(40).phase)
    40
    """

    amplitudes: Array
    interval: float
    zero: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "amplitudes", frozen(np.asarray(self.amplitudes, dtype=float)))
        values = self.amplitudes
        require(values.ndim == 1 and values.size, "A wavelet needs one row of amplitudes.")
        require(np.isfinite(values).all(), "A wavelet's amplitudes must all be finite.")
        require(self.interval > 0, "A wavelet's sample interval must be positive.")

    @classmethod
    def ricker(cls, frequency: float, interval: float, length: float | None = None) -> Wavelet:
        """The Ricker wavelet (1 − 2u) exp(−u), with u = (π · frequency · t)².

        `frequency` is the peak in Hz. `length` (s) is by default three peak periods.
        """
        require(frequency > 0 and interval > 0, "Give a positive frequency and interval.")
        half = round((length or 3 / frequency) / 2 / interval)
        u = (np.pi * frequency * interval * np.arange(-half, half + 1)) ** 2
        return cls((1 - 2 * u) * np.exp(-u), interval, half)

    @classmethod
    def from_spectrum(
        cls, hertz: Array, amplitude: Array, interval: float, length: float, phase: float = 0.0
    ) -> Wavelet:
        """A wavelet of constant `phase` (degrees), tapered to `length` (s), with no mean."""
        half = round(length / 2 / interval)
        size = 16 * half
        spectrum = np.interp(np.fft.rfftfreq(size, interval), hertz, amplitude)
        samples = np.fft.irfft(spectrum * np.exp(1j * np.radians(phase)), size)
        window = taper(np.ones(2 * half + 1, bool), max(1, half // 2))
        samples = np.roll(samples, half)[: 2 * half + 1] * window
        return cls(samples - window * samples.sum() / window.sum(), interval, half)

    @property
    def times(self) -> Array:
        """The time of each sample (s)."""
        return (np.arange(len(self.amplitudes)) - self.zero) * self.interval

    @property
    def phase(self) -> float:
        """The power-weighted mean phase about time zero, in degrees."""
        spectrum = self.spectrum(np.linspace(0, 0.5 / self.interval, 512))
        return float(np.degrees(np.angle((spectrum * np.abs(spectrum)).sum())))

    @property
    def frequency(self) -> float:
        """The power-weighted mean frequency (Hz)."""
        hertz = np.linspace(0, 0.5 / self.interval, 512)
        return float(np.average(hertz, weights=np.abs(self.spectrum(hertz)) ** 2 + 1e-300))

    def spectrum(self, hertz: ArrayLike) -> Array:
        """The Fourier transform Σ w(t) exp(−2πi f t) at the given frequencies (Hz)."""
        return np.exp(-2j * np.pi * np.multiply.outer(hertz, self.times)) @ self.amplitudes

    def scaled(self, factor: float) -> Wavelet:
        """This wavelet times a number."""
        return replace(self, amplitudes=self.amplitudes * factor)

    def rotated(self, degrees: float) -> Wavelet:
        """Re(analytic signal · exp(iφ)), at the same length."""
        size = 8 * len(self.amplitudes)
        spectrum = np.fft.rfft(self.amplitudes, size) * np.exp(1j * np.radians(degrees))
        return replace(self, amplitudes=np.fft.irfft(spectrum, size)[: size // 8])

    def delayed(self, seconds: float) -> Wavelet:
        """This wavelet later by any time, also a fraction of a sample."""
        steps = seconds / self.interval
        if abs(steps - round(steps)) < 1e-9:
            return replace(self, zero=self.zero - round(steps))
        return _onto(self, self.interval, seconds)

    def resampled(self, interval: float) -> Wavelet:
        """The same continuous wavelet at another sample interval (s), without aliasing."""
        return self if np.isclose(interval, self.interval, rtol=1e-6) else _onto(self, interval, 0)


@lru_cache(maxsize=512)
def _onto(wavelet: Wavelet, interval: float, delay: float) -> Wavelet:
    times = wavelet.times + delay
    first, last = int(np.floor(times[0] / interval)) - 4, int(np.ceil(times[-1] / interval)) + 4
    onto, resolution = np.arange(first, last + 1) * interval, max(interval, wavelet.interval)
    return Wavelet(resample(wavelet.amplitudes, times, onto, resolution), interval, -first)
