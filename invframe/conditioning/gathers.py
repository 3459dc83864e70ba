"""A tile of gathers, with where and when they are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array, ratio
from invframe._support.errors import require
from invframe.dip import Dip
from invframe.signals.sampling import Sampling


@dataclass(frozen=True, eq=False)
class Gathers:
    """The seismic on a rectangle of the survey's grid. A line has one row.

    Parameters
    ----------
    values : array, shape (row, column, channel, time)
        NaN where dead or muted, and where the grid has no trace.
    sampling : Sampling
    channels : array, shape (channel,)
        Each channel's angle (degrees), or its offset (m) in offset gathers.
    origin : tuple of int
        The row and column of the first gather in the survey's grid.
    horizons : array, shape (row, column, horizon), optional
        The times (s) of the horizons that the background follows, from the top down, or NaN.

    Examples
    --------
    >>> gathers = Gathers(np.ones((1, 20, 3, 100)), Sampling(1.6, 0.002, 100), [8, 20, 32])
    >>> gathers.part(slice(0, 1), slice(5, 10)).origin
    (0, 5)
    """

    values: Array
    sampling: Sampling
    channels: Array
    origin: tuple[int, int] = (0, 0)
    horizons: Array | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", np.asarray(self.channels, dtype=float))
        channels = len(self.channels)
        samples = self.sampling.samples
        require(
            np.shape(self.values)[2:] == (channels, samples),
            f"Gathers need values of shape (row, column, {channels}, {samples}), "
            f"not {np.shape(self.values)}.",
        )

    def with_values(self, values: Array) -> Gathers:
        """A copy of these gathers with other amplitudes, cast to the same precision.

        Parameters
        ----------
        values : array, shape (row, column, channel, time)
        """
        return replace(self, values=np.asarray(values, dtype=self.values.dtype))

    def part(self, rows: slice, columns: slice) -> Gathers:
        """A smaller rectangle.

        Parameters
        ----------
        rows, columns : slice
            Counted from this rectangle's first gather, each with its start given.
        """
        first_row, first_column = self.origin
        origin = (first_row + rows.start, first_column + columns.start)
        horizons = None if self.horizons is None else self.horizons[rows, columns]
        return replace(self, values=self.values[rows, columns], origin=origin, horizons=horizons)

    def dip(self) -> Dip | None:
        """The dip of the `horizons`, if there are any."""
        if self.horizons is None:
            return None
        places = (self.horizons - self.sampling.start) / self.sampling.interval
        return Dip.of_horizons(places, self.sampling.samples)

    def live(self) -> Array:
        """The gathers that have any live sample, shape ``(location, channel, time)``."""
        gathers = self.values.reshape(-1, *self.values.shape[2:])
        return gathers[np.isfinite(gathers).any(axis=(1, 2))]


def live_gathers(sample: Sequence[Gathers]) -> Array:
    """The live gathers of several tiles, shape ``(location, channel, time)``."""
    return np.concatenate([tile.live() for tile in sample])


def root_mean_square(traces: Array) -> Array:
    """The RMS of each angle's live samples, for traces of shape ``(location, angle, time)``.

    An angle with none gets the mean of the others.
    """
    squares = (np.nan_to_num(traces).astype(float) ** 2).sum(axis=(0, 2))
    levels = np.sqrt(ratio(squares, np.isfinite(traces).sum(axis=(0, 2))))
    return np.where(levels > 0, levels, ratio(levels.sum(), np.count_nonzero(levels)))
