"""The three ways in which `Direct` finds the minimum of a quadratic objective.

`InverseSolver` is for locations that share H, and `GainSolver` for many such. `IterativeSolver` is
for locations that differ. Each measures the error that it leaves.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from invframe.arrays import Array, flat, inner
from invframe.linalg.conjugate_gradients import Multiply, conjugate_gradients, relative_error
from invframe.linalg.factorisation import Factorisation
from invframe.linalg.least_squares import LeastSquares
from invframe.linalg.normal_equations import NormalEquations
from invframe.linalg.preconditioner import Preconditioner
from invframe.randomness import stream

# Locations that are not done after so many steps are reported as not converged.
_MOST_ITERATIONS = 300
# Entries of the gain below this share of the largest give subnormal products, which are slow.
_NEGLIGIBLE_GAIN = 1e-12
# The gain's error is measured along so many random directions, which tells it to about a quarter.
_PROBES = 16
_PROBE_TOLERANCE = 0.3


@dataclass(frozen=True, eq=False)
class Update:
    """A `change` of the models, the `error` that is left at each, and the forward `evaluations`."""

    change: Array
    error: Array
    evaluations: int


@dataclass(frozen=True, eq=False)
class QuadraticSolver(ABC):
    """Solves the normal equations of one block of locations after another.

    Attributes
    ----------
    factorisation : Factorisation
        What the blocks share.
    tolerance : float
        The error that may be left, as `Direct` defines it.
    """

    factorisation: Factorisation
    tolerance: float

    #: Locations in one block, chosen so that its arrays stay in the processor's cache.
    block: ClassVar[int] = 128

    @abstractmethod
    def preconditioner(self, system: NormalEquations) -> Multiply:
        """The product with H⁻¹, or with something near it."""

    def solve(self, system: NormalEquations, right: Array) -> Update:
        """L H⁻¹ · right, to the tolerance."""
        solution = conjugate_gradients(
            system,
            right,
            system.factors,
            precondition=self.preconditioner(system),
            tolerance=self.tolerance,
            iterations=_MOST_ITERATIONS,
        )
        return Update(system.colour(solution.step), solution.error, solution.iterations + 1)

    def update(self, system: NormalEquations, centre: Array) -> Update:
        """The change from the prior's mean, which `centre` holds, to the minimum."""
        if system.prior is not None:
            return self.solve(system, system.right_side(system.arguments(centre), system.factors))
        # With no prior the update is the model itself, whose size depends on where its zero is.
        squares = LeastSquares(system, centre, self.preconditioner(system))
        for _ in range(_MOST_ITERATIONS):
            running = squares.optimality > self.tolerance
            if not running.any():
                break
            squares.advance(running)
        return Update(squares.model - centre, squares.optimality, squares.evaluations)


class InverseSolver(QuadraticSolver):
    """One product with the inverse that all locations share. More follow if rounding spoils it."""

    def preconditioner(self, system: NormalEquations) -> Multiply:
        """H⁻¹ itself."""
        return Preconditioner(self.factorisation, np.array(system.factors)).exact


class IterativeSolver(QuadraticSolver):
    """Conjugate gradients at each location, with the typical location as the preconditioner."""

    def preconditioner(self, system: NormalEquations) -> Multiply:
        """Nearly the typical location's H⁻¹."""
        return Preconditioner.of(system, self.factorisation, np.array(system.factors)).approximate


class GainSolver(InverseSolver):
    """One matrix, the gain L H⁻¹ Lᵀ Gᵀ N⁻¹, takes each residual straight to its update.

    The error e of an update u is linear in the residual. For z with covariance H⁻¹, the mean of
    (zᵀ H e)² is eᵀ H e, and likewise for u. So a few such z measure both, at the cost of one thin
    product. A location whose error is too large is solved again by conjugate gradients.
    """

    block = 1024

    @staticmethod
    def pays(system: NormalEquations) -> bool:
        """Whether a uniform system has the form, and enough locations to repay the gain."""
        one_misfit_and_a_prior = len(system.terms) == 1 and system.prior is not None
        return one_misfit_and_a_prior and len(system.problem) > system.size // 2

    def update(self, system: NormalEquations, centre: Array) -> Update:
        """The gain times the residual at the prior's mean."""
        settings = (tuple(system.factors), self.tolerance)
        gain = self.factorisation.keep(("gain", settings), self._gain)
        probes = self.factorisation.keep(("gain probes", settings), lambda: self._probes(gain))
        residual = flat(system.problem.data - system.linear.predict(centre))
        change = residual
        for factor in gain:
            change = change @ factor
        change = change.reshape(centre.shape)

        of_error, of_update = np.split(residual @ probes, 2, axis=1)
        error = relative_error(inner(of_error, of_error), size=inner(of_update, of_update))
        doubtful = np.flatnonzero(~(error <= self.tolerance))
        if not len(doubtful):
            return Update(change, error, evaluations=1)
        careful = IterativeSolver(self.factorisation, self.tolerance)
        again = careful.update(NormalEquations(system.problem.take(doubtful)), centre[doubtful])
        change[doubtful] = again.change
        error[doubtful] = again.error
        return Update(change, error, 1 + again.evaluations)

    def _probes(self, gain: tuple[Array, ...]) -> Array:
        """The columns that take a residual to each zᵀ H e, and then those for each zᵀ H u."""
        system = self.factorisation.system
        assert system.prior is not None
        generator = stream(0)
        (argument_shape,) = (term.shape or () for term in system.terms)
        noise = generator.standard_normal((_PROBES, *argument_shape)) * system.factors[0] ** 0.5
        white = generator.standard_normal((_PROBES, *system.problem.model_shape))
        rough = IterativeSolver(self.factorisation, _PROBE_TOLERANCE)
        changes = rough.solve(system, system.pull([noise], white)).change

        of_update = self._weighted_data(changes).T
        products = system.multiply(system.prior.whiten(changes), system.factors)
        of_gain = flat(system.prior.whiten_adjoint(products)).T
        for factor in reversed(gain):
            of_gain = factor @ of_gain
        return np.hstack([of_update - of_gain, of_update]).astype(self.factorisation.dtype)

    def _gain(self) -> tuple[Array, ...]:
        """Matrices whose product is the gain's transpose, shape ``(datum, unknown)``."""
        system = self.factorisation.system
        if self.factorisation.dtype == np.float32:
            # Directions that the data hardly inform add little to the update, so they go.
            negligible = (2 * self.tolerance) ** 2
            thin = self.factorisation.informed(system.factors, negligible).astype(np.float32)
            if thin.shape[1] < system.size / 2:
                return self._thin_gain(thin, least_precision=4 * negligible)
        return (self._full_gain(),)

    def _full_gain(self) -> Array:
        inverse = self.factorisation.inverse(self.factorisation.system.factors)
        covariance = self._as_models(flat(self._as_models(inverse)).T)
        gain = self._weighted_data(covariance)
        gain[np.abs(gain) < _NEGLIGIBLE_GAIN * np.abs(gain).max()] = 0
        return gain.T

    def _thin_gain(self, thin: Array, least_precision: float) -> tuple[Array, Array]:
        """For H ≈ I + R Rᵀ with a `thin` R. Each eigenvector is solved for on its own."""
        precisions, vectors = np.linalg.eigh(thin.T.astype(float) @ thin)
        kept = precisions >= min(least_precision, precisions[-1])
        precisions = precisions[kept]
        normalised = vectors[:, kept] / np.sqrt(precisions + np.finfo(float).tiny)
        directions = self._as_models(normalised.T.astype(np.float32) @ thin.T)
        onto_directions = self._weighted_data(directions).T
        back_to_models = flat(directions) / (1 + precisions[:, None]).astype(np.float32)
        return onto_directions, back_to_models

    def _as_models(self, steps: Array) -> Array:
        """L times each row."""
        system = self.factorisation.system
        return system.colour(np.ascontiguousarray(steps).reshape(-1, *system.problem.model_shape))

    def _weighted_data(self, models: Array) -> Array:
        """N⁻¹ G times each model, as rows."""
        system = self.factorisation.system
        (misfit,) = system.terms
        (argument,) = system.push(models)
        return flat(misfit.factor * misfit.pull(argument))
