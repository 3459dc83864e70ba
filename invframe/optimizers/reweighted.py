"""Iteratively reweighted least squares (IRLS) and Gauss-Newton."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array, choose, column, inner
from invframe.linalg import Factorisation, NormalEquations
from invframe.linalg.conjugate_gradients import relative_error
from invframe.operators import LinearModel
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.optimizers.parabolas import QuadraticMajorizer, with_estimated_scale
from invframe.problem import Problem
from invframe.result import Result

#: The optimality measure of the optimizers that reweight.
CRITERION = "the root of the share of the objective that a reweighted step gains"

# A reweighted step is safe but short, so longer ones are tried.
_LONGER_STEPS = (1.0, 1.8, 3.0)
# A linearised step may be too long, so shorter ones are tried.
_SHORTER_STEPS = (1.0, 0.5, 0.2, 0.05, 0.01, 1e-3, 1e-4, 1e-6)
# The weights change again at once, so each linear system is solved only roughly.
_INNER_TOLERANCE = 0.03
# A kink is smoothed over a fraction of the argument's scale, times this factor at each iteration.
_ROUNDING_DECAY = 0.6
# The smoothing falls to the tolerance, but no further than this, since less would stall the solves.
_FINEST_ROUNDING = {"float32": 3e-3, "float64": 1e-4}
# An objective that rises by less than this many rounding errors has not risen.
_ROUNDING_ERRORS = 16


@dataclass(frozen=True)
class IRLS(Optimizer):
    """Iteratively reweighted least squares, for any measures that give weights.

    Each iteration replaces every measure by its quadratic majorizer ½ Σ w x², and takes a few
    preconditioned conjugate-gradient steps on their sum. A kink at zero is smoothed, less at each
    iteration, down to the fraction `tolerance` of the argument's scale, or to 1e-4.

    `Huber` and `Cauchy` without a scale get one from the median magnitude of their argument, at
    each location. The history holds the objective as it is written, with a scale of 1.

    Parameters
    ----------
    iterations : int
        The maximum number of reweightings.
    tolerance : float
        A location stops when the minimum of the majorizer is lower than the objective by less than
        the fraction tolerance², and any kinks have their finest smoothing.
    inner_iterations : int
        Conjugate-gradient steps for each set of weights.

    Examples
    --------
    The L1 misfit of a constant is least at the median, whatever the outlier:

    >>> from invframe import Inversion
    >>> from invframe.objectives import L1, Misfit
    >>> Inversion(np.ones((3, 1)), Misfit(L1()), IRLS()).run([1.0, 2.0, 90.0]).model.round(2)
    array([2.])
    """

    iterations: int = 100
    tolerance: float = 1e-4
    inner_iterations: int = 10

    needs = Needs(forward="linear", misfit=("weights",), penalty=("weights",))
    batch_size = 64

    def __post_init__(self) -> None:
        self._require_counts(iterations=1, inner_iterations=1)

    def solve(self, problem: Problem) -> Result:
        shared = None
        if isinstance(problem.forward, LinearModel):
            shared = Factorisation.standing_in_for(NormalEquations(problem))
        finest = max(self.tolerance, _FINEST_ROUNDING[problem.start.dtype.name])
        kinked = any(term.has("kink") for term in (*problem.misfits, *problem.penalties))
        model = problem.start.copy()
        values = np.zeros(len(problem))
        optimality = np.full(len(problem), np.inf)
        stuck = np.zeros(len(problem), bool)
        history = []
        evaluations = 0
        for iteration in range(self.iterations):
            active = np.flatnonzero((optimality > self.tolerance) & ~stuck)
            if not len(active):
                break
            rounding = max(_ROUNDING_DECAY**iteration, finest) if kinked else 0.0
            move = self._move(problem.take(active), model[active], rounding, shared)
            model[active] = move.model
            values[active] = move.values
            if rounding <= finest:
                optimality[active] = move.optimality
                stuck[active] = move.rejected
            else:
                optimality[active] = np.maximum(move.optimality, rounding)
            evaluations += move.evaluations
            history.append(values.copy())
            if problem.report(iteration + 1, history[-1], model, evaluations):
                break

        result = Result.measured(
            model,
            history,
            optimality=optimality,
            tolerance=self.tolerance,
            criterion=CRITERION,
            evaluations=evaluations,
        )
        if (stuck & result.unconverged).any():
            reason = "no step lowered the objective: check the Jacobian, or try another start"
            return replace(result, stop_reason=reason)
        return result

    def _move(
        self, problem: Problem, model: Array, rounding: float, shared: Factorisation | None
    ) -> "_Move":
        """Step towards the minimum of the majorizer, with a line search."""
        system = NormalEquations(problem, problem.forward.linearise(model))
        arguments = system.arguments(model)
        pairs = zip(system.terms, arguments, strict=True)
        measures = [with_estimated_scale(term, argument) for term, argument in pairs]
        majorizer = QuadraticMajorizer.touching(
            system, measures, arguments, system.whiten(model), rounding
        )
        solution = majorizer.minimum(
            shared or Factorisation.standing_in_for(system),
            tolerance=_INNER_TOLERANCE,
            iterations=self.inner_iterations,
        )
        floor = system.rounding(model, majorizer.curvatures)
        optimality = relative_error(solution.fallen + solution.remaining, majorizer.size, floor)

        line = _Line(majorizer, model, solution.step)
        if isinstance(problem.forward, LinearModel):
            point = line.best_of_longer_steps()
            evaluations = solution.iterations + 2
        else:
            # The step heads for the minimum of the smoothed objective, not quite the true one.
            fraction = rounding + _ROUNDING_ERRORS * float(np.finfo(model.dtype).eps)
            noise = np.sqrt(floor * majorizer.size) if rounding == 0 else 0
            point, evaluations = line.first_step_downhill(
                allowance=fraction * solution.fallen + noise
            )
        return _Move(
            model=model + column(point.length, model) * line.change,
            values=line.objective(point, [term.measure for term in system.terms]),
            optimality=optimality,
            rejected=point.length == 0,
            evaluations=evaluations,
        )


@dataclass(frozen=True)
class GaussNewton(IRLS):
    """Gauss-Newton steps with backtracking, for a forward model that has a Jacobian.

    Each step minimises the objective with the forward model linearised at the present model.
    Measures other than `L2` are reweighted, as in `IRLS`. A location where no step lowers the
    objective stops, and has converged only if it meets the tolerance.

    Parameters
    ----------
    iterations, tolerance, inner_iterations
        As for `IRLS`.
    """

    iterations: int = 30
    inner_iterations: int = 30

    needs = Needs(forward="differentiable", misfit=("weights",), penalty=("weights",))


@dataclass(frozen=True, eq=False)
class _Move:
    """Where one iteration ended and the objective there. `optimality` is that at its beginning."""

    model: Array
    values: Array
    optimality: Array
    rejected: Array
    evaluations: int


@dataclass(frozen=True, eq=False)
class _Point:
    """A `length` along a line at each location, and the terms' `arguments` there."""

    length: Array
    arguments: Sequence[Array]

    def where(self, condition: Array, other: "_Point") -> "_Point":
        pairs = zip(self.arguments, other.arguments, strict=True)
        arguments = [choose(condition, if_true, if_false) for if_true, if_false in pairs]
        return _Point(np.where(condition, self.length, other.length), arguments)


class _Line:
    """A line search along a `step` from the `model` at which the majorizer touches."""

    def __init__(self, majorizer: QuadraticMajorizer, model: Array, step: Array) -> None:
        self.system = majorizer.system
        self.parabolas = majorizer
        self.model = model
        self.step = step
        self.change = self.system.colour(step)

    def best_of_longer_steps(self) -> _Point:
        """The best of `_LONGER_STEPS`. A linear forward model gives them all at no further cost."""
        pairs = list(zip(self.parabolas.arguments, self.system.push(self.change), strict=True))

        def at(length: Array) -> _Point:
            return _Point(length, [first + column(length, slope) * slope for first, slope in pairs])

        trials = [
            self.objective(at(np.full(len(self.model), length)), self.parabolas.measures)
            for length in _LONGER_STEPS
        ]
        return at(np.take(_LONGER_STEPS, np.argmin(trials, axis=0)))

    def first_step_downhill(self, allowance: Array) -> tuple[_Point, int]:
        """Backtrack until the objective falls, and count the evaluations that it takes.

        A location where it always rises by more than the `allowance` stays put.
        """
        best = _Point(np.zeros(len(self.model)), self.parabolas.arguments)
        highest = self.objective(best, self.parabolas.measures) + allowance
        evaluations = 1
        for length in _SHORTER_STEPS:
            with np.errstate(over="ignore", invalid="ignore"):
                arguments = self.system.arguments(self.model + length * self.change)
                trial = _Point(np.full(len(self.model), length), arguments)
                lower = self.objective(trial, self.parabolas.measures) <= highest
            evaluations += 1
            best = trial.where(lower & (best.length == 0), best)
            if best.length.all():
                break
        return best, evaluations

    def objective(self, point: _Point, measures: Sequence) -> Array:
        """The objective with these measures. Where it is NaN, it is infinite."""
        terms = zip(self.system.factors, measures, point.arguments, strict=True)
        total = np.sum([factor * measure.value(x) for factor, measure, x in terms], axis=0)
        if self.system.prior is not None:
            white = self.parabolas.white + column(point.length, self.step) * self.step
            total = total + 0.5 * inner(white, white)
        return np.where(np.isnan(total), np.inf, total)
