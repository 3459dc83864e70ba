"""The few traces of each chunk that the summary and the report draw from.

Samples are kept in the checkpoint's records, so their names are part of its format. A record may
lack any of those below ``residual``, and may hold all channels of ``data`` and ``residual``.

| Name | Shape | What |
|---|---|---|
| ``counts`` | (1, 3) | All, dead and unconverged locations. |
| ``minima`` | (minimum, 2 + unknown) | Cell, objective and model, from a global search. |
| ``map_cells`` | (point,) | The cells on the maps, on the sections and along the wells. |
| ``map_residual`` | (point,) | The relative RMS residual at ``map_cells``. |
| ``cells`` | (trace,) | The cells on the sections and along the wells. |
| ``model``, ``std``, ``background``, ``data``, ``residual`` | (trace, row, time) | Their traces. |
| ``derived_std``, ``facies`` | (trace, row, time) | Std of Ip and Vp/Vs, and probabilities. |
| ``map_slices`` | (point, row, slice) | The model's rows, and then any facies' probabilities. |
| ``clipped`` | (1,) | The locations with a value that no rock has. |
| ``attribute_NAME``, ``map_attribute_NAME`` | (trace, time), (point, slice) | An attribute. |
| ``tie_misfits`` | (well, 2) | Squared, with the method's forward model and with the tie's. |
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from invframe._support.arrays import Array, ratio, spread_out
from invframe.methods import Setup
from invframe.methods.setup import forward_model
from invframe.result import Result
from invframe.seismic.parameters import Parameters
from invframe.survey.assessment.lines import Line, lines_of
from invframe.survey.assessment.strata import Strata
from invframe.survey.inputs.opened import Inputs

# About the most points on a map.
_MAP_POINTS = 4096
# The most channels of one group that a section shows.
_SECTION_CHANNELS = 3
_ATTRIBUTE = "attribute_"


@dataclass(frozen=True, eq=False)
class SamplePlan:
    """What is sampled.

    Attributes
    ----------
    lines : tuple of Line
        The sections' lines.
    lattice : array of int, shape (row, column)
        The cells on the maps. A line has none.
    strata : Strata
        The maps' slices.
    along_wells : array of int, shape (cell,)
    channels : array of int, shape (channel,)
        The few channels that the sections show, or all of a single gather.
    """

    lines: tuple[Line, ...]
    lattice: Array
    strata: Strata
    along_wells: Array
    channels: Array

    @classmethod
    def of(cls, inputs: Inputs) -> SamplePlan:
        """The plan for the part of a survey that is inverted."""
        seismic = inputs.seismic
        grid = seismic.grid
        cells = grid.block(grid.part)
        step = ceil((cells.size / _MAP_POINTS) ** 0.5)
        most = len(seismic.labels) if cells.size == 1 else _SECTION_CHANNELS
        groups = inputs.seismic_model.groups.values()
        shown = np.concatenate([places[spread_out(len(places), most)] for places in groups])
        return cls(
            lines=tuple(lines_of(grid, inputs.wells, seismic.sampling.samples)),
            lattice=cells[:0] if 1 in cells.shape else cells[::step, ::step],
            strata=Strata.of(inputs),
            along_wells=np.unique([placed.cells for placed in inputs.wells]).astype(int),
            channels=np.sort(shown),
        )

    @cached_property
    def _traced(self) -> Array:
        return np.unique(np.concatenate([self.along_wells, *(line.cells for line in self.lines)]))

    def take(
        self,
        cells: Array,
        setup: Setup,
        result: Result,
        facies: Array | None,
        attributes: Mapping[str, Array],
    ) -> dict[str, Array]:
        """The samples of one chunk. The other arguments have a row for each of `cells`."""
        parameters = setup.calibration.parameters
        samples = {
            "counts": _counts(setup, result),
            "clipped": np.array([parameters.at_limits(result.model).sum()]),
        }
        if result.minima is not None:
            samples["minima"] = _minima(cells, result.minima)
        if result.forward is not None:
            samples["tie_misfits"] = _tie_misfits(setup, result)
        traced = np.isin(cells, self._traced)
        rows = np.flatnonzero(traced | np.isin(cells, self.lattice))
        if not len(rows):
            return samples

        sampled = setup.take(rows)
        # The linear model is built for these few traces alone, since the whole chunk's is dear.
        forward = forward_model(sampled) if result.forward is None else result.forward.take(rows)
        synthetic = forward.predict(result.model[rows])
        inverted = np.where(sampled.inside[:, None], sampled.data, np.nan)
        residual = inverted - synthetic
        samples["map_cells"] = cells[rows]
        samples["map_residual"] = np.sqrt(ratio(_energy(residual), _energy(inverted)))
        if self.lattice.size:
            mapped = [array[rows] for array in (result.model, facies) if array is not None]
            series = setup.calibration.sampling.crop(np.concatenate(mapped, axis=1))
            samples["map_slices"] = self.strata.sliced(series, sampled)
            for name, values in attributes.items():
                series = setup.calibration.sampling.crop(values[rows, None])
                samples[f"map_{_ATTRIBUTE}{name}"] = self.strata.sliced(series, sampled)[:, 0]

        samples["cells"] = cells[traced]
        samples["background"] = setup.background[traced]
        samples["data"] = setup.data[traced][:, self.channels]
        samples["residual"] = residual[traced[rows]][:, self.channels]
        samples |= {f"{_ATTRIBUTE}{name}": values[traced] for name, values in attributes.items()}
        if facies is not None:
            samples["facies"] = facies[traced]
        return samples | _model_and_std(result, traced, parameters)


def _model_and_std(result: Result, rows: Array, parameters: Parameters) -> dict[str, Array]:
    model = result.model[rows]
    found = {"model": model}
    found["std"] = np.full_like(model, np.nan) if result.std is None else result.std[rows]
    part = Result(
        model,
        covariance=None if result.covariance is None else result.covariance[rows],
        samples=None if result.samples is None else result.samples[:, rows],
    )
    derived_std = parameters.derived_std(part)
    if derived_std is not None:
        found["derived_std"] = derived_std
    return found


def _tie_misfits(setup: Setup, result: Result) -> Array:
    """The misfit of each tied well's logs in the chunk, with the method's and the tie's physics."""
    calibration = setup.calibration
    assert setup.positions is not None
    misfits = []
    for tie in calibration.ties:
        row = np.flatnonzero((setup.positions == tie.site.position).all(axis=1))[:1]
        if len(row):
            logs = tie.site.well.sample(calibration.sampling.model_times)[None]
            synthetics = [
                forward.take(row).predict(logs.astype(result.model.dtype))[0]
                for forward in (forward_model(setup, result), forward_model(setup))
            ]
            misfits.append(np.square(tie.site.data - synthetics)[:, tie.compared].sum(axis=1))
    return np.reshape(misfits, (-1, 2))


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


class Samples:
    """The samples that a `plan` took from all `chunks`."""

    def __init__(self, plan: SamplePlan, chunks: Sequence[Mapping[str, Array]]) -> None:
        self.plan = plan
        self._chunks = [_with_the_shown_channels(chunk, plan.channels) for chunk in chunks]

    def joined(self, name: str) -> Array | None:
        """The array `name`, concatenated over the chunks that have it."""
        parts = [chunk[name] for chunk in self._chunks if name in chunk]
        return np.concatenate(parts) if parts else None

    @property
    def counts(self) -> dict[str, int]:
        """How many locations there are in ``total``, ``dead`` and ``unconverged``."""
        by_chunk = np.concatenate([chunk["counts"] for chunk in self._chunks])
        total, dead, unconverged = by_chunk.sum(axis=0).tolist()
        return {"total": total, "dead": dead, "unconverged": unconverged}

    @property
    def clipped(self) -> int:
        """How many locations had a value that no rock has."""
        return int(sum(chunk["clipped"][0] for chunk in self._chunks if "clipped" in chunk))

    @property
    def misfit_over_the_ties(self) -> float:
        """The logs' squared misfit with the method's physics, relative to that in the ties."""
        misfits = self.joined("tie_misfits")
        return 1.0 if misfits is None or not misfits.any() else float(ratio(*misfits.sum(axis=0)))

    def attributes(self, cells: Array, on_maps: bool = False) -> dict[str, Array]:
        """Each attribute's traces at some cells, or its values on the maps' slices."""
        prefix = f"map_{_ATTRIBUTE}" if on_maps else _ATTRIBUTE
        names = {name: None for chunk in self._chunks for name in chunk if name.startswith(prefix)}
        found = {name.removeprefix(prefix): self.known(name, cells) for name in names}
        return {name: values for name, values in found.items() if values is not None}

    @property
    def typical_residual(self) -> float:
        """The median, over the live samples, of the RMS residual over the data's."""
        residuals = self.joined("map_residual")
        if residuals is None or not (residuals > 0).any():
            return 0.0
        return float(np.median(residuals[residuals > 0]))

    def at(self, name: str, cells: Array) -> Array | None:
        """One array at some cells, NaN where none was sampled. It is None if no chunk has it."""
        key = "map_cells" if name.startswith("map_") else "cells"
        found = None
        for chunk in self._chunks:
            if name not in chunk:
                continue
            if found is None:
                found = np.full((*cells.shape, *chunk[name].shape[1:]), np.nan, np.float32)
            wanted = np.isin(cells, chunk[key])
            # A chunk's cells are sorted.
            found[wanted] = chunk[name][np.searchsorted(chunk[key], cells[wanted])]
        return found

    def known(self, name: str, cells: Array) -> Array | None:
        """As `at`, but None also if all values are NaN."""
        values = self.at(name, cells)
        return None if values is None or np.isnan(values).all() else values


def _with_the_shown_channels(chunk: Mapping[str, Array], channels: Array) -> Mapping[str, Array]:
    if "data" not in chunk or chunk["data"].shape[1] == len(channels):
        return chunk
    return {**chunk, "data": chunk["data"][:, channels], "residual": chunk["residual"][:, channels]}
