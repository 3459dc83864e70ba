"""The compiled loops of `LateralFilter`. Shifts that vary with time are beyond BLAS and FFTs."""

import numba
import numpy as np

from invframe.arrays import Array

# NaN marks dead samples, so the fast-math flag that assumes there is none stays off.
_compiled = numba.njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc", "nsz"}
)

_FRACTIONS, _TAPS, _PAD = 64, 6, 3
_fractions = np.arange(_FRACTIONS)[:, None] / _FRACTIONS
_nodes = np.arange(_TAPS) - (_PAD - 1)
# Lagrange interpolation weights for each fraction of a sample.
_WEIGHTS = np.ones((_FRACTIONS, _TAPS), np.float32)
for _node in _nodes:
    _WEIGHTS *= np.where(
        _nodes == _node, 1, (_fractions - _node) / np.where(_nodes == _node, 1, _nodes - _node)
    )


@_compiled
def _differences(source: Array, target: Array, shift: Array, sign: int, result: Array) -> None:
    """result[a, t] = source[a, t + sign · shift[t]] − target[a, t], and NaN beyond the trace."""
    rows, samples = source.shape
    for t in range(samples):
        place = int((t + _PAD + sign * shift[t]) * _FRACTIONS + 0.5)
        first, weights = place // _FRACTIONS - 2 * _PAD + 1, _WEIGHTS[place % _FRACTIONS]
        for row in range(rows):
            value = np.float32(0)
            if 0 <= first <= samples - _TAPS:
                for tap in range(_TAPS):
                    value += weights[tap] * source[row, np.uint32(first + tap)]
            elif -_PAD <= first <= samples - _PAD:
                for tap in range(_TAPS):
                    value += weights[tap] * source[row, min(max(first + tap, 0), samples - 1)]
            else:
                value = np.float32(np.nan)
            result[row, t] = value - target[row, t]


@_compiled
def _window(values: Array, half: int, sums: Array) -> None:
    """Replace both rows of `values` by their sums under a triangular window."""
    samples = values.shape[1]
    for _ in range(2):
        first = second = 0.0
        for t in range(samples):
            first += values[0, t]
            second += values[1, t]
            sums[0, t + 1], sums[1, t + 1] = first, second
        for t in range(samples):
            high, low = np.uint32(min(t + half + 1, samples)), np.uint32(max(t - half, 0))
            values[0, t], values[1, t] = sums[0, high] - sums[0, low], sums[1, high] - sums[1, low]


@_compiled
def smooth_along(
    traces: Array, lines: Array, limits: Array, dip_half: int, mismatch_half: int
) -> None:
    """Filter `traces` (location, angle, time) in place, along each row of indices in `lines`.

    `limits` holds, for each pass, the mean square difference that still gets half the weight.
    """
    count, (angles, samples) = lines.shape[1], traces.shape[1:]
    shifts, stacks = (
        np.empty((count, samples), np.float32),
        np.empty((count, 1, samples), np.float32),
    )
    changes = np.empty((count, angles, samples), np.float32)
    ahead, behind = np.empty((angles, samples), np.float32), np.empty((angles, samples), np.float32)
    error, pair = np.empty((1, samples), np.float32), np.empty((2, samples), np.float32)
    sums = np.empty((2, samples + 1), np.float64)
    sums[0, 0] = sums[1, 0] = 0
    for line in range(len(lines)):
        for level in range(len(limits)):
            step = 1 << level
            for k in range(count):
                for t in range(samples):
                    stacks[k, 0, t] = 0
                for angle in range(angles):
                    for t in range(samples):
                        value = traces[lines[line, k], angle, t]
                        stacks[k, 0, t] += value if value == value else np.float32(0)
                        changes[k, angle, t] = 0
            for k in range(count - step):
                shift, stack = shifts[k], stacks[k]
                for t in range(samples):
                    shift[t] = shift[t] + shifts[k + step // 2, t] if level else 0
                # Gauss-Newton steps on the shift that aligns the two stacks.
                for _ in range(1 if level else 2):
                    _differences(stacks[k + step], stack, shift, 1, error)
                    pair[0, 0] = pair[1, 0] = pair[0, samples - 1] = pair[1, samples - 1] = 0
                    for t in range(1, samples - 1):
                        later = stack[0, t + 1] + np.float32(0.5) * error[0, t + 1]
                        slope = np.float32(0.5) * (
                            later - stack[0, t - 1] - np.float32(0.5) * error[0, t - 1]
                        )
                        product = slope * error[0, t]
                        pair[0, t] = product if product == product else np.float32(0)
                        pair[1, t] = slope * slope if product == product else np.float32(0)
                    _window(pair, dip_half, sums)
                    for t in range(samples):
                        shift[t] -= min(max(pair[0, t] / (pair[1, t] + np.float32(1e-3)), -2), 2)
                here, there = traces[lines[line, k]], traces[lines[line, k + step]]
                _differences(there, here, shift, 1, ahead)
                _differences(here, there, shift, -1, behind)
                for t in range(samples):
                    total = squares = live = np.float32(0)
                    for angle in range(angles):
                        value = ahead[angle, t]
                        if value == value:
                            total, squares, live = (
                                total + value,
                                squares + value * value,
                                live + np.float32(1),
                            )
                    # Geology differs at all angles at once, so the stack counts as much as the rest.
                    pair[0, t] = (total * total + squares) / max(2 * live, np.float32(1))
                    pair[1, t] = min(live, np.float32(1))
                _window(pair, mismatch_half, sums)
                for t in range(samples):
                    excess = pair[0, t] / (
                        np.float32(2) * limits[level] * pair[1, t] + np.float32(1e-9)
                    )
                    pair[0, t] = np.float32(0.25) / (
                        np.float32(1) + (excess * excess) * (excess * excess)
                    )
                for angle in range(angles):
                    for t in range(samples):
                        forth, back = ahead[angle, t], behind[angle, t]
                        changes[k, angle, t] += (
                            pair[0, t] * forth if forth == forth else np.float32(0)
                        )
                        changes[k + step, angle, t] += (
                            pair[0, t] * back if back == back else np.float32(0)
                        )
            for k in range(count):
                trace = traces[lines[line, k]]
                for angle in range(angles):
                    for t in range(samples):
                        trace[angle, t] += changes[k, angle, t]
