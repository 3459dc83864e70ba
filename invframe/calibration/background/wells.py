"""The low-frequency model (background): well logs, low-passed and interpolated along horizons."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe._support.immutable import copy_with
from invframe.calibration.background.kriging import Kriging
from invframe.calibration.site import Site
from invframe.properties import exponents_of, physical, usual_rows
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import low_pass

# Seconds of log beyond the window, for where horizons lie higher or lower than at the well.
_REACH = 0.5
# Fewer samples of a log than this are not filtered.
_FEWEST_SAMPLES = 4
# The weights of a predicted log and of no log, relative to a measured log.
_PREDICTED_WEIGHT = 0.1
_LEAST_COVER = 1e-4
# Horizons that touch are taken to lie this many seconds apart.
_THINNEST_LAYER = 1e-4
# How ln Vp, ln Vs and ln density follow ln Vp in a compaction trend.
_WITH_VELOCITY = np.array([1.0, 1.5, 0.25])
# Prior weight of the seismic velocities, as a pseudo-observation of ln v.
_PSEUDO_OBSERVATION = 0.02


def background_times(sampling: Sampling) -> Array:
    """The times (s) at which the wells' smooth logs are kept: the model's, and some beyond."""
    times = sampling.model_times
    extra = round(_REACH / sampling.interval)
    return times[0] + sampling.interval * np.arange(-extra, len(times) + extra)


def smoothing_samples(high_cut: float, interval: float) -> float:
    """The width of a Gaussian that smooths about as much as the high cut does."""
    return 0.25 / high_cut / interval


class WellBackground:
    """Low-passed logs, stretched between horizons and kriged between wells.

    If the sites have a seismic velocity, the logs follow its trend beyond their ends. The
    background then also follows its departures from the velocities kriged between the wells.

    Parameters
    ----------
    sites : sequence of Site
        The wells, with their shifts applied.
    sampling : Sampling
    high_cut : float
        Hz.

    Attributes
    ----------
    velocity_trust : float or None
        The fraction of those departures that is followed, from leave-one-out cross-validation. It
        is near 1 where the wells cannot tell.
    """

    def __init__(self, sites: Sequence[Site], sampling: Sampling, high_cut: float) -> None:
        self.rows = sites[0].well.rows
        self.times = sampling.model_times
        self.interval = sampling.interval
        self.axis = background_times(sampling)
        self.logs = [self._smooth(site, high_cut).astype(np.float32) for site in sites]
        self.cover = [self._cover(site, high_cut).astype(np.float32) for site in sites]
        self.velocities = [site.velocity for site in sites]
        self.positions = np.array([site.position for site in sites])
        self.horizons = np.array([site.horizons for site in sites])
        self.kriging = Kriging(self.positions)
        self.velocity_trust = None
        if all(velocity is not None for velocity in self.velocities):
            self.velocity_trust = self._trust_in_the_velocities()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Releases 1.0 and 1.1 stored no `rows`."""
        vars(self).update({"rows": usual_rows(len(state["logs"][0])), **state})

    @property
    def _with_velocity(self) -> Array:
        """How each row follows ln Vp, shape ``(property, 1)``."""
        return (exponents_of(self.rows) @ _WITH_VELOCITY).astype(np.float32)[:, None]

    def without(self, well: int) -> WellBackground:
        """The background that the other wells give.

        Parameters
        ----------
        well : int
            The index of the well to leave out, among the sites.
        """
        positions = np.delete(self.positions, well, axis=0)
        return copy_with(
            self,
            logs=[*self.logs[:well], *self.logs[well + 1 :]],
            cover=[*self.cover[:well], *self.cover[well + 1 :]],
            velocities=[*self.velocities[:well], *self.velocities[well + 1 :]],
            positions=positions,
            horizons=np.delete(self.horizons, well, axis=0),
            kriging=Kriging(positions),
        )

    def shares(self, positions: Array) -> Array:
        """Each well's kriging weight, shape ``(location, well)``. At most 8 wells have any.

        Parameters
        ----------
        positions : array, shape (location, 2)
            Metres.
        """
        return self.kriging.shares(positions)

    def at(
        self,
        positions: Array,
        horizons: Array,
        times: Array | None = None,
        velocities: Array | None = None,
    ) -> Array:
        """The background, shape ``(location, property, model time)``.

        Parameters
        ----------
        positions : array, shape (location, 2)
        horizons : array, shape (location, horizon)
            The horizons' times there (s), from the top down.
        times : array, optional
            Other times than the model's.
        velocities : array, shape (location, time), optional
            The logarithm of the seismic velocity there, if the sites have one.
        """
        times = self.times if times is None else times
        background = self._carried(self.logs, positions, horizons, times)
        if velocities is None or not self.velocity_trust:
            return background
        departures = self._departures(velocities, positions, horizons, times)
        return background + self.velocity_trust * departures

    def layers(
        self, positions: Array, horizons: Array, times: Array
    ) -> Iterator[tuple[int, Array, Array]]:
        """Each well with any kriging weight, that weight, and where on `axis` it has each layer.

        The weights have shape ``(location,)``, and the fractional places ``(location, time)``.

        Parameters
        ----------
        positions : array, shape (location, 2)
        horizons : array, shape (location, horizon)
        times : array, shape (time,)
            Seconds.
        """
        weights = self.shares(positions).astype(np.float32)
        times = times.astype(np.float32)
        layer, fraction, beyond = _within_the_horizons(horizons, times)
        for well in np.flatnonzero(weights.any(axis=0)).tolist():
            tops = np.maximum.accumulate(self.horizons[well]).astype(np.float32)
            there = beyond
            if len(tops):
                there = beyond + tops[layer] + fraction * np.diff(tops, append=tops[-1])[layer]
            places = (there - self.axis[0].item()) / self.interval
            # Each place keeps a sample after it, to interpolate towards.
            yield well, weights[:, well], np.clip(places, 0, len(self.axis) - 1.01)

    def _carried(
        self, series: Sequence[Array], positions: Array, horizons: Array, times: Array
    ) -> Array:
        """The weighted mean of each well's `series` on `axis`, along the layers."""
        total = np.zeros((len(self.cover[0]), len(positions), len(times)), np.float32)
        weights = np.zeros_like(total)
        for well, kriging_weights, places in self.layers(positions, horizons, times):
            below = places.astype(int)
            slopes = np.diff(series[well]).take(below, axis=1)
            values = series[well].take(below, axis=1) + slopes * (places - np.floor(places))
            weight = kriging_weights[:, None] * self.cover[well].take(below, axis=1)
            total += weight * values
            weights += weight
        return np.ascontiguousarray((total / weights).swapaxes(0, 1))

    def _departures(
        self, velocities: Array, positions: Array, horizons: Array, times: Array
    ) -> Array:
        """What each property gains if it follows the seismic velocities in full."""
        at_wells = [np.asarray(velocity, np.float32)[None] for velocity in self.velocities]
        expected = self._carried(at_wells, positions, horizons, times)
        return self._with_velocity * (velocities[:, None].astype(np.float32) - expected)

    def _trust_in_the_velocities(self) -> float:
        """A regression of the errors at blind wells on what the velocities would correct there."""
        if len(self.logs) < 2:
            return 1.0
        products = _PSEUDO_OBSERVATION**2
        squares = _PSEUDO_OBSERVATION**2
        for well, logs in enumerate(self.logs):
            rest = self.without(well)
            position = self.positions[well][None]
            horizons = self.horizons[well][None]
            velocity = np.asarray(self.velocities[well])[None]
            error = logs[0] - rest._carried(rest.logs, position, horizons, self.axis)[0, 0]
            correction = rest._departures(velocity, position, horizons, self.axis)[0, 0]
            products += np.average(error * correction, weights=self.cover[well][0])
            squares += np.average(correction**2, weights=self.cover[well][0])
        return float(np.clip(products / squares, 0, 1))

    def _smooth(self, site: Site, high_cut: float) -> Array:
        """Low-pass the logs, mirrored at their ends. Beyond, they follow any seismic velocity."""
        top, base = site.well.times[[0, -1]]
        inside = np.flatnonzero((self.axis >= top) & (self.axis <= base))
        if len(inside) < _FEWEST_SAMPLES:
            smooth = site.well.sample(self.axis)
        else:
            smooth = low_pass(site.well.sample(self.axis[inside]), high_cut, self.interval)
            beyond = (inside[0], len(self.axis) - 1 - inside[-1])
            smooth = np.pad(smooth, ((0, 0), beyond), mode="edge")
        if site.velocity is None:
            return smooth
        at_the_ends = np.interp(np.clip(self.axis, top, base), self.axis, site.velocity)
        return smooth + self._with_velocity * (site.velocity - at_the_ends)

    def _cover(self, site: Site, high_cut: float) -> Array:
        """A well's weight along `axis`, which is small where a log is missing or predicted."""
        known = _PREDICTED_WEIGHT * site.well.sonic_at(self.axis) + site.well.measured_at(self.axis)
        smooth = ndimage.gaussian_filter1d(known, smoothing_samples(high_cut, self.interval))
        return smooth**2 + _LEAST_COVER


def _within_the_horizons(horizons: Array, times: Array) -> tuple[Array, Array, Array]:
    """Each time's horizon above, its fraction of the way to the next, and its seconds beyond all.

    With no horizon, those seconds are the times themselves.
    """
    count = horizons.shape[1]
    if not count:
        return np.empty(0, int), np.empty(0), times[None]
    tops = np.maximum.accumulate(horizons, axis=1).astype(np.float32)
    tops += np.float32(_THINNEST_LAYER) * np.arange(count, dtype=np.float32)
    # One interpolation serves all locations, once each has a separate stretch of a long axis.
    span = max(tops.max(), times[-1]) - min(tops.min(), times[0]) + 1.0
    offsets = span * np.arange(len(tops), dtype=float)[:, None]
    held = np.clip(times, tops[:, :1], tops[:, -1:])
    numbers = np.tile(np.arange(count, dtype=float), len(tops))
    places = np.interp(held + offsets, (tops + offsets).ravel(), numbers).astype(np.float32)
    layer = places.astype(int)
    return layer, places - np.floor(places), times - held


def needs_wells(site: Site) -> bool:
    """Whether any of the background is left to the wells."""
    return site.background is None or bool(np.isnan(site.background).any())


def merged_background(
    wells: WellBackground | None,
    positions: Array,
    horizons: Array,
    given: Array | None,
    velocities: Array | None = None,
) -> Array:
    """The `given` rows, and the wells' for its rows of NaN."""
    if given is not None and not np.isnan(given[..., 0]).any():
        return given
    assert wells is not None
    from_wells = wells.at(positions, horizons, velocities=velocities)
    return from_wells if given is None else np.where(np.isnan(given), from_wells, given)


def background_at(wells: WellBackground | None, site: Site) -> Array:
    """`merged_background` at a well, shape ``(property, model time)``."""
    given = None if site.background is None else site.background[None]
    velocities = None
    if wells is not None and site.velocity is not None:
        velocities = np.interp(wells.times, wells.axis, site.velocity)[None]
    merged = merged_background(wells, site.position[None], site.horizons[None], given, velocities)
    return physical(merged[0], site.well.rows)
