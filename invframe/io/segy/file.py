"""A SEG-Y file, as its headers, the user and a look at some traces say it is to be read."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.io.segy.amplitudes import checked_format, is_weighted, note_on_format
from invframe.io.segy.file_header import FileHeader
from invframe.io.segy.formats import FORMAT_NAMES, decoded, width_of
from invframe.io.segy.headers import HeaderReader, are_flat
from invframe.io.segy.layout import Layout, read_interval, read_layout
from invframe.io.segy.overrides import SegyOverrides
from invframe.io.segy.trace_codes import are_data
from invframe.io.segy.words import STANDARD_WORDS, Word
from invframe.io.units import LENGTH

# The traces that are probed: this many from all over the file, and as many from its start.
_PROBED_TRACES = 200
_PROBED_BYTES = 2_000_000
_LAYOUT_STANZA = re.compile(r"\(\(\s*seg\s*:\s*layout")
_LOCATION_STANZA = re.compile(r"\(\([^()]*location\s*data")
_MEASUREMENT_SYSTEMS = {1: "m", 2: "ft"}


class SegyFile:
    """A SEG-Y file of any revision, in either byte order, with IBM, IEEE or integer samples.

    Parameters
    ----------
    path : str or Path
    header_bytes : mapping, optional
        Another first byte, or a whole `Word`, for ``inline``, ``crossline``, ``cdp``, ``offset``,
        ``x``, ``y``, ``scalar`` or ``delay``.
    interval : float, optional
        The sample interval (s), if the file's is missing or wrong.
    overrides : SegyOverrides, optional
        Anything else in the file that is missing or wrong.

    Attributes
    ----------
    traces, samples : int
    interval : float
        Seconds.
    notes : tuple of Note
        What was guessed or corrected, and what stays in doubt.
    """

    def __init__(
        self,
        path: str | Path,
        header_bytes: Mapping[str, int | Word] | None = None,
        interval: float | None = None,
        overrides: SegyOverrides | None = None,
    ) -> None:
        self.path = Path(path)
        self.overrides = overrides or SegyOverrides()
        key = self.overrides.key
        self.head = FileHeader.read(self.path, self.overrides)
        layout = read_layout(self.path, self.head, self.overrides)
        probe = _probe(layout)

        format_notes: list[Note] = []
        if self.overrides.sample_format is None:
            raw = probe[:, layout.header :]
            found, format_notes = checked_format(raw, layout.format, layout.order, key)
            stated = FORMAT_NAMES[self.head.field(3225, "H")]
            if found != stated:
                format_notes.append(note_on_format(stated, found, key))
            layout = replace(layout, format=found)
        self.layout = layout
        self.traces = layout.traces
        self.samples = layout.samples

        named = {
            name: word if isinstance(word, Word) else Word(word)
            for name, word in (header_bytes or {}).items()
        }
        self._reader = HeaderReader.of(
            layout, probe, named, self.overrides, interval_is_given=interval is not None
        )
        self.words = self._reader.plan.words
        self.bytes = {name: word.byte for name, word in self.words.items()}
        self.interval = interval or self._stated_interval(probe)
        self._is_weighted, weighting_notes = self._weighting(probe)
        self.notes = (
            *format_notes,
            *self._reader.notes,
            *weighting_notes,
            *self._notes_on_stanzas(),
        )

    @property
    def stated_unit(self) -> str | None:
        """``m`` or ``ft``, if bytes 3255-3256 say which the lengths are in."""
        return _MEASUREMENT_SYSTEMS.get(self.head.field(3255, "h"))

    @property
    def coordinate_unit(self) -> str:
        """``m`` or ``ft``."""
        return self.overrides.coordinate_unit or self.stated_unit or "m"

    @property
    def offset_metres(self) -> float:
        """Metres in the unit of the offsets."""
        return LENGTH[self.overrides.offset_unit or self.stated_unit or "m"]

    def headers(self) -> dict[str, Array]:
        """Each trace's header words, of which one that is the same in all takes no memory.

        The keys are ``inline``, ``crossline``, ``cdp``, ``offset``, ``code``, ``coordinate_unit``,
        and ``x`` and ``y`` with their ``scalar``. ``start`` is the first time (s), and ``flat``
        says that all of a trace's samples are equal.
        """
        return self._reader.scan()

    def read(self, traces: Array | None = None, first: int = 0, stop: int | None = None) -> Array:
        """Traces as float32, shape ``(trace, time)``.

        Parameters
        ----------
        traces : array of int, optional
            Trace indices, counted from 0. By default all.
        first, stop : int
            The samples, as in a slice.
        """
        wanted = np.arange(self.traces) if traces is None else np.asarray(traces)
        distinct, inverse = np.unique(wanted, return_inverse=True)
        records = self.layout.records(distinct)
        values = self._samples(records, slice(first, stop))
        if self._is_weighted:
            exponents = self._reader.plan.read("weighting", records)
            with np.errstate(over="ignore"):
                values = np.ldexp(values, -exponents[:, None])
        return values if np.array_equal(wanted, distinct) else values[inverse]

    def _samples(self, records: Array, samples: slice) -> Array:
        layout = self.layout
        first, stop, _ = samples.indices(layout.samples)
        width = width_of(layout.format)
        raw = records[:, layout.header + width * first : layout.header + width * stop]
        with np.errstate(over="ignore", invalid="ignore"):
            values = decoded(raw, layout.format, layout.order)
            return np.ascontiguousarray(values, dtype=np.float32)

    def _stated_interval(self, probe: Array) -> float:
        extended = self._reader.plan.read_extended("interval", probe)
        is_overruled = self.layout.is_fixed and self.head.field(3273, "d") > 0
        if extended is not None and extended[0] > 0 and not is_overruled:
            return float(extended[0]) / 1e6
        if "interval" not in self.words:  # its bytes hold another word
            probe = np.zeros_like(probe[:1])
        return read_interval(self.layout, self.head, probe[0], self.overrides.key)

    def _weighting(self, probe: Array) -> tuple[bool, list[Note]]:
        if self.overrides.use_weighting is not None:
            return self.overrides.use_weighting, []
        exponents = self._reader.plan.read("weighting", probe)
        traces = self._samples(probe, slice(None))
        return is_weighted(exponents, traces, self.layout.format, self.overrides.key)

    def _notes_on_stanzas(self) -> list[Note]:
        """Warnings about extended-header stanzas that would change the reading but are not read."""
        text = self.layout.extended_text(self.head).lower()
        key = self.overrides.key
        notes = []
        if _LAYOUT_STANZA.search(text):
            finding = "Its own layout of headers is not read."
            advice = f"Name any word that it moves in {key}.header_bytes."
            notes.append(Note.warning("seismic", f"{finding} {advice}"))
        in_feet = _LOCATION_STANZA.search(text) and re.search(r"unit.{0,40}(foot|feet)", text)
        if in_feet and self.coordinate_unit == "m" and not self.overrides.coordinate_unit:
            advice = f'Set {key}.coordinate_unit = "ft", or "m" if all is well.'
            notes.append(Note.doubt(f"Its Location Data stanza speaks of feet. {advice}"))
        return notes

    def error(self, message: str) -> InputError:
        """An error that names the file.

        Parameters
        ----------
        message : str
        """
        return InputError(f"{self.path}: {message}")


def _probe(layout: Layout) -> Array:
    """A sample of traces as bytes. Only live ones are kept, if there are any among them."""
    count = min(_PROBED_TRACES, max(_PROBED_BYTES // layout.record, 2), layout.traces)
    evenly_spaced = np.linspace(0, layout.traces - 1, count).astype(int)
    records = layout.records(np.union1d(np.arange(count), evenly_spaced))
    codes = STANDARD_WORDS["code"].read(records, layout.order)
    varying = ~are_flat(records, layout)
    for live in (are_data(codes) & varying, varying):
        if live.any():
            return records[live]
    return records
