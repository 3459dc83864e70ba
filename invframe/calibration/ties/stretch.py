"""The prior on a well's time errors: its bulk shift, and its stretch and squeeze."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from invframe._support.arrays import Array
from invframe.calibration.site import Site
from invframe.calibration.ties.tie import TieSettings

# The standard deviation (s) of a well's bulk shift, with checkshots and without.
_BULK_ERROR = 0.008
_BULK_ERROR_WITHOUT_CHECKSHOTS = 0.016
# A search's limit lies within this many standard deviations, or widening it would find no more.
_ERRORS_TO_THE_LIMIT = 3
# The checkshots' smooth error (s), and the seconds over which it changes.
_CHECKSHOT_ERROR = 0.003
_CHECKSHOT_SECONDS = 0.25
# The sonic's relative velocity error: a local part, its correlation time (s), and an overall bias.
_VELOCITY_ERROR = 0.02
_VELOCITY_SECONDS = 0.15
_VELOCITY_BIAS = 0.01
# A checkshot holds the integrated sonic to within this (s).
_HELD_WITHIN = 0.0003
#: No stretch changes a velocity by more than this fraction.
LARGEST_STRAIN = 0.1
# Patterns with less than this fraction of the largest one's variance are left out of the prior.
_NEGLIGIBLE_FRACTION = 1e-5


@dataclass(frozen=True, eq=False)
class Freedom:
    """The prior on u(t), the seconds that are added to a well's times.

    u is a bulk shift, plus the checkshots' smooth error, plus the integral of the sonic's relative
    error. That integral is zero at each checkshot, so it is larger where they are far apart.

    Attributes
    ----------
    largest : float
        No time moves by more (s), beyond a `fixed` shift.
    fixed : float or None
        The bulk shift (s), if the user set it.
    stretch : bool
        Whether u may vary with time.
    checkshots : array or None
        The checkshots' times (s), which may be empty. None means that the logs came in time.
    """

    largest: float
    fixed: float | None
    stretch: bool
    checkshots: Array | None

    @classmethod
    def of(cls, site: Site, settings: TieSettings) -> Freedom:
        """The prior for a well, within the user's settings."""
        stretch = settings.stretch if site.stretch is None else site.stretch
        return cls(
            largest=settings.largest_shift,
            fixed=site.shift,
            stretch=stretch and settings.largest_shift > 0,
            checkshots=site.well.checkshots,
        )

    @property
    def bulk_error(self) -> float:
        """The standard deviation (s) of the bulk shift."""
        typical = _BULK_ERROR
        if self.checkshots is not None and not len(self.checkshots):
            typical = _BULK_ERROR_WITHOUT_CHECKSHOTS
        return max(typical, self.largest / _ERRORS_TO_THE_LIMIT)

    def lags(self, step: float) -> Array:
        """The values of u that a search tries, about `step` seconds apart."""
        if self.fixed is not None and not self.stretch:
            return np.array([self.fixed])
        count = round(self.largest / step)
        return (self.fixed or 0.0) + step * np.arange(-count, count + 1)

    def log_prior(self, lags: Array) -> Array:
        """The logarithm of the prior on the bulk shift, less a constant."""
        if self.fixed is None:
            return -0.5 * (lags / self.bulk_error) ** 2
        return -0.5 * ((lags - self.fixed) / _CHECKSHOT_ERROR) ** 2

    def steps(self, lags: Array, seconds: float) -> Array:
        """The transition probabilities between lags over `seconds`, for a random walk like u."""
        if not self.stretch:
            return np.eye(len(lags))
        rate = _CHECKSHOT_ERROR**2 / _CHECKSHOT_SECONDS
        if self.checkshots is not None and not len(self.checkshots):
            rate = _VELOCITY_ERROR**2 * _VELOCITY_SECONDS
        changes = lags - lags[:, None]
        weights = np.exp(-0.5 * changes**2 / (rate * seconds))
        weights[np.abs(changes) > LARGEST_STRAIN * seconds] = 0
        return weights / weights.sum(axis=1).max()

    def patterns(self, knots: Array, weights: Array) -> Array:
        """Stretches (s) at evenly spaced `knots`, shape ``(pattern, knot)``, with no bulk shift.

        The patterns' sum with independent standard normal factors is a draw from the prior. Each
        has a mean of zero under the `weights`.
        """
        if not self.stretch:
            return np.empty((0, len(knots)))
        covariance = self._covariance(knots)
        centring = np.eye(len(knots)) - weights / weights.sum()
        variances, vectors = linalg.eigh(centring @ covariance @ centring.T)
        kept = variances > _NEGLIGIBLE_FRACTION * variances.max()
        return (vectors[:, kept] * np.sqrt(variances[kept])).T

    def _covariance(self, knots: Array) -> Array:
        distances = np.abs(knots - knots[:, None])
        of_checkshots = _CHECKSHOT_ERROR**2 * _matern(distances / _CHECKSHOT_SECONDS)
        if self.checkshots is None:
            return of_checkshots
        of_velocity = _VELOCITY_ERROR**2 * _matern(distances / _VELOCITY_SECONDS)
        of_velocity += _VELOCITY_BIAS**2
        drift = of_velocity.cumsum(axis=0).cumsum(axis=1) * (knots[1] - knots[0]) ** 2
        within = self.checkshots[(self.checkshots >= knots[0]) & (self.checkshots <= knots[-1])]
        held = np.unique(np.abs(within[:, None] - knots).argmin(axis=1))
        if not len(held):
            return drift
        # The drift is known only up to a constant, which the first checkshot fixes.
        drift += _BULK_ERROR**2
        at_checkshots = drift[np.ix_(held, held)] + _HELD_WITHIN**2 * np.eye(len(held))
        return of_checkshots + drift - drift[:, held] @ linalg.solve(at_checkshots, drift[held])


def _matern(distances: Array) -> Array:
    """Matérn's correlation of order 5/2."""
    scaled = np.sqrt(5) * distances
    return (1 + scaled + scaled**2 / 3) * np.exp(-scaled)
