"""The four steps of differential evolution, and what they are given."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require

#: Crossover probabilities need only this many levels, so a random 64-bit word gives several draws.
DRAW_LEVELS = 2**16
_DRAWS_IN_A_WORD = 4


@dataclass(frozen=True, eq=False)
class Generation:
    """A population at the beginning of a generation. Its points and values are read-only.

    Each member is the *target* of one trial. The locations of a batch evolve side by side.

    Parameters
    ----------
    number : int
        The generation's number. It starts at 2, since the first population is generation 1.
    points : array, shape (member, location, coordinate)
        The flattened models, or their coordinates in an informed search.
    values : array, shape (member, location)
        The objective. Lower is better.
    violations : array, shape (member, location)
        Each member's constraint violation in a pymoo problem. In an inversion it is 0.
    partners : tuple of three arrays of int, shape (member,)
        For each member three others, all different: ``points[partners[0]]`` is r₁.
    mutation, crossover : float or array
        F and CR. They broadcast against the points.
    greed : float
        λ.
    from_target : bool
        Whether the mutant starts from the target, and not from r₁.
    lower, upper : arrays, or None
        The bounds. They broadcast against the points.
    generator : numpy.random.Generator
        Draw with length 1 along the locations, and each gets the same result in any batch.
    """

    number: int
    points: Array
    values: Array
    violations: Array
    partners: tuple[Array, ...]
    mutation: Array | float
    crossover: Array | float
    greed: float
    from_target: bool
    lower: Array | None
    upper: Array | None
    generator: np.random.Generator

    def __post_init__(self) -> None:
        # A step that changed these arrays in place would part the members from their objectives.
        for name in ("points", "values", "violations"):
            view = getattr(self, name).view()
            view.flags.writeable = False
            object.__setattr__(self, name, view)

    @property
    def best(self) -> Array:
        """The best point at each location, shape ``(location, coordinate)``."""
        locations = np.arange(self.points.shape[1])
        return self.points[leaders(self.values, self.violations), locations]

    def others(self, count: int) -> tuple[Array, ...]:
        """New partners, for a mutation that needs more than three.

        Parameters
        ----------
        count : int
            Less than the population.
        """
        return draw_partners(self.generator, members=len(self.points), count=count)


def leaders(values: Array, violations: Array) -> Array:
    """The index of the best member at each location."""
    return np.lexsort((values, violations), axis=0)[0]


def draw_partners(generator: np.random.Generator, members: int, count: int) -> tuple[Array, ...]:
    """Other members for each, all different, without rejection."""
    require(
        count < members,
        f"{count} partners each need a population of at least {count + 1}, not {members}.",
    )
    taken = [np.arange(members)]
    left = members - 1 - np.arange(count)
    for choice in (left[:, None] * generator.random((count, members))).astype(int):
        # A partner is drawn among the remaining members, and then steps over each that is taken.
        for used in np.sort(taken, axis=0):
            choice += choice >= used
        taken.append(choice)
    return tuple(taken[1:])


def crossover_draws(generation: Generation) -> tuple[Array, Array]:
    """The random numbers of binomial crossover.

    Returns uniform draws below `DRAW_LEVELS`, shape ``(member, 1, coordinate)``, and for each
    member the coordinate that always comes from the mutant.
    """
    members, _, size = generation.points.shape
    generator = generation.generator
    words = generator.bit_generator.random_raw(ceil(members * size / _DRAWS_IN_A_WORD))
    draws = words.view(np.uint16)[: members * size].reshape(members, 1, size)
    return draws, (size * generator.random(members)).astype(int)


class DifferentialSteps:
    """The steps of one generation, in their order. Override any one of them."""

    def mutate(self, generation: Generation) -> Array:
        """A mutant for each member, shaped like the points: r₁ + F (r₂ − r₃) + λ (best − target).

        Parameters
        ----------
        generation : Generation
        """
        points = generation.points
        first, second, third = generation.partners
        mutants = points[second] - points[third]
        mutants *= generation.mutation
        mutants += points if generation.from_target else points[first]
        if generation.greed:
            mutants += generation.greed * (generation.best - points)
        return mutants

    def cross(self, generation: Generation, mutants: Array) -> Array:
        """Binomial crossover: a trial takes each mutant coordinate with probability CR.

        One coordinate is always the mutant's.

        Parameters
        ----------
        generation : Generation
        mutants : array, shape (member, location, coordinate)
        """
        draws, sure = crossover_draws(generation)
        crossed = draws < DRAW_LEVELS * np.asarray(generation.crossover, np.float32)
        crossed[np.arange(len(sure)), :, sure] = True
        return np.where(crossed, mutants, generation.points)

    def repair(self, generation: Generation, trials: Array) -> Array:
        """The trials within the bounds. A coordinate beyond one goes halfway there from the target.

        Parameters
        ----------
        generation : Generation
        trials : array, shape (member, location, coordinate)
        """
        if generation.lower is None or generation.upper is None:
            return trials
        inside = np.minimum(np.maximum(trials, generation.lower), generation.upper)
        return np.where(inside == trials, trials, (inside + generation.points) / 2)

    def select(self, generation: Generation, trials: Array, values: Array) -> Array:
        """Which trials replace their targets, shape ``(member, location)``. Here, all no worse.

        Parameters
        ----------
        generation : Generation
        trials : array, shape (member, location, coordinate)
        values : array, shape (member, location)
            The trials' objective.
        """
        return values <= generation.values
