"""The work on one chunk: read, invert, and encode the traces. It runs on any worker."""

from __future__ import annotations

import time
import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from invframe.arrays import Array, ratio
from invframe.calibration import Calibration
from invframe.errors import require
from invframe.io.segy_writer import records, trace_headers
from invframe.methods import Setup
from invframe.operators import LinearModel
from invframe.postprocessors import ElasticAttributes
from invframe.postprocessors.attributes import attribute
from invframe.result import Result
from invframe.survey.grid import Tile
from invframe.survey.recipe import Recipe
from invframe.survey.survey import Survey

_DEFAULT_VOLUMES = ("vp", "vs", "density", "ip", "vpvs")
# The most traces that the report shows in a section, and along each side of a map.
_SECTION_TRACES, _MAP_SIDE = 400, 60


@dataclass(frozen=True, eq=False)
class Chunk:
    """A finished tile.

    Attributes
    ----------
    volumes : dict
        For each output, its traces as the bytes of the file, shape (location, byte).
    checksums : dict
        The CRC-32 of each.
    samples : dict
        Counts, and the few traces that the summary and the report draw from.
    """

    tile: Tile
    volumes: dict[str, Array]
    checksums: dict[str, int]
    samples: dict[str, Array]
    seconds: float


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs."""

    survey: Survey
    calibration: Calibration
    recipe: Recipe

    @cached_property
    def section(self) -> Array:
        """The cells of the report's section: the longer way through the first well."""
        grid, paths = self.survey.grid, self.survey.paths
        cells = grid.block(grid.part)
        cells = cells.T if cells.shape[0] > 1.5 * cells.shape[1] else cells
        through = [
            k for path in paths for k in np.flatnonzero((cells == path[len(path) // 2]).any(axis=1))
        ]
        counts = grid.present[cells].sum(axis=1) - 1e-6 * np.abs(
            np.arange(len(cells)) - len(cells) / 2
        )
        line = cells[through[0] if through else counts.argmax()]
        return line[:: -(-len(line) // _SECTION_TRACES)]

    @cached_property
    def lattice(self) -> Array:
        """The cells of the report's maps, shape ``(row, column)``. A line has none."""
        cells = self.survey.grid.block(self.survey.grid.part)
        steps = [-(-size // _MAP_SIDE) for size in cells.shape]
        return cells[:: steps[0], :: steps[1]] if min(cells.shape) > 1 else cells[:0]

    def invert(self, tile: Tile) -> Chunk:
        """Do one tile."""
        began, survey, grid = time.perf_counter(), self.survey, self.survey.grid
        wide, inner = grid.around(tile, self.recipe.traits.halo)
        block, gathers = grid.block(wide), survey.gathers(wide)
        wanted = np.zeros(block.shape, bool)
        wanted[inner] = grid.present[block[inner]]
        cells = block[wanted]
        if self.recipe.traits.halo:
            setup = survey.setup(self.calibration, block, gathers)
            result = _flattened(self.recipe.invert(setup), wanted)
            setup = setup.take(np.flatnonzero(wanted))
        else:
            setup = survey.setup(self.calibration, cells, gathers[wanted])
            result = self.recipe.invert(setup)
        sampling = survey.sampling
        words: dict[str, Array] = {name: values[cells] for name, values in grid.words.items()}
        words["number"] = np.searchsorted(grid.chosen, cells) + 1
        headers = trace_headers(
            len(cells), sampling.samples, sampling.interval, sampling.start, words
        )
        volumes = {
            name: records(headers, sampling.crop(values))
            for name, values in self._volumes(result).items()
        }
        checksums = {name: zlib.crc32(content.data) for name, content in volumes.items()}
        return Chunk(
            tile,
            volumes,
            checksums,
            self._samples(cells, setup, result),
            time.perf_counter() - began,
        )

    def _volumes(self, result: Result) -> dict[str, Array]:
        keys, acoustic = self.survey.project.output, self.survey.acoustic
        own = [name for name in _DEFAULT_VOLUMES if name in result.attributes]
        possible = list(dict.fromkeys([*own, "ip"]))
        names = keys.volumes or (possible if acoustic else _DEFAULT_VOLUMES)
        require(
            not acoustic or set(names) <= set(possible),
            f"A single stack gives only {' and '.join(possible)}. Correct output.volumes.",
        )
        derived = [name for name in names if name not in own]
        found = (
            ElasticAttributes(derived).process(result).attributes if derived else result.attributes
        )
        suffixes = ("", "_std", "_p10", "_p90") if keys.uncertainty else ("",)
        volumes = {
            name + s: found[name + s] for name in names for s in suffixes if name + s in found
        }
        samples = () if result.samples is None else result.samples
        require(
            keys.realisations <= len(samples),
            f"output.realisations asks for {keys.realisations}, but method {self.recipe.name} made "
            f"{len(samples)}. Use bayesian, jde or hybrid-de, with enough realisations.",
        )
        for number, model in enumerate(samples[: keys.realisations], 1):
            volumes |= {f"{name}_r{number:03d}": attribute(name, model) for name in derived}
        return volumes

    def _samples(self, cells: Array, setup: Setup, result: Result) -> dict[str, Array]:
        traced = np.isin(cells, np.concatenate([self.section, *self.survey.paths]))
        rows = np.flatnonzero(traced | np.isin(cells, self.lattice))
        alive = np.isfinite(setup.data).any(axis=(1, 2))
        unconverged = (
            np.full(len(cells), not result.converged)
            if result.unconverged is None
            else result.unconverged
        )
        samples = {"counts": np.array([[len(cells), (~alive).sum(), (unconverged & alive).sum()]])}
        if result.minima is not None:
            samples["minima"] = np.array([
                [cell, value, *model.ravel()]
                for cell, (models, values) in zip(cells, result.minima, strict=True)
                for model, value in zip(models, values, strict=True)
            ])  # fmt: skip
        if not len(rows):
            return samples
        some, model, whole = setup.take(rows), result.model[rows], traced[rows]
        if (
            isinstance(result.prediction, np.ndarray)
            and result.prediction.shape == setup.data.shape
        ):
            residual = some.data - result.prediction[rows]
        else:
            residual = some.data - LinearModel(some.operator()).predict(model)
        std = np.full_like(model, np.nan) if result.std is None else result.std[rows]
        energies = np.stack([np.nansum(x**2, axis=(1, 2)) for x in (residual, some.data)], axis=1)
        middle = model.shape[-1] // 2
        return samples | {
            "map_cells": cells[rows],
            "map_model": model[..., middle],
            "map_std": std[..., middle],
            "map_residual": np.sqrt(ratio(*energies.T)),
            "cells": cells[rows][whole],
            "model": model[whole],
            "std": std[whole],
            "background": some.background[whole],
            "data": some.data[whole],
            "residual": residual[whole],
        }


def _flattened(result: Result, wanted: Array) -> Result:
    """A result on a grid, cut down to one axis of the `wanted` locations."""
    arrays = {
        n: v[wanted]
        for n in ("model", "std", "covariance", "unconverged")
        if (v := getattr(result, n)) is not None
    }
    return replace(
        result,
        samples=None if result.samples is None else result.samples[:, wanted],
        attributes={name: values[wanted] for name, values in result.attributes.items()},
        prediction=None,
        minima=None,
        **arrays,
    )
