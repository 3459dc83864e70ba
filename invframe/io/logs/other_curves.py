"""Curves that are no elastic logs, such as facies or shale volume, by their names."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe.io.loading import load_tables
from invframe.io.logs.reading import LogFile
from invframe.io.logs.runs import Choices, along_the_index
from invframe.io.numbers import HIGH_NULL_VALUES
from invframe.io.table import Table
from invframe.io.table.wells import tables_of_well

# No code, volume or saturation is as low as the usual nulls.
_NULLS_BELOW = -900


@dataclass(frozen=True, eq=False)
class Run:
    """A curve's `values`, NaN for nulls, along a rising `index` in m or two-way s."""

    table: Table
    domain: str
    index: Array
    values: Array


class OtherCurves:
    """The curves of a well's files. The arguments are as for `read_logs`."""

    def __init__(
        self,
        files: Sequence[LogFile],
        choices: Choices,
        *,
        well: str,
        columns: Sequence[str] | None,
        decimal: str | None,
    ) -> None:
        self._tables = []
        for file in files:
            file_choices = choices.overruled(file.curves, file.units)
            tables = load_tables(Path(file.path), decimal)
            for table in tables_of_well(tables, well, key="logs_well"):
                renamed = table.renamed(file.columns or columns, "log_columns")
                self._tables.append((renamed, file_choices))

    @property
    def names(self) -> list[str]:
        """The names of all columns."""
        return [name for table, _ in self._tables for name in table.names if name]

    def runs(self, name: str) -> list[Run]:
        """One logging run for each table that has the curve."""
        runs = []
        for table, choices in self._tables:
            place = table.place_of(name)
            if place is None:
                continue
            domain, index, values = along_the_index(table, place, choices)
            is_null = (values < _NULLS_BELOW) | np.isin(values, HIGH_NULL_VALUES)
            runs.append(Run(table, domain, index, np.where(is_null, np.nan, values)))
        return runs
