"""RGA's outer loops: the starter, the termination trigger, and the restarts."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from invframe.arrays import Array
from invframe.errors import require
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.optimizers.rga.corrector import Corrector, ResidualCorrector, ScalarCorrector
from invframe.optimizers.rga.logbook import Logbook
from invframe.problem import Problem
from invframe.randomness import stream
from invframe.result import Result

# Minima are distinct if they differ by this share of the bounds in some unknown.
_DISTINCT = 0.1
# Points nearer than this share are the same, and are not evaluated twice.
_SAME_POINT = 1e-7
# The fewest searches, while the budget lasts, so that other minima can show.
_FEWEST_SEARCHES = 4
# The fewest points that an approximation is fitted to.
_FEWEST_POINTS = 3
# A prediction holds if it is within this share of the objective's scale, so many times in a row.
_AGREEMENT = 0.02
_AGREEMENTS = 3
# A search has stalled if so many rounds lowered the objective by less than this share of its scale.
_STALL_ROUNDS = 15
_STALL_FALL = 0.01


@dataclass(frozen=True)
class _Search:
    """How one search ended: its `best` entry in the logbook, and whether the trigger fired."""

    best: int
    triggered: bool
    lowest_so_far: bool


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

    Examples
    --------
    >>> from invframe import Inversion
    >>> from invframe.objectives import L2, Misfit
    >>> from invframe.priors import Bounds
    >>> times = np.linspace(0, 2, 20)
    >>> decay = lambda rate: np.exp(-rate * times)
    >>> Inversion(decay, Misfit(L2()), RGA(40), Bounds([0], [5])).run(decay(1.5)).model.round(2)
    array([1.5])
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

        logbook = Logbook(problem, budget=self.max_evaluations)
        generator = stream(self.seed, problem.locations[0])
        searches: list[_Search] = []
        with threadpool_limits(1):  # threads only slow matrices this small
            if not logbook.unknowns:
                logbook.evaluate(logbook.start[None])
            while logbook.unknowns and logbook.left and not _finished(logbook, searches):
                searches.append(self._search(logbook, generator))
        require(
            min(logbook.values) < np.inf,
            "The objective was NaN or infinite at every point. "
            "Check the forward model within the bounds.",
        )

        minima = _distinct_minima(logbook, searches)
        models = logbook.models(np.array([logbook.points[entry] for entry in minima]))
        values = np.array([logbook.values[entry] for entry in minima])
        confirmed = any(search.triggered and search.lowest_so_far for search in searches)
        converged = confirmed or _finished(logbook, searches) or not logbook.unknowns
        return Result(
            model=models[:1],
            history=np.minimum.accumulate(logbook.values)[:, None],
            evaluations=len(logbook.values),
            converged=converged,
            stop_reason="confirmed the predicted minimum"
            if converged
            else "ran out of evaluations",
            unconverged=np.array([not converged]),
            minima=((models, values),),
            prediction=logbook.best_prediction,
        )

    def _search(self, logbook: Logbook, generator: np.random.Generator) -> _Search:
        """Predict and correct from a fresh starter, until the trigger fires or the budget ends."""
        begin = len(logbook.values)
        logbook.evaluate(_starter(logbook, generator))
        corrector = _corrector(logbook, generator)
        agreements = 0
        lowest = [np.inf]
        triggered = False
        while logbook.left and not triggered:
            points, outputs, values = logbook.since(begin)
            if len(points) < _FEWEST_POINTS:
                logbook.evaluate(generator.random((_FEWEST_POINTS, logbook.unknowns)))
                continue
            proposals, predicted = corrector.propose(points, outputs, values)
            distances = cdist(proposals, logbook.points[begin:], "chebyshev").min(axis=1)
            known = distances < _SAME_POINT
            fresh = np.where(known[:, None], generator.random(proposals.shape), proposals)
            found = logbook.evaluate(fresh)[0]

            # The termination trigger: the prediction holds in place and in value, repeatedly.
            scale = abs(values.min()) if logbook.vector else np.median(values) - values.min()
            in_place = np.abs(proposals[0] - points[values.argmin()]).max() < self.tolerance
            in_value = known[0] or abs(found - predicted) <= _AGREEMENT * scale
            agreements = agreements + 1 if in_place and in_value else 0
            lowest.append(min(logbook.values[begin:]))
            triggered = agreements >= _AGREEMENTS or _stalled(lowest, scale)

        best = begin + int(np.argmin(logbook.values[begin:]))
        return _Search(best, triggered, lowest_so_far=logbook.values[best] == min(logbook.values))


def _starter(logbook: Logbook, generator: np.random.Generator) -> Array:
    """A Latin hypercube, which covers every unknown's range evenly. The first holds the start."""
    unknowns = logbook.unknowns
    count = min(2 * unknowns + 2, max(logbook.left // 2, 1))
    strata = generator.permuted(np.tile(np.arange(count), (unknowns, 1)), axis=1).T
    points = (strata + generator.random((count, unknowns))) / count
    if not logbook.values:
        points[0] = logbook.start
    return points


def _corrector(logbook: Logbook, generator: np.random.Generator) -> Corrector:
    if logbook.vector:
        return ResidualCorrector(logbook.misfit, logbook.penalty, generator, logbook.unknowns)
    return ScalarCorrector(logbook.penalty, generator, logbook.unknowns)


def _stalled(lowest: list[float], scale: float) -> bool:
    if len(lowest) <= _STALL_ROUNDS:
        return False
    return lowest[-_STALL_ROUNDS] - lowest[-1] <= _STALL_FALL * scale


def _finished(logbook: Logbook, searches: list[_Search]) -> bool:
    """Whether two searches have ended at the best minimum. A scalar objective uses its budget."""
    if len(searches) < _FEWEST_SEARCHES or not logbook.vector or not searches[-1].triggered:
        return False
    at_the_best = [logbook.apart(search.best, logbook.best) < _DISTINCT for search in searches]
    return sum(at_the_best) > 1


def _distinct_minima(logbook: Logbook, searches: list[_Search]) -> list[int]:
    """The best entry, and those at which searches ended away from better ones."""
    candidates = {logbook.best, *(search.best for search in searches)}
    kept: list[int] = []
    for entry in sorted(candidates, key=lambda entry: (logbook.values[entry], entry)):
        distinct = all(logbook.apart(entry, better) >= _DISTINCT for better in kept)
        if distinct and logbook.values[entry] < np.inf:
            kept.append(entry)
    return kept
