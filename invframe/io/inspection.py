"""What is understood of an input file, as plain values."""

from collections.abc import Callable, Sequence
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe.io.checkshots import has_checkshots, read_checkshots
from invframe.io.deviation import has_path, read_deviation
from invframe.io.horizons import Horizon, read_horizons
from invframe.io.kinds import kind_of
from invframe.io.loading import load_tables
from invframe.io.logs import has_logs, read_logs
from invframe.io.numbers import LARGEST_VALUE
from invframe.io.segy import SegyFile, scaled
from invframe.io.table import Table
from invframe.io.table.record import refuse_units_in_cells
from invframe.io.table.wells import wells_in
from invframe.io.wavelets import read_wavelet
from invframe.well import WellHeader

Facts = dict[str, Any]

# The most (evenly spaced) traces that give a file's RMS, and the samples that are read at once.
_MOST_TRACES = 50_000
_SAMPLES_AT_ONCE = 2_000_000
_FORMAT_LABELS = {"ibm": "IBM float", "ieee": "IEEE float", "float64": "IEEE double"}


def inspect(path: str | Path) -> dict[str, Any]:
    """What is understood of any input file, as plain values in SI units unless a key names one.

    Raises `InputError` with the cause if the file cannot be used.

    Parameters
    ----------
    path : str or Path
    """
    path = Path(path)
    kind = kind_of(path)
    return {"file": str(path), "kind": kind, **_DESCRIBERS[kind](path)}


def _span(values: Array) -> list[float]:
    lowest = round(values.min().item(), 6)
    highest = round(values.max().item(), 6)
    return [lowest + 0, highest]  # the sum turns -0.0 into 0.0


def _segy(path: Path) -> Facts:
    file = SegyFile(path)
    headers = file.headers()
    chosen = np.arange(0, file.traces, ceil(file.traces / _MOST_TRACES))
    energy = 0.0
    count = 0
    dead = 0
    for part in np.array_split(chosen, ceil(len(chosen) * file.samples / _SAMPLES_AT_ONCE)):
        traces = file.read(part).astype(float)
        measured = np.abs(traces) < LARGEST_VALUE
        energy += (traces[measured] ** 2).sum()
        count += int(measured.sum())
        dead += int((~(measured & (traces != 0)).any(axis=1)).sum())

    notes = [str(note) for note in file.notes]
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
        "format": _FORMAT_LABELS.get(file.layout.format, "integer"),
        "byte_order": "big" if file.layout.order == ">" else "little",
        **{name: _span(headers[name]) for name in ("inline", "crossline", "cdp", "offset")},
        **{name: _span(scaled(headers[name], headers["scalar"])) for name in "xy"},
        "notes": notes,
    }


def _for_each_well(
    path: Path, fits: Callable[[Table], bool], describe: Callable[[str | None], Facts]
) -> Facts:
    """The facts of the file's one well, or those of each of several under ``wells``."""
    names = wells_in([table for table in load_tables(path) if fits(table)])
    if len(names) < 2:
        return {"well": names[0], **describe(None)} if names else describe(None)
    wells: dict[str, Facts] = {}
    errors = []
    for name in names:
        try:
            wells[name] = describe(name)
        except InputError as error:  # the other wells are no worse for it
            errors.append(f"Well {name} cannot be used: {error}")
    if not wells:
        raise InputError(errors[0])
    return {"wells": wells, "notes": errors}


def _of_the_header(header: WellHeader) -> Facts:
    position = None if header.position is None else list(header.position)
    facts = {"well": header.name, "kb": header.kb, "position": position}
    return {key: value for key, value in facts.items() if value is not None}


def _logs(path: Path) -> Facts:
    def describe(well: str | None) -> Facts:
        logs = read_logs(path, well=well)
        curves = {}
        for name, values in logs.curves.items():
            known = values[np.isfinite(values)]
            median = float(np.median(known))
            curves[name] = {"count": len(known), "median": median, "range": _span(known)}
            if name in logs.padding:
                curves[name]["padding"] = int(logs.padding[name].sum())
        return {
            **_of_the_header(logs.header),
            "index": logs.domain,
            "range": _span(logs.index),
            "curves": curves,
            "notes": _texts(logs.notes),
        }

    return _for_each_well(path, has_logs, describe)


def _checkshots(path: Path) -> Facts:
    def describe(well: str | None) -> Facts:
        shots = read_checkshots(path, well=well)
        return {
            "levels": len(shots.times),
            **{kind: _span(depths) for kind, depths in shots.depths.items()},
            "twt_ms": _span(1000 * shots.times),
            "notes": _texts(shots.notes),
        }

    return _for_each_well(path, has_checkshots, describe)


def _deviation(path: Path) -> Facts:
    def describe(well: str | None) -> Facts:
        trajectory = read_deviation(path, well=well)
        return {
            **_of_the_header(trajectory.header),
            "stations": len(trajectory.md),
            "md": _span(trajectory.md),
            "tvd": _span(trajectory.tvd),
            "reach": round(float(np.hypot(trajectory.east, trajectory.north).max()), 3),
            "notes": _texts(trajectory.notes),
        }

    return _for_each_well(path, has_path, describe)


def _horizons(path: Path) -> Facts:
    horizons = read_horizons(path)
    if len(horizons) == 1:
        return _horizon(horizons[0])
    return {"horizons": {horizon.name: _horizon(horizon) for horizon in horizons}}


def _horizon(horizon: Horizon) -> Facts:
    return {
        "picks": len(horizon.times),
        horizon.kind: [_span(column) for column in horizon.positions.T],
        "twt_ms": _span(1000 * horizon.times),
        "notes": _texts(horizon.notes),
    }


def _wavelet(path: Path) -> Facts:
    wavelet = read_wavelet(path)
    return {
        "samples": len(wavelet.amplitudes),
        "interval_ms": round(1000 * float(wavelet.interval), 9),
        "start_ms": round(1000 * float(wavelet.times[0]), 9),
        "peak": float(np.abs(wavelet.amplitudes).max()),
        "frequency_hz": round(wavelet.frequency, 3),
        "phase_degrees": round(wavelet.phase, 1),
    }


def _table(path: Path) -> Facts:
    table, *_ = load_tables(path)
    refuse_units_in_cells(table)
    note = "This is a table, but not one of logs, checkshots, a well path, a horizon or a wavelet."
    columns = [name or "unnamed" for name in (*table.names, *table.text)]
    return {"rows": len(table.values), "columns": columns, "notes": [note]}


def _texts(notes: Sequence[str]) -> list[str]:
    return [str(note) for note in notes]


_DESCRIBERS: dict[str, Callable[[Path], Facts]] = {
    "segy": _segy,
    "logs": _logs,
    "checkshots": _checkshots,
    "deviation": _deviation,
    "horizon": _horizons,
    "wavelet": _wavelet,
    "table": _table,
}
