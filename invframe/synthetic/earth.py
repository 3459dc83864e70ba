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
#: The names of the facies, by their codes.
FACIES = {1: "shale", 2: "brine sand", 3: "gas sand", 4: "limestone"}

# Logarithms of Vp, Vs and density: of shale, what compaction adds in a second, and what brine
# sand, limestone and gas add.
_SHALE = np.log([2800.0, 1300.0, 2340.0])
_COMPACTION = np.array([0.3, 0.5, 0.07])
_SAND = np.array([0.09, 0.2, -0.055])
_LIME = np.array([0.24, 0.3, 0.05])
_GAS = np.array([-0.15, 0.02, -0.05])
# It mixes three independent series into those logarithms.
_TEXTURE = np.array([[0.03, 0, 0], [0.036, 0.022, 0], [0.005, 0, 0.011]])
# Seconds: the beds above the first sample, the thinnest bed, the mean of the rest of a bed, the
# fault's throw, the gas column, and a sample of the texture.
_LEAD = 0.08
_THINNEST = 0.004
_MEAN_EXCESS = 0.011
_THROW = 0.012
_GAS_COLUMN = 0.018
_TEXTURE_STEP = 0.001
# A longer earth compacts in all as much as one of so many seconds.
_COMPACTING_SECONDS = 0.6
# The traces over which a bed changes.
_SIDEWAYS = 14
# Shares of the earth's duration.
_RESERVOIR_LEVEL = 0.55
_HORIZON_LEVELS = (0.2, 0.5, 0.8)
# The fine samples that anti-aliasing reaches beyond each end.
_REACH = 13 * FINE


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
    facies : array of int, shape (inline, crossline, FINE · time), optional
        The codes of `FACIES`.
    """

    fine: Array
    horizons: Array
    interval: float
    facies: Array | None = None

    @cached_property
    def model(self) -> Array:
        """The truth at the seismic's sampling, without aliasing."""
        padded = np.pad(self.fine, [(0, 0), (0, 0), (0, 0), (_REACH, _REACH)], mode="edge")
        times = np.arange(padded.shape[-1]) + 0.5 - _REACH
        onto = np.arange(0.0, self.fine.shape[-1], FINE)
        level = self.fine[..., :1]
        return level + resample(padded - level, times, onto, resolution=FINE)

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
    generator = stream(seed, 5)
    step = interval / FINE
    time = step * np.arange(samples * FINE)
    duration = len(time) * step
    most_beds = int((duration + 0.4) / _THINNEST)
    tops = np.cumsum(_THINNEST + generator.exponential(_MEAN_EXCESS, most_beds))
    tops = tops[tops < 1.1 * duration + 0.3]
    age = _ages(shape, time, duration)

    sand, lime, gas = _lithology(generator, tops, age, time, duration)
    model = _SHALE[:, None] + sum(
        share[:, :, None] * effect[:, None]
        for share, effect in ((sand, _SAND), (lime, _LIME), (gas, _GAS))
    )
    burial = np.r_[0, tops][np.searchsorted(tops, age)] if blocky else age
    length = int(1.1 * duration / _TEXTURE_STEP) + 400
    texture = _TEXTURE @ fractional_noise(0.85, (3, length), generator)
    places = np.clip((burial / _TEXTURE_STEP).astype(int), 0, length - 1)
    model += np.moveaxis(texture[:, places], 0, 2)
    model += burial[:, :, None] * _COMPACTION[:, None] * min(1, _COMPACTING_SECONDS / duration)

    horizons = [step * (age < _LEAD + share * duration).sum(axis=-1) for share in _HORIZON_LEVELS]
    facies = np.select([gas, lime > 0, sand > 0.5], [3, 4, 2], default=1).astype(np.int8)
    return Earth(model, np.stack(horizons, axis=-1), interval, facies)


def _ages(shape: tuple[int, int], time: Array, duration: float) -> Array:
    """The time that each sample's rock would have without the tilt, the dome and the fault."""
    y, x = np.meshgrid(*(np.arange(size) / max(size - 1, 1) for size in shape), indexing="ij")
    dome = np.exp(-(((x - 0.4) / 0.28) ** 2) - ((y - 0.5) / 0.7) ** 2)
    relief = min(0.03, 3e-4 * shape[1])
    faulted = x[..., None] + 0.1 * y[..., None] > 0.68 + 0.06 * time / duration
    tilted = time * (1 + 0.04 * (x - y))[..., None]
    return _LEAD + tilted + relief * dome[..., None] - _THROW * faulted


def _lithology(
    generator: np.random.Generator, tops: Array, age: Array, time: Array, duration: float
) -> tuple[Array, Array, Array]:
    """The shares of sand and of limestone, and where there is gas."""
    bed = np.searchsorted(tops, age)

    def sideways() -> Array:
        noise = generator.standard_normal((*age.shape[:2], len(tops) + 1))
        field = ndimage.gaussian_filter(noise, (_SIDEWAYS, _SIDEWAYS, 0))
        return np.take_along_axis(field / field.std(), bed, axis=-1)

    # Each bed's kind runs from limestone at 0, through shale, to clean sand at 1.
    kinds = generator.random(len(tops) + 1)
    reservoir = np.abs(tops - _LEAD - _RESERVOIR_LEVEL * duration).argmin() + np.arange(2)
    kinds[reservoir] = 0.9
    kinds[reservoir[0] - 1] = 0.3
    sand = np.clip(2.4 * kinds[bed] - 0.8 + 0.2 * sideways(), 0, 1)
    lime = (kinds[bed] < 0.08) * np.clip(0.7 + 0.2 * sideways(), 0, 1)
    inside = np.isin(bed, reservoir)
    crest = np.broadcast_to(time, bed.shape)[inside].min(initial=duration)
    return sand, lime, inside & (time < crest + _GAS_COLUMN)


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
