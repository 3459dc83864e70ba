"""Morozov's discrepancy principle."""

from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array, flat, inner, ratio, robust_scale
from invframe._support.errors import require
from invframe.linalg.groups import gathered
from invframe.optimizers.weight_choice.choice import WeightChoice, with_unscaled_std_note
from invframe.problem import Problem
from invframe.result import Result

# Until the right weight is bracketed, its logarithm to the base 2 moves by this much.
_STRIDE = 4.0
# The search gives up at this logarithm, up or down.
_FARTHEST = 60
_CRITERION = "the share by which the residual's level misses the noise's"


@dataclass(frozen=True)
class Discrepancy(WeightChoice):
    """At each location, find the penalties' weight that leaves a residual as large as the noise.

    The weight multiplies the penalties as they are written, and ends up in
    ``result.attributes["weight"]``. It is bracketed and then bisected, from 1. Each solve starts
    from the last, and locations that try the same weight are solved together.

    The residual's level is its root mean square, after the misfit's weights and covariance. For a
    misfit other than `L2` it is 1.48 times the median magnitude, which outliers do not move.

    Parameters
    ----------
    optimizer : Optimizer
        The solver at each weight. Where it does not converge, neither does the search.
    noise : float
        The standard deviation of the noise in the weighted residual. It is 1 if the misfit has the
        weights 1/σ, and σ if it has none.
    tolerance : float
        The fraction by which the residual's level may miss the noise.
    trials : int
        The most weights that are tried at a location.
    penalty : int, optional
        The place of the one penalty to weigh, from 0. By default all are weighed together.

    Examples
    --------
    Damping shrinks the model to d / (1 + weight), which leaves a residual of 1 at a weight of 1/4:

    >>> from invframe import Inversion
    >>> from invframe.objectives import L2, Misfit, Penalty
    >>> from invframe.optimizers import Direct
    >>> objective = Misfit(L2()) + Penalty(L2())
    >>> result = Inversion(np.eye(2), objective, Discrepancy(Direct(), noise=1)).run([5.0, -5.0])
    >>> float(result.attributes["weight"]), result.model.round(2)
    (0.25, array([ 4., -4.]))
    """

    noise: float = 1.0
    tolerance: float = 0.01
    trials: int = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_counts(trials=1)
        require(
            np.ndim(self.noise) == 0,
            "Discrepancy takes one level of noise. If it varies, give the Misfit the weights 1/σ.",
        )
        require(0 < self.noise < np.inf, f"The noise's level must be positive, not {self.noise}.")

    def solve(self, problem: Problem) -> Result:
        bracket = _Bracket(len(problem))
        model = problem.start.copy()
        evaluations = np.zeros(len(problem), int)
        running = np.ones(len(problem), bool)
        results = []
        finished_rows = []
        for trial in range(1, self.trials + 1):
            logarithms = bracket.next_logarithms()
            for logarithm in np.unique(logarithms[running]):
                rows = np.flatnonzero(running & (logarithms == logarithm))
                part = problem.take(rows)
                weight = 2.0**logarithm
                result = self._solve_at(part, weight, start=model[rows] if trial > 1 else None)
                excess = _residual_level(part, result.model, if_dead=self.noise) / self.noise - 1
                model[rows] = result.model
                evaluations[rows] += result.evaluations
                bracket.narrow(rows, logarithm, too_heavy=excess > 0)

                given_up = trial == self.trials or abs(logarithm) >= _FARTHEST or problem.stopped
                finished = (np.abs(excess) <= self.tolerance) | given_up
                if finished.any():
                    bracketed = bracket.closed()[rows]
                    judged = self._judged(result, excess, weight, bracketed)
                    results.append(judged.take(finished))
                    finished_rows.append(rows[finished])
                    running[rows[finished]] = False
        result = replace(gathered(results, finished_rows), evaluations=int(evaluations.max()))
        return self._with_std_scaled_by_noise(result, problem)

    def _with_std_scaled_by_noise(self, result: Result, problem: Problem) -> Result:
        """Scale the posterior standard deviation by the noise, which an optimizer takes as 1."""
        plain_misfits = all(term.factor == 1 for term in problem.misfits)
        if self.noise == 1 and plain_misfits:
            return result
        # A Gaussian prior has a fixed variance, which does not scale with the noise.
        if problem.covariance is not None or result.samples is not None or not plain_misfits:
            return with_unscaled_std_note(result)
        if result.std is not None:
            result = replace(result, std=self.noise * result.std)
        if result.covariance is not None:
            result = replace(result, covariance=self.noise**2 * result.covariance)
        return result

    def _judged(self, result: Result, excess: Array, weight: float, bracketed: Array) -> Result:
        """The optimizer's result, with this search's measure and weight."""
        unsolved = result.unconverged
        if unsolved is None:
            unsolved = np.full(len(excess), not result.converged)
        optimality = np.where(unsolved, np.inf, np.abs(excess))
        unconverged = ~(optimality <= self.tolerance)
        reason = "met the tolerance"
        if unsolved.any():
            reason = f"{type(self.optimizer).__name__} {result.stop_reason}"
        elif (unconverged & bracketed).any():
            reason = "the residual jumps past the noise between two weights: solve more tightly"
        elif unconverged.any():
            side = "larger" if (excess > self.tolerance).any() else "smaller"
            reason = f"the residual is {side} than the noise at every weight tried: check `noise`"
        return replace(
            result,
            converged=not unconverged.any(),
            unconverged=unconverged,
            stop_reason=reason,
            optimality=optimality,
            criterion=_CRITERION,
            tolerance=self.tolerance,
            attributes={**result.attributes, "weight": np.full(len(excess), weight)},
        )


class _Bracket:
    """At each location, the logarithms of a weight that is too `light` and one too `heavy`."""

    def __init__(self, count: int) -> None:
        self.light = np.full(count, -np.inf)
        self.heavy = np.full(count, np.inf)

    def closed(self) -> Array:
        return np.isfinite(self.light) & np.isfinite(self.heavy)

    def next_logarithms(self) -> Array:
        has_light = np.isfinite(self.light)
        has_heavy = np.isfinite(self.heavy)
        logarithms = np.zeros(len(self.light))
        logarithms[has_light] = self.light[has_light] + _STRIDE
        logarithms[has_heavy] = self.heavy[has_heavy] - _STRIDE
        both = self.closed()
        logarithms[both] = (self.light[both] + self.heavy[both]) / 2
        return logarithms

    def narrow(self, rows: Array, logarithm: float, too_heavy: Array) -> None:
        self.heavy[rows[too_heavy]] = logarithm
        self.light[rows[~too_heavy]] = logarithm


def _residual_level(problem: Problem, model: Array, if_dead: float) -> Array:
    """The standard deviation of the weighted residual over all misfits' live samples."""
    residual = problem.forward.predict(model) - problem.data
    energy = np.zeros(len(problem))
    count = np.zeros(len(problem))
    for term in problem.misfits:
        live = np.ones(residual.shape, bool)
        for factors in (term.mask, term.weights):
            if factors is not None:
                live &= factors != 0
        samples = flat(live).sum(axis=1)
        argument = term.argument(residual)
        if term.has("quadratic"):
            energy += inner(argument, argument)
        else:
            energy += samples * robust_scale(argument) ** 2
        count += samples
    return np.where(count > 0, np.sqrt(ratio(energy, count)), if_dead)
