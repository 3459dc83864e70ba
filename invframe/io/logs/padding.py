"""Stretches of a log that a program filled in: one value repeated, or a straight line."""

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array

# No real log is constant or linear over this many metres.
_SHORTEST_PADDING = 15.0
# Blocked logs and models are, but in many beds. Among `_MANY_BEDS` or more, padding exceeds their
# 90th-percentile length by a factor, which is smaller if it slopes or lies at an end of the log.
_MANY_BEDS = 8
_BEDS_INSIDE = 10.0
_BEDS_AT_AN_END = 2.5
# The rest of the log must change value this many times. Otherwise it is a model of a few layers.
_FEWEST_PIECES = 10
_FEWEST_SAMPLES = 4
# Rounding moves a value by at most this fraction of itself, or the log is too coarse to judge.
_COARSEST_ROUNDING = 5e-4
_FINEST_ROUNDING = 1e-6
# Depths are rounded too, which moves a steep line by up to this fraction of each step.
_DEPTH_ROUNDING = 0.01

#: The first and the last sample of a stretch.
Run = tuple[int, int]


def padding_in(metres: Array, values: Array) -> Array:
    """The mask of a curve's padded samples, shape ``(sample,)``.

    Parameters
    ----------
    metres : array, shape (sample,)
        Rising depths.
    values : array, shape (sample,)
        The curve as logged, so that a straight line is straight. NaN where it is missing.

    Examples
    --------
    >>> values = np.random.default_rng(0).uniform(90, 110, 400).round(2)
    >>> values[:100] = values[100]
    >>> int(padding_in(0.5 * np.arange(400), values).sum())
    101
    """
    padded = np.zeros(len(values), bool)
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < _FEWEST_PIECES:
        return padded
    metres = metres[known]
    values = values[known]
    constant = _runs(np.diff(values) == 0, reach=1)
    # A gap may have been bridged in slowness and then written as a velocity, or the reverse.
    tolerance = _rounding(values)
    inverse = np.median(values) ** 2 / values
    lines = [
        _straight_runs(metres, values, tolerance),
        _straight_runs(metres, inverse, 2 * tolerance),
    ]

    found = np.zeros(len(known), bool)
    too_long = _too_long(constant, metres, beds_inside=_BEDS_INSIDE)
    for runs in lines:
        sloping = [(first, last) for first, last in runs if values[first + 1] != values[last - 1]]
        too_long += _too_long(sloping, metres, beds_inside=_BEDS_AT_AN_END)
    for first, last in too_long:
        found[first : last + 1] = True
    if np.count_nonzero(np.diff(values[~found])) >= _FEWEST_PIECES:
        padded[known] = found
    return padded


def _runs(flags: Array, reach: int) -> list[Run]:
    """The stretches of samples in which each flag joins one to the next `reach`."""
    labels, _ = ndimage.label(flags)
    runs = [(part.start, part.stop - 1 + reach) for (part,) in ndimage.find_objects(labels)]
    return [(first, last) for first, last in runs if last + 1 - first >= _FEWEST_SAMPLES]


def _straight_runs(metres: Array, values: Array, tolerance: float) -> list[Run]:
    fraction = (metres[1:-1] - metres[:-2]) / (metres[2:] - metres[:-2])
    interpolated = values[:-2] + fraction * (values[2:] - values[:-2])
    slack = tolerance + _DEPTH_ROUNDING * np.abs(values[2:] - values[:-2])
    runs = _runs(np.abs(values[1:-1] - interpolated) <= slack, reach=2)

    # The short runs matter only beside a long one, and are many.
    if not _split(runs, metres, values, tolerance, shortest=_SHORTEST_PADDING):
        return []
    return _split(runs, metres, values, tolerance, shortest=0.0)


def _split(
    runs: list[Run], metres: Array, values: Array, tolerance: float, shortest: float
) -> list[Run]:
    """Runs split where they bend, since a smooth curve is locally straight too."""
    waiting = list(runs)
    straight = []
    while waiting:
        first, last = waiting.pop()
        if last + 1 - first < _FEWEST_SAMPLES or metres[last] - metres[first] < shortest:
            continue
        inner = slice(first + 1, last)
        ends = [first + 1, last - 1]
        residuals = np.abs(values[inner] - np.interp(metres[inner], metres[ends], values[ends]))
        if residuals.max() <= 2 * tolerance:
            straight.append((first, last))
        else:
            bend = first + 1 + int(residuals.argmax())
            waiting += [(first, bend), (bend, last)]
    return straight


def _rounding(values: Array) -> float:
    """The last digit that the values were written with."""
    size = float(np.median(values))
    digit = 10.0 ** np.floor(np.log10(_COARSEST_ROUNDING * size))
    while digit > _FINEST_ROUNDING * size:
        if np.allclose(values / digit, np.rint(values / digit), rtol=0, atol=1e-3):
            break
        digit /= 10
    return 1.01 * max(digit, _FINEST_ROUNDING * size)


def _too_long(runs: list[Run], metres: Array, beds_inside: float) -> list[Run]:
    lengths = np.array([metres[last] - metres[first] for first, last in runs])
    found = []
    for place in np.flatnonzero(lengths >= _SHORTEST_PADDING):
        first, last = runs[place]
        others = np.delete(lengths, place)
        bed = np.percentile(others, 90, method="lower") if len(others) >= _MANY_BEDS else 0
        at_an_end = first == 0 or last == len(metres) - 1
        if lengths[place] > bed * (_BEDS_AT_AN_END if at_an_end else beds_inside):
            found.append((first, last))
    return found
