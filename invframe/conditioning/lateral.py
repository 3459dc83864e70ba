"""Structure-oriented smoothing: gathers are averaged with neighbours along dip, up to any fault."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array, robust_scale
from invframe._support.errors import require
from invframe.conditioning.blocks import by_location
from invframe.conditioning.gathers import Gathers, root_mean_square
from invframe.conditioning.step import Step
from invframe.dip import Dip

# A steeper dip (samples per trace) is not reliably found without the horizons' help.
_STEEP = 2.0
# A steep dip over fewer traces in a row is a fault.
_SHORTEST_RUN = 4
# The fraction of white noise's variance that is left after each pass of the filter [1, 2, 1] / 4.
_NOISE_LEFT = np.array([1, 3 / 8, 11 / 64, 43 / 512, 171 / 4096])
# Half-lengths (s) of the windows over which a dip is fitted and a mismatch is judged.
_DIP_WINDOW = 0.05
_MISMATCH_WINDOW = 0.016
# The difference in geology that is averaged over, in units of the noise's variance.
_ALLOWANCE = 1.0
# Clean data are taken to have this fraction of noise, so that nothing is divided by zero.
_LEAST_NOISE = 1e-3
# Passes along each axis. A cube has neighbours on all sides, so it needs to reach less far.
_LINE_PASSES = 4
_CUBE_PASSES = 2
_NOISY_CUBE_PASSES = 3
# A cube is noisy if its noise exceeds this fraction of its RMS.
_NOISY = 0.35


@dataclass(frozen=True, eq=False)
class LateralFilter:
    """Edge-preserving, structure-oriented smoothing of arrays. `LateralAverage` is its step.

    Pass j mixes each trace with those 2ʲ places away. It first aligns them by a smooth time shift.
    A neighbour then loses its weight wherever it differs by more than noise would: at a fault, or
    at the edge of a lens. Clean data are therefore hardly changed.

    For a prior that is correlated along the layers, the posterior mean is close to the
    trace-by-trace inversion of gathers averaged this way. So every method gains from it, and the
    noise that is left is measured at the wells as before.

    Parameters
    ----------
    levels : array, shape (angle,)
        The standard deviation of the laterally incoherent noise.
    interval : float
        Seconds.
    passes : tuple of int
        The number of passes from row to row, and from column to column.
    """

    levels: Array
    interval: float
    passes: tuple[int, int]

    @classmethod
    def fit(cls, patches: Sequence[Array], interval: float) -> LateralFilter | None:
        """Measure the noise. Returns None if there are no three live traces in a row.

        Parameters
        ----------
        patches : sequence of arrays, shape (row, column, angle, time)
            NaN where dead.
        interval : float
            Seconds.
        """
        noise_by_axis = [_incoherent_noise(patches, axis) for axis in (0, 1)]
        estimates = [noise for noise in noise_by_axis if noise is not None]
        if not estimates:
            return None
        signal = root_mean_square(by_location(patches))
        levels = np.maximum(np.min(estimates, axis=0), _LEAST_NOISE * signal)
        if len(estimates) == 1:
            count = _LINE_PASSES
        elif np.mean(levels / signal) > _NOISY:
            count = _NOISY_CUBE_PASSES
        else:
            count = _CUBE_PASSES
        between_rows, between_columns = (0 if noise is None else count for noise in noise_by_axis)
        return cls(levels.astype(np.float32), interval, passes=(between_rows, between_columns))

    @property
    def halo(self) -> int:
        """How many neighbours on each side affect a trace."""
        return int(2 ** max(self.passes) - 1)

    @property
    def noise_left(self) -> float:
        """The fraction of the incoherent noise's variance that the filter leaves."""
        return float(_NOISE_LEFT[list(self.passes)].prod())

    def apply(self, gathers: Array, dip: Dip | None = None, columns: slice = slice(None)) -> Array:
        """The filtered gathers, as float32. NaN stays NaN.

        Parameters
        ----------
        gathers : array, shape (row, column, angle, time)
        dip : Dip, optional
            The alignment's starting dip, which lets it follow layers that are too steep to be
            found from a flat start.
        columns : slice
            The columns wanted. The others serve as neighbours, and come back half filtered.
        """
        from invframe.conditioning.lateral_kernel import smooth_along

        values = np.ascontiguousarray(gathers / self.levels[:, None], dtype=np.float32)
        traces = values.reshape(-1, *values.shape[2:])  # a view, which is filtered in place
        rows = np.arange(len(traces)).reshape(values.shape[:2])
        dip_half = max(1, round(_DIP_WINDOW / self.interval))
        mismatch_half = max(1, round(_MISMATCH_WINDOW / self.interval))
        between_rows, between_columns = self.passes
        noise_left = 1.0
        starts = np.zeros((2, 0, values.shape[-1]), np.float32)
        if dip is not None:
            require(
                dip.shifts.shape[1:] == (*rows.shape, values.shape[-1]),
                f"The dip's shifts have shape {dip.shifts.shape}, which does not fit the gathers.",
            )
            starts = dip.shifts.reshape(2, len(traces), -1).copy()
        passes = ((1, rows, between_columns), (0, rows.T[columns], between_rows))
        for axis, lines, count in passes:
            # A difference between two traces holds the noise of both.
            limits = (2 * noise_left * _NOISE_LEFT[:count] + _ALLOWANCE).astype(np.float32)
            order = np.ascontiguousarray(lines)
            smooth_along(traces, order, starts[axis], limits, dip_half, mismatch_half)
            noise_left *= _NOISE_LEFT[count]
        values *= self.levels[:, None]
        return values


@dataclass(frozen=True, eq=False)
class LateralAverage(Step):
    """Structure-oriented smoothing: average neighbouring gathers along dip, up to any fault.

    Parameters
    ----------
    filter : LateralFilter, optional
        `fit` supplies it. Where a survey has too few neighbours there is none, and nothing changes.
    """

    filter: LateralFilter | None = None

    def fit(self, sample: Sequence[Gathers]) -> LateralAverage:
        patches = [tile.values for tile in sample]
        return replace(self, filter=LateralFilter.fit(patches, sample[0].sampling.interval))

    def apply(self, gathers: Gathers) -> Gathers:
        return self._averaged(gathers, columns=slice(None))

    def apply_within(self, gathers: Gathers, inner: tuple[slice, slice]) -> Gathers:
        rows, columns = inner
        return self._averaged(gathers, columns).part(rows, columns)

    def _averaged(self, gathers: Gathers, columns: slice) -> Gathers:
        if self.filter is None:
            return gathers
        dip = gathers.dip()
        start = None if dip is None else _where_steep(dip)
        return gathers.with_values(self.filter.apply(gathers.values, start, columns))

    @property
    def halo(self) -> int:
        return 0 if self.filter is None else self.filter.halo


def _incoherent_noise(patches: Sequence[Array], axis: int) -> Array | None:
    """The noise at each angle, from second differences along an axis, if there are any."""
    second_differences = np.nan_to_num(
        by_location([np.diff(patch, 2, axis=axis) for patch in patches])
    )
    if not second_differences.any():
        return None
    # The difference [1, −2, 1] multiplies the variance of white noise by 6.
    return robust_scale(second_differences.swapaxes(0, 1)) / np.sqrt(6)


def _where_steep(dip: Dip) -> Dip:
    """The dip where it is steep, but not at a fault, at which the average should stop."""
    shifts = np.zeros_like(dip.shifts)
    for axis, along_axis in enumerate(dip.shifts):
        steep = np.abs(along_axis) > _STEEP
        if steep.any():
            run = np.ones((_SHORTEST_RUN, 1, 1)).swapaxes(0, axis)
            shifts[axis] = along_axis * ndimage.binary_opening(steep, run)
    return Dip(shifts)
