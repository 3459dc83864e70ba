"""Well paths, as angles or as coordinates."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from invframe.io.columns import ALIASES, depth_unit, downwards, unit_of
from invframe.io.logs import load_table
from invframe.io.table import Table
from invframe.io.units import ANGLE, LENGTH
from invframe.note import Note
from invframe.well import WellPath

PATH_ALIASES = {
    **{name: ALIASES[name] for name in ("md", "tvd", "tvdss")},
    "inclination": ("inclination", "incl", "inc", "dev", "devi", "deviation", "drift"),
    "azimuth": ("azimuth", "azimgn", "azim", "azi", "az", "hazi", "azimtn"),
    "x": ("dx", "xoffset", "ew", "east", "easting", "x"),
    "y": ("dy", "yoffset", "ns", "north", "northing", "y"),
}


def read_deviation(
    path: str | Path, *, columns: Sequence[str] | None = None, depth: str | None = None
) -> WellPath:
    """Read a well path: MD with inclination and azimuth, or MD with vertical depth.

    Parameters
    ----------
    path : str or Path
    columns : sequence of str, optional
        What each column of numbers is: ``md``, ``inclination``, ``azimuth``, ``tvd``, ``tvdss``,
        ``x``, ``y``, or anything else to skip it.
    depth : str, optional
        The unit of its lengths.
    """
    table = load_table(Path(path)).renamed(columns, "deviation_columns")
    kinds, notes = _kinds(table)
    timed = table.find((*ALIASES["twt"], *ALIASES["owt"])) is not None
    if timed and not kinds.keys() & {"inclination", "x"}:
        raise table.error(
            "holds times and no direction, so it is no well path. Give it as checkshots."
        )
    angles = "inclination" in kinds and "azimuth" in kinds
    vertical = next((name for name in ("tvd", "tvdss") if name in kinds), None)
    if "md" not in kinds or not (angles or vertical):
        raise table.error(
            "needs MD with inclination and azimuth, or with a vertical depth. Say which column is "
            'which: deviation_columns = ["md", "inclination", "azimuth"].'
        )
    used = (
        ["md", "inclination", "azimuth"]
        if angles
        else ["md", vertical or "", *(kinds.keys() & {"x", "y"})]
    )
    if angles:  # a vertical station has no azimuth
        table.values[table.values[:, kinds["inclination"]] == 0, kinds["azimuth"]] = 0
    table = table.take(np.isfinite(table.values[:, [kinds[name] for name in used]].sum(axis=1)))
    table = table.take(np.unique(table.values[:, kinds["md"]], return_index=True)[1])
    if len(table.values) < 2:
        raise table.error("has fewer than two complete stations.")
    column = {name: table.values[:, k] for name, k in kinds.items()}
    unit, guesses = depth_unit(table, kinds["md"], depth, "units.deviation_depth")
    notes += guesses
    metres = LENGTH[unit]
    md = column["md"] * metres
    if angles:
        dip, bearing = (
            column[name]
            * ANGLE[unit_of(table, kinds[name], None, ANGLE, "deviation_columns") or "deg"]
            for name in ("inclination", "azimuth")
        )
        if (wrong := np.flatnonzero((dip < 0) | (dip > 120) | (np.abs(bearing) > 360))).size:
            raise table.error(
                "this is no inclination and azimuth. Set deviation_columns.", wrong[0]
            )
        return replace(WellPath.from_angles(md, dip, bearing), notes=tuple(notes))
    down = downwards(column[vertical or ""]) * metres
    if (wrong := np.flatnonzero(np.abs(np.diff(down)) > 1.01 * np.diff(md) + 0.1)).size:
        raise table.error(
            "the vertical depth grows faster than MD. Set deviation_columns.", wrong[0] + 1
        )
    if vertical == "tvdss":
        down += md[0] - down[0]  # the well is vertical above its first station
    east, north = ((column[n] - column[n][0]) * metres if n in column else 0 * md for n in "xy")
    return WellPath(md, down, east, north, tuple(notes))


def _kinds(table: Table) -> tuple[dict[str, int], list[Note]]:
    kinds = {n: k for n, aliases in PATH_ALIASES.items() if (k := table.find(aliases)) is not None}
    if "inclination" in kinds and "azimuth" not in kinds:  # the word is often misspelt
        similar = [k for k, name in enumerate(table.names) if name.lower().startswith("az")]
        kinds |= {"azimuth": similar[0]} if similar else {}
    layouts = {3: ("md", "inclination", "azimuth"), 4: ("x", "y", "tvdss", "md")}
    layout = layouts.get(len(table.names))
    if kinds or layout is None:
        return kinds, []
    guess = Note("well path", f"With no column names, they are taken as {', '.join(layout)}.")
    return {name: k for k, name in enumerate(layout)}, [guess]
