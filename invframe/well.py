"""What is known along a well: logs, checkshots, its path, and its logs in two-way time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from invframe.arrays import Array
from invframe.spectra import fill_gaps, resample


@dataclass(frozen=True, eq=False)
class Logs:
    """Logs as read from a file, in SI units, with NaN where there is no value.

    Attributes
    ----------
    index : array, shape (sample,)
        Rising depth (m) or two-way time (s).
    domain : {"md", "tvd", "tvdss", "twt"}
        What the index is.
    curves : mapping
        Whichever exist of ``vp``, ``vs`` and ``density``.
    notes : tuple of str
        How the file was understood.
    """

    index: Array
    domain: str
    curves: Mapping[str, Array]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Checkshots:
    """Two-way times (s) at known depths.

    `depths` maps whichever exist of ``md``, ``tvd`` and ``tvdss`` to metres, positive downwards.
    """

    times: Array
    depths: Mapping[str, Array]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class WellPath:
    """A well's course, in metres: measured and vertical depth, and offsets from the wellhead."""

    md: Array
    tvd: Array
    east: Array
    north: Array
    notes: tuple[str, ...] = ()

    @classmethod
    def from_angles(cls, md: Array, inclination: Array, azimuth: Array) -> WellPath:
        """Follow a survey (degrees) by minimum curvature. The well is vertical above it."""
        dip, bearing = np.radians(inclination), np.radians(azimuth)
        lean = np.sin(dip)
        direction = np.stack([np.cos(dip), lean * np.sin(bearing), lean * np.cos(bearing)])
        dogleg = np.arccos(np.clip((direction[:, 1:] * direction[:, :-1]).sum(axis=0), -1, 1))
        stretch = np.sinc(dogleg / (2 * np.pi)) / np.cos(dogleg / 2)
        steps = np.diff(md) / 2 * (direction[:, 1:] + direction[:, :-1]) * stretch
        down, east, north = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
        return cls(md, md[0] + down, east, north)


@dataclass(frozen=True, eq=False)
class Well:
    """Logs in two-way time, evenly and finely sampled.

    Attributes
    ----------
    name : str
    times : array, shape (time,)
        Seconds.
    model : array, shape (property, time)
        ln Vp, ln Vs and ln density, or ln Ip. All finite.
    measured : array of bool, shape (property, time)
        False where a value was filled in. Such values are never scored.
    sonic : array of bool, shape (time,)
        Where Vp is measured. A tie needs no more than that.
    offsets : array, shape (2, time), optional
        Metres east and north of the wellhead.
    notes : tuple of str
        What was done to the logs.
    """

    name: str
    times: Array
    model: Array
    measured: Array
    sonic: Array
    offsets: Array | None = None
    notes: tuple[str, ...] = ()

    def shifted(self, seconds: float) -> Well:
        """This well with `seconds` added to its times."""
        return replace(self, times=self.times + seconds)

    def acoustic(self) -> Well:
        """This well as ln Ip alone, which counts as measured where Vp and density both are."""
        model, measured = self.model[[0, 2]], self.measured[[0, 2]]
        return replace(
            self, model=model.sum(axis=0, keepdims=True), measured=measured[:1] & measured[1:]
        )

    def sample(self, times: Array) -> Array:
        """The logs at evenly spaced `times`, without aliasing, shape ``(property, time)``.

        Beyond the well they hold the mean of its first or last 20 ms.
        """
        interval, step = float(times[1] - times[0]), float(self.times[1] - self.times[0])
        pad = int(np.ceil(13 * max(interval, step) / step))
        first = int(np.floor((times[0] - self.times[0]) / step)) - pad
        index = np.arange(first, first + int(np.ptp(times) / step) + 2 * pad + 2)
        series = self._extended[:, np.clip(index + 1, 0, len(self.times) + 1)]
        level = series.mean(axis=1, keepdims=True)
        return level + resample(series - level, self.times[0] + index * step, times, interval)

    def measured_at(self, times: Array) -> Array:
        """Where each property is measured, shape ``(property, time)``."""
        share = [np.interp(times, self.times, row, left=0, right=0) for row in self.measured]
        return np.array(share) > 0.5

    def sonic_at(self, times: Array) -> Array:
        """Where Vp is measured, shape ``(time,)``."""
        return np.interp(times, self.times, self.sonic, left=0, right=0) > 0.5

    @cached_property
    def _extended(self) -> Array:
        count = max(1, round(0.02 / (self.times[1] - self.times[0])))
        model = fill_gaps(self.model)
        return np.c_[model[:, :count].mean(axis=1), model, model[:, -count:].mean(axis=1)]
