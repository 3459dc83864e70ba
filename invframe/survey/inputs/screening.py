"""Telling a trace's data from what is none: mutes, null markers, padding and corrupt values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array, ratio
from invframe.io.numbers import HIGH_NULL_VALUES, LARGEST_VALUE, NULL_VALUES

# Equal samples are a gap or padding if there are this many in a row.
_LONG_RUN = 12
_INTEGER_LIMITS = (-(2**15), 1 - 2**15, 2**15 - 1, -(2**31), 2**31)
_MARKERS = np.array([*NULL_VALUES, *HIGH_NULL_VALUES, *_INTEGER_LIMITS], np.float32)
# A trace is never -999.25 by chance. It may be -999, so that must stand out or repeat as well.
_SURE_MARKER = np.float32(-999.25)
_MARKER_RUN = 3
_STANDS_OUT = 2
# The percentile of the traces' peaks and RMS values that defines the usual trace.
_USUAL_PERCENTILE = 85
# No reflection is this many times the usual trace's peak, and no trace this many times its RMS.
_WILD_SAMPLE = 100
_WILD_TRACE = 10


@dataclass(frozen=True)
class Screen:
    """What is no data in one file.

    Attributes
    ----------
    peak, level : float
        The usual trace's peak amplitude, and its RMS. They are infinite if outliers are kept.
    null : float or None
        A marker that the user named.
    """

    peak: float = np.inf
    level: float = np.inf
    null: float | None = None

    @classmethod
    def fit(cls, traces: Array, null: float | None, mask_outliers: bool) -> Screen:
        """Fit to traces from all over the survey, shape ``(trace, time)``."""
        unfitted = cls(null=null)
        masked = unfitted.masked(traces)
        live = masked[np.isfinite(masked).any(axis=1)]
        if not mask_outliers or not len(live):
            return unfitted
        return cls(
            peak=float(np.percentile(np.nanmax(np.abs(live), axis=1), _USUAL_PERCENTILE)),
            level=float(np.percentile(_levels(live), _USUAL_PERCENTILE)),
            null=null,
        )

    def masked(self, traces: Array) -> Array:
        """The traces with NaN for all that is no data, and for zeros at either end."""
        rows = self._suspects(traces)
        if not len(rows):
            return traces
        suspects = traces[rows]
        faulty = np.any(list(self.faults(suspects).values()), axis=0)
        result = traces.copy()
        result[rows] = np.where(faulty | _muted(np.where(faulty, 0, suspects)), np.nan, suspects)
        return result

    def faults(self, traces: Array) -> Mapping[str, Array]:
        """Where the traces are ``null``, ``padded`` or ``wild``. Mutes are no fault."""
        size = np.abs(traces)
        is_marker = np.isin(traces, _MARKERS)
        null = ~(size < LARGEST_VALUE) | (traces == _SURE_MARKER)
        null |= is_marker & (_in_runs(traces, _MARKER_RUN) | (size > _STANDS_OUT * self.peak))
        if self.null is not None:
            null |= traces == np.float32(self.null)
        padded = _in_runs(traces, _LONG_RUN) & (traces != 0)
        padded |= _in_runs(traces, _MARKER_RUN) & (size > _STANDS_OUT * self.peak)
        padded &= ~null

        wild = (size > _WILD_SAMPLE * self.peak) & ~null & ~padded
        rest = np.where(null | padded | wild, np.nan, traces)
        loud = _levels(rest) > _WILD_TRACE * self.level
        wild |= loud[:, None] & np.isfinite(rest)
        return {"null": null, "padded": padded, "wild": wild}

    def _suspects(self, traces: Array) -> Array:
        """The traces that need a closer look. Most have nothing to mask."""
        peaks = np.maximum(traces.max(axis=1), -traces.min(axis=1))
        suspect = ~(peaks < min(_STANDS_OUT * self.peak, _WILD_TRACE * self.level, LARGEST_VALUE))
        suspect |= (traces[:, 0] == 0) | (traces[:, -1] == 0)
        equal = traces[:, 1:] == traces[:, :-1]
        suspect |= (equal[:, 1:] & equal[:, :-1]).any(axis=1)
        suspect |= (traces == _SURE_MARKER).any(axis=1)
        if self.null is not None:
            suspect |= (traces == np.float32(self.null)).any(axis=1)
        return np.flatnonzero(suspect)


def _levels(traces: Array) -> Array:
    """Each trace's RMS, over its samples that are neither NaN nor zero."""
    squares = np.nan_to_num(traces).astype(float) ** 2
    return np.sqrt(ratio(squares.sum(axis=1), np.count_nonzero(squares, axis=1).astype(float)))


def _in_runs(traces: Array, length: int) -> Array:
    """The samples that are one of at least `length` equal ones in a row."""
    equal = traces[:, 1:] == traces[:, :-1]
    flags = np.zeros(traces.shape, bool)
    rows = np.flatnonzero(equal.sum(axis=1) >= length - 1)
    if len(rows):
        joined = ndimage.binary_opening(equal[rows], np.ones((1, length - 1)))
        flags[rows, 1:] = joined
        flags[rows, :-1] |= joined
    return flags


def _muted(traces: Array) -> Array:
    """Zeros at either end, and long runs of them."""
    quiet = traces == 0
    top = np.logical_and.accumulate(quiet, axis=1)
    base = np.logical_and.accumulate(quiet[:, ::-1], axis=1)[:, ::-1]
    return top | base | (quiet & _in_runs(traces, _LONG_RUN))
