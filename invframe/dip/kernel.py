"""The compiled comparison of two traces along a dip, for every user of a dip.

Shifts that vary with time are beyond BLAS and FFTs. NaN marks a dead sample.
"""

import numpy as np

from invframe._support.arrays import Array
from invframe._support.compiling import compiled

# Single precision keeps the loops vectorised, and unsigned indices need no check for wrapping.
_real = np.float32
_index = np.uint64

# Interpolation takes this many samples on each side of the nearest one.
_REACH = 3
_TAPS = 2 * _REACH + 1
# The row of the interpolation's table that holds the nearest sample's offset.
_OFFSET = _TAPS
TABLE_ROWS = _TAPS + 1


@compiled
def _interpolation_table(shift: Array, sign: float, table: Array) -> None:
    """At each time, seven Lagrange weights about the sample nearest to sign · shift."""
    for t in range(len(shift)):
        whole = np.rint(sign * shift[t])
        x = sign * shift[t] - whole
        one = x * x - _real(1)
        two = x * x - _real(4)
        three = x * x - _real(9)
        inner = x * two * three / _real(48)
        middle = x * one * three / _real(-120)
        outer = x * one * two / _real(720)
        table[0, t] = outer * (x - _real(3))
        table[1, t] = middle * (x - _real(2))
        table[2, t] = inner * (x - _real(1))
        table[3, t] = one * two * three / _real(-36)
        table[4, t] = inner * (x + _real(1))
        table[5, t] = middle * (x + _real(2))
        table[6, t] = outer * (x + _real(3))
        table[_OFFSET, t] = whole


@compiled
def differences(
    source: Array, target: Array, shift: Array, sign: float, result: Array, table: Array
) -> None:
    """result[a, t] = source[a, t + sign · shift[t]] − target[a, t], and NaN beyond the trace."""
    rows, samples = source.shape
    _interpolation_table(shift, sign, table)
    begin = 0
    while begin < samples:
        # A run of samples with one offset reads the source without gaps.
        offset = int(table[_OFFSET, begin])
        end = begin + 1
        while end < samples and table[_OFFSET, end] == table[_OFFSET, begin]:
            end += 1
        # From `low` to `high`, all taps lie inside the trace.
        low = min(max(begin, _REACH - offset), end)
        high = max(min(end, samples - _REACH - offset), low)
        for row in range(rows):
            for k in range(high - low):
                at = _index(low + k)
                first = _index(low + k + offset - _REACH)
                value = -target[row, at]
                for tap in range(_TAPS):
                    value += table[tap, at] * source[row, first + _index(tap)]
                result[row, at] = value
            for k in range((end - begin) - (high - low)):
                edge = begin + k if begin + k < low else begin + k + (high - low)
                value = -target[row, edge] if 0 <= edge + offset < samples else _real(np.nan)
                for tap in range(_TAPS):
                    nearest = min(max(edge + offset + tap - _REACH, 0), samples - 1)
                    value += table[tap, edge] * source[row, nearest]
                result[row, edge] = value
        begin = end


@compiled
def all_differences(ahead: Array, here: Array, shifts: Array, result: Array) -> None:
    """`differences` for pairs of traces of shape ``(pair, channel, time)``."""
    table = np.empty((TABLE_ROWS, here.shape[2]), _real)
    for pair in range(len(here)):
        differences(ahead[pair], here[pair], shifts[pair], _real(1), result[pair], table)
