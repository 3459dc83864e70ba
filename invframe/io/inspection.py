"""What kind of input a file is, and what is understood of it."""

from pathlib import Path
from typing import Any

import numpy as np

from invframe.arrays import Array
from invframe.errors import InputError
from invframe.io.checkshots import read_checkshots, well_names
from invframe.io.columns import ALIASES
from invframe.io.deviation import PATH_ALIASES, read_deviation
from invframe.io.horizons import POSITIONS, read_horizon
from invframe.io.las import is_las
from invframe.io.logs import MNEMONICS, load_table, read_logs
from invframe.io.segy import SegyFile, scaled
from invframe.io.segy_layout import FILE_HEADER, byte_order
from invframe.io.table import Table
from invframe.io.text import file_size, read_lines
from invframe.io.wavelets import read_wavelet, wavelet_layout

# A larger file's RMS comes from this many evenly spread traces.
_MOST_TRACES = 50_000


def kind_of(path: Path) -> str:
    """One of segy, logs, checkshots, deviation, horizon, wavelet and table."""
    file_size(path)
    with path.open("rb") as file:
        head = file.read(FILE_HEADER)
    # In UTF-16 text, a tab or a line end can look like a sample format.
    binary = byte_order(head) and head[3200:].count(0) > 260
    if binary or path.suffix.lower() in (".sgy", ".segy", ".seg"):
        return "segy"
    lines = read_lines(path)
    if wavelet_layout(lines):
        return "wavelet"
    if path.suffix.lower() == ".las" and not is_las(lines):
        raise InputError(
            f"{path}: has no LAS sections (~V, ~W, ~C, ~A). Check that it is a LAS file."
        )
    table = load_table(path)
    kind = _by_names(table) or _by_values(table)
    return "logs" if is_las(lines) and kind not in ("checkshots", "deviation") else kind


def _by_names(table: Table) -> str | None:
    def has(*names: str) -> bool:
        return any(table.matches({**ALIASES, **PATH_ALIASES}[name]) for name in names)

    depth, time = has("md", "tvd", "tvdss"), has("twt", "owt", "time")
    if any(table.matches(names.split()) for names in MNEMONICS.values()):
        return "logs"
    if table.matches(("amplitude", "amp", "wavelet")) and len(table.names) == 2:
        return "wavelet"
    if depth and time:
        return "checkshots"
    if has("md") and (has("inclination") or (has("tvd", "tvdss") and has("x"))):
        return "deviation"
    if any(all(table.matches(names) for names in aliases) for aliases in POSITIONS.values()):
        return "horizon"
    return "table" if depth else None


def _by_values(table: Table) -> str:
    values = table.values[np.isfinite(table.values).all(axis=1)]
    if len(values) < 2:
        return "table"
    steps, width = np.diff(values[np.argsort(values[:, 0])], axis=0), values.shape[1]
    if (
        width == 2
        and values[:, 1].min() < 0 < values[:, 1].max()
        and np.ptp(steps[:, 0]) < 0.1 * steps[0, 0]
    ):
        return "wavelet"
    if width == 2 and (steps >= 0).mean() > 0.95:
        return "checkshots"
    if (
        width == 3
        and (steps[:, 0] > 0).all()
        and values[:, 1].max() <= 120
        and values[:, 2].max() <= 360
    ):
        return "deviation"
    if width == 4 and (np.diff(values[:, 3]) >= np.abs(np.diff(values[:, 2])) - 0.1).all():
        return "deviation"
    words = [column for column in table.text.values() if len(set(column)) > 1]
    return "horizon" if width in (3, 5) and not words else "table"


def inspect(path: str | Path) -> dict[str, Any]:
    """What is understood of any input file, as plain values in SI units unless a key names one.

    Raises `InputError` with the cause if the file cannot be used.

    Parameters
    ----------
    path : str or Path
    """
    path = Path(path)
    kind = kind_of(path)
    describe = {"segy": _segy, "logs": _logs, "checkshots": _checkshots, "deviation": _deviation,
                "horizon": _horizon, "wavelet": _wavelet, "table": _table}  # fmt: skip
    return {"file": str(path), "kind": kind, **describe[kind](path)}


def _span(values: Array) -> list[float]:
    return [round(values.min().item(), 6) + 0, round(values.max().item(), 6)]


def _segy(path: Path) -> dict[str, Any]:
    file = SegyFile(path)
    headers = file.headers()
    chosen = np.arange(0, file.traces, -(-file.traces // _MOST_TRACES))
    energy, count, dead = 0.0, 0, 0
    for part in np.array_split(chosen, -(-len(chosen) * file.samples // 2_000_000)):
        traces = file.read(part).astype(float)
        finite = np.isfinite(traces)
        energy, count = energy + (traces[finite] ** 2).sum(), count + int(finite.sum())
        dead += int((~(finite & (traces != 0)).any(axis=1)).sum())
    notes = []
    if len(chosen) < file.traces:
        notes.append(f"The RMS is of {len(chosen)} evenly spread traces.")
    if dead:
        notes.append(f"{dead} of the {len(chosen)} traces read are dead.")
    if np.ptp(headers["start"]):
        notes.append("The traces start at different times; start_ms is the earliest.")
    return {
        "traces": file.traces,
        "samples": file.samples,
        "interval_ms": round(1000 * file.interval, 9),
        "start_ms": round(1000 * float(headers["start"].min()), 9),
        "rms": float(np.sqrt(energy / max(count, 1))),
        "format": {1: "IBM float", 5: "IEEE float", 6: "IEEE double"}.get(
            file.layout.format, "integer"
        ),
        "byte_order": "big" if file.layout.order == ">" else "little",
        **{name: _span(headers[name]) for name in ("inline", "crossline", "cdp", "offset")},
        **{name: _span(scaled(headers[name], headers["scalar"])) for name in "xy"},
        "notes": notes,
    }


def _logs(path: Path) -> dict[str, Any]:
    logs = read_logs(path)
    known = {name: values[np.isfinite(values)] for name, values in logs.curves.items()}
    curves = {
        name: {"count": len(values), "median": float(np.median(values)), "range": _span(values)}
        for name, values in known.items()
    }
    return {
        "index": logs.domain,
        "range": _span(logs.index),
        "curves": curves,
        "notes": list(logs.notes),
    }


def _checkshots(path: Path) -> dict[str, Any]:
    def describe(well: str | None) -> dict[str, Any]:
        shots = read_checkshots(path, well=well)
        depths = {name: _span(values) for name, values in shots.depths.items()}
        times = _span(1000 * shots.times)
        return {"levels": len(shots.times), **depths, "twt_ms": times, "notes": list(shots.notes)}

    names = well_names(load_table(path))
    if names is None or len(set(names)) == 1:
        return describe(None)
    return {"wells": {name: describe(name) for name in dict.fromkeys(names.tolist())}}


def _deviation(path: Path) -> dict[str, Any]:
    course = read_deviation(path)
    reach = round(float(np.hypot(course.east, course.north).max()), 3)
    spans = {"md": _span(course.md), "tvd": _span(course.tvd)}
    return {"stations": len(course.md), **spans, "reach": reach, "notes": list(course.notes)}


def _horizon(path: Path) -> dict[str, Any]:
    horizon = read_horizon(path)
    return {
        "picks": len(horizon.times),
        horizon.kind: [_span(column) for column in horizon.positions.T],
        "twt_ms": _span(1000 * horizon.times),
        "notes": list(horizon.notes),
    }


def _wavelet(path: Path) -> dict[str, Any]:
    wavelet = read_wavelet(path)
    return {
        "samples": len(wavelet.amplitudes),
        "interval_ms": round(1000 * float(wavelet.interval), 9),
        "start_ms": round(1000 * float(wavelet.times[0]), 9),
        "peak": float(np.abs(wavelet.amplitudes).max()),
        "frequency_hz": round(wavelet.frequency, 3),
        "phase_degrees": round(wavelet.phase, 1),
    }


def _table(path: Path) -> dict[str, Any]:
    table = load_table(path)
    note = "This is a table, but not one of logs, checkshots, a well path, a horizon or a wavelet."
    columns = [name or "unnamed" for name in (*table.names, *table.text)]
    return {"rows": len(table.values), "columns": columns, "notes": [note]}
