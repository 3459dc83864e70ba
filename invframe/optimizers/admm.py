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

`ADMM` takes any terms. Each that is not quadratic is *split*: it has its own z, v and ρ for its
argument Bx, and its tangent enters through the proximal step:

    z = S(v + (λ/ρ) y, λ/ρ)
    x = the minimum of the quadratic terms + Σ ½ρ ‖Bx − (2z − v)‖²
    v' = v + 1.8 (Bx − z)

In the code v is `shifted` and z is `sparse`. The `tangents` are y / λ, since a term's factor is
applied where they are used. v is kept between the outer iterations, so that each starts warm.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from invframe._support.arrays import Array, choose, column, inner, norm, ratio
from invframe.linalg import Factorisation, NormalEquations, Preconditioner, conjugate_gradients
from invframe.linalg.conjugate_gradients import relative_error, share
from invframe.linalg.preconditioner import rounded_level
from invframe.objectives import Measure, Penalty, Term
from invframe.optimizers.parabolas import kink_scale, objective_size
from invframe.problem import Problem

#: From ρ and the primal and dual residuals to the next ρ, each of shape (location,).
RhoRule = Callable[[Array, Array, Array], Array]
#: It is given the iteration and the present models, and returns True if the solver is to stop.
Watcher = Callable[[int, Array], bool]

#: v moves by this many times x − z. Over-relaxation, from 1 to 2, speeds ADMM up.
RELAXATION = 1.8
#: Iterations between measurements of the residuals, which cost as much as an iteration.
STRIDE = 10

# ρ is revised at these intervals, and is then left alone so that the iteration can converge.
_REVISION_INTERVAL = 20
_LAST_REVISION = 500
# A penalty's first ρ, as a share of the misfit's curvature.
_FIRST_RHO = 0.25
# Where locations differ, a few conjugate-gradient steps stand in for the exact x-update.
_UPDATE_TOLERANCE = 0.05
_UPDATE_ITERATIONS = 8
# A term that exerts no force, such as a bound that is not met, leaves nothing to hold the dual
# residual against. The force that matters at this share of the misfit's curvature stands in.
_WEAKEST_CURVATURE = 1e-4
# Residuals within so many rounding errors of v count as none.
_ROUNDING_ERRORS = 10


def convex_part(term: Term) -> Any:
    """The g of the term's measure g − h. It has a proximal step."""
    return term.measure if term.has("proximal") else term.measure.split()[0]


def subtracted_part(term: Term) -> Any:
    """The h of the term's measure g − h, or None if it needs no split."""
    return None if term.has("proximal") else term.measure.split()[1]


@dataclass(frozen=True, eq=False)
class Residuals:
    """How far one split term is from the conditions for a minimum, free of units and offsets.

    Attributes
    ----------
    primal : array, shape (location,)
        What the gap between Bx and z can cost, as a share of the objective.
    dual : array, shape (location,)
        The force that is out of balance, as a share of `force`.
    force : array, shape (location,)
        ‖ω‖, or what stands in for it.
    """

    primal: Array
    dual: Array
    force: Array

    @classmethod
    def of(
        cls,
        *,
        gap: Array,
        imbalance: Array,
        multiplier: Array,
        shifted: Array,
        rho: Array,
        curvature: Array,
        size: Array,
    ) -> "Residuals":
        """From the norms of Bx − z and of the force out of balance over ρ, and from ω / ρ and v.

        `curvature` is the misfit's, in the unit of ρ, and `size` is the objective's.
        """
        rounding = _ROUNDING_ERRORS * np.finfo(shifted.dtype).eps * norm(shifted)
        strength = rho * norm(multiplier)
        force = np.maximum(strength, np.sqrt(2 * size * _WEAKEST_CURVATURE * curvature))
        cost = strength * gap + 0.5 * curvature * gap**2
        return cls(
            primal=share(cost * (gap > rounding), size),
            dual=share(rho * imbalance, force, floor=rho * rounding),
            force=force,
        )

    @property
    def worst(self) -> Array:
        """The larger of the two."""
        return np.maximum(self.primal, self.dual)


@dataclass(frozen=True, eq=False)
class ConvexStep:
    """The minimiser of one convex problem.

    Attributes
    ----------
    residual : array, shape (location,)
        The largest of the terms' residuals.
    forces : array, shape (term, location)
        Each split term's `Residuals.force`.
    """

    model: Array
    residual: Array
    forces: Array
    iterations: int


class ConvexSolver(Protocol):
    """Solves the convex problems of one batch, one after another."""

    def minimise(
        self, active: Array, tangents: Sequence[Array], tolerances: Array, watch: Watcher | None
    ) -> ConvexStep:
        """Minimise at the `active` locations, with each h replaced by its tangent."""


@dataclass(frozen=True, eq=False)
class Box(Measure):
    """The place of the bounds among the terms. A solver takes the problem's `clip` for it."""

    def value(self, x: Array) -> Array:
        return np.zeros(len(x))

    def proximal(self, x: Array, step: Array) -> Array:
        return x


def with_a_box(problem: Problem) -> Problem:
    """The problem with a last penalty that stands for its bounds, if it has any."""
    if problem.lower is None:
        return problem
    box = Penalty(Box(), shape=problem.model_shape)
    return replace(problem, penalties=(*problem.penalties, box))


class ADMM:
    """For any mix of terms, operators, masks and bounds. It holds the state at every location."""

    def __init__(self, problem: Problem, rho: float | None, next_rho: RhoRule, limit: int) -> None:
        problem = with_a_box(problem)
        system = NormalEquations(problem)
        self.problem = problem
        self.next_rho = next_rho
        self.limit = limit
        self.factorisation = Factorisation.standing_in_for(system)
        self.model = problem.start.copy()

        arguments = system.arguments(self.model)
        split = [k for k, term in enumerate(system.terms) if not term.has("quadratic")]
        self.shifted = {k: arguments[k].copy() for k in split}
        # How strongly the first misfit's argument responds to the model, against each term's.
        strengths = system.strengths()
        self.leverage = np.where(strengths[0] * strengths > 0, ratio(strengths[0], strengths), 1)
        # A quadratic term's curvature is its factor, and a split one's is its ρ.
        self.curvatures = np.tile(system.factors, (len(problem), 1))
        measures = [term.measure for term in system.terms]
        size = objective_size(system, measures, arguments, system.whiten(self.model))
        curvature = _misfit_curvature(system, arguments[0], size)
        for k in split:
            self.curvatures[:, k] = self._first_rho(system, curvature, k) if rho is None else rho

    def _first_rho(self, system: NormalEquations, misfit_curvature: Array, k: int) -> Array:
        """A ρ that gives term k about as much curvature as the misfit has."""
        rho = misfit_curvature * self.leverage[k]
        if k > 0:
            rho = _FIRST_RHO * rho
        if system.uniform and system.terms[0].has("quadratic"):
            return rho
        return rounded_level(np.log2(rho))  # so that locations share inverses

    def minimise(
        self, active: Array, tangents: Sequence[Array], tolerances: Array, watch: Watcher | None
    ) -> ConvexStep:
        """Minimise at the `active` locations, with each h replaced by its tangent."""
        state = _Iteration(self, active, tangents)
        solution = state.model
        residual = np.full(len(active), np.inf)
        forces = np.zeros(self.leverage[:, active].shape)
        for iteration in range(1, self.limit + 1):
            state.advance()
            if iteration % STRIDE and iteration < self.limit:
                continue

            running = residual > tolerances
            worst, by_term = state.residuals()
            solution = choose(running, state.answer(), solution)
            residual = np.where(running, worst, residual)
            for k, residuals in by_term.items():
                forces[k, running] = residuals.force[running]
            self._keep(state, active, running)
            stopped = watch is not None and watch(iteration, solution)
            if stopped or not (residual > tolerances).any():
                break
            if iteration % _REVISION_INTERVAL == 0 and iteration <= _LAST_REVISION:
                for k, residuals in by_term.items():
                    rho = state.curvatures[:, k].copy()
                    state.set_rho(k, self.next_rho(rho, residuals.primal, residuals.dual))
        return ConvexStep(model=solution, residual=residual, forces=forces, iterations=iteration)

    def _keep(self, state: "_Iteration", active: Array, running: Array) -> None:
        """A location keeps the state at which it stopped, however long its batch goes on."""
        places = active[running]
        self.model[places] = state.model[running]
        self.curvatures[places] = state.curvatures[running]
        for k, values in self.shifted.items():
            values[places] = state.shifted[k][running]


def _misfit_curvature(system: NormalEquations, residual: Array, size: Array) -> Array:
    """That of the parabola which has the first misfit's value at a typical weighted residual."""
    misfit = system.terms[0]
    if misfit.has("quadratic"):
        return np.full(len(residual), misfit.factor or 1.0)
    typical = np.broadcast_to(kink_scale(misfit, residual, size), residual.shape)
    value = misfit.factor * convex_part(misfit).value(typical)
    curvature = 2 * ratio(value, inner(typical, typical))
    return np.where((curvature > 0) & np.isfinite(curvature), curvature, 1.0)


class _Iteration:
    """x, z and v at some locations, during one convex problem."""

    def __init__(self, admm: ADMM, active: Array, tangents: Sequence[Array]) -> None:
        self.system = NormalEquations(admm.problem.take(active))
        self.factorisation = admm.factorisation
        self.tangents = tangents
        self.leverage = admm.leverage[:, active]
        self.curvatures = admm.curvatures[active]
        self.model = admm.model[active]
        self.white = self.system.whiten(self.model)
        self.arguments = self.system.arguments(self.model)
        self.shifted = {k: values[active] for k, values in admm.shifted.items()}
        self.sparse = {k: self._proximal(k) for k in self.shifted}
        # What the last x-update pulled each Bx towards, and how much it gained.
        self._targets: dict[int, Array] = {}
        self._fall = np.zeros(len(active))

    def advance(self) -> None:
        """One iteration."""
        # x ← the minimum of the quadratic terms, with each split one pulled to 2z − v
        self._targets = {k: 2 * self.sparse[k] - self.shifted[k] for k in self.shifted}
        step = self._step_to_minimum()
        change = self.system.colour(step)
        self.model = self.model + change
        self.white = self.white + step
        changes = self.system.push(change)
        self.arguments = [old + new for old, new in zip(self.arguments, changes, strict=True)]
        for k in self.shifted:
            # v ← v + 1.8 (Bx − z), and z ← S(v)
            self.shifted[k] = self.shifted[k] + RELAXATION * (self.arguments[k] - self.sparse[k])
            self.sparse[k] = self._proximal(k)

    def _step_to_minimum(self) -> Array:
        """The x-update, as a step. What a step leaves undone, the next iteration makes up for."""
        system = self.system
        gaps = list(self.arguments)
        for k, target in self._targets.items():
            gaps[k] = gaps[k] - target
        right = system.right_side(gaps, self._columns(), self.white)
        inverse = Preconditioner.of(system, self.factorisation, self.curvatures)
        roughly = self.factorisation.is_long and system.prior is not None
        if system.uniform and self.factorisation.is_possible and not roughly:
            step = inverse.approximate(right) if system.prior is None else inverse.exact(right)
            self._fall = 0.5 * inner(right, step)
            return step
        solution = conjugate_gradients(
            system,
            right,
            self._columns(),
            precondition=inverse.approximate,
            tolerance=_UPDATE_TOLERANCE,
            iterations=_UPDATE_ITERATIONS,
        )
        self._fall = solution.fallen + solution.remaining
        return solution.step

    def _columns(self) -> list[Array]:
        return [column(self.curvatures[:, k], x) for k, x in enumerate(self.arguments)]

    def _proximal(self, k: int) -> Array:
        term = self.system.terms[k]
        if isinstance(term.measure, Box):
            return self.system.problem.clip(self.shifted[k])
        step = column(term.factor / self.curvatures[:, k], self.shifted[k])
        point = self.shifted[k] + step * self.tangents[k]
        return np.asarray(convex_part(term).proximal(point, step))

    def residuals(self) -> tuple[Array, dict[int, Residuals]]:
        """The largest residual at each location, and those of each split term."""
        system = self.system
        measures = [term.measure for term in system.terms]
        at_z = list(self.arguments)
        for k, sparse in self.sparse.items():
            measures[k] = convex_part(system.terms[k])
            if isinstance(system.terms[k], Penalty):
                at_z[k] = sparse
        size = objective_size(system, measures, at_z, self.white)
        misfit_curvature = _misfit_curvature(system, self.arguments[0], size)

        # The x-update may be inexact, so it must have come to rest as well.
        rounding = system.rounding(self.model, self._columns())
        worst = relative_error(self._fall, size, rounding)
        by_term = {}
        for k, sparse in self.sparse.items():
            multiplier = self.shifted[k] - sparse
            # x is at its minimum under the force ρ (Bx − target), and z under ω.
            balancing = self.arguments[k] - self._targets[k]
            by_term[k] = Residuals.of(
                gap=norm(self.arguments[k] - sparse),
                imbalance=norm(multiplier - balancing),
                multiplier=multiplier,
                shifted=self.shifted[k],
                rho=self.curvatures[:, k],
                curvature=misfit_curvature * self.leverage[k],
                size=size,
            )
            worst = np.maximum(worst, by_term[k].worst)
        exact = size <= rounding
        return np.where(exact & self._consistent(), 0, worst), by_term

    def _consistent(self) -> Array:
        """Where each Bx is its z, but for rounding errors."""
        errors = self.system.rounding_errors(self.model)
        close = [norm(self.arguments[k] - z) <= norm(errors[k]) for k, z in self.sparse.items()]
        return np.all(close, axis=0)

    def set_rho(self, k: int, rho: Array) -> None:
        """Change term k's ρ. z and ω stay as they are."""
        factor = column(rho / self.curvatures[:, k], self.shifted[k])
        self.shifted[k] = self.sparse[k] + (self.shifted[k] - self.sparse[k]) / factor
        self.curvatures[:, k] = rho

    def answer(self) -> Array:
        """The z of a penalty on the model itself, or else x. It is within the bounds.

        z keeps a constraint exactly, and has exact zeros. A constraint's comes first.
        """
        problem = self.system.problem
        on_the_model = {
            k: term
            for k, term in enumerate(problem.penalties, start=len(problem.misfits))
            if k in self.sparse and term.operator is None
        }
        if not on_the_model:
            return problem.clip(self.model)
        constraints = [k for k, term in on_the_model.items() if term.has("constraint")]
        k = min(constraints) if constraints else min(on_the_model)
        reference = on_the_model[k].reference
        return problem.clip(self.sparse[k] if reference is None else self.sparse[k] + reference)
