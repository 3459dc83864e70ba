"""The space that a population moves in. Points have shape ``(member, location, coordinate)``."""

import numpy as np

from invframe._support.arrays import Array, flat
from invframe._support.errors import require
from invframe._support.immutable import copy_with
from invframe._support.randomness import stream
from invframe.linalg import Factorisation, NormalEquations
from invframe.linalg.subspaces import informed_directions
from invframe.problem import Problem

# A direction counts as informed once the data add this fraction to the prior's precision.
_INFORMED = 0.5
# When at most this fraction of the locations is running, it pays to evaluate only those.
_FEW_RUNNING = 0.7


class Search:
    """A problem as a function of flat points, whose coordinates are the model's values."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    def bounds(self) -> tuple[Array, Array] | None:
        """The lowest and highest points, each of shape ``(location, coordinate)``."""
        if self.problem.lower is None or self.problem.upper is None:
            return None
        return flat(self.problem.lower), flat(self.problem.upper)

    def encode(self, models: Array) -> Array:
        """The points of models of shape ``(member, location, *model)``."""
        return models.reshape(*models.shape[:2], -1)

    def decode(self, points: Array) -> Array:
        """The models of points."""
        models = points.reshape(*points.shape[:2], *self.problem.model_shape)
        return self.problem.forward.admissible(models)

    def first(self, count: int, seed: int) -> Array:
        """A first population. Unless it lies about the start, each location has its own stream."""
        problem = self.problem
        if problem.spread is None:
            keys = enumerate(problem.locations)
            draws = [problem.draw(stream(seed, key), count, row) for row, key in keys]
            models = np.stack(draws, axis=1).astype(problem.start.dtype)
        else:
            models = problem.start + self._offsets(count, seed)
        if problem.start_given:
            models[0] = problem.start
        return self.encode(problem.clip(models))

    def _offsets(self, count: int, seed: int) -> Array:
        """The members about the start. The realisations of one location have the same ones."""
        problem = self.problem
        _, rows, which = np.unique(problem.index, return_index=True, return_inverse=True)
        draws = [problem.draw(stream(seed), count, row) - problem.start[row] for row in rows]
        return np.stack(draws, axis=1).astype(problem.start.dtype)[:, which]

    def evaluate(self, points: Array) -> Array:
        """The objective, shape ``(member, location)``. Where it is NaN, it is infinite."""
        with np.errstate(invalid="ignore", over="ignore"):
            values = self.problem.value(self.decode(points))
        return np.where(np.isnan(values), np.inf, values)

    def evaluate_where(self, points: Array, running: Array) -> Array:
        """The objective, which may be infinite at the locations that are not `running`."""
        if running.mean() > _FEW_RUNNING:
            return self.evaluate(points)
        rows = np.flatnonzero(running)
        values = np.full(points.shape[:2], np.inf)
        values[:, rows] = copy_with(self, problem=self.problem.take(rows)).evaluate(points[:, rows])
        return values


class InformedSearch(Search):
    """A search from the start along only those directions that the data inform.

    The directions are the eigenvectors of the linearised problem in the prior's whitened
    coordinates. The objective is nearly separable along them, which suits the crossover of
    differential evolution, and what the data cannot see stays as it is in the start.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        typical = Factorisation(NormalEquations(problem).typical())
        self.basis, self.dual = informed_directions(typical, least=_INFORMED)

    @property
    def bounds(self) -> None:
        """None: the points are unbounded, and their models are clipped."""

    def encode(self, models: Array) -> Array:
        """The coordinates of the models' change from the start."""
        return super().encode(models - self.problem.start) @ self.dual.T

    def decode(self, points: Array) -> Array:
        """The models of points."""
        start = self.problem.start
        changes = points.reshape(-1, len(self.basis)) @ self.basis
        models = changes.reshape(len(points), *start.shape) + start
        return self.problem.forward.admissible(self.problem.clip(models))


def require_a_finite_value(lowest: Array) -> None:
    """Refuse the end of a search that, at some location, found no objective to rank."""
    require(
        np.all(lowest < np.inf),
        "The objective was NaN or infinite for every member. "
        "Check the forward model within the bounds.",
    )
