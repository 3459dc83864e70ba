"""Optimizers that solve a weighted, linearised problem again and again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from invframe.arrays import Array, choose, column, flat, inner, norm, robust_scale
from invframe.linalg import Factorisation, NormalEquations, Preconditioner, conjugate_gradients
from invframe.linalg.preconditioner import rounded_level
from invframe.objectives import Scaled, Term
from invframe.operators import LinearModel
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.problem import Problem
from invframe.result import Result

# A reweighted step is safe but short, so longer ones are tried.
_LONGER_STEPS = (1.0, 1.8, 3.0)
# A linearised step may be too long, so shorter ones are.
_SHORTER_STEPS = (1.0, 0.5, 0.2, 0.05, 0.01)
# The weights change again at once, so each linear system is solved only roughly.
_INNER_TOLERANCE = 0.03
# A kink is rounded off over a share of the argument's scale, which falls by this each iteration.
_ROUNDING_DECAY = 0.6
# It falls no further than this, since less would stall the solves.
_FINEST_ROUNDING = {"float32": 3e-3, "float64": 1e-4}
# The least scale, as a share of the largest so far. A sparse argument's median goes to zero, and
# rounding a kink off at that scale would lock its zeros.
_LEAST_SCALE_AT_A_KINK = 0.1
_LEAST_SCALE_AT_A_KNEE = 1e-6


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
        The most sets of weights that are tried.
    tolerance : float
        A location stops when its step is this share of the way that it has come.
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
        model = problem.start.copy()
        values = np.zeros(len(problem))
        running = np.ones(len(problem), bool)
        largest_scales = np.zeros((len(problem.misfits) + len(problem.penalties), len(problem)))
        history = []
        evaluations = 0
        for iteration in range(self.iterations):
            active = np.flatnonzero(running)
            part = problem.take(active)
            present = model[active]
            system = NormalEquations(part, part.forward.linearise(present))
            rounding = max(_ROUNDING_DECAY**iteration, _FINEST_ROUNDING[model.dtype.name])
            parabolas = [
                _touching_parabola(term, argument, largest, rounding)
                for term, argument, largest in zip(
                    system.terms, system.arguments(present), largest_scales[:, active], strict=True
                )
            ]
            move = self._move(
                system, present, parabolas, shared or Factorisation.standing_in_for(system)
            )

            travelled = norm(move.model - part.start)
            running[active] = norm(move.model - present) > self.tolerance * travelled
            model[active] = move.model
            values[active] = move.values
            largest_scales[:, active] = [parabola.largest_scale for parabola in parabolas]
            evaluations += move.evaluations
            history.append(values.copy())
            problem.report(iteration + 1, history[-1])
            if not running.any():
                break
        return Result.iterated(model, history, running, evaluations)

    def _move(
        self,
        system: NormalEquations,
        model: Array,
        parabolas: Sequence["_Parabola"],
        factorisation: Factorisation,
    ) -> "_Move":
        """Head for the minimum of the parabolas, and search along that line."""
        white = system.whiten(model)
        curvatures = [parabola.curvature for parabola in parabolas]
        levels = np.transpose([parabola.level for parabola in parabolas])
        solution = conjugate_gradients(
            system,
            system.right_side([parabola.argument for parabola in parabolas], curvatures, white),
            curvatures,
            precondition=Preconditioner(factorisation, levels).approximate,
            tolerance=_INNER_TOLERANCE,
            iterations=self.inner_iterations,
        )
        line = _Line(system, parabolas, model, white, solution.step)
        if isinstance(system.problem.forward, LinearModel):
            return line.best_of_longer_steps(evaluations=len(solution.falls) + 2)
        return line.first_step_downhill()


@dataclass(frozen=True)
class GaussNewton(IRLS):
    """Gauss-Newton steps with backtracking, for a forward model that has a Jacobian.

    Each step minimises the objective with the forward model linearised at the present model.
    Measures other than `L2` are reweighted, as in `IRLS`.

    Parameters
    ----------
    iterations, tolerance, inner_iterations
        As for `IRLS`.
    """

    iterations: int = 30
    inner_iterations: int = 30

    needs = Needs(forward="differentiable", misfit=("weights",), penalty=("weights",))


@dataclass(frozen=True, eq=False)
class _Parabola:
    """½ Σ curvature · x², which touches one term from above at its present `argument`.

    Attributes
    ----------
    measure : Measure
        The term's, at its estimated scale.
    level : array, shape (location,)
        One curvature that stands for all the samples, for the preconditioner.
    largest_scale : array, shape (location,)
        The largest scale that the argument has had.
    """

    measure: Any
    argument: Array
    curvature: float | Array
    level: Array
    largest_scale: Array


def _touching_parabola(
    term: Term, argument: Array, largest_scale: Array, rounding: float
) -> _Parabola:
    measure = term.measure
    if measure.quadratic:
        level = np.full(len(argument), term.factor)
        return _Parabola(measure, argument, term.factor, level, largest_scale)

    scale = robust_scale(argument)
    largest_scale = np.maximum(largest_scale, scale)
    least = _LEAST_SCALE_AT_A_KNEE if isinstance(measure, Scaled) else _LEAST_SCALE_AT_A_KINK
    scale = np.maximum(scale, least * largest_scale)
    scale = column(np.where(scale > 0, scale, 1), argument)  # an argument of zeros has none yet
    if isinstance(measure, Scaled):
        measure = measure.with_scale(scale)
    weights = measure.weights(argument, rounding * scale)
    return _Parabola(
        measure=measure,
        argument=argument,
        curvature=term.factor * weights,
        level=term.factor * _typical_weight(weights),
        largest_scale=largest_scale,
    )


def _typical_weight(weights: Array) -> Array:
    """The rounded geometric mean at each location. Every third sample is enough for that."""
    logarithms = np.log2(flat(weights)[:, ::3] + 1e-30)
    return rounded_level(logarithms.mean(axis=1, dtype=float))


@dataclass(frozen=True, eq=False)
class _Move:
    """Where one iteration ended, the objective there, and its forward evaluations."""

    model: Array
    values: Array
    evaluations: int


class _Line:
    """The models along a `step` from `model`, whose coordinates are `white`."""

    def __init__(
        self,
        system: NormalEquations,
        parabolas: Sequence[_Parabola],
        model: Array,
        white: Array,
        step: Array,
    ) -> None:
        self.system = system
        self.measures = [parabola.measure for parabola in parabolas]
        self.arguments = [parabola.argument for parabola in parabolas]
        self.model = model
        self.white = white
        self.step = step
        self.change = system.colour(step)

    def best_of_longer_steps(self, evaluations: int) -> _Move:
        """For a linear forward model, whose arguments along the line come at no further cost."""
        slopes = self.system.push(self.change)
        trials = []
        for length in _LONGER_STEPS:
            arguments = [
                argument + length * slope
                for argument, slope in zip(self.arguments, slopes, strict=True)
            ]
            trials.append(self._objective(length, arguments))
        lengths = np.take(_LONGER_STEPS, np.argmin(trials, axis=0))
        model = self.model + column(lengths, self.model) * self.change
        return _Move(model, np.min(trials, axis=0), evaluations)

    def first_step_downhill(self) -> _Move:
        """Backtrack until the objective falls. A location where it never does stays put."""
        best = self.model
        values = self._objective(0.0, self.arguments)
        evaluations = 1
        searching = np.ones(len(best), bool)
        for length in _SHORTER_STEPS:
            candidate = self.model + length * self.change
            trial = self._objective(length, self.system.arguments(candidate))
            evaluations += 1
            accepted = searching & (trial <= values)
            best = choose(accepted, candidate, best)
            values = np.where(accepted, trial, values)
            searching &= ~accepted
            if not searching.any():
                break
        return _Move(best, values, evaluations)

    def _objective(self, length: float, arguments: Sequence[Array]) -> Array:
        terms = zip(self.system.factors, self.measures, arguments, strict=True)
        total = np.sum([factor * measure.value(x) for factor, measure, x in terms], axis=0)
        if self.system.prior is not None:
            white = self.white + length * self.step
            total = total + 0.5 * inner(white, white)
        return np.where(np.isnan(total), np.inf, total)
