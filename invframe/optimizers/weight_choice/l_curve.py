"""The corner of the L-curve (Hansen, 1992)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe._support.note import Note
from invframe.linalg.groups import gathered
from invframe.optimizers.weight_choice.choice import WeightChoice, with_unscaled_std_note
from invframe.problem import Problem
from invframe.result import Result

_DEFAULT_WEIGHTS = tuple(10 ** (step / 4) for step in range(-16, 17))
# Curvature is taken through points at least this fraction of the curve's length apart. Where points
# crowd, the solver's error would otherwise look like a corner.
_LEAST_SPACING = 0.02
# A corner turns the curve by at least this angle (radians) between those points.
_LEAST_TURN = 0.1
_NO_CORNER = Note.warning(
    "weight",
    "At some locations the L-curve has no corner between the weights given, so the one nearest to "
    "1 was taken. Widen the range of weights, or use Discrepancy.",
)


@dataclass(frozen=True)
class LCurve(WeightChoice):
    """At each location, take the weight at which ln penalty against ln misfit bends most sharply.

    No noise level is needed. The weights are run from the heaviest to the lightest, each starting
    from the last one's solution. They multiply the penalties as those are written.

    ``result.attributes`` holds the chosen ``weight``, and ``has_corner``. It also holds the curve,
    with a last axis of rising weights: ``curve_weights``, ``curve_misfits``, and
    ``curve_penalties``, which is without the weight.

    Parameters
    ----------
    optimizer : Optimizer
        The solver at each weight.
    weights : sequence of float
        At least three. By default 33, from 1e-4 to 1e4.
    penalty : int, optional
        The place of the one penalty to weigh, from 0. By default all are weighed together.
    """

    weights: Sequence[float] = _DEFAULT_WEIGHTS

    def __post_init__(self) -> None:
        super().__post_init__()
        weights = np.unique(np.asarray(self.weights, dtype=float))
        require(
            len(weights) >= 3 and np.all((weights > 0) & (weights < np.inf)),
            "LCurve needs at least three different weights, all positive.",
        )
        object.__setattr__(self, "weights", tuple(weights.tolist()))

    def solve(self, problem: Problem) -> Result:
        weights = np.array(self.weights)
        results: dict[int, Result] = {}
        misfits = np.full((len(problem), len(weights)), np.nan)
        penalties = misfits.copy()
        rank = len(problem.model_shape)
        model = None
        for place in reversed(range(len(weights))):
            results[place] = self._solve_at(problem, weights[place], start=model)
            model = results[place].model
            misfits[:, place] = problem.misfit(problem.forward.predict(model))
            penalties[:, place] = sum(term.value(model, rank) for term in self._weighed(problem))
            if problem.stopped:
                break

        corners = [_corner(*curve) for curve in zip(misfits, penalties, strict=True)]
        has_corner = np.array([corner is not None for corner in corners])
        nearest_to_one = min(results, key=lambda place: abs(np.log(weights[place])))
        chosen = np.array([nearest_to_one if corner is None else corner for corner in corners])
        rows = {place: np.flatnonzero(chosen == place) for place in np.unique(chosen)}
        parts = [results[place].take(locations) for place, locations in rows.items()]
        result = gathered(parts, rows=list(rows.values()))
        curve = {
            "weight": weights[chosen],
            "has_corner": has_corner,
            "curve_weights": np.broadcast_to(weights, misfits.shape),
            "curve_misfits": misfits,
            "curve_penalties": penalties,
        }
        # A dead trace has no curve, and needs no weight.
        doubtful = ~has_corner & (np.nanmax(misfits, axis=1) > 0)
        notes = result.notes
        if doubtful.any() and not problem.stopped:
            notes = (*notes, _NO_CORNER)
        result = replace(
            result,
            evaluations=sum(each.evaluations for each in results.values()),
            attributes={**result.attributes, **curve},
            notes=notes,
            converged=result.converged and len(results) == len(weights),
        )
        return with_unscaled_std_note(result)


def _corner(misfits: Array, penalties: Array) -> int | None:
    """The place of the greatest curvature, if the curve turns there as an L does."""
    places = np.flatnonzero((misfits > 0) & (penalties > 0))
    # As complex numbers, the points' distances and angles are magnitudes and phases.
    points = np.log(misfits[places]) + 1j * np.log(penalties[places])
    spacing = _LEAST_SPACING * np.abs(np.diff(points)).sum()
    curvatures = np.zeros(len(points))
    for middle, point in enumerate(points):
        apart = np.abs(points - point) > spacing
        lighter = points[:middle][apart[:middle]]
        heavier = points[middle:][apart[middle:]]
        if not (len(lighter) and len(heavier)):
            continue
        turn = np.angle((heavier[0] - point) / (point - lighter[-1]))
        if turn > _LEAST_TURN:  # the curvature of the circle through the three points
            curvatures[middle] = 2 * np.sin(turn) / abs(heavier[0] - lighter[-1])
    return int(places[curvatures.argmax()]) if curvatures.any() else None
