"""How much say each well has at a place."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from invframe._support.arrays import Array

# Half of the variation is local to a well, and half is regional. These are their ranges, as shares
# of the wells' spacing.
_RANGES = (0.2, 1.5)
# It keeps the matrix invertible if two wells share a place.
_NUGGET = 1e-6
# Every well keeps this weight, so that it serves wherever no other has a log.
_LEAST_WEIGHT = 1e-4
# No more wells than this have a say at one place, so that many wells cost no more than a few.
_MOST_WELLS = 8
# It leaves some weight where all those wells are equally far.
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
            # Weights fall to zero at the nearest well that has no say, so there is no seam.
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
        """The share of the variance between wells that is left in the error of a weighted mean.

        The `weights` of some `wells` have shape ``(location, ..., well)``, and add up to 1. The
        result has their other axes.
        """
        rows = weights.reshape(len(positions), -1, weights.shape[-1])
        own = self.positions[wells]
        to_here = self._correlation(cdist(positions, own))[:, None]
        between = self._correlation(cdist(own, own))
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
        """That of the kriging matrix, whose last row makes the weights add up to 1."""
        count = len(self.positions)
        matrix = self._correlation(self.distances(self.positions)) + _NUGGET * np.eye(count)
        ones = np.ones((count, 1))
        return np.linalg.inv(np.block([[matrix, ones], [ones.T, np.zeros((1, 1))]]))

    def _correlation(self, distances: Array) -> Array:
        """Matérn's of order 3/2, at each of the ranges."""
        scaled = [distances / (share * self._spacing) for share in _RANGES]
        return np.mean([(1 + own) * np.exp(-own) for own in scaled], axis=0)
