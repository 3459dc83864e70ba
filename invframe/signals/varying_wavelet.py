"""A time-varying (non-stationary) wavelet."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, frozen
from invframe._support.errors import require
from invframe.signals.wavelet import Wavelet, on_common_lags

# From one attenuated wavelet to the next, the mean frequency loses this fraction of its amplitude.
# The interpolation between them is then good to about 0.5% of the peak.
_LOSS_BETWEEN_KNOTS = 0.15
_MOST_KNOTS = 64


@dataclass(frozen=True, eq=False, init=False)
class VaryingWavelet(Wavelet):
    """Wavelets at a few times, interpolated linearly between them. Beyond them, the nearest holds.

    A `VaryingWavelet` can stand wherever a `Wavelet` does. Its `amplitudes`, `phase` and the like
    are those of the wavelet midway between its first and last times.

    Parameters
    ----------
    wavelets : sequence of Wavelet
        The wavelets may differ in length and time zero.
    knots : array, shape (wavelet,)
        The time of each, in seconds after the first sample of the data. They rise.

    Examples
    --------
    >>> shallow, deep = Wavelet.ricker(40, 0.002), Wavelet.ricker(20, 0.002)
    >>> wavelet = VaryingWavelet([shallow, deep], knots=[0.0, 2.0])
    >>> [round(wavelet.at(time).frequency) for time in (0.0, 1.0, 3.0)]
    [43, 28, 21]
    """

    wavelets: tuple[Wavelet, ...]
    knots: Array

    def __init__(self, wavelets: Sequence[Wavelet], knots: ArrayLike) -> None:
        times = frozen(np.asarray(knots, dtype=float))
        for wavelet in wavelets:
            require(
                isinstance(wavelet, Wavelet) and not isinstance(wavelet, VaryingWavelet),
                "VaryingWavelet takes Wavelet objects: Wavelet(amplitudes, interval, zero).",
            )
        require(
            len(wavelets) and times.shape == (len(wavelets),),
            f"VaryingWavelet got {times.size} times for {len(wavelets)} wavelets.",
        )
        require(
            np.isfinite(times).all() and (np.diff(times) > 0).all(),
            "The times of a VaryingWavelet must rise.",
        )
        on_common_lags(wavelets)  # it refuses different sample intervals
        object.__setattr__(self, "wavelets", tuple(wavelets))
        object.__setattr__(self, "knots", times)
        middle = self.at((times[0] + times[-1]) / 2)
        super().__init__(middle.amplitudes, middle.interval, middle.zero)

    @classmethod
    def with_quality(
        cls,
        wavelet: Wavelet,
        quality: float,
        seconds: float,
        reference: float = 0.0,
        *,
        balanced: bool = False,
        dispersion: bool = True,
    ) -> VaryingWavelet:
        """A wavelet under constant-Q attenuation on the way down: see `Wavelet.attenuated`.

        Parameters
        ----------
        wavelet : Wavelet
        quality : float
            Q.
        seconds : float
            The length of the data.
        reference : float
            The time (s) after the data's first sample at which the wavelet is the given one.
        balanced : bool
            Whether the wavelet keeps its energy, as in data whose gain makes up for the loss.
        dispersion : bool
            Whether the wavelet's phase changes too.
        """
        require(quality > 0, f"A quality factor is above zero, not {quality}.")
        require(seconds > 0, f"The data must last some seconds, not {seconds}.")
        loss = np.pi * wavelet.frequency * seconds / quality
        count = min(max(ceil(loss / _LOSS_BETWEEN_KNOTS), 1) + 1, _MOST_KNOTS)
        knots = np.linspace(0, seconds, count)
        wavelets = [wavelet.attenuated(time - reference, quality, dispersion) for time in knots]
        if balanced:
            size = np.linalg.norm(wavelet.amplitudes)
            wavelets = [
                each.scaled(float(size / np.linalg.norm(each.amplitudes))) for each in wavelets
            ]
        return cls(wavelets, knots)

    def at(self, time: float) -> Wavelet:
        place = float(np.interp(time, self.knots, np.arange(len(self.knots))))
        before = int(place)
        if place == before:
            return self.wavelets[before]
        (early, late), first_lag = on_common_lags(self.wavelets[before : before + 2])
        amplitudes = early + (place - before) * (late - early)
        return Wavelet(amplitudes, self.wavelets[before].interval, zero=-first_lag)

    def after(self, seconds: float) -> VaryingWavelet:
        return VaryingWavelet(self.wavelets, self.knots - seconds)

    def _with_each(self, change: Callable[[Wavelet], Wavelet]) -> VaryingWavelet:
        return VaryingWavelet([change(wavelet) for wavelet in self.wavelets], self.knots)

    def attenuated(self, seconds: float, quality: float, dispersion: bool = True) -> VaryingWavelet:
        return self._with_each(lambda wavelet: wavelet.attenuated(seconds, quality, dispersion))

    def scaled(self, factor: float) -> VaryingWavelet:
        return self._with_each(lambda wavelet: wavelet.scaled(factor))

    def rotated(self, degrees: float) -> VaryingWavelet:
        return self._with_each(lambda wavelet: wavelet.rotated(degrees))

    def delayed(self, seconds: float) -> VaryingWavelet:
        return self._with_each(lambda wavelet: wavelet.delayed(seconds))

    def resampled(self, interval: float) -> VaryingWavelet:
        return self._with_each(lambda wavelet: wavelet.resampled(interval))
