"""The three ways in which `Direct` finds the minimum of a quadratic objective.

`InverseSolver` is for locations that share H, and `GainSolver` for many such. `IterativeSolver` is
for locations that differ.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from invframe.arrays import Array, flat
from invframe.linalg.conjugate_gradients import conjugate_gradients
from invframe.linalg.factorisation import Factorisation
from invframe.linalg.normal_equations import NormalEquations
from invframe.linalg.preconditioner import Preconditioner

# Locations that are not done after so many steps are reported as not converged.
_MOST_ITERATIONS = 300
# Entries of the gain below this share of the largest give subnormal products, which are slow.
_NEGLIGIBLE_GAIN = 1e-12


@dataclass(frozen=True, eq=False)
class Update:
    """A `change` of the models, and where it is `unfinished`, shape ``(location,)``."""

    change: Array
    unfinished: Array


@dataclass(frozen=True, eq=False)
class QuadraticSolver(ABC):
    """Solves the normal equations of one block of locations after another.

    Attributes
    ----------
    factorisation : Factorisation
        What the blocks share.
    tolerance : float
        The error that may be left, as a share of the update, in the norm of H.
    """

    factorisation: Factorisation
    tolerance: float

    #: Locations in one block, chosen so that its arrays stay in the processor's cache.
    block: ClassVar[int] = 128

    @abstractmethod
    def solve(self, system: NormalEquations, right: Array) -> Update:
        """L H⁻¹ · right."""

    def update(self, system: NormalEquations, centre: Array) -> Update:
        """The change from the prior's mean, which `centre` holds, to the minimum."""
        return self.solve(system, system.right_side(system.arguments(centre), system.factors))


class InverseSolver(QuadraticSolver):
    """One product with the inverse that all locations share."""

    def solve(self, system: NormalEquations, right: Array) -> Update:
        """L H⁻¹ · right, exactly."""
        step = Preconditioner(self.factorisation, np.array(system.factors)).exact(right)
        return Update(system.colour(step), unfinished=np.zeros(len(right), bool))


class IterativeSolver(QuadraticSolver):
    """Conjugate gradients at each location, with the typical location as the preconditioner."""

    def solve(self, system: NormalEquations, right: Array) -> Update:
        """L H⁻¹ · right, to the tolerance."""
        solution = conjugate_gradients(
            system,
            right,
            system.factors,
            precondition=Preconditioner(self.factorisation, np.array(system.factors)).approximate,
            tolerance=self.tolerance,
            iterations=_MOST_ITERATIONS,
        )
        return Update(system.colour(solution.step), solution.unfinished)


class GainSolver(InverseSolver):
    """One matrix, the gain L H⁻¹ Lᵀ Gᵀ N⁻¹, takes each residual straight to its update."""

    block = 1024

    @staticmethod
    def pays(system: NormalEquations) -> bool:
        """Whether a uniform system has the form, and enough locations to repay the gain."""
        one_misfit_and_a_prior = len(system.terms) == 1 and system.prior is not None
        return one_misfit_and_a_prior and len(system.problem) > system.size // 2

    def update(self, system: NormalEquations, centre: Array) -> Update:
        """The gain times the residual at the prior's mean."""
        key = ("gain", tuple(system.factors), self.tolerance)
        product = flat(system.problem.data - system.linear.predict(centre))
        for factor in self.factorisation.keep(key, self._gain):
            product = product @ factor
        return Update(product.reshape(centre.shape), unfinished=np.zeros(len(centre), bool))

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
