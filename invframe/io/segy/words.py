"""The words of a trace header: where they lie, and how they are stored."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from segyio import TraceField

from invframe._support.arrays import Array
from invframe._support.errors import InputError, suggest
from invframe.io.segy.formats import FORMAT_CODES, decoded, width_of


@dataclass(frozen=True)
class Word:
    """One word of a trace header.

    Parameters
    ----------
    byte : int
        The word's first byte, counted from 1.
    type : str, optional
        ``ibm``, ``ieee``, ``float64``, or an integer type such as ``int16``, which gives its width
        too. By default it is told from the values.
    """

    byte: int
    type: str | None = None

    def __post_init__(self) -> None:
        if self.type is not None and self.type not in FORMAT_CODES:
            hint = suggest(self.type, FORMAT_CODES)
            raise InputError(f"A header word cannot be of the type '{self.type}'. {hint}")

    @property
    def last(self) -> int:
        """The word's last byte."""
        return self.byte + width_of(self.type or "int32") - 1

    def overlaps(self, other: Word) -> bool:
        """Whether two words share a byte.

        Parameters
        ----------
        other : Word
        """
        return self.byte <= other.last and other.byte <= self.last

    def read(self, records: Array, order: str) -> Array:
        """The word's value in each trace: int32 if that holds its type, and else a wider type.

        Parameters
        ----------
        records : array of uint8, shape (trace, byte)
        order : {">", "<"}
        """
        raw = np.ascontiguousarray(records[:, self.byte - 1 : self.last])
        values = decoded(raw, self.type or "int32", order)[:, 0]
        if values.dtype.kind == "f":
            with np.errstate(invalid="ignore"):
                return np.nan_to_num(values.astype(float), posinf=0, neginf=0)
        return values.astype(np.int32 if np.can_cast(values.dtype, np.int32) else np.int64)

    def __str__(self) -> str:
        return f"bytes {self.byte}-{self.last}"


#: The words that are used, where the standard has them.
STANDARD_WORDS = {
    "cdp": Word(TraceField.CDP, "int32"),
    "code": Word(TraceField.TraceIdentificationCode, "int16"),
    "offset": Word(TraceField.offset, "int32"),
    "scalar": Word(TraceField.SourceGroupScalar, "int16"),
    "source_x": Word(TraceField.SourceX, "int32"),
    "source_y": Word(TraceField.SourceY, "int32"),
    "group_x": Word(TraceField.GroupX, "int32"),
    "group_y": Word(TraceField.GroupY, "int32"),
    "coordinate_unit": Word(TraceField.CoordinateUnits, "int16"),
    "lag": Word(TraceField.LagTimeA, "int16"),
    "delay": Word(TraceField.DelayRecordingTime, "int16"),
    "samples": Word(TraceField.TRACE_SAMPLE_COUNT, "uint16"),
    "interval": Word(TraceField.TRACE_SAMPLE_INTERVAL, "uint16"),
    "weighting": Word(TraceField.TraceWeightingFactor, "int16"),
    "x": Word(TraceField.CDP_X, "int32"),
    "y": Word(TraceField.CDP_Y, "int32"),
    "inline": Word(TraceField.INLINE_3D, "int32"),
    "crossline": Word(TraceField.CROSSLINE_3D, "int32"),
    "time_scalar": Word(TraceField.ScalarTraceHeader, "int16"),
}
#: The first byte of each standard word.
STANDARD_BYTES: dict[str, int] = {name: word.byte for name, word in STANDARD_WORDS.items()}

#: Revision 2's first extension follows the 240 standard bytes, and ends in this name. Where its
#: words are not zero they replace the standard ones, and no scalar applies to them.
EXTENSION_NAME = "SEG00001"
EXTENDED_WORDS = {
    "cdp": Word(240 + 25, "int64"),
    "source_x": Word(240 + 97, "float64"),
    "source_y": Word(240 + 105, "float64"),
    "group_x": Word(240 + 113, "float64"),
    "group_y": Word(240 + 121, "float64"),
    "offset": Word(240 + 129, "float64"),
    "interval": Word(240 + 145, "float64"),
    "x": Word(240 + 161, "float64"),
    "y": Word(240 + 169, "float64"),
}


def scaled(values: Array, scalar: Array) -> Array:
    """Header words under SEG-Y's scalar: a positive one multiplies, a negative one divides."""
    size = np.maximum(np.abs(scalar), 1).astype(float)
    return np.where(scalar < 0, values / size, values * size)
