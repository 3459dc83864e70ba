"""The work on one chunk: read, invert, and encode the traces. It runs on any worker."""

from __future__ import annotations

import time
import zlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array
from invframe._support.workspace import Workspace
from invframe.calibration import Calibration
from invframe.io.segy_writer import records, trace_headers
from invframe.methods import Setup
from invframe.methods.facies import FaciesModel
from invframe.methods.pieces import Piece, all_places, in_pieces
from invframe.methods.setup import forward_model
from invframe.result import Result
from invframe.survey.assessment.samples import SamplePlan
from invframe.survey.execution.seams import seamless_pieces
from invframe.survey.execution.volumes import (
    attribute_volumes,
    background_volumes,
    offset_words,
    output_volumes,
    seismic_volumes,
)
from invframe.survey.inputs.grid import Tile
from invframe.survey.project import Recipe
from invframe.survey.survey import Survey


@dataclass(frozen=True, eq=False)
class Chunk:
    """A finished tile.

    Attributes
    ----------
    locations : int
        The number of locations in the tile.
    volumes : dict
        For each output, its traces as the bytes of the file, shape (location, byte). It is empty
        once a worker has written them.
    checksums : dict
        The CRC-32 of each output's traces.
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
    facies: FaciesModel | None = None

    def invert(self, tile: Tile) -> Chunk:
        """Invert one tile, and encode its traces."""
        began = time.perf_counter()
        cells = self.survey.grid.locations_in(tile)
        if self.recipe.traits.halo:
            setup, result = self._invert_with_neighbours(tile)
        else:
            setup, result = self._invert_alone(tile)
        keys = self.survey.project.output
        parameters = self.calibration.parameters
        attributes = attribute_volumes(result, keys)
        series = output_volumes(result, parameters, attributes, keys, method=self.recipe.name)
        series |= background_volumes(setup, keys)
        probabilities = None
        if self.facies is not None:
            of_facies = self.facies.attributes(setup)
            probabilities = self.facies.probabilities_in(of_facies)
            series |= of_facies

        crop = self.survey.sampling.crop
        gathers = {name: crop(values)[:, None] for name, values in series.items()}
        if keys.conditioned or keys.synthetic or keys.residual:
            synthetic = forward_model(setup, result).predict(result.model)
            gathers |= seismic_volumes(setup, synthetic, keys, self.survey.seismic)
        volumes = self._encoded(cells, gathers)
        return Chunk(
            tile=tile,
            locations=len(cells),
            volumes=volumes,
            checksums={name: zlib.crc32(content.data) for name, content in volumes.items()},
            samples=self.plan.take(cells, setup, result, probabilities, attributes),
            seconds=time.perf_counter() - began,
        )

    def _invert_alone(self, tile: Tile) -> tuple[Setup, Result]:
        """Invert the tile's locations, which the method gets along one axis."""
        cells = self.survey.grid.block(tile)
        present = self.survey.grid.present[cells]
        gathers = self.survey.gathers(tile)[present]
        setup = self.survey.setup(self.calibration, cells[present], gathers, self.workspace)
        return setup, self.recipe.invert(setup)

    def _invert_with_neighbours(self, tile: Tile) -> tuple[Setup, Result]:
        """Invert the tile with its halo, and keep only the tile's locations."""
        grid = self.survey.grid
        halo = self.recipe.traits.halo_on(grid.shape)
        wide, inner = grid.around(tile, halo, self.recipe.traits.stride)
        cells = grid.block(wide)
        setup = self.survey.setup_on(self.calibration, wide, self.workspace)
        wanted = np.zeros(cells.shape, bool)
        wanted[inner] = grid.present[cells[inner]]
        pieces: Iterable[Piece] = [Piece(all_places(setup), weights=np.ones(1))]
        if self.recipe.traits.coupled:
            pieces = seamless_pieces(inner, wanted, halo)
        kept = np.flatnonzero(wanted)
        return setup.take(kept), in_pieces(self.recipe.invert, setup, pieces, kept)

    def _encoded(self, cells: Array, volumes: dict[str, Array]) -> dict[str, Array]:
        """Encode ``(location, channel, time)`` as SEG-Y traces, shape ``(location, byte)``."""
        folds = {gathers.shape[1] for gathers in volumes.values()}
        headers = {fold: self._headers(cells, fold) for fold in folds}
        encoded = {}
        for name, gathers in volumes.items():
            _, fold, samples = gathers.shape
            content = records(headers[fold], gathers.reshape(-1, samples))
            encoded[name] = content.reshape(len(cells), -1)
        return encoded

    def _headers(self, cells: Array, fold: int) -> Array:
        grid = self.survey.grid
        sampling = self.survey.sampling
        words = {name: np.repeat(values[cells], fold) for name, values in grid.words.items()}
        places = np.searchsorted(grid.chosen, cells)
        words["number"] = np.add.outer(fold * places, np.arange(1, fold + 1)).ravel()
        if fold > 1:
            words["offset"] = offset_words(self.survey.seismic, cells).ravel()
        return trace_headers(
            count=len(cells) * fold,
            samples=sampling.samples,
            interval=sampling.interval,
            start=sampling.start,
            words=words,
        )
