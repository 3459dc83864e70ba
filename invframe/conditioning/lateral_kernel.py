"""The compiled loops of `LateralFilter`. Shifts that vary with time are beyond BLAS and FFTs.

The loops allocate nothing, so each function is handed the scratch arrays that it needs. NaN marks
a dead sample, and ``x == x`` is the quick test that it is not one.
"""

import numpy as np

from invframe._support.arrays import Array
from invframe._support.compiling import compiled
from invframe.dip.kernel import TABLE_ROWS, differences

# Single precision keeps the loops vectorised, and unsigned indices need no check for wrapping.
_real = np.float32
_index = np.uint64

# One Gauss-Newton step changes a shift by at most this many samples.
_LARGEST_STEP = 2
# Damping of the step where the stack has no slope, in units of the noise's variance.
_DAMPING = 1e-3


@compiled
def _window(pair: Array, half: int, sums: Array) -> None:
    """Replace both rows of `pair` by their sums under a triangular window: a box, twice."""
    samples = pair.shape[1]
    for _ in range(2):
        first = 0.0
        second = 0.0
        for t in range(half + 1):
            sums[0, t] = 0
            sums[1, t] = 0
        for t in range(samples + half):
            if t < samples:
                first += pair[0, t]
                second += pair[1, t]
            sums[0, _index(t + half + 1)] = first
            sums[1, _index(t + half + 1)] = second
        for row in range(2):
            for t in range(samples):
                pair[row, t] = sums[row, _index(t + 2 * half + 1)] - sums[row, t]


@compiled
def _stack(gather: Array, stack: Array) -> None:
    """The sum of the live angles."""
    angles, samples = gather.shape
    for t in range(samples):
        stack[0, t] = 0
    for angle in range(angles):
        for t in range(samples):
            value = gather[angle, t]
            stack[0, t] += value if value == value else _real(0)


@compiled
def _improve_shift(
    stack: Array, error: Array, shift: Array, half: int, pair: Array, sums: Array
) -> None:
    """A Gauss-Newton step on the `shift` that leaves `error` between a neighbour and `stack`."""
    samples = len(shift)
    for row in range(2):
        pair[row, 0] = 0
        pair[row, samples - 1] = 0
    for t in range(samples - 2):
        # The slope of the mean of the two stacks.
        rise = stack[0, t + 2] - stack[0, t] + _real(0.5) * (error[0, t + 2] - error[0, t])
        slope = _real(0.5) * rise
        product = slope * error[0, t + 1]
        live = product == product
        pair[0, t + 1] = product if live else _real(0)
        pair[1, t + 1] = slope * slope if live else _real(0)
    _window(pair, half, sums)
    for t in range(samples):
        step = pair[0, t] / (pair[1, t] + _real(_DAMPING))
        shift[t] -= min(max(step, _real(-_LARGEST_STEP)), _real(_LARGEST_STEP))


@compiled
def _neighbour_weights(
    ahead: Array, behind: Array, limit: float, half: int, pair: Array, totals: Array, sums: Array
) -> None:
    """Put a neighbour's weight at each time in ``pair[0]``, and zeros for NaN in the differences.

    The weight is ¼ where the differences are as small as noise makes them, and falls beyond.
    """
    angles, samples = ahead.shape
    for t in range(samples):
        totals[0, t] = 0  # the sum over the angles
        totals[1, t] = 0  # how many are live
        pair[0, t] = 0
    for angle in range(angles):
        for t in range(samples):
            live = ahead[angle, t] == ahead[angle, t]
            value = ahead[angle, t] if live else _real(0)
            back = behind[angle, t]
            ahead[angle, t] = value
            behind[angle, t] = back if back == back else _real(0)
            totals[0, t] += value
            totals[1, t] += _real(1) if live else _real(0)
            pair[0, t] += value * value
    for t in range(samples):
        # Geology differs at all angles at once, so the stack counts as much as the rest.
        mismatch = _real(0.5) * (pair[0, t] + totals[0, t] * totals[0, t])
        pair[0, t] = mismatch / max(totals[1, t], _real(1))
        pair[1, t] = min(totals[1, t], _real(1))
    _window(pair, half, sums)
    for t in range(samples):
        excess = pair[0, t] / (_real(2) * limit * pair[1, t] + _real(1e-9))
        pair[0, t] = _real(0.25) / (_real(1) + (excess * excess) * (excess * excess))


@compiled
def _add(total: Array, values: Array, weights: Array) -> None:
    angles, samples = total.shape
    for angle in range(angles):
        for t in range(samples):
            total[angle, t] += weights[t] * values[angle, t]


@compiled
def smooth_along(
    traces: Array, lines: Array, starts: Array, limits: Array, dip_half: int, mismatch_half: int
) -> None:
    """Filter `traces` (location, angle, time) in place, along each row of indices in `lines`.

    `starts` (location, time) has the first guess at the shift to the next trace, or is empty.
    `limits` holds, for each pass, the mean square difference that noise alone would give.
    """
    count = lines.shape[1]
    _, angles, samples = traces.shape
    shifts = np.empty((count, samples), _real)
    stacks = np.empty((count, 1, samples), _real)
    changes = np.empty((count, angles, samples), _real)
    ahead = np.empty((angles, samples), _real)
    behind = np.empty((angles, samples), _real)
    error = np.empty((1, samples), _real)
    pair = np.empty((2, samples), _real)
    totals = np.empty((2, samples), _real)
    table = np.empty((TABLE_ROWS, samples), _real)
    sums = np.empty((2, samples + 2 * max(dip_half, mismatch_half) + 1), np.float64)
    ones = np.ones(samples, _real)
    for line in lines:
        for level in range(len(limits)):
            distance = 1 << level
            changes[:] = 0
            for k in range(count):
                _stack(traces[line[k]], stacks[k])
            for k in range(count - distance):
                # The shift over this distance starts as the sum of those over its two halves.
                shift = shifts[k]
                second_half = shifts[k + distance // 2]
                for t in range(samples):
                    shift[t] = shift[t] + second_half[t] if level else _real(0)
                if len(starts) and not level:
                    for t in range(samples):
                        shift[t] = starts[line[k], t]
                for _ in range(1 if level else 2):
                    differences(stacks[k + distance], stacks[k], shift, _real(1), error, table)
                    _improve_shift(stacks[k], error, shift, dip_half, pair, sums)

                here = traces[line[k]]
                there = traces[line[k + distance]]
                differences(there, here, shift, _real(1), ahead, table)
                differences(here, there, shift, _real(-1), behind, table)
                _neighbour_weights(ahead, behind, limits[level], mismatch_half, pair, totals, sums)
                _add(changes[k], ahead, pair[0])
                _add(changes[k + distance], behind, pair[0])
            for k in range(count):
                _add(traces[line[k]], changes[k], ones)
