"""A new optimizer: the proximal gradient method, which is ISTA for an L1 penalty."""

from dataclasses import dataclass

import numpy as np

from invframe import Inversion, Result
from invframe.arrays import choose, column, inner, ratio
from invframe.objectives import L1, L2, Misfit, Penalty
from invframe.optimizers import Needs, Optimizer
from invframe.testing import check_repeatable


@dataclass(frozen=True)
class ProximalGradient(Optimizer):
    iterations: int = 1000
    tolerance: float = 1e-5

    needs = Needs("linear", misfit=("smooth",), bounds="allowed", proximal_step=True)

    def solve(self, problem):
        step = 1 / problem.lipschitz()
        model = problem.start
        optimality = np.full(len(problem), np.inf)
        history = []
        for iteration in range(1, self.iterations + 1):
            downhill = model - column(step, model) * problem.smooth_gradient(model)
            moved = problem.proximal(downhill, step)
            least_gain = inner(moved - model, moved - model) / (2 * step)

            running = optimality > self.tolerance
            model = choose(running, moved, model)
            history.append(problem.value(model))
            optimality = np.where(running, np.sqrt(ratio(least_gain, history[-1])), optimality)
            stopped = problem.report(iteration, history[-1], model, evaluations=2 * iteration)
            if stopped or np.all(optimality <= self.tolerance):
                break
        return Result.measured(
            model,
            history,
            optimality=optimality,
            tolerance=self.tolerance,
            criterion="the root of the share of the objective that a step gains",
            evaluations=2 * len(history),
        )


inversion = Inversion(np.diag([1.0, 2.0]), Misfit(L2()) + Penalty(L1()), ProximalGradient())
check_repeatable(inversion, np.array([[0.5, 4.0], [3.0, 1.0]]))
assert np.allclose(inversion.run([3.0, 0.2]).model, [2, 0], atol=1e-3)
