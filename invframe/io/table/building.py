"""Building a table of numbers from rows of cells."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe.io.numbers import LARGEST_VALUE, NULL_VALUES, parse_number
from invframe.io.table.headings import Heading
from invframe.io.table.layout import Layout
from invframe.io.table.record import Fault, Table

#: A line's number in its file, and its cells.
Row = tuple[int, list[str]]

# The most faults that are kept for each column of a block of rows.
_MOST_FAULTS = 1000


def build_table(
    path: Path,
    blocks: Iterable[Sequence[Row]],
    layout: Layout,
    headings: Sequence[Heading],
    null: str | None = None,
) -> Table:
    """A table from blocks of rows. `null` is the null value that the file declares."""
    parts = [_Part.of(path, rows, layout, null) for rows in blocks if rows]
    if not parts:
        raise InputError(f"{path}: holds no table of numbers. Check that it is the right file.")
    text = {}
    for place, column in enumerate(layout.textual):
        name, _ = headings[column]
        text[name or f"column {column + 1}"] = _joined([part.text[place] for part in parts])
    return Table(
        path=path,
        values=np.concatenate([part.values for part in parts]),
        lines=np.concatenate([part.lines for part in parts]),
        names=tuple(headings[column][0] for column in layout.numeric),
        units=tuple(headings[column][1] for column in layout.numeric),
        text=text,
        faults=tuple(fault for part in parts for fault in part.faults),
    )


def misfit_error(path: Path, row: Row, layout: Layout) -> InputError:
    """The error for a row with too many cells or too few."""
    line, cells = row
    return InputError(
        f"{path}, line {line}: has {len(cells)} values where {layout.width - layout.optional} "
        "are expected. Mend or remove the line."
    )


@dataclass(frozen=True, eq=False)
class _Part:
    """One block of a table."""

    values: Array
    lines: Array
    text: list[Array]
    faults: list[Fault]

    @classmethod
    def of(cls, path: Path, rows: Sequence[Row], layout: Layout, null: str | None) -> _Part:
        lines = [line for line, _ in rows]
        grid = []
        for row in rows:
            cells = layout.fitted(row[1])
            if cells is None:
                raise misfit_error(path, row, layout)
            grid.append(cells)
        columns = list(zip(*grid, strict=True))

        values = np.empty((len(rows), len(layout.numeric)))
        faults = []
        for place, column in enumerate(layout.numeric):
            values[:, place], unread = _numbers(columns[column], layout.decimal, null)
            for index in unread[:_MOST_FAULTS]:
                faults.append(Fault(place, line=lines[index], cell=columns[column][index]))
        missing = np.isin(values, NULL_VALUES) | ~(np.abs(values) < LARGEST_VALUE)
        values[missing] = np.nan
        return cls(
            values=values,
            lines=np.array(lines, np.int32),
            text=[_words(columns[column]) for column in layout.textual],
            faults=faults,
        )


def _numbers(cells: Sequence[str], decimal: str, null: str | None) -> tuple[Array, list[int]]:
    """The values of a column, and the places of the cells that have none."""
    unread = []
    values = _plain_numbers(cells) if decimal == "." else None
    if values is None:
        parsed = [np.nan if cell == null else parse_number(cell, decimal) for cell in cells]
        unread = [index for index, value in enumerate(parsed) if value is None]
        values = np.array(parsed, float)
    if null is not None:
        values[values == parse_number(null.replace(",", "."))] = np.nan
    return values, unread


def _plain_numbers(cells: Sequence[str]) -> Array | None:
    """A fast conversion, which works if every cell is a number as Python writes it."""
    if "_" in "".join(cells):  # Python would take the name 15_9 for 159
        return None
    try:
        return np.array(cells, float)
    except ValueError:
        return None


def _words(cells: Sequence[str]) -> Array:
    """A column of text, in which a word takes memory only once."""
    if len(set(cells)) == 1:
        return np.broadcast_to(np.array(cells[:1], object), len(cells))
    return np.array([sys.intern(cell) for cell in cells], object)


def _joined(parts: Sequence[Array]) -> Array:
    first = parts[0]
    if all(part.strides == (0,) and part[0] == first[0] for part in parts):
        return np.broadcast_to(first[:1], sum(map(len, parts)))
    return np.concatenate(parts)
