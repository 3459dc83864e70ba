"""Gridded surfaces: ZMAP+, and Irap as text and binary."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe.io.horizons.horizon import Surface
from invframe.io.numbers import parse_number
from invframe.io.table.statements import statements_in
from invframe.io.text import blocks_of_lines

#: A binary Irap file starts with the length of its first record, and the number -996.
IRAP_BINARY_MARK = struct.pack(">2i", 32, -996)

_ZMAP_HEADER = re.compile(r"^@[^\n]*?,\s*GRID\s*,([^@]*)@[^\n]*\n", re.MULTILINE | re.IGNORECASE)
_IRAP_TEXT = re.compile(r"\s*-996\s")
_IRAP_HEADER_VALUES = 19
_IRAP_BINARY_HEADER = struct.Struct(">4x 2i 6f 8x i 3f 8x 28x 4x")
_IRAP_NULL = 9999900.0
# The most characters that a message shows of an unreadable line.
_SHOWN_CHARACTERS = 60


def is_zmap(text: str) -> bool:
    """Whether a text starts as a ZMAP+ grid does."""
    return _ZMAP_HEADER.search(text) is not None


def is_irap(text: str) -> bool:
    """Whether a text starts as an Irap classic grid does."""
    return _IRAP_TEXT.match(text) is not None


def parse_zmap(path: Path, text: str) -> Surface:
    """A ZMAP+ grid. Its values run down each column, from the north-west corner."""
    header = _ZMAP_HEADER.search(text)
    assert header is not None
    lines = [line for line in header[1].split("\n") if line.strip() and not line.startswith("!")]
    try:
        width, null, null_as_text, decimals, *_ = (field.strip() for field in lines[1].split(","))
        rows, columns, west, east, south, north = map(float, lines[2].split(",")[:6])
        field_width = int(width)
        implied_decimals = int(decimals or 0)
    except (IndexError, ValueError):
        raise InputError(f"{path}: its ZMAP+ header is damaged. Export it again.") from None

    body = re.sub(r"(?m)^[!+](?![\d.]).*", "", text[header.end() :])
    values = _values(path, body, width=field_width, null=null_as_text)
    _check_count(path, values, rows * columns)
    values[values == parse_number(null)] = np.nan
    if "." not in body:  # the decimal point is then implied, as in Fortran
        values /= 10**implied_decimals
    x, y = np.meshgrid(
        np.linspace(west, east, int(columns)), np.linspace(north, south, int(rows)), indexing="ij"
    )
    stated = statements_in([line.lstrip("! ") for line in text[: header.start()].split("\n")])
    return Surface(
        kind="coordinates",
        positions=np.column_stack([x.ravel(), y.ravel()]),
        values=values,
        unit=stated.z_unit or stated.time_unit or "",
        map_unit=stated.map_unit,
    )


def parse_irap(path: Path, text: str) -> Surface:
    """An Irap classic grid as text."""
    values = _values(path, text)
    _check_count(path, values[:_IRAP_HEADER_VALUES], _IRAP_HEADER_VALUES)
    rows, x_step, y_step = values[1:4]
    west, _east, south, _north = values[4:8]
    columns, degrees, pivot_x, pivot_y = values[8:12]
    grid = _IrapGrid(
        rows=rows,
        columns=columns,
        x_step=x_step,
        y_step=y_step,
        origin=complex(west, south),
        pivot=complex(pivot_x, pivot_y),
        degrees=degrees,
    )
    return grid.surface(path, values[_IRAP_HEADER_VALUES:])


def parse_irap_binary(path: Path, content: bytes) -> Surface:
    """An Irap grid as Fortran records of big-endian numbers."""
    records = []
    offset = _IRAP_BINARY_HEADER.size
    try:
        header = _IRAP_BINARY_HEADER.unpack_from(content)
        while offset < len(content):
            (length,) = struct.unpack_from(">I", content, offset)
            records.append(np.frombuffer(content, ">f4", count=length // 4, offset=offset + 4))
            offset += length + 8  # each record has its length at both ends
        values = np.concatenate(records).astype(float)
    except (struct.error, ValueError):
        raise InputError(f"{path}: is a damaged or truncated Irap grid. Copy it again.") from None
    _, rows, west, _east, south, _north, x_step, y_step = header[:8]
    columns, degrees, pivot_x, pivot_y = header[8:]
    grid = _IrapGrid(
        rows=rows,
        columns=columns,
        x_step=x_step,
        y_step=y_step,
        origin=complex(west, south),
        pivot=complex(pivot_x, pivot_y),
        degrees=degrees,
    )
    return grid.surface(path, values)


@dataclass(frozen=True)
class _IrapGrid:
    """A grid that is rotated anticlockwise about a `pivot`. A place is ``x + 1j * y``."""

    rows: float
    columns: float
    x_step: float
    y_step: float
    origin: complex
    pivot: complex
    degrees: float

    def surface(self, path: Path, values: Array) -> Surface:
        """The grid as a surface. The `values` run along each row, from the origin."""
        _check_count(path, values, self.rows * self.columns)
        # Some writers leave the pivot at zero when it is the origin.
        pivot = self.pivot or self.origin
        along = self.x_step * np.arange(int(self.columns))
        across = self.y_step * np.arange(int(self.rows))
        nodes = (self.origin - pivot + along + 1j * across[:, None]).ravel()
        nodes *= np.exp(1j * np.radians(self.degrees))
        nodes += pivot
        return Surface(
            kind="coordinates",
            positions=nodes.view(float).reshape(-1, 2),
            values=np.where(values >= _IRAP_NULL, np.nan, values),
        )


def _values(path: Path, text: str, width: int = 0, null: str = "") -> Array:
    """All numbers of a text. Where they touch, each has this `width`."""
    parts = [np.empty(0)]
    for block in blocks_of_lines(text):
        values = []
        for _, line in block:
            cells = line.split()
            if width and any(len(cell) > width for cell in cells):
                cells = [
                    line[at : at + width].strip() for at in range(0, len(line.rstrip()), width)
                ]
            numbers = [np.nan if cell == null else parse_number(cell) for cell in cells]
            if None in numbers:
                shown = line.strip()[:_SHOWN_CHARACTERS]
                raise InputError(f"{path}: the grid's line {shown!r} is not all numbers.")
            values += numbers
        parts.append(np.array(values, float))
    return np.concatenate(parts)


def _check_count(path: Path, values: Array, expected: float) -> None:
    if len(values) != expected or not expected:
        raise InputError(
            f"{path}: the grid has {len(values):,} values where {expected:,.0f} are expected, "
            "so it is truncated or damaged. Copy or export it again."
        )
