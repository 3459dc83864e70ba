"""Ordinary kriging: each well's weight at a location, and the kriging variance."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from invframe._support.arrays import Array

# The variogram has two nested structures of equal variance: one local to a well, and one regional.
# Their ranges are in multiples of the well spacing.
_RANGES = (0.2, 1.5)
# The nugget keeps the kriging matrix invertible if two wells coincide.
_NUGGET = 1e-6
# Every well keeps this weight, so that it serves wherever no other has a log.
_LEAST_WEIGHT = 1e-4
# The kriging neighbourhood has at most this many wells, so that many cost no more than a few.
_MOST_WELLS = 8
# Added to the neighbourhood's radius, to leave some weight where all its wells are equally far.
_MILLIMETRE = 1e-3


@dataclass(frozen=True, eq=False)
class Kriging:
    """Ordinary kriging from wells at `positions` (m), of shape ``(well, 2)``."""

    positions: Array

    def shares(self, positions: Array) -> Array:
        """Each well's weight, shape ``(location, well)``. They add up to 1, and none is below 0."""
        distances = self.distances(positions)
        right = np.column_stack([self._correlation(distances), np.ones(len(positions))])
        weights = np.maximum(right @ self._inverse[:, :-1], _LEAST_WEIGHT)
        if len(self.positions) > _MOST_WELLS:
            # Weights fall to zero at the nearest excluded well, so there is no seam.
            order = np.argpartition(distances, _MOST_WELLS, axis=1)
            limit = np.take_along_axis(distances, order[:, _MOST_WELLS, None], axis=1)
            weights *= 1 - (distances / (limit + _MILLIMETRE)) ** 4
            np.put_along_axis(weights, order[:, _MOST_WELLS:], 0, axis=1)
        return weights / weights.sum(axis=1, keepdims=True)

    def distances(self, positions: Array) -> Array:
        """Metres to each well, shape ``(location, well)``."""
        return cdist(positions, self.positions)

    def variance(
        self, positions: Array, weights: Array, wells: Array | slice = slice(None)
    ) -> Array:
        """The kriging variance of a weighted mean, as a fraction of the variance between wells.

        The `weights` of some `wells` have shape ``(location, ..., well)``, and add up to 1. The
        result has their other axes.
        """
        rows = weights.reshape(len(positions), -1, weights.shape[-1])
        well_positions = self.positions[wells]
        to_here = self._correlation(cdist(positions, well_positions))[:, None]
        between = self._correlation(cdist(well_positions, well_positions))
        variance = 1 + (rows * (rows @ between - 2 * to_here)).sum(axis=-1)
        return np.maximum(variance, 0).reshape(weights.shape[:-1])

    @cached_property
    def _spacing(self) -> float:
        """The median distance from a well to the nearest other."""
        distances = self.distances(self.positions)
        nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
        return float(np.median(nearest)) if np.isfinite(nearest).all() else 1.0

    @cached_property
    def _inverse(self) -> Array:
        """The inverse of the kriging matrix, whose last row makes the weights add up to 1."""
        count = len(self.positions)
        matrix = self._correlation(self.distances(self.positions)) + _NUGGET * np.eye(count)
        ones = np.ones((count, 1))
        return np.linalg.inv(np.block([[matrix, ones], [ones.T, np.zeros((1, 1))]]))

    def _correlation(self, distances: Array) -> Array:
        """The Matérn correlation of order 3/2, averaged over the two ranges."""
        scaled = [distances / (factor * self._spacing) for factor in _RANGES]
        return np.mean([(1 + lag) * np.exp(-lag) for lag in scaled], axis=0)
