"""The seismic of a project, as gathers on one grid and one time axis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from invframe.arrays import Array
from invframe.conditioning import Gathers
from invframe.io import SegyFile
from invframe.note import Note
from invframe.sampling import Sampling
from invframe.survey.inputs.grid import Grid, Tile
from invframe.survey.project.keys import StackKeys

#: In a table of traces, it marks a place that has none.
NO_TRACE = -1
# Zeros inside a trace are a gap if there are this many in a row.
_ZERO_RUN = 12


@dataclass(frozen=True, eq=False)
class Source:
    """One SEG-Y file, and where its traces belong.

    Attributes
    ----------
    traces : array of int, shape (cell, channel, fold)
        The trace at each place, or `NO_TRACE`.
    starts, offsets : arrays, shape (trace,)
        Each trace's first time (s), and its offset word.
    """

    file: SegyFile
    traces: Array
    starts: Array
    offsets: Array

    def read(self, cells: Array, sampling: Sampling) -> Array:
        """The window at some cells, shape ``(cell, channel, time)``, with any fold stacked."""
        traces = self._read_window(self.traces[cells], sampling)
        if traces.shape[2] == 1:
            return traces[:, :, 0]
        fold = np.isfinite(traces).sum(axis=2, dtype=np.float32)
        return np.nansum(traces, axis=2) / np.where(fold, fold, np.nan)

    def _read_window(self, traces: Array, sampling: Sampling) -> Array:
        wanted = traces.ravel()
        exists = wanted != NO_TRACE
        result = np.full((len(wanted), sampling.samples), np.nan, np.float32)
        # The sample of each trace at which the window starts.
        firsts = np.rint((sampling.start - self.starts[wanted]) / sampling.interval)
        for first in np.unique(firsts[exists]).astype(int):
            rows = np.flatnonzero(exists & (firsts == first))
            low = max(first, 0)
            high = min(first + sampling.samples, self.file.samples)
            if low < high:
                samples = self.file.read(wanted[rows], low, high)
                result[rows, low - first : high - first] = _masked(samples)
        return result.reshape(*traces.shape, sampling.samples)


@dataclass(frozen=True, eq=False)
class Seismic:
    """Stacks or gathers. A channel is one stack, one angle or one class of offsets.

    It holds an index of the traces, and reads their samples when asked.

    Attributes
    ----------
    labels : array, shape (channel,)
        Angles (degrees), or offsets (m) if `by_offset`.
    first_time : float
        The time (s) of the files' first sample.
    stacks : tuple of StackKeys
        Those that are used, if the seismic is stacks.
    """

    grid: Grid
    sampling: Sampling
    labels: Array
    by_offset: bool
    first_time: float
    stacks: tuple[StackKeys, ...]
    sources: tuple[Source, ...]
    notes: tuple[Note, ...]

    def read(self, cells: Array) -> Array:
        """Gathers at cells of any shape, shape ``(..., channel, time)``, NaN where not live."""
        channels = [source.read(cells.ravel(), self.sampling) for source in self.sources]
        return np.concatenate(channels, axis=1).reshape(*cells.shape, len(self.labels), -1)

    def gathers(self, tile: Tile) -> Gathers:
        """The gathers of a tile, as they are in the files."""
        rows, columns = tile
        return Gathers(
            values=self.read(self.grid.block(tile)),
            sampling=self.sampling,
            channels=self.labels,
            origin=(rows.start, columns.start),
        )

    def offsets(self, cells: Array) -> Array:
        """Each class's mean offset (m) at each cell, shape ``(..., channel)``."""
        (source,) = self.sources
        traces = source.traces[cells]
        exists = traces != NO_TRACE
        fold = exists.sum(axis=-1)
        total = (np.abs(source.offsets[traces]) * exists).sum(axis=-1) * self.grid.length_unit
        return np.where(fold, total / np.maximum(fold, 1), self.labels)


def _masked(traces: Array) -> Array:
    """NaN for what is not finite, for zeros at either end, and for long runs of zeros."""
    if not np.isfinite(traces).all():
        traces = np.where(np.isfinite(traces), traces, np.nan)
    with_zeros = np.flatnonzero((traces == 0).any(axis=1))
    if not len(with_zeros):
        return traces
    quiet = ~(np.abs(traces[with_zeros]) > 0)  # zero or NaN
    gaps = ndimage.binary_opening(quiet, np.ones((1, _ZERO_RUN)))
    top = np.logical_and.accumulate(quiet, axis=1)
    base = np.logical_and.accumulate(quiet[:, ::-1], axis=1)[:, ::-1]
    dead = np.zeros(traces.shape, bool)
    dead[with_zeros] = gaps | top | base
    return np.where(dead, np.nan, traces)
