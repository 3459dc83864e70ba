"""The compiled loops of `LateralFilter`. Shifts that vary with time are beyond BLAS and FFTs."""

import numba
import numpy as np

from invframe.arrays import Array

# NaN marks dead samples, so the fast-math flag that assumes there is none stays off.
_compiled = numba.njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc", "nsz"}
)
# Single precision keeps the loops vectorised, and unsigned indices need no check for wrapping.
_real, _index = np.float32, np.uint64
_REACH = 3


@_compiled
def _differences(
    source: Array, target: Array, shift: Array, sign: float, result: Array, weights: Array
) -> None:
    """result[a, t] = source[a, t + sign · shift[t]] − target[a, t], and NaN beyond the trace."""
    rows, samples = source.shape
    # Seven-point Lagrange weights about the nearest sample, whose offset goes in the last row.
    for t in range(samples):
        whole = np.rint(sign * shift[t])
        x = sign * shift[t] - whole
        one, two, three = x * x - _real(1), x * x - _real(4), x * x - _real(9)
        inner, middle, outer = (
            x * two * three / _real(48),
            x * one * three / _real(-120),
            x * one * two / _real(720),
        )
        weights[0, t], weights[6, t] = outer * (x - _real(3)), outer * (x + _real(3))
        weights[1, t], weights[5, t] = middle * (x - _real(2)), middle * (x + _real(2))
        weights[2, t], weights[4, t] = inner * (x - _real(1)), inner * (x + _real(1))
        weights[3, t], weights[7, t] = one * two * three / _real(-36), whole
    begin = 0
    while begin < samples:  # a run of samples with one offset reads the source without gaps
        end, offset = begin + 1, int(weights[7, begin])
        while end < samples and weights[7, end] == weights[7, begin]:
            end += 1
        low = min(max(begin, _REACH - offset), end)
        high = max(min(end, samples - _REACH - offset), low)
        for row in range(rows):
            for k in range(high - low):
                at, first = _index(low + k), _index(low + k + offset - _REACH)
                value = -target[row, at]
                for tap in range(2 * _REACH + 1):
                    value += weights[tap, at] * source[row, first + _index(tap)]
                result[row, at] = value
            for k in range(end - begin - high + low):
                edge = begin + k + (high - low) * (begin + k >= low)
                value = -target[row, edge] if 0 <= edge + offset < samples else _real(np.nan)
                for tap in range(2 * _REACH + 1):
                    value += (
                        weights[tap, edge]
                        * source[row, min(max(edge + offset + tap - _REACH, 0), samples - 1)]
                    )
                result[row, edge] = value
        begin = end


@_compiled
def _window(values: Array, half: int, sums: Array) -> None:
    """Replace both rows of `values` by their sums under a triangular window."""
    samples = values.shape[1]
    for _ in range(2):
        first = second = 0.0
        for t in range(half + 1):
            sums[0, t] = sums[1, t] = 0
        for t in range(samples + half):
            if t < samples:
                first, second = first + values[0, t], second + values[1, t]
            sums[0, _index(t + half + 1)], sums[1, _index(t + half + 1)] = first, second
        for row in range(2):
            for t in range(samples):
                values[row, t] = sums[row, _index(t + 2 * half + 1)] - sums[row, t]


@_compiled
def smooth_along(
    traces: Array, lines: Array, limits: Array, dip_half: int, mismatch_half: int
) -> None:
    """Filter `traces` (location, angle, time) in place, along each row of indices in `lines`.

    `limits` holds, for each pass, the mean square difference that noise alone would give.
    """
    count, (angles, samples) = lines.shape[1], traces.shape[1:]
    shifts, stacks = np.empty((count, samples), _real), np.empty((count, 1, samples), _real)
    changes = np.empty((count, angles, samples), _real)
    ahead, behind = np.empty((angles, samples), _real), np.empty((angles, samples), _real)
    error, pair = np.empty((1, samples), _real), np.empty((2, samples), _real)
    weights, totals = np.empty((8, samples), _real), np.empty((2, samples), _real)
    sums = np.empty((2, samples + 2 * max(dip_half, mismatch_half) + 1), np.float64)
    zero, half, one = _real(0), _real(0.5), _real(1)
    for line in range(len(lines)):
        for level in range(len(limits)):
            step = 1 << level
            for k in range(count):
                trace, stack, change = traces[lines[line, k]], stacks[k], changes[k]
                for angle in range(angles):
                    for t in range(samples):
                        value = trace[angle, t]
                        stack[0, t] = (stack[0, t] if angle else zero) + (
                            value if value == value else zero
                        )
                        change[angle, t] = 0
            for k in range(count - step):
                shift, onward, stack = shifts[k], shifts[k + step // 2], stacks[k]
                for t in range(samples):
                    shift[t] = shift[t] + onward[t] if level else zero
                # Gauss-Newton steps on the shift that aligns the two stacks.
                for _ in range(1 if level else 2):
                    _differences(stacks[k + step], stack, shift, one, error, weights)
                    pair[0, 0] = pair[1, 0] = pair[0, samples - 1] = pair[1, samples - 1] = 0
                    for t in range(samples - 2):
                        slope = half * (
                            stack[0, t + 2] - stack[0, t] + half * (error[0, t + 2] - error[0, t])
                        )
                        product = slope * error[0, t + 1]
                        pair[0, t + 1] = product if product == product else zero
                        pair[1, t + 1] = slope * slope if product == product else zero
                    _window(pair, dip_half, sums)
                    for t in range(samples):
                        shift[t] -= min(
                            max(pair[0, t] / (pair[1, t] + _real(1e-3)), _real(-2)), _real(2)
                        )
                here, there = traces[lines[line, k]], traces[lines[line, k + step]]
                _differences(there, here, shift, one, ahead, weights)
                _differences(here, there, shift, -one, behind, weights)
                for t in range(samples):
                    totals[0, t] = totals[1, t] = pair[0, t] = 0
                for angle in range(angles):
                    for t in range(samples):
                        live, back = ahead[angle, t] == ahead[angle, t], behind[angle, t]
                        value = ahead[angle, t] = ahead[angle, t] if live else zero
                        behind[angle, t] = back if back == back else zero
                        totals[0, t] += value
                        totals[1, t] += one if live else zero
                        pair[0, t] += value * value
                for t in range(samples):
                    # Geology differs at all angles at once, so the stack counts as much as the
                    # rest.
                    pair[0, t] = (
                        half * (pair[0, t] + totals[0, t] * totals[0, t]) / max(totals[1, t], one)
                    )
                    pair[1, t] = min(totals[1, t], one)
                _window(pair, mismatch_half, sums)
                limit, mine, theirs = _real(2) * limits[level], changes[k], changes[k + step]
                for t in range(samples):
                    excess = pair[0, t] / (limit * pair[1, t] + _real(1e-9))
                    pair[0, t] = _real(0.25) / (one + (excess * excess) * (excess * excess))
                for angle in range(angles):
                    for t in range(samples):
                        mine[angle, t] += pair[0, t] * ahead[angle, t]
                        theirs[angle, t] += pair[0, t] * behind[angle, t]
            for k in range(count):
                trace, change = traces[lines[line, k]], changes[k]
                for angle in range(angles):
                    for t in range(samples):
                        trace[angle, t] += change[angle, t]
