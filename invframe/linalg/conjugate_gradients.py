"""Conjugate gradients on a batch, with a step length and stopping test for each location."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array, column, inner, ratio
from invframe.linalg.normal_equations import Curvatures, NormalEquations

Multiply = Callable[[Array], Array]

# A gauge may be low by chance, so it is raised by this before it can stop a location.
_GAUGE_MARGIN = 1.7


class Descent:
    """Conjugate gradients on the quadratic ½ stepᵀ H step − rightᵀ step, one iteration at a time.

    The remaining decrease is ½ rᵀ H⁻¹ r, for the residual r. It is estimated as ½ rᵀ M r over the
    least curvature of M H that any direction has shown, where M is the preconditioner.

    Parameters
    ----------
    system : NormalEquations
    right : array, shape (location, *model)
    curvatures : sequence of floats or arrays
        One for each term.
    precondition : function or None
        The product with a preconditioner M ≈ H⁻¹, as `Preconditioner.approximate` does.

    Attributes
    ----------
    step, residual : arrays, shape (location, *model)
        In the whitened coordinates.
    fallen : array, shape (location,)
        How much the step lowers the quadratic.
    iterations : int
    """

    def __init__(
        self,
        system: NormalEquations,
        right: Array,
        curvatures: Curvatures,
        precondition: Multiply | None,
    ) -> None:
        self.step = np.zeros_like(right)
        self.residual = right
        self.fallen = np.zeros(len(right))
        self.iterations = 0
        self._system = system
        self._curvatures = curvatures
        self._precondition = precondition
        self._direction = self._preconditioned(right)
        self._energy = inner(right, self._direction).astype(float)
        self._direction_energy = self._energy  # its square in the norm of M⁻¹
        self._flatness = np.zeros(len(right))  # one over the least curvature so far
        self._to_turn: Array | None = None  # the locations that wait for their next direction

    @property
    def remaining(self) -> Array:
        """The estimated remaining decrease, shape ``(location,)``. It is infinite at first."""
        self._turn()
        untried = (self._flatness == 0) & (self._energy != 0)
        return np.where(untried, np.inf, 0.5 * np.abs(self._energy) * self._flatness)

    def remaining_at(self, energy: Array) -> Array:
        """`remaining` after an iteration, from another estimate of rᵀ M r.

        Parameters
        ----------
        energy : array, shape (location,)
        """
        return np.where(self._flatness == 0, np.inf, 0.5 * energy * self._flatness)

    def advance(self, running: Array) -> Array:
        """Take one iteration, and return how much it lowered the quadratic at each location.

        Parameters
        ----------
        running : array of bool, shape (location,)
            The locations to advance. The others stay where they are, and cannot be resumed.
        """
        self._turn()
        product = self._system.multiply(self._direction, self._curvatures)
        curvature = np.maximum(inner(self._direction, product), 0) * running
        length = ratio(self._energy, curvature)
        self.step += column(length, self.step) * self._direction
        self.residual = self.residual - column(length, self.step) * product
        fall = 0.5 * length * self._energy
        self.fallen = self.fallen + fall
        self._flatness = np.maximum(self._flatness, ratio(self._direction_energy, curvature))
        self.iterations += 1
        self._to_turn = running
        return fall

    def _turn(self) -> None:
        """Find the next search direction. This is done lazily, since it is half of the work."""
        running = self._to_turn
        if running is None:
            return
        self._to_turn = None
        descent = self._preconditioned(self.residual)
        energy = inner(self.residual, descent).astype(float)
        momentum = ratio(energy, self._energy) * running
        self._direction = descent + column(momentum, self.step) * self._direction
        self._direction_energy = energy + momentum**2 * self._direction_energy
        self._energy = energy

    def _preconditioned(self, vectors: Array) -> Array:
        return vectors if self._precondition is None else self._precondition(vectors)


@dataclass(frozen=True, eq=False)
class Solution:
    """What `conjugate_gradients` found.

    Parameters
    ----------
    step : array, shape (location, *model)
        In the whitened coordinates.
    fallen, remaining : arrays, shape (location,)
        How much the step lowers the quadratic, and an estimate of how much more a step could.
    error : array, shape (location,)
        The relative error, which is compared with the tolerance.
    iterations : int
    residual : array, shape (location, *model)
        The right side that is left.
    """

    step: Array
    fallen: Array
    remaining: Array
    error: Array
    iterations: int
    residual: Array


def conjugate_gradients(
    system: NormalEquations,
    right: Array,
    curvatures: Curvatures,
    *,
    precondition: Multiply | None,
    tolerance: float,
    iterations: int,
    gauge: Multiply | None = None,
    fallen: Array | float = 0.0,
) -> Solution:
    """Solve H · step = right, independently at each location.

    Parameters
    ----------
    system, right, curvatures, precondition
        As for `Descent`.
    tolerance : float
        A location stops when its error is this fraction of its step, both in the norm of H.
    iterations : int
        The maximum number of iterations.
    gauge : function, optional
        A cheap estimate of rᵀ M r, as `Preconditioner.gauge` gives. A location also stops if that
        is well within the tolerance, which saves the last product with M.
    fallen : float or array, shape (location,)
        What an earlier step gained, if `right` is its residual. It then counts as part of this one.
    """
    descent = Descent(system, right, curvatures, precondition)
    remaining = descent.remaining
    error = np.where(remaining == 0, 0, np.inf)
    while (running := error > tolerance).any() and descent.iterations < iterations:
        descent.advance(running)
        undecided = running
        if gauge is not None:
            gauged = descent.remaining_at(_GAUGE_MARGIN * gauge(descent.residual))
            remaining = np.where(running, gauged, remaining)
            gauged_error = relative_error(remaining, size=fallen + descent.fallen)
            undecided = running & ~(gauged_error <= tolerance)
        if undecided.any() and (gauge is None or descent.iterations < iterations):
            remaining = np.where(undecided, descent.remaining, remaining)
        error = relative_error(remaining, size=fallen + descent.fallen)
    return Solution(
        step=descent.step,
        fallen=descent.fallen,
        remaining=remaining,
        error=error,
        iterations=descent.iterations,
        residual=descent.residual,
    )


def relative_size(part: Array, size: Array, floor: Array | float = 0.0) -> Array:
    """The quotient part / size, or 0 where the part is within the `floor` of rounding errors."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(part <= floor, 0.0, part / np.maximum(size, 0))


def relative_error(fall: Array, size: Array, floor: Array | float = 0.0) -> Array:
    """√(fall / size): the distance to a quadratic's minimum, in the norm of H, over √(2 · size)."""
    return np.sqrt(relative_size(fall, size, floor))
