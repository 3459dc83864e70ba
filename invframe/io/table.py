"""The one reader of tables: logs, checkshots, well paths, horizons and wavelets."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from invframe.arrays import Array
from invframe.errors import InputError, suggest
from invframe.io.text import decimal_mark, parse_number, read_lines
from invframe.io.units import KNOWN, split_unit, standard_unit

NULL_VALUES = (-999.25, -999.0, -999.99, -999.9, -9999.0, -9999.25, -9999.99, -99999.0, -999999.0)

_COMMENT = re.compile(r"\s*\"?(#(?!N/A|[A-Z/0]+[!?])|%|!|//|\*)+ ?")
_WORD = re.compile(r"\"([^\"]*)\"|'([^']*)'(?!\S)|(\S+)")
_PHRASES = re.compile(
    r"(?i)\b(two|one)[ -]way( travel)? time|measured depth|(true )?vertical depth|tvd ss|twt picked"
)
_SEPARATORS = ("\t", ";", ",", "|", " ")
# Rows that are looked at to find the layout.
_SAMPLE = 400

Row = tuple[int, list[str]]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of numbers.

    Parameters
    ----------
    path : Path
    values : array, shape (row, column)
        NaN where a value is missing.
    lines : array, shape (row,)
        Each row's line in the file, from 1.
    names, units : tuples of str
        Empty strings where the file gives none.
    text : dict
        The columns that hold words, by name.
    preamble : tuple of str
        The lines above the data.
    """

    path: Path
    values: Array
    lines: Array
    names: tuple[str, ...]
    units: tuple[str, ...]
    text: dict[str, Array] = field(default_factory=dict)
    preamble: tuple[str, ...] = ()

    def error(self, message: str, row: int | None = None) -> InputError:
        """An error that names the file.

        Parameters
        ----------
        message : str
        row : int, optional
            The row whose line is named too.
        """
        place = "" if row is None else f", line {self.lines[row]}"
        return InputError(f"{self.path}{place}: {message}")

    def matches(self, aliases: Sequence[str]) -> list[int]:
        """The columns with values whose names are among `aliases`, in the order of those.

        Parameters
        ----------
        aliases : sequence of str
            In lower case, with only letters and digits.
        """
        keys = [simplified(name) for name in self.names]
        found = [k for alias in aliases for k, key in enumerate(keys) if key == alias]
        return [k for k in found if np.isfinite(self.values[:, k]).any()]

    def find(self, aliases: Sequence[str]) -> int | None:
        """The first of `matches`, if any.

        Parameters
        ----------
        aliases : sequence of str
        """
        return next(iter(self.matches(aliases)), None)

    def named(self, name: str, key: str) -> int:
        """The column that a user named.

        Parameters
        ----------
        name : str
            ``DT:2`` is the second column called DT.
        key : str
            The project key that gave the name, for a message.
        """
        base, _, number = name.partition(":")
        found = [k for k, own in enumerate(self.names) if own == base]
        found = found or [
            k for k, own in enumerate(self.names) if simplified(own) == simplified(base)
        ]
        place = int(number) - 1 if number.isdigit() else 0
        if not 0 <= place < len(found):
            known = [own for own in self.names if own]
            raise self.error(
                f"has no column '{name}', which {key} asks for. {suggest(base, known)}"
            )
        return found[place]

    def renamed(self, names: Sequence[str] | None, key: str) -> Table:
        """This table with the names that a user gave to its columns of numbers, if any.

        Parameters
        ----------
        names : sequence of str or None
            Each may hold a unit.
        key : str
            The project key that gave them, for a message.
        """
        if names is None:
            return self
        if len(names) != len(self.names):
            raise self.error(
                f"has {len(self.names)} columns of numbers, but {key} names {len(names)}."
            )
        pairs = [split_unit(name) for name in names]
        units = tuple(unit or own for (_, unit), own in zip(pairs, self.units, strict=True))
        return replace(self, names=tuple(name for name, _ in pairs), units=units)

    def take(self, rows: Array) -> Table:
        """Some of the rows.

        Parameters
        ----------
        rows : array of int or of bool
        """
        text = {name: column[rows] for name, column in self.text.items()}
        return replace(self, values=self.values[rows], lines=self.lines[rows], text=text)


def simplified(name: str) -> str:
    """A name in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", name.lower())


def read_table(path: str | Path) -> Table:
    """Read a text table in any usual encoding, separator and decimal mark.

    Titles, comments, a row of names, a row of units and Petrel's header block are understood, and
    so are two records side by side. A row that does not fit is an error that names its line.

    Parameters
    ----------
    path : str or Path
    """
    return parse_table(Path(path), read_lines(Path(path)))


def parse_table(path: Path, lines: Sequence[str]) -> Table:
    """`read_table` for lines that are already read."""
    numbered = [(k, line) for k, line in enumerate(lines, 1) if line.strip(" \t,;|")]
    body = [(k, line) for k, line in numbered if not _COMMENT.match(line)]
    if not any(re.search(r"\d", line) for _, line in body):  # every line is behind a marker
        body = [(k, _uncommented(line)) for k, line in numbered if _uncommented(line)]
    sample = [line for _, line in body[:: max(1, len(body) // _SAMPLE)]]
    separator, width, numeric, decimal = _layout(path, sample)
    rows = [(k, split_cells(line, separator)) for k, line in body]

    def holds_data(cells: list[str]) -> bool:
        values = [parse_number(cells[k], decimal) for k in numeric if k < len(cells)]
        count = sum(value is not None and value == value for value in values)
        delimited = separator != " " and len(cells) == width
        return count > 0 and (delimited or count >= 2 * values.count(None))

    inside = [k for k, (_, cells) in enumerate(rows) if holds_data(cells)]
    if not inside:
        raise InputError(f"{path}: holds no table of numbers. Check that it is the right file.")
    rows = rows[inside[0] : inside[-1] + 1]
    while not any(any(cells[width - 1 :]) for _, cells in rows):  # separators that end a line
        width -= 1
    numeric = [k for k in numeric if k < width]
    above = [_uncommented(line) for k, line in numbered if k < rows[0][0]]
    names, units = _headings(above, separator, width, numeric)
    half = width // 2
    if width % 2 == 0 and any(names) and names[:half] == names[half:]:
        rows = [(k, cells[at : at + half] if at else cells[:half]) for k, cells in rows
                for at in (0, half) if any(cells[at:])]  # fmt: skip
        names, units, numeric = names[:half], units[:half], [k for k in numeric if k < half]
    table = build_table(path, rows, names, units, numeric)
    return replace(table, preamble=tuple(above))


def build_table(
    path: Path,
    rows: Sequence[Row],
    names: Sequence[str],
    units: Sequence[str],
    numeric: Sequence[int],
) -> Table:
    """A table from numbered rows of cells, of which the `numeric` columns must hold numbers."""
    width = len(names)
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{path}, line {line}: has {len(cells)} values where {width} are expected. "
                "Mend or remove the line."
            )
    grid = [[cells[k] for k in numeric] for _, cells in rows]
    step = max(1, len(grid) // _SAMPLE)
    decimal = decimal_mark([cell for cells in grid[::step] for cell in cells])
    values = np.empty((len(rows), len(numeric)))
    for row, cells in enumerate(grid):
        try:
            values[row] = (
                [float(cell) for cell in cells] if decimal == "." else _numbers(cells, ",")
            )
        except ValueError:
            try:
                values[row] = _numbers(cells, decimal)
            except ValueError as error:
                raise InputError(
                    f"{path}, line {rows[row][0]}: {error} is not a number with '{decimal}' as "
                    "its decimal mark. Correct it, or leave it empty."
                ) from None
    values[np.isin(values, NULL_VALUES) | ~(np.abs(values) < 1e20)] = np.nan
    text = {
        names[k] or f"column {k + 1}": np.array([cells[k] for _, cells in rows])
        for k in range(width)
        if k not in numeric
    }
    for cell in (str(column[0]) for column in text.values()):
        if (match := re.fullmatch(r"[-+\d.,]+\s*(\D\S*)", cell)) and standard_unit(
            match[1]
        ) in KNOWN:
            raise InputError(
                f"{path}, line {rows[0][0]}: '{cell}' holds a unit. Move it to the column's "
                "heading."
            )
    lines = np.array([line for line, _ in rows])
    headings = tuple(names[k] for k in numeric), tuple(units[k] for k in numeric)
    return Table(path, values, lines, *headings, text)


def split_cells(line: str, separator: str) -> list[str]:
    """The cells of a line. A space as `separator` stands for any run of white space."""
    if " #" in line:
        line = re.split(r" #(?!N/A|[A-Z/0]+[!?])", line)[0]
    if separator == " ":
        return (
            ["".join(parts) for parts in _WORD.findall(line)]
            if '"' in line or "'" in line
            else line.split()
        )
    cells = (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        if '"' in line
        else line.split(separator)
    )
    return [cell.strip() for cell in cells]


def _numbers(cells: Sequence[str], decimal: str) -> list[float | None]:
    values = [parse_number(cell, decimal) for cell in cells]
    if None in values:
        raise ValueError(repr(cells[values.index(None)][:40]))
    return values


def _uncommented(line: str) -> str:
    marker = _COMMENT.match(line)
    return line[marker.end() :].strip().rstrip("#") if marker else line


def _layout(path: Path, lines: Sequence[str]) -> tuple[str, int, list[int], str]:
    """The separator, the width, the columns of numbers and the decimal mark."""
    best, lowest = None, (np.inf, 0)
    for separator in _SEPARATORS:
        rows = [split_cells(line, separator) for line in lines]
        decimal = decimal_mark([cell for cells in rows for cell in cells])
        parsed = [[parse_number(cell, decimal) for cell in cells] for cells in rows]
        shares = [sum(v is not None and v == v for v in row) for row in parsed]
        kept = [k for k, count in enumerate(shares) if count and 2 * count >= max(shares)]
        if not kept:
            continue
        width = max(Counter(len(rows[k]) for k in kept).items(), key=lambda item: item[::-1])[0]
        even = [k for k in kept if len(rows[k]) == width]
        numeric = [
            c for c in range(width) if 2 * sum(parsed[k][c] is None for k in even) < len(even)
        ]
        # A wrong separator leaves numbers inside cells of text, or rows of uneven width.
        stuck = sum(
            value is None and bool(re.fullmatch(r"[-+\d\s.,;|eE]+", cell))
            for cells, values in zip(rows, parsed, strict=True)
            for cell, value in zip(cells, values, strict=True)
        )
        faults = (round((stuck + len(kept) - len(even)) / len(kept), 1), -sum(shares))
        if 3 * len(numeric) >= width and faults < lowest:
            best, lowest = (separator, width, numeric, decimal), faults
    if best is None:
        raise InputError(f"{path}: holds no table of numbers. Check that it is the right file.")
    return best


def _headings(
    above: Sequence[str], separator: str, width: int, numeric: Sequence[int]
) -> tuple[list[str], list[str]]:
    """The names and units, from the lines above the data."""
    upper = [line.strip().upper() for line in above]
    candidates = [_fields(line, separator, width) for line in above if re.search(r"[^\W\d_]", line)]
    if "BEGIN HEADER" in upper and "END HEADER" in upper:
        block = above[upper.index("BEGIN HEADER") + 1 : upper.index("END HEADER")]
        candidates = [[line.split(",")[-1] for line in block]] if len(block) == width else []
    found = [fields for fields in candidates if fields]
    if not found:
        return [""] * width, [""] * width
    pairs = [split_unit(heading) for heading in found[-1]]
    spelled = [standard_unit(found[-1][k]) for k in range(width)]
    known, blank = (sum(spelled[k] in kinds for k in numeric) for kinds in (KNOWN, ("", "-")))
    if len(found) > 1 and known and known + blank >= min(2, len(numeric) - 1):
        pairs = [
            (name, own if unit in ("", "-") else unit)
            for (name, own), unit in zip(map(split_unit, found[-2]), spelled, strict=True)
        ]
    return [name for name, _ in pairs], [unit for _, unit in pairs]


def _fields(line: str, separator: str, width: int) -> list[str] | None:
    """A line split into `width` headings, by the first rule that gives so many."""
    joined = _PHRASES.sub(lambda match: match[0].replace(" ", "_"), line)
    words = split_cells(re.sub(r"\s+(?=[(\[])", "", joined), " ")
    splits = [words, re.split(r"\s{2,}|\t", line.strip()), split_cells(line, " ")]
    splits += [split_cells(line, other) for other in ",;"]
    if separator != " ":
        cells = split_cells(line, separator)
        splits.insert(0, cells[:width] if len(cells) > 1 else cells)
    return next((fields for fields in splits if len(fields) == width), None)
