"""Local dip by plane-wave destruction (Fomel, 2002): the shift that cancels a trace difference."""

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array, ratio

# Gauss-Newton steps, and the most samples by which one changes a shift.
_STEPS = 4
_LARGEST_STEP = 2.0
# Where the traces have less than this fraction of their mean energy, they say little of the dip.
_QUIET = 0.01
# A mismatch is judged over this fraction of the dip's window in time, for each pair separately.
_MISMATCH_WINDOW = 0.7
# The confidence is a half where the mismatch is this many times the median mismatch.
_UNUSUAL = 4.0
# The mismatch is relative to the energy. Below the first value it is never a fault, and above the
# second it always is.
_HALF_CONFIDENCE = (0.02, 0.25)


def period_of(values: Array) -> float:
    """The dominant period, in samples, of series along the last axis. NaN does not count."""
    rises = np.nansum(np.diff(values, axis=-1) ** 2, dtype=float)
    if not rises:
        return float(values.shape[-1])
    return float(2 * np.pi * np.sqrt(np.nansum(values**2, dtype=float) / rises))


def fit_shifts(
    here: Array, ahead: Array, start: Array, window: float, reach: float
) -> tuple[Array, Array]:
    """The shifts and their confidence, shape ``(..., time)``, for pairs ``(..., channel, time)``.

    The shifts are fitted under a Gaussian of `window` samples and `reach` pairs, from a `start`.
    """
    pairs = _Pairs(here, ahead)
    widths = (reach,) * (start.ndim - 1) + (window,)
    change = np.zeros_like(start)
    confidence = np.ones_like(start)
    for _ in range(_STEPS):
        errors, middle = pairs.compared(start + change)
        slopes = np.gradient(middle, axis=-1)
        # A fault does not get to bend the dip on either side of it.
        if change.any():
            confidence = _confidence(errors, middle, window)
        energy = confidence * _summed(slopes, slopes)
        wanted = energy * change - confidence * _summed(slopes, errors)
        quiet = _QUIET * energy.mean()
        fitted = ratio(_smoothed(wanted, widths), _smoothed(energy, widths) + quiet)
        change += np.clip(fitted - change, -_LARGEST_STEP, _LARGEST_STEP)
    shifts = start + change
    errors, middle = pairs.compared(shifts)
    return shifts, _confidence(errors, middle, window)


class _Pairs:
    """Each trace with its next one, in the form that the compiled comparison takes."""

    def __init__(self, here: Array, ahead: Array) -> None:
        self._shape = here.shape
        self._here = np.ascontiguousarray(here, np.float32).reshape(-1, *here.shape[-2:])
        self._ahead = np.ascontiguousarray(ahead, np.float32).reshape(self._here.shape)

    def compared(self, shifts: Array) -> tuple[Array, Array]:
        """The aligned traces' difference and their mean, both 0 where either is dead."""
        from invframe.dip.kernel import all_differences

        errors = np.empty_like(self._here)
        all_differences(self._ahead, self._here, shifts.reshape(len(errors), -1), errors)
        middle = self._here + errors / 2
        dead = np.isnan(errors)
        errors[dead] = 0
        middle[dead] = 0
        return errors.reshape(self._shape), middle.reshape(self._shape)


def _summed(first: Array, second: Array) -> Array:
    return np.einsum("...ct,...ct->...t", first, second)


def _smoothed(values: Array, widths: tuple[float, ...]) -> Array:
    """Smooth by two boxcars: nearly a Gaussian, at a cost that does not grow with its width."""
    # Two boxes of length n have the variance (n² − 1) / 6. The nearest odd n is taken.
    lengths = [2 * round(np.sqrt(6 * width**2 + 1) / 2 - 0.5) + 1 for width in widths]
    return ndimage.uniform_filter(ndimage.uniform_filter(values, lengths), lengths)


def _confidence(errors: Array, middle: Array, window: float) -> Array:
    """The confidence: near 1 where aligned traces match as usual, and near 0 where far worse."""
    widths = (0.0,) * (errors.ndim - 2) + (_MISMATCH_WINDOW * window,)
    mismatch = _smoothed(_summed(errors, errors), widths).clip(0)
    energy = _smoothed(_summed(middle, middle), widths).clip(0)
    relative_mismatch = ratio(mismatch, energy + mismatch / 4 + _QUIET * energy.mean())
    live = middle.any(axis=-2)
    usual = float(np.median(relative_mismatch[live])) if live.any() else 0.0
    half = float(np.clip(_UNUSUAL * usual, *_HALF_CONFIDENCE))
    return 1 / (1 + (relative_mismatch / half) ** 2)
