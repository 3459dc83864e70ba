"""Differential evolution in which selection acts on each informed direction separately.

Take the singular vectors vᵢ of the linearised problem, in the prior's whitened coordinates, with
their partners uᵢ among the whitened residuals r. But for a constant, the objective is then

    Σᵢ ½ (uᵢᵀ r)² + ½ (vᵢᵀ L⁻¹ (m − mean))²

and term i depends on little but the coordinate along vᵢ. So one evaluation of the true forward
model judges every coordinate of a trial, and each survives or not by its own term.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from invframe._support.arrays import Array, flat
from invframe._support.immutable import copy_with
from invframe._support.randomness import stream
from invframe.linalg import Factorisation, NormalEquations
from invframe.linalg.conjugate_gradients import relative_size
from invframe.optimizers.evolution.search import Search, require_a_finite_value
from invframe.problem import Problem
from invframe.result import Result

# A direction is searched once the data add this fraction to the prior's precision.
_INFORMED = 0.1
# The first population's standard deviation, over the prior's. A start that is a draw is √2 off.
_FIRST_STD = 1.5
# The other coordinates move a term a little, so one generation in this many evaluates all again.
_REFRESH = 4
# A row stops if this many re-evaluations have not lowered its objective by the tolerance.
_PATIENCE = 2
# An eigenvalue within this many rounding errors of the largest counts as zero.
_ROUNDING_ERRORS = 10
_CRITERION = "what steps along the informed directions would gain, as a share of the objective"


class DirectionSearch(Search):
    """A search for rows that are all one location. Each direction of each row is an island.

    Points have shape ``(member, row · direction, 1)``.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        middle = problem.start.mean(axis=0, keepdims=True)
        system = NormalEquations(replace(problem.take(slice(1)), start=middle))
        self._root_factors = [factor**0.5 for factor in system.factors]
        blocks = Factorisation(system).basis()
        pairs = zip(self._root_factors, blocks, strict=True)
        matrix = np.hstack([root * block for root, block in pairs])
        vectors, self._partners = _singular_vectors(matrix)
        self._gains = ((vectors @ matrix) * self._partners.T).sum(axis=1)
        self._basis = flat(system.colour(vectors.reshape(-1, *problem.model_shape)))
        assert problem.covariance is not None
        self._origin = flat(problem.covariance.whiten(problem.start - problem.centre)) @ vectors.T

    @property
    def bounds(self) -> None:
        """None: the points are unbounded, and their models are clipped."""

    def by_row(self, values: Array) -> Array:
        """Reshape ``(member, island, ...)`` to ``(member, row, direction)``."""
        return values.reshape(len(values), *self._origin.shape)

    def first(self, count: int, seed: int) -> Array:
        """The start, and draws about it."""
        shape = (count, len(self._basis))
        draws = [stream(seed, key).standard_normal(shape) for key in self.problem.locations]
        points = _FIRST_STD * np.stack(draws, axis=1).astype(self.problem.start.dtype)
        points[0] = 0
        return points.reshape(count, -1, 1)

    def decode(self, points: Array) -> Array:
        """The models of points."""
        start = self.problem.start
        changes = points.reshape(-1, len(self._basis)) @ self._basis
        models = changes.reshape(len(points), *start.shape) + start
        return self.problem.forward.admissible(self.problem.clip(models))

    def evaluate_where(self, points: Array, running: Array) -> Array:
        """The terms, but infinite in the rows whose islands are not `running`."""
        if running.all():
            return self.evaluate(points)
        rows = np.flatnonzero(running.reshape(self._origin.shape).any(axis=1))
        some = copy_with(self, problem=self.problem.take(rows), _origin=self._origin[rows])
        values = np.full(self.by_row(points).shape, np.inf, points.dtype)
        values[:, rows] = some.by_row(some.evaluate(self.by_row(points)[:, rows]))
        return values.reshape(len(points), -1)

    def evaluate(self, points: Array) -> Array:
        """Each direction's term, shape ``(member, island)``."""
        with np.errstate(invalid="ignore", over="ignore"):
            unfitted, from_the_mean = self._parts(points)
            values = 0.5 * (unfitted**2 + from_the_mean**2)
        return np.where(np.isnan(values), np.inf, values).reshape(len(points), -1)

    def left_to_go(self, point: Array) -> tuple[Array, Array]:
        """Each island's distance to its minimum and each row's decrease, by linearisation."""
        with np.errstate(invalid="ignore", over="ignore"):
            (unfitted,), (from_the_mean,) = self._parts(point[None])
            curvatures = 1 + self._gains**2
            distances = np.abs(self._gains * unfitted + from_the_mean) / curvatures
            return distances.reshape(-1, 1), 0.5 * distances**2 @ curvatures

    def _parts(self, points: Array) -> tuple[Array, Array]:
        """Each term's residual and departure from the mean, shape ``(member, row, direction)``."""
        problem = self.problem
        models = self.decode(points)
        residual = problem.forward.predict(models) - problem.data
        arguments = [term.argument(residual) for term in problem.misfits]
        arguments += [term.argument(models) for term in problem.penalties]
        count = len(points) * len(problem)
        pairs = zip(self._root_factors, arguments, strict=True)
        joined = np.hstack([root * argument.reshape(count, -1) for root, argument in pairs])
        unfitted = self.by_row((joined @ self._partners).reshape(len(points), -1))
        return unfitted, self.by_row(points) + self._origin


def _singular_vectors(matrix: Array) -> tuple[Array, Array]:
    """The informed singular vectors: left as rows, right as columns. There is at least one."""
    if len(matrix) < matrix.shape[1]:
        right, left = _singular_vectors(matrix.T)
        return left.T, right.T
    values, right = linalg.eigh(matrix.T @ matrix, driver="evd")
    rounding = _ROUNDING_ERRORS * np.finfo(matrix.dtype).eps * values[-1]
    kept = values >= min(max(_INFORMED, rounding), values[-1])
    right = right[:, kept]
    right *= np.where(right.sum(axis=0) < 0, -1, 1)  # LAPACK's signs are arbitrary
    sizes = np.sqrt(np.maximum(values[kept], np.finfo(matrix.dtype).tiny))
    return (matrix @ right / sizes).T, right


def _has_fallen(history: list[Array], tolerance: float) -> Array:
    earlier = np.min(history[:-_PATIENCE], axis=0)
    return np.min(history[-_PATIENCE:], axis=0) < (1 - tolerance) * earlier


def evolve_by_direction(algorithm: Any, problem: Problem, generations: int, seed: int) -> Result:
    """Run a `DEAlgorithm` on rows that are all one location."""
    from invframe.optimizers.evolution.search_problem import SearchProblem

    search = DirectionSearch(problem)
    tolerance = algorithm.tolerance
    algorithm.tolerance = 0.0  # a row stops as a whole, and not island by island
    task = SearchProblem(search, search.first(algorithm.pop_size, seed))
    algorithm.setup(task, termination=("n_gen", generations), seed=seed)
    optimality = np.full(len(problem), np.inf)
    running = np.ones(len(problem), bool)
    history: list[Array] = []
    for generation in range(1, generations + 1):
        is_refresh = generation % _REFRESH == 0
        is_last = generation == generations
        if is_last or not is_refresh:
            algorithm.next()
        if not (is_refresh or is_last):
            continue
        (model,) = search.decode(algorithm.best[None])
        history.append(problem.value(model))
        distances, falls = search.left_to_go(algorithm.best)
        optimality = relative_size(falls, history[-1])
        running &= ~(optimality <= tolerance)
        if len(history) > _PATIENCE:  # bounds may bar what the linearised problem promises
            running &= _has_fallen(history, tolerance)
        directions = len(distances) // len(problem)
        algorithm.stop_islands(np.repeat(~running, directions))
        stopped = problem.report(generation, history[-1], model, algorithm.evaluator.n_eval)
        if stopped or not algorithm.running.any():
            break
        # The other coordinates may have moved a minimum out of an island's reach.
        algorithm.scatter(distances, spread=_FIRST_STD)
        algorithm.evaluate_again()
    require_a_finite_value(np.where(np.isnan(history[-1]), np.inf, history[-1]))
    result = Result.measured(
        model,
        history,
        optimality=optimality,
        tolerance=tolerance,
        criterion=_CRITERION,
        evaluations=algorithm.evaluator.n_eval + 2 * len(history),
    )
    if result.converged:
        return result
    reason = "ran out of generations" if running.any() else "the best member stopped improving"
    return replace(result, stop_reason=reason)
