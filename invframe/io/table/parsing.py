"""Finding the table in a text: below its titles, above its footer, and between its comments."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.io.numbers import doubtful_number, parse_number
from invframe.io.table.building import Row, build_table, misfit_error
from invframe.io.table.cells import is_blank, is_comment, split_cells, uncommented
from invframe.io.table.headings import headings_in
from invframe.io.table.layout import Layout, find_layout
from invframe.io.table.record import Table, refuse_units_in_cells
from invframe.io.table.spreadsheet import is_spreadsheet, sheets_as_text
from invframe.io.table.statements import WELL_NAME, statements_in
from invframe.io.text import Line, blocks_of_lines, read_plain

# The lines that are looked at to find the layout.
_SAMPLED_LINES = 400
# A line with a digit and without the mark of a comment.
_BARE_DIGIT = re.compile(r"^(?![ \t\"]*[#%!*/]).*\d", re.MULTILINE)
_END_WORDS = ("EOD", "EOF", "END")


def read_table(path: str | Path) -> Table:
    """Read a text table in any usual encoding, separator and decimal mark, or a first sheet.

    Titles, comments, a row of names, a row of units and Petrel's header block are understood, and
    so are two records side by side. A row that does not fit is an error that names its line.

    Parameters
    ----------
    path : str or Path
        The file may be gzipped, or ``.xlsx``.
    """
    path = Path(path)
    text = next(iter(sheets_as_text(path).values())) if is_spreadsheet(path) else read_plain(path)
    table = parse_table(path, text)
    for fault in table.faults:
        table.column(fault.column)  # raises the error that names the cell
    refuse_units_in_cells(table)
    return replace(table, text={name: words.astype(str) for name, words in table.text.items()})


def parse_table(path: Path, text: str, decimal: str | None = None) -> Table:
    """The table in a text. Its `decimal` mark is found unless it is given."""
    all_behind_marks = not _BARE_DIGIT.search(text)
    sample = [line for _, line in _content(_sampled(text), all_behind_marks)]
    layout = find_layout(sample, decimal)
    first = None if layout is None else _first_data_line(text, layout, all_behind_marks)
    if layout is None or first is None:
        raise InputError(f"{path}: holds no table of numbers. Check that it is the right file.")

    above = [uncommented(line) for line in _lines_before(text, first) if not is_blank(line)]
    headings = headings_in(above, layout)
    stated = statements_in(above)
    blocks = _Body(path, layout, above).blocks(text, first, all_behind_marks)
    half = layout.width // 2
    if any(name for name, _ in headings) and headings[:half] == headings[half:]:
        blocks = (_two_records_a_line(rows, half) for rows in blocks)
        numeric = tuple(column for column in layout.numeric if column < half)
        layout = replace(layout, width=half, numeric=numeric, optional=0)
    null = None if stated.null is None else repr(stated.null)
    table = build_table(path, blocks, layout, headings, null)

    notes = () if decimal else _doubt_about_commas(sample, layout)
    table = replace(table, preamble=tuple(above), stated=stated, notes=notes)
    return _with_wells_from_titles(_without_empty_columns(table), text)


def _sampled(text: str) -> list[Line]:
    """Lines from all over the text."""
    stride = max(1, text.count("\n") // _SAMPLED_LINES)
    return [line for block in blocks_of_lines(text) for line in block[::stride]]


def _content(lines: Iterable[Line], all_behind_marks: bool) -> list[Line]:
    """The lines that are neither blank nor comments, unless the table itself is in comments."""
    if all_behind_marks:
        lines = [(number, uncommented(line)) for number, line in lines]
    return [(number, line) for number, line in lines if not (is_blank(line) or is_comment(line))]


def _lines_before(text: str, stop: int) -> Iterator[str]:
    for number, line in chain.from_iterable(blocks_of_lines(text)):
        if number >= stop:
            return
        yield line


def _first_data_line(text: str, layout: Layout, all_behind_marks: bool) -> int | None:
    """Where the rows begin. Stray numbers above a line of words are part of the title."""
    first = None
    for block in blocks_of_lines(text):
        for number, line in _content(block, all_behind_marks):
            cells = split_cells(line, layout.separator)
            if not layout.holds_data(cells):
                first = None
            elif layout.is_row(cells):
                return first or number
            else:
                first = first or number
    return first


class _Body:
    """Tells the rows from the other lines, which may follow the table but not interrupt it."""

    def __init__(self, path: Path, layout: Layout, above: Sequence[str]) -> None:
        self._path = path
        self._layout = layout
        self._titles = {line.strip() for line in above}
        self._interruption: Row | None = None

    def blocks(self, text: str, first: int, all_behind_marks: bool) -> Iterator[list[Row]]:
        """The rows from the line `first` on."""
        for block in blocks_of_lines(text):
            lines = _content((line for line in block if line[0] >= first), all_behind_marks)
            yield [row for number, line in lines if (row := self._row(number, line))]

    def _row(self, number: int, line: str) -> Row | None:
        layout = self._layout
        cells = split_cells(line, layout.separator)
        if self._starts_as_a_row(cells) or layout.holds_data(cells):
            if self._interruption:
                raise self._error(self._interruption)
            return number, cells
        if not (self._interruption or self._is_harmless(line, cells)):
            self._interruption = (number, cells)
        return None

    def _starts_as_a_row(self, cells: list[str]) -> bool:
        """A fast test for a data row, which nearly every line of a long file passes."""
        if len(cells) != self._layout.width:
            return False
        return cells[self._layout.numeric[0]].lstrip("-").replace(".", "", 1).isdigit()

    def _is_harmless(self, line: str, cells: list[str]) -> bool:
        """Whether a line is a repeated heading, another well's name, or an end mark like -999."""
        if line.strip() in self._titles or line.strip().upper() in _END_WORDS:
            return True
        only_nulls = all(parse_number(cell, self._layout.decimal) is not None for cell in cells)
        return only_nulls or self._layout.is_row(cells) or bool(WELL_NAME.match(line))

    def _error(self, row: Row) -> InputError:
        line, cells = row
        if len(cells) != self._layout.width:
            return misfit_error(self._path, row, self._layout)
        return InputError(
            f"{self._path}, line {line}: has words where numbers are expected. "
            "Mend or remove the line, and keep one table in each file."
        )


def _two_records_a_line(rows: Sequence[Row], half: int) -> list[Row]:
    records = []
    for line, cells in rows:
        records.append((line, cells[:half]))
        if any(cells[half:]):
            records.append((line, cells[half:]))
    return records


def _doubt_about_commas(sample: Sequence[str], layout: Layout) -> tuple[Note, ...]:
    if layout.separator == ";":  # it is used where the comma is taken by the decimals
        return ()
    cell = doubtful_number([split_cells(line, layout.separator) for line in sample])
    if cell is None:
        return ()
    text = (
        f"The comma in {cell} is taken as a decimal mark, but it may separate thousands. "
        'Set decimal_mark = "." if it does, and "," if not.'
    )
    return (Note.doubt(text),)


def _without_empty_columns(table: Table) -> Table:
    """The table without unnamed empty columns, which trailing separators make."""
    kept = [
        place
        for place, name in enumerate(table.names)
        if name or np.isfinite(table.values[:, place]).any()
    ]
    if len(kept) == len(table.names):
        return table
    faults = [fault for fault in table.faults if fault.column in kept]
    return replace(
        table,
        values=table.values[:, kept],
        names=tuple(table.names[place] for place in kept),
        units=tuple(table.units[place] for place in kept),
        faults=tuple(replace(fault, column=kept.index(fault.column)) for fault in faults),
    )


def _with_wells_from_titles(table: Table, text: str) -> Table:
    """The table with a column of wells, if a title such as ``WELLNAME: A`` precedes each."""
    titles = list(WELL_NAME.finditer(text))
    if len({title[1] for title in titles}) < 2:
        return table
    lines = [text.count("\n", 0, title.start()) + 1 for title in titles]
    names = np.array([title[1] for title in titles], object)
    wells = names[np.maximum(np.searchsorted(lines, table.lines) - 1, 0)]
    # The first well's header says nothing about the others' position and height.
    stated = replace(table.stated, well=None, kb=None, position=None)
    return replace(table, text={**table.text, "well": wells}, stated=stated)
