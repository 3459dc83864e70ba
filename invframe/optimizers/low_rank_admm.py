"""ADMM for sparse deconvolution, as in Wang et al. (2019). `splitting` explains x, z and v."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invframe._support.arrays import Array, column, flat, inner, norm, ratio
from invframe.linalg import Factorisation, NormalEquations
from invframe.linalg.factorisation import LARGEST_FACTORISED
from invframe.linalg.subspaces import misfit_eigenvectors
from invframe.objectives import L1, GroupSparsity
from invframe.optimizers.admm import ConvexStep, Residuals, Watcher
from invframe.optimizers.splitting import Splitting, convex_part
from invframe.problem import Problem

# By default ρ is this fraction of λ / max |Aᵀb|, which is 1 for a λ that leaves no spike.
_RHO_FRACTION = 0.4
_LEAST_RHO = 1e-7
# Single precision is good for a tolerance and a ρ of at least these.
_FINEST_IN_SINGLE = 1e-5
_LEAST_RHO_IN_SINGLE = 1e-4
# Beyond this many unknowns, the general solver with banded factors is the quicker.
_LARGEST_IF_LOCAL = 1500
# Eigenvalues below this fraction of the largest make no difference in that precision.
_NEGLIGIBLE = {np.float32: 1e-8, np.float64: 1e-14}
# A substitute for the largest eigenvalue of a misfit that has no live data.
_TINY = 1e-300


class LowRankADMM:
    """ADMM for an L2 misfit that all locations share, and one sparse penalty on the model itself.

    With AᵀA = V S Vᵀ, the x-update's inverse is (I − V S/(S + ρ) Vᵀ) / ρ. A band-limited A needs
    few columns of V, and every location can have its own ρ at no cost. The objective is divided by
    its largest curvature, which makes the iteration free of units.
    """

    @staticmethod
    def fits(problem: Problem) -> bool:
        """Whether `problem` has the form that this solver takes."""
        if len(problem.misfits) != 1 or len(problem.penalties) != 1:
            return False
        if problem.covariance is not None or problem.lower is not None:
            return False
        (misfit,) = problem.misfits
        (penalty,) = problem.penalties
        if penalty.operator is not None or penalty.reference is not None or not penalty.factor:
            return False
        if type(convex_part(penalty)) not in (L1, GroupSparsity):  # the default ρ is made for these
            return False
        system = NormalEquations(problem)
        if not (misfit.has("quadratic") and system.uniform):
            return False
        if system.size > _LARGEST_IF_LOCAL and Factorisation(system).is_long:
            return False
        return system.size <= LARGEST_FACTORISED // 2  # eigenvectors cost more than an inverse

    def __init__(self, problem: Problem, rho: float | None, tolerance: float, limit: int) -> None:
        (misfit,) = problem.misfits
        (penalty,) = problem.penalties
        self.problem = problem
        self.limit = limit
        self.measure = convex_part(penalty)

        misfit_in_double = replace(problem, data=problem.data[:1].astype(float), penalties=())
        values, vectors = misfit_eigenvectors(Factorisation(NormalEquations(misfit_in_double)))
        largest = max(values[-1], _TINY)
        unit = misfit.factor * largest
        self.unit = unit

        # Aᵀb, λ and ρ in that unit.
        linear = NormalEquations(problem).linear
        correlation = linear.adjoint(misfit.pull(misfit.push(problem.data)))
        self.correlation = flat(correlation).astype(float) * (misfit.factor / unit)
        self.weight = penalty.factor / unit
        self.rho = self._default_rho() if rho is None else np.full(len(problem), rho / unit)

        single = tolerance >= _FINEST_IN_SINGLE and self.rho.min() > _LEAST_RHO_IN_SINGLE
        self.dtype: type[np.floating] = np.float32 if single else np.float64
        kept = values > _NEGLIGIBLE[self.dtype] * values[-1]
        self.values = values[kept] / largest
        self.vectors = vectors[:, kept]
        self.mean_curvature = np.full(1, self.values.sum() / len(values))

        # The misfit is ½‖√S Vᵀz − along‖² + beyond, which keeps its digits in single precision.
        weighted_data = misfit.push(problem.data).astype(float)
        self.along = ratio(self.correlation @ self.vectors, np.sqrt(self.values))
        energy = inner(weighted_data, weighted_data) / largest
        self.beyond = 0.5 * np.maximum(energy - inner(self.along, self.along), 0)
        self.shifted: Array = flat(problem.start).astype(self.dtype)

    def _default_rho(self) -> Array:
        strength = self.weight / np.maximum(np.abs(self.correlation).max(axis=1), self.weight)
        return np.maximum(_RHO_FRACTION * strength, _LEAST_RHO)

    def minimise(
        self, active: Array, tangents: Sequence[Array], tolerances: Array, watch: Watcher | None
    ) -> ConvexStep:
        """Minimise at the `active` locations, with h replaced by its tangent."""
        state = _Iteration(self, active, tangents[-1], tolerances, watch)
        iterations = state.run(self.limit)
        return ConvexStep(state.as_models(state.solution), state.residual, state.forces, iterations)


class _Iteration(Splitting):
    """x, z and v as flat rows, at the locations that are still `running`. Its one term is 0."""

    def __init__(
        self,
        admm: LowRankADMM,
        active: Array,
        tangent: Array,
        tolerances: Array,
        watch: Watcher | None,
    ) -> None:
        self.admm = admm
        self.active = active
        self.tolerances = tolerances
        self.watch = watch
        rho = admm.rho[active, None]
        shrink = admm.values / (admm.values + rho)

        # The part of x that no iteration changes: (AᵀA + ρI)⁻¹ (Aᵀb + y).
        right = admm.correlation[active] + admm.weight * flat(tangent)
        constant = (right - (right @ admm.vectors * shrink) @ admm.vectors.T) / rho

        self.constant = constant.astype(admm.dtype)
        self.shrink = shrink.astype(admm.dtype)
        self.vectors = admm.vectors.astype(admm.dtype)
        self.transposed = np.ascontiguousarray(self.vectors.T)
        shifted = admm.shifted[active]
        # A dead trace has next to no ρ.
        thresholds = np.minimum(admm.weight / rho, np.finfo(admm.dtype).max)
        self.thresholds = column(thresholds, self.as_models(shifted))
        self.shifted = {0: shifted}
        self.update_split()
        self.solution = np.zeros(shifted.shape, admm.problem.start.dtype)
        self.residual = np.full(len(active), np.inf)
        self.forces = np.zeros((2, len(active)))
        self.running = np.arange(len(active))

    def as_models(self, rows: Array) -> Array:
        return rows.reshape(-1, *self.admm.problem.model_shape)

    def proximal(self, term: int) -> Array:
        return flat(self.admm.measure.proximal(self.as_models(self.shifted[term]), self.thresholds))

    def update_model(self) -> dict[int, Array]:
        # x = constant + (I − V shrink Vᵀ)(2z − v). `gap` becomes x − z in place, for speed.
        split = self.split[0]
        gap = split - self.shifted[0]
        along_vectors = (gap + split) @ self.vectors
        along_vectors *= self.shrink
        gap += self.constant
        gap -= along_vectors @ self.transposed
        # The loop scales the gap in place, to the move of v.
        self._last_step = (split, gap)
        return {0: gap}

    def is_finished(self, iteration: int) -> bool:
        split, move = self._last_step
        running = self.running
        self.solution[running] = split
        self.admm.shifted[self.active[running]] = self.shifted[0]
        residuals = self._residuals(self.active[running], split, move)
        self.residual[running] = residuals.worst
        self.forces[-1, running] = self.admm.unit * residuals.force
        moving = residuals.worst > self.tolerances[running]
        if not moving.all():
            self._keep_only(moving)
        stopped = self.watch is not None and self.watch(iteration, self.as_models(self.solution))
        return stopped or not moving.any()

    def _keep_only(self, moving: Array) -> None:
        """Drop the finished locations from the arrays."""
        self.running = self.running[moving]
        self.shifted = {0: self.shifted[0][moving]}
        self.split = {0: self.split[0][moving]}
        self.constant = self.constant[moving]
        self.shrink = self.shrink[moving]
        self.thresholds = self.thresholds[moving]

    def _residuals(self, places: Array, split: Array, move: Array) -> Residuals:
        """The residuals at the z before v's last `move`. The dual residual is ρ (x − z)."""
        admm = self.admm
        unfitted = (split @ self.vectors) * np.sqrt(admm.values) - admm.along[places]
        penalty = admm.weight * admm.measure.value(self.as_models(split))
        gap = norm(move) / self.relaxation
        return Residuals.of(
            gap=gap,
            imbalance=gap,
            multiplier=self.shifted[0] - move - split,
            shifted=self.shifted[0],
            rho=admm.rho[places],
            curvature=admm.mean_curvature,
            size=0.5 * inner(unfitted, unfitted) + admm.beyond[places] + penalty,
        )
