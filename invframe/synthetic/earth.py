"""A folded and faulted stack of sands, shales and limestones, with gas under its crest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from invframe.arrays import Array
from invframe.operators import NonlinearAVO
from invframe.priors import fractional_noise
from invframe.randomness import stream
from invframe.spectra import low_pass, resample
from invframe.wavelet import Wavelet

#: The earth is modelled on a grid so many times finer than the seismic.
FINE = 4
# Logarithms of Vp, Vs and density relative to shale: brine sand, limestone, and what gas does.
_SAND, _LIME, _GAS = np.array([[0.09, 0.2, -0.055], [0.24, 0.3, 0.05], [-0.15, 0.02, -0.05]])
_SHALE, _COMPACTION = np.log([2800.0, 1300.0, 2340.0]), np.array([0.3, 0.5, 0.07])
_TEXTURE = np.array([[0.03, 0, 0], [0.036, 0.022, 0], [0.005, 0, 0.011]])


@dataclass(frozen=True, eq=False)
class Earth:
    """A known earth.

    Parameters
    ----------
    fine : array, shape (inline, crossline, 3, FINE · time)
        ln Vp, ln Vs and ln density. Sample k fills the time from k to k + 1 fine intervals.
    horizons : array, shape (inline, crossline, 3)
        Three times (s) after the first sample.
    interval : float
        The seismic's (s).
    """

    fine: Array
    horizons: Array
    interval: float

    @cached_property
    def model(self) -> Array:
        """The truth at the seismic's sampling, without aliasing."""
        padded = np.pad(self.fine, [(0, 0)] * 3 + [(13 * FINE,) * 2], mode="edge")
        times, level = np.arange(padded.shape[-1]) + 0.5 - 13 * FINE, self.fine[..., :1]
        return level + resample(
            padded - level, times, np.arange(0.0, self.fine.shape[-1], FINE), FINE
        )

    def background(self, high_cut: float = 8.0) -> Array:
        """The truth below a frequency, shape ``(inline, crossline, 3, time)``.

        Parameters
        ----------
        high_cut : float
            Hz.
        """
        return low_pass(self.model, high_cut, self.interval)

    def seismic(self, wavelets: Sequence[Wavelet], angles: Sequence[float]) -> Array:
        """Zoeppritz gathers from the fine grid, shape ``(inline, crossline, angle, time)``.

        Parameters
        ----------
        wavelets : sequence of Wavelet
            One for each angle.
        angles : sequence of float
            Degrees.
        """
        step = self.interval / FINE
        forward = NonlinearAVO(
            [w.resampled(step).delayed(step / 2) for w in wavelets], angles, self.fine.shape[-1]
        )
        return np.array([forward.predict(line)[..., ::FINE] for line in self.fine])


def make_earth(
    shape: tuple[int, int] = (1, 200),
    samples: int = 250,
    interval: float = 0.002,
    *,
    blocky: bool = False,
    seed: int = 0,
) -> Earth:
    """Generate an earth. Its beds change sideways, so wells do not predict them.

    Parameters
    ----------
    shape : tuple of int
        Inlines and crosslines.
    samples : int
    interval : float
        Seconds.
    blocky : bool
        Whether each bed is uniform from its top to its base.
    seed : int
    """
    generator, step, count = stream(seed, 5), interval / FINE, samples * FINE
    duration, lead = count * step, 0.08
    tops = np.cumsum(0.004 + generator.exponential(0.011, int((duration + 0.4) / 0.004)))
    tops = tops[tops < 1.1 * duration + 0.3]
    y, x = np.meshgrid(*(np.arange(size) / max(size - 1, 1) for size in shape), indexing="ij")
    dome = np.exp(-(((x - 0.4) / 0.28) ** 2) - ((y - 0.5) / 0.7) ** 2)
    time = step * np.arange(count)
    faulted = x[..., None] + 0.1 * y[..., None] > 0.68 + 0.06 * time / duration
    age = (
        lead
        + time * (1 + 0.04 * (x - y))[..., None]
        + min(0.03, 3e-4 * shape[1]) * dome[..., None]
        - 0.012 * faulted
    )
    bed = np.searchsorted(tops, age)

    def sideways() -> Array:
        field = ndimage.gaussian_filter(
            generator.standard_normal((*shape, len(tops) + 1)), (14, 14, 0)
        )
        return np.take_along_axis(field / field.std(), bed, axis=-1)

    lithology = generator.random(len(tops) + 1)
    reservoir = np.abs(tops - lead - 0.55 * duration).argmin() + np.arange(2)
    lithology[reservoir], lithology[reservoir[0] - 1] = 0.9, 0.3
    sand = np.clip(2.4 * lithology[bed] - 0.8 + 0.2 * sideways(), 0, 1)
    lime = (lithology[bed] < 0.08) * np.clip(0.7 + 0.2 * sideways(), 0, 1)
    inside = np.isin(bed, reservoir)
    contact = np.broadcast_to(time, bed.shape)[inside].min(initial=duration) + 0.018
    parts = zip((sand, lime, inside & (time < contact)), (_SAND, _LIME, _GAS), strict=True)
    model = _SHALE[:, None] + sum(share[:, :, None] * effect[:, None] for share, effect in parts)
    depth = np.r_[0, tops][bed] if blocky else age
    texture = _TEXTURE @ fractional_noise(0.85, (3, int(1.1 * duration / 0.001) + 400), generator)
    place = np.clip((depth / 0.001).astype(int), 0, texture.shape[1] - 1)
    model = (
        model
        + np.moveaxis(texture[:, place], 0, 2)
        + depth[:, :, None] * _COMPACTION[:, None] * min(1, 0.6 / duration)
    )
    horizons = [step * (age < lead + share * duration).sum(axis=-1) for share in (0.2, 0.5, 0.8)]
    return Earth(model, np.stack(horizons, axis=-1), interval)


def make_logs(
    samples: int = 250, interval: float = 0.002, *, blocky: bool = False, seed: int = 0
) -> Array:
    """One location's ln Vp, ln Vs and ln density, shape ``(3, time)``.

    Parameters
    ----------
    samples, interval, blocky, seed
        As for `make_earth`.
    """
    return make_earth((1, 1), samples, interval, blocky=blocky, seed=seed).model[0, 0]
