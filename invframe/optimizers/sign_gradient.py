"""Normalised sign-gradient steps (Liu, Zhang and Hu, 2014)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from invframe._support.arrays import Array, choose, column, inner, norm, ratio
from invframe._support.errors import require
from invframe.linalg import NormalEquations
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.optimizers.parabolas import relative_decrease
from invframe.problem import Problem
from invframe.result import Result

# Iterations over which the fall of the objective is watched, to estimate how much is left.
_WINDOW = 10
# By default the step can shrink by a factor of e to this power over a whole run.
_DECAYS_IN_A_RUN = 14
# In a short run the step shrinks no faster than by this factor at each iteration.
_LEAST_SMOOTHING = 0.8
# Iterations between measurements of optimality, each of which costs about as many.
_STRIDE = 20
_CRITERION = "the share of the objective that a reweighted step gains, or at a kink its root"


@dataclass(frozen=True)
class SignGradient(Optimizer):
    """m ← m − μ · g / ‖g‖, with a fixed step μ. For an L1 misfit, g = Gᵀ sign(Gm − d).

    Steps are taken in the whitened coordinates of a Gaussian prior, if there is one. They do not
    always lower the objective, so the best model met is returned, and the history is its value.

    Parameters
    ----------
    step : float
        μ, in the model's unit, or in standard deviations of the prior.
    iterations : int
        The maximum number of iterations.
    tolerance : float
        A location stops when a reweighted least-squares step from its best model would lower the
        objective by less than this fraction. At a kink, such as `L1` has, that step gains only
        about the square of what is left, so the root of the fraction is taken.
    """

    step: float = 0.1
    iterations: int = 300
    tolerance: float = 1e-4

    needs = Needs(
        forward="differentiable", misfit=("gradient",), penalty=("gradient",), bounds="allowed"
    )
    batch_size = 64

    def __post_init__(self) -> None:
        self._require_counts(iterations=1)
        require(0 < self.step < np.inf, f"The step must be positive, not {self.step}.")

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from super().unmet(problem)
        if problem.lower is not None and problem.covariance is not None:
            yield "cannot keep to Bounds while it steps in a Gaussian prior's coordinates"

    def next_step(self, step: Array, slope: Array, value: Array, history: list[Array]) -> Array:
        """The step μ for this iteration, shape ``(location,)``. Override it for another rule.

        Parameters
        ----------
        step : array, shape (location,)
            The previous step.
        slope : array, shape (location,)
            ‖g‖ at the present model.
        value : array, shape (location,)
            The objective at the present model.
        history : list of arrays, shape (location,)
            The lowest objective so far: at the start, and after each iteration.
        """
        return step

    def solve(self, problem: Problem) -> Result:
        system = NormalEquations(problem)
        model = problem.clip(problem.start)
        white = system.whiten(model)
        arguments = system.arguments(model)
        value = _objective(system, arguments, white)
        best = model
        history = [value]
        step = np.full(len(model), float(self.step))
        optimality = np.full(len(model), np.inf)
        smooth = all(term.has("smooth") for term in system.terms)
        for iteration in range(1, self.iterations + 1):
            gradient = _gradient(problem, model, arguments, white)
            slope = norm(gradient)
            if iteration > 1:
                step = self.next_step(step, slope, value, history)
            length = ratio(step, slope) * (optimality > self.tolerance)
            # Bounds come only without a Gaussian prior, so `white` is the model itself.
            white = problem.clip(white - column(length, white) * gradient)
            model = white if system.prior is None else problem.centre + system.colour(white)

            arguments = system.arguments(model)
            value = _objective(system, arguments, white)
            best = choose(value < history[-1], model, best)
            history.append(np.fmin(value, history[-1]))

            stopped = problem.report(iteration, history[-1], best, evaluations=len(history))
            last = stopped or iteration == self.iterations
            if iteration % _STRIDE and not last:
                continue
            fall = history[max(iteration - _STRIDE, 0)] - history[-1]
            at_rest = last | (fall <= self.tolerance * np.abs(history[-1]))
            due = np.flatnonzero(at_rest & (optimality > self.tolerance))
            if len(due):
                gain = relative_decrease(problem.take(due), best[due])
                optimality[due] = gain if smooth else np.sqrt(gain)
            if last or not (optimality > self.tolerance).any():
                break
        return Result.measured(
            best,
            history[1:],
            optimality=optimality,
            tolerance=self.tolerance,
            criterion=_CRITERION,
            evaluations=len(history),
        )


def _objective(system: NormalEquations, arguments: list[Array], white: Array) -> Array:
    pairs = zip(system.terms, arguments, strict=True)
    total = np.sum([term.factor * term.measure.value(x) for term, x in pairs], axis=0)
    return total if system.prior is None else total + 0.5 * inner(white, white)


def _gradient(problem: Problem, model: Array, arguments: list[Array], white: Array) -> Array:
    system = NormalEquations(problem, problem.forward.linearise(model))
    pairs = zip(system.terms, arguments, strict=True)
    return system.pull([term.factor * term.measure.gradient(x) for term, x in pairs], white)


@dataclass(frozen=True)
class VariableStepSignGradient(SignGradient):
    """`SignGradient` with a step that shrinks: μ ← α μ + (1 − α) min((f − f₀) / ‖g‖, μ).

    f is the objective. The paper has f₀ = 0, and under noise its step never shrinks.

    Parameters
    ----------
    step, iterations, tolerance
        As for `SignGradient`. `step` is the initial step.
    smoothing : float, optional
        α. By default it lets the step shrink at most about a millionfold over the iterations.
    rule : {"polyak", "printed"}
        ``polyak`` estimates f₀, the lowest reachable objective: the best so far, less its fall
        over the last ten iterations. ``printed`` is the paper's rule.
    """

    smoothing: float | None = None
    rule: Literal["polyak", "printed"] = "polyak"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.rule in ("polyak", "printed"), "The rule is 'polyak' or 'printed'.")
        require(self.smoothing is None or 0 <= self.smoothing < 1, "smoothing lies in [0, 1).")

    def next_step(self, step: Array, slope: Array, value: Array, history: list[Array]) -> Array:
        lowest_reachable: Array | float = 0.0
        if self.rule == "polyak":
            earlier = history[max(0, len(history) - 1 - _WINDOW)]
            lowest_reachable = 2 * history[-1] - earlier
        candidate = np.fmin(ratio(value - lowest_reachable, slope), step)
        smoothing = self.smoothing
        if smoothing is None:
            smoothing = max(_LEAST_SMOOTHING, 1 - _DECAYS_IN_A_RUN / self.iterations)
        return smoothing * step + (1 - smoothing) * candidate
