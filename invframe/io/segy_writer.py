"""Writing SEG-Y in bulk: revision 1, big-endian, IEEE floats."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import segyio
from numpy.typing import ArrayLike

from invframe.arrays import Array
from invframe.errors import InputError, require
from invframe.io.segy import STANDARD_BYTES
from invframe.io.segy_layout import FILE_HEADER, TRACE_HEADER

_LONG_WORDS = ("cdp", "offset", "x", "y", "inline", "crossline")
_WORDS = {
    "number": (1, ">i4"), "file_number": (5, ">i4"), "code": (29, ">i2"), "scalar": (71, ">i2"),
    "coordinate_unit": (89, ">i2"), "delay": (109, ">i2"), "samples": (115, ">u2"),
    "interval": (117, ">u2"), "time_scalar": (215, ">i2"),
    **{name: (STANDARD_BYTES[name], ">i4") for name in _LONG_WORDS},
}  # fmt: skip


def record_bytes(samples: int) -> int:
    """The size of one written trace."""
    return TRACE_HEADER + 4 * samples


def create_file(
    path: Path, count: int, samples: int, interval: float, lines: Sequence[str], feet: bool = False
) -> None:
    """Write the text and binary headers, and make room for `count` traces.

    `lines` describe the volume.
    """
    microseconds = round(interval * 1e6)
    require(
        samples < 2**15 and 0 < microseconds < 2**15 and abs(microseconds - interval * 1e6) < 1e-3,
        f"SEG-Y cannot hold {samples} samples at {interval * 1e6:g} µs. Use a shorter window, or "
        "resample the data to whole microseconds.",
    )
    cards = [
        *lines[:30],
        "IEEE floats, big-endian. Inline: byte 189. Crossline: 193. CDP: 21.",
        "X and Y: bytes 181 and 185, scalar in 71. First time (ms): 109, scalar 215.",
    ]
    cards += [""] * (38 - len(cards)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    text = "".join(f"C{k:2d} {card}"[:80].ljust(80) for k, card in enumerate(cards, 1))
    specification = segyio.spec()
    specification.format, specification.tracecount = 5, count
    specification.samples = np.arange(samples) * microseconds / 1000
    with segyio.create(path, specification) as file:
        file.text[0] = text.encode("ascii", errors="replace")
        word = segyio.BinField
        file.bin.update(
            {
                word.Traces: 1,
                word.AuxTraces: 0,
                word.Interval: microseconds,
                word.IntervalOriginal: microseconds,
                word.MeasurementSystem: 1 + feet,
                word.SEGYRevision: 1,
                word.TraceFlag: 1,
            }
        )
    os.truncate(path, FILE_HEADER + count * record_bytes(samples))


def trace_headers(
    count: int, samples: int, interval: float, start: float, words: Mapping[str, ArrayLike]
) -> Array:
    """The bytes of `count` trace headers, with `words` such as ``inline``, shape (trace, 240)."""
    offsets, formats = [byte - 1 for byte, _ in _WORDS.values()], [k for _, k in _WORDS.values()]
    layout: Any = {"names": list(_WORDS), "formats": formats, "offsets": offsets}
    headers: Any = np.zeros(count, np.dtype(layout | {"itemsize": TRACE_HEADER}))
    delay, scalar = _delay(start)
    standard = {"number": np.arange(1, count + 1), "code": 1, "samples": samples, "delay": delay,
                "interval": round(interval * 1e6), "time_scalar": scalar}  # fmt: skip
    for name, values in {**standard, **words}.items():
        headers[name] = values
    headers["file_number"] = headers["number"]
    return headers.view(np.uint8).reshape(count, TRACE_HEADER)


def records(headers: Array, traces: Array) -> Array:
    """Whole traces as bytes, shape ``(trace, byte)``."""
    result = np.empty((len(traces), record_bytes(traces.shape[1])), np.uint8)
    result[:, :TRACE_HEADER] = headers
    result[:, TRACE_HEADER:].view(">f4")[:] = traces
    return result


def write_segy(
    path: str | Path, traces: Array, interval: float, start: float = 0.0, **words: ArrayLike
) -> None:
    """Write traces of shape ``(trace, time)``.

    Parameters
    ----------
    path : str or Path
    traces : array
    interval, start : float
        Seconds.
    **words : int or array
        Any of ``inline``, ``crossline``, ``cdp``, ``offset``, ``x``, ``y`` and ``scalar``.
    """
    count, samples = traces.shape
    create_file(Path(path), count, samples, interval, ["Written by invframe."])
    with Path(path).open("r+b") as file:
        file.seek(FILE_HEADER)
        file.write(records(trace_headers(count, samples, interval, start, words), traces).data)


def _delay(start: float) -> tuple[int, int]:
    """The first time as a 16-bit word and its scalar."""
    for scalar, factor in ((0, 1.0), (-10, 10.0), (-100, 100.0), (-1000, 1000.0), (10, 0.1)):
        word = 1000 * start * factor
        if abs(word - round(word)) < 1e-4 and abs(word) < 2**15:
            return round(word), scalar
    raise InputError(
        f"SEG-Y cannot hold a first time of {1000 * start:g} ms. Start seismic.window_ms on a "
        "whole millisecond."
    )
