"""A table that has been read."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, suggest
from invframe._support.note import Note
from invframe.io.table.statements import Statements
from invframe.io.units import KNOWN, split_unit, standard_unit

# The most characters that a message shows of a cell that is no number.
_SHOWN_CHARACTERS = 40


@dataclass(frozen=True)
class Fault:
    """A `cell` that is no number, on a `line` of the file, in a `column` of numbers."""

    column: int
    line: int
    cell: str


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
    descriptions : tuple of str
        What a LAS file says of each column. Other files have none.
    stated : Statements
        What the header or the comments say, such as the well's name or the unit of depth.
    faults : tuple of Fault
        The cells that are no numbers. They are an error only in a `column` that is used.
    notes : tuple of Note
        How the file was understood.
    """

    path: Path
    values: Array
    lines: Array
    names: tuple[str, ...]
    units: tuple[str, ...]
    text: dict[str, Array] = field(default_factory=dict)
    preamble: tuple[str, ...] = ()
    descriptions: tuple[str, ...] = ()
    stated: Statements = field(default_factory=Statements)
    faults: tuple[Fault, ...] = ()
    notes: tuple[Note, ...] = ()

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

    def column(self, place: int) -> Array:
        """The values of a column, or an error if one of its cells is no number.

        Parameters
        ----------
        place : int
        """
        for fault in self.faults:
            if fault.column == place:
                raise InputError(
                    f"{self.path}, line {fault.line}: {fault.cell[:_SHOWN_CHARACTERS]!r} "
                    "is not a number like the others in its column. Correct it, or leave it empty."
                )
        return self.values[:, place]

    def description(self, place: int) -> str:
        """What the file says of a column besides its name, if anything.

        Parameters
        ----------
        place : int
        """
        return self.descriptions[place] if self.descriptions else ""

    def matches(self, aliases: Sequence[str]) -> list[int]:
        """The columns with values whose names are among `aliases`, in the order of those.

        Parameters
        ----------
        aliases : sequence of str
            In lower case, with only letters and digits.
        """
        keys = [simplified(name) for name in self.names]
        found = [place for alias in aliases for place, key in enumerate(keys) if key == alias]
        return [place for place in found if np.isfinite(self.values[:, place]).any()]

    def find(self, aliases: Sequence[str]) -> int | None:
        """The first of `matches`, if any.

        Parameters
        ----------
        aliases : sequence of str
        """
        return next(iter(self.matches(aliases)), None)

    def place_of(self, name: str) -> int | None:
        """The column of this name, if there is one.

        Parameters
        ----------
        name : str
            ``DT:2`` is the second column called DT. It may also be a whole heading, with its unit.
        """
        base, _, number = name.partition(":")
        if name in self.names or not number.isdigit():
            base = name
            number = "1"
        found = [place for place, label in enumerate(self.names) if label == base]
        for key in (simplified(base), simplified(split_unit(base)[0])):
            found = found or [
                place for place, label in enumerate(self.names) if simplified(label) == key
            ]
        return found[int(number) - 1] if 1 <= int(number) <= len(found) else None

    def named(self, name: str, key: str) -> int:
        """The column that a user named.

        Parameters
        ----------
        name : str
            As for `place_of`.
        key : str
            The project key that gave the name, for a message.
        """
        place = self.place_of(name)
        if place is None:
            hint = suggest(name, [label for label in self.names if label])
            raise self.error(f"has no column '{name}', which {key} asks for. {hint}")
        return place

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
        return replace(
            self,
            names=tuple(name for name, _ in pairs),
            units=tuple(
                unit or file_unit for (_, unit), file_unit in zip(pairs, self.units, strict=True)
            ),
            descriptions=(),
            stated=replace(self.stated, depth_kind=None),
        )

    def take(self, rows: Array) -> Table:
        """Some of the rows.

        Parameters
        ----------
        rows : array of int or of bool
        """
        lines = self.lines[rows]
        kept = np.isin([fault.line for fault in self.faults], lines)
        return replace(
            self,
            values=self.values[rows],
            lines=lines,
            text={name: column[rows] for name, column in self.text.items()},
            faults=tuple(fault for fault, keep in zip(self.faults, kept, strict=True) if keep),
        )


def simplified(name: str) -> str:
    """A name in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", name.lower())


def refuse_units_in_cells(table: Table) -> None:
    """Name the likely reason why a column is missing: its cells hold units, as in ``1500 m``."""
    for column in table.text.values():
        match = re.fullmatch(r"[-+\d.,]+\s*(\D\S*)", column[0])
        if match and standard_unit(match[1]) in KNOWN:
            raise table.error(f"'{column[0]}' holds a unit. Move it to the column's heading.", 0)
