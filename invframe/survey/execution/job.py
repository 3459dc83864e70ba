"""The work on one chunk: read, invert, and encode the traces. It runs on any worker."""

from __future__ import annotations

import time
import zlib
from dataclasses import dataclass

import numpy as np

from invframe.arrays import Array
from invframe.calibration import Calibration
from invframe.io.segy_writer import records, trace_headers
from invframe.methods import Setup
from invframe.methods.windows import cut_down
from invframe.result import Result
from invframe.survey.assessment.samples import SamplePlan
from invframe.survey.execution.seams import without_seams
from invframe.survey.execution.volumes import output_volumes
from invframe.survey.inputs.grid import Tile
from invframe.survey.project import Recipe
from invframe.survey.survey import Survey
from invframe.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Chunk:
    """A finished tile.

    Attributes
    ----------
    locations : int
        How many it has.
    volumes : dict
        For each output, its traces as the bytes of the file, shape (location, byte).
    checksums : dict
        The CRC-32 of each.
    samples : dict
        What the `SamplePlan` took.
    seconds : float
        How long the work took.
    """

    tile: Tile
    locations: int
    volumes: dict[str, Array]
    checksums: dict[str, int]
    samples: dict[str, Array]
    seconds: float


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs. The chunks on one machine share the `workspace`."""

    survey: Survey
    calibration: Calibration
    recipe: Recipe
    plan: SamplePlan
    workspace: Workspace

    def invert(self, tile: Tile) -> Chunk:
        """Do one tile."""
        began = time.perf_counter()
        cells = self.survey.grid.locations_in(tile)
        if self.recipe.traits.halo:
            setup, result = self._invert_with_neighbours(tile)
        else:
            setup, result = self._invert_alone(tile)
        traces = output_volumes(result, self.survey.project.output, method=self.recipe.name)
        volumes = self._encoded(cells, traces)
        return Chunk(
            tile=tile,
            locations=len(cells),
            volumes=volumes,
            checksums={name: zlib.crc32(content.data) for name, content in volumes.items()},
            samples=self.plan.take(cells, setup, result),
            seconds=time.perf_counter() - began,
        )

    def _invert_alone(self, tile: Tile) -> tuple[Setup, Result]:
        """The method gets the tile's locations along one axis."""
        cells = self.survey.grid.block(tile)
        present = self.survey.grid.present[cells]
        gathers = self.survey.gathers(tile)[present]
        setup = self.survey.setup(self.calibration, cells[present], gathers, self.workspace)
        return setup, self.recipe.invert(setup)

    def _invert_with_neighbours(self, tile: Tile) -> tuple[Setup, Result]:
        """The method gets a wider rectangle, of which the tile's own locations are kept."""
        grid = self.survey.grid
        halo = self.recipe.traits.halo_on(grid.shape)
        wide, inner = grid.around(tile, halo)
        cells = grid.block(wide)
        setup = self.survey.setup_on(self.calibration, wide, self.workspace)
        wanted = np.zeros(cells.shape, bool)
        wanted[inner] = grid.present[cells[inner]]
        if self.recipe.traits.coupled:
            result = without_seams(self.recipe.invert, setup, inner, wanted, halo)
        else:
            result = cut_down(self.recipe.invert(setup), wanted)
        return setup.take(np.flatnonzero(wanted)), result

    def _encoded(self, cells: Array, traces: dict[str, Array]) -> dict[str, Array]:
        grid = self.survey.grid
        sampling = self.survey.sampling
        words = {name: values[cells] for name, values in grid.words.items()}
        words["number"] = np.searchsorted(grid.chosen, cells) + 1
        headers = trace_headers(
            count=len(cells),
            samples=sampling.samples,
            interval=sampling.interval,
            start=sampling.start,
            words=words,
        )
        return {name: records(headers, sampling.crop(values)) for name, values in traces.items()}
