"""Lateral coupling: each gather is averaged with its neighbours along dip, up to any fault."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invframe.arrays import Array, robust_scale
from invframe.calibration.noise import root_mean_square

# The share of white noise's variance that is left after each pass of the filter [1, 2, 1] / 4.
_NOISE_LEFT = np.array([1, 3 / 8, 11 / 64, 43 / 512, 171 / 4096])
# Half-lengths (s) of the windows over which a dip is fitted and a mismatch is judged.
_DIP_WINDOW, _MISMATCH_WINDOW = 0.05, 0.016
# The difference in geology that is averaged over, in units of the noise's variance.
_ALLOWANCE = 1.0


@dataclass(frozen=True, eq=False)
class LateralFilter:
    """An edge-preserving average along the reflectors.

    Pass j mixes each trace with those 2ʲ places away. It first aligns them by a smooth time shift.
    A neighbour then loses its weight wherever it differs by more than noise would: at a fault, or
    at the edge of a lens. Clean data are therefore hardly changed.

    For a prior that is correlated along the layers, the posterior mean is close to the
    trace-by-trace inversion of gathers averaged this way. So every method gains from it, and the
    noise that is left is measured at the wells as before.

    Attributes
    ----------
    levels : array, shape (angle,)
        The standard deviation of the noise that neighbours do not share.
    interval : float
        Seconds.
    passes : tuple of int
        Along inlines and along crosslines.
    """

    levels: Array
    interval: float
    passes: tuple[int, int]

    @classmethod
    def fit(cls, patches: Sequence[Array], interval: float) -> LateralFilter | None:
        """Measure the noise in patches of shape ``(inline, crossline, angle, time)``.

        Returns None if they have no three live traces in a row.
        """
        angles, samples = patches[0].shape[-2:]
        estimates, axes = [], []
        for axis in (0, 1):
            bends = [np.diff(patch, 2, axis=axis).reshape(-1, angles, samples) for patch in patches]
            bend = np.nan_to_num(np.concatenate(bends))
            axes.append(bool(bend.any()))
            if axes[-1]:
                estimates.append(robust_scale(bend.swapaxes(0, 1)) / np.sqrt(6))
        if not estimates:
            return None
        signal = root_mean_square(np.concatenate([p.reshape(-1, angles, samples) for p in patches]))
        levels = np.maximum(np.min(estimates, axis=0), 1e-3 * signal)
        # A cube has neighbours on all sides, so it needs to reach less far.
        count = 4 if not all(axes) else 3 if np.mean(levels / signal) > 0.35 else 2
        return cls(levels.astype(np.float32), interval, (count * axes[0], count * axes[1]))

    @property
    def halo(self) -> int:
        """How many neighbours on each side affect a trace."""
        return int(2 ** max(self.passes) - 1)

    def apply(self, gathers: Array) -> Array:
        """Filter gathers of shape ``(inline, crossline, angle, time)``. NaN stays NaN."""
        from invframe.calibration.lateral_kernel import smooth_along

        values = np.ascontiguousarray(gathers / self.levels[:, None], dtype=np.float32)
        windows = [max(1, round(half / self.interval)) for half in (_DIP_WINDOW, _MISMATCH_WINDOW)]
        traces, left = values.reshape(-1, *values.shape[2:]), 1.0
        index = np.arange(len(traces)).reshape(values.shape[:2])
        for lines, count in ((index, self.passes[1]), (index.T, self.passes[0])):
            limits = (2 * left * _NOISE_LEFT[:count] + _ALLOWANCE).astype(np.float32)
            smooth_along(traces, np.ascontiguousarray(lines), limits, *windows)
            left *= _NOISE_LEFT[count]
        values *= self.levels[:, None]
        return values
