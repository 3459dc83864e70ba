"""Differential evolution as a pymoo algorithm, with the population kept in arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.util.display.single import SingleObjectiveOutput

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require
from invframe.linalg.conjugate_gradients import relative_size
from invframe.optimizers.evolution.generation import (
    DifferentialSteps,
    Generation,
    draw_partners,
    leaders,
)
from invframe.optimizers.evolution.search_problem import SearchProblem

# An equality constraint holds within this much, as in pymoo itself.
_EQUALITY_TOLERANCE = 1e-4
# With fewer values in a generation, NumPy's steps take next to no time.
_FEWEST_TO_COMPILE = 5000


class DEAlgorithm(Algorithm, DifferentialSteps):
    """Differential evolution with binomial crossover (Storn and Price, 1997).

    Scheme 1 has the mutant v = r₁ + F (r₂ − r₃). Scheme 2 adds λ (best − x), where x is the target.
    A coordinate that leaves the bounds goes halfway from the target's to the bound. Under
    constraints, a smaller violation wins before a smaller objective does.

    Arrays have the axes ``(member, island, coordinate)``. Islands are separate problems that share
    their random draws: the locations of a batch. A plain pymoo problem has one.

    Parameters
    ----------
    pop_size : int
        The number of members.
    mutation, crossover : float
        F and CR.
    greed : float
        λ. With 0 this is scheme 1.
    from_target : bool
        Start the mutant from the target, as Storn and Price's scheme 2 does, and not from r₁.
    tolerance : float
        Stop once the members' objectives differ by less than this fraction of the best.
    steps : DE or JDE, optional
        An object whose `mutate`, `cross`, `repair` and `select` replace those of this class.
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
        *,
        steps: DifferentialSteps | None = None,
        **kwargs: Any,
    ) -> None:
        require(pop_size >= 4, f"Differential evolution needs at least 4 members, not {pop_size}.")
        self.points: Array = np.empty((0, 1, 0))
        self.values: Array = np.empty((0, 1))
        self.violations: Array = np.empty((0, 1))
        self.constraints: dict[str, Array] = {}
        self.running: Array = np.ones(1, bool)
        self._generation: Generation | None = None
        self.is_initialized = False
        kwargs.setdefault("output", SingleObjectiveOutput())
        super().__init__(**kwargs)
        self.pop_size = pop_size
        self.mutation = mutation
        self.crossover = crossover
        self.greed = greed
        self.from_target = from_target
        self.tolerance = tolerance
        self.steps = steps

    @property
    def leaders(self) -> Array:
        """The index of the best member of each island."""
        return leaders(self.values, self.violations)

    @property
    def spread(self) -> Array:
        """The range of the members' objectives on each island, as a fraction of the best."""
        lowest = self.values.min(axis=0)
        with np.errstate(invalid="ignore"):
            return relative_size(self.values.max(axis=0) - lowest, np.abs(lowest))

    @property
    def best(self) -> Array:
        """The best point of each island."""
        islands = np.arange(self.points.shape[1])
        return self.points[self.leaders, islands]

    def controls(self) -> tuple[Array | float, Array | float]:
        """F and CR for this generation's trials. They broadcast against the points."""
        return self.mutation, self.crossover

    def adapt(self, won: Array) -> None:
        """Learn from the generation that has just ended.

        Parameters
        ----------
        won : array of bool, shape (member, island)
            The trials that replaced their targets.
        """

    def next(self) -> None:
        """Run one generation, with no object made for any member."""
        if not self.is_initialized:
            self._initialize()
        trials = self._propose()
        self._receive(trials, self._evaluate(trials))
        self.evaluator.n_eval += len(trials)
        self.is_initialized = True
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def evaluate_again(self) -> None:
        """Renew the members' objectives, for a problem in which they can go stale."""
        values = self._evaluate(self.points)["F"]
        values = np.where(np.isnan(values), np.inf, values)
        self.values = np.where(self.running, values, self.values)
        self.evaluator.n_eval += len(self.points)

    def stop_islands(self, finished: Array) -> None:
        """Leave the members of some islands as they are from now on.

        Parameters
        ----------
        finished : array of bool, shape (island,)
        """
        self.running &= ~finished

    def scatter(self, distances: Array, spread: float) -> None:
        """Draw new members about the best, wherever they have closed in too far.

        The members' objectives are then stale, until `evaluate_again`.

        Parameters
        ----------
        distances : array, shape (island, coordinate)
            How far the minimum may be. Members whose standard deviation is less are redrawn.
        spread : float
            The standard deviation of the draws, over that distance.
        """
        best = self.best
        has_shrunk = (self.points.std(axis=0) < distances) & self.running[:, None]
        draws = self.generator.standard_normal((self.pop_size, 1, 1), dtype=np.float32)
        draws[0] = 0  # the best stays a member
        scattered = best + spread * draws * np.where(has_shrunk, distances, 0)
        self.points = np.where(has_shrunk, scattered, self.points).astype(best.dtype)

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        require(problem.n_obj == 1, "Differential evolution takes a single objective.")
        self.generator = np.random.default_rng(self.seed)
        self.lower: Array | None = None
        self.upper: Array | None = None
        if not isinstance(problem, SearchProblem):
            require(problem.has_bounds(), "Differential evolution needs the problem's bounds.")
            self.lower, self.upper = (np.asarray(bound, float) for bound in problem.bounds())
        elif problem.search.bounds is not None:
            self.lower, self.upper = problem.search.bounds

    def _propose(self) -> Array:
        """The first population, or a trial for each member."""
        if not self.is_initialized:
            return self._first_population()
        generation = self._begin_generation()
        self._generation = generation
        steps = self._steps
        if self._is_worth_compiling():
            from invframe.optimizers.evolution.trial_kernel import stock_trials

            return stock_trials(generation)
        mutants = self._checked(steps.mutate(generation), "mutate", like=self.points)
        trials = self._checked(steps.cross(generation, mutants), "cross", like=self.points)
        trials = self._checked(steps.repair(generation, trials), "repair", like=self.points)
        if self.lower is not None and type(steps).repair is not DifferentialSteps.repair:
            trials = np.clip(trials, self.lower, self.upper)  # the bounds hold under any repair
        return trials.astype(self.points.dtype, copy=False)

    def _is_worth_compiling(self) -> bool:
        """Whether this is a large plain search within bounds, with none of the user's steps."""
        if self.lower is None or self.greed or self.points.size < _FEWEST_TO_COMPILE:
            return False
        kind = type(self._steps)
        names = ("mutate", "cross", "repair")
        is_stock = all(getattr(kind, name) is getattr(DifferentialSteps, name) for name in names)
        return is_stock and self.lower.dtype == self.points.dtype

    @property
    def _steps(self) -> DifferentialSteps:
        return self if self.steps is None else self.steps

    def _first_population(self) -> Array:
        if isinstance(self.problem, SearchProblem):
            return self.problem.first.copy()
        assert self.lower is not None
        assert self.upper is not None
        return self.generator.uniform(self.lower, self.upper, (self.pop_size, 1, len(self.lower)))

    def _begin_generation(self) -> Generation:
        partners = draw_partners(self.generator, members=len(self.points), count=3)
        mutation, crossover = self.controls()
        return Generation(
            number=self.n_iter,
            points=self.points,
            values=self.values,
            violations=self.violations,
            partners=partners,
            mutation=mutation,
            crossover=crossover,
            greed=self.greed,
            from_target=self.from_target,
            lower=self.lower,
            upper=self.upper,
            generator=self.generator,
        )

    def _checked(self, values: Array, step: str, like: Array) -> Array:
        if np.shape(values) != like.shape:
            raise InputError(
                f"{type(self._steps).__name__}.{step} must return an array of shape {like.shape}, "
                f"with the members first and then the locations, not {np.shape(values)}."
            )
        return values

    def _evaluate(self, trials: Array) -> dict[str, Array]:
        """The objectives F, and any inequalities G and equalities H, as pymoo names them."""
        if isinstance(self.problem, SearchProblem):
            return {"F": self.problem.search.evaluate_where(trials, self.running)}
        return self.problem.evaluate(
            trials[:, 0], return_values_of=["F", "G", "H"], return_as_dictionary=True
        )

    def _receive(self, trials: Array, outputs: dict[str, Array]) -> None:
        """Take in the first population, or let each trial compete with its target."""
        values = np.where(np.isnan(outputs["F"]), np.inf, outputs["F"])
        constraints = {name: outputs[name] for name in ("G", "H") if np.size(outputs.get(name, ()))}
        violations = np.zeros(values.shape) + _violations(constraints)
        if not self.is_initialized:
            self.points = trials
            self.values = values
            self.violations = violations
            self.constraints = constraints
            self.running = np.ones(values.shape[1], bool)
            return

        assert self._generation is not None
        chosen = self._steps.select(self._generation, trials, values)
        chosen = self._checked(chosen, "select", like=values).astype(bool, copy=False)
        won = chosen & self.running
        if constraints:
            won = (violations < self.violations) | ((violations == self.violations) & chosen)
            won &= self.running
            self.violations[won] = violations[won]
        self.points[won] = trials[won]
        np.copyto(self.values, values, where=won)
        for name, levels in constraints.items():
            self.constraints[name][won[:, 0]] = levels[won[:, 0]]
        self.adapt(won)
        self._stop_settled_islands()

    def _stop_settled_islands(self) -> None:
        if self.tolerance:
            self.stop_islands(self.spread <= self.tolerance)
            if not self.running.any():
                self.termination.terminate()

    # pymoo's ask-and-tell interface.

    def _infill(self) -> Population:
        return Population.new(X=self._propose()[:, 0])

    def _advance(self, infills: Population = None, **kwargs: Any) -> None:
        outputs = {name: infills.get(name) for name in ("F", "G", "H")}
        self._receive(infills.get("X")[:, None], outputs)

    _initialize_infill = _infill
    _initialize_advance = _advance

    # pymoo reads and sets `pop` and `opt`. Here they are made from the arrays when it asks.

    @property
    def pop(self) -> Population:
        """All members, as pymoo's objects."""
        return self._population(slice(None))

    @pop.setter
    def pop(self, ignored: Population) -> None:
        pass

    @property
    def opt(self) -> Population:
        """The best member, as pymoo's object."""
        return self._population(self.leaders[:1])

    @opt.setter
    def opt(self, ignored: Population) -> None:
        pass

    def _population(self, members: Array | slice) -> Population:
        levels = {name: values[members] for name, values in self.constraints.items()}
        return Population.new(X=self.points[members, 0], F=self.values[members, :1], **levels)

    def _set_optimum(self) -> None:
        """Do nothing, since `opt` is made on demand."""


def _violations(constraints: dict[str, Array]) -> Array | float:
    """Each member's total violation of the constraints G ≤ 0 and H = 0."""
    total: Array | float = 0.0
    for name, levels in constraints.items():
        excess = levels if name == "G" else np.abs(levels) - _EQUALITY_TOLERANCE
        broken = np.nan_to_num(np.maximum(excess, 0), nan=np.inf)
        total = total + broken.sum(axis=1, keepdims=True)
    return total
