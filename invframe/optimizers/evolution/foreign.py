"""pymoo's own algorithms as optimizers."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from invframe.arrays import Array
from invframe.errors import require
from invframe.optimizers.evolution.differential import evolve
from invframe.optimizers.evolution.search import Search, require_a_finite_value
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.problem import Problem
from invframe.randomness import stream
from invframe.result import Result

# It tells the stream of the algorithm's seed from that of the first population.
_SEED_STREAM = 1


@dataclass(frozen=True)
class Pymoo(Optimizer):
    """Any single-objective pymoo algorithm, such as GA, CMA-ES or PSO, one location at a time.

    Parameters
    ----------
    algorithm : pymoo.core.algorithm.Algorithm
        It is copied for each location, and never changed.
    generations : int
        The most that are run.
    seed : int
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

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # some of pymoo's operators hold local functions

        return restored, (type(self), cloudpickle.dumps(vars(self)))

    def unmet(self, problem: Problem) -> Iterator[str]:
        # It needs bounds, but a prior that only has draws is of use too: it fills the population.
        return super().unmet(replace(problem, sampler=None))

    def make(self) -> Any:
        """A fresh pymoo algorithm."""
        return deepcopy(self.algorithm)

    def solve(self, problem: Problem) -> Result:
        from invframe.optimizers.evolution.de_algorithm import DEAlgorithm
        from invframe.optimizers.evolution.search_problem import SearchProblem

        search = Search(problem)
        algorithm = self.make()
        seed = int(stream(self.seed, _SEED_STREAM, problem.locations[0]).integers(1, 2**31))
        if isinstance(algorithm, DEAlgorithm):
            return evolve(algorithm, search, self.generations, self.seed, algorithm_seed=seed)

        first = search.first(getattr(algorithm, "pop_size", None) or 1, self.seed)
        task = SearchProblem(search, first)
        _start_from(algorithm, first[:, 0].astype(float))
        algorithm.setup(task, termination=("n_gen", self.generations), seed=seed)
        history = []
        while algorithm.has_next():
            algorithm.next()
            history.append(task.lowest)
            problem.report(len(history), history[-1])
        require_a_finite_value(task.lowest)

        (model,) = search.decode(task.best[None])
        exhausted = len(history) >= self.generations
        result = Result.iterated(model, history, np.array([exhausted]), algorithm.evaluator.n_eval)
        return replace(result, stop_reason="ran out of generations") if exhausted else result


def _start_from(algorithm: Any, members: Array) -> None:
    """Set up our own copy of an algorithm. pymoo offers no other way than its attributes."""
    if hasattr(algorithm, "x0"):
        algorithm.x0 = members[0]
    elif hasattr(algorithm, "initialization"):
        algorithm.initialization.sampling = members


def restored(kind: type[Pymoo], settings: bytes) -> Pymoo:
    """Unpickle a `Pymoo`."""
    return kind(**pickle.loads(settings))
