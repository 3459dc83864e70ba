"""A project's wells: read, brought to time, and placed on the grid."""

from dataclasses import dataclass

import numpy as np

from invframe.arrays import Array
from invframe.calibration import well_in_time
from invframe.errors import InputError, require
from invframe.io import read_checkshots, read_deviation, read_logs
from invframe.note import Note
from invframe.survey.inputs.grid import Grid
from invframe.survey.project.keys import WellKeys
from invframe.well import Well

# A well is at the seismic if it lies within this many bins of a trace.
_BINS_TO_A_TRACE = 1.5
# A line is seldom shot right through a well, so one with coordinates may lie so many metres off.
_METRES_TO_A_LINE = 500
# A well that strays by fewer metres than this is as good as vertical.
_NEARLY_VERTICAL = 25
# The cells to which line numbers and positions are fitted.
_FITTED_CELLS = 2000


@dataclass(frozen=True, eq=False)
class PlacedWell:
    """A well on the grid.

    Attributes
    ----------
    cells : array of int, shape (time,)
        The cell that it is in at each time of the window.
    shift : float or None
        The shift (s) that the user fixed.
    notes : tuple of Note
        Doubts about its place.
    """

    well: Well
    cells: Array
    shift: float | None
    notes: tuple[Note, ...]

    @property
    def middle_cell(self) -> Array:
        """Its cell in the middle of the window, which stands for its position."""
        return self.cells[len(self.cells) // 2]


def load_well(keys: WellKeys) -> Well:
    """Read a well's files and bring its logs to two-way time."""
    units = keys.units
    logs = read_logs(keys.logs, keys.curves.given(), units.given())
    checkshots = None
    if keys.checkshots:
        checkshots = read_checkshots(
            keys.checkshots,
            well=keys.checkshot_well or keys.name,
            columns=keys.checkshot_columns,
            depth=units.checkshot_depth,
            time=units.checkshot_time,
            logs=logs,
        )
    path = None
    if keys.deviation:
        path = read_deviation(
            keys.deviation, columns=keys.deviation_columns, depth=units.deviation_depth
        )
    start = _seconds(keys.sonic_start_ms)
    try:
        return well_in_time(keys.name, logs, checkshots, path, kb=keys.kb, sonic_start=start)
    except InputError as error:
        raise InputError(f"{keys.logs}: {error}") from None


def _seconds(milliseconds: float | None) -> float | None:
    return None if milliseconds is None else milliseconds / 1000


def place_well(keys: WellKeys, well: Well, grid: Grid, times: Array) -> PlacedWell:
    """Find the trace that is nearest to the well at each of `times`."""
    shift = _seconds(keys.shift_ms)
    has_position = any(key is not None for key in (keys.inline, keys.crossline, keys.cdp, keys.x))
    if grid.kind == "single" or (grid.present.sum() == 1 and not has_position):
        (only_cell,) = np.flatnonzero(grid.present)
        return PlacedWell(well, cells=np.full(len(times), only_cell), shift=shift, notes=())
    require(
        has_position,
        f"Well {keys.name} has no position. Give inline and crossline, cdp, or x and y.",
    )

    doubts = []
    course = np.zeros((len(times), 2))
    if well.offsets is not None:
        offsets = np.stack([np.interp(times, well.times, side) for side in well.offsets], axis=1)
        if grid.mapped:
            course = offsets
        elif np.abs(offsets).max() > _NEARLY_VERTICAL:
            doubts.append(
                f"The seismic has no coordinates, so well {keys.name} is taken as vertical in it."
            )
    cells, distances = grid.nearest(_wellhead(keys, grid) + course)
    _check_distance(keys, grid, distances.min())
    if distances.max() > _BINS_TO_A_TRACE * grid.spacing:
        doubts.append(
            f"Well {keys.name} is up to {distances.max():.0f} m from the traces that it is tied to."
        )
    notes = tuple(Note.warning(f"well {keys.name}", doubt) for doubt in doubts)
    return PlacedWell(well, cells=cells, shift=shift, notes=notes)


def _check_distance(keys: WellKeys, grid: Grid, distance: float) -> None:
    limit = _BINS_TO_A_TRACE * grid.spacing
    if grid.is_line and keys.x is not None:
        limit = max(limit, _METRES_TO_A_LINE)
    if distance <= limit:
        return
    spans = []
    for word in ("cdp",) if grid.kind == "cdp" else ("inline", "crossline"):
        numbers = grid.words[word][grid.present]
        spans.append(f"{word} {numbers.min()} to {numbers.max()}")
    raise InputError(
        f"Well {keys.name} lies {distance:.0f} m from the nearest trace ({', '.join(spans)}). "
        "Check its position, which is that of the wellhead."
    )


def _wellhead(keys: WellKeys, grid: Grid) -> Array:
    """Its position in the grid's frame (m)."""
    lines = {"inline": keys.inline, "crossline": keys.crossline}
    numbers = {word: number for word, number in lines.items() if number is not None}
    if keys.cdp is not None and not (numbers and grid.kind == "lines"):
        return _position_of_numbers(keys.name, {"cdp": keys.cdp}, grid)
    if numbers:
        require(
            len(numbers) == 2 or grid.is_line, f"Well {keys.name} needs both inline and crossline."
        )
        return _position_of_numbers(keys.name, numbers, grid)
    if grid.mapped:
        return np.array([keys.x, keys.y]) * grid.length_unit
    require(
        grid.present.sum() == 1,
        f"Well {keys.name} has x and y, but the seismic has no coordinates. Give its line numbers.",
    )
    return np.zeros(2)


def _position_of_numbers(name: str, numbers: dict[str, float], grid: Grid) -> Array:
    """The position of the trace with these header words, or where it would be."""
    cells = np.flatnonzero(grid.present)
    gaps = np.stack([number - grid.words[word][cells] for word, number in numbers.items()], axis=1)
    closest = int(np.abs(gaps).sum(axis=1).argmin())
    gap = gaps[closest]
    position = grid.positions(cells[closest])
    if not gap.any():
        return position

    # It is off the grid, as the head of a deviated well may be.
    some = grid.sample(_FITTED_CELLS)
    design = np.stack([grid.words[word][some] for word in numbers], axis=1).astype(float)
    for word, column, missed_by in zip(numbers, design.T, gap, strict=True):
        if missed_by and not np.ptp(column):
            given = ", ".join(f"{key} {number:g}" for key, number in numbers.items())
            raise InputError(
                f"Well {name} is at {given}, which the seismic does not have: "
                f"it has {word} {column[0]:g} only. Correct it, or give x and y."
            )
    slopes, *_ = np.linalg.lstsq(design - design.mean(axis=0), grid.positions(some), rcond=None)
    return position + gap @ slopes
