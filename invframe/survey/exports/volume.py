"""A SEG-Y volume on its grid, whose values are read as they are."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe.io import SegyFile, SegyOverrides
from invframe.signals.sampling import Sampling
from invframe.survey.inputs.grid import Grid
from invframe.survey.inputs.indexing import common_grid
from invframe.survey.inputs.placement import NO_TRACE, Placement
from invframe.survey.inputs.seismic import Seismic

#: How invframe's own volumes are read. A guess could take facies codes for another format.
AS_WRITTEN = SegyOverrides(sample_format="ieee", byte_order="big")


@dataclass(frozen=True, eq=False)
class Volume:
    """A `file`, with the number of the trace at each cell of the `grid`, or `NO_TRACE`."""

    file: SegyFile
    grid: Grid
    sampling: Sampling
    traces: Array

    @classmethod
    def open(cls, file: SegyFile) -> Volume:
        """Index a stacked volume from its headers."""
        placed = Placement.of(file, flat_is_dead=False)
        grid, (cells,), _ = common_grid([placed])
        if len(np.unique(cells)) < len(cells):
            raise file.error("has several traces at one location. Give a stacked volume.")
        starts = placed.headers["start"][placed.traces]
        if np.ptp(starts):
            raise file.error("its traces start at different times. Export it with one start.")
        traces = np.full(len(grid.present), NO_TRACE)
        live = placed.live[placed.traces]
        traces[cells[live]] = placed.traces[live]
        sampling = Sampling(float(starts[0]), file.interval, file.samples)
        return cls(file, grid, sampling, traces)

    @classmethod
    def written_for(cls, seismic: Seismic, path: Path) -> Volume:
        """A volume that a run wrote, on the grid of its seismic."""
        grid = seismic.grid
        traces = np.full(len(grid.present), NO_TRACE)
        traces[grid.chosen] = np.arange(len(grid.chosen))
        return cls(SegyFile(path, overrides=AS_WRITTEN), grid, seismic.sampling, traces)

    @property
    def first_time(self) -> float:
        """The time (s) of the first sample."""
        return self.sampling.start

    @property
    def last_time(self) -> float:
        """The time (s) of the last sample."""
        return float(self.sampling.times[-1])

    @property
    def cells(self) -> Array:
        """The cells that have a trace."""
        return np.flatnonzero(self.traces != NO_TRACE)
