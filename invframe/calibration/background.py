"""A background from the wells' low frequencies, carried along horizons."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from invframe.arrays import Array
from invframe.calibration.site import Site
from invframe.sampling import Sampling
from invframe.spectra import low_pass

# Seconds of log beyond the window, for where horizons lie higher or lower than at the well.
_REACH = 0.5


class WellBackground:
    """Low-passed logs, stretched between horizons and kriged between wells.

    Parameters
    ----------
    sites : sequence of Site
        With their shifts applied.
    sampling : Sampling
    high_cut : float
        Hz.
    """

    def __init__(self, sites: Sequence[Site], sampling: Sampling, high_cut: float) -> None:
        self.times, self.interval = sampling.model_times, sampling.interval
        extra = round(_REACH / self.interval)
        self.axis = self.times[0] + self.interval * np.arange(-extra, len(self.times) + extra)
        self.logs, self.cover = [], []
        for site in sites:
            self.logs.append(self._smooth(site, high_cut).astype(np.float32))
            # A well counts for little where it has no log, or only a filled one.
            known = 0.1 * site.well.sonic_at(self.axis) + site.well.measured_at(self.axis)
            smooth = ndimage.gaussian_filter1d(known, 0.25 / high_cut / self.interval)
            self.cover.append((smooth**2 + 1e-4).astype(np.float32))
        self.positions = np.array([site.position for site in sites])
        self.horizons = np.array([site.horizons for site in sites])
        distances = np.linalg.norm(self.positions[:, None] - self.positions, axis=-1)
        nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
        self.spacing = float(np.median(nearest)) if np.isfinite(nearest).all() else 1.0
        ones = np.ones((len(sites), 1))
        matrix = self._correlation(distances) + 1e-6 * np.eye(len(sites))
        self.inverse = np.linalg.inv(np.block([[matrix, ones], [ones.T, np.zeros((1, 1))]]))

    def _smooth(self, site: Site, high_cut: float) -> Array:
        """The logs are mirrored at their own ends, and their smooth values held beyond."""
        inside = np.flatnonzero(
            (self.axis >= site.well.times[0]) & (self.axis <= site.well.times[-1])
        )
        if len(inside) < 4:
            return site.well.sample(self.axis)
        smooth = low_pass(site.well.sample(self.axis[inside]), high_cut, self.interval)
        return np.pad(smooth, ((0, 0), (inside[0], len(self.axis) - 1 - inside[-1])), mode="edge")

    def _correlation(self, distances: Array) -> Array:
        """Half of the variation is local to a well, and half is regional."""
        scaled = [distances / (share * self.spacing) for share in (0.2, 1.5)]
        return np.sum([0.5 * (1 + u) * np.exp(-u) for u in scaled], axis=0)

    def shares(self, positions: Array) -> Array:
        """Each well's kriging weight, shape ``(location, well)``.

        Parameters
        ----------
        positions : array, shape (location, 2)
            Metres.
        """
        distances = np.linalg.norm(positions[:, None] - self.positions, axis=-1)
        right = np.c_[self._correlation(distances), np.ones(len(positions))]
        weights = np.maximum(right @ self.inverse[:, :-1], 1e-4)
        return weights / weights.sum(axis=1, keepdims=True)

    def at(self, positions: Array, horizons: Array, times: Array | None = None) -> Array:
        """The background, shape ``(location, property, model time)``.

        Parameters
        ----------
        positions : array, shape (location, 2)
        horizons : array, shape (location, horizon)
            Their times there (s), from the top down.
        times : array, optional
            Other times than the model's.
        """
        times = (self.times if times is None else times).astype(np.float32)
        tops = np.maximum.accumulate(horizons, axis=1).astype(np.float32)[:, :, None]
        ramps = np.clip((times - tops[:, :-1]) / np.maximum(np.diff(tops, axis=1), 1e-4), 0, 1)
        total = np.zeros((self.logs[0].shape[0], len(positions), len(times)), np.float32)
        weights = np.zeros_like(total)
        shares = self.shares(positions).astype(np.float32)
        for k, (logs, cover) in enumerate(zip(self.logs, self.cover, strict=True)):
            there = times[None]
            if horizons.shape[1]:
                shifts = self.horizons[k, :, None].astype(np.float32) - tops
                there = there + shifts[:, 0] + (np.diff(shifts, axis=1) * ramps).sum(axis=1)
            place = np.clip((there - self.axis[0].item()) / self.interval, 0, len(self.axis) - 1.01)
            below = place.astype(int)
            values = logs.take(below, axis=1) + np.diff(logs).take(below, axis=1) * (
                place - np.floor(place)
            )
            weight = shares[:, k, None] * cover.take(below, axis=1)
            total += weight * values
            weights += weight
        return np.ascontiguousarray((total / weights).swapaxes(0, 1))
