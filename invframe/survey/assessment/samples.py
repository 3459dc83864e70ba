"""The few traces of each chunk that the summary and the report draw from.

They are stored in the checkpoint's records, so their names are part of its format:

| Name | Shape | What |
|---|---|---|
| ``counts`` | (1, 3) | All, dead and unconverged locations. |
| ``minima`` | (minimum, 2 + unknown) | Cell, objective and model, from a global search. |
| ``cells`` | (trace,) | The cells on the section and along the wells. |
| ``model``, ``std``, ``background``, ``data``, ``residual`` | (trace, row, time) | Their traces. |
| ``map_cells`` | (point,) | Those cells, and the ones on the maps. |
| ``map_model``, ``map_std`` | (point, property) | Their values in the middle of the window. |
| ``map_residual`` | (point,) | Their RMS residual over the data's. |
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from invframe.arrays import Array, ratio
from invframe.methods import Setup
from invframe.operators import LinearModel
from invframe.properties import at_limits
from invframe.result import Result
from invframe.survey.inputs.grid import Grid
from invframe.survey.inputs.wells import PlacedWell

# The most traces that the report shows in a section, and along each side of a map.
_SECTION_TRACES = 400
_MAP_SIDE = 60
# The section runs along an inline, unless the crosslines are this many times as long.
_ELONGATED = 1.5


@dataclass(frozen=True, eq=False)
class SamplePlan:
    """The cells that are sampled.

    Attributes
    ----------
    section : array of int, shape (trace,)
        A line the longer way through the first well, or else the fullest line.
    lattice : array of int, shape (row, column)
        The points of the maps. A line has none.
    along_wells : array of int, shape (cell,)
    """

    section: Array
    lattice: Array
    along_wells: Array

    @classmethod
    def of(cls, grid: Grid, wells: Sequence[PlacedWell]) -> SamplePlan:
        """The plan for the part of a grid that is inverted."""
        cells = grid.block(grid.part)
        rows, columns = cells.shape
        if rows > 1 and columns > 1:
            lattice = cells[:: ceil(rows / _MAP_SIDE), :: ceil(columns / _MAP_SIDE)]
        else:
            lattice = cells[:0]
        line = _best_line(cells.T if rows > _ELONGATED * columns else cells, grid, wells)
        return cls(
            section=line[:: ceil(len(line) / _SECTION_TRACES)],
            lattice=lattice,
            along_wells=np.array([cell for placed in wells for cell in placed.cells], int),
        )

    def take(self, cells: Array, setup: Setup, result: Result) -> dict[str, Array]:
        """The samples of one chunk, whose `setup` and `result` have a row for each of `cells`."""
        samples = {
            "counts": _counts(setup, result),
            "clipped": np.array([at_limits(result.model).sum()]),
        }
        if result.minima is not None:
            samples["minima"] = _minima(cells, result.minima)
        traced = np.isin(cells, self.section) | np.isin(cells, self.along_wells)
        rows = np.flatnonzero(traced | np.isin(cells, self.lattice))
        if not len(rows):
            return samples

        sampled = setup.take(rows)
        model = result.model[rows]
        std = np.full_like(model, np.nan) if result.std is None else result.std[rows]
        prediction = result.prediction
        if isinstance(prediction, np.ndarray) and prediction.shape == setup.data.shape:
            residual = sampled.data - prediction[rows]
        else:
            # Predicting the whole chunk for a few traces would be dear, so the linear model does.
            residual = sampled.data - LinearModel(sampled.operator()).predict(model)
        residual = np.where(sampled.inside[:, None], residual, np.nan)
        inverted = np.where(sampled.inside[:, None], sampled.data, np.nan)
        middle = _middle(sampled)
        whole = traced[rows]
        return {
            **samples,
            "map_cells": cells[rows],
            "map_model": model[np.arange(len(rows)), :, middle],
            "map_std": std[np.arange(len(rows)), :, middle],
            "map_residual": np.sqrt(ratio(_energy(residual), _energy(inverted))),
            "cells": cells[rows][whole],
            "model": model[whole],
            "std": std[whole],
            "background": sampled.background[whole],
            "data": sampled.data[whole],
            "residual": residual[whole],
        }


def _best_line(lines: Array, grid: Grid, wells: Sequence[PlacedWell]) -> Array:
    for placed in wells:
        through = np.flatnonzero((lines == placed.middle_cell).any(axis=1))
        if len(through):
            return lines[through[0]]
    locations = grid.present[lines].sum(axis=1)
    fullest = np.flatnonzero(locations == locations.max())
    return lines[fullest[np.abs(fullest - len(lines) / 2).argmin()]]


def _middle(setup: Setup) -> Array:
    """The model's sample in the middle of each location's window."""
    if setup.window is None:
        return np.full(len(setup.data), setup.background.shape[-1] // 2)
    return setup.window.sum(axis=1) // 2 + setup.calibration.sampling.margin


def _counts(setup: Setup, result: Result) -> Array:
    alive = np.asarray(np.isfinite(setup.data).any(axis=(1, 2)))
    unconverged = result.unconverged
    if unconverged is None:
        unconverged = np.full(len(alive), not result.converged)
    return np.array([[len(alive), (~alive).sum(), (unconverged & alive).sum()]])


def _minima(cells: Array, minima: Sequence[tuple[Array, Array]]) -> Array:
    rows = []
    for cell, (models, values) in zip(cells, minima, strict=True):
        for model, value in zip(models, values, strict=True):
            rows.append([cell, value, *model.ravel()])
    return np.array(rows)


def _energy(gathers: Array) -> Array:
    return np.nansum(gathers**2, axis=(1, 2))


@dataclass(frozen=True, eq=False)
class Samples:
    """The samples of all chunks: the `arrays` that a `plan` took, joined."""

    plan: SamplePlan
    arrays: Mapping[str, Array]

    @property
    def counts(self) -> dict[str, int]:
        """How many locations there are in ``total``, ``dead`` and ``unconverged``."""
        total, dead, unconverged = self.arrays["counts"].sum(axis=0).tolist()
        return {"total": total, "dead": dead, "unconverged": unconverged}

    @property
    def clipped(self) -> int:
        """How many locations had a value that no rock has. Not every checkpoint says."""
        return int(np.sum(self.arrays.get("clipped", 0)))

    @property
    def typical_residual(self) -> float:
        """The median, over the live samples, of the RMS residual over the data's."""
        residuals = self.arrays.get("map_residual", np.empty(0))
        live = residuals[residuals > 0]
        return float(np.median(live)) if len(live) else 0.0

    def traces(self, name: str, cells: Array) -> Array:
        """Whole traces at some cells, NaN where none was sampled."""
        return _looked_up(self.arrays["cells"], self.arrays[name], cells)

    def mapped(self, name: str) -> Array:
        """Values on the lattice, NaN where there is no location."""
        return _looked_up(self.arrays["map_cells"], self.arrays[f"map_{name}"], self.plan.lattice)


def _looked_up(known: Array, values: Array, cells: Array) -> Array:
    order = np.argsort(known)
    places = np.searchsorted(known, cells, sorter=order).clip(max=len(known) - 1)
    rows = order[places]
    found = values[rows].copy()
    found[known[rows] != cells] = np.nan
    return found
