"""The one reader of tables: logs, checkshots, deviation surveys, horizons and wavelets."""

from invframe.io.table.parsing import parse_table, read_table
from invframe.io.table.record import Table, simplified

__all__ = ["Table", "parse_table", "read_table", "simplified"]
