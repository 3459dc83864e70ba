"""Which traces of a file have a place in the survey, and what to make of those that share one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.io import SegyFile
from invframe.io.segy.trace_codes import AUXILIARY, COMPONENTS, DEAD, IN_DEPTH, plain_codes
from invframe.survey.inputs.grid import Grid, coordinates_of
from invframe.survey.inputs.numbering import (
    Headers,
    LineNumbers,
    Numbering,
    line_numbers,
    numbering_of,
)

#: The entry for an empty place in a table of traces.
NO_TRACE = -1

_NUMBER_WORDS = ("inline", "crossline", "cdp")
# A line number is stray if it is this many ranges, and lines, beyond that of nearly all others.
_STRAY_RANGES = 3
_STRAY_LINES = 20
_NEARLY_ALL = (5, 95)
# If more than this fraction of the live traces are stray, they are a part of the survey.
_MOST_STRAY = 0.025
# Duplicates that no coordinates vouch for are accepted up to this fraction of the traces.
_MOST_UNVOUCHED = 0.25
# Traces are at one place if they lie within this fraction of a bin.
_SAME_BIN = 0.9
# A table of traces may have this many entries for each trace, or this many in all.
_MOST_ENTRIES_PER_TRACE = 200
_HARMLESS_ENTRIES = 10_000_000


@dataclass(frozen=True, eq=False)
class Placement:
    """A file and its `headers`.

    Attributes
    ----------
    traces : array of int
        The traces that have a place. A dead one still makes a location.
    live : array of bool, shape (trace of the file,)
    """

    file: SegyFile
    headers: Headers
    numbering: Numbering
    traces: Array
    live: Array
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, file: SegyFile, flat_is_dead: bool) -> Placement:
        """Read the headers. In seismic, a trace of one value throughout is dead."""
        headers = file.headers()
        codes = plain_codes(headers["code"])
        _check_codes(file, codes)
        auxiliary = np.isin(codes, AUXILIARY)
        # Before revision 2, most of these codes were free for any use.
        has_custom_code = auxiliary.all() and file.head.revision < 2
        if has_custom_code:
            auxiliary[:] = False
        dead = np.isin(codes, DEAD)
        if flat_is_dead:
            dead |= headers["flat"]
        live = ~auxiliary & ~dead
        witnesses = live if live.any() else ~auxiliary
        stray = _stray(headers, witnesses)
        witnesses = witnesses & ~stray
        numbering = numbering_of({word: headers[word][witnesses] for word in _NUMBER_WORDS})
        counts = {
            "auxiliary traces (bytes 29-30) are left out": auxiliary,
            "dead traces have no line numbers that fit the others, and are left out": dead & stray,
            "traces are dead or hold one value throughout, and are masked": dead & ~stray,
        }
        notes = [
            Note("seismic", f"{flags.sum():,} {fate}.")
            for fate, flags in counts.items()
            if flags.any()
        ]
        if has_custom_code:
            text = f"No trace has a code for seismic data, so the code {codes[0]} is taken as one."
            notes.append(Note("seismic", text))
        if (lost := np.flatnonzero(live & stray)).size:
            text = (
                f"{len(lost):,} live traces, the first of them trace {lost[0] + 1}, have line "
                "numbers that are blank or far from all others, and are left out."
            )
            notes.append(Note.warning("seismic", text, ceiling="good"))
        return cls(
            file=file,
            headers=headers,
            numbering=numbering,
            traces=np.flatnonzero(~auxiliary & ~stray),
            live=live,
            notes=tuple(notes),
        )

    def numbers(self, numbering: Numbering) -> LineNumbers:
        """The line numbers of the traces that have a place."""
        rows, columns = line_numbers(self.headers, numbering)
        return rows[self.traces], columns[self.traces]

    def table(self, grid: Grid, cells: Array, channels: Array) -> Array:
        """The live traces, shape ``(cell, channel, fold)``, from each one's cell and channel."""
        count = channels.max() + 1
        live = self.live[self.traces]
        slots = cells[live] * count + channels[live]
        order = np.argsort(slots, kind="stable")
        slots = slots[order]
        fold = np.arange(len(slots)) - np.searchsorted(slots, slots)
        highest_fold = fold.max(initial=0) + 1
        places = len(grid.present) * count
        most_entries = max(_MOST_ENTRIES_PER_TRACE * len(cells), _HARMLESS_ENTRIES)
        if highest_fold > 1 and places * highest_fold > most_entries:
            raise self._repeated(self.traces[live][order[fold.argmax()]], "so is that of many")
        table = np.full((places, highest_fold), NO_TRACE, np.int32)
        table[slots, fold] = self.traces[live][order]
        return table.reshape(len(grid.present), count, highest_fold)

    def checked_duplicates(self, table: Array, grid: Grid, is_stack: bool) -> list[Note]:
        """A note on the traces that repeat another, or an error if they are different places."""
        cell, channel, fold = np.nonzero(table[..., 1:] != NO_TRACE)
        repeats = table[cell, channel, fold + 1]
        firsts = table[cell, channel, 0]
        offsets = self.headers["offset"]
        same_offset = offsets[repeats] == offsets[firsts]
        if not is_stack:  # other offsets of one class are its ordinary fold
            repeats = repeats[same_offset]
            firsts = firsts[same_offset]
        if not len(repeats):
            return []

        are_many = len(repeats) > _MOST_UNVOUCHED * self.live.sum()
        coordinates = coordinates_of(self.headers, repeats)
        apart = np.linalg.norm(coordinates - coordinates_of(self.headers, firsts), axis=1)
        bin_size = grid.spacing / grid.length_unit if grid.mapped else 0
        if is_stack and are_many and not same_offset.all():
            raise self.file.error(
                "has several offsets or angles at each location, so it holds gathers. "
                "Give it as seismic.angle_gathers or seismic.offset_gathers."
            )
        if np.median(apart) > _SAME_BIN * bin_size:
            raise self._repeated(repeats[0], f"they lie {np.median(apart):.0f} apart on the map")
        if are_many and not coordinates.any():
            raise self._repeated(repeats[0], f"so it is for {len(repeats):,} traces")
        text = f"{len(repeats):,} traces repeat the place of another, and are stacked with it."
        return [Note("seismic", text)]

    def _repeated(self, trace: int, reason: str) -> InputError:
        known = self.file.bytes
        places = ", ".join(
            f"{word} in byte {known[word]}" for word in _NUMBER_WORDS if word in known
        )
        return InputError(
            f"{self.file.path}, trace {trace + 1}: its location ({places}) is that of another "
            f"trace, and {reason}. The numbers are probably in other bytes: set "
            f"{self.file.overrides.key}.header_bytes, such as {{inline = 9, crossline = 21}}."
        )


def _check_codes(file: SegyFile, codes: Array) -> None:
    advice = f"if that code is wrong, set {file.overrides.key}.use_trace_codes = false."
    if np.mean(codes == IN_DEPTH) > 0.5:
        raise file.error(
            f"its samples are in depth (trace code {IN_DEPTH} in bytes 29-30), but the inversion "
            f"needs two-way time. Convert it to time, or {advice}"
        )
    components = np.intersect1d(codes, COMPONENTS)
    if len(components) > 1:
        raise file.error(
            f"holds several components (trace codes {components[0]} and {components[1]} in bytes "
            f"29-30), which cannot be inverted together. Export one of them, or {advice}"
        )
    unusable = (*DEAD, *AUXILIARY) if file.head.revision == 2 else DEAD
    if np.isin(codes, unusable).all():
        raise file.error(
            f"all its traces are marked dead or auxiliary (code {codes[0]} in bytes 29-30). "
            f"Check the file, or {advice}"
        )


def _stray(headers: Headers, witnesses: Array) -> Array:
    """The traces whose line numbers are blank, or far from those of nearly all `witnesses`."""
    words = [word for word in ("inline", "crossline") if headers[word][witnesses].any()] or ["cdp"]
    blank = np.all([headers[word] == 0 for word in words], axis=0)
    numbered = witnesses & ~blank
    if not numbered.any():
        return np.zeros(len(blank), bool)

    far = np.zeros(len(blank), bool)
    has_zero = True
    for word in words:
        numbers = headers[word][numbered]
        low, high = np.percentile(numbers, _NEARLY_ALL, method="nearest").astype(float)
        margin = _STRAY_RANGES * (high - low) + _STRAY_LINES
        far |= (headers[word] < low - margin) | (headers[word] > high + margin)
        has_zero &= numbers.min() <= 0
    if (far & numbered).sum() > _MOST_STRAY * numbered.sum():
        far &= ~numbered
    if has_zero:  # so a blank is a place like any other
        return far
    # One live trace may well be number 0 of a line that counts from there.
    if len(words) == 1 and headers[words[0]][numbered].min() == 1:
        return far | (blank & ~witnesses)
    return far | blank
