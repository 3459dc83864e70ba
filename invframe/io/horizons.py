"""Horizons: two-way times picked at line numbers, CDPs or coordinates."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe.arrays import Array
from invframe.io.columns import ALIASES, downwards
from invframe.io.table import Table, read_table
from invframe.io.units import TIME
from invframe.note import Note

POSITIONS = {
    "lines": (
        ("inline", "iline", "il", "inl", "line"),
        ("crossline", "xline", "xl", "crl", "trace"),
    ),
    "coordinates": (("x", "easting", "cdpx", "utmx"), ("y", "northing", "cdpy", "utmy")),
    "cdp": (("cdp", "cmp", "trace"),),
}
_TIMES = (*ALIASES["twt"], *ALIASES["owt"], *ALIASES["time"], "z", "horizon", "pick")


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
    """

    kind: str
    positions: Array
    times: Array
    notes: tuple[Note, ...] = ()


def read_horizon(path: str | Path) -> Horizon:
    """Read a horizon. Without column names, the positions come first and the time last.

    Parameters
    ----------
    path : str or Path
    """
    table = read_table(path)
    kind, columns, last, notes = _columns(table)
    table = table.take(np.isfinite(table.values[:, [*columns, last]].sum(axis=1)))
    if not len(table.values):
        raise table.error("holds no picks.")
    times, stated = downwards(table.values[:, last]), table.units[last]
    unit = stated or ("s" if np.median(times) < 20 else "ms")
    if unit not in TIME or not 0 < np.median(times) * TIME[unit] < 30:
        raise table.error(
            f"its picks (median {np.median(times):g} {unit}) are not times. Export it in two-way "
            "time, and correct the unit in its heading."
        )
    one_way = last in table.matches(ALIASES["owt"])
    notes.append(Note("horizon", f"Times are {'one' if one_way else 'two'}-way, in {unit}."))
    return Horizon(kind, table.values[:, columns], times * TIME[unit] * (1 + one_way), tuple(notes))


def _columns(table: Table) -> tuple[str, list[int], int, list[Note]]:
    width = len(table.names)
    last = table.find(_TIMES)
    if last is None and table.find(("depth", "tvdss", "tvd")) is not None:
        raise table.error("is a horizon in depth. Export it in two-way time.")
    for kind, aliases in POSITIONS.items():
        columns = [k for names in aliases if (k := table.find(names)) is not None]
        if len(columns) == len(aliases) < width:
            return kind, columns, width - 1 if last is None else last, []
    if any(len(set(words)) == len(words) > 1 for words in table.text.values()):
        raise table.error("has another name in each row, so it is no horizon. Check the file.")
    if width not in (2, 3, 5):
        raise table.error(
            f"has {width} columns without known names. Add a first line such as "
            "'inline crossline twt'."
        )
    pairs = [[0]] if width == 2 else [[0, 1], [2, 3]][: width // 2]
    for columns in pairs:
        values = table.values[:, columns]
        if np.nanmax(np.abs(values)) < 1e5 and np.nanmax(np.abs(values - np.round(values))) == 0:
            kind = "cdp" if width == 2 else "lines"
            break
    else:
        kind, columns = "cdp" if width == 2 else "coordinates", pairs[0]
    guess = Note("horizon", f"With no column names, the positions are taken as {kind}.")
    return kind, columns, width - 1, [guess]
