"""The alternating direction method of multipliers, for the convex steps of `DCAADMM`.

Both solvers iterate one vector v for each non-smooth term, in Douglas-Rachford form: z is the
proximal step at v, x solves the quadratic terms with a pull of strength ρ towards 2z − v, and v
moves by x − z. They keep v between calls, so each call starts warm.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from invframe import cache
from invframe.arrays import Array, choose, column, flat, norm, ratio
from invframe.objectives import Measure, Penalty
from invframe.optimizers.normal_equations import LARGEST_FACTORISED, NormalEquations, weighted
from invframe.problem import Problem

_RELAXATION = 1.8
# Iterations between tests of the stopping rule, which costs as much as an iteration.
_STRIDE = 10


def convex_parts(measure: Any) -> tuple[Any, Any]:
    """The convex g and h of measure = g − h. h is None if the measure needs no split."""
    return (measure, None) if measure.has("proximal") else measure.split()


@dataclass(frozen=True, eq=False)
class _Box(Measure):
    """The place of the bounds among the terms. `ADMM` projects onto them itself."""

    def value(self, x: Array) -> Array:
        return np.zeros(len(x))


class LowRankADMM:
    """For an L2 misfit that all locations share, and one penalty on the model itself.

    With GᵀG = V S Vᵀ, the x-update is a multiple of the identity less V S/(S + ρ) Vᵀ. A
    band-limited G needs few columns of V, and every location can have its own ρ at no cost.
    """

    @staticmethod
    def fits(problem: Problem) -> bool:
        """Whether `problem` has this form."""
        system = NormalEquations(problem)
        if len(problem.misfits) != 1 or len(problem.penalties) != 1:
            return False
        penalty = problem.penalties[0]
        plain = (penalty.operator, penalty.reference, problem.covariance, problem.lower)
        return (
            all(part is None for part in plain)
            and problem.misfits[0].measure.quadratic
            and penalty.factor > 0
            and system.uniform
            and system.size <= LARGEST_FACTORISED // 2
        )

    def __init__(self, problem: Problem, rho: float | None, tolerance: float, limit: int) -> None:
        self.problem, self.tolerance, self.limit, self.evaluations = problem, tolerance, limit, 0
        system, (misfit,), (self.penalty,) = (
            NormalEquations(problem),
            problem.misfits,
            problem.penalties,
        )
        self.measure = convex_parts(self.penalty.measure)[0]
        double = NormalEquations(
            replace(problem, data=problem.data[:1].astype(float), penalties=())
        )
        values, vectors = cache.shared(
            lambda: np.linalg.eigh(double.grams()[0]), "eigen", *double.key
        )
        # Dividing the objective by its largest curvature makes the iteration free of units.
        self.unit = misfit.factor * max(values[-1], 1e-300)
        right = system.linear.adjoint(misfit.pull(misfit.push(problem.data)))
        self.right = flat(right).astype(float) * (misfit.factor / self.unit)
        self.weight = self.penalty.factor / self.unit
        if rho is None:
            strength = np.minimum(ratio(self.weight, np.abs(self.right).max(axis=1)), 1)
            self.rho = np.clip(0.25 * strength, 1e-7, None)
        else:
            self.rho = np.full(len(problem), rho / self.unit)
        self.dtype: Any = (
            np.float32 if tolerance >= 1e-5 and np.median(self.rho) > 1e-4 else np.float64
        )
        kept = values > (1e-8 if self.dtype == np.float32 else 1e-14) * values[-1]
        self.values, self.vectors = values[kept] / max(values[-1], 1e-300), vectors[:, kept]
        self.state: Array = flat(problem.start).astype(self.dtype)

    def minimise(self, active: Array, tangents: Sequence[Array]) -> tuple[Array, Array]:
        """The minimiser at the `active` locations, and where it ran out of iterations."""
        rho, shape = self.rho[active, None], (-1, *self.problem.model_shape)
        shrink = self.values / (self.values + rho)
        right = self.right[active] + self.weight * flat(tangents[-1])
        base = (right - (right @ self.vectors * shrink) @ self.vectors.T) / rho
        base, shrink = base.astype(self.dtype), shrink.astype(self.dtype)
        vectors = self.vectors.astype(self.dtype)
        transposed = np.ascontiguousarray(vectors.T)
        state, left = self.state[active], np.arange(len(active))
        steps = column(self.weight / rho, state.reshape(shape))
        solution = np.zeros(state.shape, self.problem.start.dtype)
        for iteration in range(1, self.limit + 1):
            sparse = flat(self.measure.proximal(state.reshape(shape), steps))
            move = sparse - state
            along = (move + sparse) @ vectors
            along *= shrink
            move += base
            move -= along @ transposed
            move *= _RELAXATION
            state += move
            if iteration % _STRIDE and iteration < self.limit:
                continue
            size = np.maximum(norm(sparse), 1e-2 * norm(state))
            going = norm(move) > self.tolerance * size
            solution[left], self.state[active[left]] = sparse, state
            if not going.all():
                left, state, base, shrink, steps = (
                    a[going] for a in (left, state, base, shrink, steps)
                )
            if not len(left):
                break
        self.evaluations += iteration
        return solution.reshape(shape), np.isin(np.arange(len(active)), left)


class ADMM:
    """For any mix of terms, operators, masks and bounds. ρ follows the balance of the residuals."""

    def __init__(self, problem: Problem, rho: float | None, tolerance: float, limit: int) -> None:
        if problem.lower is not None:
            problem = replace(problem, penalties=(*problem.penalties, Penalty(_Box())))
        self.problem, self.tolerance, self.limit, self.evaluations = problem, tolerance, limit, 0
        self.whole = system = NormalEquations(problem)
        self.split = [k for k, term in enumerate(system.terms) if not term.measure.quadratic]
        self.model, self.adaptive = problem.start.copy(), rho is None
        self.state = [x.copy() for x in system.arguments(self.model)]
        self.levels = np.tile(system.factors, (len(problem), 1))
        gains = np.array([(x**2).sum() for x in system.stand_in.key[3:]])  # type: ignore[operator]
        first = system.factors[0] * gains[0]
        for k in self.split:
            guess = _power_of_four((0.25 if k else 1) * ratio(first, gains[k]) or 1.0)
            self.levels[:, k] = guess if rho is None else rho

    def minimise(self, active: Array, tangents: Sequence[Array]) -> tuple[Array, Array]:
        """The minimiser at the `active` locations, and where it ran out of iterations."""
        system = NormalEquations(self.problem.take(active))
        system.stand_in = self.whole.stand_in
        model, levels = self.model[active], self.levels[active]
        state, running = [v[active] for v in self.state], np.ones(len(active), bool)
        arguments, white, solution = system.arguments(model), system.whiten(model), model
        exact = system.uniform and system.size <= LARGEST_FACTORISED
        for iteration in range(1, self.limit + 1):
            sparse = {
                k: self._proximal(system, k, state[k], levels[:, k], tangents) for k in self.split
            }
            curvatures = [column(levels[:, k], x) for k, x in enumerate(arguments)]
            gaps = [
                x - (2 * sparse[k] - state[k]) if k in sparse else x
                for k, x in enumerate(arguments)
            ]
            right = -system.pull(weighted(curvatures, gaps), white)
            if exact:
                step = system.precondition(right, levels, exact=system.prior is not None)
            else:
                step = system.solve(right, curvatures, levels, 0.05, 8)[0]
            change = system.colour(step)
            model, white = model + change, white + step
            arguments = [x + dx for x, dx in zip(arguments, system.push(change), strict=True)]
            for k in self.split:
                state[k] = state[k] + _RELAXATION * (arguments[k] - sparse[k])
            if iteration % _STRIDE and iteration < self.limit:
                continue
            errors = [ratio(norm(change), norm(model - system.problem.start) + 1e-3 * norm(model))]
            for k in self.split:
                after = self._proximal(system, k, state[k], levels[:, k], tangents)
                primal = ratio(
                    norm(arguments[k] - after), np.maximum(norm(after), 1e-2 * norm(state[k]))
                )
                errors.append(primal)
                if self.adaptive and iteration <= 50 * _STRIDE and not iteration % (2 * _STRIDE):
                    dual = ratio(norm(after - sparse[k]), norm(state[k] - after))
                    factor = np.where(
                        primal > 8 * dual, 4.0, np.where(dual > 8 * primal, 0.25, 1.0)
                    )
                    factor[(primal == 0) | ~running] = 1
                    levels[:, k] *= factor
                    state[k] = after + (state[k] - after) / column(factor, after)
            solution = choose(running, self._solution(system, model, sparse), solution)
            running &= np.max(errors, axis=0) > 0.1 * self.tolerance
            if not running.any():
                break
        self.evaluations += iteration
        self.model[active], self.levels[active] = model, levels
        for stored, values in zip(self.state, state, strict=True):
            stored[active] = values
        return solution, running

    @staticmethod
    def _proximal(
        system: NormalEquations, k: int, state: Array, rho: Array, tangents: Sequence[Array]
    ) -> Array:
        term = system.terms[k]
        if isinstance(term.measure, _Box):
            return system.problem.clip(state)
        step = column(term.factor / rho, state)
        return np.asarray(convex_parts(term.measure)[0].proximal(state + step * tangents[k], step))

    @staticmethod
    def _solution(system: NormalEquations, model: Array, sparse: dict[int, Array]) -> Array:
        """The model with the exact zeros of a penalty on it, and within the bounds."""
        for k, values in sparse.items():
            term = system.terms[k]
            if isinstance(term, Penalty) and term.operator is None:
                model = values if term.reference is None else values + term.reference
                break
        return system.problem.clip(model)


def _power_of_four(value: Any) -> float:
    """Rounding ρ lets locations and runs share a factorisation."""
    return float(4.0 ** np.round(np.log2(value) / 2))
