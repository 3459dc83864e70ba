"""IRLS solved exactly in data space, which is small for band-limited data."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from invframe._support.arrays import Array, choose, column, flat, inner, norm
from invframe._support.errors import require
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

# A kink is smoothed over a fraction of the model's scale. The fraction halves at each iteration,
# from 1 to this value. No location stops before it is down to the tolerance.
_FINEST_ROUNDING = 1e-6
# A step of less than this many rounding errors of the model counts as zero.
_ROUNDING_ERRORS = 100
# The maximum number of conjugate-gradient iterations in one step.
_MOST_STEPS = 500


@dataclass(frozen=True)
class DataSpaceIRLS(Optimizer):
    """IRLS for an L2 misfit and penalties on the model itself, with exact steps by default.

    With Γ the inverse of the penalties' weights, a step is x = Γ Gᵀ (G Γ Gᵀ + I)⁻¹ d. Its cost does
    not depend on the range of the weights, so it suits sharp penalties that stall `IRLS`.

    Parameters
    ----------
    iterations : int
        The maximum number of iterations.
    tolerance : float
        As for `IRLS`. It is measured without the directions that `cutoff` leaves out.
    cutoff : float
        Directions of the data that are weaker than the typical one by this factor are left out.
    step_tolerance : float, optional
        If given, conjugate gradients solve each step, until its error in the data is this fraction
        of the residual. That is several times as quick, unless the weights span a very wide range.
    """

    iterations: int = 100
    tolerance: float = 1e-4
    cutoff: float = 1e-4
    step_tolerance: float | None = None

    needs = Needs(forward="linear", misfit=("quadratic",), penalty=("weights",), covariance=False)
    batch_size = 128

    def __post_init__(self) -> None:
        self._require_counts(iterations=1)
        is_positive = self.step_tolerance is None or self.step_tolerance > 0
        require(is_positive, f"step_tolerance must be positive, not {self.step_tolerance}.")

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
        multipliers = np.zeros_like(data)
        for iteration in range(self.iterations):
            rounding = max(0.5**iteration, _FINEST_ROUNDING)
            weights = _penalty_weights(problem, model, rounding, size=values)
            running = optimality > self.tolerance
            variances = flat(1 / weights)
            step = _Step(kernel, variances[running], data[running], noise=1 / misfit.factor)
            if self.step_tolerance is None:
                multipliers[running] = step.exact()
            else:
                multipliers[running] = step.iterated(multipliers[running], self.step_tolerance)
            moved = (multipliers @ kernel * variances).reshape(model.shape)
            floor = rounding_errors * energy(moved, weights)
            measured = relative_error(energy(moved - model, weights), np.abs(values), floor)
            if kinked and rounding > _FINEST_ROUNDING:
                measured = np.maximum(measured, rounding)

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


@dataclass(frozen=True, eq=False)
class _Step:
    """The equations (G Γ Gᵀ + noise · I) λ = d at each location. Γ holds its `variances`."""

    kernel: Array
    variances: Array
    data: Array
    noise: float

    def exact(self) -> Array:
        """The multipliers λ, shape ``(location, direction)``."""
        multipliers = np.empty_like(self.data)
        noise = self.noise * np.eye(len(self.kernel))
        for row, variances in enumerate(self.variances):
            scaled = self.kernel * np.sqrt(variances)
            multipliers[row] = np.linalg.solve(scaled @ scaled.T + noise, self.data[row])
        return multipliers

    def iterated(self, start: Array, tolerance: float) -> Array:
        """λ by conjugate gradients from `start`. G Gᵀ is diagonal, so Jacobi preconditions well."""
        diagonal = self.variances @ (self.kernel**2).T + self.noise
        multipliers = start.copy()
        rows = np.arange(len(start))
        residual = self.data - self._product(start, rows)
        direction = residual / diagonal
        energy = inner(residual, direction)
        for _ in range(_MOST_STEPS):
            # The data that the exact step leaves unfitted are noise · λ.
            going = norm(residual) > tolerance * self.noise * norm(multipliers[rows])
            if not going.any():
                break
            rows = rows[going]
            direction = direction[going]
            product = self._product(direction, rows)
            length = column(energy[going] / inner(direction, product), direction)
            multipliers[rows] += length * direction
            residual = residual[going] - length * product
            descent = residual / diagonal[rows]
            earlier = energy[going]
            energy = inner(residual, descent)
            direction = descent + column(energy / earlier, direction) * direction
        return multipliers

    def _product(self, multipliers: Array, rows: Array) -> Array:
        models = multipliers @ self.kernel
        models *= self.variances[rows]
        return models @ self.kernel.T + self.noise * multipliers
