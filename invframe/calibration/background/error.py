"""How the error of a background from wells varies with time and place."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe.calibration.background.wells import WellBackground, smoothing_samples
from invframe.calibration.site import Site
from invframe.properties import ELASTIC, EXPONENTS
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import between_points
from invframe.well import Well

#: The error is put into frequencies below this fraction of the high cut, which seismic hardly sees.
LOW_BAND = 0.625
# With one well, the error reaches 63% of its full variance at this distance (m).
_RANGE_OF_ONE_WELL = 1000.0

# Assumed errors of the logarithms.
# The error in the level of an interpolated log, or of a predicted log that states no error.
_PREDICTION_ERROR = {"vp": 0.05, "vs": 0.08, "density": 0.03, "ip": 0.03}
# The error of holding a log's last value: from other layers, and per second from the lost trend.
_OTHER_LAYERS = {"vp": 0.07, "vs": 0.11, "density": 0.025, "ip": 0.08}
_TREND = {"vp": 0.15, "vs": 0.25, "density": 0.04, "ip": 0.19}
# Seismic velocities leave this fraction of the trend unknown.
_LEFT_BY_VELOCITIES = 0.4
# Seconds over which the layers change, and over which the trend is followed at most.
_LAYERS_SECONDS = 0.15
_TREND_SECONDS = 1.0
# The least fraction of the typical variance that is left, even at a well.
_LEAST_RELATIVE_VARIANCE = 0.01
# The error is averaged over this many times for each point of the low band.
_POINTS_IN_ONE = 3


def low_band_points(sampling: Sampling, high_cut: float) -> int:
    """How many of the model's cosines lie in the low band. It has as many points in time."""
    samples = len(sampling.model_times)
    return min(max(round(2 * samples * sampling.interval * LOW_BAND * high_cut), 1), samples)


def share_at(distance: Array | float) -> Array:
    """The variogram of one well's background error at a `distance` (m), relative to its sill."""
    return 1 - np.exp(-np.asarray(distance) / _RANGE_OF_ONE_WELL)


@dataclass(frozen=True, eq=False)
class BackgroundError:
    """The variance of the low-frequency model's error, as the sum of three parts.

    The first is the background's error at the wells. The second grows with the distance from them,
    as the kriging variance does, and has its measured size at a blind well. The third is the error
    of logs that were predicted, or that have ended.

    Attributes
    ----------
    typical, at_wells, blind : arrays, shape (property,)
        The variances in the prior's low band, in that band at the wells, and what is added to the
        latter where a well is left out.
    blind_kriging : float
        The mean kriging variance at the blind wells.
    of_logs : list of arrays, shape (property, time)
        The standard deviation of each well's log error, on the wells' axis.
    from_wells : array of bool, shape (property,)
        Which rows of the background the wells give. The others keep the typical error.
    high_cut : float
        Hz.
    """

    wells: WellBackground
    typical: Array
    at_wells: Array
    blind: Array
    blind_kriging: float
    of_logs: list[Array]
    from_wells: Array
    high_cut: float

    def scales(self, positions: Array, horizons: Array, sampling: Sampling) -> Array:
        """The standard deviation over the typical one, ``(location, property, model time)``."""
        wells = self.wells
        middles = sampling.middles(1 / (2 * LOW_BAND * self.high_cut * _POINTS_IN_ONE))
        used = []
        weights_by_well = []
        errors_by_well = []
        for well, kriging_weights, places in wells.layers(positions, horizons, middles):
            nearest = places.round().astype(int)
            cover = wells.cover[well][:, nearest].swapaxes(0, 1)
            used.append(well)
            weights_by_well.append(kriging_weights[:, None, None] * cover.astype(float))
            errors_by_well.append(self.of_logs[well][:, nearest].swapaxes(0, 1))
        weights = np.stack(weights_by_well, axis=-1)
        weights /= weights.sum(axis=-1, keepdims=True)
        of_logs = np.stack(errors_by_well, axis=-1)

        if len(self.of_logs) > 1:
            variance = wells.kriging.variance(positions, weights, np.array(used))
            remoteness = variance / self.blind_kriging
        else:
            remoteness = share_at(wells.kriging.distances(positions))[:, None]
        # The wells' logs are predicted by the same rules, so their errors do not average out.
        variance = (weights * of_logs).sum(axis=-1) ** 2
        variance += self.at_wells[:, None] + remoteness * self.blind[:, None]
        variance = ndimage.uniform_filter1d(variance, _POINTS_IN_ONE, mode="nearest")
        relative = np.maximum(variance / self.typical[:, None], _LEAST_RELATIVE_VARIANCE)
        relative[:, ~self.from_wells] = 1
        return between_points(np.sqrt(relative, dtype=np.float32), len(sampling.model_times))


def errors_of_logs(sites: Sequence[Site], wells: WellBackground, high_cut: float) -> list[Array]:
    """The standard deviation of each well's smooth logs, ``(property, time of the wells)``."""
    errors = []
    for site in sites:
        well = site.well
        beyond = np.maximum(np.maximum(well.times[0] - wells.axis, wells.axis - well.times[-1]), 0)
        # Beyond its ends a well holds values that are as good as they were at those ends.
        held = np.clip(wells.axis, well.times[0], well.times[-1])
        of_fill = _of_each_row(_PREDICTION_ERROR, well) * ~well.measured_at(held)
        if well.fill_error is not None:
            stated = np.array([np.interp(held, well.times, row) for row in well.fill_error])
            of_fill = np.where(stated > 0, stated, of_fill)
        width = smoothing_samples(high_cut, wells.interval)
        variance = ndimage.gaussian_filter1d(of_fill, width) ** 2
        variance += _of_each_row(_OTHER_LAYERS, well) ** 2 * (1 - np.exp(-beyond / _LAYERS_SECONDS))
        trend = _of_each_row(_TREND, well) * np.minimum(beyond, _TREND_SECONDS)
        if site.velocity is not None:
            trend *= _LEFT_BY_VELOCITIES
        variance += trend**2
        errors.append(np.sqrt(variance))
    return errors


def _of_each_row(assumed: Mapping[str, float], well: Well) -> Array:
    """An error that is `assumed` of some properties, for a well's rows, shape ``(property, 1)``.

    A row that is not elastic may be wrong by as much as its log varies.
    """
    errors = []
    for name, log in zip(well.rows, well.model, strict=True):
        if name in assumed:
            errors.append(assumed[name])
        elif name in EXPONENTS:
            parts = np.multiply(EXPONENTS[name], [assumed[part] for part in ELASTIC])
            errors.append(float(np.linalg.norm(parts)))
        else:
            errors.append(log.std())
    return np.array(errors)[:, None]
