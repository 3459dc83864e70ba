"""Whether the coordinates and the line numbers of the seismic make a plausible map."""

from dataclasses import replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.io import SegyFile
from invframe.io.segy import STANDARD_BYTES, scaled
from invframe.survey.inputs.grid import Grid

# Metres from one line number to the next: the plausible range, and the most usual.
_PLAUSIBLE_BINS = (0.5, 200.0)
_USUAL_BIN = 20.0
# No map projection gives larger coordinates, in metres, even with its zone's number in front.
_LARGEST_EASTING = 6.1e7
_LARGEST_NORTHING = 2e7
# A line does not jump back by this many of its usual steps.
_JUMP = 2.5
# The largest ratio of a line's length to its extent: the first if it has such a jump, and the
# second if it has over `_FEWEST_FOLDED_STEPS` steps.
_DETOUR_WITH_JUMPS = 2
_DETOUR_WITH_FOLDS = 3
_FEWEST_FOLDED_STEPS = 8
# Coordinates of zero are blanks if the others are at least this many metres from that origin.
_FAR_FROM_THE_ORIGIN = 10_000
# Coordinates are outliers beyond this multiple of this percentile of the distances from the median.
_OUTLIER_FACTOR = 20
_RADIUS_PERCENTILE = 90
_FITTED_CELLS = 5000


def with_missing_coordinates(grid: Grid) -> tuple[Grid, list[Note]]:
    """The grid with coordinates, from those of the others, where they are blank or far astray."""
    sample = grid.coordinates(grid.sample(_FITTED_CELLS))
    sample = sample[sample.any(axis=1)]
    if len(sample) < 2:
        return grid, []
    centre = np.median(sample, axis=0)
    radius = np.percentile(np.linalg.norm(sample - centre, axis=1), _RADIUS_PERCENTILE)
    present = np.flatnonzero(grid.present)
    coordinates = grid.coordinates(present)
    astray = (
        np.linalg.norm(coordinates - centre, axis=1)
        > _OUTLIER_FACTOR * radius + _FAR_FROM_THE_ORIGIN
    )
    if np.linalg.norm(sample, axis=1).min() > _FAR_FROM_THE_ORIGIN:
        astray |= ~coordinates.any(axis=1)
    if not astray.any():
        return grid, []
    cells = present[astray]
    known = present[~astray]
    fitted = known[:: max(1, len(known) // _FITTED_CELLS)]
    places = grid.coordinates(fitted)

    if grid.is_line:  # it may be crooked
        sides = [np.interp(cells, known, side) for side in grid.coordinates(known).T]
        filled = np.stack(sides, axis=1)
        beyond = (cells < known[0]) | (cells > known[-1])
        filled[beyond] = _plane_through(grid, fitted, places, cells[beyond])
    else:
        filled = _plane_through(grid, fitted, places, cells)
    words = {name: values.copy() for name, values in grid.words.items()}
    for name in ("scalar", "coordinate_unit"):
        words[name][cells] = words[name][known[0]]
    unit = scaled(np.ones(1), words["scalar"][known[:1]])
    words["x"][cells], words["y"][cells] = np.rint(filled / unit).T
    text = (
        f"{len(cells):,} locations have blank or stray coordinates, and get them from the others."
    )
    return replace(grid, words=words), [Note("seismic", text)]


def _plane_through(grid: Grid, fitted: Array, places: Array, wanted: Array) -> Array:
    lines = np.stack(np.divmod(fitted, grid.shape[1]), axis=1)
    middle = lines.mean(axis=0)
    slopes, *_ = np.linalg.lstsq(lines - middle, places - places.mean(axis=0))
    wanted_lines = np.stack(np.divmod(wanted, grid.shape[1]), axis=1)
    return places.mean(axis=0) + (wanted_lines - middle) @ slopes


def doubts_about_the_grid(grid: Grid, file: SegyFile) -> list[Note]:
    """Warnings where the headers of a `file` are probably not what they are taken for."""
    if grid.is_geographic:
        text = "Its coordinates are latitudes and longitudes (bytes 89-90), which are not used."
        return [Note("seismic", text).about(file.path.name)]
    if not grid.mapped:
        return []
    return [*_doubt_about_the_scale(grid, file), *_doubt_about_the_numbers(grid, file)]


def _doubt_about_the_scale(grid: Grid, file: SegyFile) -> list[Note]:
    if file.overrides.coordinate_scale is not None:
        return []
    bins = [step / axis.step for step, axis in zip(grid.steps, grid.axes, strict=True) if step]
    if not bins:
        return []
    cells = grid.sample(_FITTED_CELLS)
    east, north = np.median(np.abs(grid.positions(cells)), axis=0)
    smallest, largest = _PLAUSIBLE_BINS
    on_a_map = east < _LARGEST_EASTING and north < _LARGEST_NORTHING
    # Some programs count their lines in tens, or in tenths.
    plausible = min(bins) <= largest and grid.spacing >= smallest
    if plausible and on_a_map:
        return []
    scalar = int(np.median(grid.words["scalar"][cells]))
    present_scale = scaled(np.ones(1), np.array([scalar])).item()
    likely_scale = present_scale * 10.0 ** np.rint(np.log10(_USUAL_BIN / grid.spacing))
    text = (
        f"The traces lie {grid.spacing:,.6g} m apart, near x = {east:,.0f} and y = {north:,.0f}, "
        f"so the coordinates' scalar ({scalar} in bytes 71-72) is probably wrong. "
        f"Set {file.overrides.key}.coordinate_scale = {likely_scale:g}, "
        f"or {present_scale:g} if all is well."
    )
    return [Note.doubt(text)]


def _doubt_about_the_numbers(grid: Grid, file: SegyFile) -> list[Note]:
    if not grid.is_line or file.bytes.get("cdp") != STANDARD_BYTES["cdp"]:
        return []
    steps = np.diff(grid.positions(np.flatnonzero(grid.present)), axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    turns_back = (steps[1:] * steps[:-1]).sum(axis=1) < 0
    jumps = turns_back & (lengths[1:] > _JUMP * np.median(lengths))
    extent = np.linalg.norm(np.ptp(np.cumsum(steps, axis=0), axis=0))
    starts_again = jumps.any() and lengths.sum() > _DETOUR_WITH_JUMPS * extent
    # A cube's rows may also run to and fro, and then they end up side by side.
    folds = lengths.sum() > _DETOUR_WITH_FOLDS * extent and len(steps) > _FEWEST_FOLDED_STEPS
    if not (starts_again or folds):
        return []
    text = (
        "The seismic is numbered as one line, but its coordinates go to and fro as a cube's do. "
        f"If it is a cube, set {file.overrides.key}.header_bytes, such as "
        "{inline = 9, crossline = 21}."
    )
    return [Note.doubt(text)]
