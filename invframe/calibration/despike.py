"""Spikes found and replaced by what the samples around them predict."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from invframe.arrays import Array, robust_scale

# The size of spike that is looked for falls through these multiples of the data's level.
_SIZES = np.geomspace(2.0, 0.06, 16)


@dataclass(frozen=True, eq=False)
class Despiker:
    """Separate gathers into a Gaussian part and sparse spikes.

    Reflections and ordinary noise are band-limited in time and smooth in angle, and spikes are
    neither. A sample is a spike if it differs far from what the others predict of it. Large spikes
    go first, so that they do not hide small ones or condemn their neighbours.

    Attributes
    ----------
    levels : array, shape (angle,)
        The data's typical size.
    power : array, shape (angle, time)
        The spectrum of the Gaussian part, over the cosine transform in angle and time.
    share : float
        The share of samples that were spikes above `levels`, in the traces that it was fitted to.
    """

    levels: Array
    power: Array
    share: float

    @classmethod
    def fit(cls, traces: Array) -> Despiker:
        """Learn from traces of shape ``(location, angle, time)``, NaN where dead."""
        levels = robust_scale(np.nan_to_num(traces).swapaxes(0, 1))
        levels = np.where(levels > 0, levels, levels.max() or 1).astype(traces.dtype)
        clean, spikes, power = _separate(traces / levels[:, None], None)
        spikes &= np.abs(traces / levels[:, None] - clean) > 1  # strong events lose far less
        return cls(levels, power, float(spikes.sum() / max(np.isfinite(traces).sum(), 1)))

    def apply(self, gathers: Array) -> Array:
        """Gathers of shape ``(..., angle, time)`` without their spikes. NaN stays NaN."""
        batch = gathers.reshape(-1, *gathers.shape[-2:])
        result = batch.copy()
        for first in range(0, len(batch), 32):
            part = result[first : first + 32]
            clean, spikes, _ = _separate(part / self.levels[:, None], self.power)
            np.copyto(part, clean * self.levels[:, None], where=spikes)
        return result.reshape(gathers.shape)


def _separate(data: Array, known: Array | None) -> tuple[Array, Array, Array]:
    """The Gaussian part, where the spikes are, and the spectrum, learnt unless it is `known`."""
    dead, data = np.isnan(data), np.nan_to_num(data)
    clean, power = np.where(np.abs(data) > 5, 0, data), known
    across = fft.dct(np.eye(data.shape[1], dtype=data.dtype), axis=0, norm="ortho")
    for size in _SIZES.tolist():
        coefficients = across @ fft.dct(clean, norm="ortho")
        if known is None:
            power = ndimage.gaussian_filter1d(
                (coefficients**2).mean(axis=0), 0.01 * data.shape[-1] + 1
            )
        assert power is not None
        precision = 1 / (power + size**2)
        pull = fft.idct(across.T @ (coefficients * precision), norm="ortho")
        # The error of each sample's prediction from all the others, and its spread without spikes.
        surprise = data - clean + pull / precision.mean()
        spread = np.sqrt((power * precision**2).mean()) / precision.mean()
        # Where reflections are stronger than usual, so are the surprises.
        strength = ndimage.uniform_filter1d((clean**2).mean(axis=1, keepdims=True), 41)
        spikes = np.abs(surprise) > max(2.5 * size, 5 * spread) * np.sqrt(
            np.maximum(strength / 2, 1)
        )
        clean = np.where(
            spikes | dead, clean - min(1 / precision.mean(), 1.8 * size**2) * pull, data
        )
    assert power is not None
    return clean, spikes & ~dead, power
