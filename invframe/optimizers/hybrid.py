"""A local solution as one member of a population (Saraswat and Sen, 2012)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from invframe._support.errors import require
from invframe.operators import LinearModel
from invframe.optimizers.optimizer import Optimizer, unmet_by_member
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
        Such as `ConjugateGradient` and `DE`.
    spread : float, optional
        By default the other members are draws about the prior's mean, as in the paper. If given,
        they are draws about the local solution, with this multiple of the prior's deviations.
    """

    local: Optimizer
    population: Optimizer
    spread: float | None = None

    def __post_init__(self) -> None:
        both = isinstance(self.local, Optimizer) and isinstance(self.population, Optimizer)
        require(both, "Hybrid takes two optimizers: a local one, and one with a population.")
        require(self.spread is None or self.spread > 0, "Hybrid's spread must be positive.")

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from unmet_by_member(self.local, self._local_problem(problem.take(slice(1))))
        yield from unmet_by_member(self.population, problem)
        if self.spread is not None and problem.sampler is None:
            yield "needs a prior to draw from, to spread the population about the local solution"

    def solve(self, problem: Problem) -> Result:
        local = self.local.run(self._local_problem(problem))
        start = problem.clip(local.model).astype(problem.start.dtype)
        seeded = replace(problem, start=start, start_given=True, spread=self.spread)
        result = self.population.run(seeded)
        return replace(result, evaluations=local.evaluations + result.evaluations)

    def _local_problem(self, problem: Problem) -> Problem:
        """As much of the problem as the local optimizer can take."""
        problem = replace(problem, sampler=None, listener=None)
        if self.local.needs.bounds == "refused":
            problem = replace(problem, lower=None, upper=None)
        curved = problem.forward.differentiable and not isinstance(problem.forward, LinearModel)
        if curved and self.local.needs.forward == "linear":
            problem = _linearised(problem)
        return problem


def _linearised(problem: Problem) -> Problem:
    """The problem linearised at its start m₀, with the Jacobian J and data d − f(m₀) + J m₀."""
    tangent = problem.forward.linearise(problem.start)
    data = problem.data - problem.forward.predict(problem.start) + tangent.predict(problem.start)
    return replace(problem, forward=tangent, data=data.astype(problem.data.dtype))
