"""ADMM for the paper's own problem, sparse deconvolution. `admm` explains x, z and v."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invframe._support.arrays import Array, column, flat, inner, norm, ratio
from invframe.linalg import Factorisation, NormalEquations
from invframe.linalg.factorisation import LARGEST_FACTORISED
from invframe.linalg.subspaces import misfit_eigenvectors
from invframe.objectives import L1, GroupSparsity
from invframe.optimizers.admm import RELAXATION, STRIDE, ConvexStep, Residuals, Watcher, convex_part
from invframe.problem import Problem

# By default ρ is this share of λ / max |Aᵀb|, which is 1 for a λ that leaves no spike.
_RHO_SHARE = 0.4
_LEAST_RHO = 1e-7
# Single precision is good for a tolerance and a ρ of at least these.
_FINEST_IN_SINGLE = 1e-5
_LEAST_RHO_IN_SINGLE = 1e-4
# Beyond so many unknowns, the general solver with banded factors is the quicker.
_LARGEST_IF_LOCAL = 1500
# Eigenvalues below this share of the largest make no difference in that precision.
_NEGLIGIBLE = {np.float32: 1e-8, np.float64: 1e-14}
# It stands in for the largest eigenvalue of a misfit that has no live data.
_TINY = 1e-300


class LowRankADMM:
    """For an L2 misfit that all locations share, and one sparse penalty on the model itself.

    With AᵀA = V S Vᵀ, the x-update's inverse is (I − V S/(S + ρ) Vᵀ) / ρ. A band-limited A needs
    few columns of V, and every location can have its own ρ at no cost. The objective is divided by
    its largest curvature, which makes the iteration free of units.
    """

    @staticmethod
    def fits(problem: Problem) -> bool:
        """Whether `problem` has this form."""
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
        return np.maximum(_RHO_SHARE * strength, _LEAST_RHO)

    def minimise(
        self, active: Array, tangents: Sequence[Array], tolerances: Array, watch: Watcher | None
    ) -> ConvexStep:
        """Minimise at the `active` locations, with h replaced by its tangent."""
        model_shape = (-1, *self.problem.model_shape)
        rho = self.rho[active, None]
        shrink = self.values / (self.values + rho)

        # The part of x that no iteration changes: (AᵀA + ρI)⁻¹ (Aᵀb + y).
        right = self.correlation[active] + self.weight * flat(tangents[-1])
        constant = (right - (right @ self.vectors * shrink) @ self.vectors.T) / rho

        constant = constant.astype(self.dtype)
        shrink = shrink.astype(self.dtype)
        vectors = self.vectors.astype(self.dtype)
        transposed = np.ascontiguousarray(vectors.T)
        shifted = self.shifted[active]
        # A dead trace has next to no ρ.
        thresholds = np.minimum(self.weight / rho, np.finfo(shifted.dtype).max)
        thresholds = column(thresholds, shifted.reshape(model_shape))
        solution = np.zeros(shifted.shape, self.problem.start.dtype)
        residual = np.full(len(active), np.inf)
        forces = np.zeros((2, len(active)))
        running = np.arange(len(active))
        for iteration in range(1, self.limit + 1):
            # z ← S(v, λ/ρ)
            sparse = flat(self.measure.proximal(shifted.reshape(model_shape), thresholds))

            # x ← constant + (I − V shrink Vᵀ)(2z − v). `move` becomes x − z in place, for speed.
            move = sparse - shifted
            along_vectors = (move + sparse) @ vectors
            along_vectors *= shrink
            move += constant
            move -= along_vectors @ transposed

            # v ← v + 1.8 (x − z)
            move *= RELAXATION
            shifted += move

            if iteration % STRIDE and iteration < self.limit:
                continue
            solution[running] = sparse
            self.shifted[active[running]] = shifted
            residuals = self._residuals(active[running], sparse, shifted, move, vectors)
            residual[running] = residuals.worst
            forces[-1, running] = self.unit * residuals.force
            moving = residuals.worst > tolerances[running]
            if not moving.all():  # finished locations leave the arrays
                running = running[moving]
                shifted = shifted[moving]
                constant = constant[moving]
                shrink = shrink[moving]
                thresholds = thresholds[moving]
            stopped = watch is not None and watch(iteration, solution.reshape(model_shape))
            if stopped or not len(running):
                break
        return ConvexStep(
            model=solution.reshape(model_shape),
            residual=residual,
            forces=forces,
            iterations=iteration,
        )

    def _residuals(
        self, places: Array, sparse: Array, shifted: Array, move: Array, vectors: Array
    ) -> Residuals:
        """At z, with v and its last `move`. The x-update leaves the force ρ (x − z) unbalanced."""
        unfitted = (sparse @ vectors) * np.sqrt(self.values) - self.along[places]
        penalty = self.weight * self.measure.value(sparse.reshape(-1, *self.problem.model_shape))
        gap = norm(move) / RELAXATION
        return Residuals.of(
            gap=gap,
            imbalance=gap,
            multiplier=shifted - move - sparse,
            shifted=shifted,
            rho=self.rho[places],
            curvature=self.mean_curvature,
            size=0.5 * inner(unfitted, unfitted) + self.beyond[places] + penalty,
        )
