"""Bayesian linear least squares, with prior variances that maximise the marginal likelihood."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from invframe._support.arrays import Array

# The sizes that a family of unknowns may have, as multiples of its prior's standard deviation.
_SIZES = (0.0, 0.125, 0.25, 0.5, 1.0)
# A family is turned on only if that raises the log marginal likelihood by this much.
_EVIDENCE = 2.0
_ROUNDS = 2


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The log-likelihood xᵀb − ½ xᵀHx, with H the `curvature` (Hessian) and b the `slope`.

    The prior of x is Gaussian, with no mean and with standard deviations that are called `sizes`.
    An unknown of size 0 stays at zero.
    """

    curvature: Array
    slope: Array

    def __add__(self, other: Quadratic) -> Quadratic:
        return Quadratic(self.curvature + other.curvature, self.slope + other.slope)

    def covariance(self, sizes: Array) -> Array:
        """The posterior covariance."""
        scales = np.outer(sizes, sizes)
        return scales * np.linalg.inv(scales * self.curvature + np.eye(len(sizes)))

    def solution(self, sizes: Array) -> Array:
        """The posterior's mean."""
        return self.covariance(sizes) @ self.slope

    def evidence(self, sizes: Array) -> float:
        """The log evidence: the logarithm of the likelihood, marginalised over the prior."""
        if not len(sizes):
            return 0.0
        root = np.linalg.cholesky(np.outer(sizes, sizes) * self.curvature + np.eye(len(sizes)))
        fit = linalg.solve_triangular(root, sizes * self.slope, lower=True, check_finite=False)
        return float(0.5 * fit @ fit - np.log(np.diagonal(root)).sum())

    def best_sizes(self, sizes: Array, families: Sequence[Array]) -> Array:
        """The `sizes` with the likeliest one for each family, which is a mask of the unknowns."""
        for _ in range(_ROUNDS if len(families) > 1 else 1):
            for family in families:
                candidates = [np.where(family, size, sizes) for size in _SIZES]
                scores = np.array([self.evidence(candidate) for candidate in candidates])
                scores[0] += _EVIDENCE
                sizes = candidates[int(scores.argmax())]
        return sizes

    def given(self, first: Array) -> Quadratic:
        """The log-likelihood of the other unknowns, if the `first` ones have these values."""
        count = len(first)
        slope = self.slope[count:] - self.curvature[count:, :count] @ first
        return Quadratic(self.curvature[count:, count:], slope)

    def without_last(self, sizes: Array) -> Quadratic:
        """Marginalise out the last unknowns, which have these `sizes`: a Schur complement."""
        count = len(self.slope) - len(sizes)
        last = self.given(np.zeros(count))
        coupling = self.curvature[:count, count:]
        gain = coupling @ last.covariance(sizes)
        return Quadratic(
            curvature=self.curvature[:count, :count] - gain @ coupling.T,
            slope=self.slope[:count] - gain @ last.slope,
        )
