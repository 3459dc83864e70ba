"""The depth and time columns that logs, checkshots and well paths have in common."""

import re
from collections.abc import Mapping

import numpy as np

from invframe.arrays import Array
from invframe.errors import suggest
from invframe.io.table import Table
from invframe.io.units import LENGTH, standard_unit
from invframe.note import Note

ALIASES = {
    "md": (
        "md",
        "dept",
        "depth",
        "measureddepth",
        "mdkb",
        "mdrkb",
        "mdrt",
        "depthmd",
        "tdep",
        "ahd",
    ),
    "tvd": ("tvd", "tvdkb", "tvdrkb", "tvdrt", "trueverticaldepth", "verticaldepth"),
    "tvdss": ("tvdss", "tvdmsl", "tvdsrd", "sstvd", "subsea", "z"),
    "twt": ("twtpicked", "twt", "twtt", "twowaytime", "twowaytraveltime", "timetwt"),
    "owt": ("owt", "owtt", "onewaytime", "onewaytraveltime", "owtpicked"),
    "time": ("time", "t", "traveltime"),
}


def unit_of(
    table: Table, column: int, given: str | None, known: Mapping[str, float], key: str
) -> str | None:
    """The unit that the user gave, else the file's, else None."""
    unit = standard_unit(given) if given else table.units[column]
    if unit and unit not in known:
        source = f"{key} says" if given else f"column {table.names[column]} is in"
        raise table.error(
            f"{source} '{unit}', which does not fit. Set {key}. {suggest(unit, known)}"
        )
    return unit or None


def depth_unit(table: Table, column: int, given: str | None, key: str) -> tuple[str, list[Note]]:
    """A depth column's unit: given, in its heading, in another depth's, or in a comment above."""
    unit = unit_of(table, column, given, LENGTH, key)
    others = [
        table.units[k] for name in ("md", "tvd", "tvdss") for k in table.matches(ALIASES[name])
    ]
    for line in table.preamble:
        pattern = r"(?i)(unit.*depth|depth.*unit)\w*\W+(\w+)|depths? (?:are )?in (\w+)"
        if match := re.search(pattern, line):
            others.append(standard_unit(match[2] or match[3]))
    unit = unit or next((other for other in others if other in LENGTH), None)
    if unit is None:
        text = f"Depths have no unit and are taken as metres; {key} changes that."
        return "m", [Note("units", text)]
    return unit, []


def downwards(values: Array) -> Array:
    """Depths or times that are positive downwards, whichever sign the file gives them."""
    return -values if np.nanmedian(values) < 0 else values
