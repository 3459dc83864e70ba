"""Where the seismic's locations lie among the traces of a background volume."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.io import SegyFile
from invframe.survey.inputs.grid import Grid
from invframe.survey.inputs.numbering import line_numbers

# The cells on which the two grids are compared.
_COMPARED_CELLS = 2000
# A background's line may lie this many of its steps, or metres, beside the seismic.
_STEPS_TO_A_LINE = 1.5
_METRES_TO_A_LINE = 100.0


@dataclass(frozen=True, eq=False)
class Lookup:
    """Maps cells of the `seismic` to fractional rows and columns of a volume's grid, `own`.

    Attributes
    ----------
    transform : array, shape (3, 2), optional
        A cube's rows and columns from (east, north, 1). Without it the line numbers are used.
    nearest : array of int, shape (cell of the seismic,), optional
        For a background on another line, its nearest cell.
    """

    seismic: Grid
    own: Grid
    transform: Array | None = None
    nearest: Array | None = None

    def places(self, cells: Array) -> Array:
        """Rows and columns, shape ``(2, cell)``. They may lie outside the volume."""
        if self.own.present.sum() == 1:
            return np.zeros((2, len(cells)))
        if self.nearest is not None:
            return np.array(np.divmod(self.nearest[cells], self.own.shape[1]), float)
        if self.transform is not None:
            # Rounded, so that a location on one of the volume's traces is not interpolated.
            return (_with_ones(_on_the_map(self.seismic, cells)) @ self.transform).T.round(3)
        if self.own.kind == self.seismic.kind:
            numbers = self.seismic.numbers(cells)
        else:  # a line through a cube may have the cube's numbers too
            words = {name: values[cells] for name, values in self.seismic.words.items()}
            numbers = line_numbers(words, self.own.kind)
        return np.array(
            [axis.place(along) for axis, along in zip(self.own.axes, numbers, strict=True)]
        )

    def short_axis(self) -> int | None:
        """An axis along which the volume does not cover the part to invert, if there is one."""
        places = self.places(self.seismic.chosen)
        # A coarse grid may stop short of the last line by less than its own step.
        covered = (places.min(axis=1) > -1) & (places.max(axis=1) < self.own.shape)
        return None if covered.all() else int(covered.argmin())


def find_lookup(
    file: SegyFile, volume_grid: Grid, seismic: Grid, match: str | None
) -> tuple[Lookup, list[Note]]:
    """Match by line numbers, unless the coordinates show that the files' numbering differs."""
    by_numbers = Lookup(seismic, volume_grid)
    numbers_cover = by_numbers.short_axis() is None
    comparable = volume_grid.mapped and seismic.has_coordinates
    if match == "coordinates" and not comparable:
        raise file.error("it or the seismic has no coordinates. Remove background.match.")
    if match == "numbers" or not comparable:
        if not numbers_cover:
            raise _short_error(file, by_numbers)
        return by_numbers, []
    if numbers_cover and match is None and _distance(by_numbers) <= volume_grid.spacing:
        return by_numbers, []

    by_coordinates = _by_coordinates(volume_grid, seismic)
    if by_coordinates is not None:
        text = "It is sampled at the seismic's coordinates, not by its line numbers."
        return by_coordinates, [Note("background", text)]
    if not numbers_cover or match == "coordinates":
        raise _short_error(file, by_numbers)
    text = (
        f"Its traces lie {_distance(by_numbers):,.0f} m from the seismic's "
        "with the same line numbers, which are used all the same. "
        "Check that it is of this survey, and set background.coordinate_scale, "
        'or background.match = "numbers" if all is well.'
    )
    return by_numbers, [Note.doubt(text)]


def _on_the_map(grid: Grid, cells: Array) -> Array:
    """Metres east and north. Unlike `Grid.positions`, it holds for a single location too."""
    return grid.coordinates(cells) * grid.length_unit


def _with_ones(positions: Array) -> Array:
    return np.column_stack([positions, np.ones(len(positions))])


def _distance(lookup: Lookup) -> float:
    """The typical distance (m) from a location to the trace that it gets."""
    cells = lookup.seismic.chosen[:: max(1, len(lookup.seismic.chosen) // _COMPARED_CELLS)]
    last = np.array(lookup.own.shape)[:, None] - 1
    rows, columns = np.clip(np.rint(lookup.places(cells)), 0, last).astype(int)
    volume_cells = rows * lookup.own.shape[1] + columns
    exists = lookup.own.present[volume_cells]
    if not exists.any():
        return np.inf
    wanted = _on_the_map(lookup.seismic, cells[exists])
    found = lookup.own.positions(volume_cells[exists])
    return float(np.median(np.linalg.norm(wanted - found, axis=1)))


def _by_coordinates(volume_grid: Grid, seismic: Grid) -> Lookup | None:
    """Match by coordinates. Returns None if the volume does not cover the seismic."""
    if not volume_grid.is_line:
        cells = volume_grid.sample(_COMPARED_CELLS)
        positions = volume_grid.positions(cells)
        centre = positions.mean(axis=0)
        lines = np.stack(np.divmod(cells, volume_grid.shape[1]), axis=1)
        transform, *_ = np.linalg.lstsq(_with_ones(positions - centre), lines)
        transform[2] -= centre @ transform[:2]
        lookup = Lookup(seismic, volume_grid, transform=transform)
        return lookup if lookup.short_axis() is None else None
    cells = np.flatnonzero(seismic.present)
    nearest = np.zeros(len(seismic.present), np.int32)
    distances = np.zeros(len(seismic.present))
    nearest[cells], distances[cells] = volume_grid.nearest(_on_the_map(seismic, cells))
    if distances[seismic.chosen].max() > max(
        _STEPS_TO_A_LINE * volume_grid.spacing, _METRES_TO_A_LINE
    ):
        return None
    return Lookup(seismic, volume_grid, nearest=nearest)


def _short_error(file: SegyFile, lookup: Lookup) -> InputError:
    axis = lookup.short_axis()
    if axis is None or lookup.own.kind != lookup.seismic.kind:
        return file.error(
            "covers the seismic neither by its line numbers nor by its coordinates. "
            "Extend it, limit the part to invert, or set background.header_bytes."
        )
    label = ("inlines", "crosslines")[axis]
    available = lookup.own.axes[axis].numbers
    wanted = lookup.seismic.axes[axis].numbers[lookup.seismic.part[axis]]
    return file.error(
        f"its {label} run from {available[0]} to {available[-1]}, "
        f"but the seismic's from {wanted[0]} to {wanted[-1]}. "
        f"Extend it, limit seismic.{label}, or set background.header_bytes."
    )
