"""Differential evolution as optimizers."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe.linalg.conjugate_gradients import relative_size
from invframe.linalg.groups import groups_by_location, solve_by_group
from invframe.optimizers.evolution.directions import evolve_by_direction
from invframe.optimizers.evolution.generation import DifferentialSteps
from invframe.optimizers.evolution.search import InformedSearch, Search, require_a_finite_value
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.optimizers.polling import polled_fall
from invframe.problem import Problem
from invframe.result import Result

# jDE's first CR. Informed directions are nearly separable, so it pays to change few at a time.
_FIRST_CROSSOVER = 0.9
_FIRST_INFORMED_CROSSOVER = 0.1
# A settled population is polled at this fraction of the initial population's extent.
_POLL_STEP = 1e-3
# The best member has stalled if it gains less than this fraction.
_STALLED = 1e-3
_CRITERION = "the spread of the members' objectives, or what a step beside them gains, as a share"


@dataclass(frozen=True)
class _Differential(Optimizer, DifferentialSteps):
    """Runs a `DEAlgorithm` on a batch of locations at once."""

    population: int = 40
    generations: int = 1000
    seed: int = 0
    _: KW_ONLY
    tolerance: float = 1e-10
    informed: bool = False
    by_direction: bool = False
    patience: int | None = None

    needs = Needs(bounds="or draws")
    batch_size = 128

    def __post_init__(self) -> None:
        self._require_counts(population=4, generations=1)
        if self.patience is not None:
            self._require_counts(patience=1)

    @abstractmethod
    def make(self) -> Any:
        """A fresh pymoo algorithm."""

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from super().unmet(problem)
        has_directions = problem.covariance is not None and problem.forward.differentiable
        if (self.informed or self.by_direction) and not has_directions:
            yield "needs a Gaussian prior and a Jacobian to find the informed directions"
        terms = (*problem.misfits, *problem.penalties)
        if self.by_direction and not all(term.has("quadratic") for term in terms):
            yield "can select by direction only where every term is L2"

    def solve(self, problem: Problem) -> Result:
        if self.by_direction:
            return solve_by_group(groups_by_location(problem), self._solve_by_direction)
        search = InformedSearch(problem) if self.informed else Search(problem)
        return evolve(
            self.make(),
            search,
            self.generations,
            seed=self.seed,
            algorithm_seed=self.seed,
            patience=self.patience,
        )

    def _solve_by_direction(self, problem: Problem) -> Result:
        return evolve_by_direction(self.make(), problem, self.generations, self.seed)


def evolve(
    algorithm: Any,
    search: Search,
    generations: int,
    *,
    seed: int,
    algorithm_seed: int,
    patience: int | None = None,
) -> Result:
    """Run a `DEAlgorithm`. `seed` is for the first population."""
    from invframe.optimizers.evolution.search_problem import SearchProblem

    task = SearchProblem(search, search.first(algorithm.pop_size, seed))
    algorithm.setup(task, termination=("n_gen", generations), seed=algorithm_seed)
    history = []
    while algorithm.has_next() and algorithm.running.any():
        algorithm.next()
        history.append(algorithm.values.min(axis=0))
        if patience is not None and len(history) > patience:
            with np.errstate(invalid="ignore"):
                gain = history[-1 - patience] - history[-1]
            algorithm.stop_islands(gain <= _STALLED * np.abs(history[-1]))
        if search.problem.watched:
            (model,) = search.decode(algorithm.best[None])
            if search.problem.report(len(history), history[-1], model, algorithm.evaluator.n_eval):
                break
    require_a_finite_value(history[-1])

    # A population can settle where there is no minimum, so the points beside it are tried.
    optimality = algorithm.spread
    evaluations = algorithm.evaluator.n_eval
    settled = optimality <= algorithm.tolerance
    if settled.any():
        gain = _polled_relative_decrease(search, task.first, algorithm.best, history[-1])
        optimality = np.where(settled, np.maximum(optimality, gain), optimality)
        evaluations += 2 * task.first.shape[-1]

    (model,) = search.decode(algorithm.best[None])
    result = Result.measured(
        model,
        history,
        optimality=optimality,
        tolerance=algorithm.tolerance,
        criterion=_CRITERION,
        evaluations=evaluations,
    )
    if result.converged:
        return result
    if settled.all():
        return replace(result, stop_reason="the population settled short of a minimum: enlarge it")
    if len(history) < generations and not algorithm.running.any():
        return replace(result, stop_reason="the best member stopped improving")
    return replace(result, stop_reason="ran out of generations")


def _polled_relative_decrease(search: Search, first: Array, best: Array, lowest: Array) -> Array:
    steps = _POLL_STEP * np.ptp(first, axis=0)
    return relative_size(
        polled_fall(search.evaluate, best, lowest, steps, search.bounds), np.abs(lowest)
    )


@dataclass(frozen=True, kw_only=True)
class DE(_Differential):
    """Differential evolution, schemes 1 and 2 of Saraswat and Sen (2012).

    The first population is drawn from the prior, or else uniformly within the bounds. A given start
    is one of its members. To change one step, override `mutate`, `cross`, `repair` or `select`.

    Parameters
    ----------
    population : int
        Members at each location.
    generations : int
        The maximum number of generations. Each evaluates the forward model once for each member.
    seed : int
    tolerance : float
        A location stops once its members' objectives differ by less than this fraction of the best.
        It has converged if a small step along each coordinate gains no more than that.
    informed : bool
        Search only the directions that the data inform, and leave the rest as in the start.
    by_direction : bool
        Search those directions, and select along each separately. Hundreds of them then settle in
        a few tens of generations. It needs L2 terms, and a forward model that is nearly linear. The
        history has an entry for every fourth generation, and may rise a little.
    patience : int, optional
        A location also stops once this many generations have lowered its best by under 0.1%. It
        does not apply to a search `by_direction`.
    scheme : {1, 2}
        1 has the mutant r₁ + F (r₂ − r₃). 2 adds λ (best − target).
    mutation, crossover, greed : float
        F, CR and λ.
    base : {"random", "target"}
        What the mutant starts from: r₁ as in the paper, or the target as Storn and Price have it.
    """

    scheme: Literal[1, 2] = 1
    mutation: float = 0.5
    crossover: float = 0.9
    greed: float = 0.5
    base: Literal["random", "target"] = "random"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.scheme in (1, 2), f"DE's scheme is 1 or 2, not {self.scheme!r}.")
        require(self.base in ("random", "target"), "DE's base is 'random' or 'target'.")
        require(0 < self.mutation <= 2, "DE's mutation lies above 0 and at most 2.")
        require(0 <= self.crossover <= 1, "DE's crossover lies from 0 to 1.")

    def make(self) -> Any:
        from invframe.optimizers.evolution.de_algorithm import DEAlgorithm

        return DEAlgorithm(
            pop_size=self.population,
            mutation=self.mutation,
            crossover=self.crossover,
            greed=self.greed if self.scheme == 2 else 0.0,
            from_target=self.base == "target",
            tolerance=self.tolerance,
            steps=self,
        )


@dataclass(frozen=True, kw_only=True)
class JDE(_Differential):
    """Self-adaptive differential evolution (Hong et al.): each member tunes its own F and CR.

    The mutant is r₁ + F (r₂ − r₃). A trial may redraw F and CR, which survive if the trial does.

    Parameters
    ----------
    population, generations, seed, tolerance, informed, by_direction, patience
        As for `DE`.
    renewal : float
        The probability that a trial redraws F, and likewise CR.
    lowest_crossover : float
        CR is drawn from this to 1. Hong et al. use 0.1.

    Examples
    --------
    >>> import numpy as np
    >>> from invframe import Inversion
    >>> from invframe.objectives import L2, Misfit
    >>> from invframe.priors import Bounds
    >>> inversion = Inversion(np.exp, Misfit(L2()), JDE(10, 100), Bounds([-3], [3]))
    >>> inversion.run([np.e]).model.round(3)
    array([1.])
    """

    renewal: float = 0.1
    lowest_crossover: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        chances = (self.renewal, self.lowest_crossover)
        require(all(0 <= chance <= 1 for chance in chances), "JDE's chances lie from 0 to 1.")

    def make(self) -> Any:
        from invframe.optimizers.evolution.jde_algorithm import JDEAlgorithm

        return JDEAlgorithm(
            pop_size=self.population,
            renewal=self.renewal,
            lowest_crossover=self.lowest_crossover,
            tolerance=self.tolerance,
            steps=self,
            crossover=_FIRST_INFORMED_CROSSOVER if self.informed else _FIRST_CROSSOVER,
        )
