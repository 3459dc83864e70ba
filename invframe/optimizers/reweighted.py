"""Optimizers that solve a weighted, linearised problem again and again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from invframe.arrays import Array, choose, column, flat, inner, norm, robust_scale
from invframe.objectives.robust import Scaled
from invframe.operators import LinearModel
from invframe.optimizers.normal_equations import NormalEquations, weighted
from invframe.optimizers.optimizer import Needs, Optimizer
from invframe.problem import Problem
from invframe.result import Result

# A reweighted step is safe but short, so longer ones are tried. A linearised one may be too long.
_LONGER, _SHORTER = (1.0, 1.8, 3.0), (1.0, 0.5, 0.2, 0.05, 0.01)
# The least rounding of a kink, as a share of the argument's scale. Less would stall the solves.
_FINEST = {"float32": 3e-3, "float64": 1e-4}


@dataclass(frozen=True)
class IRLS(Optimizer):
    """Iteratively reweighted least squares, for any measures that give weights.

    Each iteration replaces every measure by the parabola ½ Σ w x² that touches it from above, and
    takes a few preconditioned conjugate-gradient steps on their sum. Measures with a kink at zero
    are rounded off, less at each iteration. `Huber` and `Cauchy` without a scale get one from the
    median magnitude of their argument, at each location.

    Parameters
    ----------
    iterations : int
    tolerance : float
        A location stops when its step is this share of the way that it has come.
    inner_iterations : int
        Conjugate-gradient steps for each set of weights.
    """

    iterations: int = 100
    tolerance: float = 1e-4
    inner_iterations: int = 10

    needs = Needs("linear", ("weights",), ("weights",))
    batch_size = 64

    def __post_init__(self) -> None:
        self._require_counts(iterations=1, inner_iterations=1)

    def solve(self, problem: Problem) -> Result:
        model, values = problem.start.copy(), np.zeros(len(problem))
        running, history, evaluations = np.ones(len(problem), bool), [], 0
        whole = NormalEquations(problem)
        sizes = np.zeros((len(whole.terms), len(problem)))
        for iteration in range(self.iterations):
            active = np.flatnonzero(running)
            part = problem.take(active)
            system = NormalEquations(part, part.forward.linearise(model[active]))
            if isinstance(problem.forward, LinearModel):
                system.stand_in = whole.stand_in
            rounding = max(0.6**iteration, _FINEST[model.dtype.name])
            largest = sizes[:, active]
            moved, values[active], spent = self._step(system, model[active], largest, rounding)
            sizes[:, active] = largest
            travelled = norm(moved - part.start)
            running[active] = norm(moved - model[active]) > self.tolerance * travelled
            model[active] = moved
            evaluations += spent
            history.append(values.copy())
            problem.report(iteration + 1, history[-1])
            if not running.any():
                break
        return Result.iterated(model, history, running, evaluations)

    def _step(
        self, system: NormalEquations, model: Array, largest: Array, rounding: float
    ) -> tuple[Array, Array, int]:
        arguments, white = system.arguments(model), system.whiten(model)
        measures, curvatures, levels = [], [], []
        for term, x, record in zip(system.terms, arguments, largest, strict=True):
            measure, weights, level = _reweigh(term.measure, x, record, rounding)
            measures.append(measure)
            curvatures.append(term.factor * weights)
            levels.append(term.factor * level)
        right = -system.pull(weighted(curvatures, arguments), white)
        step, falls, _ = system.solve(
            right, curvatures, np.transpose(levels), 0.03, self.inner_iterations
        )
        change = system.colour(step)

        def objective(length: float, arguments: Sequence[Array]) -> Array:
            triples = zip(system.factors, measures, arguments, strict=True)
            total = np.sum([factor * measure.value(x) for factor, measure, x in triples], axis=0)
            if system.prior is not None:
                total = total + 0.5 * inner(white + length * step, white + length * step)
            return np.where(np.isnan(total), np.inf, total)

        if isinstance(system.problem.forward, LinearModel):
            pairs = list(zip(arguments, system.push(change), strict=True))
            trials = np.array([objective(t, [x + t * dx for x, dx in pairs]) for t in _LONGER])
            lengths = np.take(_LONGER, trials.argmin(axis=0))
            return model + column(lengths, model) * change, trials.min(axis=0), len(falls) + 2
        best, values, spent = model, objective(0.0, arguments), 1
        waiting = np.ones(len(model), bool)
        for length in _SHORTER:
            candidate = model + length * change
            trial = objective(length, system.arguments(candidate))
            better, spent = waiting & (trial <= values), spent + 1
            best, values = choose(better, candidate, best), np.where(better, trial, values)
            waiting &= ~better
            if not waiting.any():
                break
        return best, values, spent


@dataclass(frozen=True)
class GaussNewton(IRLS):
    """Gauss-Newton steps with backtracking, for a forward model that has a Jacobian.

    Measures other than L2 are reweighted, and the parameters are as for `IRLS`.
    """

    iterations: int = 30
    inner_iterations: int = 30

    needs = Needs("differentiable", ("weights",), ("weights",))


def _reweigh(measure: Any, x: Array, largest: Array, rounding: float) -> tuple[Any, Any, Array]:
    """The measure at its estimated scale, its weights, and their level at each location.

    `largest` is the largest scale that the argument has had, and is updated.
    """
    if measure.quadratic:
        return measure, 1.0, np.ones(len(x))
    size = robust_scale(x)
    np.maximum(largest, size, out=largest)
    # A sparse argument's median goes to zero, and rounding off at that scale would lock its zeros.
    size = np.maximum(size, (1e-6 if isinstance(measure, Scaled) else 0.1) * largest)
    size = column(np.where(size > 0, size, 1), x)  # an argument of zeros has no scale yet
    if isinstance(measure, Scaled):
        measure = measure.with_scale(size)
    weights = measure.weights(x, rounding * size)
    # Rounding the level to a power of 4 lets locations and iterations share a preconditioner.
    typical = np.log2(flat(weights)[:, ::3] + 1e-30).mean(axis=1, dtype=float)
    return measure, weights, 4.0 ** np.round(typical / 2)
