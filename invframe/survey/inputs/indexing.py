"""Opening the seismic: from each trace's headers to its cell and channel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invframe.arrays import Array
from invframe.calibration.angles import effective_angle
from invframe.errors import InputError, require
from invframe.io import SegyFile
from invframe.note import Note
from invframe.survey.inputs.grid import Grid, coordinates_of
from invframe.survey.inputs.numbering import (
    Headers,
    LineNumbers,
    Numbering,
    line_numbers,
    numbering_of,
)
from invframe.survey.inputs.seismic import NO_TRACE, Seismic, Source
from invframe.survey.inputs.window import recorded_times, window_sampling
from invframe.survey.project.keys import SeismicKeys, StackKeys

# Gathers with more distinct offsets than the first number are stacked into the second of classes.
_MOST_OFFSETS = 48
_OFFSET_CLASSES = 24
# SEG-Y's trace identification codes for dead and for dummy traces.
_DEAD_CODES = (2, 3)
# Stacks line up if so many of their traces lie, in the median, within this share of a bin.
_COMPARED_TRACES = 500
_SAME_BIN = 0.75


@dataclass(frozen=True, eq=False)
class _Scan:
    """A file, its `headers`, and those of its `traces` that are used."""

    file: SegyFile
    headers: Headers
    traces: Array

    def numbers(self, kind: Numbering) -> LineNumbers:
        rows, columns = line_numbers(self.headers, kind)
        return rows[self.traces], columns[self.traces]

    def source(self, table: Array) -> Source:
        """The file with this table of its traces, less those that are marked dead."""
        dead = np.isin(self.headers["code"], _DEAD_CODES)
        return Source(
            file=self.file,
            traces=np.where(dead[table], NO_TRACE, table),
            starts=self.headers["start"],
            offsets=self.headers["offset"],
        )


def open_seismic(keys: SeismicKeys) -> Seismic:
    """Read the headers of the stacks or gathers, check that they fit together, and index them."""
    stacks = _stacks_within_angles(keys)
    scans = _scan_files(keys, stacks)
    grid, cells, notes = _common_grid(scans)
    if stacks:
        labels = np.array([effective_angle(*stack.angle) for stack in stacks])
        tables = [_stack_table(scan, own, grid) for scan, own in zip(scans, cells, strict=True)]
    else:
        by_offset = keys.offset_gathers is not None
        labels, channels, class_notes = _channels(scans[0], grid, by_offset)
        notes += class_notes
        tables = [_gather_table(scans[0], cells[0], channels, grid)]
    sources = tuple(scan.source(table) for scan, table in zip(scans, tables, strict=True))

    if keys.inlines:
        grid = grid.limited(axis=0, span=keys.inlines, key="seismic.inlines")
    if keys.crosslines:
        grid = grid.limited(axis=1, span=keys.crosslines, key="seismic.crosslines")
    recorded = recorded_times(sources)
    return Seismic(
        grid=grid,
        sampling=window_sampling(scans[0].file, recorded, keys.window_ms),
        labels=labels,
        by_offset=keys.offset_gathers is not None,
        first_time=recorded[0],
        stacks=stacks,
        sources=sources,
        notes=tuple(notes),
    )


def _stacks_within_angles(keys: SeismicKeys) -> tuple[StackKeys, ...]:
    if not keys.stacks or not keys.angles:
        return keys.stacks
    low, high = keys.angles
    stacks = tuple(stack for stack in keys.stacks if low <= np.mean(stack.angle) <= high)
    require(stacks, f"No stack lies within seismic.angles {list(keys.angles)}.")
    return stacks


def _scan_files(keys: SeismicKeys, stacks: Sequence[StackKeys]) -> list[_Scan]:
    gathers = keys.angle_gathers or keys.offset_gathers
    paths = [gathers] if gathers else [stack.file for stack in stacks]
    interval = None if keys.interval_ms is None else keys.interval_ms / 1000
    files = [SegyFile(path, keys.header_bytes.given(), interval) for path in paths]
    scans = []
    for file in files:
        headers = file.headers()
        scans.append(_Scan(file, headers, traces=_traces_within_angles(keys, file, headers)))
    return scans


def _traces_within_angles(keys: SeismicKeys, file: SegyFile, headers: Headers) -> Array:
    if not keys.angle_gathers or not keys.angles:
        return np.arange(file.traces)
    low, high = keys.angles
    angles = np.abs(headers["offset"])
    traces = np.flatnonzero((angles >= low) & (angles <= high))
    if not len(traces):
        raise InputError(
            f"{file.path}: has no trace within seismic.angles = [{low:g}, {high:g}]. "
            f"Its own run from {angles.min()} to {angles.max()}."
        )
    return traces


def _common_grid(scans: Sequence[_Scan]) -> tuple[Grid, list[Array], list[Note]]:
    """A grid that covers all files, the cell of each file's traces, and notes on their extents."""
    first, *others = scans
    kind = numbering_of(first.headers)
    for other in others:
        if kind == "single" and numbering_of(other.headers) != kind:
            raise InputError(
                f"{first.file.path}: has no line numbers, but {other.file.path.name} has, "
                "so the stacks do not line up. Check the files, and seismic.header_bytes."
            )
    numbers = [scan.numbers(kind) for scan in scans]
    grid = Grid.spanning(kind, numbers, source=str(first.file.path), feet=first.file.layout.feet)
    cells = [grid.cells(own) for own in numbers]

    notes = []
    for scan, own in zip(scans, cells, strict=True):
        if scan is not first:
            _check_alignment(scan, own, grid, first.file)
            if not grid.present[own].all() or len(own) < grid.present.sum():
                text = (
                    f"{scan.file.path.name} covers other locations than {first.file.path.name}; "
                    "what a stack lacks is masked."
                )
                notes.append(Note("seismic", text))
        grid = grid.with_traces(own, scan.headers, scan.traces)
    return grid, cells, notes


def _check_alignment(scan: _Scan, cells: Array, grid: Grid, first: SegyFile) -> None:
    """Check a later stack against the `grid` of those before it."""
    file = scan.file
    shared = np.flatnonzero(grid.present[cells])
    require(
        len(shared),
        f"{file.path}: shares no inline and crossline with {first.path.name}, "
        "so the stacks do not line up. Check the files, and seismic.header_bytes.",
    )
    require(
        np.isclose(file.interval, first.interval),
        f"{file.path}: its samples are {1000 * file.interval:g} ms apart, "
        f"but those of {first.path.name} are {1000 * first.interval:g} ms. "
        "Resample the stacks to one interval.",
    )
    compared = shared[:: max(1, len(shared) // _COMPARED_TRACES)]
    own = coordinates_of(scan.headers, scan.traces[compared])
    apart = np.median(np.linalg.norm(own - grid.coordinates(cells[compared]), axis=1))
    if own.any() and grid.mapped and apart >= _SAME_BIN * grid.spacing:
        raise InputError(
            f"{file.path}: its traces lie {apart:.0f} m from those of {first.path.name} "
            "with the same line numbers, so the stacks do not line up. "
            "Regrid them, or set seismic.header_bytes."
        )


def _stack_table(scan: _Scan, cells: Array, grid: Grid) -> Array:
    table = np.full(len(grid.present), NO_TRACE, np.int32)
    table[cells] = scan.traces
    overwritten = scan.traces[table[cells] != scan.traces]
    if len(overwritten):
        raise _repeated(scan.file, overwritten[0], "a stack has one trace at each")
    return table[:, None, None]


def _channels(scan: _Scan, grid: Grid, by_offset: bool) -> tuple[Array, Array, list[Note]]:
    """The angle or offset of each channel of some gathers, each trace's channel, and any note."""
    values = np.abs(scan.headers["offset"][scan.traces]) * (grid.length_unit if by_offset else 1.0)
    labels, channels = np.unique(values, return_inverse=True)
    if not by_offset and labels[-1] >= 90:
        raise InputError(
            f"{scan.file.path}: byte {scan.file.bytes['offset']} reaches {labels[-1]:g}, "
            "but an incidence angle is below 90 degrees. "
            "Limit seismic.angles, or use offset_gathers for offsets."
        )
    if not by_offset or len(labels) <= _MOST_OFFSETS:
        return labels, channels, []
    # A little under the count, so that the farthest offset falls in the last class.
    classes = (values - values.min()) / np.ptp(values) * (_OFFSET_CLASSES - 1e-6)
    _, channels = np.unique(classes.astype(int), return_inverse=True)
    labels = np.bincount(channels, values) / np.bincount(channels)
    note = Note("seismic", f"The offsets are stacked into {len(labels)} classes.")
    return labels, channels, [note]


def _gather_table(scan: _Scan, cells: Array, channels: Array, grid: Grid) -> Array:
    count = channels.max() + 1
    signed = scan.headers["offset"][scan.traces]
    slots = cells * count + channels
    order = np.lexsort((signed, slots))
    slots = slots[order]
    twins = (np.diff(slots) == 0) & (np.diff(signed[order]) == 0)
    if twins.any():
        raise _repeated(scan.file, scan.traces[order[1:][twins][0]], "so is its angle or offset")
    fold = np.arange(len(slots)) - np.searchsorted(slots, slots)
    table = np.full((len(grid.present), count, fold.max() + 1), NO_TRACE, np.int32)
    table[cells[order], channels[order], fold] = scan.traces[order]
    return table


def _repeated(file: SegyFile, trace: int, rule: str) -> InputError:
    words = ("inline", "crossline", "cdp")
    places = ", ".join(f"{word} in byte {file.bytes[word]}" for word in words)
    return InputError(
        f"{file.path}, trace {trace + 1}: its location ({places}) is that of another trace, "
        f"and {rule}. If the numbers are in other bytes, set seismic.header_bytes, "
        "such as {inline = 9, crossline = 21}."
    )
