"""RGA's record of the true evaluations at one location."""

import numpy as np

from invframe._support.arrays import Array, flat, ratio
from invframe.objectives import Sum
from invframe.problem import Problem


class Logbook:
    """Every true evaluation, at points of the unit cube of the unknowns that are free.

    Attributes
    ----------
    unknowns : int
        The number of unknowns whose bounds differ.
    start : array, shape (unknown,)
        The point of the problem's start.
    vector : bool
        Whether an output is the weighted residual vector. Otherwise it is the misfit.
    points, outputs, values : lists
        One entry for each evaluation. A value is the whole objective.
    best_prediction : array or None
        The data at the lowest value.
    """

    def __init__(self, problem: Problem, budget: int) -> None:
        assert problem.lower is not None
        assert problem.upper is not None
        self.problem = problem
        self.budget = budget
        (self._lower,) = flat(problem.lower)
        (widths,) = flat(problem.upper - problem.lower)
        self._free = np.flatnonzero(widths > 0)
        self._widths = widths[self._free]
        self.unknowns = len(self._free)
        (start,) = flat(problem.clip(problem.start))
        self.start = ratio(start - self._lower, widths)[self._free]
        plain_function = any(isinstance(term.measure, Sum) for term in problem.misfits)
        self.vector = problem.data.size > 1 and not plain_function

        self.points: list[Array] = []
        self.outputs: list[Array] = []
        self.values: list[float] = []
        self.best_prediction: Array | None = None

    @property
    def left(self) -> int:
        """The evaluations that the budget and the user's callback still allow."""
        if self.problem.stopped and self.values:
            return 0
        return self.budget - len(self.values)

    @property
    def best(self) -> int:
        """The entry with the lowest value."""
        return int(np.argmin(self.values))

    def best_since(self, begin: int) -> int:
        """The entry with the lowest value, from the entry `begin` on."""
        return begin + int(np.argmin(self.values[begin:]))

    def models(self, points: Array) -> Array:
        """The models of points, shape ``(point, *model)``."""
        models = np.tile(self._lower.astype(float), (len(points), 1))
        models[:, self._free] += points * self._widths
        clipped = self.problem.clip(models.reshape(-1, *self.problem.model_shape))
        return self.problem.forward.admissible(clipped)

    def penalty(self, points: Array) -> Array:
        """The terms that need no forward evaluation, shape ``(point,)``."""
        return self.problem.regularisation(self.models(points)[:, None])[:, 0]

    def misfit(self, residuals: Array) -> Array:
        """The misfit of outputs, true or predicted, shape ``(point,)``."""
        if not self.vector:
            return residuals[:, 0]
        terms = self.problem.misfits
        values = []
        for term, part in zip(terms, np.split(residuals, len(terms), axis=1), strict=True):
            argument = part.reshape(-1, *self.problem.data.shape[1:]) / (term.factor**0.5 or 1)
            values.append(term.factor * term.measure.value(argument))
        return np.sum(values, axis=0)

    def _residuals(self, predicted: Array) -> Array:
        """All misfits' arguments in one vector, scaled so that ½‖·‖² is the sum of L2 misfits."""
        residual = predicted - self.problem.data
        parts = [flat(term.factor**0.5 * term.argument(residual)) for term in self.problem.misfits]
        return np.concatenate(parts, axis=1)

    def evaluate(self, points: Array) -> Array:
        """Run the forward model at as many of `points` as the budget allows."""
        problem = self.problem
        points = points[: self.left]
        models = self.models(points)
        if not self.values:  # exactly the start, which the forward model may have been tried on
            models[0] = problem.forward.admissible(problem.clip(problem.start))[0]
        predicted = problem.forward.predict(models[:, None])
        with np.errstate(invalid="ignore", over="ignore"):
            misfits = problem.misfit(predicted)
            values = np.nan_to_num(misfits[:, 0] + self.penalty(points), nan=np.inf, posinf=np.inf)
            outputs = self._residuals(predicted) if self.vector else misfits

        if values.min() < min(self.values, default=np.inf):
            self.best_prediction = predicted[values.argmin()]
        self.points.extend(points)
        self.outputs.extend(outputs)
        self.values.extend(values.tolist())
        if problem.watched:
            count = len(self.values)
            best = self.models(self.points[self.best][None])
            problem.report(count, np.array([min(self.values)]), best, evaluations=count)
        return values

    def since(self, begin: int) -> tuple[Array, Array, Array]:
        """The points, outputs and values from entry `begin` on.

        A failed evaluation counts as the worst of the others, so that it repels the search.
        """
        points = np.array(self.points[begin:])
        outputs = np.array(self.outputs[begin:])
        values = np.array(self.values[begin:])
        failed = ~np.isfinite(values)
        if failed.all():
            return points[:0], outputs[:0], values[:0]
        worst = np.where(failed, -np.inf, values).argmax()
        outputs[failed] = outputs[worst]
        values[failed] = values[worst]
        return points, outputs, values

    def apart(self, first: int, second: int) -> float:
        """The largest difference between two entries in any unknown, relative to the bounds."""
        return float(np.abs(self.points[first] - self.points[second]).max(initial=0))
