"""The compiled loop of `Align`. Shifts that vary with time are beyond BLAS and FFTs."""

import numpy as np

from invframe._support.arrays import Array
from invframe._support.compiling import compiled
from invframe.dip.kernel import TABLE_ROWS, differences

# A trace is continued by its end values for this many samples. Samples from further away are dead.
_CONTINUED = 3


@compiled
def shifted_earlier(traces: Array, shifts: Array) -> Array:
    """result[k, t] = traces[k, t + shifts[k, t]], with shifts in samples. Dead samples stay dead.

    Small shifts kill no further sample, so that all locations keep one mute.
    """
    count, samples = traces.shape
    result = np.empty_like(traces)
    whole = np.empty((1, samples), np.float32)
    zeros = np.zeros((1, samples), np.float32)
    table = np.empty((TABLE_ROWS, samples), np.float32)
    for k in range(count):
        if not shifts[k].any():
            result[k] = traces[k]
            continue
        _fill_from_the_nearest(traces[k], whole[0])
        differences(whole, zeros, shifts[k], np.float32(1), result[k : k + 1], table)
        for t in range(samples):
            if result[k, t] != result[k, t]:  # it comes from beyond the trace
                result[k, t] = whole[0, 0] if shifts[k, t] < 0 else whole[0, -1]
            spared = min(max(shifts[k, t], -_CONTINUED), _CONTINUED)
            source = t + int(shifts[k, t] - spared)
            is_live = 0 <= source < samples and traces[k, source] == traces[k, source]
            if not is_live or traces[k, t] != traces[k, t]:
                result[k, t] = np.nan
    return result


@compiled
def _fill_from_the_nearest(trace: Array, whole: Array) -> None:
    """Dead samples take the live value before them, or at the top the first one."""
    last = np.float32(0)
    for value in trace:
        if value == value:
            last = value
            break
    for t in range(len(trace)):
        if trace[t] == trace[t]:
            last = trace[t]
        whole[t] = last
