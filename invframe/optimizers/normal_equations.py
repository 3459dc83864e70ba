"""The linear system at the heart of every local optimizer, and what locations share of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import prod

import numpy as np
from scipy.linalg import lapack

from invframe import cache
from invframe.arrays import Array, column, flat, inner, ratio
from invframe.objectives.terms import Misfit, Term
from invframe.operators import LinearModel
from invframe.problem import Problem
from invframe.randomness import stream

#: Above this many unknowns nothing is factorised, and conjugate gradients work matrix-free.
LARGEST_FACTORISED = 6000
# A precision this far below the prior's changes a preconditioner too little to matter.
_NEGLIGIBLE = 0.05

Curvatures = Sequence[float | Array]


class NormalEquations:
    """H = Σₖ Bₖᵀ cₖ Bₖ + I, where Bₖ maps a step to the change in term k's argument.

    Steps are in the prior's whitened coordinates: model = mean + L · white. Without a Gaussian
    prior, L is the identity and the I is absent. The terms are the misfits, then the penalties.
    A curvature cₖ is a number, one for each location, or one for each sample of the argument.
    """

    def __init__(self, problem: Problem, linear: LinearModel | None = None) -> None:
        self.problem = problem
        self.linear = linear or problem.forward.linearise(problem.start)
        self.terms: tuple[Term, ...] = (*problem.misfits, *problem.penalties)
        self.factors = [term.factor for term in self.terms]
        self.prior = problem.covariance
        self.size = prod(problem.model_shape)

    def colour(self, white: Array) -> Array:
        """The change in the model for a step."""
        return white if self.prior is None else self.prior.colour(white)

    def whiten(self, models: Array) -> Array:
        """The coordinates of models."""
        return models if self.prior is None else self.prior.whiten(models - self.problem.centre)

    def arguments(self, models: Array) -> list[Array]:
        """What each term's measure is applied to."""
        residual = self.problem.forward.predict(models) - self.problem.data
        return [t.argument(residual if isinstance(t, Misfit) else models) for t in self.terms]

    def push(self, change: Array) -> list[Array]:
        """The change in each term's argument, for a change in the model."""
        data = self.linear.predict(change)
        return [term.push(data if isinstance(term, Misfit) else change) for term in self.terms]

    def pull(self, slopes: Sequence[Array], white: Array | None = None) -> Array:
        """Σₖ Bₖᵀ slopeₖ, plus `white` if there is a Gaussian prior."""
        pulled = [term.pull(slope) for term, slope in zip(self.terms, slopes, strict=True)]
        count = len(self.problem.misfits)
        total = sum(pulled[count:], self.linear.adjoint(sum(pulled[1:count], pulled[0])))
        if self.prior is None:
            return total
        total = self.prior.colour_adjoint(total)
        return total if white is None else total + white

    def multiply(self, white: Array, curvatures: Curvatures) -> Array:
        """H times a step."""
        return self.pull(weighted(curvatures, self.push(self.colour(white))), white)

    @property
    def uniform(self) -> bool:
        """Whether all locations have the same H, at equal curvatures."""
        operators = [self.linear, *(term.operator for term in self.problem.penalties)]
        arrays = [array for term in self.problem.misfits for array in (term.mask, term.weights)]
        return all(getattr(part, "locations", None) is None for part in operators) and all(
            array is None or len(array) == 1 for array in arrays
        )

    def typical(self, mask: Array | None = None) -> NormalEquations:
        """One system that stands for all locations, under one `mask` or none."""
        misfits = []
        for term in self.problem.misfits:
            shared = term.mask is not None and len(term.mask) == 1 and self.linear.locations is None
            own = term.mask if shared else None
            weights = term.weights
            if weights is not None and len(weights) > 1:
                weights = np.sqrt((weights**2).mean(axis=0, keepdims=True))
            misfits.append(replace(term, weights=weights, mask=own if mask is None else mask))
        penalties = tuple(
            term if term.operator is None else replace(term, operator=term.operator.typical())
            for term in self.problem.penalties
        )
        problem = replace(self.problem, misfits=tuple(misfits), penalties=penalties)
        return NormalEquations(problem, self.linear.typical())

    @cached_property
    def stand_in(self) -> NormalEquations:
        """This system if it is uniform, and else the typical one."""
        return self if self.uniform else self.typical()

    @cached_property
    def key(self) -> tuple[object, ...]:
        """What identifies a uniform system: its response to a fixed random step."""
        change = self.colour(stream(0).standard_normal((1, *self.problem.model_shape)))
        return (self.problem.data.dtype.str, self.prior is None, change, *self.push(change))

    def basis(self) -> list[Array]:
        """Each Bₖᵀ as a matrix, shape ``(unknown, argument)``. The system must be uniform."""
        dtype = self.problem.data.dtype
        identity = np.eye(self.size, dtype=dtype).reshape(self.size, *self.problem.model_shape)
        return [flat(block) for block in self.push(self.colour(identity))]

    def grams(self) -> tuple[Array, ...]:
        """Each Bₖᵀ Bₖ."""
        return cache.shared(lambda: tuple(b @ b.T for b in self.basis()), "grams", *self.key)

    def gram(self, curvatures: Sequence[float]) -> Array:
        """Σₖ cₖ Bₖᵀ Bₖ, which is H without the prior's identity."""
        pairs = zip(curvatures, self.grams(), strict=True)
        return np.asarray(sum(curvature * gram for curvature, gram in pairs))

    def root(self, curvatures: Sequence[float], ridge: float = 0.0) -> Array:
        """The triangular F with H⁻¹ = Fᵀ F. `ridge` is added, as a share of H's mean diagonal.

        Raises `numpy.linalg.LinAlgError` if H is singular.
        """

        def build() -> Array:
            matrix = np.zeros((self.size, self.size))
            for curvature, gram in zip(curvatures, self.grams(), strict=True):
                matrix += curvature * gram
            level = np.trace(matrix) / self.size or 1.0
            matrix.flat[:: self.size + 1] += 1.0 if self.prior is not None else ridge * level
            factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
            if failed or (self.prior is None and factor.diagonal().min() ** 2 < 1e-13 * level):
                raise np.linalg.LinAlgError("The normal equations are singular.")
            root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
            root[np.abs(root) < 1e-15 * np.abs(root.diagonal()).max()] = 0  # subnormals are slow
            return root.astype(self.problem.data.dtype)

        return cache.shared(build, "root", tuple(curvatures), ridge, *self.key)

    def inverse(self, curvatures: Sequence[float], ridge: float = 0.0) -> Array:
        """H⁻¹ of a uniform system."""

        def build() -> Array:
            root = self.root(curvatures, ridge)
            return root.T @ root

        return cache.shared(build, "inverse", tuple(curvatures), ridge, *self.key)

    def informed(self, curvatures: Sequence[float], negligible: float) -> Array:
        """A thin R with H ≈ I + R Rᵀ, for a uniform system with a Gaussian prior.

        Band-limited data inform few directions, and a pivoted Cholesky factor finds them. It stops
        at a precision that is the share `negligible` of the prior's.
        """
        matrix = np.asarray(self.gram(curvatures), float)
        factor, order, rank, _ = lapack.dpstrf(matrix.T, negligible, lower=True, overwrite_a=True)
        thin = np.zeros((self.size, max(rank, 1)))
        thin[order - 1, :rank] = np.tril(factor[:, :rank])
        return thin

    def low_rank(self, curvatures: Sequence[float]) -> Array:
        """A thin Q with H⁻¹ ≈ I − Q Qᵀ, for a uniform system with a Gaussian prior."""

        def build() -> Array:
            thin = self.informed(curvatures, _NEGLIGIBLE)
            root = np.linalg.cholesky(np.eye(thin.shape[1]) + thin.T @ thin)
            return (thin @ lapack.dtrtri(root, lower=True)[0].T).astype(self.problem.data.dtype)

        return cache.shared(build, "low rank", tuple(curvatures), *self.key)

    def precondition(self, vectors: Array, levels: Array, exact: bool = False) -> Array:
        """The stand-in's H⁻¹ times `vectors`, at curvatures `levels` of shape (location, term).

        Unless it must be `exact`, a cheaper form is used, or one that exists for a singular H.
        """
        if self.size > LARGEST_FACTORISED:
            return vectors
        sizes, rows = np.ones(len(levels)), flat(vectors)
        if self.prior is None:  # only the ratios matter, so fewer inverses are needed
            sizes = np.where(levels.max(axis=1) > 0, levels.max(axis=1), 1)
            levels = levels / sizes[:, None]
        # With less ridge, rounding would make the inverse indefinite.
        ridge = 0.0 if exact else 1e-3 if vectors.dtype == np.float32 else 1e-7

        def apply(part: Array, level: list[float]) -> Array:
            if exact or self.prior is None:
                return part @ self.stand_in.inverse(level, ridge)
            thin = self.stand_in.low_rank(level)
            return part - (part @ thin) @ thin.T

        if (levels == levels[0]).all():
            result = apply(rows, levels[0].tolist())
        else:
            result = np.empty_like(rows)
            for level in np.unique(levels, axis=0):
                group = (levels == level).all(axis=1)
                result[group] = apply(rows[group], level.tolist())
        if self.prior is None:
            result /= sizes[:, None]
        return result.astype(vectors.dtype, copy=False).reshape(vectors.shape)

    def solve(
        self,
        right: Array,
        curvatures: Curvatures,
        levels: Array | None,
        tolerance: float,
        iterations: int,
    ) -> tuple[Array, list[Array], Array]:
        """Solve H · step = right by conjugate gradients, at each location on its own.

        `levels` are the curvatures of the preconditioner; None uses none. Returns the step, the
        fall of the quadratic form at each iteration, and where the tolerance was not met.
        """

        def apply_inverse(residual: Array) -> Array:
            return residual if levels is None else self.precondition(residual, levels)

        step, residual = np.zeros_like(right), right
        direction = apply_inverse(residual)
        energy = inner(residual, direction)
        target = max(tolerance, 10 * float(np.finfo(right.dtype).eps)) ** 2 * energy
        running, falls = energy > 0, list[Array]()
        while running.any() and len(falls) < iterations:
            product = self.multiply(direction, curvatures)
            length = ratio(energy, np.maximum(inner(direction, product), 0)) * running
            step += column(length, step) * direction
            residual = residual - column(length, step) * product
            falls.append(0.5 * length * energy)
            improved = apply_inverse(residual)
            energy, previous = inner(residual, improved), energy
            running &= (energy > target) & (length > 0)
            direction = improved + column(ratio(energy, previous) * running, step) * direction
        return step, falls, running


def weighted(curvatures: Curvatures, arguments: Sequence[Array]) -> list[Array]:
    """Each argument times its curvature."""
    pairs = zip(curvatures, arguments, strict=True)
    return [x if isinstance(c, float) and c == 1 else c * x for c, x in pairs]
