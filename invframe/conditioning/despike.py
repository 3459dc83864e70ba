"""Despiking: spikes are found and replaced by what the samples around them predict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from scipy import fft, ndimage

from invframe._support.arrays import Array, robust_scale
from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.conditioning.gathers import Gathers, live_gathers
from invframe.conditioning.step import Step
from invframe.signals.spectra import cosine_transform, inverse_cosine_transform

# Sizes are in multiples of the data's level. The size that is looked for falls through these.
_SIZES = np.geomspace(2.0, 0.06, 16)
# Samples above this are left out of the first estimate of the Gaussian part.
_OBVIOUS = 5
# A spike's prediction error exceeds this many sizes, and this many standard deviations.
_SIZES_OF_A_SPIKE = 2.5
_STDS_OF_A_SPIKE = 5
# The spectrum is smoothed over this fraction of its frequencies, and one more.
_SPECTRUM_WIDTH = 0.01
# Samples over which the local strength of the reflections is measured.
_STRENGTH_WINDOW = 41
# A replaced sample moves by at most this many squared sizes times its gradient, for stability.
_LARGEST_GAIN = 1.8
# Gathers in one block, whose arrays stay in the processor's cache.
_BLOCK = 32
# The most gathers that the spectrum is learnt from.
_FITTED_GATHERS = 24
# A larger fraction of spikes than this earns a warning.
_HARMLESS_FRACTION = 0.01


@dataclass(frozen=True, eq=False)
class Despiker:
    """Separates arrays of gathers into a Gaussian part and sparse spikes. `Despike` is its step.

    Reflections and ordinary noise are band-limited in time and smooth in angle, and spikes are
    neither. A sample is a spike if it differs far from what the others predict of it. Large spikes
    go first, so that they do not hide small ones or condemn their neighbours.

    Parameters
    ----------
    levels : array, shape (angle,)
        The data's typical size.
    power : array, shape (angle, time)
        The spectrum of the Gaussian part, over the cosine transform in angle and time.
    share : float
        The fraction of samples that were spikes above `levels`, in the fitted traces.
    """

    levels: Array
    power: Array
    share: float

    @classmethod
    def fit(cls, traces: Array) -> Despiker:
        """Learn the data's level and spectrum.

        Parameters
        ----------
        traces : array, shape (location, angle, time)
            NaN where dead.
        """
        levels = robust_scale(np.nan_to_num(traces).swapaxes(0, 1))
        levels = np.where(levels > 0, levels, levels.max() or 1).astype(traces.dtype)
        scaled = traces / levels[:, None]
        parts = _separate(scaled, known_power=None)
        # Strong events are trimmed a little too, but by far less than the level.
        large = parts.spikes & (np.abs(scaled - parts.clean) > 1)
        fraction = large.sum() / max(np.isfinite(traces).sum(), 1)
        return cls(levels=levels, power=parts.power, share=float(fraction))

    def apply(self, gathers: Array) -> Array:
        """The gathers without their spikes. NaN stays NaN.

        Parameters
        ----------
        gathers : array, shape (..., angle, time)
        """
        levels = self.levels[:, None]
        result = gathers.reshape(-1, *gathers.shape[-2:]).copy()
        for first in range(0, len(result), _BLOCK):
            block = result[first : first + _BLOCK]
            parts = _separate(block / levels, self.power)
            np.copyto(block, parts.clean * levels, where=parts.spikes)
        return result.reshape(gathers.shape)


@dataclass(frozen=True, eq=False)
class Despike(Step):
    """Replace spikes by what the samples around them predict.

    Parameters
    ----------
    despiker : Despiker, optional
        `fit` supplies it.
    """

    despiker: Despiker | None = None

    def fit(self, sample: Sequence[Gathers]) -> Despike:
        return replace(self, despiker=Despiker.fit(_some_gathers(sample)))

    def apply(self, gathers: Gathers) -> Gathers:
        if self.despiker is None:
            raise InputError("Despike has not been fitted. Apply the step that its fit returns.")
        return gathers.with_values(self.despiker.apply(gathers.values))

    @property
    def notes(self) -> tuple[Note, ...]:
        if self.despiker is None:
            return ()
        text = f"{self.despiker.share:.1%} of the samples are spikes, and are replaced."
        return (Note("seismic", text),)


@dataclass(frozen=True)
class SpikeCheck(Step):
    """Change nothing, but warn if over 1% of the samples look like spikes.

    Parameters
    ----------
    share : float
        The fraction of spikes, which `fit` measures.
    """

    share: float = 0.0

    def fit(self, sample: Sequence[Gathers]) -> SpikeCheck:
        traces = _some_gathers(sample)
        # Beside a dead angle, a live one differs from its prediction as spikes do.
        live = np.isfinite(traces).any(axis=(0, 2))
        return replace(self, share=Despiker.fit(traces[:, live]).share)

    def apply(self, gathers: Gathers) -> Gathers:
        return gathers

    @property
    def notes(self) -> tuple[Note, ...]:
        if self.share <= _HARMLESS_FRACTION:
            return ()
        text = f"About {self.share:.0%} of the samples look like spikes. Try the method robust."
        return (Note.warning("seismic", text),)


def _some_gathers(sample: Sequence[Gathers]) -> Array:
    traces = live_gathers(sample)
    return traces[:: ceil(len(traces) / _FITTED_GATHERS)]


@dataclass(frozen=True, eq=False)
class _Parts:
    """The Gaussian part of some gathers, where their spikes are, and that part's spectrum."""

    clean: Array
    spikes: Array
    power: Array


def _separate(data: Array, known_power: Array | None) -> _Parts:
    """Separate gathers of unit level. The spectrum is learnt on the way, unless it is known."""
    dead = np.isnan(data)
    data = np.nan_to_num(data)
    _, angles, samples = data.shape
    across_angles = fft.dct(np.eye(angles, dtype=data.dtype), axis=0, norm="ortho")
    clean = np.where(np.abs(data) > _OBVIOUS, 0, data)
    for size in _SIZES.tolist():
        coefficients = across_angles @ cosine_transform(clean)
        if known_power is None:
            mean_power = (coefficients**2).mean(axis=0)
            power = ndimage.gaussian_filter1d(mean_power, sigma=_SPECTRUM_WIDTH * samples + 1)
        else:
            power = known_power
        # Spikes below the present size count as white noise.
        precision = 1 / (power + size**2)
        gradient = inverse_cosine_transform(across_angles.T @ (coefficients * precision))

        # Each sample's leave-one-out prediction error, and its standard deviation without spikes.
        prediction_error = data - clean + gradient / precision.mean()
        std = np.sqrt((power * precision**2).mean()) / precision.mean()
        threshold = max(_SIZES_OF_A_SPIKE * size, _STDS_OF_A_SPIKE * std)
        # Where reflections are stronger than usual, so are the prediction errors.
        energy = (clean**2).mean(axis=1, keepdims=True)
        strength = ndimage.uniform_filter1d(energy, _STRENGTH_WINDOW)
        spikes = np.abs(prediction_error) > threshold * np.sqrt(np.maximum(strength / 2, 1))

        gain = min(1 / precision.mean(), _LARGEST_GAIN * size**2)
        clean = np.where(spikes | dead, clean - gain * gradient, data)
    return _Parts(clean=clean, spikes=spikes & ~dead, power=power)
