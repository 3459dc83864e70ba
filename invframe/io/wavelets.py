"""Wavelets in two columns, or as Petrel, Landmark and HampsonRussell write them."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from invframe.arrays import Array
from invframe.errors import InputError
from invframe.io.columns import ALIASES
from invframe.io.table import build_table, parse_table
from invframe.io.text import read_lines
from invframe.io.units import TIME
from invframe.wavelet import Wavelet


def wavelet_layout(lines: Sequence[str]) -> str | None:
    """The software whose layout these lines have, if any."""
    head = "\n".join(lines[:200]).upper()
    marks = {"WAVELET-TFS": "Petrel", "~SR": "HampsonRussell", "LANDMARK ASCII WAVELET": "Landmark"}
    return next((name for mark, name in marks.items() if mark in head), None)


def read_wavelet(path: str | Path, zero_ms: float | None = None) -> Wavelet:
    """Read a wavelet with its sample interval and its time zero.

    Parameters
    ----------
    path : str or Path
    zero_ms : float, optional
        For a file of two columns: the time in it that is time zero.
    """
    path = Path(path)
    lines = read_lines(path)
    layout = wavelet_layout(lines)
    if layout in ("Landmark", "HampsonRussell"):
        amplitudes, interval, first = _listed(path, lines, layout)
    else:
        amplitudes, interval, first = _columns(path, lines, zero_ms)
    if not (np.isfinite(amplitudes).all() and amplitudes.any()):
        raise InputError(
            f"{path}: the wavelet has missing amplitudes, or only zeros. Export it again."
        )
    if not 1e-5 <= interval <= 0.05:
        raise InputError(
            f"{path}: its sample interval comes to {1000 * interval:g} ms, which cannot be. "
            "Correct the unit of its times."
        )
    return Wavelet(amplitudes, interval, 0).delayed(first)


def _setting(path: Path, lines: Sequence[str], key: str) -> float:
    pattern = rf"(?i){key}\W*?(-?[\d.,]*\d(e[-+]?\d+)?)"
    if match := next(filter(None, (re.search(pattern, line) for line in lines)), None):
        return float(match[1].replace(",", "."))
    raise InputError(f"{path}: its header has no value for {key}. Add that line.")


def _listed(path: Path, lines: Sequence[str], layout: str) -> tuple[Array, float, float]:
    """Amplitudes alone, under a header that gives their count, time zero and interval."""
    if layout == "Landmark":
        start = next(k for k, line in enumerate(lines) if "LANDMARK" in line.upper())
    else:
        start = max(k for k, line in enumerate(lines) if line.lstrip().startswith("~"))
    rows = [
        (k, [cell.strip('"')])
        for k, line in enumerate(lines[start + 1 :], start + 2)
        for cell in line.split()
        if not line.lstrip().startswith("#")
    ]
    values = build_table(path, rows, [""], [""], [0]).values[:, 0]
    if layout == "Landmark":
        (count, zero, interval), values = np.r_[values, 0, 0, 0][:3], values[3:]
    else:
        count, zero, interval = (_setting(path, lines, key) for key in ("~NS", "~TZ", "~SR"))
    if count != len(values):
        raise InputError(
            f"{path}: its header says {count:g} samples, but it holds {len(values)}. Export it "
            "again."
        )
    seconds = interval if interval < 0.02 else interval / 1000
    return values, seconds, (1 - zero) * seconds


def _columns(path: Path, lines: Sequence[str], zero_ms: float | None) -> tuple[Array, float, float]:
    petrel = wavelet_layout(lines) == "Petrel"
    body = next((k + 1 for k, line in enumerate(lines) if line.strip().upper() == "EOH"), 0)
    table = parse_table(path, [""] * body + list(lines[body:]))
    when = table.find((*ALIASES["time"], *ALIASES["twt"], "lag"))
    if len(table.names) != 2 or len(table.values) < 2:
        raise table.error("a wavelet needs two columns, time and amplitude, and at least two rows.")
    table = table.take(np.argsort(table.values[:, when or 0]))
    times, amplitudes = table.values[:, when or 0], table.values[:, 1 - (when or 0)]
    step = (times[-1] - times[0]) / (len(times) - 1)
    errors = np.abs(times - times[0] - step * np.arange(len(times)))
    if not errors.max() < 0.06 * step:
        row = int(np.nan_to_num(np.abs(np.diff(times) - step), nan=np.inf).argmax()) + 1
        raise table.error("the wavelet's times are not evenly spaced. Correct this row.", row)
    if petrel:
        first, interval = (_setting(path, lines, key) for key in ("WAVELET-TFS", "SAMPLE-RATE"))
        return amplitudes, interval / 1000, first / 1000
    unit = table.units[when or 0] or ("s" if step < 0.02 else "ms")
    if unit not in TIME:
        raise table.error(f"the wavelet's first column is in {unit}, which is no unit of time.")
    if zero_ms is None and times[0] >= 0 and np.abs(amplitudes).argmax() > 0.35 * len(times):
        centre = 1000 * TIME[unit] * times[len(times) // 2]
        raise table.error(
            "the wavelet's times are never negative, yet it peaks near its middle, so its time "
            "zero "
            f"is in doubt. Set seismic.wavelet_zero_ms = {centre:g} if it is centred, or 0 if not."
        )
    return amplitudes, step * TIME[unit], times[0] * TIME[unit] - (zero_ms or 0) / 1000
