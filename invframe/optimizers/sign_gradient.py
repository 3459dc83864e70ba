"""Normalised sign-gradient steps (Liu, Zhang and Hu, 2014)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from invframe.arrays import Array, choose, column, inner, norm, ratio
from invframe.errors import require
from invframe.optimizers.normal_equations import NormalEquations
from invframe.optimizers.optimizer import Needs, Optimizer
from invframe.problem import Problem
from invframe.result import Result

# Iterations over which the fall of the objective is watched, to estimate how much is left.
_WINDOW = 10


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
    tolerance : float
        A location stops when its weighted residual changes by less than this share of its change
        in the first step.
    """

    step: float = 0.1
    iterations: int = 300
    tolerance: float = 1e-4

    needs = Needs("differentiable", ("gradient",), ("gradient",), bounds="allowed")
    batch_size = 64

    def __post_init__(self) -> None:
        self._require_counts(iterations=1)
        require(0 < self.step < np.inf, f"The step must be positive, not {self.step}.")

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from super().unmet(problem)
        if problem.lower is not None and problem.covariance is not None:
            yield "cannot keep to Bounds while it steps in a Gaussian prior's coordinates"

    def next_step(self, step: Array, slope: Array, value: Array, history: list[Array]) -> Array:
        """The step for this iteration, from the last one and the gradient's length `slope`."""
        return step

    def solve(self, problem: Problem) -> Result:
        system = NormalEquations(problem)
        model = best = problem.clip(problem.start)
        white, arguments = system.whiten(model), system.arguments(model)
        value = self._value(system, arguments, white)
        step, running = np.full(len(model), float(self.step)), np.ones(len(model), bool)
        history, first_change = [value], None
        for iteration in range(1, self.iterations + 1):
            system.linear = problem.forward.linearise(model)
            pairs = zip(system.terms, arguments, strict=True)
            gradient = system.pull([t.factor * t.measure.gradient(x) for t, x in pairs], white)
            slope = norm(gradient)
            if iteration > 1:
                step = self.next_step(step, slope, value, history)
            white = problem.clip(white - column(ratio(step, slope) * running, white) * gradient)
            model = white if system.prior is None else problem.centre + system.colour(white)
            previous, arguments = arguments[0], system.arguments(model)
            value = self._value(system, arguments, white)
            best = choose(value < history[-1], model, best)
            history.append(np.fmin(value, history[-1]))
            problem.report(iteration, history[-1])
            change = norm(arguments[0] - previous)
            first_change = change if first_change is None else first_change
            running &= change > self.tolerance * first_change
            if not running.any():
                break
        return Result.iterated(best, history[1:], running, len(history))

    @staticmethod
    def _value(system: NormalEquations, arguments: list[Array], white: Array) -> Array:
        pairs = zip(system.terms, arguments, strict=True)
        total = np.sum([term.factor * term.measure.value(x) for term, x in pairs], axis=0)
        return total if system.prior is None else total + 0.5 * inner(white, white)


@dataclass(frozen=True)
class VariableStepSignGradient(SignGradient):
    """`SignGradient` with a step that shrinks: μ ← α μ + (1 − α) min((f − f₀) / ‖g‖, μ).

    f is the objective. The paper has f₀ = 0, and under noise its step never shrinks.

    Parameters
    ----------
    step, iterations, tolerance
        As for `SignGradient`. `step` is the first one.
    smoothing : float, optional
        α. By default it lets the step shrink about 10,000-fold over the iterations.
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
        lowest: Array | float = 0.0
        if self.rule == "polyak":
            lowest = 2 * history[-1] - history[max(0, len(history) - 1 - _WINDOW)]
        smoothing = max(0.8, 1 - 14 / self.iterations) if self.smoothing is None else self.smoothing
        return smoothing * step + (1 - smoothing) * np.fmin(ratio(value - lowest, slope), step)
