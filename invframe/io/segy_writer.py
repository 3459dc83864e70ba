"""Writing SEG-Y in bulk: revision 1, big-endian, IEEE floats."""

import struct
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from segyio import BinField, TraceField

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require, suggest
from invframe.io.segy.file_header import FILE_HEADER
from invframe.io.segy.formats import FORMAT_CODES
from invframe.io.segy.layout import TRACE_HEADER
from invframe.io.segy.words import STANDARD_WORDS, Word

#: The sorting codes of bytes 3229-3230.
UNKNOWN_SORTING = 0
CDP_GATHERS = 2
STACKED = 4

_WORDS = {
    **STANDARD_WORDS,
    "number": Word(TraceField.TRACE_SEQUENCE_LINE, "int32"),
    "file_number": Word(TraceField.TRACE_SEQUENCE_FILE, "int32"),
}
_DESCRIPTION_CARDS = 30
_ALL_CARDS = 40
_LARGEST_SHORT = 2**15 - 1
# Each scalar for the first time, with the words in a millisecond. The plainest comes first.
_TIME_SCALARS = {0: 1.0, -10: 10.0, -100: 100.0, -1000: 1000.0, 10: 0.1}


def record_bytes(samples: int) -> int:
    """The size of one written trace."""
    return TRACE_HEADER + 4 * samples


def file_header(
    samples: int,
    interval: float,
    lines: Sequence[str],
    feet: bool = False,
    sorting: int = STACKED,
    fold: int = 1,
) -> bytes:
    """The text header, with `lines` that describe the volume, and the binary header."""
    microseconds = round(interval * 1e6)
    is_whole = abs(microseconds - interval * 1e6) < 1e-3
    require(
        samples <= _LARGEST_SHORT and 0 < microseconds <= _LARGEST_SHORT and is_whole,
        f"SEG-Y cannot hold {samples} samples at {interval * 1e6:g} µs. "
        "Use a shorter window, or resample the data to whole microseconds.",
    )
    fields = {
        BinField.Traces: min(fold, _LARGEST_SHORT),
        BinField.Interval: microseconds,
        BinField.IntervalOriginal: microseconds,
        BinField.Samples: samples,
        BinField.SamplesOriginal: samples,
        BinField.Format: FORMAT_CODES["ieee"],
        BinField.EnsembleFold: min(fold, _LARGEST_SHORT),
        BinField.SortingCode: sorting,
        BinField.MeasurementSystem: 2 if feet else 1,
        BinField.SEGYRevision: 0x0100,
        BinField.TraceFlag: 1,
    }
    content = bytearray(_text_header(lines).ljust(FILE_HEADER, b"\0"))
    for byte, value in fields.items():
        struct.pack_into(">h", content, int(byte) - 1, value)
    return bytes(content)


def _text_header(lines: Sequence[str]) -> bytes:
    cards = [
        *lines[:_DESCRIPTION_CARDS],
        "IEEE floats, big-endian. Inline: byte 189. Crossline: 193. CDP: 21.",
        "X and Y: bytes 181 and 185, scalar in 71. First time (ms): 109, scalar 215.",
    ]
    last_cards = ["SEG Y REV1", "END TEXTUAL HEADER"]
    blank_cards = [""] * (_ALL_CARDS - len(cards) - len(last_cards))
    numbered = enumerate([*cards, *blank_cards, *last_cards], start=1)
    text = "".join(f"C{number:2d} {card}"[:80].ljust(80) for number, card in numbered)
    return text.encode("ascii", errors="replace").decode().encode("cp037")


def trace_headers(
    count: int, samples: int, interval: float, start: float, words: Mapping[str, ArrayLike]
) -> Array:
    """The bytes of `count` trace headers, with `words` such as ``inline``, shape (trace, 240)."""
    delay, time_scalar = _delay(start)
    standard = {
        "number": np.arange(1, count + 1),
        "code": 1,
        "samples": samples,
        "interval": round(interval * 1e6),
        "delay": delay,
        "time_scalar": time_scalar,
    }
    chosen = {**standard, **words}
    headers = np.zeros((count, TRACE_HEADER), np.uint8)
    for name, values in {**chosen, "file_number": chosen["number"]}.items():
        if name not in _WORDS:
            raise InputError(f"There is no header word '{name}'. {suggest(name, _WORDS)}")
        word = _WORDS[name]
        big_endian = np.dtype(word.type).newbyteorder(">")
        headers[:, word.byte - 1 : word.last].view(big_endian)[:, 0] = values
    return headers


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
    sorting, fold = _sorting_and_fold(count, words)
    start_of_file = file_header(
        samples, interval, ["Written by invframe."], sorting=sorting, fold=fold
    )
    headers = trace_headers(count, samples, interval=interval, start=start, words=words)
    content = records(headers, traces)
    with Path(path).open("wb") as file:
        file.write(start_of_file)
        file.write(content.data)


def _sorting_and_fold(count: int, words: Mapping[str, ArrayLike]) -> tuple[int, int]:
    if not np.ptp(words.get("offset", 0)):
        return STACKED, 1
    numbers = [
        np.broadcast_to(words.get(name, 0), count) for name in ("inline", "crossline", "cdp")
    ]
    _, locations, folds = np.unique(numbers, axis=1, return_inverse=True, return_counts=True)
    if folds.max() == 1:
        return STACKED, 1
    gathers = 1 + np.count_nonzero(np.diff(locations.ravel()))
    sorting = CDP_GATHERS if gathers == len(folds) else UNKNOWN_SORTING
    return sorting, int(folds.max())


def _delay(start: float) -> tuple[int, int]:
    """The first time as a 16-bit word and its scalar."""
    for scalar, words_in_a_millisecond in _TIME_SCALARS.items():
        word = 1000 * start * words_in_a_millisecond
        if abs(word - round(word)) < 1e-4 and abs(word) <= _LARGEST_SHORT:
            return round(word), scalar
    raise InputError(
        f"SEG-Y cannot hold a first time of {1000 * start:g} ms. "
        "Start seismic.window_ms on a whole millisecond."
    )
