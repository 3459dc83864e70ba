"""How a table's lines divide into columns, and which of those hold numbers."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from invframe.io.numbers import decimal_mark, is_measured, parse_number
from invframe.io.table.cells import split_cells

_SEPARATORS = ("\t", ";", ",", "|", " ")
# Several numbers in one cell, as a wrong separator leaves them.
_UNDIVIDED = re.compile(r"[-+\d.eE]*([\s,;|][-+\d.eE]*)+")
# Values of a fixed width that touch, such as 123.45-999.25.
_TOUCHING = re.compile(r"-?\d*\.\d+(-\d*\.\d+)+")


@dataclass(frozen=True)
class Layout:
    """The shape of a table's rows.

    Attributes
    ----------
    separator, decimal : str
    width : int
        The cells in a row.
    numeric : tuple of int
        The columns that hold numbers.
    optional : int
        How many of the last columns are empty, since a separator ends each line.
    """

    separator: str
    decimal: str
    width: int
    numeric: tuple[int, ...]
    optional: int = 0

    @property
    def textual(self) -> list[int]:
        """The columns that hold words."""
        return [column for column in range(self.width) if column not in self.numeric]

    def holds_data(self, cells: Sequence[str]) -> bool:
        """Whether a line is meant as a row of the table, be it sound or not."""
        values = self._values(cells)
        measured = sum(map(is_measured, values))
        if not measured:
            return False
        delimited = self.separator != " " and len(cells) == self.width
        return delimited or measured >= 2 * values.count(None) or self.is_row(cells)

    def is_row(self, cells: Sequence[str]) -> bool:
        """Whether a line has a number or a null wherever one belongs."""
        fitted = self.fitted(list(cells))
        return fitted is not None and None not in self._values(fitted)

    def fitted(self, cells: list[str]) -> list[str] | None:
        """One cell for each column, or None if there is no safe way to get that many."""
        if len(cells) == self.width:
            return cells
        if self.width - self.optional <= len(cells) < self.width:
            return cells + [""] * (self.width - len(cells))
        if len(cells) > self.width and not any(cells[self.width :]):
            return cells[: self.width]
        if self.separator != " ":
            return None
        repairs = [row for row in self._repairs(cells) if len(row) == self.width]
        return next((row for row in repairs if None not in self._values(row)), None)

    def _repairs(self, cells: list[str]) -> list[list[str]]:
        """Possible row repairs: a text may have several words or none, and numbers may touch."""
        repairs = [[part for cell in cells for part in _apart(cell)]]
        words = len(cells) - self.width + 1
        if words >= 0:
            for column in self.textual:
                text = " ".join(cells[column : column + words])
                repairs.append([*cells[:column], text, *cells[column + words :]])
        remark = cells[self.width :]
        if remark and remark[0][:1].isalpha() and parse_number(remark[0]) is None:
            repairs.append(cells[: self.width])
        return repairs

    def _values(self, cells: Sequence[str]) -> list[float | None]:
        present = [column for column in self.numeric if column < len(cells)]
        return [parse_number(cells[column], self.decimal) for column in present]


def find_layout(lines: Sequence[str], decimal: str | None = None) -> Layout | None:
    """The layout that fits these lines best, or None if they hold no numbers."""
    trials = [_trial(lines, separator, decimal) for separator in _SEPARATORS]
    possible = [trial for trial in trials if trial is not None]
    if not possible:
        return None
    return min(possible, key=lambda trial: (trial.faults, -trial.numbers)).layout


def numeric_columns(rows: Sequence[Sequence[str]], decimal: str) -> tuple[int, ...]:
    """The columns in which most cells are numbers or nulls. The rows have one width."""
    numeric = []
    for column, cells in enumerate(zip(*rows, strict=True)):
        values = [parse_number(cell, decimal) for cell in cells]
        words = values.count(None)
        sparse_words = words > 1 and not any(map(is_measured, values))
        if 2 * words < len(cells) and not sparse_words:
            numeric.append(column)
    return tuple(numeric)


@dataclass(frozen=True)
class _Trial:
    """A `layout`, the `faults` that it leaves in a row, and how many `numbers` it finds."""

    layout: Layout
    faults: float
    numbers: int


def _trial(lines: Sequence[str], separator: str, decimal: str | None) -> _Trial | None:
    rows = [split_cells(line, separator) for line in lines]
    decimal = decimal or decimal_mark(rows)
    parsed = [[parse_number(cell, decimal) for cell in cells] for cells in rows]
    counts = [sum(value is not None and not math.isnan(value) for value in row) for row in parsed]
    most = max(counts, default=0)
    if not most:
        return None
    data = [cells for cells, count in zip(rows, counts, strict=True) if 2 * count >= most]
    widths = Counter(map(len, data))
    width = max(widths, key=lambda width: (widths[width], width))
    even = [cells for cells in data if len(cells) == width]
    numeric = numeric_columns(even, decimal)
    if len(numeric) < min(2, width / 3):
        return None

    undivided = 0
    for cells, values in zip(rows, parsed, strict=True):
        words = [cell for cell, value in zip(cells, values, strict=True) if value is None]
        undivided += sum(bool(_UNDIVIDED.fullmatch(word)) for word in words)
    filled = max(column + 1 for cells in even for column, cell in enumerate(cells) if cell)
    layout = Layout(separator, decimal, width=width, numeric=numeric, optional=width - filled)
    uneven = sum(layout.fitted(cells) is None for cells in data)
    # Rounded, so that a title or one damaged row does not decide.
    faults = round((undivided + uneven) / len(data), 1)
    return _Trial(layout, faults=faults, numbers=sum(counts))


def _apart(cell: str) -> list[str]:
    return cell.replace("-", " -").split() if _TOUCHING.fullmatch(cell) else [cell]
