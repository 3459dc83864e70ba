"""One well's rows, from a file that may hold several wells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import suggest
from invframe._support.note import Note
from invframe.io.table.record import Table, simplified

_WELL_COLUMNS = (
    *("well", "wellname", "wellbore", "wellborename", "borehole", "boreholename"),
    *("wellid", "wellno", "wellnr", "wellnum", "wellnumber", "wellidentifier", "uwi", "holeid"),
)


def well_names(table: Table) -> Array | None:
    """The well of each row, if the table has a column of names or numbers for that."""
    by_key = {simplified(name): words for name, words in table.text.items()}
    for key in _WELL_COLUMNS:
        if key in by_key:
            return _carried_down(by_key[key])
        if (place := table.find([key])) is not None:
            return _carried_down(_as_names(table, place))
    return None


def wells_in(tables: Sequence[Table]) -> list[str]:
    """The names of all wells in some tables, in their order."""
    names: list[str] = []
    for table in tables:
        rows = well_names(table)
        names += [table.stated.well or ""] if rows is None else rows.tolist()
    return [name for name in dict.fromkeys(names) if name]


def tables_of_well(tables: Sequence[Table], well: str | None, key: str) -> list[Table]:
    """The rows of one well. If the file holds only one, that is taken, whatever its name.

    `key` is the project key that names the well in this file.
    """
    tables = [_with_unheaded_names(table, well) for table in tables]
    names = wells_in(tables)
    if len(names) < 2:
        return tables
    alike = [name for name in names if _same(name, well or "")]
    if well not in names and len(alike) != 1:
        hint = suggest(well or "", names)
        missing = f"none is called '{well}'" if well else "none is chosen"
        raise tables[0].error(f"holds several wells, and {missing}. Set {key}. {hint}")
    name = well if well in names else alike[0]

    found = []
    for table in tables:
        rows = well_names(table)
        if rows is not None and name in rows:
            of_well = table.take(rows == name)
            text = (
                f"The {len(of_well.values)} rows of {name} are used, of {len(rows)} in the table."
            )
            found.append(replace(of_well, notes=(*of_well.notes, Note("tables", text))))
        elif rows is None and table.stated.well == name:
            found.append(table)
    return found


def _same(name: str, other: str) -> bool:
    if name.isdecimal() and other.isdecimal():
        return int(name) == int(other)
    return simplified(name) == simplified(other)


def _as_names(table: Table, place: int) -> Array:
    """A column of numbers as names. Some may be words, such as 12A among 11 and 13."""
    values = table.values[:, place]
    names = np.array(["" if np.isnan(value) else f"{value:.15g}" for value in values], object)
    for fault in table.faults:
        if fault.column == place:
            names[table.lines == fault.line] = fault.cell
    return names


def _carried_down(names: Array) -> Array:
    """Forward-fill names, since a spreadsheet often has one only in its well's first row."""
    rows = np.where(names != "", np.arange(len(names)), 0)
    return names[np.maximum.accumulate(rows)]


def _with_unheaded_names(table: Table, well: str | None) -> Table:
    """The table with a column of wells, taken from any text column that holds the wanted well."""
    if not well or well_names(table) is not None:
        return table
    for words in table.text.values():
        distinct = set(words)
        if 2 * len(distinct) <= len(words) and any(_same(word, well) for word in distinct):
            return replace(table, text={**table.text, "well": words})
    return table
