"""A well's tops, from a table of names and depths or times."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.io.columns import (
    DEPTHS,
    depth_unit,
    depths_and_times,
    downwards,
    rising_with,
    unit_of,
)
from invframe.io.loading import joined, load_tables, select
from invframe.io.numbers import decimal_mark
from invframe.io.table import Table, simplified
from invframe.io.table.building import build_table
from invframe.io.table.headings import headings_in
from invframe.io.table.layout import Layout, numeric_columns
from invframe.io.table.spreadsheet import is_spreadsheet
from invframe.io.table.wells import well_names
from invframe.io.text import read_plain
from invframe.io.units import LENGTH, TIME, likely_time_unit

_NAME_COLUMNS = "top topname surface formation marker pick horizon unit zone name".split()
_SEPARATORS = "\t;,"


@dataclass(frozen=True, eq=False)
class Tops:
    """Tops' `names`, and `places` by kind: ``md``, ``tvd``, ``tvdss`` (m) or ``twt`` (s)."""

    names: list[str]
    places: dict[str, Array]
    notes: tuple[Note, ...] = ()


def read_tops(path: Path, well: str, depth: str | None, decimal: str | None) -> Tops:
    """The tops of a `well`, with any unit of `depth` and `decimal` mark that the user gave."""
    headed = None if is_spreadsheet(path) else _headed_table(path, decimal)
    tables = load_tables(path, decimal) if headed is None else [headed]
    table = joined(select(tables, _has_a_depth_or_a_time, well, key="tops_well"))
    columns = depths_and_times(table)
    places: dict[str, Array] = {}
    notes = list(table.notes)
    if table.names == ("",):
        columns = {"md": 0}
        notes.append(Note("tops", f"{path.name} has no headings, so its numbers are taken as MD."))
    for kind in DEPTHS:
        if kind in columns:
            unit, guesses = depth_unit(table, columns[kind], depth, "units.tops_depth")
            places[kind] = _down(table.column(columns[kind]) * LENGTH[unit], places.get("md"))
            notes += [note.about(path.name) for note in guesses]
    if "twt" in columns:
        times = downwards(table.column(columns["twt"]))
        guess = likely_time_unit(np.nanmax(times))
        stated = unit_of(table, columns["twt"], given=None, known=TIME, key="its unit")
        places["twt"] = times * TIME[stated or guess]
    if not places:
        raise table.error('has no column of depths or times. Head one "MD (m)" or "TWT (ms)".')
    return Tops(names=_names(table), places=places, notes=tuple(notes))


def _has_a_depth_or_a_time(table: Table) -> bool:
    return bool(depths_and_times(table))


def _headed_table(path: Path, decimal: str | None) -> Table | None:
    """A plain table under one row of headings. It may have more words and gaps than numbers."""
    text = read_plain(path)
    for separator in _SEPARATORS:
        reader = csv.reader(io.StringIO(text), delimiter=separator)
        try:
            lines = [(reader.line_num, [" ".join(cell.split()) for cell in row]) for row in reader]
        except csv.Error:
            return None
        rows = [(number, cells) for number, cells in lines if any(cells)]
        if len(rows) < 2 or len({len(cells) for _, cells in rows}) > 1:
            continue
        (_, titles), *body = rows
        cells = [row for _, row in body]
        mark = decimal or decimal_mark(cells)
        layout = Layout(separator, mark, width=len(titles), numeric=numeric_columns(cells, mark))
        if not layout.numeric or not layout.textual:
            continue
        headings = headings_in([separator.join(titles)], layout)
        table = build_table(path, [body], layout, headings)
        has_a_row_of_units = any(fault.line == body[0][0] for fault in table.faults)
        if depths_and_times(table) and not has_a_row_of_units:
            return table
    return None


def _down(depths: Array, measured: Array | None) -> Array:
    """Depths, positive downwards. Above sea level, only the measured depths tell the sign."""
    if measured is None:
        return downwards(depths)
    known = np.isfinite(depths + measured)
    # A horizontal well may climb, so only a steep one shows which way is down.
    is_steep = known.any() and np.ptp(depths[known]) > np.ptp(measured[known]) / 2
    return rising_with(depths, measured) if is_steep else downwards(depths)


def _names(table: Table) -> list[str]:
    by_key = {simplified(name): words for name, words in table.text.items()}
    wells = well_names(table)
    headed = [by_key[key] for key in _NAME_COLUMNS if key in by_key]
    others = [words for words in by_key.values() if wells is None or (words != wells).all()]
    candidates = headed or others
    if not candidates:
        raise table.error('has no column of names. Head one "Top".')
    return [str(word) for word in candidates[0]]
