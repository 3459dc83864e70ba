"""One property of a background that the user gives: a number, or SEG-Y on a grid of its own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from invframe.arrays import Array
from invframe.errors import InputError, require, suggest
from invframe.io import SegyFile
from invframe.io.units import DENSITY, VELOCITY, standard_unit
from invframe.note import Note
from invframe.properties import PLAUSIBLE
from invframe.sampling import Sampling
from invframe.spectra import fill_gaps
from invframe.survey.inputs.grid import Grid
from invframe.survey.inputs.numbering import Axis, Headers, line_numbers
from invframe.survey.inputs.seismic import NO_TRACE

# SEG-Y's trace identification code for a dead trace.
_DEAD = 2
# The traces whose values tell the unit.
_PROBED_TRACES = 20
# Values beyond these multiples of the plausible range are nulls.
_BELIEVED = (0.3, 1.5)
# A dead trace is replaced by a live one from fewer than this many places away in the file.
_FARTHEST_STAND_IN = 50
# A volume may stop this many of its samples short of the window.
_SHORTFALL = 1.01


@dataclass(frozen=True, eq=False)
class ConstantBackground:
    """One value for the whole survey: its `level` is the logarithm in SI units."""

    level: float
    notes: tuple[Note, ...]
    #: The first time (s) at which it is known.
    start: float = 0.0

    @classmethod
    def of(cls, name: str, value: float, unit: str | None) -> ConstantBackground:
        """From the project's number for the property `name`."""
        factor, notes = _unit_factor(f"background.{name}", name, value, unit)
        return cls(level=np.log(value * factor), notes=notes)

    def read(self, cells: Array, times: Array) -> Array:
        """The logarithm, shape ``(cell, time)``."""
        return np.full((len(cells), len(times)), self.level, np.float32)


@dataclass(frozen=True, eq=False)
class BackgroundVolume:
    """A property from SEG-Y, interpolated linearly between its lines and its samples.

    Attributes
    ----------
    seismic_grid : Grid
        Whose cells it is read at.
    axes : pair of Axis
        Its own line numbers.
    traces : array of int, shape (row, column)
        The live trace that is nearest to each of its own cells.
    start : float
        Its first time (s).
    log_unit : float
        The logarithm of its unit, in SI.
    """

    name: str
    file: SegyFile
    seismic_grid: Grid
    axes: tuple[Axis, Axis]
    traces: Array
    start: float
    log_unit: np.float32
    notes: tuple[Note, ...]

    @classmethod
    def open(
        cls, name: str, file: SegyFile, unit: str | None, grid: Grid, sampling: Sampling
    ) -> BackgroundVolume:
        """Index the file, and check that it covers the part and the window to invert."""
        headers = file.headers()
        numbers = line_numbers(headers, grid.kind if file.traces > 1 else "single")
        own_grid = Grid.spanning(grid.kind, [numbers], source=str(file.path))
        traces = _trace_table(file, headers, own_grid.cells(numbers), own_grid.shape)
        if file.traces > 1:
            _check_lines(file, own_grid, grid)
        _check_times(file, headers["start"], sampling)

        probed = file.read(np.unique(np.linspace(0, file.traces - 1, _PROBED_TRACES).astype(int)))
        positive = probed[probed > 0]
        median = float(np.median(positive)) if positive.size else 0.0
        factor, notes = _unit_factor(str(file.path), name, median, unit)
        return cls(
            name=name,
            file=file,
            seismic_grid=grid,
            axes=own_grid.axes,
            traces=traces,
            start=float(headers["start"][0]),
            log_unit=np.float32(np.log(factor)),
            notes=notes,
        )

    def read(self, cells: Array, times: Array) -> Array:
        """The logarithm, shape ``(cell, time)``. Beyond its times it holds its end values."""
        places = np.clip((times - self.start) / self.file.interval, 0, self.file.samples - 1)
        places = places.round(4)  # so that times on its own samples are not interpolated
        samples = slice(int(places[0]), int(np.ceil(places[-1])) + 1)
        series = self._between_lines(cells, samples)

        above = places.astype(int) - samples.start
        fraction = (places % 1).astype(np.float32)
        result = series.take(above, axis=1)
        if fraction.any():
            result += fraction * (series.take(above + 1, axis=1, mode="clip") - result)
        return result

    def _between_lines(self, cells: Array, samples: slice) -> Array:
        """Bilinear interpolation of the logarithms, at the file's own `samples`."""
        row, column = (
            np.clip(axis.place(numbers), 0, axis.count - 1)
            for axis, numbers in zip(self.axes, self.seismic_grid.numbers(cells), strict=True)
        )
        if not (row % 1).any() and not (column % 1).any():
            traces = self.traces[row.astype(int), column.astype(int)]
            return self.log_unit + self._logarithms(traces, samples)
        total = np.full((len(cells), samples.stop - samples.start), self.log_unit)
        for rows, row_share in _both_sides(row):
            for columns, column_share in _both_sides(column):
                corner = self._logarithms(self.traces[rows, columns], samples)
                total += corner * (row_share * column_share)[:, None]
        return total

    def _logarithms(self, traces: Array, samples: slice) -> Array:
        """In the file's unit, with nulls bridged."""
        values = self.file.read(traces, samples.start, samples.stop)
        low, high = self._believed_range
        if not (values.min() >= low and values.max() <= high):
            values = self._bridged(values).astype(np.float32)
            for row in np.flatnonzero(np.isnan(values[:, 0])):
                values[row] = self._stand_in(int(traces[row]), samples)
        return np.log(values, out=values)

    @property
    def _believed_range(self) -> Array:
        return np.array(PLAUSIBLE[self.name]) / np.exp(self.log_unit) * _BELIEVED

    def _bridged(self, values: Array) -> Array:
        """Nulls replaced along time. A trace of nothing else is NaN."""
        low, high = self._believed_range
        return fill_gaps(np.where((values >= low) & (values <= high), values, np.nan))

    def _stand_in(self, trace: int, samples: slice) -> Array:
        """The nearest live trace in the file, for one that holds only nulls."""
        for distance in range(1, _FARTHEST_STAND_IN):
            for neighbour in (trace - distance, trace + distance):
                if not 0 <= neighbour < self.file.traces:
                    continue
                read = self.file.read(np.array([neighbour]), samples.start, samples.stop)
                (values,) = self._bridged(read)
                if not np.isnan(values[0]):
                    return values
        raise InputError(
            f"{self.file.path}, trace {trace + 1}: neither it nor its neighbours hold a possible "
            f"{self.name} in the window. Fill the background there, or limit seismic.inlines."
        )


def _both_sides(places: Array) -> list[tuple[Array, Array]]:
    """The lines before and after fractional places, each with its share."""
    fraction = places % 1
    return [(np.floor(places).astype(int), 1 - fraction), (np.ceil(places).astype(int), fraction)]


def _trace_table(file: SegyFile, headers: Headers, cells: Array, shape: tuple[int, int]) -> Array:
    live = headers["code"] != _DEAD
    table = np.full(shape, NO_TRACE, np.int32)
    table.flat[cells] = np.where(live, np.arange(file.traces), NO_TRACE)
    missing = table == NO_TRACE
    require(
        live.any() and (~missing).sum() == live.sum(),
        f"{file.path}: several traces share a location. Set background.header_bytes.",
    )
    if not missing.any():
        return table
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    return table[tuple(nearest)]


def _check_lines(file: SegyFile, own_grid: Grid, seismic_grid: Grid) -> None:
    for axis, label in enumerate(("inlines", "crosslines")):
        own = own_grid.axes[axis]
        wanted = seismic_grid.axes[axis].numbers[seismic_grid.part[axis]]
        first, last = own.place(wanted[[0, -1]])
        # A coarse grid may stop short of the last line by less than its own step.
        require(
            first > -1 and last < own.count,
            f"{file.path}: its {label} run from {own.first} to {own.numbers[-1]}, "
            f"but the seismic's from {wanted[0]} to {wanted[-1]}. "
            f"Extend it, or limit seismic.{label}.",
        )


def _check_times(file: SegyFile, starts: Array, sampling: Sampling) -> None:
    start = float(starts[0])
    end = start + file.interval * (file.samples - 1)
    slack = _SHORTFALL * file.interval
    covers = start - slack < sampling.start and sampling.times[-1] < end + slack
    require(
        covers and not np.ptp(starts),
        f"{file.path}: its traces must all start at one time and cover the window, "
        f"but they run from {1000 * start:g} to {1000 * end:g} ms. "
        "Extend them, or set seismic.window_ms.",
    )


def _unit_factor(
    source: str, name: str, median: float, unit: str | None
) -> tuple[float, tuple[Note, ...]]:
    """The size of the background's unit in SI, checked against its values, and any guess."""
    known = DENSITY if name == "density" else VELOCITY
    # These are a thousand times apart, so the values can tell them apart.
    candidates = list(known)[:2]
    if unit is not None:
        unit = standard_unit(unit)
        if unit not in known:
            raise InputError(f"background.units.{name} cannot be '{unit}'. {suggest(unit, known)}")
        candidates = [unit]
    low, high = PLAUSIBLE[name]
    for candidate in candidates:
        if not low <= median * known[candidate] <= high:
            continue
        if candidate == candidates[0]:
            return known[candidate], ()
        text = f"The background's {name} is taken as {candidate}, since only that fits its values."
        return known[candidate], (Note("background", text),)
    raise InputError(
        f"{source}: values of about {median:g} are no {name} in {' or '.join(candidates)}. "
        f"Check the background, or set background.units.{name}."
    )
