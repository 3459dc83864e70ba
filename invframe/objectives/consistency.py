"""Numerical tests that a measure's gradient, weights and proximal step agree with its value.

Each takes a batch `x` to test at, and returns what is wrong, or None.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from invframe._support.arrays import Array, Shape, column, inner
from invframe._support.randomness import stream

#: The locations of a batch to test at.
LOCATIONS = 4
# The step of central differences, as a fraction of x, and the relative error that they reach.
_DIFFERENCE_STEP = 1e-6
_DIFFERENCE_ERROR = 1e-5
_ROUNDING = 1e-10
# A proximal step is tried with these step lengths, one at each location.
_STEPS = np.array([0.1, 0.4, 0.8, 2.0])
# The step is compared with those of other lengths, and with perturbations of this relative size.
_RIVAL_FACTORS = (0.5, 0.9, 1.1, 2)
_PERTURBATION = 1e-3
_RANDOM_DIRECTIONS = 20
# A floor of this fraction of x is too low to change any weight.
_NO_FLOOR = 1e-12
# A measure's knee or limit may lie at any size, so an inherited ability is tried at each of these.
_SIZES = (1e-3, 1.0, 1e3)


def _disagreement(actual: Array, expected: Array, tolerance: float, fault: str) -> str | None:
    error = np.abs(actual - expected).max() / (np.abs(expected).max() or 1)
    return None if error <= tolerance else f"{fault}: the relative error is {error:.2g}"


def _directional_derivative(measure: Any, x: Array, direction: Array) -> Array:
    ahead = measure.value(x + _DIFFERENCE_STEP * direction)
    behind = measure.value(x - _DIFFERENCE_STEP * direction)
    return (ahead - behind) / (2 * _DIFFERENCE_STEP)


def gradient_fault(measure: Any, x: Array) -> str | None:
    """Check the gradient against central differences of the value."""
    direction = x.std() * stream(0, 1).standard_normal(x.shape)
    return _disagreement(
        inner(measure.gradient(x), direction),
        _directional_derivative(measure, x, direction),
        _DIFFERENCE_ERROR,
        "The gradient is not that of the value",
    )


def weights_fault(measure: Any, x: Array) -> str | None:
    """Check the IRLS weights times x against central differences of the value."""
    no_floor = column(np.full(len(x), _NO_FLOOR * x.std()), x)
    return _disagreement(
        inner(measure.weights(x, no_floor) * x, x),
        _directional_derivative(measure, x, direction=x),
        _DIFFERENCE_ERROR,
        "The weights times x are not the gradient",
    )


def proximal_fault(measure: Any, x: Array) -> str | None:
    """No nearby point may beat the proximal step at step · value(z) + ½‖z − x‖²."""

    def proximal(factor: float) -> Array:
        return measure.proximal(x.copy(), column(factor * _STEPS, x))

    def cost(z: Array) -> Array:
        return _STEPS * measure.value(z) + 0.5 * inner(z - x, z - x)

    best = proximal(1)
    rivals = [proximal(factor) for factor in _RIVAL_FACTORS]
    random_directions = x.std() * stream(0, 1).standard_normal((_RANDOM_DIRECTIONS, *x.shape))
    directions = [best, -best, x - best, best - x, *random_directions]
    rivals += [best + _PERTURBATION * direction for direction in directions]
    least = cost(best) - _ROUNDING * np.abs(cost(best))
    if all(np.all(least <= cost(rival)) for rival in rivals):
        return None
    return "The proximal step is not the minimiser: a nearby point does better"


def split_fault(measure: Any, x: Array) -> str | None:
    """The two convex parts must each hold, and their difference must be the value."""
    convex, subtracted = measure.split()
    fault = proximal_fault(convex, x)
    difference = convex.value(x)
    if subtracted is not None:
        fault = fault or gradient_fault(subtracted, x)
        difference = difference - subtracted.value(x)
    wrong_sum = "The split does not add up to the value"
    return fault or _disagreement(difference, measure.value(x), _ROUNDING, wrong_sum)


def quadratic_fault(measure: Any, x: Array) -> str | None:
    """Everything that the measure offers must be that of ½‖x‖²."""
    ones = column(np.ones(len(x)), x)
    pairs = [(measure.value(x), 0.5 * inner(x, x))]
    if hasattr(measure, "gradient"):
        pairs.append((measure.gradient(x), x))
    if hasattr(measure, "weights"):
        pairs.append((measure.weights(x, _ROUNDING * ones), ones))
    if hasattr(measure, "proximal"):
        pairs.append((measure.proximal(x.copy(), ones), x / 2))
    fault = "It counts as quadratic, but it is not ½‖x‖²"
    for actual, expected in pairs:
        if found := _disagreement(actual, expected, _ROUNDING, fault):
            return found
    return None


#: The test of each ability.
FAULTS: dict[str, Callable[[Any, Array], str | None]] = {
    "quadratic": quadratic_fault,
    "gradient": gradient_fault,
    "proximal": proximal_fault,
    "weights": weights_fault,
    "split": split_fault,
}


def fault_at_any_size(measure: Any, ability: str, shape: Shape = (3, 20)) -> str | None:
    """What is wrong with an ability, on small, ordinary or large values."""
    x = stream(0).standard_normal((LOCATIONS, *shape))
    with np.errstate(all="ignore"):
        sizes = [size for size in _SIZES if np.isfinite(measure.value(size * x)).all()]
        for size in sizes:
            if fault := FAULTS[ability](measure, size * x):
                return fault
    return None
