"""Backgrounds that the user gives: SEG-Y volumes on any grid of the same numbering, or numbers."""

import numpy as np
from scipy import ndimage

from invframe.arrays import Array
from invframe.calibration import Sampling
from invframe.errors import InputError, require, suggest
from invframe.io import SegyFile
from invframe.io.units import DENSITY, VELOCITY, standard_unit
from invframe.properties import PLAUSIBLE
from invframe.spectra import fill_gaps
from invframe.survey.grid import Grid, line_numbers


def _factor(source: object, name: str, median: float, unit: str | None, notes: list[str]) -> float:
    """The size of the background's unit in SI, checked against its values."""
    known = DENSITY if name == "density" else VELOCITY
    if unit is not None:
        unit = standard_unit(unit)
        require(
            unit in known, f"background.units.{name} cannot be '{unit}'. {suggest(unit, known)}"
        )
    usual = list(known)[:2]  # a thousand times apart, so the values can tell them apart
    for candidate in [unit] if unit else usual:
        if PLAUSIBLE[name][0] <= median * known[candidate] <= PLAUSIBLE[name][1]:
            if not unit and candidate != usual[0]:
                notes.append(
                    f"The background's {name} is taken as {candidate}, since only that fits its "
                    "values."
                )
            return known[candidate]
    raise InputError(
        f"{source}: values of about {median:g} are no {name} in {unit or ' or '.join(usual)}. "
        f"Check the background, or set background.units.{name}."
    )


class ConstantBackground:
    """One value of a property for the whole survey."""

    def __init__(self, name: str, value: float, unit: str | None, notes: list[str]) -> None:
        self.level = np.log(value * _factor(f"background.{name}", name, value, unit, notes))

    def read(self, cells: Array, times: Array) -> Array:
        """The logarithm, shape ``(cell, time)``."""
        return np.full((len(cells), len(times)), self.level, np.float32)


class BackgroundVolume:
    """A property from SEG-Y, interpolated linearly between its lines and its samples."""

    def __init__(
        self,
        name: str,
        file: SegyFile,
        unit: str | None,
        grid: Grid,
        sampling: Sampling,
        notes: list[str],
    ) -> None:
        self.file, self.target, self.name, headers = file, grid, name, file.headers()
        numbers = line_numbers(headers, grid.kind if file.traces > 1 else "single")
        own = Grid(grid.kind, [numbers], str(file.path))
        self.axes, self.traces = own.axes, np.full(own.shape, -1, np.int32)
        self.traces.flat[own.cells(numbers)] = np.where(
            headers["code"] == 2, -1, np.arange(file.traces)
        )
        require(
            (self.traces >= 0).sum() == (headers["code"] != 2).sum() > 0,
            f"{file.path}: several traces share a location. Set background.header_bytes.",
        )
        for k, (axis, label) in enumerate(zip(own.axes, ("inlines", "crosslines"), strict=True)):
            wanted = grid.axes[k].numbers[grid.part[k]]
            first, last = axis.place(wanted[[0, -1]])
            # A coarse grid may stop short of the last line by less than its own step.
            require(
                file.traces == 1 or (first > -1 and last < axis.count),
                f"{file.path}: its {label} run from {axis.first} to {axis.numbers[-1]}, but the "
                f"seismic's from {wanted[0]} to {wanted[-1]}. Extend it, or limit seismic.{label}.",
            )
        if (self.traces < 0).any():
            nearest = ndimage.distance_transform_edt(
                self.traces < 0, return_distances=False, return_indices=True
            )
            self.traces = self.traces[tuple(nearest)]
        self.start = float(headers["start"][0])
        end, slack = self.start + file.interval * (file.samples - 1), 1.01 * file.interval
        require(
            not np.ptp(headers["start"])
            and self.start - slack < sampling.start
            and sampling.times[-1] < end + slack,
            f"{file.path}: its traces must all start at one time and cover the window, but they "
            "run "
            f"from {1000 * self.start:g} to {1000 * end:g} ms. Extend them, or set "
            "seismic.window_ms.",
        )
        probe = file.read(np.unique(np.linspace(0, file.traces - 1, 20).astype(int)))
        median = float(np.median(probe[probe > 0])) if (probe > 0).any() else 0.0
        self.level = np.float32(np.log(_factor(file.path, name, median, unit, notes)))

    def read(self, cells: Array, times: Array) -> Array:
        """The logarithm, shape ``(cell, time)``. Beyond its times it holds its end values."""
        places = np.clip((times - self.start) / self.file.interval, 0, self.file.samples - 1).round(
            4
        )
        first, stop = int(places[0]), int(np.ceil(places[-1])) + 1
        row, column = (
            np.clip(axis.place(numbers), 0, axis.count - 1)
            for axis, numbers in zip(self.axes, self.target.numbers(cells), strict=True)
        )
        corners = [(np.floor(row), np.floor(column), (1 - row % 1) * (1 - column % 1))]
        if (row % 1).any() or (column % 1).any():
            corners += [
                (np.floor(row), np.ceil(column), (1 - row % 1) * (column % 1)),
                (np.ceil(row), np.floor(column), (row % 1) * (1 - column % 1)),
                (np.ceil(row), np.ceil(column), (row % 1) * (column % 1)),
            ]
        total = np.full((len(cells), stop - first), self.level)
        for rows, columns, share in corners:
            values = self._logarithms(
                self.traces[rows.astype(int), columns.astype(int)], first, stop
            )
            total += values if len(corners) == 1 else values * share[:, None]
        below, fraction = places.astype(int) - first, (places % 1).astype(np.float32)
        result = total.take(below, axis=1)
        if fraction.any():
            result += fraction * (total.take(below + 1, axis=1, mode="clip") - result)
        return result

    def _logarithms(self, traces: Array, first: int, stop: int) -> Array:
        values = self.file.read(traces, first, stop)
        low, high = np.array(PLAUSIBLE[self.name]) / np.exp(self.level) * (0.3, 1.5)
        if not (values.min() >= low and values.max() <= high):
            values = fill_gaps(np.where((values >= low) & (values <= high), values, np.nan)).astype(
                np.float32
            )
            for row in np.flatnonzero(np.isnan(values[:, 0])):
                values[row] = self._nearest_live(int(traces[row]), first, stop, low, high)
        return np.log(values, out=values)

    def _nearest_live(self, trace: int, first: int, stop: int, low: float, high: float) -> Array:
        """A stand-in for a dead trace, from its neighbours in the file."""
        for step in (sign * distance for distance in range(1, 50) for sign in (-1, 1)):
            if 0 <= trace + step < self.file.traces:
                values = self.file.read(np.array([trace + step]), first, stop)[0]
                if (good := (values >= low) & (values <= high)).any():
                    return fill_gaps(np.where(good, values, np.nan))
        raise InputError(
            f"{self.file.path}, trace {trace + 1}: neither it nor its neighbours hold a possible "
            f"{self.name} in the window. Fill the background there, or limit seismic.inlines."
        )
