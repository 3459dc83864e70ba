"""An output folder as one lazy dataset."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require
from invframe.io import SegyFile
from invframe.io.segy.file_header import as_text
from invframe.survey.execution.folder import FORMAT_VERSION
from invframe.survey.execution.ownership import CARD, stamp, stored_summary
from invframe.survey.exports.volume import AS_WRITTEN, Volume
from invframe.survey.inputs.placement import NO_TRACE

if TYPE_CHECKING:
    import xarray

# About the values in one of Dask's chunks.
_CHUNK_VALUES = 4_000_000


def open_output(folder: str | Path) -> xarray.Dataset:
    """Every volume of a run, as a variable that is read only when its values are needed.

    The axes are ``inline``, ``crossline`` and ``time`` (s). A line without those numbers has
    ``cdp`` in their place, and gathers have ``angle`` (degrees) or ``offset`` (m) before ``time``.
    ``x`` and ``y`` are coordinates. Where the survey has no location, all values are NaN.

    Parameters
    ----------
    folder : str or Path
        The output folder.

    Returns
    -------
    xarray.Dataset
        Its attributes are the run's ``method``, ``rating`` and ``verdict``.
    """
    import xarray

    folder = Path(folder).absolute()
    summary = stored_summary(folder)
    if summary is None:
        raise InputError(f"{folder}: holds no finished result. Name the output folder of a run.")
    require(
        summary["format_version"] <= FORMAT_VERSION,
        f"{folder}: was written by a newer invframe. Upgrade.",
    )
    paths = [folder / name for name in summary["files"] if name.endswith(".sgy")]
    files = [SegyFile(path, overrides=AS_WRITTEN) for path in paths if path.exists()]
    locations = summary.get("locations", {}).get("total")
    stacked = [file for file in files if file.traces == locations]
    require(stacked, f"{folder}: holds no whole volume of a property. Run the project again.")

    first = Volume.open(stacked[0])
    axes, coordinates = _coordinates(first)
    traces = first.traces.reshape([len(coordinates[axis]) for axis in axes])
    channel = "offset" if "offset" in summary["wavelets"][0] else "angle"
    labels = [row[channel] for row in summary["wavelets"]]
    variables = {}
    for file in files:
        fold = 1 if file in stacked else len(labels)
        if file.traces != fold * locations or file.samples != first.file.samples:
            raise file.error("no longer has the size of this result. Run the project again.")
        values = _lazy_values(file, traces, fold)
        dimensions = (*axes, channel, "time") if fold > 1 else (*axes, "time")
        variables[file.path.stem] = (dimensions, values, _attributes(file))
        if fold > 1:
            coordinates[channel] = labels
    facts = {name: summary[name] for name in ("method", "rating", "verdict")}
    return xarray.Dataset(variables, coordinates, facts)


def _coordinates(volume: Volume) -> tuple[list[str], dict[str, Any]]:
    grid = volume.grid
    rows, columns = grid.axes
    coordinates: dict[str, Any] = {"inline": rows.numbers, "crossline": columns.numbers}
    if grid.kind == "cdp":
        coordinates = {"cdp": columns.numbers}
    axes = list(coordinates)
    if grid.has_coordinates:
        places = grid.coordinates(np.arange(len(grid.present)))
        places = np.where(grid.present[:, None], places, np.nan)
        shape = [len(numbers) for numbers in coordinates.values()]
        unit = {"units": "ft" if grid.feet else "m"}
        for name, values in zip("xy", places.T, strict=True):
            coordinates[name] = (axes, values.reshape(shape), unit)
    coordinates["time"] = ("time", volume.sampling.times.round(9), {"units": "s"})
    return axes, coordinates


def _attributes(file: SegyFile) -> dict[str, str]:
    with file.path.open("rb") as opened:
        _, _, meaning = as_text(opened.read(CARD)).partition(": ")
    return {"long_name": meaning.strip(" .\n")} if meaning else {}


@dataclass(frozen=True, eq=False)
class _Reader:
    """Reads traces. Refuses a file that changed since it was `opened`: the others may be older."""

    file: SegyFile
    fold: int
    opened: list[int] | None

    def __call__(self, traces: Array) -> Array:
        if stamp(self.file.path.resolve()) != self.opened:
            raise self.file.error("has changed since its folder was opened. Open that again.")
        values = np.full((*traces.shape, self.fold, self.file.samples), np.nan, np.float32)
        exists = traces != NO_TRACE
        if exists.any():
            numbers = np.add.outer(self.fold * traces[exists], np.arange(self.fold))
            values[exists] = self.file.read(numbers.ravel()).reshape(*numbers.shape, -1)
        return values


def _lazy_values(file: SegyFile, traces: Array, fold: int) -> Any:
    import dask.array

    locations = max(_CHUNK_VALUES // (fold * file.samples), 1)
    *rows, columns = traces.shape
    sizes = (*(max(locations // columns, 1) for _ in rows), locations)
    numbers = dask.array.from_array(traces, chunks=sizes)
    opened = stamp(file.path.resolve())
    values = numbers.map_blocks(
        _Reader(file, fold, opened),
        new_axis=[traces.ndim, traces.ndim + 1],
        chunks=(*numbers.chunks, fold, file.samples),
        meta=np.empty((0,) * (traces.ndim + 2), np.float32),
        name=f"{file.path}-{opened}",
    )
    return values if fold > 1 else values[..., 0, :]
