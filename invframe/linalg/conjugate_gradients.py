"""Conjugate gradients on a batch, with a step length and a stop for each location."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from invframe.arrays import Array, column, inner, ratio
from invframe.linalg.normal_equations import Curvatures, NormalEquations

# No tolerance is finer than this many rounding errors.
_ROUNDING_ERRORS = 10


@dataclass(frozen=True, eq=False)
class Solution:
    """What `conjugate_gradients` found.

    Parameters
    ----------
    step : array, shape (location, *model)
        In the whitened coordinates.
    falls : list of arrays, shape (location,)
        How much each iteration lowered the quadratic.
    unfinished : array of bool, shape (location,)
        Where the tolerance was not met.
    """

    step: Array
    falls: list[Array]
    unfinished: Array


def conjugate_gradients(
    system: NormalEquations,
    right: Array,
    curvatures: Curvatures,
    *,
    precondition: Callable[[Array], Array] | None,
    tolerance: float,
    iterations: int,
) -> Solution:
    """Solve H · step = right, at each location on its own.

    Parameters
    ----------
    system : NormalEquations
    right : array, shape (location, *model)
    curvatures : sequence of floats or arrays
        One for each term.
    precondition : function or None
        It multiplies by an M that is near H⁻¹, as `Preconditioner.approximate` does.
    tolerance : float
        A location stops when √(rᵀ M r) of its residual r is this share of the first one's.
    iterations : int
        The most that are taken.
    """

    def preconditioned(vectors: Array) -> Array:
        return vectors if precondition is None else precondition(vectors)

    step = np.zeros_like(right)
    residual = right
    direction = preconditioned(residual)
    energy = inner(residual, direction)
    finest = _ROUNDING_ERRORS * float(np.finfo(right.dtype).eps)
    target = max(tolerance, finest) ** 2 * energy
    running = energy > 0
    falls: list[Array] = []
    while running.any() and len(falls) < iterations:
        product = system.multiply(direction, curvatures)
        curvature = np.maximum(inner(direction, product), 0)
        length = ratio(energy, curvature) * running
        step += column(length, step) * direction
        residual = residual - column(length, step) * product
        falls.append(0.5 * length * energy)

        descent = preconditioned(residual)
        previous_energy = energy
        energy = inner(residual, descent)
        running &= (energy > target) & (length > 0)
        momentum = ratio(energy, previous_energy) * running
        direction = descent + column(momentum, step) * direction
    return Solution(step=step, falls=falls, unfinished=running)
