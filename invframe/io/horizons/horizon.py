"""A horizon, and how the values of a file become its times."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, suggest
from invframe._support.note import Note
from invframe.io.numbers import HIGH_NULL_VALUES, LARGEST_VALUE, NULL_VALUES
from invframe.io.units import LENGTH, TIME, likely_time_unit, standard_unit

# Null values of interpretation software, which a real pick could have too.
_UNPICKED = (0.0, -1.0, 1.0, *NULL_VALUES, *HIGH_NULL_VALUES)
# A possible null is a pick if it lies this near to the others, as a fraction of their range.
_AMONG_THE_PICKS = 0.1
# No horizon lies below this time (s).
_LATEST_TIME = 30.0


@dataclass(frozen=True, eq=False)
class Horizon:
    """Picks of one surface.

    Parameters
    ----------
    kind : {"lines", "coordinates", "cdp"}
    positions : array, shape (pick, 2) or (pick, 1)
        Inline and crossline, x and y, or CDP.
    times : array, shape (pick,)
        Two-way, in seconds.
    notes : tuple of Note
        How the file was understood.
    name : str
        The horizon's name, if the file gives one.
    coordinates : array, shape (pick, 2), optional
        The x and y of picks that are at line numbers, if the file has both.
    map_unit : float, optional
        Metres in the unit of x and y, if the file states it.
    """

    kind: str
    positions: Array
    times: Array
    notes: tuple[Note, ...] = ()
    name: str = ""
    coordinates: Array | None = None
    map_unit: float | None = None


@dataclass(frozen=True, eq=False)
class Surface:
    """A horizon as its file has it: with nulls, and with `values` of either sign in any `unit`."""

    kind: str
    positions: Array
    values: Array
    unit: str = ""
    one_way: bool = False
    name: str = ""
    coordinates: Array | None = None
    map_unit: str | None = None
    notes: tuple[Note, ...] = ()

    def in_time(self, path: Path, unit: str | None, null: float | None, key: str) -> Horizon:
        """The horizon, with any `unit` and `null` that the user gave in the table `key`."""
        picked = np.isfinite(self.positions).all(axis=1) & (np.abs(self.values) < LARGEST_VALUE)
        picked &= self.values != null
        picked &= ~_marks_unpicked(self.values, picked)
        if not picked.any():
            raise InputError(f"{path}: holds no picks.")
        median = float(np.median(self.values[picked]))
        unit = self._time_unit(path, unit, abs(median), key)
        times = self.values * (np.sign(median) * TIME[unit] * (2 if self.one_way else 1))
        picked &= (times > 0) & (times < _LATEST_TIME)

        notes = [
            *self.notes,
            Note("horizon", f"Times are {'one' if self.one_way else 'two'}-way, in {unit}."),
        ]
        rows: Array | slice = slice(None)  # which copies nothing
        if not picked.all():
            rows = picked
            notes.append(_count_of_nulls(self.values[~picked]))
        return Horizon(
            kind=self.kind,
            positions=self.positions[rows],
            times=times[rows],
            notes=tuple(notes),
            name=self.name,
            coordinates=None if self.coordinates is None else self.coordinates[rows],
            map_unit=LENGTH.get(self.map_unit or ""),
        )

    def _time_unit(self, path: Path, given: str | None, median: float, key: str) -> str:
        if given and standard_unit(given) not in TIME:
            raise InputError(f"{key}.unit cannot be '{given}'. {suggest(given, TIME)}")
        guess = likely_time_unit(median)
        unit = standard_unit(given or self.unit) or guess
        if unit in LENGTH:
            raise InputError(
                f"{path}: is a horizon in depth, by its header. Export it in two-way time, or if "
                f'the header is wrong, set {key}.unit = "{guess}".'
            )
        if unit not in TIME or not 0 < median * TIME[unit] < _LATEST_TIME:
            raise InputError(
                f"{path}: its picks (median {median:g} {unit}) are not times. "
                f"Export it in two-way time, or set {key}.columns or {key}.unit."
            )
        return unit


def _marks_unpicked(values: Array, finite: Array) -> Array:
    suspect = np.isin(values, _UNPICKED)
    if not suspect.any():
        return suspect
    others = values[finite & ~suspect]
    if not others.size:  # a flat horizon at one second, or nothing
        return np.abs(values) != 1
    margin = _AMONG_THE_PICKS * np.ptp(others)
    among = (values >= others.min() - margin) & (values <= others.max() + margin)
    return suspect & ~among


def _count_of_nulls(values: Array) -> Note:
    marks = np.unique(values[np.abs(values) < LARGEST_VALUE])
    example = f", such as {marks[0]:.10g}" if len(marks) else ""
    return Note("horizon", f"{len(values):,} picks are nulls{example}, and are left out.")
