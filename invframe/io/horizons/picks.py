"""Horizons as tables of picks, with column names or without."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.io.columns import ALIASES, find_columns
from invframe.io.horizons.horizon import Surface
from invframe.io.table import Table, simplified
from invframe.io.units import LENGTH, TIME

_POSITIONS = {
    "inline": ("inline", "iline", "il", "inl", "inlineno", "inlinenumber", "line", "lineno"),
    "crossline": ("crossline", "xline", "xl", "crl", "crosslineno", "xlineno", "trace", "traceno"),
    "x": ("x", "easting", "cdpx", "utmx", "xcoord", "xcoordinate"),
    "y": ("y", "northing", "cdpy", "utmy", "ycoord", "ycoordinate"),
    "cdp": ("cdp", "cmp", "cdpno", "trace", "tracenr", "traceno"),
}
_TIMES = (*ALIASES["twt"], *ALIASES["owt"], *ALIASES["time"], "z", "horizon", "pick")
_DEPTHS = (*ALIASES["tvdss"], *ALIASES["tvd"], "depth", "dept", "zdepth", "elevation")
_NOT_A_TIME = re.compile(
    r"amp|corr|conf|qual|seed|order|attr|dip|azim|freq|phase|thick|vel|col|row|shot|sp$|id$|index"
)
_HORIZON_NAMES = ("horizon", "horizonname", "name", "surface")
_LINE_NAMES = ("line", "linename", "survey", "well", "wellname")
# Line numbers are whole, and below this. At least one of two map coordinates is above it.
_LARGEST_LINE = 1e5
_SMALLEST_COORDINATE = 1e4
# The rows that are looked at to tell what the columns are.
_SAMPLED_ROWS = 2000
# The largest residual, in lines, of a linear fit of line numbers to coordinates.
_ON_THE_GRID = 0.6
# A running number takes its usual step in over this fraction of the rows.
_MOSTLY_EVEN = 0.8
_MOST_HORIZONS = 100


@dataclass(frozen=True)
class _Columns:
    """The columns of the `value`, and of whichever positions there are."""

    value: int
    lines: tuple[int, int] | None = None
    coordinates: tuple[int, int] | None = None
    cdp: int | None = None
    notes: tuple[Note, ...] = ()


def has_picks(table: Table) -> bool:
    """Whether a table has positions and at least one more column, by their names."""
    positions = _named_positions(table)
    return bool(positions) and len(table.names) > len(positions)


def surfaces_in(table: Table, key: str) -> list[Surface]:
    """The horizons of a table. `key` is the project's table for this file, for messages."""
    columns = _by_names(table, key) if has_picks(table) else _by_values(table, key)
    used = [*(columns.lines or ()), *(columns.coordinates or ()), columns.cdp, columns.value]
    for place in used:
        if place is not None:
            table.column(place)  # a cell that is no number must not pass as a missing pick
    names = _horizon_names(table, columns)
    if names is None:
        return [_surface(table, columns, name="")]
    return [_surface(table.take(names == name), columns, name) for name in dict.fromkeys(names)]


def _surface(table: Table, columns: _Columns, name: str) -> Surface:
    coordinates = None
    map_unit = table.stated.map_unit
    if columns.coordinates:
        coordinates = _pair(table, columns.coordinates)
        map_unit = table.units[columns.coordinates[0]] or map_unit
    if columns.lines:
        kind = "lines"
        positions = _pair(table, columns.lines)
    elif coordinates is not None:
        kind = "coordinates"
        positions = coordinates
    else:
        kind = "cdp"
        positions = table.values[:, columns.cdp, None]

    label = simplified(table.names[columns.value])
    stated = table.stated
    unit = table.units[columns.value] or stated.z_unit or stated.time_unit or ""
    if label in _DEPTHS and label not in _TIMES and unit not in TIME:
        unit = "m"
    if not unit and stated.depth_unit and label == "z":
        unit = stated.depth_unit
    return Surface(
        kind=kind,
        positions=positions,
        values=table.values[:, columns.value],
        unit=unit,
        one_way=label in ALIASES["owt"] or (stated.way == "owt" and label not in ALIASES["twt"]),
        name=name,
        coordinates=coordinates if kind == "lines" else None,
        map_unit=map_unit,
        notes=(*table.notes, *columns.notes),
    )


def _pair(table: Table, places: tuple[int, int]) -> Array:
    first, second = places
    if second == first + 1:  # a view, since there may be millions
        return table.values[:, first : second + 1]
    return table.values[:, [first, second]]


def _named_positions(table: Table) -> dict[str, int]:
    found = find_columns(table, _POSITIONS)
    for first, second in (("inline", "crossline"), ("x", "y")):
        if first not in found or second not in found:
            found.pop(first, None)
            found.pop(second, None)
    if "cdp" in found and found["cdp"] == found.get("crossline"):
        del found["cdp"]
    return found


def _by_names(table: Table, key: str) -> _Columns:
    positions = _named_positions(table)
    others = [place for place in range(len(table.names)) if place not in positions.values()]
    timed = [place for place in table.matches(_TIMES) if table.units[place] not in LENGTH]
    timed += [place for place in others if table.units[place] in TIME]
    named = timed or table.matches((*_TIMES, *_DEPTHS))
    unnamed = [place for place in others if not _NOT_A_TIME.match(simplified(table.names[place]))]
    if not named and not unnamed:
        raise table.error(f"has no column of times. Name its columns with {key}.columns.")
    value = (named or unnamed)[0]

    notes = []
    if not named:
        text = f"The times are taken from the column {table.names[value] or value + 1}."
        if len(unnamed) > 1:
            notes.append(Note.doubt(f"{text} If it is another, set {key}.columns."))
        else:
            notes.append(Note("horizon", text))
    return _Columns(
        value=value,
        lines=(positions["inline"], positions["crossline"]) if "inline" in positions else None,
        coordinates=(positions["x"], positions["y"]) if "x" in positions else None,
        cdp=positions.get("cdp"),
        notes=tuple(notes),
    )


def _by_values(table: Table, key: str) -> _Columns:
    """The columns, told by their values: line numbers, coordinates or both, and then the time."""
    rows = table.values[:: max(1, len(table.values) // _SAMPLED_ROWS)]
    width = rows.shape[1]
    for words in table.text.values():
        if 1 < len(set(words[:_SAMPLED_ROWS])) == min(len(words), _SAMPLED_ROWS):
            raise table.error("has another name in each row, so it is no horizon. Check the file.")
    if width < 2:
        raise table.error("has only one column of numbers, so it is no horizon. Check the file.")
    if width == 2:
        return _Columns(value=1, cdp=0, notes=(_guess(["cdp", "twt"], key),))

    lines = None
    coordinates = None
    start = next((place for place in range(width - 2) if _are_coordinates(rows, place)), None)
    if start is None and _are_lines(rows, 0):
        lines = (0, 1)
    elif start is None:
        coordinates = (0, 1)
    else:
        coordinates = (start, start + 1)
        if start >= 2 and _are_lines(rows, start - 2):
            lines = (start - 2, start - 1)
        elif start + 4 < width and _follow_the_coordinates(rows, start):
            lines = (start + 2, start + 3)
    value = max((*(lines or ()), *(coordinates or ()))) + 1
    # On a 2-D line, Kingdom has the line's name and then the trace's number before the time.
    has_more = bool(table.text) and value + 1 < width
    if lines is None and has_more and _is_running_number(table.values[:, value]):
        value += 1

    names = ["other"] * width
    names[value] = "twt"
    if lines:
        names[lines[0]] = "inline"
        names[lines[1]] = "crossline"
    if coordinates:
        names[coordinates[0]] = "x"
        names[coordinates[1]] = "y"
    return _Columns(value=value, lines=lines, coordinates=coordinates, notes=(_guess(names, key),))


def _guess(names: list[str], key: str) -> Note:
    text = f"With no known column names, they are taken as {', '.join(names)}."
    if "other" in names:
        text += f" {key}.columns changes that."
    return Note("horizon", text)


def _known(rows: Array, first: int, count: int) -> Array:
    values = rows[:, first : first + count]
    return values[np.isfinite(values).all(axis=1)]


def _are_coordinates(rows: Array, first: int) -> bool:
    values = np.abs(_known(rows, first, 2))
    if not len(values):
        return False
    smaller, larger = np.sort(np.median(values, axis=0))
    return bool(smaller > _SMALLEST_COORDINATE and larger > _LARGEST_LINE)


def _are_lines(rows: Array, first: int) -> bool:
    values = _known(rows, first, 2)
    return bool(len(values) and np.abs(values).max() < _LARGEST_LINE and not (values % 1).any())


def _follow_the_coordinates(rows: Array, first: int) -> bool:
    """Whether the two columns after a pair of coordinates are the line numbers there."""
    values = _known(rows, first, 4)
    if not _are_lines(values, 2) or not np.ptp(values[:, 2:], axis=0).any():
        return False
    centred = values - values.mean(axis=0)
    slopes, *_ = np.linalg.lstsq(centred[:, :2], centred[:, 2:])
    return bool(np.abs(centred[:, :2] @ slopes - centred[:, 2:]).max() < _ON_THE_GRID)


def _is_running_number(values: Array) -> bool:
    steps = np.diff(values[:_SAMPLED_ROWS])
    if not len(steps):
        return False
    usual = np.median(steps)
    return bool(usual != 0 and np.mean(steps == usual) > _MOSTLY_EVEN)


def _horizon_names(table: Table, columns: _Columns) -> Array | None:
    """Each row's horizon, if a column of words tells several apart, and is not that of lines."""
    positions = list(columns.lines or columns.coordinates or [columns.cdp or 0])
    for heading, words in table.text.items():
        names = set(words)
        if not 1 < len(names) <= _MOST_HORIZONS or simplified(heading) in _LINE_NAMES:
            continue
        if simplified(heading) in _HORIZON_NAMES or (heading == "column 1" and columns.lines):
            return words
        places = table.values[:, positions]
        smallest = min(np.count_nonzero(words == name) for name in names)
        picked_twice = len(places) - len(np.unique(places, axis=0))
        if 2 * picked_twice > smallest:
            return words
    return None
