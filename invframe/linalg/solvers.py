"""The ways in which `Direct` finds the minimum of a quadratic objective.

`InverseSolver` is for locations that share H, and `gain.GainSolver` for many such.
`IterativeSolver` is for locations that differ. Each measures the error that it leaves.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from invframe._support.arrays import Array
from invframe.linalg.conjugate_gradients import Multiply, Solution, conjugate_gradients
from invframe.linalg.factorisation import Factorisation
from invframe.linalg.least_squares import LeastSquares
from invframe.linalg.normal_equations import NormalEquations
from invframe.linalg.preconditioner import Preconditioner

# Locations that are not done after this many steps are reported as not converged.
_MOST_ITERATIONS = 300
# From this tolerance up, most locations need no more than this many iterations.
_LOOSE = 0.01
_USUAL_ITERATIONS = 2
# Seismic data inform about this fraction of the unknowns.
_INFORMED_FRACTION = 0.15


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
    block: ClassVar[int] = 192

    @abstractmethod
    def preconditioner(self, system: NormalEquations) -> Multiply:
        """The product with H⁻¹, or with something near it."""

    def aim(self, system: NormalEquations) -> float:
        """The error at which conjugate gradients stop."""
        return self.tolerance

    def gauge(self, system: NormalEquations) -> Multiply | None:
        """A cheap estimate of rᵀ H⁻¹ r, if there is one."""
        return None

    def solve(self, system: NormalEquations, right: Array) -> Update:
        """L H⁻¹ · right, to the tolerance."""
        solution = self._descend(system, right, iterations=_MOST_ITERATIONS)
        return Update(system.colour(solution.step), solution.error, solution.iterations + 1)

    def _descend(
        self, system: NormalEquations, right: Array, iterations: int, fallen: Array | float = 0.0
    ) -> Solution:
        return conjugate_gradients(
            system,
            right,
            system.factors,
            precondition=self.preconditioner(system),
            tolerance=self.aim(system),
            iterations=iterations,
            gauge=self.gauge(system),
            fallen=fallen,
        )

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

    def aim(self, system: NormalEquations) -> float:
        """A dense inverse leaves next to no error. A banded one goes on until it nearly matches.

        The tolerance is in the posterior's norm, which hardly sees what the data inform little.
        """
        if not self.factorisation.is_long:
            return self.tolerance
        return self.tolerance / max(np.sqrt(self.factorisation.strength / _INFORMED_FRACTION), 1)


class IterativeSolver(QuadraticSolver):
    """Conjugate gradients at each location, with the typical location as the preconditioner."""

    def preconditioner(self, system: NormalEquations) -> Multiply:
        """Approximately the typical location's H⁻¹."""
        return Preconditioner.of(system, self.factorisation, np.array(system.factors)).approximate

    def gauge(self, system: NormalEquations) -> Multiply | None:
        """An error estimate that saves the last product with a banded preconditioner."""
        if system.prior is None or not self.factorisation.prefers_band:
            return None
        return Preconditioner.of(system, self.factorisation, np.array(system.factors)).gauge

    def solve(self, system: NormalEquations, right: Array) -> Update:
        """L H⁻¹ · right. Most locations converge in a few iterations, and the rest go on alone."""
        if self.tolerance < _LOOSE:
            return super().solve(system, right)
        first = self._descend(system, right, iterations=_USUAL_ITERATIONS)
        step = first.step
        error = first.error
        iterations = first.iterations
        rest = np.flatnonzero(error > self.tolerance)
        if len(rest):
            unconverged = NormalEquations(system.problem.take(rest))
            more = self._descend(
                unconverged,
                first.residual[rest],
                iterations=_MOST_ITERATIONS,
                fallen=first.fallen[rest],
            )
            step[rest] += more.step
            error[rest] = more.error
            iterations += more.iterations
        return Update(system.colour(step), error, iterations + 1)
