"""Horizons' picks, interpolated to every location of the survey."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from invframe.arrays import Array
from invframe.errors import require
from invframe.io import Horizon, read_horizon
from invframe.survey.grid import Grid

# Triangulating more picks than this takes long, and adds nothing to a background.
_MOST_PICKS = 100_000


def horizon_maps(paths: Sequence[Path], grid: Grid, notes: list[str]) -> Array:
    """Times (s) at every cell, shape ``(cell, horizon)``, ordered from the top down."""
    maps = np.zeros((len(grid.present), len(paths)), np.float32)
    for column, path in zip(maps.T, paths, strict=True):
        horizon = read_horizon(path)
        notes += [f"{path.name}: {note}" for note in horizon.notes]
        column[grid.present] = _interpolated(path, horizon, grid)
    return maps[:, np.argsort(maps.sum(axis=0))]


def _interpolated(path: Path, horizon: Horizon, grid: Grid) -> Array:
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import KDTree, QhullError

    cells = np.flatnonzero(grid.present)
    if horizon.kind == "coordinates":
        wanted = grid.coordinates(cells)
    else:
        names = ("cdp",) if horizon.kind == "cdp" else ("inline", "crossline")
        wanted = np.stack([grid.words[name][cells] for name in names], axis=1).astype(float)
    picks, times = horizon.positions, horizon.times
    distances, nearest = KDTree(picks).query(wanted)
    extent = np.ptp(np.r_[picks[:1], wanted] if len(cells) == 1 else wanted, axis=0).max()
    require(
        distances.min() <= max(0.5 * extent, np.ptp(picks, axis=0).max() / len(picks) ** 0.5),
        f"{path}: none of its picks, read as {horizon.kind}, lies near the survey. Add a first "
        "line "
        "that names its columns, such as 'inline crossline twt' or 'x y twt'.",
    )
    result, between = times[nearest], distances > 1e-6
    if not between.any():
        return result
    step = -(-len(picks) // _MOST_PICKS)
    centre = picks.mean(axis=0)
    sizes, directions = np.linalg.eigh(np.atleast_2d(np.cov(picks.T, bias=True)))
    if len(sizes) == 1 or sizes[0] <= 1e-6 * sizes[1]:  # picks along one line
        along = (picks - centre) @ directions[:, -1]
        order = np.argsort(along)
        result[between] = np.interp(
            (wanted[between] - centre) @ directions[:, -1], along[order], times[order]
        )
        return result
    try:
        inside = LinearNDInterpolator(picks[::step] - centre, times[::step])(
            wanted[between] - centre
        )
    except QhullError:
        return result
    result[between] = np.where(np.isnan(inside), result[between], inside)
    return result
