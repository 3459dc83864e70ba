"""Numerical tests that what a measure offers belongs to its value.

Each takes a batch `x` to test at, and returns what is wrong, or None.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from invframe.arrays import Array, Shape, column, inner
from invframe.randomness import stream

#: The locations of a batch to test at.
LOCATIONS = 4
# The step of central differences, as a share of x, and the relative error that they are good to.
_DIFFERENCE_STEP = 1e-6
_DIFFERENCE_ERROR = 1e-5
_ROUNDING = 1e-10
# A proximal step is tried with these step lengths, one at each location.
_STEPS = np.array([0.1, 0.4, 0.8, 2.0])
# A measure's knee or limit may lie at any size, so an inherited ability is tried at each of these.
_SIZES = (1e-3, 1.0, 1e3)


def _disagreement(actual: Array, expected: Array, tolerance: float, fault: str) -> str | None:
    error = np.abs(actual - expected).max() / (np.abs(expected).max() or 1)
    return None if error <= tolerance else f"{fault}: the relative error is {error:.2g}"


def _slope_along(measure: Any, x: Array, direction: Array) -> Array:
    ahead = measure.value(x + _DIFFERENCE_STEP * direction)
    behind = measure.value(x - _DIFFERENCE_STEP * direction)
    return (ahead - behind) / (2 * _DIFFERENCE_STEP)


def gradient_fault(measure: Any, x: Array) -> str | None:
    """The gradient against central differences of the value."""
    direction = x.std() * stream(0, 1).standard_normal(x.shape)
    return _disagreement(
        inner(measure.gradient(x), direction),
        _slope_along(measure, x, direction),
        _DIFFERENCE_ERROR,
        "The gradient is not that of the value",
    )


def weights_fault(measure: Any, x: Array) -> str | None:
    """The weights times x against central differences of the value."""
    no_floor = column(np.full(len(x), 1e-12 * x.std()), x)
    return _disagreement(
        inner(measure.weights(x, no_floor) * x, x),
        _slope_along(measure, x, direction=x),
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
    rivals = [proximal(factor) for factor in (0.5, 0.9, 1.1, 2)]
    random_ways = x.std() * stream(0, 1).standard_normal((20, *x.shape))
    rivals += [best + 1e-3 * way for way in (best, -best, x - best, best - x, *random_ways)]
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
    faults = (_disagreement(actual, expected, _ROUNDING, fault) for actual, expected in pairs)
    return next(filter(None, faults), None)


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
        faults = (FAULTS[ability](measure, size * x) for size in sizes)
        return next(filter(None, faults), None)
