"""A new optimizer: projected gradient descent."""

from dataclasses import dataclass

import numpy as np

from invframe import Inversion, Result
from invframe.objectives import L2, Misfit
from invframe.optimizers import Needs, Optimizer
from invframe.priors import Bounds
from invframe.testing import check_repeatable


@dataclass(frozen=True)
class GradientDescent(Optimizer):
    step: float = 0.2
    iterations: int = 100
    needs = Needs("differentiable", misfit=("gradient",), penalty=("gradient",), bounds="allowed")

    def solve(self, problem):
        model, history = problem.start, []
        for iteration in range(1, self.iterations + 1):
            model, previous = problem.clip(model - self.step * problem.gradient(model)), model
            history.append(problem.value(model))
            problem.report(iteration, history[-1])
        running = np.abs(model - previous).reshape(len(model), -1).max(axis=1) > 1e-6
        return Result.iterated(model, history, running, evaluations=2 * self.iterations)


inversion = Inversion(np.diag([1.0, 2.0]), Misfit(L2()), GradientDescent(), Bounds(0, 1))
check_repeatable(inversion, np.array([[0.5, 4.0], [0.2, 1.0]]))
assert np.allclose(inversion.run([0.5, 4.0]).model, [0.5, 1])
