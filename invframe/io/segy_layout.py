"""Where the traces of a SEG-Y file lie, from its binary header, checked against its size."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from invframe.errors import InputError
from invframe.io.text import file_size

FILE_HEADER, TEXT_HEADER, TRACE_HEADER = 3600, 3200, 240

#: The NumPy type of each sample format. IBM floats (1) are read as bits.
SAMPLE_TYPES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2",
                12: "u8", 16: "u1"}  # fmt: skip
_MOST_TEXT_HEADERS = 1000


@dataclass(frozen=True)
class Layout:
    """The byte layout of a SEG-Y file whose traces all have one length.

    Attributes
    ----------
    order : {">", "<"}
    format : int
    first, header, record : int
        Bytes before the first trace, in a trace's headers, and in a whole trace.
    traces, samples : int
    interval : float
        Seconds.
    feet : bool
        Whether lengths are in feet.
    """

    order: str
    format: int
    first: int
    header: int
    record: int
    traces: int
    samples: int
    interval: float
    feet: bool


def byte_order(head: bytes) -> str | None:
    """The order under which the first 3600 bytes name a sample format, if any."""
    if len(head) < FILE_HEADER:
        return None
    return next((o for o in "><" if 1 <= struct.unpack_from(o + "H", head, 3224)[0] <= 16), None)


def read_layout(path: Path, interval: float | None = None) -> Layout:
    """Read and check the layout, without reading any samples. `interval` (s) overrides the file."""
    size = file_size(path)
    with path.open("rb") as file:
        head = file.read(FILE_HEADER)
        if (order := byte_order(head)) is None:
            cause = (
                "is shorter than a SEG-Y header"
                if size < FILE_HEADER
                else "has no sample format in bytes 3225-3226"
            )
            raise InputError(f"{path}: {cause}, so it is not SEG-Y or is damaged. Export it again.")

        def field(byte: int, kind: str, source: bytes = head) -> Any:
            return struct.unpack_from(order + kind, source, byte - 1)[0]

        code = field(3225, "H")
        if code not in SAMPLE_TYPES:
            raise InputError(f"{path}: sample format {code} is not supported. Export IEEE floats.")
        revised = 2 in (head[3500], head[3501] * (order == "<" and not head[3500]))
        extended = field(3505, "h")
        if extended == -1:
            extended = _count_text_headers(path, file)
        first = (field(3521, "Q") if revised else 0) or FILE_HEADER + TEXT_HEADER * extended
        # Writers differ on whether the count of further trace headers takes two bytes or four.
        header = TRACE_HEADER * (1 + ((field(3507, "H") or field(3507, "I")) if revised else 0))
        body = size - first - (TEXT_HEADER * max(field(3529, "i"), 0) if revised else 0)
        if first < FILE_HEADER or header < TRACE_HEADER or body < header:
            raise InputError(
                f"{path}: its headers take {first} bytes (bytes 3505-3506 count {extended} "
                "extended "
                f"ones), which leaves no trace in its {size} bytes. Copy or export it again."
            )
        file.seek(first)
        trace = file.read(TRACE_HEADER)
    width = int(SAMPLE_TYPES[code][1])
    stated = (field(3269, "I") if revised else 0) or field(3221, "H")
    counts = [count for count in (stated, field(115, "H", trace)) if count]
    fitting = [count for count in counts if body % (header + width * count) == 0]
    # A cut file can fit the trace header's count by chance, so that count needs a second witness.
    if (
        fitting
        and fitting[0] != counts[0]
        and not _repeats(path, first + header + width * fitting[0], trace, size)
    ):
        fitting = []
    if not fitting:
        count = counts[0] if counts else 0
        raise InputError(
            f"{path}: holds {body / (header + width * count):.2f} traces of {count} samples (bytes "
            "3221-3222), so it is truncated, or its traces differ in length. Copy it again, or "
            "export it with one trace length."
        )
    record = header + width * fitting[0]
    if revised and field(3513, "Q") > body // record:
        raise InputError(
            f"{path}: bytes 3513-3520 claim {field(3513, 'Q')} traces, but it holds "
            f"{body // record}, so it is truncated. Copy it again."
        )
    exact = field(3273, "d") if revised else 0
    stated_intervals = (exact,) if 0 < exact < 1e9 else (field(3217, "h"), field(117, "h", trace))
    seconds = interval or _interval(path, stated_intervals)
    return Layout(
        order,
        code,
        first,
        header,
        record,
        body // record,
        fitting[0],
        seconds,
        field(3255, "h") == 2,
    )


def _repeats(path: Path, offset: int, trace: bytes, size: int) -> bool:
    with path.open("rb") as file:
        file.seek(offset + 114)
        return offset == size or file.read(4) == trace[114:118]


def _interval(path: Path, microseconds: tuple[float, ...]) -> float:
    positive = {value for value in microseconds if value > 0}
    if len(positive) != 1:
        raise InputError(
            f"{path}: the sample interval is {microseconds[0]} µs in bytes 3217-3218 and "
            f"{microseconds[-1]} µs in the trace header's bytes 117-118. Set seismic.interval_ms."
        )
    return positive.pop() / 1e6


def _count_text_headers(path: Path, file: BinaryIO) -> int:
    """A count of -1 means that the last extended header holds the EndText stanza."""
    for count in range(1, _MOST_TEXT_HEADERS):
        block = file.read(TEXT_HEADER)
        if any("endtext" in block.decode(code).lower() for code in ("cp037", "latin-1")):
            return count
    raise InputError(
        f"{path}: bytes 3505-3506 leave the number of extended headers open, and no EndText stanza "
        "closes them. Export it again."
    )
