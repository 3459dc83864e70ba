"""A project's wells: read, brought to time, and placed on the grid."""

import numpy as np

from invframe.arrays import Array
from invframe.calibration import well_in_time
from invframe.errors import InputError, require
from invframe.io import read_checkshots, read_deviation, read_logs
from invframe.io.units import FOOT
from invframe.survey.grid import Grid
from invframe.survey.keys import WellKeys
from invframe.well import Well


def load_well(keys: WellKeys) -> Well:
    """Read a well's files and bring its logs to two-way time."""
    units, checkshots, path = keys.units, None, None
    logs = read_logs(keys.logs, keys.curves.given(), units.given())
    if keys.checkshots:
        checkshots = read_checkshots(
            keys.checkshots,
            well=keys.checkshot_well or keys.name,
            columns=keys.checkshot_columns,
            depth=units.checkshot_depth,
            time=units.checkshot_time,
            logs=logs,
        )
    if keys.deviation:
        path = read_deviation(
            keys.deviation, columns=keys.deviation_columns, depth=units.deviation_depth
        )
    start = None if keys.sonic_start_ms is None else keys.sonic_start_ms / 1000
    try:
        return well_in_time(keys.name, logs, checkshots, path, kb=keys.kb, sonic_start=start)
    except InputError as error:
        raise InputError(f"{keys.logs}: {error}") from None


def well_cells(keys: WellKeys, well: Well, grid: Grid, times: Array, warnings: list[str]) -> Array:
    """The cell that the well is in at each of `times`."""
    if grid.kind == "single" or (grid.present.sum() == 1 and not _placed(keys)):
        return np.full(len(times), np.flatnonzero(grid.present)[0])
    require(
        _placed(keys),
        f"Well {keys.name} has no position. Give inline and crossline, cdp, or x and y.",
    )
    course = np.zeros((len(times), 2))
    if well.offsets is not None:
        course = np.stack([np.interp(times, well.times, side) for side in well.offsets], axis=1)
        if not grid.mapped and np.abs(course).max() > 25:
            warnings.append(
                f"The seismic has no coordinates, so well {keys.name} is taken as vertical in it."
            )
    cells, distances = grid.nearest(_wellhead(keys, grid) + course * grid.mapped)
    # A line is seldom shot right through a well, but a cube must hold it.
    limit = max(1.5 * grid.spacing, 500 * (1 in grid.shape and keys.x is not None))
    spans = ", ".join(
        f"{name} {grid.words[name][grid.present].min()} to {grid.words[name][grid.present].max()}"
        for name in (("cdp",) if grid.kind == "cdp" else ("inline", "crossline"))
    )
    require(
        distances.min() <= limit,
        f"Well {keys.name} lies {distances.min():.0f} m from the nearest trace ({spans}). Check "
        "its "
        "position, which is that of the wellhead.",
    )
    if distances.max() > 1.5 * grid.spacing:
        warnings.append(
            f"Well {keys.name} is up to {distances.max():.0f} m from the traces that it is tied to."
        )
    return cells


def _placed(keys: WellKeys) -> bool:
    return any(value is not None for value in (keys.inline, keys.crossline, keys.cdp, keys.x))


def _wellhead(keys: WellKeys, grid: Grid) -> Array:
    numbers = {
        name: value
        for name in ("inline", "crossline")
        if (value := getattr(keys, name)) is not None
    }
    if keys.cdp is not None and not (numbers and grid.kind == "lines"):
        numbers = {"cdp": keys.cdp}
    if not numbers:
        require(
            grid.mapped or grid.present.sum() == 1,
            f"Well {keys.name} has x and y, but the seismic has no coordinates. Give its line "
            "numbers.",
        )
        return (
            np.array([keys.x, keys.y]) * (FOOT if grid.feet else 1) if grid.mapped else np.zeros(2)
        )
    require(
        "cdp" in numbers or len(numbers) == 2 or 1 in grid.shape,
        f"Well {keys.name} needs both inline and crossline.",
    )
    cells = np.flatnonzero(grid.present)
    gaps = np.stack([value - grid.words[name][cells] for name, value in numbers.items()], axis=1)
    closest = int(np.abs(gaps).sum(axis=1).argmin())
    position = grid.positions(cells[closest])
    if gaps[closest].any():  # off the grid, as the head of a deviated well may be
        some = grid.sample(2000)
        design = np.stack([grid.words[name][some] for name in numbers], axis=1).astype(float)
        slopes = np.linalg.lstsq(design - design.mean(axis=0), grid.positions(some), rcond=None)[0]
        unknown = (np.ptp(design, axis=0) == 0) & (gaps[closest] != 0)
        require(
            not unknown.any(),
            f"Well {keys.name} is at "
            f"{', '.join(f'{name} {value:g}' for name, value in numbers.items())}, "
            f"which the seismic does not have: it has {list(numbers)[int(unknown.argmax())]} "
            f"{design[0, unknown.argmax()]:g} only. Correct it, or give x and y.",
        )
        position = position + gaps[closest] @ slopes
    return position
