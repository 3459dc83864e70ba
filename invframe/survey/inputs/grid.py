"""The survey's locations as a grid."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import ceil

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe.io.segy import scaled
from invframe.io.units import FOOT
from invframe.survey.inputs.numbering import Axis, Headers, LineNumbers, Numbering

#: Some rows and some columns of the grid.
Tile = tuple[slice, slice]

#: The header words that an output trace inherits.
KEPT_WORDS = ("inline", "crossline", "cdp", "x", "y", "scalar", "coordinate_unit")
# SEG-Y's codes for coordinates that are angles, not lengths.
_ANGULAR_UNITS = (2, 3, 4)
# Metres between traces, where the headers have no coordinates.
_ASSUMED_BIN = 25.0
# A grid with more cells than both of these allow has its line numbers from the wrong bytes.
_MOST_CELLS_PER_TRACE = 50
_HARMLESS_CELLS = 1_000_000
# The cells from which the grid's geometry is measured.
_GEOMETRY_SAMPLE = 2000


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows and columns of cells, some of which hold a location. A cell is a flat index.

    Attributes
    ----------
    kind : {"lines", "cdp", "single"}
    axes : pair of Axis
        The line numbers of the rows and of the columns.
    present : array of bool, shape (cell,)
        The cells that hold a location.
    words : mapping of str to array, shape (cell,)
        Each cell's `KEPT_WORDS`.
    part : Tile
        What is inverted. Wells and neighbouring traces may lie outside it.
    feet : bool
        Whether the coordinates are in feet.
    """

    kind: Numbering
    axes: tuple[Axis, Axis]
    present: Array
    words: Mapping[str, Array]
    part: Tile
    feet: bool = False

    @classmethod
    def spanning(
        cls, kind: Numbering, numbers: Sequence[LineNumbers], source: str, feet: bool = False
    ) -> Grid:
        """An empty grid that covers each file's line `numbers`. A message names the `source`."""
        rows = Axis.spanning(np.concatenate([np.unique(first) for first, _ in numbers]))
        columns = Axis.spanning(np.concatenate([np.unique(second) for _, second in numbers]))
        size = rows.count * columns.count
        traces = max(len(first) for first, _ in numbers)
        require(
            size <= max(_MOST_CELLS_PER_TRACE * traces, _HARMLESS_CELLS),
            f"{source}: its line numbers span {rows.count} by {columns.count} places for only "
            f"{traces} traces, so they are probably in other bytes. Set header_bytes for it.",
        )
        return cls(
            kind=kind,
            axes=(rows, columns),
            present=np.zeros(size, bool),
            words={name: np.zeros(size, np.int32) for name in KEPT_WORDS},
            part=(slice(0, rows.count), slice(0, columns.count)),
            feet=feet,
        )

    def with_traces(self, cells: Array, headers: Headers, traces: Array) -> Grid:
        """This grid with locations at `cells`. New ones take the header words of their `traces`."""
        new = ~self.present[cells]
        words = {name: values.copy() for name, values in self.words.items()}
        for name, values in words.items():
            values[cells[new]] = headers[name][traces[new]]
        present = self.present.copy()
        present[cells] = True
        return replace(self, present=present, words=words)

    def limited(self, axis: int, span: Sequence[float], key: str) -> Grid:
        """This grid with its part narrowed to the line numbers `span`, which the `key` set."""
        low, high = span
        numbers = self.axes[axis].numbers
        lines = slice(
            int(np.searchsorted(numbers, low)), int(np.searchsorted(numbers, high, side="right"))
        )
        rows, columns = self.part
        part = (lines, columns) if axis == 0 else (rows, lines)
        require(
            self.present.reshape(self.shape)[part].any(),
            f"{key} = [{low:g}, {high:g}] holds no trace. "
            f"The seismic's own run from {numbers[0]} to {numbers[-1]}.",
        )
        return replace(self, part=part)

    # Cells and their numbers.

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        rows, columns = self.axes
        return rows.count, columns.count

    @property
    def is_line(self) -> bool:
        """Whether the grid has only one row, or only one column."""
        return 1 in self.shape

    @cached_property
    def chosen(self) -> Array:
        """The cells of the locations to invert, in the order of the output's traces."""
        return self.locations_in(self.part)

    def cells(self, numbers: LineNumbers) -> Array:
        """The cell of each pair of line numbers that lie on the grid."""
        row = np.rint(self.axes[0].place(numbers[0])).astype(np.int64)
        column = np.rint(self.axes[1].place(numbers[1])).astype(np.int64)
        return row * self.shape[1] + column

    def numbers(self, cells: Array) -> LineNumbers:
        """The line numbers of cells."""
        rows, columns = np.divmod(cells, self.shape[1])
        return self.axes[0].numbers[rows], self.axes[1].numbers[columns]

    def keys(self, cells: Array) -> Array:
        """A key for each cell's random stream, which does not depend on the part inverted."""
        first, second = self.numbers(cells)
        return (first << 32) + second

    def sample(self, count: int) -> Array:
        """At most `count` cells with a location, spread over the survey."""
        cells = np.flatnonzero(self.present)
        return cells[np.unique(np.linspace(0, len(cells) - 1, count).astype(int))]

    # Tiles.

    def block(self, tile: Tile) -> Array:
        """The cells of a tile, shape ``(row, column)``."""
        rows = np.arange(self.shape[0])[tile[0]]
        columns = np.arange(self.shape[1])[tile[1]]
        return rows[:, None] * self.shape[1] + columns

    def locations_in(self, tile: Tile) -> Array:
        """The cells of a tile that hold a location, row by row."""
        cells = self.block(tile).ravel()
        return cells[self.present[cells]]

    def around(self, tile: Tile, halo: int, stride: int = 1) -> tuple[Tile, Tile]:
        """A tile widened to multiples of a stride and then by a halo, and where it lies in that."""
        wide_rows, inner_rows = _widened(tile[0], halo, stride, self.shape[0])
        wide_columns, inner_columns = _widened(tile[1], halo, stride, self.shape[1])
        return (wide_rows, wide_columns), (inner_rows, inner_columns)

    def bounding(self, cells: Array) -> Tile:
        """The smallest tile that holds these cells."""
        rows, columns = np.divmod(cells, self.shape[1])
        return _covering(rows), _covering(columns)

    def tiles(self, size: int, stride: int = 1) -> Iterator[Tile]:
        """The part to invert as nearly square tiles of about `size` cells, less the empty ones."""
        all_rows, all_columns = self.part
        # In a narrow part, tiles are as tall as they need to be for their size.
        height = max(1, round(size**0.5), size // (all_columns.stop - all_columns.start))
        height = min(height, all_rows.stop - all_rows.start)
        width = max(1, size // height)
        present = self.present.reshape(self.shape)
        for rows in _pieces(all_rows, height, stride):
            for columns in _pieces(all_columns, width, stride):
                if present[rows, columns].any():
                    yield rows, columns

    # Positions.

    def coordinates(self, cells: Array) -> Array:
        """X and Y as in the headers, shape ``(..., 2)``."""
        return coordinates_of(self.words, cells)

    @cached_property
    def mapped(self) -> bool:
        """Whether the headers hold coordinates that are lengths, and that differ between cells."""
        cells = self.sample(_GEOMETRY_SAMPLE)
        return bool(not self.is_geographic and np.ptp(self.coordinates(cells), axis=0).any())

    @property
    def is_geographic(self) -> bool:
        """Whether the headers say that the coordinates are angles."""
        units = self.words["coordinate_unit"][self.sample(_GEOMETRY_SAMPLE)]
        return bool(np.isin(units, _ANGULAR_UNITS).any())

    @property
    def has_coordinates(self) -> bool:
        """Whether the grid is `mapped`, or is one location whose header has coordinates."""
        cells = np.flatnonzero(self.present)
        return self.mapped or (len(cells) == 1 and bool(self.coordinates(cells).any()))

    @property
    def length_unit(self) -> float:
        """Metres in the unit of the headers' coordinates."""
        return FOOT if self.feet else 1.0

    def positions(self, cells: Array) -> Array:
        """Metres east and north, or along the grid if there are no coordinates, shape (..., 2)."""
        if self.mapped:
            return self.coordinates(cells) * self.length_unit
        rows, columns = np.divmod(cells, self.shape[1])
        return _ASSUMED_BIN * np.stack([columns, rows], axis=-1)

    def nearest(self, positions: Array) -> tuple[Array, Array]:
        """The nearest location's cell to each of `positions`, and its distance (m)."""
        from scipy.spatial import KDTree

        cells = np.flatnonzero(self.present)
        located = self.positions(cells)
        # Only the neighbourhood goes into the tree, since a survey may have millions of cells.
        centre = positions.mean(axis=0)
        radius = np.linalg.norm(positions - centre, axis=1).max()
        from_centre = np.linalg.norm(located - centre, axis=1)
        near = from_centre <= from_centre.min() + 2 * radius + 1e-6
        distances, index = KDTree(located[near]).query(positions)
        return cells[near][index], distances

    @property
    def spacing(self) -> float:
        """The larger of the `steps`."""
        return max(self.steps) or _ASSUMED_BIN

    @cached_property
    def steps(self) -> tuple[float, float]:
        """The distances (m) between neighbouring rows and columns, or 0 if there is only one."""
        cells = self.sample(_GEOMETRY_SAMPLE)
        rows, columns = np.divmod(cells, self.shape[1])
        not_in_last_row = cells[rows < self.shape[0] - 1]
        not_in_last_column = cells[columns < self.shape[1] - 1]
        between_rows = self._median_step(not_in_last_row, stride=self.shape[1])
        between_columns = self._median_step(not_in_last_column, stride=1)
        return between_rows, between_columns

    def _median_step(self, cells: Array, stride: int) -> float:
        cells = cells[self.present[cells + stride]]
        if not len(cells):
            return 0.0
        steps = self.positions(cells + stride) - self.positions(cells)
        return float(np.median(np.linalg.norm(steps, axis=1)))


def coordinates_of(words: Headers, index: Array) -> Array:
    """X and Y of some entries of header `words`, with their scalar applied, shape ``(..., 2)``."""
    scalar = words["scalar"][index]
    return np.stack([scaled(words["x"][index], scalar), scaled(words["y"][index], scalar)], axis=-1)


def _widened(lines: slice, halo: int, stride: int, count: int) -> tuple[slice, slice]:
    start = max(lines.start // stride * stride - halo, 0)
    stop = min(ceil(lines.stop / stride) * stride + halo, count)
    return slice(start, stop), slice(lines.start - start, lines.stop - start)


def _covering(places: Array) -> slice:
    return slice(int(places.min()), int(places.max()) + 1)


def _pieces(lines: slice, longest: int, stride: int) -> list[slice]:
    """Some lines in pieces of nearly equal length, cut at multiples of a shorter stride."""
    count = ceil((lines.stop - lines.start) / longest)
    cuts = np.linspace(lines.start, lines.stop, count + 1)[1:-1]
    stride = stride if longest >= stride else 1
    cuts = (stride * np.round(cuts / stride)).clip(lines.start, lines.stop).astype(int)
    edges = sorted({lines.start, *cuts.tolist(), lines.stop})
    return [slice(start, stop) for start, stop in pairwise(edges)]
