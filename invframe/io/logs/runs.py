"""The logs of one table: its curves, along its depths or its times."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.io.checkshots import Units, checkshots_in
from invframe.io.columns import (
    ALIASES,
    DEPTHS,
    depth_unit,
    depths_and_times,
    downwards,
    header_of,
    unit_of,
)
from invframe.io.logs.curves import read_curve
from invframe.io.logs.gamma_ray import read_gamma_ray
from invframe.io.logs.padding import padding_in
from invframe.io.table import Table
from invframe.io.table.record import refuse_units_in_cells
from invframe.io.units import LENGTH, TIME, likely_time_unit
from invframe.properties import ELASTIC
from invframe.well import Logs

#: The name in ``curves`` which says that the well has no such curve to use.
NO_CURVE = "none"

_WAYS = ("twt", "owt")
# A time curve replaces depth as the index if it is distinct at this fraction of the samples.
_LEAST_DISTINCT = 0.98
# No log ends before the first time (s), or after the second.
_POSSIBLE_END = (0.01, 30.0)
# Metres of rock in a second of two-way time, roughly.
_METRES_A_SECOND = 1500.0
# A new logging pass starts where the index turns back by this fraction of its range, a few times.
_LONG_WAY_BACK = 0.1
_MOST_PASSES = 20


@dataclass(frozen=True)
class Choices:
    """What the user chose: `curves` and `units`, and whether depths are preferred to times."""

    curves: Mapping[str, str]
    units: Mapping[str, str]
    in_depth: bool = False

    def overruled(self, curves: Mapping[str, str], units: Mapping[str, str]) -> Choices:
        """A copy in which one file's `curves` and `units` take precedence."""
        return replace(self, curves={**self.curves, **curves}, units={**self.units, **units})

    def column(self, table: Table, kind: str) -> int | None:
        """The column that is chosen for a kind, if this table has it."""
        return table.place_of(self.curves[kind]) if self.curves.get(kind) else None


def logs_in(table: Table, choices: Choices) -> Logs:
    """The logs of a table, possibly without curves."""
    curves: dict[str, Array] = {}
    as_logged = {}
    notes = list(table.notes)
    for name in ELASTIC:
        chosen = choices.column(table, name)
        if choices.curves.get(name) and chosen is None:  # it is in another run, or is not wanted
            continue
        curve = read_curve(table, name, chosen, unit=choices.units.get(name), vp=curves.get("vp"))
        notes += curve.notes
        if curve.values is not None and curve.as_logged is not None:
            curves[name] = curve.values
            as_logged[name] = curve.as_logged
    if not curves:
        return Logs(index=np.empty(0), domain="md", curves={}, notes=tuple(notes))

    gamma_ray = None
    chosen = choices.column(table, "gamma_ray")
    if chosen is not None or not choices.curves.get("gamma_ray"):
        gamma_ray, gamma_ray_notes = read_gamma_ray(table, chosen)
        notes += gamma_ray_notes

    kinds = _index_columns(table, choices)
    has_values = np.logical_or.reduce([np.isfinite(values) for values in curves.values()])
    kind = _index_kind(table, kinds, choices, has_values)
    index, index_notes = _index(table, kind, kinds[kind], choices.units)
    rows, row_notes = _rising_rows(table, index, kind)
    metres = index[rows] * (1 if kind in DEPTHS else _METRES_A_SECOND)
    padding = {name: padding_in(metres, values[rows]) for name, values in as_logged.items()}
    logs = Logs(
        index=index[rows],
        domain=kind if kind in DEPTHS else "twt",
        curves={name: values[rows] for name, values in curves.items()},
        notes=(*notes, *index_notes, *row_notes),
        header=header_of(table),
        gamma_ray=None if gamma_ray is None else gamma_ray[rows],
        padding={name: padded for name, padded in padding.items() if padded.any()},
    )
    if kind in DEPTHS:
        return logs if choices.in_depth else _with_time_curve(logs, table, kinds, choices)
    return replace(logs, depths=_depths_of_times(table, kinds, rows, choices))


def along_the_index(table: Table, place: int, choices: Choices) -> tuple[str, Array, Array]:
    """Any column: the domain of its index, that index (m or two-way s), and its values."""
    values = table.column(place)
    kinds = _index_columns(table, choices)
    kind = _index_kind(table, kinds, choices, np.isfinite(values))
    index, _ = _index(table, kind, kinds[kind], choices.units)
    rows, _ = _rising_rows(table, index, kind)
    return kind if kind in DEPTHS else "twt", index[rows], values[rows]


def _index_columns(table: Table, choices: Choices) -> dict[str, int]:
    """The depths and times, by kind. Those that the user named come first."""
    chosen = {kind: choices.column(table, kind) for kind in ALIASES}
    kinds = {kind: place for kind, place in chosen.items() if place is not None}
    for kind, place in depths_and_times(table).items():
        is_no_time = kind not in DEPTHS and table.units[place] not in ("", *TIME)
        is_unwanted = choices.curves.get(kind) == NO_CURVE or place in kinds.values()
        if not is_unwanted and not (is_no_time and "time" not in choices.units):
            kinds.setdefault(kind, place)
    # LAS has its index first, whatever that is called.
    if table.descriptions and 0 not in kinds.values() and table.units[0] in LENGTH | TIME:
        kinds.setdefault("md" if table.units[0] in LENGTH else "time", 0)
    if not kinds:
        refuse_units_in_cells(table)
        raise table.error("has no depth or time column. Name it with curves.md or curves.twt.")
    return kinds


def _index_kind(table: Table, kinds: Mapping[str, int], choices: Choices, used: Array) -> str:
    """The kind of index. Time needs no conversion, so it wins if it is known at every sample."""
    chosen = [kind for kind in kinds if choices.column(table, kind) is not None]
    depth = next((kind for kind in (*chosen, *DEPTHS) if kind in kinds and kind in DEPTHS), None)
    way = next((kind for kind in (*chosen, *_WAYS) if kind in kinds and kind in _WAYS), None)
    if depth is None or way is None:
        return depth or way or "time"
    if depth in chosen or (choices.in_depth and way not in chosen and kinds[depth] < kinds[way]):
        return depth
    times = table.values[used, kinds[way]]
    depths = table.values[used, kinds[depth]]
    distinct_times = len(np.unique(times[np.isfinite(times)]))
    return way if distinct_times >= _LEAST_DISTINCT * len(np.unique(depths)) else depth


def _index(
    table: Table, kind: str, place: int, units: Mapping[str, str]
) -> tuple[Array, list[Note]]:
    """The index in metres or two-way seconds, with notes on its unit."""
    values = downwards(table.column(place))
    label = table.names[place]
    if kind in DEPTHS:
        unit, notes = depth_unit(table, place, units.get("depth"), "units.depth")
        account = f"Depth is {label}, in {unit}" + ("." if kind == "md" else f", as {kind}.")
        return values * LENGTH[unit], [*notes, Note("logs", account)]

    longest = np.nanmax(values)
    stated = unit_of(table, place, units.get("time"), TIME, "units.time") or table.stated.time_unit
    unit = stated or likely_time_unit(longest)
    earliest, latest = _POSSIBLE_END
    if not earliest < longest * TIME[unit] < latest:
        raise table.error(f"its times reach {longest:g} {unit}, which cannot be. Set units.time.")
    way = "one-way" if kind == "owt" else "two-way"
    note = Note("logs", f"Time is {label}, taken as {way}, in {unit}.")
    return values * TIME[unit] * (2 if kind == "owt" else 1), [note]


def _rising_rows(table: Table, index: Array, kind: str) -> tuple[Array, list[Note]]:
    """The rows in the order of a strictly rising index."""
    rows = np.flatnonzero(np.isfinite(index))
    if len(rows) < 2:
        return rows, []
    steps = np.diff(index[rows])
    backwards = -steps * np.sign(np.median(steps))
    turns = np.flatnonzero(backwards > _LONG_WAY_BACK * np.ptp(index[rows]))
    notes = []
    if 0 < len(turns) < _MOST_PASSES:
        rows, overlapping = _first_passes(index, np.split(rows, turns + 1))
        if overlapping:
            text = (
                f"The {kind} values turn back at line {table.lines[turns[0] + 1]}, so the file may "
                f"hold several wells. {overlapping} rows that repeat a range are left out. "
                "Keep one well in the file, or name each row's in a column called Well."
            )
            notes.append(Note.doubt(text))
    _, first = np.unique(index[rows], return_index=True)
    repeated = len(rows) - len(first)
    if repeated > len(first):
        raise table.error(
            f"most of its {kind} values repeat. Keep one well in the file, or name each row's in a "
            "column called Well."
        )
    if repeated:
        notes.append(Note("logs", f"{repeated} repeated {kind} values keep their first row."))
    return rows[first], notes


def _first_passes(index: Array, passes: list[Array]) -> tuple[Array, int]:
    """The rows of each pass that lie beyond the earlier passes, and how many others there are."""
    kept = []
    for place, rows in enumerate(passes):
        for earlier in passes[:place]:
            beyond = (index[rows] < index[earlier].min()) | (index[rows] > index[earlier].max())
            rows = rows[beyond]
        kept.append(rows)
    return np.concatenate(kept), sum(map(len, passes)) - sum(map(len, kept))


def _with_time_curve(logs: Logs, table: Table, kinds: Mapping[str, int], choices: Choices) -> Logs:
    """The logs with any time curve as checkshots. An unusable one must not refuse the file."""
    way = next((kind for kind in (*_WAYS, "time") if kind in kinds), None)
    if way is None:
        return logs
    units = Units(
        depth=choices.units.get("depth"),
        time=choices.units.get("time"),
        depth_key="units.depth",
        time_key="units.time",
        way_key="curves.twt or curves.owt",
    )
    columns = {kind: kinds[kind] for kind in (logs.domain, way)}
    try:
        return replace(logs, checkshots=checkshots_in(table, columns, units, logs))
    except InputError as error:
        _, _, reason = str(error).removeprefix(str(table.path)).partition(": ")
        note = Note("checkshots", f"The curve {table.names[kinds[way]]} is not used: {reason}")
        return replace(logs, notes=(*logs.notes, note))


def _depths_of_times(
    table: Table, kinds: Mapping[str, int], rows: Array, choices: Choices
) -> dict[str, Array]:
    depths = {}
    for kind in ("md", "tvd"):
        if kind in kinds and table.units[kinds[kind]] in ("", *LENGTH):
            unit, _ = depth_unit(table, kinds[kind], choices.units.get("depth"), "units.depth")
            depths[kind] = downwards(table.values[rows, kinds[kind]]) * LENGTH[unit]
    return depths
