"""One file of the seismic: where its traces belong, and their samples in the window."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.io import SegyFile
from invframe.io.segy.formats import width_of
from invframe.signals.sampling import Sampling
from invframe.survey.inputs.placement import NO_TRACE
from invframe.survey.inputs.screening import Screen

# The traces on which the screen is fitted, and what it masks is counted.
_COUNTED_TRACES = 2000
# If more than this fraction of the samples is masked for one cause, that earns a warning.
_HARMLESS_FRACTION = 0.02
# No seismic has one sign in this fraction of its samples.
_ONE_SIDED = 0.9
_CAUSES = {
    "null": "are null markers or not finite",
    "padded": "repeat one value, as padding does",
    "wild": "are far stronger than all other data (seismic.mask_outliers = false keeps them)",
}


@dataclass(frozen=True, eq=False)
class Source:
    """One SEG-Y file, and where its traces belong.

    Attributes
    ----------
    traces : array of int, shape (cell, channel, fold)
        The live trace at each place, or `NO_TRACE`.
    starts, offsets : arrays, shape (trace,)
        Each trace's first time (s), and its offset word.
    is_reversed : bool
        Whether the user says that an increase in impedance is negative in the file.
    """

    file: SegyFile
    traces: Array
    starts: Array
    offsets: Array
    is_reversed: bool = False
    screen: Screen = field(default_factory=Screen)

    def screened(
        self, sampling: Sampling, null: float | None, mask_outliers: bool
    ) -> tuple[Source, list[Note]]:
        """This source with a screen that suits its window, and notes on what that masks."""
        live = np.sort(self.traces[self.traces != NO_TRACE])
        chosen = live[np.unique(np.linspace(0, len(live) - 1, _COUNTED_TRACES).astype(int))]
        traces = np.zeros((len(chosen), sampling.samples), np.float32)
        for rows, times, samples in self._pieces(chosen, sampling):
            traces[rows, times] = samples
        screen = Screen.fit(traces, null, mask_outliers)

        notes = self._notes_on_the_level(screen.masked(traces))
        for cause, flags in screen.faults(traces).items():
            if not flags.any():
                continue
            amount = f"{flags.sum():,} samples in {flags.any(axis=1).sum():,} traces"
            if len(chosen) < len(live):
                amount += f", of {len(chosen):,} that were looked at,"
            text = f"{amount} {_CAUSES[cause]}, such as {traces[flags][0]:.8g}. They are masked."
            is_grave = cause == "wild" or flags.mean() > _HARMLESS_FRACTION
            notes.append(Note("seismic", text, "warning" if is_grave else "info"))
        return replace(self, screen=screen), notes

    def _notes_on_the_level(self, traces: Array) -> list[Note]:
        if self._zero:
            text = f"Its samples have no sign, so {self._zero:g} is taken as zero."
            return [Note("seismic", text)]
        values = traces[np.isfinite(traces)]
        if not values.size or max(np.mean(values > 0), np.mean(values < 0)) < _ONE_SIDED:
            return []
        text = (
            f"Its samples, about {np.median(values):.4g}, nearly all have one sign. "
            "Seismic swings about zero, so this may be a model or an attribute. "
            "Check the file, and its seismic.sample_format."
        )
        return [Note.doubt(text)]

    @property
    def _zero(self) -> float:
        """The stored value of zero amplitude: mid-range for unsigned integers."""
        name = self.file.layout.format
        return 2.0 ** (8 * width_of(name) - 1) if name.startswith("uint") else 0.0

    def read(self, cells: Array, sampling: Sampling) -> Array:
        """The window at some cells, shape ``(cell, channel, time)``, with any fold stacked."""
        places = self.traces[cells]
        traces = np.full((places.size, sampling.samples), np.nan, np.float32)
        for rows, times, samples in self._pieces(places.ravel(), sampling):
            traces[rows, times] = self.screen.masked(samples)
        if self.is_reversed:
            traces *= -1
        traces = traces.reshape(*places.shape, sampling.samples)
        if places.shape[2] == 1:
            return traces[:, :, 0]
        fold = np.isfinite(traces).sum(axis=2, dtype=np.float32)
        return np.nansum(traces, axis=2) / np.where(fold, fold, np.nan)

    def _pieces(self, traces: Array, sampling: Sampling) -> Iterator[tuple[Array, slice, Array]]:
        """For each start time: its traces' rows, their part of the window, and their samples."""
        exists = traces != NO_TRACE
        # The sample of each trace at which the window starts.
        firsts = np.rint((sampling.start - self.starts[traces]) / sampling.interval)
        for first in np.unique(firsts[exists]).astype(int):
            rows = np.flatnonzero(exists & (firsts == first))
            low = max(first, 0)
            high = min(first + sampling.samples, self.file.samples)
            if low < high:
                samples = self.file.read(traces[rows], low, high)
                if self._zero:
                    samples -= self._zero
                yield rows, slice(low - first, high - first), samples
