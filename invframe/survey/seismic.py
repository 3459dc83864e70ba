"""The seismic of a project, as gathers on one grid and one time axis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from invframe.arrays import Array
from invframe.calibration import Sampling
from invframe.calibration.angles import effective_angle
from invframe.errors import InputError, require
from invframe.io import SegyFile
from invframe.io.segy import scaled
from invframe.io.units import FOOT
from invframe.survey.grid import Grid, Headers, line_numbers, numbering
from invframe.survey.keys import SeismicKeys

# Gathers with more distinct offsets than the first number are binned into the second.
_MOST_OFFSETS, _OFFSET_BINS = 48, 24
# Zeros inside a trace are a gap if there are this many in a row.
_ZERO_RUN = 12
_DEAD_CODES = (2, 3)
_FEWEST_SAMPLES = 16


@dataclass(frozen=True, eq=False)
class _Source:
    """One file: the trace of each (cell, channel, fold) or -1, and each trace's first time."""

    file: SegyFile
    traces: Array
    starts: Array


class Seismic:
    """Stacks or gathers. A channel is one stack, one angle or one class of offsets.

    Attributes
    ----------
    grid : Grid
    sampling : Sampling
    labels : array, shape (channel,)
        Angles (degrees), or offsets (m) if `by_offset`.
    first_time : float
        The time (s) of the files' first sample.
    """

    def __init__(self, keys: SeismicKeys) -> None:
        low, high = keys.angles or (0, np.inf)
        self.stacks = [stack for stack in keys.stacks if low <= np.mean(stack.angle) <= high]
        require(
            self.stacks or not keys.stacks,
            f"No stack lies within seismic.angles {list(keys.angles or ())}.",
        )
        self.by_offset, self.notes = keys.offset_gathers is not None, list[str]()
        gathers = keys.angle_gathers or keys.offset_gathers
        paths = [gathers] if gathers else [stack.file for stack in self.stacks]
        interval = keys.interval_ms and keys.interval_ms / 1000
        files = [SegyFile(path, keys.header_bytes.given(), interval) for path in paths]
        headers = [file.headers() for file in files]
        kind = numbering(headers[0])
        for file, words in zip(files[1:], headers[1:], strict=True):
            require(
                kind != "single" or numbering(words) == kind,
                f"{files[0].path}: has no line numbers, but {file.path.name} has, so the stacks do "
                "not line up. Check the files, and seismic.header_bytes.",
            )
        chosen = [_within_angles(keys, *pair) for pair in zip(files, headers, strict=True)]
        numbers = [
            tuple(n[c] for n in line_numbers(h, kind)) for h, c in zip(headers, chosen, strict=True)
        ]
        self.grid = Grid(kind, numbers, str(files[0].path))  # type: ignore[arg-type]
        self.grid.feet = files[0].layout.feet
        self.labels = np.array([effective_angle(*stack.angle) for stack in self.stacks])
        self._sources: list[_Source] = []
        for file, words, traces, pair in zip(files, headers, chosen, numbers, strict=True):
            cells = self.grid.cells(pair)  # type: ignore[arg-type]
            if self._sources:
                self._check_alignment(file, words, traces, cells)
            self.grid.adopt(cells, words, traces)
            table = (
                self._stack_table(file, traces, cells)
                if self.stacks
                else self._gather_table(file, words, traces, cells)
            )
            table[np.isin(words["code"], _DEAD_CODES)[table] & (table >= 0)] = -1
            self._sources.append(_Source(file, table, words["start"]))
        for axis, name in enumerate(("inlines", "crosslines")):
            if span := getattr(keys, name):
                self.grid.limit(axis, span, name)
        self.sampling = self._time_axis(keys.window_ms)

    def _check_alignment(self, file: SegyFile, words: Headers, traces: Array, cells: Array) -> None:
        first, shared = self._sources[0].file, self.grid.present[cells]
        require(
            shared.any(),
            f"{file.path}: shares no inline and crossline with {first.path.name}, so the stacks do "
            "not line up. Check the files, and seismic.header_bytes.",
        )
        require(
            np.isclose(file.interval, first.interval),
            f"{file.path}: its samples are {1000 * file.interval:g} ms apart, but those of "
            f"{first.path.name} are {1000 * first.interval:g} ms. Resample the stacks to one "
            "interval.",
        )
        probe = np.flatnonzero(shared)[:: max(1, shared.sum() // 500)]
        own = np.stack(
            [scaled(words[n][traces[probe]], words["scalar"][traces[probe]]) for n in "xy"], -1
        )
        apart = np.median(np.linalg.norm(own - self.grid.coordinates(cells[probe]), axis=1))
        require(
            not (own.any() and self.grid.mapped) or apart < 0.75 * self.grid.spacing,
            f"{file.path}: its traces lie {apart:.0f} m from those of {first.path.name} with the "
            "same "
            "line numbers, so the stacks do not line up. Regrid them, or set seismic.header_bytes.",
        )
        if not shared.all() or len(cells) < self.grid.present.sum():
            self.notes.append(
                f"{file.path.name} covers other locations than {first.path.name}; what a stack "
                "lacks is masked."
            )

    def _stack_table(self, file: SegyFile, traces: Array, cells: Array) -> Array:
        table = np.full((len(self.grid.present), 1, 1), -1, np.int32)
        table[cells, 0, 0] = traces
        if (table >= 0).sum() < len(traces):
            raise _repeated(
                file, traces[table[cells, 0, 0] != traces][0], "a stack has one trace at each"
            )
        return table

    def _gather_table(self, file: SegyFile, words: Headers, traces: Array, cells: Array) -> Array:
        signed = words["offset"][traces]
        distances = np.abs(signed) * (FOOT if self.by_offset and self.grid.feet else 1.0)
        self.labels, channels = np.unique(distances, return_inverse=True)
        if self.by_offset and len(self.labels) > _MOST_OFFSETS:
            bins = (
                (distances - distances.min()) / np.ptp(distances) * (_OFFSET_BINS - 1e-6)
            ).astype(int)
            channels = np.unique(bins, return_inverse=True)[1]
            self.labels = np.bincount(channels, distances) / np.bincount(channels)
            self.notes.append(f"The offsets are stacked into {len(self.labels)} classes.")
        require(
            self.by_offset or self.labels[-1] < 90,
            f"{file.path}: byte {file.bytes['offset']} reaches {self.labels[-1]:g}, but an "
            "incidence "
            "angle is below 90 degrees. Limit seismic.angles, or use offset_gathers for offsets.",
        )
        slots = cells * len(self.labels) + channels
        order = np.lexsort((signed, slots))
        twins = (np.diff(slots[order]) == 0) & (np.diff(signed[order]) == 0)
        if twins.any():
            raise _repeated(file, traces[order[1:][twins][0]], "so is its angle or offset")
        fold = np.arange(len(order)) - np.searchsorted(slots[order], slots[order])
        table = np.full((len(self.grid.present), len(self.labels), fold.max() + 1), -1, np.int32)
        table[cells[order], channels[order], fold] = traces[order]
        self._offsets = words["offset"]
        return table

    def _time_axis(self, window: Sequence[float] | None) -> Sampling:
        interval, spans = self._sources[0].file.interval, []
        for source in self._sources:
            used = source.traces[source.traces >= 0]
            require(used.size, f"{source.file.path}: all its traces are marked dead (bytes 29-30).")
            starts = np.unique(source.starts[used])
            spans.append((starts[0], starts[-1] + interval * (source.file.samples - 1)))
            steps = (starts - spans[0][0]) / interval
            require(
                np.abs(steps - np.rint(steps)).max() < 0.01
                and spans[-1][0] < spans[0][1]
                and spans[-1][1] > spans[0][0],
                f"{source.file.path}: its traces start at {1000 * starts[-1]:g} ms, which does "
                "not line "
                f"up with samples every {1000 * interval:g} ms from {1000 * spans[0][0]:g} to "
                f"{1000 * spans[0][1]:g} ms. Resample the data to one time axis.",
            )
        self.first_time, last = float(min(s[0] for s in spans)), float(max(s[1] for s in spans))
        top, base = (
            (self.first_time, last) if window is None else (window[0] / 1000, window[1] / 1000)
        )
        require(
            top > self.first_time - 1.01 * interval and base < last + 1.01 * interval,
            f"seismic.window_ms is {1000 * top:g} to {1000 * base:g}, but "
            f"{self._sources[0].file.path} "
            f"runs from {1000 * self.first_time:g} to {1000 * last:g} ms. Set a window inside "
            "that.",
        )
        first = int(np.ceil((max(top, self.first_time) - self.first_time) / interval - 1e-6))
        count = int((min(base, last) - self.first_time) / interval + 1e-6) + 1 - first
        require(
            count >= _FEWEST_SAMPLES,
            f"The window holds {max(count, 0)} samples, but at least {_FEWEST_SAMPLES} are needed. "
            "Widen seismic.window_ms, which is in milliseconds.",
        )
        return Sampling(round(self.first_time + first * interval, 9), interval, count)

    def read(self, cells: Array) -> Array:
        """Gathers at cells of any shape, shape ``(..., channel, time)``, NaN where not live."""
        parts = []
        for source in self._sources:
            traces = self._window(source, source.traces[cells.ravel()])
            if traces.shape[2] > 1:
                fold = np.isfinite(traces).sum(axis=2, keepdims=True, dtype=np.float32)
                traces = np.nansum(traces, axis=2, keepdims=True) / np.where(fold, fold, np.nan)
            parts.append(traces[:, :, 0])
        return np.concatenate(parts, axis=1).reshape(*cells.shape, len(self.labels), -1)

    def offsets(self, cells: Array) -> Array:
        """Each class's mean offset (m) at each cell, shape ``(..., channel)``."""
        traces = self._sources[0].traces[cells]
        fold = (traces >= 0).sum(axis=-1)
        total = (np.abs(self._offsets[traces]) * (traces >= 0)).sum(axis=-1) * (
            FOOT if self.grid.feet else 1
        )
        return np.where(fold, total / np.maximum(fold, 1), self.labels)

    def _window(self, source: _Source, traces: Array) -> Array:
        count, wanted = self.sampling.samples, traces.ravel()
        result = np.full((len(wanted), count), np.nan, np.float32)
        firsts = np.rint((self.sampling.start - source.starts[wanted]) / self.sampling.interval)
        for first in np.unique(firsts[wanted >= 0]).astype(int):
            rows = np.flatnonzero((wanted >= 0) & (firsts == first))
            low, high = max(first, 0), min(first + count, source.file.samples)
            if low < high:
                result[rows, low - first : high - first] = _masked(
                    source.file.read(wanted[rows], low, high)
                )
        return result.reshape(*traces.shape, count)


def _masked(traces: Array) -> Array:
    """NaN for what is not finite, for zeros at either end, and for long runs of zeros."""
    if not np.isfinite(traces).all():
        traces[~np.isfinite(traces)] = np.nan
    rows = np.flatnonzero((traces == 0).any(axis=1))
    if len(rows):
        quiet = ~(np.abs(traces[rows]) > 0)
        gaps = ndimage.binary_opening(quiet, np.ones((1, _ZERO_RUN)))
        ends = (
            np.logical_and.accumulate(quiet, 1)
            | np.logical_and.accumulate(quiet[:, ::-1], 1)[:, ::-1]
        )
        traces[rows] = np.where(gaps | ends, np.nan, traces[rows])
    return traces


def _within_angles(keys: SeismicKeys, file: SegyFile, headers: Headers) -> Array:
    """The traces that seismic.angles keeps."""
    if not (keys.angle_gathers and keys.angles):
        return np.arange(file.traces)
    angles, (low, high) = np.abs(headers["offset"]), keys.angles
    traces = np.flatnonzero((angles >= low) & (angles <= high))
    require(
        len(traces),
        f"{file.path}: has no trace within seismic.angles = [{low:g}, {high:g}]. Its own run from "
        f"{angles.min()} to {angles.max()}.",
    )
    return traces


def _repeated(file: SegyFile, trace: int, rule: str) -> InputError:
    places = ", ".join(
        f"{name} in byte {file.bytes[name]}" for name in ("inline", "crossline", "cdp")
    )
    return InputError(
        f"{file.path}, trace {trace + 1}: its location ({places}) is that of another trace, and "
        f"{rule}. If the numbers are in other bytes, set seismic.header_bytes, such as "
        "{inline = 9, crossline = 21}."
    )
