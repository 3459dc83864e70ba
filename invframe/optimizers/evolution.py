"""Population optimizers: settings from which a pymoo algorithm is made for each run."""

from __future__ import annotations

import pickle
from abc import abstractmethod
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

import numpy as np

from invframe.errors import require
from invframe.optimizers.optimizer import Needs, Optimizer
from invframe.optimizers.search import InformedSearch, Search
from invframe.problem import Problem
from invframe.randomness import stream
from invframe.result import Result


class _Evolution(Optimizer):
    """The adapter that runs a pymoo algorithm on a `Problem`."""

    generations: int
    seed: int
    needs = Needs(bounds="or draws")
    batch_size = 32

    @abstractmethod
    def make(self) -> Any:
        """A fresh pymoo algorithm."""

    def _run(self, search: Search, seed: int) -> Result:
        from invframe.optimizers.algorithms import DEAlgorithm, SearchProblem

        algorithm = self.make()
        first = search.first(getattr(algorithm, "pop_size", None) or 1, self.seed)
        task, in_arrays = SearchProblem(search, first), isinstance(algorithm, DEAlgorithm)
        if hasattr(algorithm, "x0"):
            algorithm.x0 = first[0, 0].astype(float)
        elif hasattr(algorithm, "initialization"):
            algorithm.initialization.sampling = first[:, 0].astype(float)
        algorithm.setup(task, termination=("n_gen", self.generations), seed=seed)
        history = []
        while algorithm.has_next():
            algorithm.next()
            history.append(algorithm.values.min(axis=0) if in_arrays else task.lowest)
            search.problem.report(len(history), history[-1])
        require(
            np.all(history[-1] < np.inf),
            "The objective was NaN or infinite for every member. Check the forward model within "
            "the bounds.",
        )
        model = search.decode((algorithm.best if in_arrays else task.best)[None])[0]
        running = algorithm.running if in_arrays else np.array([len(history) >= self.generations])
        result = Result.iterated(model, history, running, algorithm.evaluator.n_eval)
        return result if result.converged else replace(result, stop_reason="ran out of generations")


@dataclass(frozen=True)
class _Differential(_Evolution):
    population: int = 40
    generations: int = 1000
    seed: int = 0
    _: KW_ONLY
    tolerance: float = 1e-10
    informed: bool = False

    def __post_init__(self) -> None:
        self._require_counts(population=4, generations=1)

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from super().unmet(problem)
        if self.informed and (problem.covariance is None or not problem.forward.differentiable):
            yield "needs a Gaussian prior and a Jacobian to find the informed directions"

    def solve(self, problem: Problem) -> Result:
        return self._run(InformedSearch(problem) if self.informed else Search(problem), self.seed)


@dataclass(frozen=True, kw_only=True)
class DE(_Differential):
    """Differential evolution, schemes 1 and 2 of Saraswat and Sen (2012).

    The first population is drawn from the prior, or else evenly within the bounds. A given start
    is one of its members.

    Parameters
    ----------
    population, generations, seed : int
    scheme : {1, 2}
        1 has the mutant r₁ + F (r₂ − r₃). 2 adds λ (best − target).
    mutation, crossover, greed : float
        F, CR and λ.
    base : {"random", "target"}
        What the mutant starts from: r₁ as in the paper, or the target as Storn and Price have it.
    tolerance : float
        A location stops once its members' objectives differ by less than this share of the best.
    informed : bool
        Search only the directions that the data inform, and leave the rest as in the start.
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
        from invframe.optimizers.algorithms import DEAlgorithm

        greed, from_target = self.greed if self.scheme == 2 else 0.0, self.base == "target"
        settings = self.mutation, self.crossover, greed, from_target, self.tolerance
        return DEAlgorithm(self.population, *settings)


@dataclass(frozen=True, kw_only=True)
class JDE(_Differential):
    """Self-adaptive differential evolution (Hong et al.): each member tunes its own F and CR.

    Parameters
    ----------
    population, generations, seed, tolerance, informed
        As for `DE`.
    renewal : float
        The chance that a trial redraws F, and likewise CR.
    lowest_crossover : float
        CR is drawn from this to 1. Hong et al. use 0.1.
    """

    renewal: float = 0.1
    lowest_crossover: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        chances = self.renewal, self.lowest_crossover
        require(all(0 <= chance <= 1 for chance in chances), "JDE's chances lie from 0 to 1.")

    def make(self) -> Any:
        from invframe.optimizers.algorithms import JDEAlgorithm

        settings = self.population, self.renewal, self.lowest_crossover
        # Informed directions are nearly separable, so it pays to change few at a time.
        crossover = 0.1 if self.informed else 0.9
        return JDEAlgorithm(*settings, tolerance=self.tolerance, crossover=crossover)


@dataclass(frozen=True)
class Pymoo(_Evolution):
    """Any single-objective pymoo algorithm, such as GA, CMA-ES or PSO, one location at a time.

    Parameters
    ----------
    algorithm : pymoo.core.algorithm.Algorithm
        It is copied for each location, and never changed.
    generations, seed : int
    """

    algorithm: Any
    generations: int = 200
    seed: int = 0

    needs = Needs(bounds="required")
    batch_size = 1

    def __post_init__(self) -> None:
        self._require_counts(generations=1)
        require(
            hasattr(self.algorithm, "setup") and not isinstance(self.algorithm, type),
            "Pymoo takes an instance of a pymoo algorithm, such as GA(pop_size=40).",
        )

    def unmet(self, problem: Problem) -> Iterator[str]:
        drawn = problem.sampler is not None and problem.covariance is None
        return super().unmet(replace(problem, sampler=None) if drawn else problem)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # some of pymoo's operators hold local functions

        return _restored, (type(self), cloudpickle.dumps(vars(self)))

    def make(self) -> Any:
        return deepcopy(self.algorithm)

    def solve(self, problem: Problem) -> Result:
        seed = int(stream(self.seed, 1, problem.locations[0]).integers(1, 2**31))
        return self._run(Search(problem), seed)


def _restored(kind: type[Pymoo], settings: bytes) -> Pymoo:
    return kind(**pickle.loads(settings))
