"""How the prior standard deviation varies from layer to layer, and between wells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe.calibration.background.wells import WellBackground
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import between_points

# The Gaussian's width (s) over which a well's variance is taken.
_WIDTH = 0.04
# The weight that shrinks a well's variance towards the typical one. A fully logged stretch has 1.
_TYPICAL_WEIGHT = 0.1
# The exponents of the wells' pattern that are tried in leave-one-out cross-validation.
_EXPONENTS = np.linspace(0, 1, 11)
# Seconds between the independent samples of a variance, which thick layers make few.
_INDEPENDENT_SECONDS = 0.05
# The pattern is used only if it raises the blind wells' log-likelihood by this much.
_EVIDENCE = 2.5
# The standard deviation stays within this factor of the typical one, either way.
_LARGEST_SCALE = 2.5
# Avoids a division by zero where logs equal their background.
_TINY_VARIANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Spread:
    """Each well's local variance, carried along the horizons and kriged, as the background is.

    Attributes
    ----------
    patterns : list of arrays, shape (time,)
        The logarithm of each well's variance over the typical one, on the wells' axis.
    trust : float
        The exponent of that relative variance, chosen by leave-one-out cross-validation. It is 0
        if the wells have no pattern in common.
    level : float
        A factor on the variance that keeps its mean at blind wells.
    """

    wells: WellBackground
    patterns: list[Array]
    trust: float
    level: float

    @classmethod
    def fit(
        cls,
        wells: WellBackground,
        others: Sequence[WellBackground],
        residuals: Sequence[Array],
        sampling: Sampling,
    ) -> Spread | None:
        """Fit the `residuals` of two wells or more. `others` has each well's blind background."""
        typical = np.nanmean(np.concatenate(residuals, axis=1) ** 2, axis=1, keepdims=True)
        energies = [
            (residual**2 / (typical + _TINY_VARIANCE)).mean(axis=0) for residual in residuals
        ]
        patterns = [_pattern(energy, sampling, wells.axis) for energy in energies]

        predictions = []
        for k, rest in enumerate(others):
            blind = slice(k, k + 1)
            without = [*patterns[:k], *patterns[k + 1 :]]
            position = wells.positions[blind]
            horizons = wells.horizons[blind]
            predictions.append(_carried(rest, without, position, horizons, sampling.times)[0])
        energy = np.concatenate(energies)
        known = np.isfinite(energy)
        variances = np.exp(_EXPONENTS[:, None] * np.concatenate(predictions)[known])
        levels = (energy[known] / variances).mean(axis=1) + _TINY_VARIANCE
        independent = known.sum() * sampling.interval / _INDEPENDENT_SECONDS
        losses = 0.5 * independent * np.log(variances * levels[:, None]).mean(axis=1)
        best = int(np.argmin(losses))
        if losses[0] - losses[best] < _EVIDENCE:
            return None
        return cls(wells, patterns, trust=float(_EXPONENTS[best]), level=float(levels[best]))

    def scales(self, positions: Array, horizons: Array, sampling: Sampling) -> Array:
        """The standard deviation over the typical one, shape ``(location, 1, model time)``."""
        middles = sampling.middles(_WIDTH / 2)
        pattern = _carried(self.wells, self.patterns, positions, horizons, middles)
        scales = np.sqrt(self.level * np.exp(self.trust * pattern)).clip(
            1 / _LARGEST_SCALE, _LARGEST_SCALE
        )
        return between_points(scales.astype(np.float32), len(sampling.model_times))[:, None]


def _pattern(energy: Array, sampling: Sampling, axis: Array) -> Array:
    """The logarithm of the local mean of an `energy` that is NaN where it is not known."""
    known = np.interp(axis, sampling.times, np.isfinite(energy), left=0, right=0)
    values = np.interp(axis, sampling.times, np.nan_to_num(energy), left=0, right=0)
    total, weight = ndimage.gaussian_filter1d([values, known], _WIDTH / sampling.interval)
    return np.log((total + _TYPICAL_WEIGHT) / (weight + _TYPICAL_WEIGHT))


def _carried(
    wells: WellBackground,
    patterns: Sequence[Array],
    positions: Array,
    horizons: Array,
    times: Array,
) -> Array:
    total = np.zeros((len(positions), len(times)))
    for well, weights, places in wells.layers(positions, horizons, times):
        total += weights[:, None] * np.interp(places, np.arange(len(wells.axis)), patterns[well])
    return total
