"""The survey's locations as a grid, built from trace headers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invframe.arrays import Array
from invframe.errors import require
from invframe.io.segy import scaled
from invframe.io.units import FOOT

Headers = Mapping[str, Array]
Tile = tuple[slice, slice]

#: The header words that an output trace inherits.
KEPT_WORDS = ("inline", "crossline", "cdp", "x", "y", "scalar", "coordinate_unit")
# Metres between traces, where the headers have no coordinates.
_ASSUMED_BIN = 25.0


@dataclass(frozen=True)
class Axis:
    """Evenly spaced line numbers."""

    first: int
    step: int
    count: int

    @classmethod
    def spanning(cls, numbers: Array) -> Axis:
        """The coarsest axis that holds all these numbers."""
        distinct = np.unique(numbers).astype(np.int64)
        step = int(np.gcd.reduce(np.diff(distinct))) or 1
        return cls(int(distinct[0]), step, int(np.ptp(distinct)) // step + 1)

    @property
    def numbers(self) -> Array:
        """All its line numbers."""
        return self.first + self.step * np.arange(self.count)

    def place(self, numbers: Array) -> Array:
        """The index of each number, which is fractional between lines."""
        return (np.asarray(numbers, float) - self.first) / self.step


def numbering(headers: Headers) -> str:
    """What tells the locations apart: ``lines``, ``cdp``, or nothing in a ``single`` one."""
    inline, crossline, cdp = (headers[name] for name in ("inline", "crossline", "cdp"))
    if not (np.ptp(inline) or np.ptp(crossline)):
        if np.ptp(cdp):
            return "cdp"
        return "lines" if inline[0] or crossline[0] else "single"
    cells = Axis.spanning(inline).count * Axis.spanning(crossline).count
    # A line that crosses a cube's numbering at an angle would fill almost none of its grid.
    return (
        "cdp"
        if np.ptp(cdp) and cells > 20 * len(np.unique(cdp)) > 0 and cells > 20 * len(cdp)
        else "lines"
    )


def line_numbers(headers: Headers, kind: str) -> tuple[Array, Array]:
    """Each trace's numbers along the two axes."""
    if kind == "lines":
        return headers["inline"], headers["crossline"]
    zeros = np.zeros(len(headers["cdp"]), np.int32)
    return zeros, headers["cdp"] if kind == "cdp" else zeros


class Grid:
    """Rows and columns of cells, some of which hold a location. A cell is a flat index.

    Parameters
    ----------
    kind : {"lines", "cdp", "single"}
    numbers : sequence of pairs of arrays
        The line numbers of the traces to cover, for each file.
    source : str
        What to name in a message.
    """

    def __init__(self, kind: str, numbers: Sequence[tuple[Array, Array]], source: str) -> None:
        self.kind = kind
        self.axes = [
            Axis.spanning(np.concatenate([np.unique(pair[k]) for pair in numbers])) for k in (0, 1)
        ]
        self.shape = (self.axes[0].count, self.axes[1].count)
        size, traces = self.shape[0] * self.shape[1], max(len(pair[0]) for pair in numbers)
        require(
            size <= max(50 * traces, 1_000_000),
            f"{source}: its line numbers span {self.shape[0]} by {self.shape[1]} places for only "
            f"{traces} traces, so they are probably in other bytes. Set seismic.header_bytes.",
        )
        self.present = np.zeros(size, bool)
        #: The part to invert. Wells and neighbouring traces may lie outside it.
        self.part: Tile = (slice(0, self.shape[0]), slice(0, self.shape[1]))
        self.words = {name: np.zeros(size, np.int32) for name in KEPT_WORDS}
        self.feet = False

    def cells(self, numbers: tuple[Array, Array]) -> Array:
        """The cell of each pair of line numbers that lie on the grid."""
        row, column = (
            np.rint(axis.place(n)).astype(np.int64)
            for axis, n in zip(self.axes, numbers, strict=True)
        )
        return row * self.shape[1] + column

    def adopt(self, cells: Array, headers: Headers, traces: Array) -> None:
        """Take the header words of `traces` for those of their `cells` that have none yet."""
        new = ~self.present[cells]
        for name, values in self.words.items():
            values[cells[new]] = headers[name][traces[new]]
        self.present[cells] = True

    def block(self, tile: Tile) -> Array:
        """The cells of a tile, shape ``(row, column)``."""
        rows, columns = (np.arange(size)[part] for size, part in zip(self.shape, tile, strict=True))
        return rows[:, None] * self.shape[1] + columns

    def around(self, tile: Tile, halo: int) -> tuple[Tile, Tile]:
        """A tile widened by a halo, and where the tile lies in it."""
        wide = [
            slice(max(p.start - halo, 0), min(p.stop + halo, n))
            for p, n in zip(tile, self.shape, strict=True)
        ]
        inner = [
            slice(p.start - w.start, p.stop - w.start) for p, w in zip(tile, wide, strict=True)
        ]
        return (wide[0], wide[1]), (inner[0], inner[1])

    def bounding(self, cells: Array) -> Tile:
        """The smallest tile that holds these cells."""
        rows, columns = np.divmod(cells, self.shape[1])
        return slice(int(rows.min()), int(rows.max()) + 1), slice(
            int(columns.min()), int(columns.max()) + 1
        )

    def limit(self, axis: int, span: Sequence[float], name: str) -> None:
        """Narrow the part to invert to the line numbers `span` along one axis."""
        numbers = self.axes[axis].numbers
        inside = np.flatnonzero((numbers >= span[0]) & (numbers <= span[1]))
        part = slice(int(inside[0]), int(inside[-1]) + 1) if len(inside) else slice(0, 0)
        self.part = (self.part[0], part) if axis else (part, self.part[1])
        require(
            self.present.reshape(self.shape)[self.part].any(),
            f"seismic.{name} = [{span[0]:g}, {span[1]:g}] holds no trace. The seismic's own run "
            "from "
            f"{numbers[0]} to {numbers[-1]}.",
        )

    @cached_property
    def chosen(self) -> Array:
        """The cells of the locations to invert, in the order of the output's traces."""
        cells = self.block(self.part).ravel()
        return cells[self.present[cells]]

    def tiles(self, size: int) -> Iterator[Tile]:
        """The part to invert as nearly square tiles of about `size` cells, less the empty ones."""
        extent = [part.stop - part.start for part in self.part]
        height = min(extent[0], max(1, round(size**0.5), size // extent[1]))
        edges = [
            np.linspace(part.start, part.stop, -(-length // side) + 1).round().astype(int).tolist()
            for part, length, side in zip(
                self.part, extent, (height, max(1, size // height)), strict=True
            )
        ]
        present = self.present.reshape(self.shape)
        for rows in map(slice, edges[0], edges[0][1:]):
            yield from (
                (rows, c) for c in map(slice, edges[1], edges[1][1:]) if present[rows, c].any()
            )

    def numbers(self, cells: Array) -> tuple[Array, Array]:
        """The line numbers of cells."""
        rows, columns = np.divmod(cells, self.shape[1])
        return self.axes[0].numbers[rows], self.axes[1].numbers[columns]

    def keys(self, cells: Array) -> Array:
        """A key for each cell's random stream, which does not depend on the part inverted."""
        first, second = self.numbers(cells)
        return (first << 32) + second

    def coordinates(self, cells: Array) -> Array:
        """X and Y as in the headers, shape ``(..., 2)``."""
        return np.stack(
            [scaled(self.words[n][cells], self.words["scalar"][cells]) for n in "xy"], axis=-1
        )

    @cached_property
    def mapped(self) -> bool:
        """Whether the headers hold coordinates that are lengths, and that differ between cells."""
        cells = self.sample(2000)
        lengths = np.isin(self.words["coordinate_unit"][cells], (2, 3, 4), invert=True).all()
        return bool(lengths and np.ptp(self.coordinates(cells), axis=0).any())

    def positions(self, cells: Array) -> Array:
        """Metres east and north, or along the grid if there are no coordinates, shape (..., 2)."""
        if self.mapped:
            return self.coordinates(cells) * (FOOT if self.feet else 1)
        return _ASSUMED_BIN * np.stack(np.divmod(cells, self.shape[1])[::-1], axis=-1)

    def sample(self, count: int) -> Array:
        """At most `count` cells with a location, spread over the survey."""
        cells = np.flatnonzero(self.present)
        return cells[np.unique(np.linspace(0, len(cells) - 1, count).astype(int))]

    def nearest(self, positions: Array) -> tuple[Array, Array]:
        """The nearest location's cell to each of `positions`, and its distance (m)."""
        from scipy.spatial import KDTree

        cells = np.flatnonzero(self.present)
        own = self.positions(cells)
        # Only the neighbourhood goes into the tree, since a survey may have millions of cells.
        centre = positions.mean(axis=0)
        distances = np.linalg.norm(own - centre, axis=1)
        near = (
            distances
            <= distances.min() + 2 * np.linalg.norm(positions - centre, axis=1).max() + 1e-6
        )
        found, index = KDTree(own[near]).query(positions)
        return cells[near][index], found

    @cached_property
    def spacing(self) -> float:
        """The larger distance (m) between neighbouring locations, along the two axes."""
        cells, steps = self.sample(2000), []
        for stride, size in ((self.shape[1], self.shape[0]), (1, self.shape[1])):
            first = cells[(cells // stride) % size < size - 1]
            first = first[self.present[first + stride]]
            if len(first):
                gaps = self.positions(first + stride) - self.positions(first)
                steps.append(float(np.median(np.linalg.norm(gaps, axis=1))))
        return max(steps, default=0) or _ASSUMED_BIN
