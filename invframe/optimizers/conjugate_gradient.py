"""Conjugate gradients on the normal equations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invframe.arrays import Array
from invframe.linalg import Factorisation, NormalEquations, Preconditioner, conjugate_gradients
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.problem import Problem
from invframe.result import Result


@dataclass(frozen=True)
class ConjugateGradient(Optimizer):
    """Least squares by conjugate gradients, with a step length and a stop for each location.

    It solves the same normal equations as `Direct`, at any size, and gives no standard deviation.

    Parameters
    ----------
    iterations : int
        The most that are taken.
    tolerance : float
        The share of the first gradient at which to stop.
    precondition : bool
        Use a factorisation that all locations share, if there is a prior or a penalty. Without
        it, few iterations give a smooth model and nothing is stored.
    """

    iterations: int = 200
    tolerance: float = 1e-6
    precondition: bool = True

    needs = Needs(forward="linear", misfit=("quadratic",), penalty=("quadratic",))

    def __post_init__(self) -> None:
        self._require_counts(iterations=1)

    def solve(self, problem: Problem) -> Result:
        system = NormalEquations(problem)
        start = problem.start
        precondition = None
        regularised = bool(problem.penalties) or system.prior is not None
        if self.precondition and regularised:
            shared = Factorisation.standing_in_for(system)
            precondition = Preconditioner(shared, np.array(system.factors)).approximate
        solution = conjugate_gradients(
            system,
            system.right_side(system.arguments(start), system.factors, system.whiten(start)),
            system.factors,
            precondition=precondition,
            tolerance=self.tolerance,
            iterations=self.iterations,
        )
        model = start + system.colour(solution.step)
        history = _history(problem.value(model), solution.falls)
        for iteration, values in enumerate(history, start=1):
            problem.report(iteration, values)
        evaluations = len(solution.falls) + 2  # with those at the start and at the end
        return Result.iterated(model, history, solution.unfinished, evaluations)


def _history(final: Array, falls: Sequence[Array]) -> list[Array]:
    """The objective after each iteration. Counting back from the end keeps late values accurate."""
    history = [final]
    for fall in reversed(falls[1:]):
        history.append(history[-1] + fall)
    return history[::-1]
