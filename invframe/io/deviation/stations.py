"""The stations of a deviation survey, in order, with each column converted from its unit."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.io.columns import (
    ALIASES,
    DEPTHS,
    depth_unit,
    find_columns,
    rising_with,
    unit_of,
)
from invframe.io.table import Table
from invframe.io.table.record import refuse_units_in_cells
from invframe.io.units import ANGLE, LENGTH

#: ``dx`` and ``dy`` are measured from the wellhead. ``x`` and ``y`` may be on a map.
PATH_ALIASES = {
    **{kind: ALIASES[kind] for kind in DEPTHS},
    "inclination": ("inclination", "incl", "inc", "dev", "devi", "deviation", "drift", "incli"),
    "azimuth": ("azimuth", "azimgn", "azimgrid", "gridazimuth", "azim", "azi", "az", "hazi"),
    "dx": (
        "dx",
        "xoffset",
        "offsetx",
        "ew",
        "eastwest",
        "eastoffset",
        "ewoffset",
        "ewdr",
        "departure",
    ),
    "dy": ("dy", "yoffset", "offsety", "ns", "northsouth", "northoffset", "nsoffset", "nsdr"),
    "x": ("x", "easting", "east", "utmx", "utme", "xcoord", "xutm", "mapeasting"),
    "y": ("y", "northing", "north", "utmy", "utmn", "ycoord", "yutm", "mapnorthing"),
}

_WITHOUT_NAMES = {3: ("md", "inclination", "azimuth"), 4: ("x", "y", "tvdss", "md")}
_PAIRS = (("inclination", "azimuth"), ("dx", "dy"), ("x", "y"))
_BEARING = re.compile(r"([NS]) ?(\d+\.?\d*)°? ?([EW])")
#: The largest possible inclination (degrees).
STEEPEST_INCLINATION = 120
# Within this depth (m) of the surface a well is nearly vertical, and never steep (degrees).
_NEAR_THE_SURFACE = 100.0
_NEARLY_VERTICAL = 5
_STEEP_START = 45
# A vertical depth may grow faster than MD by this factor and these metres, through rounding.
_ROUNDING_FACTOR = 1.01
_ROUNDING_METRES = 0.1
# The least horizontal reach (m) at which a well's geometry tells the unit of its x and y.
_LEAST_REACH = 100.0
_UNIT_AGREEMENT = 0.2


@dataclass(frozen=True, eq=False)
class Stations:
    """A deviation survey's `columns` by their kind, in metres and degrees, with rising MD.

    `map_unit` is the metres in the unit that any x and y had in the file. It may be `assumed`.
    """

    columns: Mapping[str, Array]
    map_unit: float | None
    assumed: bool
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, table: Table, depth: str | None, horizontal: str | None) -> Stations:
        """The stations of a table, with the units that the user gave."""
        table = _with_bearings_as_azimuths(table)
        kinds, notes = _kinds(table)
        table, kinds = _complete_rows(table, kinds)
        table, order_notes = _in_order(table, kinds)
        notes += order_notes
        columns = {kind: table.column(place) for kind, place in kinds.items()}

        for kind in DEPTHS:
            if kind in kinds:
                unit, guesses = depth_unit(table, kinds[kind], depth, "units.deviation_depth")
                columns[kind] = rising_with(columns[kind] * LENGTH[unit], columns["md"])
                notes += guesses
        for kind in ("inclination", "azimuth"):
            if kind in kinds:
                angle_unit = unit_of(
                    table, kinds[kind], given=None, known=ANGLE, key="deviation_columns"
                )
                columns[kind] = np.nan_to_num(columns[kind]) * ANGLE[angle_unit or "deg"]
        _check(table, columns)

        map_unit = None
        assumed = False
        for east, north in (("dx", "dy"), ("x", "y")):
            if east in kinds:
                map_unit, guesses = _map_unit(table, kinds, columns, (east, north), horizontal)
                assumed = map_unit is None
                if map_unit is None:
                    md_unit, _ = depth_unit(table, kinds["md"], depth, "units.deviation_depth")
                    map_unit = LENGTH[md_unit]
                columns[east] = columns[east] * map_unit
                columns[north] = columns[north] * map_unit
                notes += guesses
        return cls(columns, map_unit=map_unit, assumed=assumed, notes=tuple(dict.fromkeys(notes)))


def has_path(table: Table) -> bool:
    """Whether a table has MD, and angles or a vertical depth with x and y, by their names."""
    kinds = _named_kinds(table)
    placed = ("x" in kinds or "dx" in kinds) and ("tvd" in kinds or "tvdss" in kinds)
    return "md" in kinds and ("inclination" in kinds or placed)


def _named_kinds(table: Table) -> dict[str, int]:
    kinds = find_columns(table, PATH_ALIASES)
    for place, name in enumerate(table.names):
        if name.lower().startswith("az"):  # it has many endings, and is often misspelt
            kinds.setdefault("azimuth", place)
    for first, second in _PAIRS:
        if first not in kinds or second not in kinds:
            kinds.pop(first, None)
            kinds.pop(second, None)
    return kinds


def _kinds(table: Table) -> tuple[dict[str, int], list[Note]]:
    kinds = _named_kinds(table)
    notes = []
    if not kinds and len(table.names) in _WITHOUT_NAMES:
        names = _WITHOUT_NAMES[len(table.names)]
        if len(names) == 3 and _has_its_azimuth_first(table):
            names = ("md", "azimuth", "inclination")
        kinds = {kind: place for place, kind in enumerate(names)}
        text = f"With no known column names, they are taken as {', '.join(names)}."
        notes.append(Note("well path", text))
    has_times = table.find((*ALIASES["twt"], *ALIASES["owt"])) is not None
    if has_times and not any(first in kinds for first, _ in _PAIRS):
        raise table.error(
            "holds times and no direction, so it is no well path. Give it as checkshots."
        )
    if not _is_enough(kinds):
        refuse_units_in_cells(table)
        raise table.error(
            "needs MD with inclination and azimuth, or with a vertical depth. "
            f"Name each of its {len(table.names)} columns of numbers in deviation_columns, "
            "as md, inclination, azimuth, tvd, tvdss, dx, dy, x, y or other."
        )
    return kinds, notes


def _has_its_azimuth_first(table: Table) -> bool:
    """Whether the azimuth column precedes the inclination, which starts low and stays limited."""
    rows = table.values[np.isfinite(table.values).all(axis=1)]
    if not len(rows):
        return False
    md, second, third = rows[np.argsort(rows[:, 0])].T
    starts_level = (
        md[0] < _NEAR_THE_SURFACE and second[0] > _STEEP_START and third[0] < _NEARLY_VERTICAL
    )
    return bool(third.max() <= STEEPEST_INCLINATION and (starts_level or second.max() > 180))


def _with_bearings_as_azimuths(table: Table) -> Table:
    """The table with an azimuth column (degrees), if it has quadrant bearings such as S30.5W."""
    for words in table.text.values():
        bearings = [_BEARING.fullmatch(word) for word in words]
        if 2 * sum(bearing is not None for bearing in bearings) > len(words):
            azimuths = [_azimuth(*bearing.groups()) if bearing else np.nan for bearing in bearings]
            return replace(
                table,
                values=np.column_stack([table.values, azimuths]),
                names=(*table.names, "azimuth" if any(table.names) else ""),
                units=(*table.units, "deg"),
                descriptions=(),
            )
    return table


def _azimuth(pole: str, degrees: str, side: str) -> float:
    from_north = float(degrees) if pole == "N" else 180 - float(degrees)
    return from_north if side == "E" else 360 - from_north


def _is_enough(kinds: Mapping[str, int]) -> bool:
    return "md" in kinds and any(kind in kinds for kind in ("inclination", "tvd", "tvdss"))


def _complete_rows(table: Table, kinds: Mapping[str, int]) -> tuple[Table, dict[str, int]]:
    """The stations that have all values, less any group of columns that most stations lack."""
    known = {kind: np.isfinite(table.values[:, place]) for kind, place in kinds.items()}
    if "inclination" in kinds:  # a vertical station has no azimuth
        known["azimuth"] |= table.values[:, kinds["inclination"]] == 0
    kept = dict(kinds)
    for group in (("tvd",), ("tvdss",), *reversed(_PAIRS)):
        if group[0] not in kinds:
            continue
        has_group = np.all([known[kind] for kind in group], axis=0)
        rest = {kind: place for kind, place in kept.items() if kind not in group}
        if 2 * has_group.sum() < known["md"].sum() and _is_enough(rest):
            kept = rest
    for place in kept.values():
        table.column(place)  # a cell that is no number must not pass as a missing one
    table = table.take(np.all([known[kind] for kind in kept], axis=0))
    if len(np.unique(table.values[:, kinds["md"]])) < 2:
        raise table.error("has fewer than two complete stations.")
    return table, kept


def _in_order(table: Table, kinds: Mapping[str, int]) -> tuple[Table, list[Note]]:
    """The stations sorted by MD. Rows may be shuffled, but sorting must not hide a wrong depth."""
    md = np.abs(table.values[:, kinds["md"]])
    _, order = np.unique(md, return_index=True)
    steps = np.diff(md)
    if np.all(steps >= 0) or np.all(steps <= 0):
        return table.take(order), []

    usual_sign = np.sign(np.median(steps))
    row = int(np.argmax(steps * usual_sign < 0)) + 1
    # Sorting is right only if it makes the trajectory smoother.
    reference_kind = next(kind for kind in ("tvd", "tvdss", "inclination") if kind in kinds)
    reference = table.values[:, kinds[reference_kind]]
    sorted_reference = reference[np.argsort(md, kind="stable")]
    if np.abs(np.diff(sorted_reference)).sum() >= np.abs(np.diff(reference)).sum() > 0:
        raise table.error(
            f"MD goes from {md[row - 1]:g} to {md[row]:g}, out of order. Correct the row, set "
            "decimal_mark if a comma separates thousands, or keep one well in the file.",
            row,
        )
    text = f"The path's MD is out of order at line {table.lines[row]}, so its stations are sorted."
    return table.take(order), [Note.warning("well path", text, ceiling="good")]


def _check(table: Table, columns: Mapping[str, Array]) -> None:
    if "inclination" in columns:
        inclination = columns["inclination"]
        wrong = (inclination < 0) | (inclination > STEEPEST_INCLINATION)
        wrong |= np.abs(columns["azimuth"]) > 360
        if wrong.any():
            message = "this is no inclination and azimuth. Set deviation_columns."
            raise table.error(message, int(wrong.argmax()))
    longest_steps = _ROUNDING_FACTOR * np.diff(columns["md"]) + _ROUNDING_METRES
    for kind in ("tvd", "tvdss"):
        if kind not in columns:
            continue
        wrong = np.abs(np.diff(columns[kind])) > longest_steps
        if wrong.any():
            raise table.error(
                "the vertical depth grows faster than MD. Set deviation_columns, each with its "
                'unit, such as ["md (ft)", "tvd (m)"].',
                int(wrong.argmax()) + 1,
            )


def _map_unit(
    table: Table,
    kinds: Mapping[str, int],
    columns: Mapping[str, Array],
    pair: tuple[str, str],
    given: str | None,
) -> tuple[float | None, list[Note]]:
    """Metres in the unit of a pair of horizontal columns, or None if nothing tells."""
    east, north = pair
    key = "units.deviation_horizontal"
    stated = unit_of(table, kinds[east], given, LENGTH, key) or table.stated.map_unit
    if stated:
        return LENGTH[stated], []

    # The horizontal length of the hole also follows from its depths or its angles.
    steps = np.diff(columns["md"])
    if "inclination" in columns:
        sideways = steps * np.sin(np.radians(columns["inclination"][1:]))
    else:
        descents = np.diff(columns.get("tvd", columns.get("tvdss", columns["md"])))
        sideways = np.sqrt(np.maximum(steps**2 - descents**2, 0))
    travelled = np.hypot(np.diff(columns[east]), np.diff(columns[north])).sum()
    for unit in ("m", "ft"):
        reach = travelled * LENGTH[unit]
        if reach > _LEAST_REACH and abs(sideways.sum() / reach - 1) < _UNIT_AGREEMENT:
            text = f"The path's {east} and {north} have no unit; only {unit} fits its depths."
            return LENGTH[unit], [Note("units", text)]
    if not travelled:
        return None, []
    text = f"The path's {east} and {north} are taken to be in its MD's unit; {key} changes that."
    return None, [Note("units", text)]
