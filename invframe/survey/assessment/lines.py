"""The lines along which the report draws sections: one through each well."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from invframe._support.arrays import Array
from invframe.report.page import MOST_WELLS
from invframe.survey.inputs.grid import Grid
from invframe.survey.inputs.wells import PlacedWell

# The most traces in one section, and the most traces and samples in all sections together.
_LONGEST = 800
_ALL_TRACES = 5000
_ALL_SAMPLES = 2_000_000
_SHORTEST = 40
# A section runs along an inline, unless the crosslines are this many times as long.
_ELONGATED = 1.5
# A well that crosses this many more lines of one kind than of the other is shown along its course.
_DEVIATED = 4


@dataclass(frozen=True, eq=False)
class Line:
    """The `cells` of a section, which steps along one `axis` of the grid, for some `wells`."""

    cells: Array
    axis: int
    wells: tuple[str, ...] = ()

    def places(self, grid: Grid, cells: Array) -> Array:
        """The line numbers at which some cells appear on the section."""
        return grid.numbers(cells)[self.axis]

    def holds(self, grid: Grid, cell: Array) -> bool:
        """Whether the line passes through a cell, even between two of its traces."""
        other_axis = 1 - self.axis
        passes_at = np.interp(
            self.places(grid, cell),
            self.places(grid, self.cells),
            grid.numbers(self.cells)[other_axis],
            left=np.inf,
            right=np.inf,
        )
        miss = passes_at - grid.numbers(cell)[other_axis]
        return bool(abs(miss) <= grid.axes[other_axis].step / 2)

    def label(self, grid: Grid) -> str:
        """The axis label: Inline, Crossline or CDP."""
        if not self.axis:
            return "Inline"
        return "CDP" if grid.kind == "cdp" else "Crossline"

    def title(self, grid: Grid) -> str:
        """The section's inline or crossline numbers in a cube, as a title."""
        if grid.kind != "lines" or (grid.is_line and not grid.axes[1 - self.axis].numbers.any()):
            return ""
        word = "inline" if self.axis else "crossline"
        numbers = grid.numbers(self.cells)[1 - self.axis]
        first = numbers.min()
        last = numbers.max()
        return f"{word} {first}" if first == last else f"{word}s {first} to {last}"


def lines_of(grid: Grid, wells: Sequence[PlacedWell], samples: int) -> list[Line]:
    """The lines through the wells in the inverted part, or else that part's fullest line."""
    part = grid.block(grid.part)
    inside = [well for well in wells if well.outside is None and well.middle_cell in part]
    middles = [(through(placed, grid), placed.middle_cell) for placed in inside[:MOST_WELLS]]
    by_cells: dict[bytes, Line] = {}
    for line, _ in middles:
        known = by_cells.get(line.cells.tobytes())
        wells_on_it = line.wells if known is None else (*known.wells, *line.wells)
        by_cells[line.cells.tobytes()] = replace(line, wells=wells_on_it)
    lines = list(by_cells.values())
    if not lines:
        return [_thinned(_fullest(grid), _LONGEST)]

    affordable = min(_ALL_TRACES, _ALL_SAMPLES // samples)
    traces = max(affordable // len(lines), _SHORTEST)
    if 2 * traces >= min(max(len(line.cells) for line in lines), _LONGEST):
        return [_thinned(line, min(traces, _LONGEST)) for line in lines]
    # Whole lines would be too coarse, so each well gets its neighbourhood.
    traces = max(affordable // len(middles), _SHORTEST)
    return [_about(line, cell, grid, traces) for line, cell in middles]


def through(placed: PlacedWell, grid: Grid) -> Line:
    """The line across the part that is inverted, which bends with a deviated well."""
    places = np.divmod(placed.cells, grid.shape[1])
    rows_crossed, columns_crossed = np.ptp(places, axis=1)
    axis = _longer_axis(grid)
    if abs(rows_crossed - columns_crossed) >= _DEVIATED:
        axis = int(columns_crossed > rows_crossed)
    steps = np.arange(grid.shape[axis])[grid.part[axis]]
    crossed, which = np.unique(places[axis], return_inverse=True)
    aside = np.bincount(which, places[1 - axis]) / np.bincount(which)
    limits = grid.part[1 - axis]
    aside = np.rint(np.interp(steps, crossed, aside)).clip(limits.start, limits.stop - 1)
    rows, columns = (aside, steps) if axis else (steps, aside)
    return Line((rows * grid.shape[1] + columns).astype(int), axis, wells=(placed.well.name,))


def _about(line: Line, cell: Array, grid: Grid, traces: int) -> Line:
    """The line cut to a number of `traces`, centred on a cell as nearly as possible."""
    middle = int(np.abs(line.places(grid, line.cells) - line.places(grid, cell)).argmin())
    first = max(min(middle - traces // 2, len(line.cells) - traces), 0)
    return replace(line, cells=line.cells[first : first + traces])


def _longer_axis(grid: Grid) -> int:
    rows, columns = (lines.stop - lines.start for lines in grid.part)
    return 0 if rows > _ELONGATED * columns else 1


def _fullest(grid: Grid) -> Line:
    axis = _longer_axis(grid)
    cells = grid.block(grid.part)
    lines = cells if axis else cells.T
    locations = grid.present[lines].sum(axis=1)
    fullest = np.flatnonzero(locations == locations.max())
    most_central = fullest[np.abs(fullest - len(lines) / 2).argmin()]
    return Line(lines[most_central], axis)


def _thinned(line: Line, traces: int) -> Line:
    return replace(line, cells=line.cells[:: ceil(len(line.cells) / traces)])
