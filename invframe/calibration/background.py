"""A background from the wells' low frequencies, carried along horizons."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from invframe.arrays import Array
from invframe.calibration.site import Site
from invframe.immutable import copy_with
from invframe.properties import physical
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
        self.spacing = _spacing(self.positions)

    def without(self, well: int) -> WellBackground:
        """The background that the other wells give.

        Parameters
        ----------
        well : int
            Its place among the sites.
        """
        positions = np.delete(self.positions, well, axis=0)
        return copy_with(
            self,
            logs=[*self.logs[:well], *self.logs[well + 1 :]],
            cover=[*self.cover[:well], *self.cover[well + 1 :]],
            positions=positions,
            horizons=np.delete(self.horizons, well, axis=0),
            spacing=_spacing(positions),
        )

    @property
    def inverse(self) -> Array:
        """That of the kriging matrix, whose last row makes the weights add up to 1."""
        count = len(self.positions)
        matrix = self._correlation(self.distances(self.positions)) + 1e-6 * np.eye(count)
        ones = np.ones((count, 1))
        return np.linalg.inv(np.block([[matrix, ones], [ones.T, np.zeros((1, 1))]]))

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
        right = np.c_[self._correlation(self.distances(positions)), np.ones(len(positions))]
        weights = np.maximum(right @ self.inverse[:, :-1], 1e-4)
        return weights / weights.sum(axis=1, keepdims=True)

    def distances(self, positions: Array) -> Array:
        """Metres to each well, shape ``(location, well)``.

        Parameters
        ----------
        positions : array, shape (location, 2)
        """
        return np.linalg.norm(positions[:, None] - self.positions, axis=-1)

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
        times = self.times if times is None else times
        total = np.zeros((self.logs[0].shape[0], len(positions), len(times)), np.float32)
        weights = np.zeros_like(total)
        shares = self.shares(positions).astype(np.float32)
        for k, places in enumerate(self.places(horizons, times)):
            below = places.astype(int)
            logs = self.logs[k]
            slopes = np.diff(logs).take(below, axis=1)
            weight = shares[:, k, None] * self.cover[k].take(below, axis=1)
            total += weight * (logs.take(below, axis=1) + slopes * (places - np.floor(places)))
            weights += weight
        return np.ascontiguousarray((total / weights).swapaxes(0, 1))

    def places(self, horizons: Array, times: Array) -> Iterator[Array]:
        """For each well, where on `axis` it has the same layer, shape ``(location, time)``.

        Parameters
        ----------
        horizons : array, shape (location, horizon)
        times : array, shape (time,)
            Seconds.
        """
        times = times.astype(np.float32)
        tops = np.maximum.accumulate(horizons, axis=1).astype(np.float32)[:, :, None]
        ramps = np.clip((times - tops[:, :-1]) / np.maximum(np.diff(tops, axis=1), 1e-4), 0, 1)
        for own in self.horizons:
            there = times[None]
            if horizons.shape[1]:
                shifts = own[:, None].astype(np.float32) - tops
                there = there + shifts[:, 0] + (np.diff(shifts, axis=1) * ramps).sum(axis=1)
            yield np.clip((there - self.axis[0].item()) / self.interval, 0, len(self.axis) - 1.01)

    def kriging_variance(self, positions: Array, weights: Array) -> Array:
        """The share of the variance between wells that is left in the error of a weighted mean.

        Parameters
        ----------
        positions : array, shape (location, 2)
        weights : array, shape (location, ..., well)
            They add up to 1. The result has their other axes.
        """
        rows = weights.reshape(len(positions), -1, weights.shape[-1])
        to_here = self._correlation(self.distances(positions))[:, None]
        between = self._correlation(self.distances(self.positions))
        variance = 1 + (rows * (rows @ between - 2 * to_here)).sum(axis=-1)
        return np.maximum(variance, 0).reshape(weights.shape[:-1])


def _spacing(positions: Array) -> float:
    """The median distance from a well to the nearest other."""
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
    return float(np.median(nearest)) if np.isfinite(nearest).all() else 1.0


def needs_wells(site: Site) -> bool:
    """Whether any of the background is left to the wells."""
    return site.background is None or bool(np.isnan(site.background).any())


def merged_background(
    wells: WellBackground | None, positions: Array, horizons: Array, given: Array | None
) -> Array:
    """The `given` rows, and the wells' for its rows of NaN."""
    if given is not None and not np.isnan(given[..., 0]).any():
        return physical(given)
    assert wells is not None
    own = wells.at(positions, horizons)
    return physical(own if given is None else np.where(np.isnan(given), own, given))


def background_at(wells: WellBackground, site: Site) -> Array:
    """`merged_background` at a well, shape ``(property, model time)``."""
    given = None if site.background is None else site.background[None]
    return merged_background(wells, site.position[None], site.horizons[None], given)[0]
