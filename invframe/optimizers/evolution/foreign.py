"""pymoo's algorithms as optimizers."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe._support.randomness import stream
from invframe.optimizers.evolution.differential import evolve
from invframe.optimizers.evolution.search import Search, require_a_finite_value
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.problem import Problem
from invframe.result import Result

# A key that tells the stream of the algorithm's seed from that of the first population.
_SEED_STREAM = 1
_CRITERION = "the share of the way that the algorithm's own termination has still to go"
# Some algorithms seed NumPy's global generator and draw from it, so threads take turns.
_GLOBAL_GENERATOR = threading.RLock()


@dataclass(frozen=True)
class Pymoo(Optimizer):
    """Any single-objective pymoo algorithm, such as GA, CMA-ES or PSO, one location at a time.

    The algorithm keeps what you set on it: its ``x0`` or ``sampling`` (as flattened models), its
    ``termination`` and its ``seed``. Without them, it starts from draws of the prior or from the
    bounds, and runs all its generations. It has converged only if a termination you set was met
    by a tolerance, and not by a budget. NumPy's global generator is left as it was.

    Parameters
    ----------
    algorithm : pymoo.core.algorithm.Algorithm
        The algorithm is copied for each location, and never changed.
    generations : int
        The maximum number of generations.
    seed : int
        Each location gets its own stream from it, unless the algorithm has a seed.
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
        # Bounds are required, but a prior that only has draws is of use too, for the population.
        yield from super().unmet(replace(problem, sampler=None))
        from invframe.optimizers.evolution.settings import has_own_start

        if problem.start_given and has_own_start(self.algorithm):
            yield "has its own x0 or sampling, so it cannot use a start as well"

    def make(self) -> Any:
        """A fresh pymoo algorithm."""
        return deepcopy(self.algorithm)

    def solve(self, problem: Problem) -> Result:
        from invframe.optimizers.evolution.de_algorithm import DEAlgorithm

        algorithm = self.make()
        seed = algorithm.seed
        if seed is None:
            seed = int(stream(self.seed, _SEED_STREAM, problem.locations[0]).integers(1, 2**31))
        search = Search(problem)
        if isinstance(algorithm, DEAlgorithm):
            return evolve(algorithm, search, self.generations, seed=self.seed, algorithm_seed=seed)
        with _global_generator_seeded(seed):
            return self._run(algorithm, search, seed)

    def _run(self, algorithm: Any, search: Search, seed: int) -> Result:
        from invframe.optimizers.evolution import settings
        from invframe.optimizers.evolution.search_problem import SearchProblem

        problem = search.problem
        first = search.first(settings.population_of(algorithm), self.seed)
        task = SearchProblem(search, first)
        ours_is_better = problem.start_given or problem.sampler is not None
        if ours_is_better and not settings.has_own_start(algorithm):
            settings.start_from(algorithm, first[:, 0].astype(float))
        if problem.start_given and not settings.takes_a_start(algorithm):
            task.evaluate(first[:1, 0])  # so that the result is at least no worse
        if settings.has_own_termination(algorithm):
            algorithm.setup(task, seed=seed)
        else:
            algorithm.setup(task, termination=("n_gen", self.generations), seed=seed)

        history: list[Array] = []
        while algorithm.has_next() and not self._spent(algorithm) and not problem.stopped:
            algorithm.next()
            history.append(task.lowest)
            (model,) = search.decode(task.best[None])
            problem.report(len(history), task.lowest, model, algorithm.evaluator.n_eval)
        require_a_finite_value(task.lowest)

        result = Result.measured(
            model,
            history,
            optimality=np.array([1 - settings.progress_of(algorithm.termination)]),
            tolerance=0.0,
            criterion=_CRITERION,
            evaluations=algorithm.evaluator.n_eval,
        )
        if result.converged:
            return result
        if self._spent(algorithm):
            return replace(result, stop_reason="ran out of generations")
        return replace(result, stop_reason="the algorithm ended itself, by no tolerance of yours")

    def _spent(self, algorithm: Any) -> bool:
        """Whether all generations have run. A local search calls `next` several times in each."""
        return (algorithm.n_iter or 1) > self.generations


@contextmanager
def _global_generator_seeded(seed: int) -> Iterator[None]:
    """Lend NumPy's global generator to an algorithm, and put its state back afterwards."""
    with _GLOBAL_GENERATOR:
        state = np.random.get_state()  # noqa: NPY002
        np.random.seed(seed)  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(state)  # noqa: NPY002


def restored(kind: type[Pymoo], settings: bytes) -> Pymoo:
    """Unpickle a `Pymoo`."""
    return kind(**pickle.loads(settings))
