"""How wavelets may depart from the simple model, as a few smooth terms with a prior.

The spectrum at frequency f, angle a and time t is the simple model's times

    exp(Σⱼ θⱼ Fⱼ(f) Aⱼ(a) Tⱼ(t)).

A real F changes the amplitude, and an imaginary one the phase. Each term is scaled so that θⱼ is
standard normal before the wells are seen. Terms come in families, which the wells turn on or off.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from scipy import fft

from invframe._support.arrays import Array, ratio
from invframe.calibration.ties.tie import TieSettings
from invframe.signals.varying_wavelet import VaryingWavelet
from invframe.signals.wavelet import Wavelet

#: The families that the simple model has too. They are always on.
SIMPLE_FAMILIES = ("scale", "phase")

# Prior standard deviations of the logarithm of the amplitude.
_SCALE = 0.2
_SPECTRUM = 0.2
_SPECTRUM_BY_ANGLE = 0.1
_GAIN_A_SECOND = 0.3
# Prior standard deviations of the phase, in radians.
_PHASE = np.radians(40)
_PHASE_BY_FREQUENCY = np.radians(20)
_PHASE_BY_ANGLE = np.radians(20)
_PHASE_A_SECOND = np.radians(15)
# Prior standard deviations of the delay (s) of the farthest angle, and of the inverse of Q.
_DELAY_BY_ANGLE = 0.003
_INVERSE_QUALITY = 1 / 120

# Beyond these multiples of the mean frequency, a term keeps its value.
_BAND = (0.1, 2.5)
# The spectrum changes by bumps of this width, in multiples of the mean frequency.
_BUMP_WIDTH = 0.25
# The phase changes by bumps of this width in ln f. Filters turn it most at the lowest frequencies.
_PHASE_BUMP_WIDTH = 0.8
# With up to this many angles, each has a separate scale.
_FEW_ANGLES = 4
# A wavelet that varies is made at times at most this many seconds apart.
_KNOT_SECONDS = 0.4
# Transforms are this many times as long as the wavelet, so that nothing wraps around.
_PADDING = 4
# Means over the wells' span and over the band are taken at this many points.
_TIME_POINTS = 9
_FREQUENCY_POINTS = 256


@dataclass(frozen=True, eq=False)
class _Term:
    """F at any frequencies (Hz), A for each angle, and whether T is the time or 1."""

    family: str
    of_frequency: Callable[[Array], Array]
    of_angle: Array
    with_time: bool = False


@dataclass(frozen=True, eq=False)
class WaveletModel:
    """The wavelets for any θ.

    Attributes
    ----------
    simple : sequence of Wavelet
        The simple model's wavelets, one for each angle.
    angles : array, shape (angle,)
        Degrees.
    span : pair of floats
        The first and last time that wells cover, in seconds after the first sample of the data.
        Beyond them the wavelets stay as they are there.
    given : bool
        Whether the user gave the wavelets. They then keep their shape.
    """

    simple: Sequence[Wavelet]
    angles: Array
    span: tuple[float, float]
    settings: TieSettings
    given: bool

    @cached_property
    def families(self) -> Array:
        """The name of each term's family, shape ``(term,)``."""
        return np.array([term.family for term in self._terms], dtype=str)

    def wavelets(self, values: Array) -> list[Wavelet]:
        """A wavelet for each angle, for θ of shape ``(term,)``."""
        if self.given:
            scales = np.exp(self._exponents(values, np.ones(1), time=0.0).real[:, 0])
            return [
                wavelet.scaled(scale) for wavelet, scale in zip(self.simple, scales, strict=True)
            ]
        first, last = self.span
        in_use = [term for term, value in zip(self._terms, values, strict=True) if value]
        if not any(term.with_time for term in in_use):
            return self._at(values, time=(first + last) / 2)
        knots = np.linspace(first, last, 1 + ceil((last - first) / _KNOT_SECONDS))
        by_knot = [self._at(values, time) for time in knots]
        return [VaryingWavelet(at_knots, knots) for at_knots in zip(*by_knot, strict=True)]

    def derivatives(self, synthetic: Array, interval: float) -> Array:
        """The derivatives of a `synthetic` by each θⱼ, shape ``(term, angle, time)``.

        T is taken at the time of the data, and not of the reflector, which is near enough.
        """
        samples = synthetic.shape[-1]
        size = fft.next_fast_len(samples + len(self.simple[0].amplitudes), real=True)
        of_frequency = self._of_frequency(fft.rfftfreq(size, interval)).astype(np.complex64)
        spectra = fft.rfft(synthetic.astype(np.float32), size)
        filtered = fft.irfft(of_frequency[:, None] * spectra, size)[..., :samples]
        of_time = self._of_time(interval * np.arange(samples))
        return filtered * self._of_angle[:, :, None] * of_time[:, None]

    def error(self, covariance: Array) -> float:
        """The RMS relative error of the wavelets, if θ has this `covariance`."""
        hertz, power = self._power
        of_frequency = self._of_frequency(hertz)
        of_time = self._of_time(np.linspace(*self.span, _TIME_POINTS))
        products = ((of_frequency * power) @ of_frequency.conj().T).real
        products *= self._of_angle @ self._of_angle.T / len(self.angles)
        products *= of_time @ of_time.T / of_time.shape[1]
        return float(np.sqrt(max((products * covariance).sum(), 0)))

    def _at(self, values: Array, time: float) -> list[Wavelet]:
        amplitudes = np.array([wavelet.amplitudes for wavelet in self.simple])
        first = self.simple[0]
        count = amplitudes.shape[1]
        size = _PADDING * count
        factors = np.exp(self._exponents(values, fft.rfftfreq(size, first.interval), time))
        rows = fft.irfft(fft.rfft(amplitudes, size) * factors, size)[:, :count]
        # Cutting its tails leaves a mean, which recorded data do not have.
        window = np.hanning(count)
        rows -= window * rows.sum(axis=1, keepdims=True) / window.sum()
        return [Wavelet(row, first.interval, first.zero) for row in rows]

    def _exponents(self, values: Array, hertz: Array, time: float) -> Array:
        """The exponent Σⱼ θⱼ Fⱼ Aⱼ Tⱼ, shape ``(angle, frequency)``."""
        weights = values * self._of_time(np.array([time]))[:, 0]
        return (self._of_angle.T * weights) @ self._of_frequency(hertz)

    def _of_frequency(self, hertz: Array) -> Array:
        rows = [np.broadcast_to(term.of_frequency(hertz), len(hertz)) for term in self._terms]
        return np.array(rows, complex).reshape(-1, len(hertz))

    @cached_property
    def _of_angle(self) -> Array:
        return np.array([term.of_angle for term in self._terms]).reshape(-1, len(self.angles))

    def _of_time(self, times: Array) -> Array:
        from_the_middle = np.clip(times, *self.span) - np.mean(self.span)
        with_time = np.array([term.with_time for term in self._terms], bool)
        return np.where(with_time[:, None], from_the_middle, 1.0)

    @cached_property
    def _power(self) -> tuple[Array, Array]:
        """Frequencies (Hz), and the fraction of the simple wavelets' power at each."""
        hertz = np.linspace(0, 0.5 / self.simple[0].interval, _FREQUENCY_POINTS)
        some = self.simple[:: ceil(len(self.simple) / _FEW_ANGLES)]
        power = np.sum([np.abs(wavelet.spectrum(hertz)) ** 2 for wavelet in some], axis=0)
        return hertz, ratio(power, power.sum())

    @cached_property
    def _mean_hertz(self) -> float:
        hertz, power = self._power
        return float(hertz @ power) or 1.0

    def _relative(self, hertz: Array) -> Array:
        return np.clip(hertz / self._mean_hertz, *_BAND)

    @cached_property
    def _terms(self) -> list[_Term]:
        everywhere = np.ones(len(self.angles))
        if self.given:
            rescaled = [_Term("scale", _constant(_SCALE), everywhere)]
            return rescaled if self.settings.rescale else []
        if len(self.angles) <= _FEW_ANGLES:
            scales = list(np.eye(len(self.angles)))
        else:
            scales = [everywhere, *self._across_angles()]
        terms = [_Term("scale", _constant(_SCALE), of_angle) for of_angle in scales]
        if self.settings.phase is None:
            terms.append(_Term("phase", _constant(1j * _PHASE), everywhere))
        if self.settings.varying_spectrum:
            terms += self._amplitude_terms()
        if self.settings.varying_phase and self.settings.phase is None:
            terms += self._phase_terms()
        return terms

    def _amplitude_terms(self) -> list[_Term]:
        everywhere = np.ones(len(self.angles))
        terms = []
        for centre in np.arange(_BAND[0], _BAND[1] + _BUMP_WIDTH / 2, _BUMP_WIDTH):
            terms.append(_Term("spectrum", self._bump(centre), everywhere))
        for of_angle in self._across_angles():
            for power in (1, 2):
                shape = self._about_the_mean(_SPECTRUM_BY_ANGLE, power)
                terms.append(_Term("spectrum by angle", shape, of_angle))
        loss = self._about_the_mean(-np.pi * self._mean_hertz * _INVERSE_QUALITY, 1)
        terms.append(_Term("attenuation", loss, everywhere, with_time=True))
        terms.append(_Term("gain", _constant(_GAIN_A_SECOND), everywhere, with_time=True))
        return terms

    def _phase_terms(self) -> list[_Term]:
        everywhere = np.ones(len(self.angles))
        low, high = np.log(_BAND)
        terms = []
        for centre in np.arange(low, high, _PHASE_BUMP_WIDTH):
            terms.append(_Term("phase by frequency", self._phase_bump(centre), everywhere))
        for of_angle in self._across_angles():
            terms.append(_Term("phase by angle", _constant(1j * _PHASE_BY_ANGLE), of_angle))
        # The nearest angle keeps its time, which is that of the result.
        terms += [
            _Term("delay by angle", self._delay, of_angle) for of_angle in self._from_the_nearest()
        ]
        turn = _constant(1j * _PHASE_A_SECOND)
        return [*terms, _Term("phase by time", turn, everywhere, with_time=True)]

    def _across_angles(self) -> list[Array]:
        """A line and a smaller parabola over the angles, each with no mean."""
        return [of_angle - of_angle.mean() for of_angle in self._from_the_nearest()]

    def _from_the_nearest(self) -> list[Array]:
        """A line and a parabola, both zero at the nearest angle. Two angles have only the line."""
        place = ratio(self.angles - self.angles.min(), np.ptp(self.angles))
        shapes = [place, place * (1 - place)]
        return [shape for shape in shapes if shape.any()]

    def _delay(self, hertz: Array) -> Array:
        return -2j * np.pi * hertz * _DELAY_BY_ANGLE

    def _about_the_mean(self, size: float, power: int) -> Callable[[Array], Array]:
        return lambda hertz: size * (self._relative(hertz) - 1) ** power

    def _bump(self, centre: float) -> Callable[[Array], Array]:
        return lambda hertz: _SPECTRUM * _gaussian((self._relative(hertz) - centre) / _BUMP_WIDTH)

    def _phase_bump(self, centre: float) -> Callable[[Array], Array]:
        def bump(hertz: Array) -> Array:
            distance = (np.log(self._relative(hertz)) - centre) / _PHASE_BUMP_WIDTH
            return 1j * _PHASE_BY_FREQUENCY * _gaussian(distance)

        return bump


def _constant(size: complex) -> Callable[[Array], Array]:
    return lambda hertz: np.array(size)


def _gaussian(distance: Array) -> Array:
    return np.exp(-0.5 * distance**2)
