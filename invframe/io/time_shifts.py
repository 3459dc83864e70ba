"""A table of time shifts that maps a well's log times to seismic times."""

from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe.io.columns import ALIASES, unit_of
from invframe.io.loading import load_tables
from invframe.io.units import TIME

#: The headings of the table's two columns.
HEADINGS = ("LOGTIME (ms)", "TWT (ms)")


def read_time_shifts(path: Path, decimal: str | None = None) -> tuple[Array, Array]:
    """Seismic times (s), and the shift (s) that is added to the log times to reach each."""
    table = load_tables(path, decimal)[0]
    columns = []
    for aliases in (("logtime",), ALIASES["twt"]):
        place = table.find(aliases)
        if place is None:
            raise table.error(f"needs the columns {' and '.join(HEADINGS)}.")
        times = table.column(place)
        unit = unit_of(table, place, given=None, known=TIME, key="it") or "ms"
        columns.append(times * TIME[unit])
    rows = np.flatnonzero(np.isfinite(columns).all(axis=0))
    if not len(rows):
        raise table.error("has no row with both times.")
    old, new = np.array(columns)[:, rows]
    falling = np.flatnonzero((np.diff(old) <= 0) | (np.diff(new) <= 0))
    if len(falling):
        raise table.error("its times must rise from row to row.", rows[falling[0] + 1])
    return new, new - old
