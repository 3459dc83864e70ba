"""The interface of measures."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from invframe.arrays import Array, flat

#: What a measure may offer, as the name of the attribute and its description in messages.
ABILITIES = {
    "quadratic": "a quadratic form",
    "gradient": "a gradient",
    "proximal": "a proximal step",
    "weights": "IRLS weights",
    "split": "a convex split",
}


class Measure(ABC):
    """How large an array is: the φ of a misfit φ(predicted − data) or of a penalty φ(model).

    Every method takes ``x`` of shape ``(location, ...)``. A subclass supplies `value`, and
    whichever of these it has:

    ``gradient(x)``
        A gradient or subgradient, shaped like ``x``.
    ``proximal(x, step)``
        The z that minimises step · φ(z) + ½‖z − x‖². ``step`` broadcasts against ``x``.
    ``weights(x, floor)``
        The w for which w · x is the gradient. Magnitudes below ``floor`` count as ``floor``.
    ``split()``
        Two convex measures (g, h) with φ = g − h. g has a proximal step and h a gradient.

    `invframe.testing.check_measure` checks these against each other.

    Examples
    --------
    >>> class Quartic(Measure):
    ...     def value(self, x):
    ...         return flat(x**4).sum(axis=1)
    ...
    ...     def gradient(self, x):
    ...         return 4 * x**3
    >>> Quartic().value(np.array([[1.0, 2.0]]))
    array([17.])
    >>> Quartic().has("gradient"), Quartic().has("proximal")
    (True, False)
    """

    #: True only for ½‖x‖², which linear solvers minimise exactly.
    quadratic: ClassVar[bool] = False

    @abstractmethod
    def value(self, x: Array) -> Array:
        """φ at each location, shape ``(location,)``.

        Parameters
        ----------
        x : array, shape (location, ...)
        """

    def has(self, ability: str) -> bool:
        """Whether this measure offers something.

        Parameters
        ----------
        ability : {"quadratic", "gradient", "proximal", "weights", "split"}
        """
        return bool(getattr(self, ability, False))


def total(values: Array) -> Array:
    """The sum at each location, in double precision."""
    return flat(values).sum(axis=1, dtype=np.float64)


def summed_over_rows(values: Array) -> Array:
    """The sum at each location and time, with the axes between them kept at length 1."""
    rows = tuple(range(1, values.ndim - 1))
    return values.sum(axis=rows, keepdims=True)
