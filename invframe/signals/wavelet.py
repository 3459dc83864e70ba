"""A wavelet: amplitudes that carry their sample interval and their time zero."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, frozen
from invframe._support.errors import require
from invframe.signals.spectra import resample, taper

# A Ricker wavelet has died away within this many peak periods.
_RICKER_PERIODS = 3
# Transforms are this many times as long as the wavelet, so that nothing wraps around.
_PADDING = 8
# Frequencies over which the mean phase and frequency are taken.
_FREQUENCIES = 512
# Samples added at each end of an interpolated wavelet, for the sinc's tails.
_TAIL = 4
# Undoing attenuation raises no frequency by more than this, since it would raise only noise.
_LARGEST_GAIN = 10.0
# Attenuation spreads a pulse over about t / Q seconds. Its tails get this many times that.
_TAIL_OVER_DECAY = 2.0
# A delay this near to a whole number of samples needs no interpolation.
_WHOLE_SAMPLES = 1e-9
# Sample intervals that differ by less than this fraction are the same, as after float32.
_SAME_INTERVAL = 1e-6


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
        values = frozen(np.asarray(self.amplitudes, dtype=float))
        require(values.ndim == 1 and values.size, "A wavelet needs one row of amplitudes.")
        require(np.isfinite(values).all(), "A wavelet's amplitudes must all be finite.")
        require(self.interval > 0, "A wavelet's sample interval must be positive.")
        object.__setattr__(self, "amplitudes", values)

    @classmethod
    def ricker(cls, frequency: float, interval: float, length: float | None = None) -> Wavelet:
        """The Ricker wavelet (1 − 2u) exp(−u), with u = (π · frequency · t)².

        Parameters
        ----------
        frequency : float
            The peak, in Hz.
        interval : float
            Seconds.
        length : float, optional
            Seconds. By default three peak periods.
        """
        require(frequency > 0 and interval > 0, "Give a positive frequency and interval.")
        length = length or _RICKER_PERIODS / frequency
        half = round(length / 2 / interval)
        u = (np.pi * frequency * interval * np.arange(-half, half + 1)) ** 2
        return cls((1 - 2 * u) * np.exp(-u), interval, zero=half)

    @classmethod
    def from_spectrum(
        cls, hertz: Array, amplitude: Array, interval: float, length: float, phase: float = 0.0
    ) -> Wavelet:
        """A tapered wavelet with one phase at all frequencies, and with no mean.

        Parameters
        ----------
        hertz, amplitude : arrays, shape (frequency,)
            The wavelet's amplitude spectrum.
        interval, length : float
            Seconds.
        phase : float
            Degrees.
        """
        half = round(length / 2 / interval)
        count = 2 * half + 1
        size = _PADDING * 2 * half
        spectrum = np.interp(np.fft.rfftfreq(size, interval), hertz, amplitude)
        periodic = np.fft.irfft(spectrum * np.exp(1j * np.radians(phase)), size)
        window = taper(np.ones(count, bool), samples=max(1, half // 2))
        tapered = np.roll(periodic, half)[:count] * window
        return cls(tapered - window * tapered.sum() / window.sum(), interval, zero=half)

    @property
    def times(self) -> Array:
        """The time of each sample (s)."""
        return (np.arange(len(self.amplitudes)) - self.zero) * self.interval

    @property
    def phase(self) -> float:
        """The power-weighted mean phase about time zero, in degrees."""
        spectrum = self.spectrum(self._up_to_nyquist)
        return float(np.degrees(np.angle((spectrum * np.abs(spectrum)).sum())))

    @property
    def frequency(self) -> float:
        """The power-weighted mean frequency (Hz)."""
        hertz = self._up_to_nyquist
        power = np.abs(self.spectrum(hertz)) ** 2
        return float(np.average(hertz, weights=power + np.finfo(float).tiny))

    @property
    def _up_to_nyquist(self) -> Array:
        return np.linspace(0, 0.5 / self.interval, _FREQUENCIES)

    def spectrum(self, hertz: ArrayLike) -> Array:
        """The Fourier transform Σ w(t) exp(−2πi f t).

        Parameters
        ----------
        hertz : array
            The frequencies f.
        """
        return np.exp(-2j * np.pi * np.multiply.outer(hertz, self.times)) @ self.amplitudes

    def at(self, time: float) -> Wavelet:
        """The wavelet of a reflector. Only for a `VaryingWavelet` is it another than this one.

        Parameters
        ----------
        time : float
            Seconds after the first sample of the data.
        """
        return self

    def after(self, seconds: float) -> Wavelet:
        """This wavelet for data that start later, which matters only to a `VaryingWavelet`.

        Parameters
        ----------
        seconds : float
            How much later the data start.
        """
        return self

    def attenuated(self, seconds: float, quality: float, dispersion: bool = True) -> Wavelet:
        """This wavelet after a further travel time t, through rock of a constant quality factor Q.

        Its spectrum is multiplied by exp(−π f t / Q) · exp(2i f t ln(f / f₀) / Q).
        The second factor is the dispersion. f₀ is the wavelet's mean frequency, which thus keeps
        its time, as it does in tied seismic.

        Parameters
        ----------
        seconds : float
            t. A negative one gives the wavelet as it was earlier, with a gain of at most 10.
        quality : float
            Q.
        dispersion : bool
            False leaves the second factor out, for data whose phase has been corrected for Q.
        """
        require(quality > 0, f"A quality factor is above zero, not {quality}.")
        count = len(self.amplitudes)
        size = _PADDING * count
        hertz = np.fft.rfftfreq(size, self.interval)
        cycles = hertz * seconds / quality
        exponent = np.minimum(-np.pi * cycles, np.log(_LARGEST_GAIN))
        if dispersion:
            exponent = exponent + 2j * cycles * np.log(np.maximum(hertz, hertz[1]) / self.frequency)
        spectrum = np.fft.rfft(self.amplitudes, size) * np.exp(exponent)
        # The attenuated wavelet is lower in frequency and longer, so it gets room at both ends.
        room = int(np.ceil(_TAIL_OVER_DECAY * max(seconds, 0) / quality / self.interval))
        room = min(room, count)
        amplitudes = np.roll(np.fft.irfft(spectrum, size), room)[: count + 2 * room]
        return Wavelet(amplitudes, self.interval, zero=self.zero + room)

    def scaled(self, factor: float) -> Wavelet:
        """This wavelet times a number.

        Parameters
        ----------
        factor : float
        """
        return replace(self, amplitudes=self.amplitudes * factor)

    def rotated(self, degrees: float) -> Wavelet:
        """A constant phase rotation, Re(analytic signal · exp(iφ)), at the same length.

        Parameters
        ----------
        degrees : float
            φ.
        """
        count = len(self.amplitudes)
        size = _PADDING * count
        spectrum = np.fft.rfft(self.amplitudes, size) * np.exp(1j * np.radians(degrees))
        return replace(self, amplitudes=np.fft.irfft(spectrum, size)[:count])

    def delayed(self, seconds: float) -> Wavelet:
        """This wavelet at a later time.

        Parameters
        ----------
        seconds : float
            Any delay, also a negative one or a fraction of a sample.
        """
        steps = seconds / self.interval
        if abs(steps - round(steps)) < _WHOLE_SAMPLES:
            return replace(self, zero=self.zero - round(steps))
        if steps == 0.5:
            return self._half_a_sample_later
        return self._interpolated(self.interval, delay=seconds)

    def resampled(self, interval: float) -> Wavelet:
        """The same continuous wavelet at another sample interval, without aliasing.

        Parameters
        ----------
        interval : float
            Seconds.
        """
        if np.isclose(interval, self.interval, rtol=_SAME_INTERVAL):
            return self
        return self._interpolated(interval, delay=0)

    @cached_property
    def _half_a_sample_later(self) -> Wavelet:
        """The wavelet half a sample later, cached because every chunk's operator asks for it."""
        return self._interpolated(self.interval, delay=0.5 * self.interval)

    def _interpolated(self, interval: float, delay: float) -> Wavelet:
        times = self.times + delay
        first = int(np.floor(times[0] / interval)) - _TAIL
        last = int(np.ceil(times[-1] / interval)) + _TAIL
        amplitudes = resample(
            self.amplitudes,
            times,
            onto=np.arange(first, last + 1) * interval,
            resolution=max(interval, self.interval),
        )
        return Wavelet(amplitudes, interval, zero=-first)


def on_common_lags(wavelets: Sequence[Wavelet]) -> tuple[Array, int]:
    """The amplitudes as the rows of one array, and the lag in samples of its first column."""
    intervals = [wavelet.interval for wavelet in wavelets]
    require(
        np.allclose(intervals, intervals[0], rtol=_SAME_INTERVAL, atol=0),
        "The wavelets have different sample intervals. Use Wavelet.resampled on them.",
    )
    first_lag = min(-wavelet.zero for wavelet in wavelets)
    last_lag = max(len(wavelet.amplitudes) - 1 - wavelet.zero for wavelet in wavelets)
    taps = np.zeros((len(wavelets), last_lag - first_lag + 1))
    for row, wavelet in zip(taps, wavelets, strict=True):
        first = -wavelet.zero - first_lag
        row[first : first + len(wavelet.amplitudes)] = wavelet.amplitudes
    return taps, first_lag


def mean_phase(wavelets: Sequence[Wavelet]) -> float:
    """The circular mean of the wavelets' phases (degrees)."""
    turns = np.exp(1j * np.radians([wavelet.phase for wavelet in wavelets]))
    return float(np.degrees(np.angle(turns.sum())))
