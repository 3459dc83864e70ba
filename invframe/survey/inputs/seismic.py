"""The seismic of a project, as gathers on one grid and one time axis."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.conditioning import Gathers
from invframe.seismic import Channel
from invframe.signals.sampling import Sampling
from invframe.survey.inputs.grid import Grid, Tile
from invframe.survey.inputs.placement import NO_TRACE
from invframe.survey.inputs.source import Source
from invframe.survey.project.keys import StackKeys

# A time this fraction of a sample short of one counts as reaching it.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Seismic:
    """Stacks or gathers. A channel is one stack, one angle or one class of offsets.

    It holds an index of the traces, and reads their samples when asked.

    Attributes
    ----------
    labels : array, shape (channel,)
        Angles (degrees), or offsets (m) if `by_offset`.
    first_time, last_time : float
        The times (s) of the files' first and last samples.
    stacks : tuple of StackKeys
        The stacks that are used, if the seismic is stacks.
    window : array of int, shape (cell, 2), optional
        The first sample that is inverted and the one after the last, if they follow horizons.
    """

    grid: Grid
    sampling: Sampling
    labels: Array
    by_offset: bool
    first_time: float
    last_time: float
    stacks: tuple[StackKeys, ...]
    sources: tuple[Source, ...]
    notes: tuple[Note, ...]
    window: Array | None = None

    def channels(self, overburden_velocity: float | None) -> list[Channel]:
        """What each channel records. Offsets get straight-ray angles from the velocity (m/s)."""
        if self.stacks:
            return [
                Channel(float(angle), stack.mode, stack.azimuth)
                for angle, stack in zip(self.labels, self.stacks, strict=True)
            ]
        angles = self.labels
        if overburden_velocity is not None:
            two_way_path = overburden_velocity * self.sampling.times.mean()
            angles = np.degrees(np.arctan2(self.labels, two_way_path))
        return [Channel(float(angle)) for angle in angles]

    def of_channels(self, places: Array) -> Seismic:
        """Some of the stacks, or all channels."""
        if len(places) == len(self.labels):
            return self
        return replace(
            self,
            labels=self.labels[places],
            stacks=tuple(self.stacks[place] for place in places),
            sources=tuple(self.sources[place] for place in places),
        )

    def widened(self, top: float, base: float) -> Seismic:
        """This seismic with the recorded samples between two times (s) added to its own."""
        sampling = self.sampling
        above = (sampling.start - max(top, self.first_time)) / sampling.interval
        below = (min(base, self.last_time) - sampling.times[-1]) / sampling.interval
        before = max(int(above + _ROUNDING), 0)
        after = max(int(below + _ROUNDING), 0)
        wide, _ = sampling.part(-before, before + sampling.samples + after)
        return replace(self, sampling=wide, window=None)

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
        total = (np.abs(source.offsets[traces]) * exists).sum(axis=-1) * source.file.offset_metres
        return np.where(fold, total / np.maximum(fold, 1), self.labels)
