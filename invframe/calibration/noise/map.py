"""The local noise level relative to the survey's, estimated from an inversion's residual."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array, ratio
from invframe.conditioning.blocks import block_starts
from invframe.signals.spectra import between_points

# The residual's energy is taken in blocks of about this length (s), and averaged by these weights.
_BLOCK_SECONDS = 0.06
_WEIGHTS = np.array([1.0, 2.0, 3.0, 2.0, 1.0]) / 9
# A departure counts in full only well beyond this many standard errors, and not at all within them.
_SIGNIFICANT = 3.0
# A departure within this factor on the variance is ignored, since it hardly changes the result.
_NEGLIGIBLE_FACTOR = 2.0
# The least standard deviation that chance is taken to give the logarithm of a block's energy.
_LEAST_CHANCE = 0.15
# The median of |a − b| over the standard deviation of two Gaussian numbers a and b.
_MEDIAN_DIFFERENCE = 0.954
# Fewer pairs of neighbouring blocks cannot estimate that standard deviation.
_FEWEST_PAIRS = 4
# With less whitened energy than this at the wells, the residual shows only a part of the noise.
_FULLY_SEEN = 0.3
# The noise includes the errors of the wavelets, which are nowhere smaller. So it has a floor.
_LOWEST_SCALE = 0.7
# A location keeps the survey's level if none of its scales is beyond the first factor, since they
# would hardly repay a second solve. From the second on, they count in full.
_WORTH_FOLLOWING = (1.35, 1.8)


@dataclass(frozen=True)
class NoiseMap:
    """Turns the whitened residual of an inversion into the noise's level over the survey's.

    Attributes
    ----------
    interval : float
        Seconds.
    reference : float
        The residual's mean square where the noise has the survey's level.
    chance : float
        The standard deviation that chance gives the logarithm of that mean square in a block.
    """

    interval: float
    reference: float
    chance: float

    @classmethod
    def fit(cls, residual: Array, live: Array, interval: float) -> NoiseMap | None:
        """Fit where the noise level was measured. Both arrays are ``(location, angle, time)``."""
        energy, cover = _blocks(residual, live, interval)
        usable = (cover > 0.5 * cover.max()) & (energy > 0)
        pairs = usable[:, 1:] & usable[:, :-1]
        if pairs.sum() < _FEWEST_PAIRS:
            return None
        logarithms = np.log(np.where(usable, ratio(energy, cover), 1))
        chance = np.median(np.abs(np.diff(logarithms)[pairs])) / _MEDIAN_DIFFERENCE
        reference = energy[usable].sum() / cover[usable].sum()
        return cls(interval, float(reference), chance=max(float(chance), _LEAST_CHANCE))

    def scales(self, residual: Array, live: Array) -> Array:
        """The level over the survey's, shape ``(location, 1, time)``. Mostly it is exactly 1."""
        energy, cover = _blocks(residual, live, self.interval)

        def averaged(values: Array, weights: Array = _WEIGHTS) -> Array:
            return ndimage.convolve1d(values, weights, mode="constant")

        weight = averaged(cover)
        mean = np.where(weight > 0, ratio(averaged(energy), weight), self.reference)
        departure = np.log(np.maximum(mean / self.reference, _LOWEST_SCALE**4))
        error = self.chance * ratio(np.sqrt(averaged(cover, _WEIGHTS**2)), weight)
        threshold = np.hypot(_SIGNIFICANT * error, np.log(_NEGLIGIBLE_FACTOR))
        kept = departure * np.maximum(1 - ratio(threshold, departure) ** 2, 0)
        # Fewer angles leave less unexplained, which is no sign of less noise.
        kept = np.where(ndimage.minimum_filter1d(cover, len(_WEIGHTS)) < 1, kept.clip(min=0), kept)

        seen = min(self.reference / _FULLY_SEEN, 1)
        scales = np.sqrt(1 + seen * np.expm1(kept)).clip(min=_LOWEST_SCALE)
        largest = np.abs(np.log(scales)).max(axis=1, keepdims=True)
        scales **= np.interp(largest, np.log(_WORTH_FOLLOWING), [0, 1])
        return 1 + between_points((scales - 1).astype(np.float32), residual.shape[-1])[:, None]


def _blocks(residual: Array, live: Array, interval: float) -> tuple[Array, Array]:
    """Each block's mean square, with 0 for dead samples, and its live fraction."""
    _, angles, samples = residual.shape
    starts = block_starts(samples, interval, _BLOCK_SECONDS)
    sizes = angles * np.diff(starts, append=samples)
    whole = live.all()
    squares = np.einsum("lat,lat->lt", residual, residual if whole else residual * live)
    energy = np.add.reduceat(squares, starts, axis=1) / sizes
    if whole:
        return energy, np.ones_like(energy)
    return energy, np.add.reduceat(live.sum(axis=1, dtype=np.int32), starts, axis=1) / sizes
