"""How far in time a system reaches, found from its impulse responses."""

from collections.abc import Sequence
from math import prod

import numpy as np

from invframe._support.arrays import Array, ratio
from invframe.linalg.frames import FRAME
from invframe.linalg.normal_equations import NormalEquations

# Spikes are tried at this many times, since wavelets and mutes vary.
_PLACES = 9
# A system that reaches further than this many samples is not local.
_LONGEST_REACH = 1024
# The fraction of its energy that a response may have beyond the reach, without a Gaussian prior.
_TAIL_WITHOUT = 1e-14
# The limits of that fraction with a prior. The first serves very precise data, in more iterations.
_LEAST_TAIL = 1e-7
_LARGEST_TAIL = 2e-3


def spikes(system: NormalEquations) -> tuple[Array, Array]:
    """A spike in each row at a few times, shape ``(spike, *model)``, and the sample of each."""
    shape = system.problem.model_shape
    rows = prod(shape[:-1])
    places = (2 * np.arange(_PLACES) + 1) * shape[-1] // (2 * _PLACES)
    series = np.zeros((_PLACES, rows, rows, shape[-1]))
    series[np.arange(_PLACES), :, :, places] = np.eye(rows)
    return series.reshape(-1, *shape), np.repeat(places, rows)


def offset_of(argument: Array, samples: int) -> int:
    """The model's sample at an argument's first. The model has equal margins at both ends."""
    return (samples - argument.shape[-1]) // 2


def reach_of(system: NormalEquations, curvatures: Sequence[float], negligible: float) -> int | None:
    """The samples beyond which a change of the model has no effect, or None if it is not local.

    An effect that adds a `negligible` fraction to a Gaussian prior's precision is ignored. Time
    must be the last axis of the model and of each term's argument.
    """
    if not _has_time(system) or system.problem.model_shape[-1] < 2 * FRAME:
        return None
    reach = 0
    for factor, energies in zip(curvatures, _energies_by_distance(system), strict=True):
        beyond = np.cumsum(energies[::-1])[::-1]
        allowed = _TAIL_WITHOUT * beyond[0]
        if system.prior is not None:
            allowed = negligible / (factor or 1)
            allowed = np.clip(allowed, _LEAST_TAIL * beyond[0], _LARGEST_TAIL * beyond[0])
        reach = max(reach, int(np.count_nonzero(beyond > allowed)))
    longest = min(_LONGEST_REACH, system.problem.model_shape[-1] // 4)
    return reach if reach <= longest else None


def footprint_of(system: NormalEquations) -> float:
    """The RMS distance, in samples, between a spike and its effect on the first misfit."""
    if not _has_time(system):
        return 0.0
    energies = _energies_by_distance(system)[0]
    return float(np.sqrt(ratio(energies @ np.arange(len(energies)) ** 2, energies.sum())))


def _has_time(system: NormalEquations) -> bool:
    return bool(system.problem.model_shape) and all(term.shape for term in system.terms)


def _energies_by_distance(system: NormalEquations) -> list[Array]:
    """For each term, the energy that the spikes at one time leave at each distance."""
    samples = system.problem.model_shape[-1]
    series, places = spikes(system)
    by_term = []
    for response in system.push(system.colour(system.from_series(series))):
        times = np.arange(response.shape[-1]) + offset_of(response, samples)
        distances = np.abs(times - places[:, None])
        energies = (response**2).reshape(len(places), -1, len(times)).sum(axis=1)
        by_term.append(np.bincount(distances.ravel(), weights=energies.ravel()) / _PLACES)
    return by_term
