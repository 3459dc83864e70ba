"""The data sections of a LAS file as tables.

The data go through our reader of tables and not through lasio's, which reflows a short row into the
next one and so shifts every later value into another curve.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.io.las.header import Header
from invframe.io.las.sections import Item, Section, definition_of, sections_of
from invframe.io.numbers import decimal_mark, parse_number
from invframe.io.table.building import Row, build_table
from invframe.io.table.cells import split_cells
from invframe.io.table.layout import Layout
from invframe.io.table.record import Table
from invframe.io.units import LENGTH, split_qualifiers

# The rows that are looked at to tell numbers from text.
_SAMPLED_ROWS = 400
# The data may stop short of STOP by this fraction of their range without a note.
_SHORTFALL = 0.02


def parse_las(path: Path, text: str, subject: str = "log") -> list[Table]:
    """A table for each logging run. Other sections are not read, so they may hold anything.

    Another `subject`, such as ``inclinometry``, selects its sections instead, if there are any.
    """
    sections = sections_of(text)
    data = [section for section in sections if section.role == "data" and section.lines]
    chosen = [section for section in data if section.subject == subject]
    if not chosen:
        chosen = [section for section in data if section.subject == "log"]
        chosen = [section for section in chosen if section.is_standard] or chosen[-1:]
    tables = []
    for section in chosen:
        definition = definition_of(section, sections)
        if definition is not None and definition.lines:
            tables.append(_table(path, section, definition.items(), Header.of(section, sections)))
    if not tables:
        raise InputError(f"{path}: has a LAS header but no log data. Export it with its curves.")
    return tables


def _table(path: Path, data: Section, curves: Sequence[Item], header: Header) -> Table:
    separator = _separator(data, header, len(curves))
    rows = [(number, _cells(line, separator, len(curves))) for number, line in data.lines]
    if header.is_wrapped:
        rows = _unwrapped(path, rows, len(curves))
    null = header.text("NULL")
    layout = _layout(rows, curves, separator, null)
    headings = []
    for curve in curves:
        qualifiers, unit = split_qualifiers(curve.unit)
        headings.append((f"{curve.name} {qualifiers}".strip(), unit))
    index_name, index_unit = headings[0]
    is_log = data.subject == "log"
    if is_log and not index_unit:
        index_unit = header.unit("STRT")
        headings[0] = (index_name, index_unit)

    table = build_table(path, [rows], layout, headings, null or None)
    numeric = [curves[column] for column in layout.numeric]
    notes = _notes_on_the_index(table, header) if is_log and not data.index else []
    if header.has_several_references:
        text = "Its runs have different depth references (EREF), and the first is taken for all."
        notes.append(Note.warning("logs", text))
    return replace(
        table,
        values=_with_runs_joined(table, numeric),
        descriptions=tuple(curve.description for curve in numeric),
        stated=header.statements(depth_unit=index_unit),
        notes=tuple(notes),
    )


def _cells(line: str, separator: str, width: int) -> list[str]:
    """The cells of a line. In LAS only double quotes group words, and # starts no comment."""
    if separator == " " and ("#" in line or "'" in line):
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
        if len(cells) == width:
            return cells
    return split_cells(line, separator)


def _with_runs_joined(table: Table, curves: Sequence[Item]) -> Array:
    """The values with runs such as DT[1] and DT[2] merged in each column. The first run wins."""
    values = table.values.copy()
    runs: dict[tuple[str, str], list[int]] = {}
    for place, curve in enumerate(curves):
        if curve.name != curve.mnemonic:
            runs.setdefault((curve.name, curve.unit), []).append(place)
    for places in runs.values():
        first_known = np.isfinite(values[:, places]).argmax(axis=1, keepdims=True)
        values[:, places] = np.take_along_axis(values[:, places], first_known, axis=1)
    return values


def _separator(data: Section, header: Header, width: int) -> str:
    """The stated delimiter, unless the first row shows that the writer used another."""
    _, line = data.lines[0]
    for separator in (header.separator, " ", ",", "\t", ";"):
        if len(_cells(line, separator, width)) == width:
            return separator
    return header.separator if header.separator in line else " "


def _unwrapped(path: Path, rows: Sequence[Row], width: int) -> list[Row]:
    """Wrapped lines joined into records. Each must start as the first, which exposes bad ones."""
    first_width = len(rows[0][1])
    records: list[Row] = []
    for number, cells in rows:
        if records and len(records[-1][1]) < width:
            records[-1][1].extend(cells)
        elif first_width == 1 and len(cells) > 1:
            raise InputError(
                f"{path}, line {number}: should start a record with its depth alone, so the record "
                f"before it does not have {width} values. Mend or remove that record."
            )
        else:
            records.append((number, list(cells)))
    return records


def _layout(rows: Sequence[Row], curves: Sequence[Item], separator: str, null: str) -> Layout:
    width = len(curves)
    sample = [cells for _, cells in rows[:: max(1, len(rows) // _SAMPLED_ROWS)]]
    texts = {column for column, curve in enumerate(curves) if curve.is_no_curve}
    decimal = decimal_mark(
        [[cell for k, cell in enumerate(cells) if k not in texts] for cells in sample]
    )
    whole = [cells for cells in sample if len(cells) == width]
    if not whole:  # a text of several words may be in every row
        joined = (_with_words_joined(cells, decimal) for cells in sample)
        whole = [cells for cells in joined if len(cells) == width]
    numeric = []
    for column, curve in enumerate(curves):
        values = [parse_number(cells[column], decimal) for cells in whole if cells[column] != null]
        has_numbers = any(value is not None and not math.isnan(value) for value in values)
        if not curve.is_no_curve and (has_numbers or None not in values):
            numeric.append(column)
    return Layout(separator, decimal, width=width, numeric=tuple(numeric))


def _with_words_joined(cells: Sequence[str], decimal: str) -> list[str]:
    joined = []
    for is_word, group in groupby(cells, key=lambda cell: parse_number(cell, decimal) is None):
        run = list(group)
        joined += [" ".join(run)] if is_word else run
    return joined


def _notes_on_the_index(table: Table, header: Header) -> list[Note]:
    """Notes on where the index curve contradicts STRT and STOP."""
    if not table.names or np.isnan(table.values[:, 0]).all():
        return []
    unit = table.units[0]
    stated_unit = header.unit("STRT")
    if unit in LENGTH and stated_unit in LENGTH and LENGTH[unit] != LENGTH[stated_unit]:
        text = (
            f"{table.names[0]} is in {unit}, which is used, but STRT is in {stated_unit}. "
            "Set units.depth to the right one."
        )
        return [Note.doubt(text)]
    start = header.number("STRT")
    stop = header.number("STOP")
    last = table.values[-1, 0]
    if start is None or not stop or start == stop:
        return []
    if (stop - last) / (stop - start) > _SHORTFALL:
        return [Note("logs", f"The data end at {last:g}, but STOP is {stop:g}. It may be cut off.")]
    return []
