"""A folded and faulted stack of sands, shales and limestones, with gas under its crest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe._support.randomness import stream
from invframe.operators import NonlinearAVO
from invframe.priors import fractional_noise
from invframe.signals.spectra import SINC_REACH, low_pass, resample
from invframe.signals.wavelet import Wavelet
from invframe.synthetic import streams

#: The earth is modelled on a grid this many times finer than the seismic.
FINE = 4
#: The names of the facies, by their codes.
FACIES = {1: "shale", 2: "brine sand", 3: "gas sand", 4: "limestone"}
_CODES = {name: code for code, name in FACIES.items()}

# Logarithms of Vp, Vs and density: of shale, what compaction adds in a second, and what brine
# sand, limestone and gas add.
_SHALE = np.log([2800.0, 1300.0, 2340.0])
_COMPACTION = np.array([0.3, 0.5, 0.07])
_SAND = np.array([0.09, 0.2, -0.055])
_LIME = np.array([0.24, 0.3, 0.05])
_GAS = np.array([-0.15, 0.02, -0.05])
# A longer earth compacts in all as much as one of this many seconds.
_COMPACTING_SECONDS = 0.6

# The variability within a facies: three independent series of fractional noise, mixed into the
# logarithms of Vp, Vs and density.
_TEXTURE = np.array([[0.03, 0, 0], [0.036, 0.022, 0], [0.005, 0, 0.011]])
_TEXTURE_HURST = 0.85
_TEXTURE_STEP = 0.001  # seconds

# All in seconds.
_LEAD = 0.08  # of beds above the first sample
_THINNEST = 0.004  # the thinnest bed
_MEAN_EXCESS = 0.011  # the mean of what a bed has beyond that
_THROW = 0.012  # of the fault
_GAS_COLUMN = 0.018

# Each bed's kind runs from limestone at 0, through shale, to clean sand at 1.
_LIMESTONE_BELOW = 0.08
_SEAL_KIND = 0.3
_RESERVOIR_KIND = 0.9
# A bed's fraction of sand or limestone varies with this standard deviation, over this many traces.
_LATERAL_STD = 0.2
_LATERAL_TRACES = 14
# Fractions of the earth's duration.
_RESERVOIR_LEVEL = 0.55
_HORIZON_LEVELS = (0.2, 0.5, 0.8)
# The fine samples that anti-aliasing reaches beyond each end.
_REACH = (SINC_REACH + 1) * FINE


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
        The seismic's sample interval (s).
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
        fine_wavelets = [wavelet.resampled(step).delayed(step / 2) for wavelet in wavelets]
        forward = NonlinearAVO(fine_wavelets, angles, samples=self.fine.shape[-1])
        return np.array([forward.predict(line)[..., ::FINE] for line in self.fine])


def make_earth(
    shape: tuple[int, int] = (1, 200),
    samples: int = 250,
    interval: float = 0.002,
    *,
    blocky: bool = False,
    seed: int = 0,
) -> Earth:
    """Generate an earth. Its beds change laterally, so wells do not predict them.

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
    generator = stream(seed, streams.EARTH)
    step = interval / FINE
    time = step * np.arange(samples * FINE)
    duration = len(time) * step
    tops = _bed_tops(generator, duration)
    age = _ages(shape, time, duration)
    sand, lime, gas = _lithology(generator, tops, age, time, duration)

    effects = sum(
        fraction[:, :, None] * effect[:, None]
        for fraction, effect in ((sand, _SAND), (lime, _LIME), (gas, _GAS))
    )
    model = _SHALE[:, None] + effects
    burial = age
    if blocky:  # all of a bed is as its top is
        burial = np.r_[0, tops][np.searchsorted(tops, age)]
    model += _texture(generator, burial, duration)
    model += burial[:, :, None] * _COMPACTION[:, None] * min(1, _COMPACTING_SECONDS / duration)

    horizons = [
        step * (age < _LEAD + fraction * duration).sum(axis=-1) for fraction in _HORIZON_LEVELS
    ]
    facies = np.select(
        [gas, lime > 0, sand > 0.5],
        [_CODES["gas sand"], _CODES["limestone"], _CODES["brine sand"]],
        default=_CODES["shale"],
    )
    return Earth(
        fine=model,
        horizons=np.stack(horizons, axis=-1),
        interval=interval,
        facies=facies.astype(np.int8),
    )


def _bed_tops(generator: np.random.Generator, duration: float) -> Array:
    """The age (s) of each bed's top, to well beyond the oldest rock that `_ages` brings up."""
    most_beds = int((duration + 0.4) / _THINNEST)
    oldest = 1.1 * duration + 0.3
    tops = np.cumsum(_THINNEST + generator.exponential(_MEAN_EXCESS, most_beds))
    return tops[tops < oldest]


def _ages(shape: tuple[int, int], time: Array, duration: float) -> Array:
    """The time that each sample's rock would have without the tilt, the dome and the fault."""
    # Places run from 0 to 1 across the survey, so the structure has one shape at any size.
    y, x = np.meshgrid(*(np.arange(size) / max(size - 1, 1) for size in shape), indexing="ij")
    dome = np.exp(-(((x - 0.4) / 0.28) ** 2) - ((y - 0.5) / 0.7) ** 2)
    relief = min(0.03, 3e-4 * shape[1])  # seconds: lower on a short line, to keep the dips gentle
    faulted = x[..., None] + 0.1 * y[..., None] > 0.68 + 0.06 * time / duration
    tilted = time * (1 + 0.04 * (x - y))[..., None]
    return _LEAD + tilted + relief * dome[..., None] - _THROW * faulted


def _lithology(
    generator: np.random.Generator, tops: Array, age: Array, time: Array, duration: float
) -> tuple[Array, Array, Array]:
    """The fractions of sand and of limestone, and where there is gas."""
    bed = np.searchsorted(tops, age)

    def lateral_change() -> Array:
        noise = generator.standard_normal((*age.shape[:2], len(tops) + 1))
        field = ndimage.gaussian_filter(noise, (_LATERAL_TRACES, _LATERAL_TRACES, 0))
        return _LATERAL_STD * np.take_along_axis(field / field.std(), bed, axis=-1)

    kinds = generator.random(len(tops) + 1)
    top_bed = np.abs(tops - _LEAD - _RESERVOIR_LEVEL * duration).argmin()
    reservoir = [top_bed, top_bed + 1]
    kinds[reservoir] = _RESERVOIR_KIND
    kinds[top_bed - 1] = _SEAL_KIND

    # Sand sets in at a kind of 1/3, and is clean from 3/4 on.
    sand = np.clip(2.4 * kinds[bed] - 0.8 + lateral_change(), 0, 1)
    is_limestone = kinds[bed] < _LIMESTONE_BELOW
    lime = is_limestone * np.clip(0.7 + lateral_change(), 0, 1)
    in_reservoir = np.isin(bed, reservoir)
    crest = np.broadcast_to(time, bed.shape)[in_reservoir].min(initial=duration)
    gas = in_reservoir & (time < crest + _GAS_COLUMN)
    return sand, lime, gas


def _texture(generator: np.random.Generator, burial: Array, duration: float) -> Array:
    """Fine layering that follows the beds, shape ``(inline, crossline, 3, time)``."""
    length = int(1.1 * duration / _TEXTURE_STEP) + 400  # beyond the oldest rock
    series = _TEXTURE @ fractional_noise(_TEXTURE_HURST, (3, length), generator)
    places = np.clip((burial / _TEXTURE_STEP).astype(int), 0, length - 1)
    return np.moveaxis(series[:, places], 0, 2)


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
