"""Horizons' picks, interpolated to every location of the survey."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path

import numpy as np

from invframe.arrays import Array
from invframe.errors import require
from invframe.io import Horizon, read_horizon
from invframe.note import Note
from invframe.survey.inputs.grid import Grid

# Triangulating more picks than this takes long, and adds nothing to a background.
_MOST_PICKS = 100_000
# A location this near to a pick, in line numbers or metres, has been picked.
_SAME_PLACE = 1e-6
# Picks lie along one line if their variance across it is below this share of that along it.
_COLLINEAR = 1e-6


@dataclass(frozen=True, eq=False)
class Horizons:
    """`times` (s) of shape ``(cell, horizon)``, from the top down, and how they were read."""

    times: Array
    notes: tuple[Note, ...]


def open_horizons(paths: Sequence[Path], grid: Grid) -> Horizons:
    """Read horizons, and give each a time at every location."""
    times = np.zeros((len(grid.present), len(paths)), np.float32)
    notes = []
    for column, path in enumerate(paths):
        horizon = read_horizon(path)
        notes += [replace(note, text=f"{path.name}: {note.text}") for note in horizon.notes]
        times[grid.present, column] = _at_locations(path, horizon, grid)
    from_the_top = np.argsort(times.sum(axis=0))
    return Horizons(times[:, from_the_top], tuple(notes))


def _at_locations(path: Path, horizon: Horizon, grid: Grid) -> Array:
    """Picks where there are some, interpolation between them, and the nearest pick beyond."""
    from scipy.spatial import KDTree

    wanted = _locations_as(horizon.kind, grid)
    picks = horizon.positions
    distances, nearest = KDTree(picks).query(wanted)
    spanned = wanted if len(wanted) > 1 else np.vstack([picks[0], wanted])
    survey_extent = np.ptp(spanned, axis=0).max()
    pick_spacing = np.ptp(picks, axis=0).max() / len(picks) ** 0.5
    require(
        distances.min() <= max(0.5 * survey_extent, pick_spacing),
        f"{path}: none of its picks, read as {horizon.kind}, lies near the survey. "
        "Add a first line that names its columns, such as 'inline crossline twt' or 'x y twt'.",
    )
    times = horizon.times[nearest]
    unpicked = distances > _SAME_PLACE
    if unpicked.any():
        between = _interpolated(horizon, wanted[unpicked])
        times[unpicked] = np.where(np.isnan(between), times[unpicked], between)
    return times


def _locations_as(kind: str, grid: Grid) -> Array:
    """The survey's locations, in the kind of position that a horizon has."""
    cells = np.flatnonzero(grid.present)
    if kind == "coordinates":
        return grid.coordinates(cells)
    words = ("cdp",) if kind == "cdp" else ("inline", "crossline")
    return np.stack([grid.words[word][cells] for word in words], axis=1).astype(float)


def _interpolated(horizon: Horizon, wanted: Array) -> Array:
    """Linear interpolation between the picks, and NaN where they do not surround a place."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    centre = horizon.positions.mean(axis=0)
    picks = horizon.positions - centre
    wanted = wanted - centre
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(picks.T, bias=True)))
    if len(variances) == 1 or variances[0] <= _COLLINEAR * variances[1]:
        along = picks @ directions[:, -1]
        order = np.argsort(along)
        return np.interp(wanted @ directions[:, -1], along[order], horizon.times[order])
    step = ceil(len(picks) / _MOST_PICKS)
    try:
        return LinearNDInterpolator(picks[::step], horizon.times[::step])(wanted)
    except QhullError:
        return np.full(len(wanted), np.nan)
