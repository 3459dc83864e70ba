"""A derivative-free optimality test: poll a small step to each side, along each coordinate."""

from collections.abc import Callable

import numpy as np

from invframe._support.arrays import Array, ratio

# Coordinates whose trial points are evaluated in one call.
_BLOCK = 64


def polled_fall(
    evaluate: Callable[[Array], Array],
    points: Array,
    values: Array,
    steps: Array,
    bounds: tuple[Array, Array] | None,
) -> Array:
    """The decrease that moving single coordinates would give, shape ``(location,)``.

    The poll takes two evaluations for each coordinate. One that is within half a step of its
    minimum gains nothing. For any other, a parabola through the three values tells the gain.

    Parameters
    ----------
    evaluate : function
        Maps ``(trial, location, coordinate)`` to the objective, shape ``(trial, location)``.
    points, steps : arrays, shape (location, coordinate)
    values : array, shape (location,)
        The objective at the points.
    bounds : tuple of two arrays, optional
    """
    size = points.shape[-1]
    total = np.zeros(len(points))
    for first in range(0, size, _BLOCK):
        units = np.eye(min(_BLOCK, size - first), size, k=first, dtype=points.dtype)
        sides = [points + sign * units[:, None] * steps for sign in (1, -1)]
        inside = sides if bounds is None else [np.clip(side, *bounds) for side in sides]
        ahead, behind = (evaluate(side.astype(points.dtype)) - values for side in inside)
        seen = np.maximum(-np.minimum(ahead, behind), 0)

        with np.errstate(invalid="ignore"):
            bend = ahead + behind
            foreseen = ratio((ahead - behind) ** 2, 8 * bend)
        unclipped = np.all(np.equal(inside, sides), axis=(0, -1))
        trusted = unclipped & (seen > 0) & (bend > 0) & np.isfinite(foreseen)
        total += np.where(trusted, foreseen, seen).sum(axis=0)
    return total
