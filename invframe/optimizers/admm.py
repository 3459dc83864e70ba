"""The alternating direction method of multipliers, for the convex steps of `DCAADMM`.

Equation 13 of Wang et al. (2019) iterates the model x, its sparse twin z and a multiplier ω. A
prime marks the new value, S is the proximal step, and ρ is the paper's β:

    x' = (AᵀA + ρI)⁻¹ (Aᵀb + y + ρz − ω)
    z' = S(x' + ω/ρ, λ/ρ)
    ω' = ω + ρ (x' − z')

Equations 10 to 13 print the tangent y with the opposite sign, against the paper's equation 8.

The solvers here store only v = x' + ω/ρ, since z' = S(v) and ω'/ρ = v − z' follow from it. The same
three lines, starting from the second and with the last one over-relaxed, then read:

    z = S(v, λ/ρ)
    x = (AᵀA + ρI)⁻¹ (Aᵀb + y + ρ (2z − v))
    v' = v + 1.8 (x − z)

In the code v is `shifted` and z is `sparse`. The `tangents` are y / λ, since a term's factor is
applied where they are used. v is kept between the outer iterations, so that each starts warm.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from invframe.arrays import Array, choose, column, norm, ratio
from invframe.linalg import Factorisation, NormalEquations, Preconditioner, conjugate_gradients
from invframe.linalg.factorisation import LARGEST_FACTORISED
from invframe.linalg.preconditioner import rounded_level
from invframe.objectives import Measure, Penalty
from invframe.problem import Problem

#: v moves by this many times x − z. Over-relaxation, from 1 to 2, speeds ADMM up.
RELAXATION = 1.8
#: Iterations between tests of the stopping rule, which costs as much as an iteration.
STRIDE = 10
#: Where z is all zeros, changes are measured against this share of v.
LEAST_SIZE = 1e-2

# A change in one iteration understates the error that is left, so it must be this much smaller.
_SAFETY = 0.1
# The model's change is measured against the way that it has come, plus this share of the model.
_LEAST_WAY = 1e-3
# ρ is revised at these intervals, and is then left alone so that the iteration can converge.
_REVISION_INTERVAL = 20
_LAST_REVISION = 500
# ρ changes by the factor when one of the two residuals exceeds the other by the imbalance.
_IMBALANCE = 8
_RHO_FACTOR = 4.0
# A penalty's first ρ, as a share of the misfit's curvature.
_FIRST_RHO = 0.25
# Where locations differ, a few conjugate-gradient steps stand in for the exact x-update.
_UPDATE_TOLERANCE = 0.05
_UPDATE_ITERATIONS = 8


def convex_part(measure: Any) -> Any:
    """The g of measure = g − h. It has a proximal step."""
    return measure if measure.has("proximal") else measure.split()[0]


def subtracted_part(measure: Any) -> Any:
    """The h of measure = g − h, or None if the measure needs no split."""
    return None if measure.has("proximal") else measure.split()[1]


@dataclass(frozen=True, eq=False)
class ConvexStep:
    """The minimiser of one convex problem, where it is `unfinished`, and the `iterations` taken."""

    model: Array
    unfinished: Array
    iterations: int


class ConvexSolver(Protocol):
    """Solves the convex problems of one batch, one after another."""

    def minimise(self, active: Array, tangents: Sequence[Array]) -> ConvexStep:
        """Minimise at the `active` locations, with each h replaced by its tangent."""


@dataclass(frozen=True, eq=False)
class _Box(Measure):
    """The place of the bounds among the terms. Its proximal step is the problem's `clip`."""

    def value(self, x: Array) -> Array:
        return np.zeros(len(x))


class ADMM:
    """For any mix of terms, operators, masks and bounds.

    Each term that is not quadratic is *split*: it has its own z, v and ρ, for its own argument.
    The tangent enters through the proximal step, which is taken at v + (λ/ρ) y.
    """

    def __init__(self, problem: Problem, rho: float | None, tolerance: float, limit: int) -> None:
        if problem.lower is not None:
            problem = replace(problem, penalties=(*problem.penalties, Penalty(_Box())))
        system = NormalEquations(problem)
        self.problem = problem
        self.tolerance = tolerance
        self.limit = limit
        self.adaptive = rho is None
        self.factorisation = Factorisation.standing_in_for(system)
        self.split = [k for k, term in enumerate(system.terms) if not term.measure.quadratic]

        # The state at every location. A quadratic term's curvature is its factor.
        self.model = problem.start.copy()
        arguments = system.arguments(self.model)
        self.shifted = {k: arguments[k].copy() for k in self.split}
        self.curvatures = np.tile(system.factors, (len(problem), 1))
        for k in self.split:
            self.curvatures[:, k] = self._first_rho(k) if rho is None else rho

    def _first_rho(self, k: int) -> float:
        """A ρ that gives term k about as much curvature as the misfit has."""
        strengths = self.factorisation.strengths()
        misfit_curvature = self.problem.misfits[0].factor * strengths[0]
        share = 1 if k == 0 else _FIRST_RHO
        rho = share * ratio(misfit_curvature, strengths[k]) or 1.0
        return float(rounded_level(np.log2(rho)))

    def minimise(self, active: Array, tangents: Sequence[Array]) -> ConvexStep:
        """Minimise at the `active` locations, with each h replaced by its tangent."""
        system = NormalEquations(self.problem.take(active))
        model = self.model[active]
        curvatures = self.curvatures[active]
        shifted = {k: values[active] for k, values in self.shifted.items()}
        arguments = system.arguments(model)
        white = system.whiten(model)
        solution = model
        running = np.ones(len(active), bool)

        def proximal(k: int) -> Array:
            return _proximal(system, k, shifted[k], curvatures[:, k], tangents)

        for iteration in range(1, self.limit + 1):
            # z ← S(v)
            sparse = {k: proximal(k) for k in self.split}

            # x ← the minimum of the quadratic terms, with each split one pulled to 2z − v
            gaps = list(arguments)
            for k in self.split:
                gaps[k] = arguments[k] - (2 * sparse[k] - shifted[k])
            step = self._step_to_minimum(system, gaps, curvatures, white)
            change = system.colour(step)
            model = model + change
            white = white + step
            arguments = [old + new for old, new in zip(arguments, system.push(change), strict=True)]

            # v ← v + (x − z)
            for k in self.split:
                shifted[k] = shifted[k] + RELAXATION * (arguments[k] - sparse[k])

            if iteration % STRIDE and iteration < self.limit:
                continue
            way = norm(model - system.problem.start) + _LEAST_WAY * norm(model)
            error = ratio(norm(change), way)
            for k in self.split:
                following = proximal(k)
                size = np.maximum(norm(following), LEAST_SIZE * norm(shifted[k]))
                primal = ratio(norm(arguments[k] - following), size)
                error = np.maximum(error, primal)
                if self._revises_rho(iteration):
                    multiplier = shifted[k] - following
                    dual = ratio(norm(following - sparse[k]), norm(multiplier))
                    factor = np.where(running, _rho_factor(primal, dual), 1)
                    curvatures[:, k] *= factor
                    shifted[k] = following + multiplier / column(factor, multiplier)  # ω stays
            solution = choose(running, _with_exact_zeros(system, model, sparse), solution)
            running &= error > _SAFETY * self.tolerance
            if not running.any():
                break

        self.model[active] = model
        self.curvatures[active] = curvatures
        for k in self.split:
            self.shifted[k][active] = shifted[k]
        return ConvexStep(model=solution, unfinished=running, iterations=iteration)

    def _step_to_minimum(
        self, system: NormalEquations, gaps: Sequence[Array], levels: Array, white: Array
    ) -> Array:
        """The x-update, as a step. What a step leaves undone, the next iteration makes up for."""
        curvatures = [column(levels[:, k], gap) for k, gap in enumerate(gaps)]
        right = system.right_side(gaps, curvatures, white)
        inverse = Preconditioner(self.factorisation, levels)
        if system.uniform and system.size <= LARGEST_FACTORISED:
            return inverse.approximate(right) if system.prior is None else inverse.exact(right)
        solution = conjugate_gradients(
            system,
            right,
            curvatures,
            precondition=inverse.approximate,
            tolerance=_UPDATE_TOLERANCE,
            iterations=_UPDATE_ITERATIONS,
        )
        return solution.step

    def _revises_rho(self, iteration: int) -> bool:
        due = iteration % _REVISION_INTERVAL == 0
        return self.adaptive and due and iteration <= _LAST_REVISION


def _rho_factor(primal: Array, dual: Array) -> Array:
    """Raise ρ where x and z lie far apart, and lower it where z moves much (Boyd et al., 2011)."""
    factor = np.ones(len(primal))
    factor[primal > _IMBALANCE * dual] = _RHO_FACTOR
    factor[(dual > _IMBALANCE * primal) & (primal > 0)] = 1 / _RHO_FACTOR
    return factor


def _proximal(
    system: NormalEquations, k: int, shifted: Array, rho: Array, tangents: Sequence[Array]
) -> Array:
    term = system.terms[k]
    if isinstance(term.measure, _Box):
        return system.problem.clip(shifted)
    step = column(term.factor / rho, shifted)
    return np.asarray(convex_part(term.measure).proximal(shifted + step * tangents[k], step))


def _with_exact_zeros(system: NormalEquations, model: Array, sparse: dict[int, Array]) -> Array:
    """The z of a penalty on the model itself, if there is one, or else x. It is within bounds."""
    for k, values in sparse.items():
        term = system.terms[k]
        if isinstance(term, Penalty) and term.operator is None:
            model = values if term.reference is None else values + term.reference
            break
    return system.problem.clip(model)
