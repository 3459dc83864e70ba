"""Where the traces of a SEG-Y file lie, from its binary header, checked against its size."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe.io.files import file_size
from invframe.io.segy.file_header import FILE_HEADER, TEXT_HEADER, FileHeader, as_text
from invframe.io.segy.formats import FORMAT_NAMES, width_of
from invframe.io.segy.overrides import SegyOverrides
from invframe.io.segy.words import EXTENSION_NAME

TRACE_HEADER = 240

_MOST_TEXT_HEADERS = 1000
_END_TEXT = re.compile(r"\(\(\s*(seg\s*:)?\s*end\s*text\s*\)\)", re.IGNORECASE)
# What tapes, disks and editors leave after the last trace.
_FILLERS = b"\0 \x40\x1a\r\n"
_FORMAT_OF_EACH_WIDTH = ("int8", "int16", "ieee", "float64")
_BLOCK_BYTES = 4_000_000
# The most bytes of the extended text headers that are searched for stanzas.
_EXTENDED_TEXT_BYTES = 400_000
# An interval (µs) in revision 2's double is plausible below this.
_LONGEST_INTERVAL = 1e9
# The number of traces whose headers must confirm a layout.
_CHECKED_TRACES = 3
# Where words start in a trace header, counted from 0.
_SAMPLES_AT = 114
_INTERVAL_AT = 116
# Where words start in revision 2's trace header extension, counted from 0.
_EXTENDED_SAMPLES_AT = 136
_FURTHER_HEADERS_AT = 156
_EXTENSION_NAME_AT = 232


@dataclass(frozen=True)
class Layout:
    """The byte layout of a SEG-Y file whose traces all have one length.

    Attributes
    ----------
    order : {">", "<"}
    format : str
        The sample format.
    first, header : int
        Bytes before the first trace, and in a trace's headers.
    traces, samples : int
    is_fixed : bool
        Whether bytes 3503-3504 say that the trace headers' lengths and intervals do not count.
    """

    path: Path
    order: str
    format: str
    first: int
    header: int
    traces: int
    samples: int
    is_fixed: bool

    @property
    def record(self) -> int:
        """The bytes of a whole trace."""
        return self.header + width_of(self.format) * self.samples

    def records(self, traces: Array) -> Array:
        """Whole traces as bytes, shape ``(trace, byte)``, for distinct and rising `traces`."""
        raw = np.empty((len(traces), self.record), np.uint8)
        starts = np.flatnonzero(np.diff(traces, prepend=-2) != 1)
        with self.path.open("rb", buffering=0) as file:
            for start, stop in zip(starts, [*starts[1:], len(traces)], strict=False):
                file.seek(self.first + int(traces[start]) * self.record)
                view = raw[start:stop].reshape(-1).data
                while len(view):
                    count = file.readinto(view)
                    if not count:
                        raise InputError(
                            f"{self.path}: became shorter while it was read. Run again."
                        )
                    view = view[count:]
        return raw

    def extended_text(self, head: FileHeader) -> str:
        """The first of the extended text headers."""
        start = head.offset + FILE_HEADER
        with self.path.open("rb") as file:
            file.seek(start)
            return as_text(file.read(min(max(self.first - start, 0), _EXTENDED_TEXT_BYTES)))

    def blocks(self) -> Iterator[Array]:
        """All traces as bytes, a few megabytes at a time."""
        count = max(1, _BLOCK_BYTES // self.record)
        for first in range(0, self.traces, count):
            yield self.records(np.arange(first, min(first + count, self.traces)))


def read_layout(path: Path, head: FileHeader, overrides: SegyOverrides) -> Layout:
    """The layout that the headers state, or else a plainer one that the traces confirm."""
    name = overrides.sample_format or FORMAT_NAMES.get(head.field(3225, "H"))
    if name is None:
        raise InputError(
            f"{path}: sample format {head.field(3225, 'H')} is not supported. Export IEEE floats, "
            f"or if the code is wrong, set {overrides.key}.sample_format."
        )
    file = _Bytes(path, head, size=file_size(path))
    stated = file.stated_frame()
    # Before revision 1 the bytes that count further headers were free, and may hold anything.
    plain = file.plain_frame()
    # Extended headers are text, so a trace in their place shows that there are none.
    has_no_text = stated.first != plain.first and file.starts_with_a_trace(plain)
    frames = [plain] if has_no_text else [stated, plain]
    trials = [(frame, count) for frame in frames for count in file.sample_counts(frame)]
    for place, (frame, count) in enumerate(trials):
        layout = file.fit(frame, count, name)
        if layout and (place == 0 or file.is_witnessed(layout)):
            return layout
    # The code may be wrong even about the samples' width. Older programs use 6 for IEEE floats.
    if trials and not overrides.sample_format:
        frame, count = trials[0]
        for other in _FORMAT_OF_EACH_WIDTH:
            layout = file.fit(frame, count, other)
            if layout and layout.traces > 1 and file.is_witnessed(layout):
                return layout
    raise file.error(frames[0], name)


def read_interval(layout: Layout, head: FileHeader, first_header: Array, key: str) -> float:
    """The sample interval (s), on which the binary header and a live trace's must agree."""
    exact = head.field(3273, "d") if head.revision == 2 else 0
    if 0 < exact < _LONGEST_INTERVAL:
        return float(exact) / 1e6
    of_the_file = head.field(3217, "H")
    (of_the_trace,) = struct.unpack_from(head.order + "H", first_header.data, _INTERVAL_AT)
    given = {value for value in (of_the_file, of_the_trace) if value}
    # Above 32,767 is negative to older programs. It counts only if nothing contradicts it.
    believed = {value for value in given if value < 2**15} or given
    if len(believed) != 1:
        raise InputError(
            f"{layout.path}: the sample interval is {of_the_file} µs in bytes 3217-3218 and "
            f"{of_the_trace} µs in the trace header's bytes 117-118. Set {key}.interval_ms."
        )
    return float(believed.pop()) / 1e6


@dataclass(frozen=True)
class _Frame:
    """Where the traces begin and `end`, the bytes of each one's `header`, and any stated count."""

    first: int
    header: int
    end: int
    traces: int = 0


@dataclass(frozen=True)
class _Bytes:
    """A file on which layouts are tried."""

    path: Path
    head: FileHeader
    size: int

    def at(self, offset: int, count: int) -> bytes:
        if not 0 <= offset < self.size:
            return b""
        with self.path.open("rb") as file:
            file.seek(offset)
            return file.read(count)

    def number(self, offset: int, kind: str) -> int:
        content = self.at(offset, struct.calcsize(kind)).ljust(struct.calcsize(kind), b"\0")
        return int(struct.unpack(self.head.order + kind, content)[0])

    def plain_frame(self) -> _Frame:
        """The frame of a file with no further headers and no trailer."""
        return _Frame(first=self.head.offset + FILE_HEADER, header=TRACE_HEADER, end=self.size)

    def stated_frame(self) -> _Frame:
        head = self.head
        extended = head.field(3505, "h")
        if extended == -1:
            extended = self._count_text_headers()
        first = head.offset + FILE_HEADER + TEXT_HEADER * max(extended, 0)
        frame = _Frame(first=first, header=TRACE_HEADER, end=self.size)
        if head.revision < 2:
            return frame
        # Revision 2.0 counts further trace headers in four bytes. In 2.1, the last two of those
        # are the survey's type, and some writers of 2.0 use only the first two as well.
        further = head.field(3507, "H")
        if not further and head.content[3501] == 0:
            further = head.field(3507, "I")
        first = head.field(3521, "Q") or first
        # The binary header's count is a maximum. The extension has the count for its trace.
        extension = first + TRACE_HEADER
        if further and self._is_the_standard_extension(extension):
            further = min(self.number(extension + _FURTHER_HEADERS_AT, "H") or further, further)
        trailers = head.field(3529, "i")
        if trailers == -1:
            trailers = self._count_trailers()
        return replace(
            frame,
            first=first,
            header=TRACE_HEADER * (1 + further),
            end=self.size - TEXT_HEADER * max(trailers, 0),
            traces=head.field(3513, "Q"),
        )

    def _is_the_standard_extension(self, offset: int) -> bool:
        name = self.at(offset + _EXTENSION_NAME_AT, len(EXTENSION_NAME))
        return as_text(name) == EXTENSION_NAME

    def _count_text_headers(self) -> int:
        """The number of extended text headers, where it is stated as -1: up to EndText."""
        for count in range(_MOST_TEXT_HEADERS):
            block = self.at(self.head.offset + FILE_HEADER + TEXT_HEADER * count, TEXT_HEADER)
            if any(_END_TEXT.search(block.decode(code)) for code in ("cp037", "latin-1")):
                return count + 1
        if self.starts_with_a_trace(self.plain_frame()):
            return 0
        raise InputError(
            f"{self.path}: bytes 3505-3506 leave the number of extended headers open, "
            "and no EndText stanza closes them. Export it again."
        )

    def _count_trailers(self) -> int:
        """The number of trailer records, if unstated: from the first that opens a stanza."""
        trailers = 0
        for count in range(1, _MOST_TEXT_HEADERS):
            block = self.at(self.size - TEXT_HEADER * count, TEXT_HEADER)
            text = as_text(block)
            if not block or not text.replace("\r", "").replace("\n", "").isprintable():
                break
            if text.startswith("(("):
                trailers = count
        return trailers

    def sample_counts(self, frame: _Frame) -> list[int]:
        """The sample counts of the binary header and of the first trace."""
        extended = self.head.field(3269, "I") if self.head.revision == 2 else 0
        counts = [
            extended or self.head.field(3221, "H"),
            self._trace_sample_count(frame.first, frame.header),
        ]
        return [count for count in dict.fromkeys(counts) if count]

    def starts_with_a_trace(self, frame: _Frame) -> bool:
        """Whether the first header in a frame has the binary header's sample count or interval."""
        in_trace = [self.number(frame.first + word, "H") for word in (_SAMPLES_AT, _INTERVAL_AT)]
        stated = (self.head.field(3221, "H"), self.head.field(3217, "H"))
        # Two blanks of a text make the number 8224 in ASCII, and 16448 in EBCDIC.
        if set(in_trace) in ({0x2020}, {0x4040}):
            return False
        return any(value and value == other for value, other in zip(in_trace, stated, strict=True))

    def _trace_sample_count(self, offset: int, header: int) -> int:
        extension = offset + TRACE_HEADER
        is_standard = header > TRACE_HEADER and self._is_the_standard_extension(extension)
        extended = self.number(extension + _EXTENDED_SAMPLES_AT, "I") if is_standard else 0
        return extended or self.number(offset + _SAMPLES_AT, "H")

    def fit(self, frame: _Frame, samples: int, name: str) -> Layout | None:
        """The layout with this many `samples`, if its traces fill the frame."""
        record = frame.header + width_of(name) * samples
        traces, left_over = divmod(frame.end - frame.first, record)
        if traces < max(frame.traces, 1) or frame.first < FILE_HEADER:
            return None
        layout = Layout(
            path=self.path,
            order=self.head.order,
            format=name,
            first=frame.first,
            header=frame.header,
            traces=traces,
            samples=samples,
            is_fixed=self.head.revision > 0 and self.head.field(3503, "h") == 1,
        )
        after_the_count = frame.first + record * frame.traces
        if frame.traces and not self.starts_with_a_trace(replace(frame, first=after_the_count)):
            return replace(layout, traces=frame.traces)
        if not left_over:
            return layout
        is_filler = not self.at(frame.end - left_over, left_over).strip(_FILLERS)
        return layout if is_filler and self.is_witnessed(layout) else None

    def is_witnessed(self, layout: Layout) -> bool:
        """Whether the first traces have headers where the layout expects them.

        A cut file can fit a wrong layout by chance, so each but the stated one needs this.
        """
        traces = range(min(layout.traces, _CHECKED_TRACES))
        starts = [layout.first + layout.record * trace for trace in traces]
        counts = {self._trace_sample_count(start, layout.header) for start in starts}
        if counts == {layout.samples}:
            return True
        intervals = {self.number(start + _INTERVAL_AT, "H") for start in starts}
        stated = self.head.field(3217, "H")
        return len(starts) > 1 and stated != 0 and intervals == {stated}

    def error(self, frame: _Frame, name: str) -> InputError:
        """Why no layout fits."""
        body = frame.end - frame.first
        counts = self.sample_counts(frame) or [0]
        if body < frame.header:
            return InputError(
                f"{self.path}: its headers take {frame.first} bytes (bytes 3505-3506 count "
                f"{self.head.field(3505, 'h')} extended ones), which leaves no trace in its "
                f"{self.size} bytes. Copy or export it again."
            )
        held = body / (frame.header + width_of(name) * counts[0])
        if frame.traces > held:
            return InputError(
                f"{self.path}: bytes 3513-3520 claim {frame.traces} traces, but it holds "
                f"{int(held)}, so it is truncated. Copy it again."
            )
        return InputError(
            f"{self.path}: holds {held:.2f} traces of {counts[0]} samples (bytes 3221-3222), "
            "so it is truncated, or its traces differ in length. "
            "Copy it again, or export it with one trace length."
        )
