"""A well's bulk shift, stretch and squeeze, parameterised by a few unknowns."""

from __future__ import annotations

from math import ceil

import numpy as np
from scipy import fft, interpolate

from invframe._support.arrays import Array
from invframe.calibration.site import Site
from invframe.calibration.ties.evidence import Quadratic
from invframe.calibration.ties.search import Search
from invframe.calibration.ties.stretch import LARGEST_STRAIN, Freedom
from invframe.calibration.ties.tie import Correction, corrected
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import low_pass

# Seconds between the knots of a stretch.
_KNOT_SECONDS = 0.04
# Wells share much of their datum's error, which must not bend the wavelets' phase. So once the
# cycle is chosen, the prior on the bulk shift is loose (s).
_LOOSE_BULK = 0.03
# A search's lag is good to about this (s).
_LAG_ERROR = 0.0015


class MovableWell:
    """A well with the correction u(t) = centre + Σₖ xₖ · patternₖ(t), for standard normal xₖ.

    Parameters
    ----------
    site : Site
        The well at its uncorrected times.
    centre : float
        The bulk shift (s) that is fixed, or that a search found.
    """

    def __init__(
        self, site: Site, freedom: Freedom, centre: float, sampling: Sampling, high_cut: float
    ) -> None:
        self.site = site
        self.freedom = freedom
        self.centre = centre
        self.sampling = sampling
        self.compared = site.shifted(centre).comparable(sampling)
        self.knots, self.weights = _knots(self.compared.max(axis=0), sampling)
        stretches = freedom.patterns(self.knots, self.weights)
        bulk = np.empty((0, len(self.knots)))
        if freedom.fixed is None and freedom.largest > 0:
            bulk = np.full((1, len(self.knots)), _LOOSE_BULK)
        self.patterns = np.concatenate([bulk, stretches])
        #: Which unknowns are those of the stretch.
        self.stretching = np.arange(len(self.patterns)) >= len(bulk)

        at_data = [np.interp(sampling.times, self.knots, pattern) for pattern in self.patterns]
        self._at_data = np.reshape(at_data, (-1, sampling.samples))
        spare = ceil(freedom.largest / sampling.interval) + 1
        count = len(sampling.model_times) + 2 * spare
        times = sampling.model_times[0] - centre + sampling.interval * (np.arange(count) - spare)
        logs = site.well.sample(times)
        self._logs = interpolate.make_interp_spline(times, logs, k=5, axis=1)
        self._log_span = times[[0, -1]]
        smooth = low_pass(logs[:, spare:-spare], high_cut, sampling.interval)
        self._reflecting = site.reflecting(smooth, sampling)

    @classmethod
    def of(cls, search: Search, phase: int, sampling: Sampling, high_cut: float) -> MovableWell:
        """A well about the lags that its search found at one of its phases."""
        freedom = search.freedom
        centre = float(search.lags[phase].mean()) if freedom.fixed is None else freedom.fixed
        return cls(search.site, freedom, centre, sampling, high_cut)

    def stretched(self, values: Array) -> Site:
        """The site with the stretch of some unknowns, but with no bulk shift."""
        correction = self.correction(values)
        bulk = correction.bulk
        stretch = Correction(times=self.knots - bulk, shifts=correction.shifts - bulk, bulk=0.0)
        return corrected(self.site, stretch)

    def with_bulk(self, values: Array, shift: float) -> Array:
        """Unknowns with the same stretch and another bulk shift (s), if that is free."""
        return np.where(self.stretching, values, (shift - self.centre) / _LOOSE_BULK)

    def nearest_to(self, times: Array, lags: Array) -> Array:
        """The unknowns whose correction follows the `lags` (s) of a search at some `times`."""
        weights = self.weights * len(times) / self.weights.sum() / _LAG_ERROR**2
        target = np.interp(self.knots, times, lags) - self.centre
        weighted = self.patterns * weights
        system = Quadratic(weighted @ self.patterns.T, weighted @ target)
        return system.solution(np.ones(len(self.patterns)))

    def correction(self, values: Array) -> Correction:
        """The u of some unknowns, within the limits on its size and on its slope."""
        shifts = self.centre + values @ self.patterns
        if not values[self.stretching].any():
            return Correction.constant(float(self._within_reach(shifts[0])))
        steepest = LARGEST_STRAIN * (self.knots[1] - self.knots[0])
        limited = np.cumsum(np.diff(shifts, prepend=shifts[0]).clip(-steepest, steepest))
        limited += np.average(shifts - limited, weights=self.weights)
        limited = self._within_reach(limited)
        bulk = self.freedom.fixed
        if bulk is None:
            bulk = float(np.average(limited, weights=self.weights))
        return Correction(self.knots, limited, bulk)

    def _within_reach(self, shifts: Array) -> Array:
        middle = self.freedom.fixed or 0.0
        return np.clip(shifts, middle - self.freedom.largest, middle + self.freedom.largest)

    def reflectivity(self, values: Array) -> Array:
        """The reflectivity of the moved logs, half a sample late, shape ``(angle, model time)``."""
        times = self.sampling.model_times
        first, last = self._log_span
        model = self._logs(np.clip(times - self.correction(values).at(times), first, last))
        return self._reflecting.apply(model)

    def derivatives(self, synthetic: Array) -> Array:
        """The derivatives of a `synthetic` by each unknown, shape ``(unknown, angle, time)``."""
        samples = synthetic.shape[-1]
        mirrored = np.concatenate([synthetic, synthetic[:, ::-1]], axis=1)
        hertz = fft.rfftfreq(2 * samples, self.sampling.interval)
        slope = fft.irfft(2j * np.pi * hertz * fft.rfft(mirrored))[:, :samples]
        return -slope * self._at_data[:, None]


def _knots(compared: Array, sampling: Sampling) -> tuple[Array, Array]:
    """Evenly spaced times over those that are `compared`, and how much is compared near each."""
    times = sampling.times[compared] if compared.sum() > 1 else sampling.times
    knots = np.linspace(times[0], times[-1], 1 + ceil(np.ptp(times) / _KNOT_SECONDS))
    nearest = np.rint((times - knots[0]) / (knots[1] - knots[0])).astype(int)
    return knots, np.bincount(nearest, minlength=len(knots)).astype(float)
