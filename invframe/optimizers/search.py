"""The space that a population moves in. Points have shape ``(member, location, coordinate)``."""

import numpy as np
from scipy import linalg

from invframe import cache
from invframe.arrays import Array, flat
from invframe.optimizers.normal_equations import NormalEquations
from invframe.problem import Problem
from invframe.randomness import stream

# A direction counts as informed once the data add this share to the prior's precision.
_INFORMED = 0.5


class Search:
    """A problem as a function of flat points, whose coordinates are the model's own values."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.lower = None if problem.lower is None else flat(problem.lower)
        self.upper = None if problem.upper is None else flat(problem.upper)

    def encode(self, models: Array) -> Array:
        """The points of models of shape ``(member, location, *model)``."""
        return models.reshape(*models.shape[:2], -1)

    def decode(self, points: Array) -> Array:
        """The models of points."""
        models = points.reshape(*points.shape[:2], *self.problem.model_shape)
        return self.problem.forward.admissible(models)

    def first(self, count: int, seed: int) -> Array:
        """A first population. Each location's comes from its own stream."""
        problem = self.problem
        draws = [
            problem.draw(stream(seed, key), count, k) for k, key in enumerate(problem.locations)
        ]
        models = np.stack(draws, axis=1).astype(problem.start.dtype)
        if problem.start_given:
            models[0] = problem.start
        return self.encode(problem.clip(models))

    def evaluate(self, points: Array) -> Array:
        """The objective, shape ``(member, location)``. Where it is NaN, it is infinite."""
        with np.errstate(invalid="ignore", over="ignore"):
            values = self.problem.value(self.decode(points))
        return np.where(np.isnan(values), np.inf, values)


class InformedSearch(Search):
    """A search from the start along only those directions that the data inform.

    They are the eigenvectors of the linearised problem in the prior's whitened coordinates. The
    objective is nearly separable along them, which suits the crossover of differential evolution,
    and what the data cannot see stays as it is in the start.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.lower, self.upper = problem, None, None
        system = NormalEquations(problem).typical()

        def build() -> tuple[Array, Array]:
            values, vectors = linalg.eigh(system.gram(system.factors))
            kept = np.ascontiguousarray(vectors.T[values >= min(_INFORMED, values[-1])])
            kept *= np.sign(kept.sum(axis=1, keepdims=True))  # LAPACK's signs are arbitrary
            rows = kept.reshape(-1, *problem.model_shape).astype(problem.start.dtype)
            assert system.prior is not None
            return flat(system.colour(rows)), flat(system.prior.whiten_adjoint(rows))

        self.basis, self.dual = cache.shared(build, "informed", tuple(system.factors), *system.key)

    def encode(self, models: Array) -> Array:
        return super().encode(models - self.problem.start) @ self.dual.T

    def decode(self, points: Array) -> Array:
        change = points.reshape(-1, len(self.basis)) @ self.basis
        models = change.reshape(len(points), *self.problem.start.shape) + self.problem.start
        return self.problem.forward.admissible(self.problem.clip(models))
