"""Readers and writers. Readers convert to SI units once, and say how they understood a file."""

from invframe.io.checkshots import read_checkshots
from invframe.io.deviation import read_deviation
from invframe.io.horizons import Horizon, read_horizon, read_horizons
from invframe.io.inspection import inspect
from invframe.io.logs import LogFile, read_logs
from invframe.io.segy import SegyFile, SegyOverrides, Word
from invframe.io.segy_writer import write_segy
from invframe.io.table import Table, read_table
from invframe.io.wavelets import read_wavelet

__all__ = [
    "Horizon",
    "LogFile",
    "SegyFile",
    "SegyOverrides",
    "Table",
    "Word",
    "inspect",
    "read_checkshots",
    "read_deviation",
    "read_horizon",
    "read_horizons",
    "read_logs",
    "read_table",
    "read_wavelet",
    "write_segy",
]
