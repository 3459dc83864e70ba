"""What is known along a well: logs, checkshots, deviation survey, and logs in two-way time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.properties import ACOUSTIC, combine, conversion, usual_rows
from invframe.signals.spectra import SINC_REACH, fill_gaps, resample

__all__ = ["Checkshots", "Logs", "Well", "WellHeader", "WellPath"]

# Beyond its ends a well holds the mean of this many seconds.
_END_SECONDS = 0.02
# Stretched logs are read from the highest spline that SciPy has, which smooths them least.
_SPLINE_ORDER = 5


@dataclass(frozen=True)
class WellHeader:
    """What a file says of the well as a whole. A field is None if the file lacks it.

    Parameters
    ----------
    name : str, optional
    kb : float, optional
        The height of the depth reference above sea level (m).
    position : pair of floats, optional
        The wellhead's x and y, as the file has them.
    map_unit : float, optional
        Metres per unit of `position`.
    """

    name: str | None = None
    kb: float | None = None
    position: tuple[float, float] | None = None
    map_unit: float | None = None


@dataclass(frozen=True, eq=False)
class Logs:
    """Logs as read from a file, in SI units, with NaN where there is no value.

    Parameters
    ----------
    index : array, shape (sample,)
        Rising depth (m) or two-way time (s).
    domain : {"md", "tvd", "tvdss", "twt"}
        What the index is.
    curves : mapping of str to array, shape (sample,)
        Whichever exist of ``vp`` and ``vs`` (m/s) and ``density`` (kg/m³).
    notes : tuple of Note
        How the file was understood.
    header : WellHeader
    padding : mapping of str to array of bool, shape (sample,)
        Where a curve is constant or a straight line for too long to have been measured.
    depths : mapping of str to array, shape (sample,)
        For logs in time, any ``md`` or ``tvd`` (m) that the file also has.
    checkshots : Checkshots, optional
        For logs in depth, the checkshots that the file holds as a curve of times.
    gamma_ray : array, shape (sample,), optional
        API units.
    """

    index: Array
    domain: str
    curves: Mapping[str, Array]
    notes: tuple[Note, ...] = ()
    header: WellHeader = field(default_factory=WellHeader)
    padding: Mapping[str, Array] = field(default_factory=dict)
    depths: Mapping[str, Array] = field(default_factory=dict)
    checkshots: Checkshots | None = None
    gamma_ray: Array | None = None

    def without_padding(self) -> Logs:
        """The logs with NaN in place of their padding."""
        curves = dict(self.curves)
        for name, padded in self.padding.items():
            curves[name] = np.where(padded, np.nan, curves[name])
        return replace(self, curves=curves, padding={})


@dataclass(frozen=True, eq=False)
class Checkshots:
    """Two-way times at known depths.

    Parameters
    ----------
    times : array, shape (level,)
        Seconds.
    depths : mapping of str to array, shape (level,)
        Whichever exist of ``md``, ``tvd`` and ``tvdss``, in metres, positive downwards.
    notes : tuple of Note
        How the file was understood.
    """

    times: Array
    depths: Mapping[str, Array]
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class WellPath:
    """A well's deviation survey.

    Parameters
    ----------
    md, tvd : arrays, shape (station,)
        Measured and vertical depth (m).
    east, north : arrays, shape (station,)
        Metres from the wellhead.
    notes : tuple of Note
        How the file was understood.
    header : WellHeader
        If the file has depths below sea level, `tvd` less its `kb` gives them back.
    tied_in : bool
        Whether the first station lies deep in a deviated hole. If the header has a position,
        `east` and `north` are then measured from that, which need not be the wellhead.
    """

    md: Array
    tvd: Array
    east: Array
    north: Array
    notes: tuple[Note, ...] = ()
    header: WellHeader = field(default_factory=WellHeader)
    tied_in: bool = False

    @classmethod
    def from_angles(cls, md: Array, inclination: Array, azimuth: Array) -> WellPath:
        """Compute the trajectory by minimum curvature. It is vertical above the first station.

        Parameters
        ----------
        md : array, shape (station,)
            Metres.
        inclination, azimuth : arrays, shape (station,)
            Degrees from the vertical, and clockwise from north.
        """
        dip = np.radians(inclination)
        bearing = np.radians(azimuth)
        lean = np.sin(dip)
        direction = np.stack([np.cos(dip), lean * np.sin(bearing), lean * np.cos(bearing)])
        above = direction[:, :-1]
        below = direction[:, 1:]
        dogleg = np.arccos(np.clip((below * above).sum(axis=0), -1, 1))
        # (2/β) tan(β/2), in a form that holds for a straight hole too.
        ratio_factor = np.sinc(dogleg / (2 * np.pi)) / np.cos(dogleg / 2)
        steps = np.diff(md) / 2 * (below + above) * ratio_factor
        down, east, north = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
        return cls(md=md, tvd=md[0] + down, east=east, north=north)


@dataclass(frozen=True, eq=False)
class Well:
    """Logs in two-way time, evenly and finely sampled.

    Parameters
    ----------
    name : str
    times : array, shape (time,)
        Seconds.
    model : array, shape (property, time)
        What `rows` names, as logarithms if elastic. All finite.
    measured : array of bool, shape (property, time)
        False where a value is predicted or filled in. Such values are never scored.
    sonic : array of bool, shape (time,)
        Where Vp is measured. A tie needs no more than that.
    offsets : array, shape (2, time), optional
        Metres east and north of the wellhead.
    notes : tuple of Note
        What was done to the logs.
    checkshots : array, shape (level,), optional
        The times (s) at which checkshots hold the sonic. It is empty if there are none, and None
        for logs that came in time.
    gamma_ray : array, shape (time,), optional
        API units, NaN where there is none.
    fill_error : array, shape (property, time), optional
        The standard deviation of each predicted value's level, and 0 where it is measured.
    depths : mapping of str to array, shape (time,)
        Whichever are known of ``md``, ``tvd`` and ``tvdss`` (m). The logs' domain comes first.
    facies : array, shape (time,), optional
        Whole-number codes, NaN where there is none.
    tops : mapping of str to float
        The time (s) of each formation top.
    drift : array, shape (time,), optional
        The seconds that checkshots added to the integrated sonic, counted from its top.
    rows : tuple of str, optional
        The names of the model's rows. By default Vp, Vs and density, or Ip if there is one row.
    curves : mapping of str to array, shape (time,)
        Further logs, in their original units and NaN where there is none.
    """

    name: str
    times: Array
    model: Array
    measured: Array
    sonic: Array
    offsets: Array | None = None
    notes: tuple[Note, ...] = ()
    checkshots: Array | None = None
    gamma_ray: Array | None = None
    fill_error: Array | None = None
    depths: Mapping[str, Array] = field(default_factory=dict)
    facies: Array | None = None
    tops: Mapping[str, float] = field(default_factory=dict)
    drift: Array | None = None
    rows: tuple[str, ...] = ()
    curves: Mapping[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.rows:
            object.__setattr__(self, "rows", usual_rows(len(self.model)) or ())

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Releases 1.0 and 1.1 stored neither `rows` nor `curves`."""
        vars(self).update({"curves": {}, **state})
        self.__post_init__()

    def shifted(self, seconds: float) -> Well:
        """This well at other times.

        Parameters
        ----------
        seconds : float
            Added to the well's times.
        """
        checkshots = None if self.checkshots is None else self.checkshots + seconds
        tops = {name: time + seconds for name, time in self.tops.items()}
        return replace(self, times=self.times + seconds, checkshots=checkshots, tops=tops)

    def stretched(self, times: Array, shifts: Array) -> Well:
        """This well moved by a shift that varies with time. Its values stay as they were logged.

        Parameters
        ----------
        times : array, shape (knot,)
            Rising new times (s).
        shifts : array, shape (knot,)
            The seconds that are added to the logs that come to lie there. Beyond the first and last
            of `times`, they stay as they are there.
        """

        def moved(old: Array) -> Array:
            return old + np.interp(old, times - shifts, shifts)

        step = self.times[1] - self.times[0]
        top, base = moved(self.times[[0, -1]])
        new_times = top + step * np.arange(round((base - top) / step) + 1)
        old_times = new_times - np.interp(new_times, times, shifts)
        places = np.clip((old_times - self.times[0]) / step, 0, len(self.times) - 1)
        nearest = np.rint(places).astype(int)

        def taken(values: Array | None) -> Any:
            return None if values is None else values[..., nearest]

        model = [
            ndimage.map_coordinates(row, [places], order=_SPLINE_ORDER, mode="nearest")
            for row in fill_gaps(self.model)
        ]
        return replace(
            self,
            times=new_times,
            model=np.array(model),
            measured=taken(self.measured),
            sonic=taken(self.sonic),
            offsets=taken(self.offsets),
            checkshots=None if self.checkshots is None else moved(self.checkshots),
            gamma_ray=taken(self.gamma_ray),
            fill_error=taken(self.fill_error),
            depths={
                kind: np.interp(old_times, self.times, depths)
                for kind, depths in self.depths.items()
            },
            facies=taken(self.facies),
            drift=taken(self.drift),
            curves={name: taken(values) for name, values in self.curves.items()},
            tops={name: float(moved(np.array(time))) for name, time in self.tops.items()},
        )

    def acoustic(self) -> Well:
        """This well as ln Ip alone, which counts as measured where Vp and density both are."""
        return self.with_rows(ACOUSTIC)

    def with_rows(self, rows: Sequence[str]) -> Well:
        """This well with other rows. Each counts as measured where all that it is made of are.

        Parameters
        ----------
        rows : sequence of str
            Quantities that the well's rows determine, such as ``ip`` and ``is``.
        """
        matrix = conversion(self.rows, rows)
        model = [combine(name, self.model, self.rows) for name in rows]
        measured = [self.measured[weights != 0].all(axis=0) for weights in matrix]
        error = None if self.fill_error is None else np.sqrt(matrix**2 @ self.fill_error**2)
        return replace(
            self,
            model=np.array(model),
            measured=np.array(measured),
            fill_error=error,
            rows=tuple(rows),
        )

    def sample(self, times: Array) -> Array:
        """The logs at other times, without aliasing, shape ``(property, time)``.

        Beyond the well they hold the mean of its first or last 20 ms.

        Parameters
        ----------
        times : array, shape (time,)
            Evenly spaced seconds.
        """
        interval = float(times[1] - times[0])
        step = float(self.times[1] - self.times[0])
        # The well's samples over those times, and as far beyond as the sinc reaches.
        padding = int(np.ceil((SINC_REACH + 1) * max(interval, step) / step))
        first = int(np.floor((times[0] - self.times[0]) / step)) - padding
        count = int(np.ptp(times) / step) + 2 * padding + 2
        index = np.arange(first, first + count)
        series = self._with_end_values[:, np.clip(index + 1, 0, len(self.times) + 1)]

        level = series.mean(axis=1, keepdims=True)
        log_times = self.times[0] + index * step
        return level + resample(series - level, log_times, onto=times, resolution=interval)

    def measured_at(self, times: Array) -> Array:
        """Where each property is measured, shape ``(property, time)``.

        Parameters
        ----------
        times : array, shape (time,)
            Seconds.
        """
        return np.array([self._flags_at(times, flags) for flags in self.measured])

    def sonic_at(self, times: Array) -> Array:
        """Where Vp is measured, shape ``(time,)``.

        Parameters
        ----------
        times : array, shape (time,)
            Seconds.
        """
        return self._flags_at(times, self.sonic)

    def facies_at(self, times: Array) -> Array:
        """The code that fills most of each sample, shape ``(time,)``, NaN where most has none.

        Parameters
        ----------
        times : array, shape (time,)
            Evenly spaced seconds.
        """
        if self.facies is None or np.isnan(self.facies).all():
            return np.full(len(times), np.nan)
        codes = np.unique(self.facies[np.isfinite(self.facies)])
        width = max(round((times[1] - times[0]) / (self.times[1] - self.times[0])), 1)
        if width % 2 == 0:  # only an odd window is centred
            width += 1
        has_code = np.equal.outer(codes, self.facies)
        means = ndimage.uniform_filter1d(has_code.astype(float), width)
        fractions = np.array([np.interp(times, self.times, row, left=0, right=0) for row in means])
        return np.where(fractions.sum(axis=0) > 0.5, codes[fractions.argmax(axis=0)], np.nan)

    def _flags_at(self, times: Array, flags: Array) -> Array:
        return np.interp(times, self.times, flags, left=0, right=0) > 0.5

    @cached_property
    def _with_end_values(self) -> Array:
        """The model with one more sample at each end, which holds beyond it."""
        count = max(1, round(_END_SECONDS / (self.times[1] - self.times[0])))
        model = fill_gaps(self.model)
        top = model[:, :count].mean(axis=1)
        base = model[:, -count:].mean(axis=1)
        return np.column_stack([top, model, base])
