"""Maps of a volume along a horizon, or over an interval."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import numpy as np

from invframe._support.arrays import Array, at_places
from invframe._support.errors import InputError, require, suggest
from invframe._support.note import Note, of_severity
from invframe.io import SegyFile
from invframe.signals.sampling import Sampling
from invframe.survey.execution.ownership import stored_summary
from invframe.survey.exports.volume import AS_WRITTEN, Volume
from invframe.survey.inputs.horizons import Extent, one_horizon
from invframe.survey.project.horizon_keys import HorizonKeys
from invframe.survey.project.loading import checked
from invframe.survey.project.output_keys import MapKeys, Statistic

STATISTICS = get_args(Statistic)
_VALUES_AT_ONCE = 2_000_000
# An interval may overshoot the volume by this fraction of a sample, since times are rounded.
_ROUNDING = 1e-3


@dataclass(frozen=True, eq=False)
class Interval:
    """The times (s) of its `top` and `base` at each cell, and how they were read."""

    top: Array
    base: Array
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, keys: MapKeys, extent: Extent, key: str) -> Interval:
        """Read the horizons. Messages name the `key`."""
        top, notes = one_horizon(keys.top, extent, f"{key}.top")
        base = top
        if keys.base is not None:
            base, base_notes = one_horizon(keys.base, extent, f"{key}.base")
            notes += base_notes
        top = top - keys.above_ms / 1000
        base = base + keys.below_ms / 1000
        require(
            np.median((base - top)[extent.grid.chosen]) > -1e-9,
            f"The base of {key} lies above its top. Swap them, or correct above_ms and below_ms.",
        )
        return cls(top, np.maximum(top, base), tuple(notes))

    def within(self, first: float, last: float, interval: float) -> Array:
        """The cells at which the interval lies wholly between two times (s)."""
        slack = _ROUNDING * interval
        return (self.top >= first - slack) & (self.base <= last + slack)


def map_columns(volume: Volume, interval: Interval, statistic: str) -> dict[str, Array]:
    """A row for each location at which the volume holds the whole interval."""
    sampling = volume.sampling
    is_held = interval.within(volume.first_time, volume.last_time, sampling.interval)
    cells = volume.cells[is_held[volume.cells]]
    values = np.empty(len(cells))
    step = max(_VALUES_AT_ONCE // sampling.samples, 1)
    for first in range(0, len(cells), step):
        batch = cells[first : first + step]
        ends = np.stack([interval.top[batch], interval.base[batch]], axis=1)
        places = ((ends - sampling.start) / sampling.interval).clip(0, sampling.samples - 1)
        traces = volume.file.read(volume.traces[batch]).astype(float)
        values[first : first + step] = _statistic(traces, places, statistic)
    if statistic == "sum":
        values *= 1000 * sampling.interval

    grid = volume.grid
    words = ("cdp",) if grid.kind == "cdp" else ("inline", "crossline")
    columns = {word: grid.words[word][cells] for word in words}
    if grid.has_coordinates:
        columns["x"], columns["y"] = grid.coordinates(cells).T
    columns["twt (ms)"] = 1000 * (interval.top[cells] + interval.base[cells]) / 2
    columns["value"] = values
    return columns


def _statistic(traces: Array, places: Array, statistic: str) -> Array:
    """A statistic between two fractional samples per trace, weighted by each sample's overlap."""
    top, base = places.T[..., None]
    samples = np.arange(traces.shape[1])
    weights = (np.minimum(samples + 0.5, base) - np.maximum(samples - 0.5, top)).clip(min=0)
    thickness = weights.sum(axis=1)
    is_thin = thickness < _ROUNDING
    if statistic == "mode":
        weights[is_thin] = samples == np.rint(top[is_thin])
        return _weighted_mode(traces, weights)

    at_the_ends = at_places(traces, places)
    if statistic in ("minimum", "maximum"):
        inside = np.where((samples >= top) & (samples <= base), traces, at_the_ends[:, :1])
        extreme = np.min if statistic == "minimum" else np.max
        return extreme(np.hstack([inside, at_the_ends]), axis=1)
    power = 2 if statistic == "rms" else 1
    total = np.sum(weights * traces**power, axis=1, where=weights > 0)
    if statistic == "sum":
        return total
    mean = np.where(is_thin, at_the_ends[:, 0] ** power, total / np.maximum(thickness, _ROUNDING))
    return mean ** (1 / power)


def _weighted_mode(traces: Array, weights: Array) -> Array:
    rows, samples = np.nonzero(weights)
    pairs, which = np.unique([rows, traces[rows, samples]], axis=1, return_inverse=True)
    totals = np.bincount(which.ravel(), weights[rows, samples])
    by_row_and_total = np.lexsort([-totals, pairs[0]])
    _, firsts = np.unique(pairs[0], return_index=True)
    return pairs[1, by_row_and_total[firsts]]


def default_statistic(volume: str) -> str:
    """The mean, or the mode for facies, since the mean of two codes would be a third facies."""
    return "mode" if volume == "facies" else "mean"


def map_text(columns: Mapping[str, Array]) -> str:
    """Comma-separated values under one line of headings."""
    formats = {"x": "%.10g", "y": "%.10g", "twt (ms)": "%.2f", "value": "%.7g"}
    text = io.StringIO()
    np.savetxt(
        text,
        np.column_stack(list(columns.values())),
        fmt=[formats.get(name, "%d") for name in columns],
        delimiter=",",
        header=",".join(columns),
        comments="",
    )
    return text.getvalue()


def write_map(
    volume: str | Path,
    top: str | Path | Mapping[str, Any],
    output: str | Path,
    *,
    base: str | Path | Mapping[str, Any] | None = None,
    above_ms: float = 0.0,
    below_ms: float = 0.0,
    statistic: str | None = None,
    overwrite: bool = False,
) -> list[Note]:
    """Map a volume along a horizon, or between two, and write that as comma-separated values.

    Parameters
    ----------
    volume : str or Path
        A stacked SEG-Y file, from invframe or not.
    top, base : str, Path or mapping
        A horizon's file, or the keys of a horizon as a project has them.
    output : str or Path
        The map's file.
    above_ms, below_ms : float
        How far the interval reaches above the top, and below the base or else the top.
    statistic : {"mean", "minimum", "maximum", "rms", "sum", "mode"}, optional
        By default the mean, or the mode for ``facies.sgy``. The sum is the integral over ms.
    overwrite : bool
        Whether a file that exists is replaced.

    Returns
    -------
    list of Note
        The warnings.
    """
    path = Path(volume)
    target = Path(output)
    statistic = statistic or default_statistic(path.stem)
    if statistic not in STATISTICS:
        raise InputError(f"There is no statistic '{statistic}'. {suggest(statistic, STATISTICS)}")
    given = {
        "volume": path.stem,
        "top": top,
        "base": base,
        "above_ms": above_ms,
        "below_ms": below_ms,
    }
    keys = checked(MapKeys, given)
    horizons = [
        entry.file if isinstance(entry, HorizonKeys) else entry for entry in (keys.top, keys.base)
    ]
    _check_target(target, [path, *filter(None, horizons)], overwrite)

    summary = stored_summary(path.parent)
    is_ours = summary is not None and path.name in summary["files"]
    opened = Volume.open(SegyFile(path, overrides=AS_WRITTEN if is_ours else None))
    interval = Interval.of(keys, opened, key="map")
    notes = [*opened.file.notes, *interval.notes]
    notes += left_out(interval, opened.cells, opened.sampling, name=target.name)
    target.write_text(map_text(map_columns(opened, interval, statistic)), encoding="utf-8")
    return of_severity(notes, "warning")


def _check_target(target: Path, inputs: Sequence[Path], overwrite: bool) -> None:
    require(target.absolute().parent.is_dir(), f"{target}: its folder does not exist.")
    if not os.path.lexists(target):
        return
    is_input = target.exists() and any(path.exists() and target.samefile(path) for path in inputs)
    require(not is_input, f"{target}: is an input, and the map would overwrite it. Set --output.")
    require(
        overwrite and target.is_file() and not target.is_symlink(),
        f"{target}: exists already. Name another file, or pass --overwrite to replace a plain one.",
    )


def left_out(interval: Interval, cells: Array, sampling: Sampling, name: str) -> list[Note]:
    """A warning if a map lacks some of the `cells`. One that would lack all is refused."""
    first, last = sampling.times[[0, -1]]
    is_held = interval.within(first, last, sampling.interval)[cells]
    top = interval.top[cells].min()
    base = interval.base[cells].max()
    spans = (
        f"{name} runs from {1000 * top:.0f} to {1000 * base:.0f} ms, "
        f"and the volume from {1000 * first:g} to {1000 * last:g} ms"
    )
    require(is_held.any(), f"{spans}, so no location has all of it. Check its horizons.")
    if is_held.all():
        return []
    text = f"{spans}, so it leaves out {np.sum(~is_held):,} of {len(cells):,} locations."
    return [Note.warning("maps", text, ceiling="good")]
