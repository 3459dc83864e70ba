"""Checkshots and other time-depth tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.io.columns import (
    DEPTHS,
    TIMES,
    depth_unit,
    depths_and_times,
    downwards,
    rising_with,
    unit_of,
)
from invframe.io.loading import joined, load_tables, select
from invframe.io.table import Table
from invframe.io.table.record import refuse_units_in_cells
from invframe.io.units import LENGTH, TIME
from invframe.well import Checkshots, Logs

# The plausible range of the mean velocity (m/s) over a whole survey.
_SLOWEST = 1400.0
_FASTEST = 6500.0
# Measured depth in a deviated well overstates the velocity, by up to this factor.
_LONGEST_DETOUR = 1.5
# The sonic resolves ambiguous times if it has over this many samples, and |ln v/v_sonic| is less
# than the tolerance.
_FEWEST_SONIC_SAMPLES = 10
_SONIC_TOLERANCE = 0.25
# Picking errors reverse a time by up to this fraction of the last, at this fraction of the levels.
_LARGEST_FALL = 0.003
_MOST_FALLS = 0.2
# A second kind of depth is kept if it is known at this fraction of the levels.
_LEAST_COVERAGE = 0.9


def read_checkshots(
    path: str | Path,
    *,
    well: str | None = None,
    columns: Sequence[str] | None = None,
    depth: str | None = None,
    time: str | None = None,
    logs: Logs | None = None,
    decimal: str | None = None,
) -> Checkshots:
    """Read depths and one-way or two-way times, from a table or from a LAS file's time curve.

    Parameters
    ----------
    path : str or Path
    well : str, optional
        The well to take from a file of several.
    columns : sequence of str, optional
        What each column of numbers is: ``md``, ``tvd``, ``tvdss``, ``twt``, ``owt``, or anything
        else to skip it.
    depth, time : str, optional
        The units of depth and of time.
    logs : Logs, optional
        The well's logs. The sonic decides the unit, and one-way or two-way, if the file does not.
    decimal : {".", ","}, optional
        The decimal mark, if the numbers do not tell.
    """
    tables = load_tables(Path(path), decimal)
    table = joined(select(tables, has_checkshots, well, key="checkshot_well"))
    table = table.renamed(columns, "checkshot_columns")
    kinds = depths_and_times(table)
    notes = list(table.notes)
    if not kinds and len(table.names) == 2:
        kinds = {"md": 0, "time": 1}
        text = "With no known column names, they are taken as measured depth, then time."
        notes.append(Note("checkshots", text))
    if not _is_enough(kinds):
        refuse_units_in_cells(table)
        raise table.error(
            f"needs a depth and a time column. Name each of its {len(table.names)} columns of "
            "numbers in checkshot_columns, as md, tvd, tvdss, twt, owt or other."
        )
    shots = checkshots_in(table, kinds, Units(depth=depth, time=time), logs)
    return Checkshots(shots.times, shots.depths, notes=(*notes, *shots.notes))


def has_checkshots(table: Table) -> bool:
    """Whether a table has a depth and a time, by their names."""
    return _is_enough(depths_and_times(table))


@dataclass(frozen=True)
class Units:
    """The units that the user gave, and the project keys that give them."""

    depth: str | None = None
    time: str | None = None
    depth_key: str = "units.checkshot_depth"
    time_key: str = "units.checkshot_time"
    way_key: str = 'checkshot_columns (such as ["md", "owt"])'


def checkshots_in(
    table: Table, kinds: Mapping[str, int], units: Units, logs: Logs | None
) -> Checkshots:
    """The checkshots in the columns of a table that are of these `kinds`."""
    way = next(kind for kind in TIMES if kind in kinds)
    times = downwards(table.column(kinds[way]))
    depths = {}
    notes = []
    for kind in DEPTHS:
        if kind in kinds:
            unit, guesses = depth_unit(table, kinds[kind], units.depth, units.depth_key)
            values = table.column(kinds[kind])
            values = rising_with(values, times) if kind == "tvdss" else downwards(values)
            depths[kind] = values * LENGTH[unit]
            notes += guesses

    levels = _Levels.of(times, depths)
    if len(levels.times) < 2:
        raise table.error("has fewer than two levels with both a depth and a time.")
    if levels.repeated:
        text = f"The times of {levels.repeated} repeated depths are averaged."
        notes.append(Note("checkshots", text))
    levels = levels.without_steps()
    _check_rising(table, levels)

    stated = unit_of(table, kinds[way], units.time, TIME, units.time_key) or table.stated.time_unit
    reading = _settle(table, levels, _Reading.all_of(stated, way), units, logs)
    notes.append(Note("checkshots", f"Times are {reading}."))
    highest_above = np.maximum.accumulate(levels.times)[:-1]
    rising = np.append(True, levels.times[1:] > highest_above)
    if not rising.all():
        text = f"{(~rising).sum()} levels whose times do not rise are left out."
        notes.append(Note("checkshots", text))
    levels = levels.take(rising)
    return Checkshots(levels.times * reading.seconds, levels.depths, tuple(dict.fromkeys(notes)))


def _is_enough(kinds: Mapping[str, int]) -> bool:
    return any(kind in kinds for kind in DEPTHS) and any(kind in kinds for kind in TIMES)


@dataclass(frozen=True, eq=False)
class _Levels:
    """Rising `depths` (m) with their `times` in the file's unit, and their `rows` in its table."""

    times: Array
    depths: Mapping[str, Array]
    rows: Array
    repeated: int = 0

    @classmethod
    def of(cls, times: Array, depths: Mapping[str, Array]) -> _Levels:
        known = {kind: np.isfinite(values + times) for kind, values in depths.items()}
        most = max(flags.sum() for flags in known.values())
        kinds = [kind for kind in depths if known[kind].sum() >= _LEAST_COVERAGE * most]
        rows = np.flatnonzero(np.all([known[kind] for kind in kinds], axis=0))
        _, first, level = np.unique(depths[kinds[0]][rows], return_index=True, return_inverse=True)
        return cls(
            times=np.bincount(level, times[rows]) / np.bincount(level),
            depths={kind: depths[kind][rows[first]] for kind in kinds},
            rows=rows[first],
            repeated=len(rows) - len(first),
        )

    def take(self, levels: Array) -> _Levels:
        depths = {kind: values[levels] for kind, values in self.depths.items()}
        return _Levels(self.times[levels], depths, self.rows[levels])

    def without_steps(self) -> _Levels:
        """The middle level of each step, if a fine curve of rounded times rises in steps."""
        starts = np.flatnonzero(np.diff(self.times, prepend=np.nan) != 0)
        if not 2 <= len(starts) < (1 - _MOST_FALLS) * len(self.times):
            return self
        ends = np.append(starts[1:], len(self.times)) - 1
        return self.take((starts + ends) // 2)


def _check_rising(table: Table, levels: _Levels) -> None:
    steps = np.diff(levels.times)
    falls_far = steps.min() < -_LARGEST_FALL * levels.times.max()
    if falls_far or (steps <= 0).sum() > _MOST_FALLS * len(levels.times):
        row = levels.rows[steps.argmin() + 1]
        raise table.error("the time does not rise with depth here. Correct or remove the row.", row)


@dataclass(frozen=True)
class _Reading:
    """One interpretation of the times: their unit, and one-way or two-way."""

    unit: str
    way: str

    @classmethod
    def all_of(cls, unit: str | None, way: str) -> list[_Reading]:
        units = [unit] if unit else ["ms", "s"]
        ways = ["twt", "owt"] if way == "time" else [way]
        return [cls(unit, way) for unit in units for way in ways]

    @property
    def seconds(self) -> float:
        """The two-way time of one unit."""
        return TIME[self.unit] * (2 if self.way == "owt" else 1)

    def velocity(self, metres: float, time: float) -> float:
        return 2 * metres / (time * self.seconds)

    def __str__(self) -> str:
        return f"{'one' if self.way == 'owt' else 'two'}-way, in {self.unit}"


def _settle(
    table: Table, levels: _Levels, readings: list[_Reading], units: Units, logs: Logs | None
) -> _Reading:
    """The only one of the `readings` that gives a plausible mean velocity."""
    most_vertical = next(kind for kind in reversed(DEPTHS) if kind in levels.depths)
    metres = np.ptp(levels.depths[most_vertical])
    velocities = {reading: reading.velocity(metres, np.ptp(levels.times)) for reading in readings}
    fastest = _FASTEST
    if most_vertical == "md" and len({reading.way for reading in readings}) == 1:
        fastest *= _LONGEST_DETOUR
    fitting = [reading for reading in readings if _SLOWEST <= velocities[reading] <= fastest]
    if len(fitting) > 1 and logs is not None:
        fitting = _agreeing_with_the_sonic(fitting, levels, logs) or fitting
    if len(fitting) == 1:
        return fitting[0]

    listed = ", ".join(
        f"{velocity:.4g} m/s as {reading.way} in {reading.unit}"
        for reading, velocity in velocities.items()
    )
    cause = "could be one-way or two-way" if fitting else "contradict its depths"
    raise table.error(
        f"its times {cause}: the mean velocity is {listed}. "
        f"Set {units.way_key}, {units.time_key} or {units.depth_key}."
    )


def _agreeing_with_the_sonic(
    readings: list[_Reading], levels: _Levels, logs: Logs
) -> list[_Reading]:
    if logs.domain not in levels.depths or "vp" not in logs.curves:
        return []
    depths = levels.depths[logs.domain]
    sonic = logs.curves["vp"]
    inside = np.isfinite(sonic) & (logs.index >= depths[0]) & (logs.index <= depths[-1])
    if inside.sum() <= _FEWEST_SONIC_SAMPLES:
        return []
    ends = logs.index[inside][[0, -1]]
    time = np.ptp(np.interp(ends, depths, levels.times))
    slowness = np.mean(1 / sonic[inside])
    return [
        reading
        for reading in readings
        if abs(np.log(reading.velocity(np.ptp(ends), time) * slowness)) < _SONIC_TOLERANCE
    ]
