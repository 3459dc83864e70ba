"""A local solution as one member of a population (Saraswat and Sen, 2012)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from invframe.errors import require
from invframe.operators import LinearModel
from invframe.optimizers.optimizer import Optimizer
from invframe.problem import Problem
from invframe.result import Result


@dataclass(frozen=True)
class Hybrid(Optimizer):
    """Run a local optimizer, and put its solution into the first population of a global one.

    A local optimizer that needs a linear forward model gets the one linearised at the start. If it
    cannot keep to bounds, its solution is clipped to them. The history is the population's.

    Parameters
    ----------
    local, population : Optimizer
    spread : float, optional
        By default the other members are draws about the prior's mean, as in the paper. With a
        spread they are draws about the local solution, scaled by it.
    """

    local: Optimizer
    population: Optimizer
    spread: float | None = None

    def __post_init__(self) -> None:
        both = isinstance(self.local, Optimizer) and isinstance(self.population, Optimizer)
        require(both, "Hybrid takes two optimizers: a local one, and one with a population.")
        require(self.spread is None or self.spread > 0, "Hybrid's spread must be positive.")

    def unmet(self, problem: Problem) -> Iterator[str]:
        parts = (
            (self.local, self._local_problem(problem.take(slice(1)))),
            (self.population, problem),
        )
        for optimizer, task in parts:
            yield from (
                f"holds {type(optimizer).__name__}, which {f}" for f in optimizer.unmet(task)
            )
        if self.spread is not None and problem.sampler is None:
            yield "needs a prior to draw from, to spread the population about the local solution"

    def _local_problem(self, problem: Problem) -> Problem:
        task, forward = replace(problem, sampler=None, listener=None), problem.forward
        if self.local.needs.bounds == "refused":
            task = replace(task, lower=None, upper=None)
        linear = isinstance(forward, LinearModel)
        if self.local.needs.forward == "linear" and forward.differentiable and not linear:
            tangent = forward.linearise(task.start)
            data = task.data - forward.predict(task.start) + tangent.predict(task.start)
            task = replace(task, forward=tangent, data=data.astype(task.data.dtype))
        return task

    def solve(self, problem: Problem) -> Result:
        local = self.local.run(self._local_problem(problem))
        start = problem.clip(local.model).astype(problem.start.dtype)
        task = replace(problem, start=start, start_given=True, spread=self.spread)
        result = self.population.run(task)
        return replace(result, evaluations=local.evaluations + result.evaluations)
