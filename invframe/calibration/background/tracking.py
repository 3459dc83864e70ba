"""Horizon tracking from the seismic's dip, for a background where the user gives none.

Each pass flattens the traces by the horizons so far, and measures the lags that are left between
pairs of them. Least squares then moves each horizon to fit those lags. Later passes add pairs that
lie further apart. They stop small errors from adding up, and they reach across a fault, where
neighbours do not match and so have little weight.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from invframe._support.arrays import Array, in_parts, ratio
from invframe.signals.lags.between_traces import LEAST_WEIGHT, block_lags
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import between_points

# The distances, in traces, between the pairs of each pass.
_PASSES = ((1,), (1, 4), (1, 4, 16), (1, 12, 48), (1, 48, 96))
# Horizons lie about this many seconds apart, unless that would make too many.
_SPACING = 0.08
_MOST_HORIZONS = 24
# The length, in horizons, of the median filter on the shifts.
_MEDIAN_LENGTH = 3
# Traces are compared at about this interval (s), and up to this lag (s).
_INTERVAL = 0.004
_LARGEST_LAG = 0.048
# Traces this far apart may lie on either side of a broad fault, with a throw of up to this (s).
_ACROSS_A_FAULT = 32
_LARGEST_THROW = 0.14
# Neighbours with less than this fraction of the median correlation may straddle a fault too.
_FAULT_CORRELATION = 0.7
# Automatic gain control (AGC) measures the amplitude under a Gaussian of this width (s).
_ENVELOPE_WIDTH = 0.06
# The AGC adds this fraction of the mean energy to the local one, so quiet stretches stay quiet.
_QUIET_FRACTION = 0.1
# A layer may thin to this fraction of its mean thickness, so that horizons never cross.
_THINNEST = 0.1
# A lag of unit weight errs by up to about this many seconds.
_LAG_ERROR = 0.003
# A lag that misses the horizons by this many seconds has half its weight.
_MISFIT = 0.004
# Differences leave the mean shift open, so this weight draws it to zero.
_ANCHOR = 1e-9


@dataclass(frozen=True, eq=False)
class Structure:
    """The `horizons`' times (s), shape ``(row, column, horizon)``, from the top down.

    `coherence` is the median correlation between neighbouring traces along them.
    """

    horizons: Array
    coherence: float


def follow_reflectors(stack: Array, sampling: Sampling) -> Structure:
    """Track horizons through traces of shape ``(row, column, time)``, NaN where dead."""
    rows, columns, samples = stack.shape
    step = max(round(_INTERVAL / sampling.interval), 1)
    interval = step * sampling.interval
    traces = _balanced(stack.reshape(-1, samples), sampling.interval, step)
    length = traces.shape[1]
    count = int(np.clip(round(length * interval / _SPACING), 1, _MOST_HORIZONS))
    starts = np.arange(count) * length // count
    spacing = interval * length / count
    places = np.arange(rows * columns).reshape(rows, columns)
    is_live = np.count_nonzero(traces, axis=1) > 0

    shifts = np.zeros((len(traces), count))
    coherence = 0.0
    for distances in _PASSES:
        flattened = _flattened(traces, shifts / interval)
        measured = [
            _Lags.between(flattened, _pairs(places, distance), distance, starts, interval)
            for distance in distances
        ]
        neighbours, *far = measured
        compared = neighbours.correlations[is_live[neighbours.pairs].all(axis=1)]
        coherence = float(np.median(compared)) if compared.size else 0.0
        reweighted = [neighbours, *(lags.given(neighbours, (rows, columns)) for lags in far)]
        shifts += _least_squares(reweighted, _thickness(shifts, spacing))
        if is_live.any():
            shifts -= shifts[is_live].mean(axis=0)
        # One block may follow a fluid contact, or a bed that changes. Its neighbours outvote it,
        # but only until faults are crossed, which they may do at other places than it does.
        if max(distances) < _ACROSS_A_FAULT:
            shifts = ndimage.median_filter(shifts, (1, _MEDIAN_LENGTH), mode="mirror")
        shifts = _in_order(shifts, spacing)

    middles = sampling.start + interval * ((np.arange(count) + 0.5) * length / count - 0.5)
    horizons = middles + shifts
    return Structure(horizons.reshape(rows, columns, count).astype(np.float32), coherence)


def _thickness(shifts: Array, spacing: float) -> Array:
    """The layers' thickness about each horizon, relative to that in the flattened traces."""
    if shifts.shape[1] == 1:
        return np.ones_like(shifts)
    return 1 + np.asarray(np.gradient(shifts, spacing, axis=1))


def _in_order(shifts: Array, spacing: float) -> Array:
    """Shifts with which no horizon passes the next. Two that would, give way alike."""
    room = (1 - _THINNEST) * spacing * np.arange(shifts.shape[1])
    pushed_down = np.maximum.accumulate(shifts + room, axis=1)
    pushed_up = np.minimum.accumulate((shifts + room)[:, ::-1], axis=1)[:, ::-1]
    return (pushed_down + pushed_up) / 2 - room


def _balanced(traces: Array, interval: float, step: int) -> Array:
    """Every `step`-th sample, after automatic gain control, and 0 where dead."""
    traces = np.nan_to_num(traces).astype(np.float32)
    traces = ratio(traces, np.abs(traces).max(axis=1, keepdims=True))
    if step > 1:
        traces = ndimage.gaussian_filter1d(traces, step / 2)[:, ::step]
    energy = ndimage.gaussian_filter1d(traces**2, _ENVELOPE_WIDTH / (step * interval))
    return ratio(traces, np.sqrt(energy + _QUIET_FRACTION * energy.mean(axis=1, keepdims=True)))


def _pairs(places: Array, distance: int) -> Array:
    """Pairs `distance` traces apart on either axis, shape ``(pair, 2)``. Far ones are thinned."""
    every = max(distance // 4, 1)
    along_rows = np.stack([places[:, :-distance], places[:, distance:]], axis=-1)[:, ::every]
    along_columns = np.stack([places[:-distance], places[distance:]], axis=-1)[::every]
    return np.concatenate([along_rows.reshape(-1, 2), along_columns.reshape(-1, 2)])


def _flattened(traces: Array, shifts: Array) -> Array:
    """Each trace moved up by its `shifts` (samples) at the horizons."""
    samples = traces.shape[1]
    by_sample = between_points(shifts.astype(np.float32), samples)
    places = np.arange(samples, dtype=np.float32) + by_sample
    inside = (places >= 0) & (places <= samples - 1)
    above = places.astype(int).clip(0, samples - 2)
    upper = np.take_along_axis(traces, above, axis=1)
    lower = np.take_along_axis(traces, above + 1, axis=1)
    return inside * (upper + (places - above).astype(np.float32) * (lower - upper))


@dataclass(frozen=True, eq=False)
class _Lags:
    """How much later (s) the second trace of each of some `pairs` is, shape ``(pair, block)``."""

    pairs: Array
    lags: Array
    weights: Array
    correlations: Array

    @classmethod
    def between(
        cls, traces: Array, pairs: Array, distance: int, starts: Array, interval: float
    ) -> _Lags:
        """The lags of pairs `distance` traces apart, in blocks that begin at `starts`."""
        samples = traces.shape[1]

        def measured(some: Array, largest: float) -> Array:
            reach = max(min(round(largest / interval), samples // 4), 1)
            found = np.zeros((3, len(some), len(starts)))
            for part in in_parts(len(some), each=samples):
                first, second = traces[some[part].T]
                found[:, part] = block_lags(first, second, starts, reach, interval)
            return found

        found = measured(pairs, _LARGEST_THROW if distance >= _ACROSS_A_FAULT else _LARGEST_LAG)
        if distance == 1:
            # Neighbours that match far worse than others may have a sharp fault between them.
            _, _, correlations = found
            matches = correlations.mean(axis=1)
            parted = (matches > 0) & (matches < _FAULT_CORRELATION * np.median(matches))
            found[:, parted] = measured(pairs[parted], _LARGEST_THROW)
        lags, weights, correlations = found
        if distance > 1:
            weights = np.maximum(weights - LEAST_WEIGHT, 0)
        return cls(pairs=pairs, lags=lags, weights=weights, correlations=correlations)

    def given(self, neighbours: _Lags, shape: tuple[int, int]) -> _Lags:
        """Down-weight any lag of these far pairs that the traces between them rule out.

        Cyclic layers match at wrong lags too. A large one needs a fault on the way.
        """
        first, second = self.pairs.T
        variances = np.zeros_like(self.lags)
        for axis in (0, 1):
            steps = np.zeros((shape[0] * shape[1], self.lags.shape[1]))
            on_axis = _axes(neighbours.pairs, shape) == axis
            steps[neighbours.pairs[on_axis, 1]] = _LAG_ERROR**2 / neighbours.weights[on_axis]
            sums = steps.reshape(*shape, -1).cumsum(axis=axis).reshape(steps.shape)
            along = _axes(self.pairs, shape) == axis
            variances[along] = sums[second[along]] - sums[first[along]]
        return replace(self, weights=self.weights / (1 + self.lags**2 / variances) ** 2)


def _axes(pairs: Array, shape: tuple[int, int]) -> Array:
    """1 for a pair within a row, and 0 for one within a column."""
    first_rows, second_rows = pairs.T // shape[1]
    return (first_rows == second_rows).astype(int)


def _least_squares(measured: Sequence[_Lags], thickness: Array) -> Array:
    """For each trace and horizon, the shift whose differences fit the lags robustly.

    The lags are in flattened time. Each trace's `thickness` converts them to unflattened time.
    """
    count = len(thickness)
    pairs = np.concatenate([measurement.pairs for measurement in measured])
    lags = np.concatenate([measurement.lags for measurement in measured]) * thickness[pairs].mean(
        axis=1
    )
    weights = np.concatenate([measurement.weights for measurement in measured])
    signs = np.tile([-1.0, 1.0], len(pairs))
    starts = 2 * np.arange(len(pairs) + 1)
    differences = sparse.csr_array((signs, pairs.ravel(), starts), shape=(len(pairs), count))
    anchor = _ANCHOR * sparse.eye_array(count)

    def solved(pair_lags: Array, pair_weights: Array) -> Array:
        weighted = differences.T * pair_weights
        normal = (weighted @ differences + anchor).tocsc()
        return spsolve(normal, weighted @ pair_lags, permc_spec="MMD_AT_PLUS_A")

    shifts = np.empty((count, lags.shape[1]))
    for horizon, (pair_lags, pair_weights) in enumerate(zip(lags.T, weights.T, strict=True)):
        misfits = differences @ solved(pair_lags, pair_weights) - pair_lags
        shifts[:, horizon] = solved(pair_lags, pair_weights / (1 + (misfits / _MISFIT) ** 2))
    return shifts
