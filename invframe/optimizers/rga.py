"""Regularised global approximation (Ryzhikov, Biryulina and Keydar)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from invframe.arrays import Array, flat, ratio
from invframe.errors import require
from invframe.objectives import Sum
from invframe.optimizers.optimizer import Needs, Optimizer
from invframe.optimizers.rga_corrector import ResidualCorrector, ScalarCorrector
from invframe.problem import Problem
from invframe.randomness import stream
from invframe.result import Result

# Minima are distinct if they differ by this share of the bounds in some unknown.
_DISTINCT = 0.1
# The fewest searches, while the budget lasts, so that other minima can show.
_SEARCHES = 4


@dataclass(frozen=True)
class RGA(Optimizer):
    """Search a smooth approximation of the objective, for forward models that are costly.

    A *starter* spreads points over the bounds. The *predictor* approximates the residual vector, or
    the misfit if that is all there is; penalties are cheap, and are evaluated exactly. The
    *corrector* evaluates the approximation's minima, and more points where it is in doubt. The
    *termination trigger* fires when a predicted minimum is confirmed in place and in value. The
    search then starts afresh, and ends when it confirms the best minimum again or its budget is
    spent. ``result.minima`` holds the distinct minima.

    Parameters
    ----------
    max_evaluations : int
        Forward evaluations at each location. It is never exceeded.
    seed : int
    tolerance : float
        How near a confirmed minimum is to its prediction, as a share of the bounds.
    """

    max_evaluations: int = 500
    seed: int = 0
    tolerance: float = 0.003

    needs = Needs(bounds="required")
    batch_size = 1

    def __post_init__(self) -> None:
        self._require_counts(max_evaluations=1)

    def solve(self, problem: Problem) -> Result:
        from threadpoolctl import threadpool_limits

        log, generator = (
            _Log(problem, self.max_evaluations),
            stream(self.seed, problem.locations[0]),
        )
        ends: list[int] = []
        confirmed = False
        with threadpool_limits(1):  # threads only slow matrices this small
            while log.left and not confirmed and log.unknowns:
                end, triggered = self._search(log, generator, first=not ends)
                best = int(np.argmin(log.values))
                again = sum(log.apart(other, best) < _DISTINCT for other in [*ends, end]) > 1
                confirmed = triggered and again and log.vector and len(ends) + 1 >= _SEARCHES
                ends.append(end)
            if not log.values:
                log.evaluate(log.start[None])
        require(
            min(log.values) < np.inf,
            "The objective was NaN or infinite at every point. Check the forward model within "
            "the bounds.",
        )
        minima = log.distinct(ends)
        models = log.models(np.array([log.points[k] for k in minima]))
        converged = confirmed or log.confirmations > 0 or not log.unknowns
        return Result(
            models[:1],
            np.minimum.accumulate(log.values)[:, None],
            len(log.values),
            converged,
            "confirmed the predicted minimum" if converged else "ran out of evaluations",
            np.array([not converged]),
            minima=((models, np.array([log.values[k] for k in minima])),),
            prediction=log.prediction,
        )

    def _search(self, log: "_Log", generator: np.random.Generator, first: bool) -> tuple[int, bool]:
        """Search from a fresh starter. Return the best point, and whether the trigger fired."""
        begin, unknowns = len(log.values), log.unknowns
        starter = _starter(generator, min(2 * unknowns + 2, max(log.left // 2, 1)), unknowns)
        log.evaluate(np.r_[log.start[None], starter[1:]] if first else starter)
        corrector: ResidualCorrector | ScalarCorrector = ScalarCorrector(
            log.penalty, generator, unknowns
        )
        if log.vector:
            corrector = ResidualCorrector(log.misfit, log.penalty, generator, unknowns)
        streak, lowest = 0, [np.inf]
        while log.left:
            points, outputs, values = log.since(begin)
            if len(points) < 3:
                log.evaluate(generator.random((3, unknowns)))
                continue
            proposals, predicted = corrector.propose(points, outputs, values)
            moved = np.abs(proposals[0] - points[values.argmin()]).max()
            known = cdist(proposals, log.points[begin:], "chebyshev").min(axis=1) < 1e-7
            found = log.evaluate(
                np.where(known[:, None], generator.random(proposals.shape), proposals)
            )[0]
            # The termination trigger: the prediction holds in place and in value, repeatedly.
            scale = abs(values.min()) if log.vector else np.median(values) - values.min()
            agrees = known[0] or abs(found - predicted) <= 0.02 * scale
            streak = streak + 1 if moved < self.tolerance and agrees else 0
            lowest.append(min(log.values[begin:]))
            stalled = len(lowest) > 15 and lowest[-15] - lowest[-1] <= 0.01 * scale
            if streak >= 3 or stalled:
                log.confirmations += lowest[-1] == min(log.values)
                return begin + int(np.argmin(log.values[begin:])), True
        return min(begin + int(np.argmin(log.values[begin:] or [0])), len(log.values) - 1), False


def _starter(generator: np.random.Generator, count: int, unknowns: int) -> Array:
    """A Latin hypercube: every unknown's range is covered evenly."""
    strata = generator.permuted(np.tile(np.arange(count), (unknowns, 1)), axis=1).T
    return (strata + generator.random((count, unknowns))) / count


class _Log:
    """Every true evaluation, at points of the unit cube of the unknowns that are free."""

    def __init__(self, problem: Problem, budget: int) -> None:
        assert problem.lower is not None
        assert problem.upper is not None
        self.problem, self.budget, self.confirmations = problem, budget, 0
        self.lower, width = flat(problem.lower)[0], flat(problem.upper - problem.lower)[0]
        self.free, self.width = np.flatnonzero(width > 0), width[width > 0]
        self.unknowns = len(self.free)
        self.start = ratio(flat(problem.clip(problem.start))[0] - self.lower, width)[self.free]
        signed = any(isinstance(term.measure, Sum) for term in problem.misfits)
        self.vector = problem.data.size > 1 and not signed
        self.points: list[Array] = []
        self.outputs: list[Array] = []
        self.values: list[float] = []
        self.prediction: Array | None = None

    @property
    def left(self) -> int:
        return self.budget - len(self.values)

    def models(self, points: Array) -> Array:
        models = np.tile(self.lower.astype(float), (len(points), 1))
        models[:, self.free] += points * self.width
        shaped = self.problem.clip(models.reshape(-1, *self.problem.model_shape))
        return self.problem.forward.admissible(shaped)

    def penalty(self, points: Array) -> Array:
        return self.problem.regularisation(self.models(points)[:, None])[:, 0]

    def misfit(self, residuals: Array) -> Array:
        terms = self.problem.misfits
        pairs = zip(terms, np.split(residuals, len(terms), axis=1), strict=True)
        shape = (-1, *self.problem.data.shape[1:])
        return np.sum(
            [t.factor * t.measure.value(x.reshape(shape) / (t.factor**0.5 or 1)) for t, x in pairs],
            axis=0,
        )

    def evaluate(self, points: Array) -> Array:
        """Run the forward model at as many of `points` as the budget allows."""
        problem, points = self.problem, points[: self.left]
        models = self.models(points)
        if not self.values:  # exactly the start, which the forward model may have been tried on
            models[0] = problem.forward.admissible(problem.clip(problem.start))[0]
        predicted = problem.forward.predict(models[:, None])
        with np.errstate(invalid="ignore", over="ignore"):
            outputs = problem.misfit(predicted)
            values = np.nan_to_num(outputs[:, 0] + self.penalty(points), nan=np.inf, posinf=np.inf)
            if self.vector:
                parts = [
                    flat(t.factor**0.5 * t.argument(predicted - problem.data))
                    for t in problem.misfits
                ]
                outputs = np.concatenate(parts, axis=1)
        if values.min() < min(self.values, default=np.inf):
            self.prediction = predicted[values.argmin()]
        self.points += list(points)
        self.outputs += list(outputs)
        self.values += values.tolist()
        problem.report(len(self.values), np.array([min(self.values)]))
        return values

    def since(self, begin: int) -> tuple[Array, Array, Array]:
        """The points from `begin` on. A failed one counts as the worst, so that it repels."""
        points, outputs, values = (
            np.array(x[begin:]) for x in (self.points, self.outputs, self.values)
        )
        if not (finite := np.isfinite(values)).any():
            return points[:0], outputs[:0], values[:0]
        worst = np.flatnonzero(finite)[values[finite].argmax()]
        outputs[~finite], values[~finite] = outputs[worst], values[worst]
        return points, outputs, values

    def apart(self, first: int, second: int) -> float:
        return float(np.abs(self.points[first] - self.points[second]).max(initial=0))

    def distinct(self, ends: list[int]) -> list[int]:
        """The best point, and where searches ended away from better ones."""
        kept: list[int] = []
        for k in sorted({int(np.argmin(self.values)), *ends}, key=lambda k: (self.values[k], k)):
            if self.values[k] < np.inf and all(self.apart(k, other) >= _DISTINCT for other in kept):
                kept.append(k)
        return kept
