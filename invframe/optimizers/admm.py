"""ADMM location by location, for the convex subproblems of `DCAADMM`. `splitting` has the loop."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from invframe._support.arrays import Array, choose, column, inner, norm, ratio
from invframe.linalg import Factorisation, NormalEquations, Preconditioner, conjugate_gradients
from invframe.linalg.conjugate_gradients import relative_error, relative_size
from invframe.linalg.preconditioner import rounded_level
from invframe.objectives import Penalty
from invframe.optimizers.parabolas import kink_scale, objective_size
from invframe.optimizers.splitting import Box, Splitting, convex_part, with_a_box
from invframe.problem import Problem

#: A rule that maps ρ and the primal and dual residuals to the next ρ, each of shape (location,).
RhoRule = Callable[[Array, Array, Array], Array]
#: A callback that takes the iteration and the current models, and returns True to stop the solver.
Watcher = Callable[[int, Array], bool]

# ρ is revised at these intervals, and is then left alone so that the iteration can converge.
_REVISION_INTERVAL = 20
_LAST_REVISION = 500
# A penalty's first ρ, as a fraction of the misfit's curvature.
_FIRST_RHO = 0.25
# Where locations differ, a few conjugate-gradient steps stand in for the exact x-update.
_UPDATE_TOLERANCE = 0.05
_UPDATE_ITERATIONS = 8
# An inactive term, such as a bound that is not reached, has no multiplier to normalise its dual
# residual by. The multiplier that matters at this fraction of the misfit's curvature is used.
_WEAKEST_CURVATURE = 1e-4
# Residuals within this many rounding errors of v count as zero.
_ROUNDING_ERRORS = 10


@dataclass(frozen=True, eq=False)
class Residuals:
    """One split term's primal and dual residuals, independent of units and offsets.

    Attributes
    ----------
    primal : array, shape (location,)
        What the gap between Bx and z can cost, as a fraction of the objective.
    dual : array, shape (location,)
        The dual residual, as a fraction of `force`.
    force : array, shape (location,)
        The multiplier's norm ‖ω‖, or a lower limit if that vanishes.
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
        """The relative residuals, from the absolute ones.

        `gap` is ‖Bx − z‖, `imbalance` the dual residual's norm over ρ, `multiplier` ω / ρ and
        `shifted` v. `curvature` is the misfit's, in the unit of ρ, and `size` is the objective's.
        """
        rounding = _ROUNDING_ERRORS * np.finfo(shifted.dtype).eps * norm(shifted)
        strength = rho * norm(multiplier)
        force = np.maximum(strength, np.sqrt(2 * size * _WEAKEST_CURVATURE * curvature))
        cost = strength * gap + 0.5 * curvature * gap**2
        return cls(
            primal=relative_size(cost * (gap > rounding), size),
            dual=relative_size(rho * imbalance, force, floor=rho * rounding),
            force=force,
        )

    @property
    def worst(self) -> Array:
        """The larger of the primal and dual residuals."""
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


class ADMM:
    """ADMM for any mix of terms, operators, masks and bounds, with the state of every location."""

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
        state = _Iteration(self, active, tangents, tolerances, watch)
        iterations = state.run(self.limit)
        return ConvexStep(state.solution, state.residual, state.forces, iterations)

    def keep(self, state: "_Iteration", running: Array) -> None:
        """Store the `running` locations. Each keeps the state at which it stopped."""
        places = state.active[running]
        self.model[places] = state.model[running]
        self.curvatures[places] = state.curvatures[running]
        for k, values in self.shifted.items():
            values[places] = state.shifted[k][running]


def _misfit_curvature(system: NormalEquations, residual: Array, size: Array) -> Array:
    """The curvature of the quadratic equal to the first misfit at a typical weighted residual."""
    misfit = system.terms[0]
    if misfit.has("quadratic"):
        return np.full(len(residual), misfit.factor or 1.0)
    typical = np.broadcast_to(kink_scale(misfit, residual, size), residual.shape)
    value = misfit.factor * convex_part(misfit).value(typical)
    curvature = 2 * ratio(value, inner(typical, typical))
    return np.where((curvature > 0) & np.isfinite(curvature), curvature, 1.0)


class _Iteration(Splitting):
    """x, z and v at some locations, during one convex problem."""

    def __init__(
        self,
        admm: ADMM,
        active: Array,
        tangents: Sequence[Array],
        tolerances: Array,
        watch: Watcher | None,
    ) -> None:
        self.admm = admm
        self.active = active
        self.tolerances = tolerances
        self.watch = watch
        self.system = NormalEquations(admm.problem.take(active))
        self.factorisation = admm.factorisation
        self.tangents = tangents
        self.leverage = admm.leverage[:, active]
        self.curvatures = admm.curvatures[active]
        self.model = admm.model[active]
        self.white = self.system.whiten(self.model)
        self.arguments = self.system.arguments(self.model)
        self.shifted = {k: values[active] for k, values in admm.shifted.items()}
        self.update_split()
        self.solution = self.model
        self.residual = np.full(len(active), np.inf)
        self.forces = np.zeros(self.leverage.shape)
        # The last x-update's target for each Bx, and the decrease that it achieved.
        self._targets: dict[int, Array] = {}
        self._fall = np.zeros(len(active))

    def update_model(self) -> dict[int, Array]:
        self._targets = self.targets()
        step = self._step_to_minimum()
        change = self.system.colour(step)
        self.model = self.model + change
        self.white = self.white + step
        changes = self.system.push(change)
        self.arguments = [old + new for old, new in zip(self.arguments, changes, strict=True)]
        return {k: self.arguments[k] - split for k, split in self.split.items()}

    def is_finished(self, iteration: int) -> bool:
        running = self.residual > self.tolerances
        worst, by_term = self.residuals()
        self.solution = choose(running, self.answer(), self.solution)
        self.residual = np.where(running, worst, self.residual)
        for k, residuals in by_term.items():
            self.forces[k, running] = residuals.force[running]
        self.admm.keep(self, running)
        stopped = self.watch is not None and self.watch(iteration, self.solution)
        if stopped or not (self.residual > self.tolerances).any():
            return True
        if iteration % _REVISION_INTERVAL == 0 and iteration <= _LAST_REVISION:
            for k, residuals in by_term.items():
                old = self.curvatures[:, k].copy()
                new = self.admm.next_rho(old.copy(), residuals.primal, residuals.dual)
                self.rescale(k, column(new / old, self.shifted[k]))
                self.curvatures[:, k] = new
        return False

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

    def proximal(self, term: int) -> Array:
        part = self.system.terms[term]
        shifted = self.shifted[term]
        if isinstance(part.measure, Box):
            return self.system.problem.clip(shifted)
        step = column(part.factor / self.curvatures[:, term], shifted)
        point = shifted + step * self.tangents[term]
        return np.asarray(convex_part(part).proximal(point, step))

    def residuals(self) -> tuple[Array, dict[int, Residuals]]:
        """The largest residual at each location, and those of each split term."""
        system = self.system
        measures = [term.measure for term in system.terms]
        at_z = list(self.arguments)
        for k, split in self.split.items():
            measures[k] = convex_part(system.terms[k])
            if isinstance(system.terms[k], Penalty):
                at_z[k] = split
        size = objective_size(system, measures, at_z, self.white)
        misfit_curvature = _misfit_curvature(system, self.arguments[0], size)

        # The x-update may be inexact, so it must have converged as well.
        rounding = system.rounding(self.model, self._columns())
        worst = relative_error(self._fall, size, rounding)
        by_term = {}
        for k, split in self.split.items():
            multiplier = self.multiplier(k)
            # x is optimal for the multiplier ρ (Bx − target), and z for ω.
            balancing = self.arguments[k] - self._targets[k]
            by_term[k] = Residuals.of(
                gap=norm(self.arguments[k] - split),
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
        """The locations where each Bx equals its z, up to rounding errors."""
        errors = self.system.rounding_errors(self.model)
        close = [norm(self.arguments[k] - z) <= norm(errors[k]) for k, z in self.split.items()]
        return np.all(close, axis=0)

    def answer(self) -> Array:
        """The z of a penalty on the model itself, or else x. It is within the bounds.

        z keeps a constraint exactly, and has exact zeros. A constraint's comes first.
        """
        problem = self.system.problem
        on_the_model = {
            k: term
            for k, term in enumerate(problem.penalties, start=len(problem.misfits))
            if k in self.split and term.operator is None
        }
        if not on_the_model:
            return problem.clip(self.model)
        constraints = [k for k, term in on_the_model.items() if term.has("constraint")]
        k = min(constraints) if constraints else min(on_the_model)
        reference = on_the_model[k].reference
        return problem.clip(self.split[k] if reference is None else self.split[k] + reference)
