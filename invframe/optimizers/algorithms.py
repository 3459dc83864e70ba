"""Differential evolution as pymoo algorithms, with the population kept in arrays.

`pymoo.optimize.minimize` runs them on any single-objective problem with real variables.
Constraints are handled by putting feasibility first.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.util.display.single import SingleObjectiveOutput

from invframe.arrays import Array
from invframe.errors import require
from invframe.optimizers.search import Search

__all__ = ["DEAlgorithm", "JDEAlgorithm"]


class SearchProblem(Problem):
    """A `Search` as a pymoo problem. Any algorithm can run one that has a single location."""

    def __init__(self, search: Search, first: Array) -> None:
        limits = [None if bound is None else bound[0] for bound in (search.lower, search.upper)]
        super().__init__(n_var=first.shape[-1], n_obj=1, xl=limits[0], xu=limits[1])
        self.search, self.first = search, first
        self.best, self.lowest = first[0], np.full(first.shape[1], np.inf)

    def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        points = np.clip(x, self.xl, self.xu).astype(self.first.dtype)[:, None]
        values = self.search.evaluate(points)
        if values.min() < self.lowest[0]:
            self.best, self.lowest = points[values.argmin()], values[values.argmin()]
        out["F"] = np.minimum(values, 1e100)  # some algorithms cannot rank infinity


class DEAlgorithm(Algorithm):
    """Differential evolution with binomial crossover (Storn and Price, 1997).

    Scheme 1 has the mutant v = r₁ + F (r₂ − r₃). Scheme 2 adds λ (best − x), where x is the target.
    A coordinate that leaves the bounds goes halfway from the target's to the bound.

    Parameters
    ----------
    pop_size : int
    mutation, crossover : float
        F and CR.
    greed : float
        λ. With 0 this is scheme 1.
    from_target : bool
        Start the mutant from the target, as Storn and Price's scheme 2 does, and not from r₁.
    tolerance : float
        Stop once the members' objectives differ by less than this share of the best.
    **kwargs
        For pymoo's ``Algorithm``.
    """

    def __init__(
        self,
        pop_size: int = 50,
        mutation: float = 0.5,
        crossover: float = 0.9,
        greed: float = 0.0,
        from_target: bool = False,
        tolerance: float = 0.0,
        **kwargs: Any,
    ) -> None:
        require(pop_size >= 4, f"Differential evolution needs at least 4 members, not {pop_size}.")
        # Arrays are (member, island, ...). Islands are separate problems that share random draws.
        self.points: Array = np.empty((0, 1, 0))
        self.values: Array = np.empty((0, 1))
        self.violations: Array = self.values
        self.is_initialized = False
        self.constraints: dict[str, Array] = {}
        super().__init__(**{"output": SingleObjectiveOutput(), **kwargs})
        self.pop_size, self.mutation, self.crossover = pop_size, mutation, crossover
        self.greed, self.from_target, self.tolerance = greed, from_target, tolerance

    def controls(self) -> tuple[Array | float, Array | float]:
        """F and CR for this generation's trials."""
        return self.mutation, self.crossover

    def adapt(self, won: Array) -> None:
        """Learn from the trials that replaced their targets."""

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        require(problem.n_obj == 1, "Differential evolution takes a single objective.")
        self.generator = np.random.default_rng(self.seed)
        if isinstance(problem, SearchProblem):
            self.lower, self.upper = problem.search.lower, problem.search.upper
        else:
            require(problem.has_bounds(), "Differential evolution needs the problem's bounds.")
            self.lower, self.upper = (np.asarray(bound, float) for bound in problem.bounds())

    def _propose(self) -> Array:
        if not self.is_initialized:
            if isinstance(self.problem, SearchProblem):
                return self.problem.first.copy()
            assert self.lower is not None
            assert self.upper is not None
            return self.generator.uniform(
                self.lower, self.upper, (self.pop_size, 1, len(self.lower))
            )
        points, (count, _, size) = self.points, self.points.shape
        first, second, third = self._partners(count)
        mutation, crossover = self.controls()
        trials = points[second] - points[third]
        trials *= mutation
        trials += points if self.from_target else points[first]
        if self.greed:
            trials += self.greed * (self.best - points)
        chances = self.generator.random((count, 1, size), dtype=np.float32)
        chances[np.arange(count), 0, self.generator.integers(size, size=count)] = -1
        trials = np.where(chances < crossover, trials, points)
        if self.lower is not None and self.upper is not None:
            inside = np.minimum(np.maximum(trials, self.lower), self.upper)
            trials = np.where(inside == trials, trials, (inside + points) / 2)
        return trials

    def _partners(self, count: int) -> list[Array]:
        """Three other members for each, all different, without rejection."""
        taken = [np.arange(count)]
        for picked in range(1, 4):
            choice = self.generator.integers(count - picked, size=count)
            for used in np.sort(taken, axis=0):
                choice += choice >= used
            taken.append(choice)
        return taken[1:]

    def _select(self, trials: Array, outputs: dict[str, Array]) -> None:
        values = np.where(np.isnan(outputs["F"]), np.inf, outputs["F"])
        constraints = {name: outputs[name] for name in "GH" if np.size(outputs.get(name, ()))}
        violations = np.zeros(values.shape)
        for name, levels in constraints.items():
            excess = levels if name == "G" else np.abs(levels) - 1e-4  # pymoo's own tolerance
            violations += np.nan_to_num(np.maximum(excess, 0), nan=np.inf).sum(
                axis=1, keepdims=True
            )
        if not self.is_initialized:
            self.points, self.values, self.violations = trials, values, violations
            self.constraints, self.running = constraints, np.ones(values.shape[1], bool)
            return
        level = (violations == self.violations) & (values <= self.values)
        won = ((violations < self.violations) | level) & self.running
        self.points[won], self.values[won] = trials[won], values[won]
        self.violations[won] = violations[won]
        for name, levels in constraints.items():
            self.constraints[name][won[:, 0]] = levels[won[:, 0]]
        self.adapt(won)
        lowest = self.values.min(axis=0)
        if self.tolerance and np.isfinite(lowest).all():
            self.running &= self.values.max(axis=0) - lowest > self.tolerance * np.abs(lowest)
            if not self.running.any():
                self.termination.terminate()

    @property
    def leaders(self) -> Array:
        """The index of the best member of each island."""
        return np.lexsort((self.values, self.violations), axis=0)[0]

    @property
    def best(self) -> Array:
        """The best point of each island."""
        return self.points[self.leaders, np.arange(self.points.shape[1])]

    def next(self) -> None:
        """One generation, with no object made for any member."""
        if not self.is_initialized:
            self._initialize()
        trials = self._propose()
        if isinstance(self.problem, SearchProblem):
            outputs = {"F": self.problem.search.evaluate(trials)}
        else:
            wanted = ["F", "G", "H"]
            outputs = self.problem.evaluate(
                trials[:, 0], return_values_of=wanted, return_as_dictionary=True
            )
        self.evaluator.n_eval += len(trials)
        self._select(trials, outputs)
        self.is_initialized = True
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    # pymoo's ask-and-tell interface.
    def _infill(self) -> Population:
        return Population.new(X=self._propose()[:, 0])

    def _advance(self, infills: Population = None, **kwargs: Any) -> None:
        self._select(infills.get("X")[:, None], {name: infills.get(name) for name in "FGH"})

    _initialize_infill, _initialize_advance = _infill, _advance

    # pymoo reads and sets these two. They are made from the arrays when somebody asks.
    def _population(self, members: Array | slice) -> Population:
        levels = {name: values[members] for name, values in self.constraints.items()}
        return Population.new(X=self.points[members, 0], F=self.values[members, :1], **levels)

    pop = property(lambda self: self._population(slice(None)), lambda self, value: None)
    opt = property(lambda self: self._population(self.leaders[:1]), lambda self, value: None)

    def _set_optimum(self) -> None:
        """Do nothing, since `opt` is made on demand."""


class JDEAlgorithm(DEAlgorithm):
    """Self-adaptive differential evolution (Brest et al., 2006; Hong et al.).

    Each member has its own F and CR. A trial redraws each with the chance `renewal`: F from 0.1 to
    1, and CR from `lowest_crossover` to 1. They survive if the trial does.

    Parameters
    ----------
    pop_size : int
    renewal : float
    lowest_crossover : float
        Brest et al. have 0, and Hong et al. 0.1.
    **kwargs
        For `DEAlgorithm`.
    """

    def __init__(
        self, pop_size: int = 50, renewal: float = 0.1, lowest_crossover: float = 0.0, **kwargs: Any
    ) -> None:
        super().__init__(pop_size, **kwargs)
        self.renewal, self.lowest_crossover = renewal, lowest_crossover
        self.settings = self.tried = np.empty(0)

    def controls(self) -> tuple[Array, Array]:
        if not self.settings.size:
            first = np.reshape([self.mutation, self.crossover], (2, 1, 1))
            self.settings = np.tile(first, (1, *self.values.shape)).astype(np.float32)
        chances, draws = self.generator.random((2, 2, len(self.points), 1), dtype=np.float32)
        lowest = np.reshape([0.1, self.lowest_crossover], (2, 1, 1)).astype(np.float32)
        self.tried = np.where(chances < self.renewal, lowest + (1 - lowest) * draws, self.settings)
        return self.tried[0, ..., None], self.tried[1, ..., None]

    def adapt(self, won: Array) -> None:
        self.settings = np.where(won, self.tried, self.settings)
