"""RGA's outer loops: the starter, the termination trigger, and the restarts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe._support.randomness import stream
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.optimizers.rga.corrector import (
    Corrector,
    Landscape,
    ResidualCorrector,
    ScalarCorrector,
)
from invframe.optimizers.rga.logbook import Logbook
from invframe.optimizers.rga.predictor import KernelPredictor, Predictor
from invframe.problem import Problem
from invframe.result import Result

# Minima are distinct if they differ by this fraction of the bounds in some unknown.
_DISTINCT = 0.1
# Points nearer than this fraction of the bounds are the same, and are not evaluated twice.
_SAME_POINT = 1e-7
# The fewest searches, while the budget lasts, so that other minima can show.
_FEWEST_SEARCHES = 4
# The fewest points that an approximation is fitted to.
_FEWEST_POINTS = 3
# A prediction holds if within this fraction of the objective's scale, this many times in a row.
_AGREEMENT = 0.02
_AGREEMENTS = 3
# A search stalls if this many rounds lowered the objective by under this fraction of its scale.
_STALL_ROUNDS = 15
_STALL_FALL = 0.01
# A scalar objective's searches stall sooner, and this fraction of its budget is kept for the best.
_BRIEF_STALL_ROUNDS = 6
_REFINING_FRACTION = 0.2
# Brief searches pay if the budget is at least this many starters.
_STARTERS_FOR_BRIEF_SEARCHES = 10
# Within this RMS fraction of the bounds of a known minimum, a brief search is tested for its basin.
_NEAR_A_MINIMUM = 0.3
_CRITERION = "the distance to a minimum that confirms the best point, as a share of the bounds"


@dataclass(frozen=True)
class _Search:
    """How one search ended: its `best` entry in the logbook, and whether the trigger fired.

    `miss` is how far its last predictions lay from that entry. It is infinite if their values
    did not hold. A repeat was on its way to a known minimum. A refinement went on from the best.
    """

    best: int
    triggered: bool
    miss: float
    is_repeat: bool = False
    is_refinement: bool = False


@dataclass(frozen=True)
class RGA(Optimizer):
    """Search a smooth approximation (surrogate) of the objective, for costly forward models.

    A *starter* spreads points over the bounds. The *predictor* approximates the residual vector, or
    the misfit if that is all there is; penalties are cheap, and are evaluated exactly. The
    *corrector* evaluates the approximation's minima, and more points where it is in doubt. The
    *termination trigger* fires when a predicted minimum is confirmed in place and in value. The
    search then starts afresh, and ends when it confirms the best minimum again or its budget is
    spent. For a scalar objective, a search that runs into a known basin is given up, and the best
    is refined at the end. ``result.minima`` holds the distinct minima.

    To change the predictor or the corrector, override `make_predictor` or `make_corrector`.

    Parameters
    ----------
    max_evaluations : int
        Forward evaluations at each location. It is never exceeded.
    seed : int
    tolerance : float
        The best point has converged if it is this near, as a fraction of the bounds, to the minimum
        that was predicted three times in a row, or to the end of another search.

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

    def make_predictor(self, unknowns: int) -> Predictor:
        """A fresh predictor, for one search.

        Parameters
        ----------
        unknowns : int
            The number of unknowns whose bounds differ.
        """
        return KernelPredictor(unknowns)

    def make_corrector(self, predictor: Predictor, landscape: Landscape) -> Corrector:
        """A fresh corrector, for one search.

        Parameters
        ----------
        predictor : Predictor
            From `make_predictor`.
        landscape : Landscape
        """
        if landscape.vector:
            return ResidualCorrector(predictor, landscape)
        return ScalarCorrector(predictor, landscape)

    def solve(self, problem: Problem) -> Result:
        from threadpoolctl import threadpool_limits

        logbook = Logbook(problem, budget=self.max_evaluations)
        generator = stream(self.seed, problem.locations[0])
        searches: list[_Search] = []
        with threadpool_limits(1):  # threads only slow matrices this small
            if not logbook.unknowns:
                logbook.evaluate(logbook.start[None])
            while logbook.unknowns and logbook.left and not _finished(logbook, searches):
                searches.append(self._next_search(logbook, generator, searches))
        require(
            min(logbook.values) < np.inf,
            "The objective was NaN or infinite at every point. "
            "Check the forward model within the bounds.",
        )

        minima = _distinct_minima(logbook, searches)
        models = logbook.models(np.array([logbook.points[entry] for entry in minima]))
        values = np.array([logbook.values[entry] for entry in minima])
        result = Result.measured(
            models[:1],
            list(np.minimum.accumulate(logbook.values)[:, None]),
            optimality=np.array([_optimality(logbook, searches)]),
            tolerance=self.tolerance,
            criterion=_CRITERION,
            evaluations=len(logbook.values),
        )
        if result.converged:
            reason = "confirmed the predicted minimum"
        elif logbook.left:
            reason = "the searches stalled"
        else:
            reason = "ran out of evaluations"
        return replace(
            result,
            stop_reason=reason,
            minima=((models, values),),
            prediction=logbook.best_prediction,
        )

    def _next_search(
        self, logbook: Logbook, generator: np.random.Generator, earlier: Sequence[_Search]
    ) -> _Search:
        """Run one search. A scalar tells little, so search briefly, and refine the best last."""
        begin = len(logbook.values)
        has_room = logbook.budget >= _STARTERS_FOR_BRIEF_SEARCHES * _starter_size(logbook.unknowns)
        is_brief = has_room and not logbook.vector
        reserve = int(_REFINING_FRACTION * logbook.budget)
        is_refining = is_brief and logbook.left <= reserve
        if is_refining and not any(search.is_refinement for search in earlier):
            search = self._search(logbook, generator, begin=0, patience=_STALL_ROUNDS)
            return replace(search, is_refinement=True)
        if is_refining or not is_brief:
            logbook.evaluate(_starter(logbook, generator))
            return self._search(logbook, generator, begin, patience=_STALL_ROUNDS)
        known = [search.best for search in earlier if not search.is_repeat]
        logbook.evaluate(_starter_away_from(known, logbook, generator))
        return self._search(
            logbook, generator, begin, patience=_BRIEF_STALL_ROUNDS, known=known, reserve=reserve
        )

    def _search(
        self,
        logbook: Logbook,
        generator: np.random.Generator,
        begin: int,
        patience: int,
        known: Sequence[int] = (),
        reserve: int = 0,
    ) -> _Search:
        """Predict and correct from the entry `begin` on, until the trigger fires.

        The search also ends in the basin of a `known` minimum, or with only the `reserve` left.
        """
        landscape = Landscape(
            unknowns=logbook.unknowns,
            vector=logbook.vector,
            misfit=logbook.misfit,
            penalty=logbook.penalty,
            generator=generator,
        )
        corrector = self.make_corrector(self.make_predictor(logbook.unknowns), landscape)
        misses = [np.inf]
        lowest = [np.inf]
        triggered = False
        untested = list(known)
        while logbook.left > reserve and not triggered:
            points, outputs, values = logbook.since(begin)
            if len(points) < _FEWEST_POINTS:
                logbook.evaluate(generator.random((_FEWEST_POINTS, logbook.unknowns)))
                continue
            proposals, predicted = corrector.propose(points, outputs, values)
            proposals = np.clip(np.atleast_2d(proposals), 0, 1)
            distances = cdist(proposals, logbook.points[begin:], "chebyshev").min(axis=1)
            is_repeated = distances < _SAME_POINT
            fresh = np.where(is_repeated[:, None], generator.random(proposals.shape), proposals)
            found = logbook.evaluate(fresh)[0]

            # The termination trigger: the prediction holds in place and in value, repeatedly.
            scale = abs(values.min()) if logbook.vector else np.median(values) - values.min()
            distance = np.abs(proposals[0] - points[values.argmin()]).max()
            in_value = is_repeated[0] or abs(found - predicted) <= _AGREEMENT * scale
            misses.append(distance if in_value else np.inf)
            lowest.append(min(logbook.values[begin:]))
            confirmed = max(misses[-_AGREEMENTS:]) < self.tolerance
            triggered = confirmed or _stalled(lowest, scale, patience)

            best = logbook.best_since(begin)
            for minimum in [entry for entry in untested if _is_near(logbook, best, entry)]:
                untested.remove(minimum)
                if _leads_down(logbook, best, minimum):
                    return _Search(best, triggered=False, miss=np.inf, is_repeat=True)

        return _Search(logbook.best_since(begin), triggered, miss=max(misses[-_AGREEMENTS:]))


def _starter_size(unknowns: int) -> int:
    """Twice the points that fix a plane."""
    return 2 * (unknowns + 1)


def _starter(logbook: Logbook, generator: np.random.Generator) -> Array:
    """A Latin hypercube, which covers every unknown's range evenly. The first holds the start."""
    unknowns = logbook.unknowns
    count = min(_starter_size(unknowns), max(logbook.left // 2, 1))
    strata = generator.permuted(np.tile(np.arange(count), (unknowns, 1)), axis=1).T
    points = (strata + generator.random((count, unknowns))) / count
    if not logbook.values:
        points[0] = logbook.start
    return points


def _starter_away_from(
    known: Sequence[int], logbook: Logbook, generator: np.random.Generator
) -> Array:
    """Of two starters, the half that lies farthest from the `known` minima."""
    points = _starter(logbook, generator)
    if not known:
        return points
    both = np.vstack([points, _starter(logbook, generator)])
    distances = cdist(both, [logbook.points[entry] for entry in known]).min(axis=1)
    return both[np.argsort(distances)[len(points) :]]


def _optimality(logbook: Logbook, searches: list[_Search]) -> float:
    """The distance from the best point to the nearest thing that confirms it."""
    if not logbook.unknowns:
        return 0.0
    distances = [np.inf]
    for search in searches:
        if search.best == logbook.best:
            distances.append(search.miss)
        elif search.triggered:
            distances.append(logbook.apart(search.best, logbook.best))
    return min(distances)


def _stalled(lowest: list[float], scale: float, rounds: int) -> bool:
    return len(lowest) > rounds and lowest[-rounds] - lowest[-1] <= _STALL_FALL * scale


def _is_near(logbook: Logbook, entry: int, minimum: int) -> bool:
    gaps = logbook.points[entry] - logbook.points[minimum]
    return bool(np.sqrt(np.mean(gaps**2)) < _NEAR_A_MINIMUM)


def _leads_down(logbook: Logbook, entry: int, minimum: int) -> bool:
    """Whether the objective falls from an entry to a minimum, by one evaluation midway."""
    if not logbook.left or logbook.values[entry] <= logbook.values[minimum]:
        return False
    (midway,) = logbook.evaluate((logbook.points[entry] + logbook.points[minimum])[None] / 2)
    return bool(logbook.values[minimum] <= midway <= logbook.values[entry])


def _finished(logbook: Logbook, searches: list[_Search]) -> bool:
    """Whether two searches have ended at the best minimum. A scalar objective uses its budget."""
    if len(searches) < _FEWEST_SEARCHES or not logbook.vector or not searches[-1].triggered:
        return False
    at_the_best = [logbook.apart(search.best, logbook.best) < _DISTINCT for search in searches]
    return sum(at_the_best) > 1


def _distinct_minima(logbook: Logbook, searches: list[_Search]) -> list[int]:
    """The best entry, and those at which searches ended away from better ones."""
    candidates = {logbook.best, *(search.best for search in searches if not search.is_repeat)}
    kept: list[int] = []
    for entry in sorted(candidates, key=lambda entry: (logbook.values[entry], entry)):
        distinct = all(logbook.apart(entry, better) >= _DISTINCT for better in kept)
        if distinct and logbook.values[entry] < np.inf:
            kept.append(entry)
    return kept
