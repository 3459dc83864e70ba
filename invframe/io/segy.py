"""Reading SEG-Y in bulk: header words by the block, and samples by runs of traces."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from segyio import TraceField

from invframe.arrays import Array
from invframe.errors import InputError
from invframe.io.segy_layout import SAMPLE_TYPES, read_layout

#: The first byte of each trace-header word that is used.
STANDARD_BYTES: dict[str, int] = {
    "cdp": TraceField.CDP,
    "code": TraceField.TraceIdentificationCode,
    "offset": TraceField.offset,
    "scalar": TraceField.SourceGroupScalar,
    "source_x": TraceField.SourceX,
    "source_y": TraceField.SourceY,
    "coordinate_unit": TraceField.CoordinateUnits,
    "delay": TraceField.DelayRecordingTime,
    "samples": TraceField.TRACE_SAMPLE_COUNT,
    "x": TraceField.CDP_X,
    "y": TraceField.CDP_Y,
    "inline": TraceField.INLINE_3D,
    "crossline": TraceField.CROSSLINE_3D,
    "time_scalar": TraceField.ScalarTraceHeader,
}
_SHORT_WORDS = {*range(29, 37, 2), 69, 71, *range(89, 181, 2), 201, 203, *range(209, 219, 2)}
_BLOCK_BYTES = 4_000_000
# What the sign and exponent byte of an IBM float multiplies its fraction by. Unlike segyio's
# conversion, this is also right for fractions that are not normalised.
_POWERS = 16.0 ** (np.arange(128) - 70)
_POWERS = np.where(_POWERS < 1e-37, 0, np.minimum(_POWERS, 3e38))
_IBM_FACTORS = np.r_[_POWERS, -_POWERS].astype(np.float32)


class SegyFile:
    """A SEG-Y file in either byte order, with IBM, IEEE or integer samples.

    Parameters
    ----------
    path : str or Path
    header_bytes : mapping, optional
        Other first bytes for ``inline``, ``crossline``, ``cdp``, ``offset``, ``x`` or ``y``.
    interval : float, optional
        The sample interval (s), if the file's own is missing or wrong.
    """

    def __init__(
        self,
        path: str | Path,
        header_bytes: Mapping[str, int] | None = None,
        interval: float | None = None,
    ) -> None:
        self.path = Path(path)
        self.layout = read_layout(self.path, interval)
        self.bytes = {**STANDARD_BYTES, **(header_bytes or {})}
        self.traces, self.samples = self.layout.traces, self.layout.samples
        self.interval = self.layout.interval

    def headers(self) -> dict[str, Array]:
        """The words of `STANDARD_BYTES` for every trace, and ``start``, its first time (s).

        A word that is the same in all traces takes no memory.
        """
        kinds = [
            self.layout.order + ("i2" if b in _SHORT_WORDS else "i4") for b in self.bytes.values()
        ]
        offsets = [byte - 1 for byte in self.bytes.values()]
        shape = {"names": list(self.bytes), "formats": kinds, "offsets": offsets}
        record = np.dtype({**shape, "itemsize": self.layout.record})  # type: ignore[call-overload]
        pieces: dict[str, list[Array]] = {name: [] for name in self.bytes}
        for block in self._blocks():
            words = block.reshape(-1).view(record)
            for name, parts in pieces.items():
                parts.append(_compact(words[name].astype(np.int32)))
        found = {name: _joined(parts) for name, parts in pieces.items()}
        lengths = found.pop("samples")
        if lengths.strides[0] and len(np.unique(lengths[lengths != 0])) > 1:
            trace = np.flatnonzero((lengths != lengths[0]) & (lengths != 0))[0] + 1
            raise InputError(
                f"{self.path}, trace {trace}: bytes 115-116 give another length than the first "
                "trace has, so the file is damaged or ragged. Export it with one trace length."
            )
        for name in "xy":
            fallback = found.pop(f"source_{name}")
            found[name] = found[name] if found[name].any() else fallback
        delay, scalar = found.pop("delay"), found.pop("time_scalar")
        # Before revision 1 the scalar's bytes were free, so only its legal values count.
        scalar = np.where(np.isin(np.abs(scalar), (10, 100, 1000, 10000)), scalar, 1)
        return {**found, "start": _compact(scaled(delay, scalar) / 1000)}

    def read(self, traces: Array | None = None, first: int = 0, stop: int | None = None) -> Array:
        """Traces as float32, shape ``(trace, time)``.

        Parameters
        ----------
        traces : array of int, optional
            Counted from 0. By default all.
        first, stop : int
            The samples, as in a slice.
        """
        layout = self.layout
        wanted = np.arange(self.traces) if traces is None else np.asarray(traces)
        unique, inverse = np.unique(wanted, return_inverse=True)
        raw = np.empty((len(unique), layout.record), np.uint8)
        edges = (
            np.r_[0, np.flatnonzero(np.diff(unique) != 1) + 1, len(unique)] if len(unique) else []
        )
        with self.path.open("rb", buffering=0) as file:
            for low, high in zip(edges[:-1], edges[1:], strict=True):  # noqa: RUF007
                file.seek(layout.first + int(unique[low]) * layout.record)
                self._fill(file, raw[low:high])
        words = raw[:, layout.header :].view(layout.order + SAMPLE_TYPES[layout.format])[
            :, first:stop
        ]
        if layout.format == 1:
            bits = words.astype(np.uint32)
            values = (bits & 0xFFFFFF).view(np.int32).astype(np.float32)
            with np.errstate(over="ignore"):
                values *= _IBM_FACTORS.take(bits >> 24)
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                values = words.astype(np.float32)
        return values if np.array_equal(wanted, unique) else values[inverse]

    def _blocks(self) -> Iterator[Array]:
        count = max(1, _BLOCK_BYTES // self.layout.record)
        buffer = np.empty((min(count, self.traces), self.layout.record), np.uint8)
        with self.path.open("rb", buffering=0) as file:
            file.seek(self.layout.first)
            for first in range(0, self.traces, count):
                yield self._fill(file, buffer[: self.traces - first])

    def _fill(self, file: object, buffer: Array) -> Array:
        view = buffer.reshape(-1).data
        while len(view):
            if not (count := file.readinto(view)):  # type: ignore[attr-defined]
                raise InputError(f"{self.path}: became shorter while it was read. Run again.")
            view = view[count:]
        return buffer


def scaled(values: Array, scalar: Array) -> Array:
    """Header words under SEG-Y's scalar: a positive one multiplies, a negative one divides."""
    size = np.maximum(np.abs(scalar), 1).astype(float)
    return np.where(scalar < 0, values / size, values * size)


def _compact(values: Array) -> Array:
    return (
        np.broadcast_to(values[:1].copy(), values.shape) if (values == values[0]).all() else values
    )


def _joined(parts: list[Array]) -> Array:
    if all(not part.strides[0] and part[0] == parts[0][0] for part in parts):
        return np.broadcast_to(parts[0][:1], (sum(map(len, parts)),))
    return np.concatenate(parts)
