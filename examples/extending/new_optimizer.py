r"""
A new optimizer
===============

An optimizer says what it ``needs``, and supplies ``solve``. This one is the proximal gradient
method, which is ISTA for an L1 penalty. For a smooth part :math:`f` and a penalty :math:`g`, it
repeats

.. math:: m \leftarrow \operatorname{prox}_{\tau g}\big(m - \tau \nabla f(m)\big).

Every array has the locations on its first axis. A location that has met the tolerance is left
alone, so that its answer is the same in any batch.
"""

from dataclasses import dataclass

import numpy as np
from invframe.arrays import choose, column, inner, ratio

from invframe import Inversion, Result, Wavelet, compare_optimizers
from invframe.objectives import L1, L2, Misfit, Penalty
from invframe.operators import Convolution
from invframe.optimizers import DCAADMM, Needs, Optimizer
from invframe.synthetic import gaussian_noise, spike_series
from invframe.testing import check_repeatable


@dataclass(frozen=True)
class ProximalGradient(Optimizer):
    """A step down the smooth terms, and then the proximal step of the rest."""

    iterations: int = 3000
    tolerance: float = 1e-4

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


# %%
# On a diagonal problem the minimum is known. The check runs a batch twice, and in parts.

objective = Misfit(L2()) + Penalty(L1())
diagonal = Inversion(np.diag([1.0, 2.0]), objective, ProximalGradient())
assert np.allclose(diagonal.run([3.0, 0.2]).model, [2, 0], atol=0.01)
check_repeatable(diagonal, np.array([[0.5, 4.0], [3.0, 1.0]]))

# %%
# Here it meets a built-in optimizer on a sparse deconvolution. Its plain steps are slow: it runs
# out of iterations, and its result says so.

operator = Convolution(Wavelet.ricker(50, 0.001), 200)
traces = operator.apply(spike_series())
traces += gaussian_noise(traces, signal_to_noise=10)
lasso = Inversion(operator, Misfit(L2()) + 0.02 * Penalty(L1()), ProximalGradient())
comparison = compare_optimizers(lasso, [ProximalGradient(), DCAADMM()], traces)
print(comparison)
figure = comparison.plot()
