"""Horizons from the seismic itself, tracked on a lattice and interpolated to every location."""

from math import ceil

import numpy as np

from invframe._support.arrays import Array, in_parts
from invframe._support.note import Note
from invframe.calibration.background.tracking import follow_reflectors
from invframe.survey.inputs.horizons import Horizons
from invframe.survey.inputs.seismic import Seismic

# The most traces that are tracked.
_MOST_TRACES = 3000
# Seconds beyond the window that are tracked too, since layers dip out of it.
_MARGIN = 0.2
# Below this correlation between neighbours, there is no structure to follow.
_LEAST_COHERENCE = 0.5
# The relief that is reported lies between these percentiles of a horizon's times.
_PERCENTILES = (1, 99)


def tracked_horizons(seismic: Seismic) -> Horizons:
    """Horizons for every cell, or none, with a warning, if the seismic is too incoherent."""
    top, base = seismic.sampling.times[[0, -1]]
    seismic = seismic.widened(top - _MARGIN, base + _MARGIN)
    grid = seismic.grid
    rows, columns = _lattice(grid.shape)
    cells = (rows[:, None] * grid.shape[1] + columns).ravel()
    stack = np.empty((len(cells), seismic.sampling.samples), np.float32)
    for part in in_parts(len(cells), each=len(seismic.labels) * seismic.sampling.samples):
        stack[part] = _stacked(seismic.read(cells[part]))
    structure = follow_reflectors(stack.reshape(len(rows), len(columns), -1), seismic.sampling)
    if structure.coherence < _LEAST_COHERENCE:
        text = (
            "The seismic's dip cannot be followed "
            f"(neighbours correlate by {structure.coherence:.2f}), "
            "so the background is flat, and cuts across any structure. Give background.horizons."
        )
        none = np.zeros((len(grid.present), 0), np.float32)
        return Horizons(none, notes=(Note.warning("background", text),))

    along_rows = _interpolated(structure.horizons, rows, axis=0)
    times = _interpolated(along_rows, columns, axis=1).reshape(len(grid.present), -1)
    live = structure.horizons.reshape(len(cells), -1)[stack.any(axis=1)]
    low, high = np.percentile(live, _PERCENTILES, axis=0)
    relief = float((high - low).max())
    text = (
        "No horizons are given, so the background follows the seismic's own dip, "
        f"over up to {1000 * relief:.0f} ms of relief. "
        "It may smooth over a broad fault, which background.horizons would not. "
        "background.follow_dip = false would keep it flat."
    )
    return Horizons(times, notes=(Note("background", text),), relief=relief)


def _lattice(shape: tuple[int, int]) -> tuple[Array, Array]:
    """Evenly spaced rows and columns, with the outermost ones."""
    step = 1
    while ceil(shape[0] / step) * ceil(shape[1] / step) > _MOST_TRACES:
        step += 1
    rows, columns = (
        np.unique(np.linspace(0, size - 1, max(ceil(size / step), 2)).round().astype(int))
        for size in shape
    )
    return rows, columns


def _stacked(gathers: Array) -> Array:
    """The sum of the channels, each of the same strength, so that no one angle decides."""
    gathers = np.nan_to_num(gathers)
    sizes = np.abs(gathers).mean(axis=-1, keepdims=True)
    return (gathers / np.where(sizes > 0, sizes, 1)).sum(axis=1)


def _interpolated(values: Array, lines: Array, axis: int) -> Array:
    """Interpolate linearly to all lines of an axis, from `lines` that include both ends."""
    places = np.interp(np.arange(lines[-1] + 1), lines, np.arange(len(lines)))
    below = places.astype(int)
    above = np.minimum(below + 1, len(lines) - 1)
    shape = [1, 1, 1]
    shape[axis] = -1
    fractions = (places - below).astype(np.float32).reshape(shape)
    return values.take(below, axis) * (1 - fractions) + values.take(above, axis) * fractions
