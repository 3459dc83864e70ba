"""Conjugate gradients on the normal equations."""

from dataclasses import dataclass

import numpy as np

from invframe.linalg import Factorisation, NormalEquations, Preconditioner
from invframe.linalg.least_squares import CRITERION, LeastSquares
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.problem import Problem
from invframe.result import Result


@dataclass(frozen=True)
class ConjugateGradient(Optimizer):
    """Least squares by conjugate gradients, with a step length and stopping test per location.

    It solves the same normal equations as `Direct`, at any size, and gives no standard deviation.

    Parameters
    ----------
    iterations : int
        The maximum number of iterations.
    tolerance : float
        A location stops when its objective is estimated to be within a fraction tolerance² of the
        minimum. Data that can be fitted exactly are fitted down to rounding errors.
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
        precondition = None
        regularised = bool(problem.penalties) or system.prior is not None
        if self.precondition and regularised:
            shared = Factorisation.standing_in_for(system)
            if shared.is_possible:
                inverse = Preconditioner.of(system, shared, np.array(system.factors))
                precondition = inverse.approximate
        squares = LeastSquares(system, problem.start, precondition)
        history = []
        for iteration in range(1, self.iterations + 1):
            squares.advance(running=squares.optimality > self.tolerance)
            history.append(squares.values)
            if problem.watched:
                problem.report(iteration, squares.values, squares.model, squares.evaluations)
            if problem.stopped or not (squares.optimality > self.tolerance).any():
                break

        model = squares.model
        # The running values have gathered rounding errors, which would show at the history's end.
        drift = problem.value(model) - history[-1]
        return Result.measured(
            model,
            [values + drift for values in history],
            optimality=squares.optimality,
            tolerance=self.tolerance,
            criterion=CRITERION,
            evaluations=squares.evaluations + 1,
        )
