"""The stratal slices that the report maps: on the horizons, and proportional between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array, at_places
from invframe.methods import Setup
from invframe.signals.sampling import Sampling
from invframe.survey.inputs.opened import Inputs

# The smallest spacing (s) of slices. It grows to keep their count within `_MOST_SLICES`.
_THINNEST = 0.012
_MOST_SLICES = 40


@dataclass(frozen=True, eq=False)
class Strata:
    """A slice's time at a location is ``weights @ surfaces + offsets``, for the surfaces there.

    Attributes
    ----------
    weights : array, shape (slice, surface)
    offsets, typical : arrays, shape (slice,)
        Seconds. `typical` are the times where each surface is at its median.
    thickness : float
        The seconds over which a slice is averaged.
    titles, labels : tuples of str
        Where each slice lies: in full, and in a word.
    """

    weights: Array
    offsets: Array
    typical: Array
    thickness: float
    titles: tuple[str, ...]
    labels: tuple[str, ...]

    @classmethod
    def of(cls, inputs: Inputs) -> Strata:
        """Slices along the background's horizons, or else the window's, or else time slices."""
        seismic = inputs.seismic
        sampling = seismic.sampling
        cells = seismic.grid.chosen
        window = None if seismic.window is None else seismic.window[cells]
        surfaces = _surfaces(inputs.structure(cells), window, sampling, len(cells))
        medians = np.median(surfaces, axis=0)
        top, base = sampling.times[[0, -1]]
        if window is not None:
            first, stop = np.median(window, axis=0)
            top = sampling.start + sampling.interval * first
            base = sampling.start + sampling.interval * (stop - 1)

        names = inputs.horizons.names
        named = {
            float(time): name
            for time, name in zip(medians, names, strict=False)
            if top < time < base
        }
        thickness = max(_THINNEST, (base - top) / _MOST_SLICES)
        typical = _between([top, *sorted(named), base], thickness)
        mean = f"averaged over {1000 * sampling.interval * _width(thickness, sampling):g} ms"
        rising = np.maximum.accumulate(medians)
        by_surface = [np.interp(typical, rising, unit) for unit in np.eye(len(medians))]
        weights = np.reshape(by_surface, (len(medians), len(typical))).T
        return cls(
            weights=weights,
            offsets=typical - weights @ medians,
            typical=typical,
            thickness=thickness,
            titles=tuple(f"{_title(time, medians, names)}, {mean}" for time in typical),
            labels=tuple(named.get(time, f"{1000 * time:.0f}") for time in typical),
        )

    @property
    def is_flat(self) -> bool:
        """Whether the slices are time slices."""
        return not self.weights.shape[1]

    def sliced(self, values: Array, setup: Setup) -> Array:
        """Slice ``(location, row, time)`` to ``(location, row, slice)``, NaN off the window."""
        sampling = setup.calibration.sampling
        surfaces = _surfaces(setup.horizons, setup.window, sampling, len(values))
        places = (surfaces @ self.weights.T + self.offsets - sampling.start) / sampling.interval
        means = ndimage.uniform_filter1d(values, _width(self.thickness, sampling), mode="nearest")
        return at_places(np.where(setup.inside[:, None], means, np.nan), places[:, None])


def _surfaces(
    horizons: Array | None, window: Array | None, sampling: Sampling, count: int
) -> Array:
    """The surfaces' times (s) at `count` locations, shape ``(location, surface)``."""
    if horizons is not None:
        return horizons
    if window is not None:
        return sampling.start + sampling.interval * window
    return np.empty((count, 0))


def _width(seconds: float, sampling: Sampling) -> int:
    """A duration as an odd number of samples."""
    samples = round(seconds / sampling.interval)
    return samples if samples % 2 else samples + 1


def _between(edges: Sequence[float], spacing: float) -> Array:
    """The inner edges, and times at about the spacing between all of them."""
    times: list[float] = []
    for top, base in pairwise(edges):
        count = max(round((base - top) / spacing), 1)
        times.extend(np.linspace(top, base, count, endpoint=False))
    return np.array(times[1:] or [float(np.mean(edges))])


def _title(time: float, medians: Array, names: Sequence[str]) -> str:
    if not len(medians):
        return f"At {1000 * time:.0f} ms"
    if not names:
        return f"Along the structure, near {1000 * time:.0f} ms"
    nearest = int(np.abs(medians - time).argmin())
    milliseconds = round(1000 * (time - medians[nearest]))
    if not milliseconds:
        return f"Along {names[nearest]}"
    side = "below" if milliseconds > 0 else "above"
    return f"About {abs(milliseconds)} ms {side} {names[nearest]}"
