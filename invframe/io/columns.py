"""The depth and time columns that logs, checkshots, deviation surveys and horizons all have."""

import re
from collections.abc import Iterable, Mapping
from itertools import product

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import suggest
from invframe._support.note import Note
from invframe.io.table import Table, simplified
from invframe.io.table.statements import depth_kind_in, way_in
from invframe.io.units import LENGTH, standard_unit
from invframe.well import WellHeader

DEPTHS = ("md", "tvd", "tvdss")
#: ``time`` may be one-way or two-way.
TIMES = ("twt", "owt", "time")

_JUST_DEPTH = ("dept", "depth")
_FROM_THE_RIG = ("kb", "rkb", "rt", "brt", "df")
_FROM_THE_SEA = ("ss", "msl", "srd", "subsea")


def _joined(*parts: Iterable[str]) -> tuple[str, ...]:
    return tuple("".join(words) for words in product(*parts))


#: The names of each kind of column, as `simplified` gives them, the most trusted first.
ALIASES = {
    "md": (
        *("md", *_JUST_DEPTH, "measureddepth", "tdep", "ahd", "mdepth", "mdmsl"),
        *_joined(("md", "depth", "depthmd", "measureddepth"), _FROM_THE_RIG),
        *_joined((*_JUST_DEPTH, "measureddepth"), ("md",)),
    ),
    "tvd": (
        *_joined(("tvd", "trueverticaldepth", "verticaldepth", "depthtvd"), ("", *_FROM_THE_RIG)),
        *("depttvd", "trueverticaldepthtvd"),
    ),
    "tvdss": (
        *_joined(("tvd", "depth", "depthtvd", "depttvd", "verticaldepth"), _FROM_THE_SEA),
        *("sstvd", "subsea", "subseadepth", "z", "ztvdss"),
    ),
    "twt": (
        *("twtpicked", "twt", "twtt", "twowaytime", "twowaytraveltime", "twotime", "twtime"),
        *_joined(("time", "traveltime", "t", "z", "twowaytime"), ("twt", "twtt", "twoway")),
    ),
    "owt": (
        *("owt", "owtt", "onewaytime", "onewaytraveltime", "owtpicked"),
        *_joined(("time", "traveltime", "t", "z", "onewaytime"), ("owt", "owtt", "oneway")),
    ),
    "time": ("time", "t", "traveltime"),
}


def depths_and_times(table: Table) -> dict[str, int]:
    """The column of each kind in `ALIASES` that the table has.

    A column called just "depth" or "time" is of the kind that its description or a comment gives.
    """
    found = find_columns(table, ALIASES)
    for place, name in enumerate(table.names):
        kind = _kind_in_words(name.replace("_", " "))
        if kind and place not in found.values() and np.isfinite(table.values[:, place]).any():
            found.setdefault(kind, place)
    if "md" in found and simplified(table.names[found["md"]]) in _JUST_DEPTH:
        kind = depth_kind_in(table.description(found["md"])) or table.stated.depth_kind
        if kind and kind not in found:
            found[kind] = found.pop("md")
    if "time" in found:
        way = way_in(table.description(found["time"])) or table.stated.way
        if way and way not in found:
            found[way] = found.pop("time")
    return found


def _kind_in_words(name: str) -> str | None:
    """The kind of column under a heading such as "Depth below MSL" or "Corrected two-way time"."""
    if re.search(r"(?i)\bdepth\b", name):
        return depth_kind_in(name)
    return way_in(name) if re.search(r"(?i)\btime\b", name) else None


def find_columns(table: Table, aliases: Mapping[str, tuple[str, ...]]) -> dict[str, int]:
    """The first column of each kind that the table has."""
    places = {kind: table.find(names) for kind, names in aliases.items()}
    return {kind: place for kind, place in places.items() if place is not None}


def unit_of(
    table: Table, column: int, given: str | None, known: Mapping[str, float], key: str
) -> str | None:
    """The unit that the user gave with the `key`, else the column's, else None."""
    unit = standard_unit(given) if given else table.units[column]
    if unit and unit not in known:
        source = f"{key} says" if given else f"column {table.names[column]} is in"
        raise table.error(
            f"{source} '{unit}', which does not fit. Set {key}. {suggest(unit, known)}"
        )
    return unit or None


def depth_unit(table: Table, column: int, given: str | None, key: str) -> tuple[str, list[Note]]:
    """A depth column's unit: given, in its heading, in a comment above, or in another depth's."""
    others = [table.units[place] for kind in DEPTHS for place in table.matches(ALIASES[kind])]
    column_unit = unit_of(table, column, given, LENGTH, key)
    for unit in (column_unit, table.stated.depth_unit, *others):
        if unit is not None and unit in LENGTH:
            return unit, []
    text = f"Depths have no unit and are taken as metres; {key} changes that."
    return "m", [Note("units", text)]


def downwards(values: Array) -> Array:
    """Depths or times that are positive downwards, whichever sign the file gives them."""
    known = values[np.isfinite(values)]
    return -values if known.size and np.median(known) < 0 else values


def rising_with(values: Array, deeper: Array) -> Array:
    """Depths that grow with another quantity. On high ground, their sign does not tell."""
    known = np.isfinite(values) & np.isfinite(deeper)
    if known.sum() < 2:
        return downwards(values)
    top = deeper[known].argmin()
    base = deeper[known].argmax()
    return -values if values[known][base] < values[known][top] else values


def header_of(table: Table) -> WellHeader:
    """What a table's header says of its well."""
    stated = table.stated
    return WellHeader(
        name=stated.well,
        kb=stated.kb,
        position=stated.position,
        map_unit=LENGTH[stated.map_unit] if stated.map_unit else None,
    )
