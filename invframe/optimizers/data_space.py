"""Reweighting solved exactly in the space of the data, which is small if they are band-limited."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from invframe.arrays import Array, choose, column, flat, norm
from invframe.linalg import Factorisation, NormalEquations
from invframe.linalg.factorisation import too_large
from invframe.linalg.subspaces import data_directions
from invframe.operators import LinearModel
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.problem import Problem
from invframe.result import Result

# A kink is rounded off over a share of the model's largest value. The share halves at each
# iteration, from the first value to the last.
_FIRST_ROUNDING = 0.125
_FINEST_ROUNDING = 1e-7


@dataclass(frozen=True)
class DataSpaceIRLS(Optimizer):
    """IRLS for an L2 misfit and penalties on the model itself, with every step exact.

    With Γ the inverse of the penalties' weights, a step is x = Γ Gᵀ (G Γ Gᵀ + I)⁻¹ d. Its cost does
    not depend on how far the weights spread, so it suits sharp penalties that stall `IRLS`.

    Parameters
    ----------
    iterations : int
        The most that are taken.
    tolerance : float
        A location stops when its model changes by less than this share.
    cutoff : float
        Directions of the data that are weaker than the typical one by this factor are left out.
    """

    iterations: int = 100
    tolerance: float = 1e-4
    cutoff: float = 1e-4

    needs = Needs(forward="linear", misfit=("quadratic",), penalty=("weights",), covariance=False)
    batch_size = 8

    def __post_init__(self) -> None:
        self._require_counts(iterations=1)

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from super().unmet(problem)
        plain = [term.operator is None and term.reference is None for term in problem.penalties]
        if len(problem.misfits) != 1 or not plain or not all(plain):
            yield "takes one misfit, and penalties with no operator and no reference"
        elif isinstance(problem.forward, LinearModel) and not NormalEquations(problem).uniform:
            yield "needs one operator, mask and set of weights for all locations"
        if fault := too_large(prod(problem.model_shape)):
            yield fault

    def solve(self, problem: Problem) -> Result:
        (misfit,) = problem.misfits
        directions, kernel = data_directions(Factorisation(NormalEquations(problem)), self.cutoff)
        weighted_data = flat(misfit.push(problem.data))
        data = weighted_data @ directions
        beyond_reach = 0.5 * (norm(weighted_data) ** 2 - norm(data) ** 2)

        model = problem.start
        running = np.ones(len(problem), bool)
        history = []
        for iteration in range(self.iterations):
            rounding = max(_FIRST_ROUNDING * 0.5**iteration, _FINEST_ROUNDING)
            spreads = flat(_penalty_weights(problem, model, rounding) ** -0.5)
            moved = _weighted_minimum(kernel, data, spreads, misfit.factor).reshape(model.shape)
            moving = norm(moved - model) > self.tolerance * norm(moved)
            model = choose(running, moved, model)
            running = running & moving

            within_reach = 0.5 * norm(flat(model) @ kernel.T - data) ** 2
            misfit_value = misfit.factor * (beyond_reach + within_reach)
            history.append(misfit_value + problem.regularisation(model))
            problem.report(iteration + 1, history[-1])
            if not running.any():
                break
        return Result.iterated(model, history, running, evaluations=len(history))


def _penalty_weights(problem: Problem, model: Array, rounding: float) -> Array:
    largest = np.abs(flat(model)).max(axis=1)
    floor = column(np.where(largest > 0, largest, 1) * rounding, model)
    weights = [term.factor * term.measure.weights(model, floor) for term in problem.penalties]
    return sum(weights[1:], start=weights[0])


def _weighted_minimum(kernel: Array, data: Array, spreads: Array, factor: float) -> Array:
    """Γ Gᵀ (G Γ Gᵀ + I / factor)⁻¹ d at each location, where Γ holds the squares of `spreads`."""
    scaled_kernels = kernel * spreads[:, None]
    # One location at a time, so that BLAS sees that the product is symmetric.
    grams = np.array([scaled @ scaled.T for scaled in scaled_kernels])
    noise = np.eye(len(kernel), dtype=kernel.dtype) / factor
    multipliers = np.linalg.solve(grams + noise, data[..., None])[..., 0]
    return multipliers @ kernel * spreads**2
