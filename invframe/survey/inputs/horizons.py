"""Horizons' picks, interpolated to every location of the survey."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil
from pathlib import Path
from typing import Protocol

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.io import Horizon, read_horizons
from invframe.survey.inputs.grid import Grid
from invframe.survey.project.horizon_keys import HorizonKeys

# Triangulating more picks than this takes long, and adds nothing to a background.
_MOST_PICKS = 100_000
# A location this near to a pick, in line numbers or metres, has been picked.
_SAME_PLACE = 1e-6
# Picks lie along one line if their variance across it is below this fraction of that along it.
_COLLINEAR = 1e-6
# Picks count if they lie within this fraction of the survey's extent, or this many pick
# spacings, of the survey.
_NEAR_THE_SURVEY = 0.5
_SPACINGS_BEYOND = 3
# A surface with too many picks keeps this fraction of the survey's extent beyond those spacings.
_KEPT_BORDER = 0.1
# The picks on which line numbers and coordinates are compared.
_COMPARED_PICKS = 1000
# A horizon may lie this far (s) beyond the seismic's times without a warning.
_BEYOND_THE_SEISMIC = 0.25
# Two horizons cross if each lies above the other by this much (s) somewhere.
_CROSSING = 0.02


class Extent(Protocol):
    """The locations and the times (s) of the seismic, or of any other volume."""

    @property
    def grid(self) -> Grid: ...

    @property
    def first_time(self) -> float: ...

    @property
    def last_time(self) -> float: ...


@dataclass(frozen=True, eq=False)
class Horizons:
    """`times` (s) of shape ``(cell, horizon)``, from the top down, and how they were read.

    Horizons that were tracked in the seismic have their largest `relief` (s), and no `names`.
    """

    times: Array
    notes: tuple[Note, ...]
    relief: float | None = None
    names: tuple[str, ...] = ()


def open_horizons(files: Sequence[Path | HorizonKeys], seismic: Extent) -> Horizons:
    """Read horizons, and give each a time at every location."""
    grid = seismic.grid
    by_label = []
    notes = []
    for place, file in enumerate(files):
        found, file_notes = read_at_locations(file, seismic, key=f"background.horizons.{place}")
        by_label += found
        notes += file_notes

    by_label.sort(key=lambda pair: pair[1].sum())
    all_times = np.zeros((len(grid.present), len(by_label)), np.float32)
    for column, (_, times) in enumerate(by_label):
        all_times[grid.present, column] = times
    return Horizons(
        times=all_times,
        notes=(*notes, *_crossings(by_label)),
        names=tuple(_short(label) for label, _ in by_label),
    )


def _short(label: str) -> str:
    """A horizon's name in a file of several, or else the file's without its ending."""
    _, _, name = label.partition(" (")
    return name.removesuffix(")") if label.endswith(")") and name else Path(label).stem


def one_horizon(file: Path | HorizonKeys, seismic: Extent, key: str) -> tuple[Array, list[Note]]:
    """One horizon's times (s) at every cell. A cell without a location has their median."""
    by_label, notes = read_at_locations(file, seismic, key)
    if len(by_label) > 1:
        labels = ", ".join(label for label, _ in by_label)
        raise InputError(f"{key} names several horizons: {labels}. Choose one with {key}.name.")
    ((_, at_locations),) = by_label
    times = np.full(len(seismic.grid.present), np.median(at_locations))
    times[seismic.grid.present] = at_locations
    return times, notes


def read_at_locations(
    file: Path | HorizonKeys, seismic: Extent, key: str
) -> tuple[list[tuple[str, Array]], list[Note]]:
    """The label of each horizon in a file with its times at the locations, and how it was read."""
    grid = seismic.grid
    keys = file if isinstance(file, HorizonKeys) else HorizonKeys(file=file)
    horizons = read_horizons(
        keys.file,
        name=keys.name,
        columns=keys.columns,
        unit=keys.unit,
        null=keys.null_value,
        decimal=keys.decimal_mark,
        key=key,
    )
    by_label = []
    notes = []
    for horizon in horizons:
        label = keys.file.name + (f" ({horizon.name})" if len(horizons) > 1 else "")
        times = _at_locations(keys.file, _in_the_frame_of(grid, horizon), grid, key)
        doubts = [] if keys.unit else _doubt_about_the_times(times, seismic, key)
        notes += [note.about(label) for note in (*horizon.notes, *doubts)]
        by_label.append((label, times))
    return by_label, notes


def _doubt_about_the_times(times: Array, seismic: Extent, key: str) -> list[Note]:
    first = seismic.first_time
    last = seismic.last_time
    outside = (times < first - _BEYOND_THE_SEISMIC) | (times > last + _BEYOND_THE_SEISMIC)
    inside = (times >= first) & (times <= last)
    spans = (
        f"It lies at {1000 * times.min():.0f} to {1000 * times.max():.0f} ms, "
        f"but the seismic runs from {1000 * first:g} to {1000 * last:g} ms."
    )
    if not outside.any():
        return [] if inside.any() else [Note("horizon", f"{spans} Check that it is not in depth.")]
    if inside.any():
        cause = f"If some picks are a marker for none, set {key}.null_value."
    else:
        cause = f"It may be in depth or in one-way time, or in another column: set {key}.columns."
    return [Note.doubt(f'{spans} {cause} If all is well, state its unit, as in {key}.unit = "ms".')]


def _crossings(by_label: Sequence[tuple[str, Array]]) -> list[Note]:
    notes = []
    for (upper, upper_times), (lower, lower_times) in pairwise(by_label):
        crossed = upper_times - lower_times > _CROSSING
        if crossed.any():
            text = (
                f"{upper} lies below {lower} at {crossed.sum():,} locations, "
                "and above it elsewhere. Check their picks."
            )
            notes.append(Note.warning("horizon", text))
    return notes


def _in_the_frame_of(grid: Grid, horizon: Horizon) -> Horizon:
    """The horizon at line numbers if they are the seismic's, and else at its coordinates."""
    if horizon.coordinates is not None and grid.mapped:
        factor = (horizon.map_unit or grid.length_unit) / grid.length_unit
        some = slice(None, None, ceil(len(horizon.times) / _COMPARED_PICKS))
        places = factor * grid.length_unit * horizon.coordinates[some]
        known = np.isfinite(places).all(axis=1)
        if known.any() and _numbers_differ(grid, horizon.positions[some][known], places[known]):
            placed = np.isfinite(horizon.coordinates).all(axis=1)
            horizon = replace(
                horizon,
                kind="coordinates",
                positions=horizon.coordinates[placed],
                times=horizon.times[placed],
            )
    if horizon.kind == "coordinates" and horizon.map_unit not in (None, grid.length_unit):
        assert horizon.map_unit is not None
        return replace(horizon, positions=horizon.positions * horizon.map_unit / grid.length_unit)
    return horizon


def _numbers_differ(grid: Grid, numbers: Array, places: Array) -> bool:
    """Whether picks that lie on the seismic have other line numbers than its traces there."""
    cells, distances = grid.nearest(places)
    on_the_seismic = distances <= grid.spacing
    if not on_the_seismic.any():
        return grid.kind != "lines" and not grid.words["inline"].any()
    of_traces = np.stack([grid.words[word][cells] for word in ("inline", "crossline")], axis=1)
    steps = [2 * axis.step for axis in grid.axes]
    return bool((np.median(np.abs(of_traces - numbers)[on_the_seismic], axis=0) > steps).any())


def _at_locations(path: Path, horizon: Horizon, grid: Grid, key: str) -> Array:
    """Picks where there are some, interpolation between them, and the nearest pick beyond."""
    from scipy.spatial import KDTree

    wanted = _locations_as(horizon.kind, grid)
    picks = horizon.positions
    extent = np.ptp(wanted if len(wanted) > 1 else np.vstack([picks[0], wanted]), axis=0).max()
    spacing = np.ptp(picks, axis=0).max() / len(picks) ** 0.5
    reach = max(_NEAR_THE_SURVEY * extent, spacing)
    if len(picks) > _MOST_PICKS:  # a regional surface is mostly far away
        margin = min(reach, _SPACINGS_BEYOND * spacing + _KEPT_BORDER * extent)
        horizon = _around(horizon, wanted, margin)
    distances, nearest = KDTree(horizon.positions, leafsize=64, balanced_tree=False).query(wanted)
    if distances.min() > reach:
        raise InputError(
            f"{path}: none of its picks, read as {horizon.kind}, lies near the survey. "
            f'Check that it is of this survey, and set {key}.columns, such as ["x", "y", "twt"].'
        )
    times = horizon.times[nearest]
    unpicked = distances > _SAME_PLACE
    if unpicked.any():
        between = _interpolated(horizon, wanted[unpicked])
        times[unpicked] = np.where(np.isnan(between), times[unpicked], between)
    return times


def _around(horizon: Horizon, places: Array, margin: float) -> Horizon:
    picks = horizon.positions
    low = places.min(axis=0) - margin
    high = places.max(axis=0) + margin
    near = ((picks >= low) & (picks <= high)).all(axis=1)
    if near.all() or not near.any():
        return horizon
    return replace(horizon, positions=picks[near], times=horizon.times[near])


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

    # Every n-th row of a regular grid of picks could be a single line of it, so draw at random.
    count = len(horizon.times)
    chosen = np.arange(count)
    if count > _MOST_PICKS:
        chosen = np.random.default_rng(0).choice(count, _MOST_PICKS, replace=False)
    times = horizon.times[chosen]
    centre = horizon.positions[chosen].mean(axis=0)
    picks = horizon.positions[chosen] - centre
    wanted = wanted - centre
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(picks.T, bias=True)))
    if len(variances) == 1 or variances[0] <= _COLLINEAR * variances[1]:
        along = picks @ directions[:, -1]
        order = np.argsort(along)
        return np.interp(wanted @ directions[:, -1], along[order], times[order])
    try:
        return LinearNDInterpolator(picks, times)(wanted)
    except QhullError:
        return np.full(len(wanted), np.nan)
