"""The tables in a file of any kind: text, LAS or a workbook."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.io.las import is_las, parse_las
from invframe.io.table import Table, parse_table
from invframe.io.table.spreadsheet import is_spreadsheet, sheets_as_text
from invframe.io.table.wells import tables_of_well, well_names
from invframe.io.text import read_plain


def load_tables(path: Path, decimal: str | None = None, subject: str = "log") -> list[Table]:
    """One table for a text file, for each run of a LAS file, or for each sheet of a workbook.

    `decimal` is the decimal mark of a text table, and `subject` the LAS sections that are wanted.
    """
    if is_spreadsheet(path):
        return _sheets(path, decimal)
    text = read_plain(path)
    if is_las(text):
        return parse_las(path, text, subject)
    return [parse_table(path, text, decimal)]


def select(
    tables: Sequence[Table], fits: Callable[[Table], bool], well: str | None, key: str
) -> list[Table]:
    """One well's rows, from those tables that have the wanted columns, or from all if none has.

    `key` is the project key that names the well in this file.
    """
    fitting = [table for table in tables if fits(table)]
    return tables_of_well(fitting or tables, well, key)


def joined(tables: Sequence[Table]) -> Table:
    """The rows of all runs that have the first one's columns."""
    first = tables[0]
    alike = [table for table in tables if (table.names, table.units) == (first.names, first.units)]
    notes = first.notes
    if len(alike) < len(tables):
        text = f"{len(tables) - len(alike)} later sections have other columns, and are left out."
        notes += (Note.warning("tables", text),)
    if len(alike) == 1:
        return replace(first, notes=notes)
    return replace(
        first,
        values=np.concatenate([table.values for table in alike]),
        lines=np.concatenate([table.lines for table in alike]),
        text={},
        faults=tuple(fault for table in alike for fault in table.faults),
        notes=notes,
    )


def _sheets(path: Path, decimal: str | None) -> list[Table]:
    """A table for each sheet. One without a column of wells is taken to be named for its well."""
    tables = []
    errors = []
    for name, text in sheets_as_text(path).items():
        try:
            table = parse_table(path, text, decimal)
        except InputError as error:
            errors.append(InputError(f"{error} This is its sheet '{name}'."))
            continue
        if well_names(table) is None:
            table = replace(table, stated=replace(table.stated, well=table.stated.well or name))
        tables.append(table)
    # A sheet of remarks is no fault, but a damaged table may be the very one that is wanted.
    damaged = [error for error in errors if ", line " in str(error)]
    if not tables:
        raise (damaged or errors)[0]
    skipped = tuple(Note.warning("tables", f"A sheet is left out. {error}") for error in damaged)
    return [replace(table, notes=table.notes + skipped) for table in tables]
