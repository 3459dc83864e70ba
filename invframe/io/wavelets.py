"""Wavelets in two columns, or as Petrel, Landmark and HampsonRussell write them."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe.io.columns import ALIASES
from invframe.io.loading import load_tables
from invframe.io.numbers import decimal_mark
from invframe.io.table import Table, parse_table
from invframe.io.table.building import build_table
from invframe.io.table.layout import Layout
from invframe.io.text import read_plain, read_start
from invframe.io.units import TIME
from invframe.signals.wavelet import Wavelet

_MARKS = {"WAVELET-TFS": "Petrel", "~SR": "HampsonRussell", "LANDMARK ASCII WAVELET": "Landmark"}
# The sample intervals (s) that a wavelet can have.
_FINEST_INTERVAL = 1e-5
_COARSEST_INTERVAL = 0.05
# An interval without a unit is in seconds if it is below this.
_LONGEST_IN_SECONDS = 0.02
# Rounded times may miss an even spacing by this fraction of a sample.
_UNEVENNESS = 0.06
# A causal wavelet peaks before this fraction of its length.
_LATEST_CAUSAL_PEAK = 0.35


@dataclass(frozen=True, eq=False)
class _Samples:
    """`amplitudes`, their `interval` (s), and the time (s) of the `first`."""

    amplitudes: Array
    interval: float
    first: float


def wavelet_layout(path: Path) -> str | None:
    """The software whose layout of a wavelet a file has, if any."""
    start = read_start(path).upper()
    return next((name for mark, name in _MARKS.items() if mark in start), None)


def read_wavelet(path: str | Path, zero_ms: float | None = None) -> Wavelet:
    """Read a wavelet with its sample interval and its time zero.

    Parameters
    ----------
    path : str or Path
    zero_ms : float, optional
        For a file of two columns: the time in it that is time zero.
    """
    path = Path(path)
    layout = wavelet_layout(path)
    if layout == "Petrel":
        samples = _petrel(path, read_plain(path).split("\n"))
    elif layout == "Landmark":
        samples = _landmark(path, read_plain(path).split("\n"))
    elif layout == "HampsonRussell":
        samples = _hampson_russell(path, read_plain(path).split("\n"))
    else:
        samples = _two_columns(load_tables(path)[0], zero_ms)
    if not (np.isfinite(samples.amplitudes).all() and samples.amplitudes.any()):
        raise InputError(
            f"{path}: the wavelet has missing amplitudes, or only zeros. Export it again."
        )
    if not _FINEST_INTERVAL <= samples.interval <= _COARSEST_INTERVAL:
        raise InputError(
            f"{path}: its sample interval comes to {1000 * samples.interval:g} ms, "
            "which cannot be. Correct the unit of its times."
        )
    return Wavelet(samples.amplitudes, samples.interval, zero=0).delayed(samples.first)


def _petrel(path: Path, lines: list[str]) -> _Samples:
    body = next((k + 1 for k, line in enumerate(lines) if line.strip().upper() == "EOH"), 0)
    # Blank lines stand in for the header, so that messages have the right line numbers.
    table = parse_table(path, "\n" * body + "\n".join(lines[body:]))
    _, amplitudes = _times_and_amplitudes(table)
    return _Samples(
        amplitudes=amplitudes,
        interval=_setting(path, lines, "SAMPLE-RATE") / 1000,
        first=_setting(path, lines, "WAVELET-TFS") / 1000,
    )


def _landmark(path: Path, lines: list[str]) -> _Samples:
    title = next(k for k, line in enumerate(lines) if "LANDMARK" in line.upper())
    values = _numbers_below(path, lines, title)
    if len(values) < 3:
        raise InputError(f"{path}: ends within its header. Export it again.")
    count, zero, interval = values[:3]
    return _listed(path, values[3:], count=count, zero=zero, interval=interval)


def _hampson_russell(path: Path, lines: list[str]) -> _Samples:
    last_setting = max(k for k, line in enumerate(lines) if line.lstrip().startswith("~"))
    return _listed(
        path,
        _numbers_below(path, lines, last_setting),
        count=_setting(path, lines, "~NS"),
        zero=_setting(path, lines, "~TZ"),
        interval=_setting(path, lines, "~SR"),
    )


def _setting(path: Path, lines: list[str], key: str) -> float:
    for line in lines:
        if match := re.search(rf"(?i){key}\W*?(-?[\d.,]*\d(e[-+]?\d+)?)", line):
            return float(match[1].replace(",", "."))
    raise InputError(f"{path}: its header has no value for {key}. Add that line.")


def _numbers_below(path: Path, lines: list[str], place: int) -> Array:
    rows = []
    for number, line in enumerate(lines[place + 1 :], start=place + 2):
        if not line.lstrip().startswith("#"):
            rows += [(number, [cell.strip('"')]) for cell in line.split()]
    decimal = decimal_mark([cells for _, cells in rows])
    layout = Layout(separator=" ", decimal=decimal, width=1, numeric=(0,))
    return build_table(path, [rows], layout, headings=[("", "")]).column(0)


def _listed(path: Path, values: Array, count: float, zero: float, interval: float) -> _Samples:
    """A wavelet listed as amplitudes alone. The sample at time `zero` is counted from 1."""
    if count != len(values):
        raise InputError(
            f"{path}: its header says {count:g} samples, but it holds {len(values)}. "
            "Export it again."
        )
    seconds = interval if interval < _LONGEST_IN_SECONDS else interval / 1000
    return _Samples(amplitudes=values, interval=seconds, first=(1 - zero) * seconds)


def _time_column(table: Table) -> int:
    return table.find((*ALIASES["time"], *ALIASES["twt"], "lag")) or 0


def _times_and_amplitudes(table: Table) -> tuple[Array, Array]:
    """A wavelet's times, evenly spaced and rising, and its amplitudes, in the file's units."""
    if len(table.names) != 2 or len(table.values) < 2:
        raise table.error("a wavelet needs two columns, time and amplitude, and at least two rows.")
    place = _time_column(table)
    table = table.take(np.argsort(table.column(place)))
    times = table.column(place)
    even = np.linspace(times[0], times[-1], len(times))
    step = even[1] - even[0]
    if not np.abs(times - even).max() < _UNEVENNESS * step:
        errors = np.nan_to_num(np.abs(np.diff(times) - step), nan=np.inf)
        message = "the wavelet's times are not evenly spaced. Correct this row."
        raise table.error(message, int(errors.argmax()) + 1)
    return even, table.column(1 - place)


def _two_columns(table: Table, zero_ms: float | None) -> _Samples:
    times, amplitudes = _times_and_amplitudes(table)
    step = (times[-1] - times[0]) / (len(times) - 1)
    unit = table.units[_time_column(table)] or ("s" if step < _LONGEST_IN_SECONDS else "ms")
    if unit not in TIME:
        raise table.error(f"the wavelet's first column is in {unit}, which is no unit of time.")
    peaks_late = np.abs(amplitudes).argmax() > _LATEST_CAUSAL_PEAK * len(times)
    if zero_ms is None and times[0] >= 0 and peaks_late:
        centre = 1000 * TIME[unit] * times[len(times) // 2]
        raise table.error(
            "the wavelet's times are never negative, yet it peaks near its middle, "
            "so its time zero is in doubt. "
            f"Set seismic.wavelet_zero_ms = {centre:g} if it is centred, or 0 if not."
        )
    first = times[0] * TIME[unit] - (zero_ms or 0) / 1000
    return _Samples(amplitudes=amplitudes, interval=step * TIME[unit], first=first)
