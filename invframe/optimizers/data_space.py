"""Reweighting solved exactly in the space of the data, which is small if they are band-limited."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from invframe import cache
from invframe.arrays import Array, choose, column, flat, norm
from invframe.operators import LinearModel
from invframe.optimizers.normal_equations import NormalEquations
from invframe.optimizers.optimizer import Needs, Optimizer
from invframe.optimizers.posterior import too_large
from invframe.problem import Problem
from invframe.result import Result


def compress(system: NormalEquations, tolerance: float) -> tuple[Array, Array]:
    """U and Uᵀ G for a uniform system, where U spans the data that its weighted G can produce.

    Directions with a singular value below `tolerance` times the median of the large ones are left
    out.
    """

    def build() -> tuple[Array, Array]:
        matrix = system.basis()[0].T
        tall = len(matrix) > matrix.shape[1]
        double = matrix.astype(float)
        values, vectors = np.linalg.eigh(double.T @ double if tall else double @ double.T)
        typical = np.median(values[values >= 1e-6 * values[-1]])
        kept = values > max(tolerance**2 * typical, 1e-14 * values[-1])
        left = double @ vectors[:, kept] / np.sqrt(values[kept]) if tall else vectors[:, kept]
        return left.astype(matrix.dtype), (left.T @ double).astype(matrix.dtype)

    return cache.shared(build, "compressed", tolerance, *system.key)


@dataclass(frozen=True)
class DataSpaceIRLS(Optimizer):
    """IRLS for an L2 misfit and penalties on the model itself, with every step exact.

    With Γ the inverse of the penalties' weights, a step is x = Γ Gᵀ (G Γ Gᵀ + I)⁻¹ d. Its cost does
    not depend on how far the weights spread, so it suits sharp penalties that stall `IRLS`.

    Parameters
    ----------
    iterations : int
    tolerance : float
        A location stops when its model changes by less than this share.
    cutoff : float
        Directions of the data that are weaker than the typical one by this factor are left out.
    """

    iterations: int = 100
    tolerance: float = 1e-4
    cutoff: float = 1e-4

    needs = Needs("linear", ("quadratic",), ("weights",), covariance=False)
    batch_size = 8

    def __post_init__(self) -> None:
        self._require_counts(iterations=1)

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from super().unmet(problem)
        plain = [term.operator is None and term.reference is None for term in problem.penalties]
        if len(problem.misfits) != 1 or not (plain and all(plain)):
            yield "takes one misfit, and penalties with no operator and no reference"
        elif isinstance(problem.forward, LinearModel) and not NormalEquations(problem).uniform:
            yield "needs one operator, mask and set of weights for all locations"
        if fault := too_large(prod(problem.model_shape)):
            yield fault

    def solve(self, problem: Problem) -> Result:
        (misfit,) = problem.misfits
        left, kernel = compress(NormalEquations(problem), self.cutoff)
        data = flat(misfit.push(problem.data)) @ left
        outside = 0.5 * (norm(misfit.push(problem.data)) ** 2 - norm(data) ** 2)
        model, running, history = problem.start, np.ones(len(problem), bool), []
        ridge = np.eye(len(kernel), dtype=kernel.dtype) / misfit.factor
        for iteration in range(self.iterations):
            size = np.abs(flat(model)).max(axis=1)
            floor = column(np.where(size > 0, size, 1) * max(0.5 ** (iteration + 3), 1e-7), model)
            weights = sum(t.factor * t.measure.weights(model, floor) for t in problem.penalties)
            spreads = flat(weights**-0.5)
            scaled = kernel * spreads[:, None]
            grams = np.array(
                [rows @ rows.T for rows in scaled]
            )  # one by one, BLAS sees the symmetry
            moved = (
                np.linalg.solve(grams + ridge, data[..., None])[..., 0] @ kernel * spreads**2
            ).reshape(model.shape)
            going = norm(moved - model) > self.tolerance * norm(moved)
            model, running = choose(running, moved, model), running & going
            history.append(
                misfit.factor * (outside + 0.5 * norm(flat(model) @ kernel.T - data) ** 2)
                + problem.regularisation(model)
            )
            problem.report(iteration + 1, history[-1])
            if not running.any():
                break
        return Result.iterated(model, history, running, len(history))
