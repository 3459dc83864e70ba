"""The header words of every trace, read in one pass over the file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.io.segy.formats import width_of
from invframe.io.segy.layout import Layout
from invframe.io.segy.overrides import SegyOverrides
from invframe.io.segy.positions import (
    Sources,
    as_words,
    coordinate_sources,
    coordinates,
    find_line_words,
)
from invframe.io.segy.trace_codes import are_data
from invframe.io.segy.word_types import WordPlan, plan_words
from invframe.io.segy.words import Word, scaled

# Before revision 1 the bytes of the times' scalar were free, so only its legal values count.
_TIME_SCALARS = (10, 100, 1000, 10000)
# A lag time (ms) below this is a true lag, as the standard means it, and not the first time.
_LONGEST_LAG = 20
_SOURCE_NAMES = {
    ("source_",): "the source's (bytes 73-80)",
    ("group_",): "the receiver group's (bytes 81-88)",
    ("source_", "group_"): "halfway between the source's and the group's (bytes 73-88)",
}


@dataclass(frozen=True, eq=False)
class HeaderReader:
    """How a file's trace headers are read.

    Attributes
    ----------
    sources : tuple of str
        The words that give the coordinates.
    interval_is_given : bool
        Whether the user gave the sample interval, so that the trace headers' do not matter.
    """

    layout: Layout
    plan: WordPlan
    sources: Sources
    overrides: SegyOverrides
    interval_is_given: bool
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(
        cls,
        layout: Layout,
        probe: Array,
        named: Mapping[str, Word],
        overrides: SegyOverrides,
        interval_is_given: bool,
    ) -> HeaderReader:
        """A reader set up from some live traces, and the words that the user `named`."""
        key = overrides.key
        plan = plan_words(layout, probe, named, key)
        notes = []
        lines_are_named = "inline" in named or "crossline" in named
        found = None if lines_are_named else _line_words(plan, probe, layout)
        if found:
            inline, crossline = found
            with_lines = {**named, "inline": inline, "crossline": crossline}
            plan = plan_words(layout, probe, with_lines, key)
            text = (
                "Bytes 189-196 hold no line numbers, but the coordinates form a grid. "
                "The numbers that fit it are used. "
                f"{key}.header_bytes = {{inline = {inline.byte}, crossline = {crossline.byte}}} "
                "confirms them, and swapped it swaps them."
            )
            notes.append(Note.warning("seismic", text, ceiling="good"))
        reader = cls(
            layout=layout,
            plan=plan,
            sources=coordinate_sources(plan, probe),
            overrides=overrides,
            interval_is_given=interval_is_given,
        )
        if reader.sources in _SOURCE_NAMES:
            text = f"The CDPs have no coordinates, so they are {_SOURCE_NAMES[reader.sources]}."
            notes.append(Note("seismic", text))
        if "delay" not in named:
            notes += reader._doubt_about_the_start(probe)
        notes += reader._note_on_the_time_scalar(probe)
        return replace(reader, notes=(*plan.notes, *notes))

    def scan(self) -> dict[str, Array]:
        """What `SegyFile.headers` returns."""
        pieces: dict[str, list[Array]] = {}
        for records in self.layout.blocks():
            for name, values in self._words(records).items():
                pieces.setdefault(name, []).append(_compact(values))
        words = {name: _joined(parts) for name, parts in pieces.items()}
        live = are_data(words["code"]) & ~words["flat"]
        lengths = words.pop("samples")
        intervals = words.pop("interval")
        if not self.layout.is_fixed:
            self._check_alike(lengths, live, "bytes 115-116 give another length")
        if not (self.layout.is_fixed or self.interval_is_given):
            self._check_alike(intervals, live, "its header gives another sample interval")
        if not self._keeps_its_coordinates:
            x, y, scalar = as_words(np.stack([words["x"], words["y"]], axis=1))
            words.update(x=x, y=y, scalar=np.broadcast_to(np.int32(scalar), len(x)))
        return words

    def _words(self, records: Array) -> dict[str, Array]:
        plan = self.plan
        words = {name: plan.read(name, records) for name in ("coordinate_unit", "samples")}
        words["interval"] = self._number("interval", records)
        for name in ("inline", "crossline", "cdp"):
            words[name] = self._number(name, records).clip(-(2**31), 2**31 - 1).astype(np.int32)
        words["offset"] = self._number("offset", records)
        if self.overrides.offset_scale is not None:
            words["offset"] = np.round(words["offset"] * self.overrides.offset_scale, 9)
        words["code"] = plan.read("code", records)
        if not self.overrides.use_trace_codes:
            words["code"] = np.ones(len(records), np.int32)

        if self._keeps_its_coordinates:
            (prefix,) = self.sources
            words["x"] = plan.read(f"{prefix}x", records)
            words["y"] = plan.read(f"{prefix}y", records)
            words["scalar"] = plan.read("scalar", records)
        else:
            words["x"], words["y"] = self._places(records).T
        words["start"] = self._milliseconds("delay", records) / 1000
        if self.overrides.start is not None:
            words["start"] = np.full(len(records), self.overrides.start, float)
        words["flat"] = are_flat(records, self.layout)
        return words

    def _number(self, name: str, records: Array) -> Array:
        values = self.plan.read(name, records)
        extended = self.plan.read_extended(name, records)
        return values if extended is None else np.where(extended != 0, extended, values)

    def _places(self, records: Array) -> Array:
        return coordinates(self.plan, self.sources, records, self.overrides.coordinate_scale)

    def _milliseconds(self, name: str, records: Array) -> Array:
        scalar = self.plan.read("time_scalar", records)
        legal = np.isin(np.abs(scalar), _TIME_SCALARS)
        return scaled(self.plan.read(name, records), np.where(legal, scalar, 1))

    @property
    def _keeps_its_coordinates(self) -> bool:
        """Whether the coordinates are one pair of plain words, which an output can inherit."""
        if len(self.sources) > 1 or self.overrides.coordinate_scale is not None:
            return False
        names = [f"{self.sources[0]}{axis}" for axis in "xy"]
        types = [self.plan.words[name].type for name in names if name in self.plan.words]
        is_extended = any(name in self.plan.extended for name in names)
        return set(types) <= {"int32", "int16"} and not is_extended

    def _note_on_the_time_scalar(self, probe: Array) -> list[Note]:
        delay = self.plan.read("delay", probe)[0]
        start = self._milliseconds("delay", probe)[0]
        if start == delay or self.overrides.start is not None:
            return []
        text = (
            f"The first time is {start:g} ms: {delay:g}, under the scalar in bytes 215-216. "
            f"{self.overrides.key}.start_ms changes that."
        )
        return [Note("seismic", text)]

    def _doubt_about_the_start(self, probe: Array) -> list[Note]:
        lags = self._milliseconds("lag", probe)
        is_stated = self.overrides.start is not None or self.plan.read("delay", probe).any()
        if is_stated or np.ptp(lags) or abs(lags[0]) < _LONGEST_LAG:
            return []
        text = (
            "The first time is taken as 0, from bytes 109-110. "
            f"But bytes 105-106 hold {lags[0]:g}, and some programs put it there. "
            f"Set {self.overrides.key}.start_ms = {abs(lags[0]):g} if so, or 0 if not."
        )
        return [Note.doubt(text)]

    def _check_alike(self, values: Array, live: Array, fault: str) -> None:
        if not values.strides[0]:  # they are all one value
            return
        stated = np.flatnonzero(live & (values != 0))
        if len(stated) and np.ptp(values[stated]):
            trace = stated[np.argmax(values[stated] != values[stated[0]])] + 1
            raise InputError(
                f"{self.layout.path}, trace {trace}: {fault} than the first trace has, so the file "
                "is damaged or ragged. Export it with one trace length and interval."
            )


def _line_words(plan: WordPlan, probe: Array, layout: Layout) -> tuple[Word, Word] | None:
    if any(np.ptp(plan.read(name, probe)) for name in ("inline", "crossline")):
        return None
    found = find_line_words(plan, coordinate_sources(plan, probe), probe, layout.traces)
    # What was taken for the CDP's coordinates may be the line numbers themselves.
    return found or find_line_words(plan, ("source_",), probe, layout.traces)


def are_flat(records: Array, layout: Layout) -> Array:
    """Whether all of each trace's samples are the same, such as 0 or a null marker."""
    width = width_of(layout.format)
    samples = records[:, layout.header :]
    middle = width * (layout.samples // 2)
    flat = (samples[:, :width] == samples[:, middle : middle + width]).all(axis=1)
    candidates = samples[flat]
    flat[flat] = (candidates[:, width:] == candidates[:, :-width]).all(axis=1)
    return flat


def _compact(values: Array) -> Array:
    if (values == values[0]).all():
        return np.broadcast_to(values[:1].copy(), values.shape)
    return np.ascontiguousarray(values)


def _joined(parts: list[Array]) -> Array:
    if all(not part.strides[0] and part[0] == parts[0][0] for part in parts):
        return np.broadcast_to(parts[0][:1], (sum(map(len, parts)),))
    return np.concatenate(parts)
