"""One property of a background that the user gives: a number, or SEG-Y on a grid of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require, suggest
from invframe._support.note import Note
from invframe.io import SegyFile
from invframe.io.numbers import HIGH_NULL_VALUES, LARGEST_VALUE
from invframe.io.units import DENSITY, VELOCITY, standard_unit
from invframe.properties import PLAUSIBLE
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import fill_gaps
from invframe.survey.inputs.background_lookup import Lookup, find_lookup
from invframe.survey.inputs.geometry import with_missing_coordinates
from invframe.survey.inputs.grid import Grid
from invframe.survey.inputs.placement import NO_TRACE, Placement

# The traces whose values tell the unit, and in which nulls are counted.
_PROBED_TRACES = 200
# Values beyond these multiples of the plausible range are nulls.
_VALID_MULTIPLES = (0.3, 1.15)
# A dead trace is replaced by a live one from fewer than this many places away in the file.
_FARTHEST_STAND_IN = 50
# A volume may stop this many of its samples short of the window.
_SHORTFALL = 1.01
# In a file whose lengths are feet, velocities above these are taken as ft/s.
_SLOWEST_IN_FEET = {"vp": 4800.0, "vs": 1000.0}


@dataclass(frozen=True, eq=False)
class ConstantBackground:
    """One value for the whole survey: its `level` is the logarithm in SI units."""

    level: float
    notes: tuple[Note, ...]
    #: The first time (s) at which it is known.
    start: float = 0.0

    @classmethod
    def of(cls, name: str, value: float, unit: str | None) -> ConstantBackground:
        """A constant from the project's number for the property `name`."""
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
    traces : array of int, shape (row, column, fold)
        The live traces nearest to each cell of the volume, or `NO_TRACE` after the first.
    start : float
        Its first time (s).
    log_unit : float
        The logarithm of its unit, in SI.
    nulls : array
        The markers that a plausible value could be taken for.
    """

    name: str
    file: SegyFile
    lookup: Lookup
    traces: Array
    start: float
    log_unit: np.float32
    nulls: Array
    notes: tuple[Note, ...]

    @classmethod
    def open(
        cls,
        name: str,
        file: SegyFile,
        grid: Grid,
        sampling: Sampling,
        *,
        unit: str | None,
        null: float | None,
        match: str | None,
    ) -> BackgroundVolume:
        """Index the file, and check that it covers the part and the window to invert."""
        placed = Placement.of(file, flat_is_dead=False)
        volume_grid, traces, grid_notes = _indexed(placed)
        lookup, lookup_notes = find_lookup(file, volume_grid, grid, match)
        live = placed.traces[placed.live[placed.traces]]
        starts = placed.headers["start"][live]
        _check_times(file, starts, sampling)

        evenly_spaced = np.unique(np.linspace(0, len(live) - 1, _PROBED_TRACES).astype(int))
        probed = file.read(live[evenly_spaced])
        markers = HIGH_NULL_VALUES if null is None else (*HIGH_NULL_VALUES, null)
        nulls = np.array(markers, np.float32)
        measured = probed[(probed > 0) & (probed < nulls.max()) & ~np.isin(probed, nulls)]
        median = float(np.median(measured)) if measured.size else 0.0
        in_feet = file.stated_unit == "ft"
        factor, unit_notes = _unit_factor(str(file.path), name, median, unit, in_feet=in_feet)
        volume = cls(
            name=name,
            file=file,
            lookup=lookup,
            traces=traces,
            start=float(starts[0]),
            log_unit=np.float32(np.log(factor)),
            nulls=nulls,
            notes=(),
        )
        notes = [*file.notes, *placed.notes, *grid_notes, *lookup_notes]
        if fraction := 1 - volume._is_valid(probed).mean():
            text = f"About {fraction:.2%} of its samples are nulls or impossible, and are bridged."
            notes.append(Note("background", text))
        return replace(volume, notes=(*(note.about(file.path.name) for note in notes), *unit_notes))

    def read(self, cells: Array, times: Array) -> Array:
        """The logarithm, shape ``(cell, time)``. Beyond its times it holds its end values."""
        places = np.clip((times - self.start) / self.file.interval, 0, self.file.samples - 1)
        places = places.round(4)  # so that times on the file's samples are not interpolated
        samples = slice(int(places[0]), int(np.ceil(places[-1])) + 1)
        series = self._between_lines(cells, samples)

        above = places.astype(int) - samples.start
        fraction = (places % 1).astype(np.float32)
        result = series.take(above, axis=1)
        if fraction.any():
            result += fraction * (series.take(above + 1, axis=1, mode="clip") - result)
        return result

    def _between_lines(self, cells: Array, samples: slice) -> Array:
        """Bilinear interpolation of the logarithms, at the file's `samples`."""
        last = np.array(self.traces.shape[:2])[:, None] - 1
        row, column = np.clip(self.lookup.places(cells), 0, last)
        if not (row % 1).any() and not (column % 1).any():
            traces = self.traces[row.astype(int), column.astype(int)]
            return self.log_unit + self._stacked(traces, samples)
        total = np.full((len(cells), samples.stop - samples.start), self.log_unit)
        for rows, row_weight in _both_sides(row):
            for columns, column_weight in _both_sides(column):
                corner = self._stacked(self.traces[rows, columns], samples)
                total += corner * (row_weight * column_weight)[:, None]
        return total

    def _stacked(self, traces: Array, samples: slice) -> Array:
        """The mean logarithm of each cell's traces, which have the shape (cell, fold)."""
        total = self._logarithms(traces[:, 0], samples)
        if traces.shape[1] == 1:
            return total
        exists = traces != NO_TRACE
        for fold in range(1, traces.shape[1]):
            if exists[:, fold].any():
                total[exists[:, fold]] += self._logarithms(traces[exists[:, fold], fold], samples)
        return total / exists.sum(axis=1, keepdims=True, dtype=np.float32)

    def _logarithms(self, traces: Array, samples: slice) -> Array:
        """The logarithms of traces in the file's unit, with nulls interpolated."""
        values = self.file.read(traces, samples.start, samples.stop)
        low, high = self._valid_range
        lowest = values.min()
        highest = values.max()
        may_be_null = ((self.nulls >= lowest) & (self.nulls <= highest)).any()
        in_range = lowest >= low and highest <= high
        if not in_range or (may_be_null and not self._is_valid(values).all()):
            values = self._bridged(values).astype(np.float32)
            for row in np.flatnonzero(np.isnan(values[:, 0])):
                values[row] = self._stand_in(int(traces[row]), samples)
        return np.log(values, out=values)

    @property
    def _valid_range(self) -> Array:
        return np.array(PLAUSIBLE[self.name]) / np.exp(self.log_unit) * _VALID_MULTIPLES

    def _is_valid(self, values: Array) -> Array:
        low, high = self._valid_range
        return (values >= low) & (values <= high) & ~np.isin(values, self.nulls)

    def _bridged(self, values: Array) -> Array:
        """The values with nulls interpolated along time. A trace of only nulls is NaN."""
        return fill_gaps(np.where(self._is_valid(values), values, np.nan))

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
    """The lines before and after fractional places, each with its interpolation weight."""
    fraction = places % 1
    return [(np.floor(places).astype(int), 1 - fraction), (np.ceil(places).astype(int), fraction)]


def _indexed(placed: Placement) -> tuple[Grid, Array, list[Note]]:
    """The volume's grid, its table of traces, and notes on them."""
    file = placed.file
    numbers = placed.numbers(placed.numbering)
    in_feet = file.coordinate_unit == "ft"
    grid = Grid.spanning(placed.numbering, [numbers], source=str(file.path), feet=in_feet)
    cells = grid.cells(numbers)
    live = placed.live[placed.traces]
    grid = grid.with_traces(cells[live], placed.headers, placed.traces[live])
    grid, _ = with_missing_coordinates(grid)
    table = placed.table(grid, cells, channels=np.zeros(len(cells), int))
    notes = placed.checked_duplicates(table, grid, is_stack=True)

    table = table.reshape(*grid.shape, -1)
    missing = table[..., 0] == NO_TRACE
    # A flat trace may be a constant background, but one of zeros or of markers is an empty place.
    flat = ~missing & placed.headers["flat"][table[..., 0]]
    if flat.any():
        levels = file.read(table[flat, 0], 0, 1)[:, 0]
        is_possible = (levels > 0) & (levels < LARGEST_VALUE)
        is_marker = np.isin(levels, np.array(HIGH_NULL_VALUES, np.float32))
        missing[flat] = ~is_possible | is_marker
    if missing.any() and not missing.all():
        nearest = ndimage.distance_transform_edt(
            missing, return_distances=False, return_indices=True
        )
        table = table[tuple(nearest)]
    return grid, table, notes


def _check_times(file: SegyFile, starts: Array, sampling: Sampling) -> None:
    start = float(starts[0])
    end = start + file.interval * (file.samples - 1)
    slack = _SHORTFALL * file.interval
    covers = start - slack < sampling.start and sampling.times[-1] < end + slack
    require(
        covers and not np.ptp(starts),
        f"{file.path}: its traces must all start at one time and cover the window, "
        f"but they run from {1000 * start:g} to {1000 * end:g} ms. "
        "Extend them, set seismic.window_ms, "
        f"or if its headers are wrong, set {file.overrides.key}.start_ms.",
    )


def _unit_factor(
    source: str, name: str, median: float, unit: str | None, in_feet: bool = False
) -> tuple[float, tuple[Note, ...]]:
    """The size of the background's unit in SI, checked against its values, and any guess."""
    known = DENSITY if name == "density" else VELOCITY
    # The first two units differ by a factor of 1000, so the values can tell them apart.
    candidates = list(known)[:2]
    if in_feet and name != "density" and median > _SLOWEST_IN_FEET[name]:
        candidates.insert(0, "ft/s")
    if unit is not None:
        unit = standard_unit(unit)
        if unit not in known:
            raise InputError(f"background.units.{name} cannot be '{unit}'. {suggest(unit, known)}")
        candidates = [unit]
    low, high = PLAUSIBLE[name]
    for candidate in candidates:
        if not low <= median * known[candidate] <= high:
            continue
        if unit is not None or known[candidate] == 1:
            return known[candidate], ()
        reason = "its file is in feet" if candidate == "ft/s" else "only that fits its values"
        text = f"The background's {name} is taken as {candidate}, since {reason}."
        return known[candidate], (Note("background", text),)
    fitting = [other for other, size in known.items() if low <= median * size <= high]
    advice = f' = "{fitting[0]}"' if fitting else ""
    raise InputError(
        f"{source}: values of about {median:g} are no {name} in {' or '.join(candidates)}. "
        f"Check the background and its sample_format, or set background.units.{name}{advice}."
    )
