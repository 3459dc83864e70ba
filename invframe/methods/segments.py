"""A method run on overlapping segments of a long window, so that its cost grows in step with it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np

from invframe._support.arrays import Array
from invframe.methods.setup import Setup
from invframe.result import Result

# Segments share so many seconds, or at most this part of their length. The ends of a segment lack
# the data beyond them, and have next to no weight.
_OVERLAP_SECONDS = 0.24
_LARGEST_OVERLAP = 1 / 3
# Each segment's seed is this much above the last, so that their realisations are independent.
_SEED_STEP = 1_000_003


@dataclass(frozen=True, eq=False)
class _Segment:
    """A result, the `times` where it counts, their places in it, and its `weights` there."""

    result: Result
    times: slice
    own_times: Array
    weights: Array


def in_segments(method: Callable[[Setup], Result], setup: Setup, longest: int) -> Result:
    """Run a method on segments of at most `longest` samples, and fade from each to the next."""
    sampling = setup.calibration.sampling
    if sampling.samples <= longest:
        return method(setup)
    overlap = min(round(_OVERLAP_SECONDS / sampling.interval), int(_LARGEST_OVERLAP * longest))
    count = ceil((sampling.samples - overlap) / (longest - overlap))
    length = ceil((sampling.samples - overlap) / count) + overlap
    firsts = np.linspace(0, sampling.samples - length, count).round().astype(int).tolist()

    # How far the fade has gone, at each model time, from each segment to the next.
    samples = np.arange(-sampling.margin, sampling.samples + sampling.margin)
    faded = [_fade(samples, start=later, stop=first + length) for first, later in pairwise(firsts)]
    all_weights = -np.diff([np.ones(len(samples)), *faded, np.zeros(len(samples))], axis=0)

    segments = []
    for number, (first, weights) in enumerate(zip(firsts, all_weights, strict=True)):
        part = replace(setup.within(first, length), seed=setup.seed + _SEED_STEP * number)
        segments.append(_segment(method(part), part, first + sampling.margin, weights))
    return _joined(segments, samples=len(samples))


def _fade(samples: Array, start: int, stop: int) -> Array:
    """From 0 to 1, and very flat at both ends."""
    share = np.clip((samples - start + 0.5) / max(stop - start, 1), 0, 1)
    return np.sin(np.pi / 2 * np.sin(np.pi / 2 * share) ** 2) ** 2


def _segment(result: Result, part: Setup, first: int, weights: Array) -> _Segment:
    """For a part whose first datum lies at the sample `first` of the whole model."""
    start, last = np.flatnonzero(weights)[[0, -1]]
    own = np.arange(start, last + 1) - first + part.calibration.sampling.margin
    return _Segment(
        result=result,
        times=slice(start, last + 1),
        # The part's margins may be a little shorter than the whole's, and their ends then hold.
        own_times=own.clip(0, part.background.shape[-1] - 1),
        weights=weights[start : last + 1].astype(result.model.dtype),
    )


def _joined(segments: Sequence[_Segment], samples: int) -> Result:
    def blended(parts: Sequence[Any], power: float = 1) -> Array:
        total = np.zeros((*parts[0].shape[:-1], samples), parts[0].dtype)
        for segment, values in zip(segments, parts, strict=True):
            total[..., segment.times] += segment.weights**power * values[..., segment.own_times]
        return total

    def each(name: str) -> list[Any]:
        return [getattr(segment.result, name) for segment in segments]

    results = [segment.result for segment in segments]
    worst = next((result for result in results if not result.converged), results[0])
    model = blended(each("model"))
    changes: dict[str, Any] = {}
    if worst.std is not None:
        changes["std"] = np.sqrt(blended([std**2 for std in each("std")]))
    if worst.covariance is not None:
        changes["covariance"] = blended(each("covariance"))
    if worst.samples is not None:
        # Independent deviations keep their spread if the squares of their weights add up to 1.
        deviations = [result.samples - result.model for result in results]
        changes["samples"] = model + blended(deviations, power=0.5)
    for name in ("unconverged", "optimality"):
        known = all(values is not None for values in each(name))
        changes[name] = np.max(each(name), axis=0) if known else None
    return replace(
        worst,
        model=model,
        history=worst.history[:0],  # the segments' objectives overlap, so they have no sum
        evaluations=max(each("evaluations")),
        attributes={
            name: blended([own[name] for own in each("attributes")])
            for name in series_attributes(worst)
        },
        prediction=None,
        minima=None,
        **changes,
    )


def series_attributes(result: Result) -> list[str]:
    """The names of the attributes that run along the model's times."""
    times = result.model.shape[-1:]
    return [name for name, values in result.attributes.items() if np.shape(values)[-1:] == times]
