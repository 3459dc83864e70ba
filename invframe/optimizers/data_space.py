"""Reweighting solved exactly in the space of the data, which is small if they are band-limited."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from invframe.arrays import Array, choose, column, flat, inner, norm
from invframe.linalg import Factorisation, NormalEquations
from invframe.linalg.conjugate_gradients import relative_error
from invframe.linalg.factorisation import too_large
from invframe.linalg.subspaces import data_directions
from invframe.operators import LinearModel
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.optimizers.parabolas import kink_scale
from invframe.optimizers.reweighted import CRITERION
from invframe.problem import Problem
from invframe.result import Result

# A kink is rounded off over a share of the model's scale. The share halves at each iteration,
# from 1 to this. No location stops before it is down to the tolerance.
_FINEST_ROUNDING = 1e-6
# A step of less than so many rounding errors of the model counts as none.
_ROUNDING_ERRORS = 100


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
        As for `IRLS`. It is measured without the directions that `cutoff` leaves out.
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

        kinked = any(term.has("kink") for term in problem.penalties)
        rounding_errors = (_ROUNDING_ERRORS * np.finfo(kernel.dtype).eps) ** 2

        def objective(model: Array) -> Array:
            within_reach = 0.5 * norm(flat(model) @ kernel.T - data) ** 2
            return misfit.factor * (beyond_reach + within_reach) + problem.regularisation(model)

        def energy(change: Array, weights: Array) -> Array:
            of_misfit = misfit.factor * norm(flat(change) @ kernel.T) ** 2
            return 0.5 * (of_misfit + inner(change, weights * change))

        model = problem.start
        values = objective(model)
        optimality = np.full(len(problem), np.inf)
        history = []
        for iteration in range(self.iterations):
            rounding = max(0.5**iteration, _FINEST_ROUNDING)
            weights = _penalty_weights(problem, model, rounding, size=values)
            moved = _weighted_minimum(kernel, data, flat(weights**-0.5), misfit.factor)
            moved = moved.reshape(model.shape)
            floor = rounding_errors * energy(moved, weights)
            measured = relative_error(energy(moved - model, weights), np.abs(values), floor)
            if kinked and rounding > _FINEST_ROUNDING:
                measured = np.maximum(measured, rounding)

            running = optimality > self.tolerance
            model = choose(running, moved, model)
            optimality = np.where(running, measured, optimality)
            values = objective(model)
            history.append(values)
            stopped = problem.report(iteration + 1, values, model, evaluations=len(history))
            if stopped or not (optimality > self.tolerance).any():
                break

        history[-1] = problem.value(model)  # with the directions that were left out
        return Result.measured(
            model,
            history,
            optimality=optimality,
            tolerance=self.tolerance,
            criterion=CRITERION,
            evaluations=len(history) + 1,
        )


def _penalty_weights(problem: Problem, model: Array, rounding: float, size: Array) -> Array:
    """The sum of the penalties' curvatures. `size` is the objective's."""
    total = np.zeros_like(model)
    for term in problem.penalties:
        floor = column(np.full(len(model), rounding), model)
        if term.has("kink"):
            floor = floor * kink_scale(term, model, size)
        total += term.factor * term.measure.weights(model, floor)
    return total


def _weighted_minimum(kernel: Array, data: Array, spreads: Array, factor: float) -> Array:
    """Γ Gᵀ (G Γ Gᵀ + I / factor)⁻¹ d at each location, where Γ holds the squares of `spreads`."""
    scaled_kernels = kernel * spreads[:, None]
    # One location at a time, so that BLAS sees that the product is symmetric.
    grams = np.array([scaled @ scaled.T for scaled in scaled_kernels])
    noise = np.eye(len(kernel), dtype=kernel.dtype) / factor
    multipliers = np.linalg.solve(grams + noise, data[..., None])[..., 0]
    return multipliers @ kernel * spreads**2
