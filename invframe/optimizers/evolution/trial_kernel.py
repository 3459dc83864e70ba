"""The `mutate`, `cross` and `repair` of `DifferentialSteps` in one pass, with the same result."""

import numpy as np

from invframe._support.arrays import Array
from invframe._support.compiling import compiled_exactly
from invframe.optimizers.evolution.generation import DRAW_LEVELS, Generation, crossover_draws


def stock_trials(generation: Generation) -> Array:
    """The trials of a generation that has bounds in the precision of its points, and no greed."""
    points = generation.points
    members, islands, size = points.shape
    first, second, third = generation.partners
    mutations = np.full((members, islands, 1), generation.mutation, points.dtype)
    limits = np.full((members, islands, 1), generation.crossover, np.float32) * DRAW_LEVELS
    bounds = np.empty((2, islands, size), points.dtype)
    bounds[0] = generation.lower
    bounds[1] = generation.upper
    base = np.arange(members) if generation.from_target else first
    draws, sure = crossover_draws(generation)
    return _trials(
        points=points,
        partners=(base, second, third),
        mutations=mutations,
        limits=limits,
        draws=draws,
        sure=sure,
        bounds=bounds,
    )


@compiled_exactly
def _trials(
    points: Array,
    partners: tuple[Array, Array, Array],
    mutations: Array,
    limits: Array,
    draws: Array,
    sure: Array,
    bounds: Array,
) -> Array:
    members, islands, size = points.shape
    trials = np.empty((members, islands, size), points.dtype)
    half = np.float32(0.5)
    for member in range(members):
        for island in range(islands):
            target = points[member, island]
            base = points[partners[0][member], island]
            second = points[partners[1][member], island]
            third = points[partners[2][member], island]
            mutation = mutations[member, island, 0]
            limit = limits[member, island, 0]
            sure_place = sure[member]
            for k in range(size):
                current = target[k]
                mutant = (second[k] - third[k]) * mutation + base[k]
                is_crossed = (np.float32(draws[member, 0, k]) < limit) | (k == sure_place)
                trial = mutant if is_crossed else current
                inside = min(max(trial, bounds[0, island, k]), bounds[1, island, k])
                trials[member, island, k] = trial if inside == trial else (inside + current) * half
    return trials
