"""Amplitude balancing: a gain that varies across the survey is measured and removed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import special

from invframe._support.arrays import Array, ratio
from invframe._support.note import Note
from invframe.conditioning.blocks import (
    block_starts,
    by_location,
    distinct_places,
    group_stacks,
    radii_for,
    to_channels,
    with_neighbours,
)
from invframe.conditioning.corrector import Corrector
from invframe.conditioning.gathers import Gathers
from invframe.signals.sampling import Sampling

# Amplitudes are measured in blocks of about this many seconds. Too few blocks cannot tell a
# gain from a bright spot.
_BLOCK_SECONDS = 0.1
_FEWEST_BLOCKS = 4
# Blocks this many standard deviations from the trace's median are down-weighted.
_LARGEST_DEPARTURE = 1.5
# Neighbours on each side that are averaged.
_LINE_RADIUS = 4
_CUBE_RADIUS = 2
# There is no average if it would hide more of the gain's logarithm than this.
_ROUGH = 0.1
# The window is cut into at most this many parts. A gain is significant if the F-test of their
# agreement on it has a p-value below this level.
_MOST_PARTS = 5
_SIGNIFICANCE_LEVEL = 0.01
# Even a small survey counts as this many independent places, since its geology varies little.
_FEWEST_PLACES = 4
# Geology alone can vary the logarithm this much: in all stacks together, and between stacks.
_NEGLIGIBLE = (0.07, 0.055)
# In a short window it can give more: these, over the window's seconds.
_NEGLIGIBLE_SECONDS = np.array([0.08, 0.035])
# No gain beyond this factor is taken out in full, since it would only raise noise.
_LARGEST_GAIN = 4.0


@dataclass(frozen=True, eq=False)
class GainModel:
    """The gain that `Balance` measured. Each pair is for the common gain and the per-stack gain.

    Attributes
    ----------
    sampling : Sampling
        The times over which amplitudes are measured.
    reference : array, shape (group, block)
        The survey's typical logarithm of the amplitude.
    scatter : float
        How much that logarithm differs between a trace's blocks, by geology.
    spreads : pair of floats
        The standard deviation of the gain's logarithm. It is 0 where none was found.
    errors : pair of floats
        The standard deviation of the geology that a whole trace mistakes for gain.
    radii : pair of ints
        The rows and the columns to each side that are averaged.
    """

    sampling: Sampling
    reference: Array
    scatter: float
    spreads: tuple[float, float]
    errors: tuple[float, float]
    radii: tuple[int, int]

    @property
    def variance(self) -> float:
        """The variance of the whole gain's logarithm."""
        return float(np.sum(np.square(self.spreads)))

    def levels(self, gathers: Gathers, blocks: slice = slice(None)) -> tuple[Array, Array]:
        """Each trace's log gain in some `blocks`, and the fraction of them that is live.

        Both have shape ``(row, column, group)``.
        """
        departures = _amplitudes(gathers, self.sampling) - self.reference
        known = np.isfinite(departures)
        middle = _median(departures, known)[..., None]
        excess = departures - middle
        limit = _LARGEST_DEPARTURE * self.scatter + np.finfo(float).eps
        robust = np.where(known, middle + excess / np.maximum(np.abs(excess) / limit, 1) ** 3, 0)
        robust = robust[..., blocks]
        known = known[..., blocks]
        cover = with_neighbours(known.mean(axis=-1), self.radii)
        reached = with_neighbours(known.any(axis=-1).astype(float), self.radii)
        return ratio(with_neighbours(robust.mean(axis=-1), self.radii), cover), ratio(
            cover, reached
        )


@dataclass(frozen=True, eq=False)
class Balance(Corrector):
    """Amplitude balancing: even out a lateral gain, for all stacks together and for each.

    A gain scales all times alike, and geology does not. So a trace's gain is its typical departure
    from the survey's amplitude over many blocks of time, in which a bright spot has little weight.
    The step changes nothing unless several parts of the window agree on that gain, and the
    window lasts 400 ms or more.

    Parameters
    ----------
    lateral : bool
        Whether a smooth gain is averaged over neighbouring traces.
    model : GainModel, optional
        `fit` supplies it if it finds a gain. A step that has one is not fitted again.
    """

    lateral: bool = True
    model: GainModel | None = None

    # A loud layer that dips into a short window mimics a gain.
    confirming_seconds = 1.6

    def fit(self, sample: Sequence[Gathers]) -> Balance:
        if self.model is not None:
            return self
        by_trace = _fitted(sample, radii=(0, 0))
        if not self.lateral or by_trace is None:
            return replace(self, model=by_trace)
        smooth = _fitted(sample, radii_for(sample, _LINE_RADIUS, _CUBE_RADIUS))
        # Stripes and steps in the gain would be blurred by the average.
        if smooth is None or by_trace.variance - smooth.variance > _ROUGH**2:
            return replace(self, model=by_trace)
        return replace(self, model=smooth)

    @property
    def found(self) -> bool:
        return self.model is not None

    def gains(self, gathers: Gathers) -> Array:
        """The factor by which each trace is too strong, shape ``(row, column, channel)``.

        Parameters
        ----------
        gathers : Gathers
        """
        model = self.model
        if model is None:
            return np.ones(gathers.values.shape[:-1])
        levels, cover = model.levels(gathers)
        total = np.zeros_like(levels)
        parts = _shared_and_per_stack(levels, cover)
        for part, std, error in zip(parts, model.spreads, model.errors, strict=True):
            total += part * ratio(std**2 * cover, std**2 * cover + error**2)
        limit = np.log(_LARGEST_GAIN)
        interpolation = to_channels(gathers.channels, extrapolate=False)
        return np.exp(total.clip(-limit, limit) @ interpolation.T)

    def apply(self, gathers: Gathers) -> Gathers:
        if self.model is None:
            return gathers
        factors = (1 / self.gains(gathers)).astype(gathers.values.dtype)
        return gathers.with_values(gathers.values * factors[..., None])

    @property
    def halo(self) -> int:
        return 0 if self.model is None else max(self.model.radii)

    @property
    def notes(self) -> tuple[Note, ...]:
        if self.model is None:
            return ()
        shared, per_stack = self.model.spreads
        findings = []
        if shared:
            findings.append(f"by {shared:.0%} from place to place")
        if per_stack:
            findings.append(f"by {per_stack:.0%} in how the angles compare")
        text = (
            f"The gain varies {' and '.join(findings)}, at all times alike. It is balanced; "
            "inversion.balance = false would keep it."
        )
        return (Note("seismic", text),)


def _fitted(sample: Sequence[Gathers], radii: tuple[int, int]) -> GainModel | None:
    sampling = sample[0].sampling
    amplitudes = by_location([_amplitudes(tile, sampling) for tile in sample])
    known = np.isfinite(amplitudes)
    blocks = amplitudes.shape[-1]
    places = max(distinct_places(sample), _FEWEST_PLACES)
    if blocks < _FEWEST_BLOCKS or not known.any():
        return None
    reference = ratio(np.nansum(amplitudes, axis=0), known.sum(axis=0))
    departures = amplitudes - reference
    scatter = float(np.nanstd(departures - _median(departures, known)[..., None]))
    model = GainModel(sampling, reference, scatter, spreads=(0, 0), errors=(0, 0), radii=radii)

    by_part = []
    live = known.any(axis=(0, 2))
    edges = np.linspace(0, blocks, min(blocks, _MOST_PARTS) + 1).astype(int)
    for first, stop in pairwise(edges.tolist()):
        measured = [model.levels(tile, slice(first, stop)) for tile in sample]
        cover = by_location([cover for _, cover in measured])
        by_part.append(
            _shared_and_per_stack(by_location([levels for levels, _ in measured]), cover)
        )
        live = live & known[..., first:stop].any(axis=-1)
    shared_levels = np.array([levels for levels, _ in by_part])[:, live]
    stack_levels = np.array([levels for _, levels in by_part])[:, live]
    seconds = sampling.samples * sampling.interval
    shared_limit, stack_limit = np.maximum(_NEGLIGIBLE, _NEGLIGIBLE_SECONDS / seconds)
    shared, shared_error = _std_and_error(shared_levels, places - 1, shared_limit)
    per_stack, stack_error = _std_and_error(stack_levels, places - 1, stack_limit)
    if not shared and not per_stack:
        return None
    return replace(model, spreads=(shared, per_stack), errors=(shared_error, stack_error))


def _std_and_error(levels: Array, independent: float, negligible: float) -> tuple[float, float]:
    """The standard deviation of the gain common to the window's parts, and its standard error.

    This is an analysis of variance (ANOVA) of `levels`, shape ``(part, trace)``. `independent` is
    the number of degrees of freedom between the traces.
    """
    parts, traces = levels.shape
    if traces < 2:
        return 0.0, 0.0
    centred = levels - levels.mean(axis=1, keepdims=True)
    of_the_mean = centred.mean(axis=0).var()
    of_its_error = centred.var(axis=0, ddof=1).mean() / parts + np.finfo(float).eps
    common = of_the_mean - of_its_error
    p_value = special.fdtrc(independent, independent * (parts - 1), of_the_mean / of_its_error)
    if common <= negligible**2 or p_value > _SIGNIFICANCE_LEVEL:
        return 0.0, float(of_its_error**0.5)
    return float(common**0.5), float(of_its_error**0.5)


def _shared_and_per_stack(levels: Array, cover: Array) -> tuple[Array, Array]:
    """The level that is common to all groups, and each group's departure from it."""
    shared = ratio((levels * cover).sum(axis=-1), cover.sum(axis=-1))[..., None]
    return np.broadcast_to(shared, levels.shape), levels - shared


def _amplitudes(gathers: Gathers, sampling: Sampling) -> Array:
    """The logarithm of the RMS in each block of `sampling`, NaN where it is mostly dead."""
    first = round((sampling.start - gathers.sampling.start) / sampling.interval)
    stacks = group_stacks(gathers)[..., first : first + sampling.samples]
    starts = block_starts(sampling.samples, sampling.interval, _BLOCK_SECONDS)
    counts = np.add.reduceat(stacks != 0, starts, axis=-1, dtype=np.int32)
    energies = np.add.reduceat(np.square(stacks, dtype=float), starts, axis=-1)
    enough = 2 * counts > np.diff(starts, append=sampling.samples)
    return 0.5 * np.log(np.where(enough, ratio(energies, counts), np.nan))


def _median(values: Array, known: Array) -> Array:
    """The median of what is `known` along the last axis. Quicker than NumPy's, with no warning."""
    rising = np.sort(values, axis=-1)
    last = np.maximum(known.sum(axis=-1, keepdims=True) - 1, 0)
    lower = np.take_along_axis(rising, last // 2, axis=-1)
    upper = np.take_along_axis(rising, (last + 1) // 2, axis=-1)
    return (lower + upper)[..., 0] / 2
