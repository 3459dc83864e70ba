"""Conjugate gradients on the normal equations."""

from dataclasses import dataclass

import numpy as np

from invframe.optimizers.normal_equations import NormalEquations, weighted
from invframe.optimizers.optimizer import Needs, Optimizer
from invframe.problem import Problem
from invframe.result import Result


@dataclass(frozen=True)
class ConjugateGradient(Optimizer):
    """Least squares by conjugate gradients, with a step length and a stop for each location.

    Parameters
    ----------
    iterations : int
    tolerance : float
        The share of the first gradient at which to stop.
    precondition : bool
        Use a factorisation that all locations share, if there is a prior or a penalty. Without
        it, few iterations give a smooth model and nothing is stored.
    """

    iterations: int = 200
    tolerance: float = 1e-6
    precondition: bool = True

    needs = Needs("linear", ("quadratic",), ("quadratic",))

    def __post_init__(self) -> None:
        self._require_counts(iterations=1)

    def solve(self, problem: Problem) -> Result:
        system, start = NormalEquations(problem), problem.start
        slopes = weighted(system.factors, system.arguments(start))
        right = -system.pull(slopes, system.whiten(start))
        regular = bool(problem.penalties) or system.prior is not None
        levels = np.tile(system.factors, (len(start), 1)) if self.precondition and regular else None
        step, falls, running = system.solve(
            right, system.factors, levels, self.tolerance, self.iterations
        )
        model = start + system.colour(step)
        # Counting back from the end keeps the small, late values accurate.
        remaining = np.cumsum([np.zeros(len(start)), *falls[:0:-1]], axis=0)[::-1]
        history = list(problem.value(model) + remaining)
        for iteration, values in enumerate(history, 1):
            problem.report(iteration, values)
        return Result.iterated(model, history, running, len(falls) + 2)
