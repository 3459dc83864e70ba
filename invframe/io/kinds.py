"""What kind of input a file is."""

from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe.io.checkshots import has_checkshots
from invframe.io.columns import DEPTHS, depths_and_times
from invframe.io.deviation import has_path
from invframe.io.deviation.stations import STEEPEST_INCLINATION
from invframe.io.files import first_bytes
from invframe.io.horizons import has_a_horizon_format
from invframe.io.horizons.picks import has_picks
from invframe.io.las import is_las
from invframe.io.loading import load_tables
from invframe.io.logs import has_logs
from invframe.io.segy.file_header import starts_as_segy
from invframe.io.table import Table
from invframe.io.text import read_start
from invframe.io.wavelets import wavelet_layout

_SEGY_SUFFIXES = (".sgy", ".segy", ".seg")
_PROBED_BYTES = 4000
# The rows that are looked at to tell a table without column names.
_SAMPLED_ROWS = 5000
_NEARLY_ALL = 0.95
# Rounding makes a wavelet's time steps differ by less than this fraction of a step.
_UNEVENNESS = 0.1
# Rounding may make a step in vertical depth exceed the step in MD by this length.
_DEPTH_ROUNDING = 0.1


def kind_of(path: Path) -> str:
    """One of segy, logs, checkshots, deviation, horizon, wavelet and table."""
    start = first_bytes(path, _PROBED_BYTES)
    if has_a_horizon_format(path) and not is_las(read_start(path)):
        return "horizon"
    if starts_as_segy(start) or path.suffix.lower() in _SEGY_SUFFIXES:
        return "segy"
    if wavelet_layout(path):
        return "wavelet"
    is_a_las_file = is_las(read_start(path))
    if path.suffix.lower() == ".las" and not is_a_las_file:
        raise InputError(
            f"{path}: has no LAS sections (~V, ~W, ~C, ~A). Check that it is a LAS file."
        )
    tables = load_tables(path)
    named = [kind for table in tables if (kind := _by_names(table))]
    if "logs" in named:
        return "logs"
    kind = named[0] if named else _by_values(tables[0])
    if is_a_las_file and kind not in ("checkshots", "deviation"):
        return "logs"
    return kind


def _by_names(table: Table) -> str | None:
    kinds = depths_and_times(table)
    has_depth = any(kind in kinds for kind in DEPTHS)
    if has_logs(table) and kinds:
        return "logs"
    if table.matches(("amplitude", "amp", "wavelet")) and len(table.names) == 2:
        return "wavelet"
    # A horizon may have both a depth and a time, but then it has line numbers and no MD.
    is_of_a_well = "md" in kinds or not table.matches(("inline", "crossline", "xline", "cdp"))
    if has_checkshots(table) and is_of_a_well:
        return "checkshots"
    if has_path(table):
        return "deviation"
    if has_picks(table):
        return "table" if _has_a_name_in_each_row(table) else "horizon"
    return "table" if has_depth else None


def _has_a_name_in_each_row(table: Table) -> bool:
    """Whether most rows have a distinct name, as in a list of tops or of wellheads."""
    samples = [words[:_SAMPLED_ROWS] for words in table.text.values()]
    return any(2 * len(set(words)) > len(words) for words in samples)


def _by_values(table: Table) -> str:
    rows = table.values[:_SAMPLED_ROWS]
    width = rows.shape[1]
    if width > 4:  # a horizon's further attributes may be nulls
        rows = rows[:, :3]
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 2 or _has_a_name_in_each_row(table):
        return "table"
    if width == 2:
        return _of_two_columns(rows)
    if width == 3 and _are_angles(rows):
        return "deviation"
    if width == 4 and _is_a_trajectory(rows):
        return "deviation"
    return "horizon" if width >= 3 and not any(table.names) else "table"


def _of_two_columns(rows: Array) -> str:
    steps = np.diff(rows[np.argsort(rows[:, 0])], axis=0)
    evenly_spaced = np.ptp(steps[:, 0]) < _UNEVENNESS * steps[0, 0]
    if rows[:, 1].min() < 0 < rows[:, 1].max() and evenly_spaced:
        return "wavelet"
    return "checkshots" if (steps >= 0).mean() > _NEARLY_ALL else "table"


def _are_angles(rows: Array) -> bool:
    md, inclination, azimuth = rows.T
    are_possible = inclination.max() <= STEEPEST_INCLINATION and azimuth.max() <= 360
    return len(np.unique(md)) == len(md) and are_possible


def _is_a_trajectory(rows: Array) -> bool:
    """Whether each step in the last column is at least as long as that in the depth before it."""
    steps = np.diff(rows, axis=0)
    descents = np.abs(steps[:, 2])
    lengths = steps[:, 3]
    return bool((lengths > 0).all() and (lengths >= descents - _DEPTH_ROUNDING).all())
