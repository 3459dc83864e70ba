"""The interface of measures."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from invframe._support.arrays import Array, Shape, flat
from invframe._support.inheritance import overrides, owner_of
from invframe.objectives.consistency import fault_at_any_size
from invframe.objectives.probes import adds_over_samples, gradient_jumps, weights_need_a_floor

#: What a measure may offer, as the name of the attribute and its description in messages.
ABILITIES = {
    "quadratic": "a quadratic form",
    "gradient": "a gradient",
    "proximal": "a proximal step",
    "weights": "IRLS weights",
    "split": "a convex split",
    "smooth": "a gradient that has no jump",
}
_METHODS = ("value", "gradient", "proximal", "weights", "split")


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

    `invframe.testing.check_measure` checks these against each other. A subclass of another measure
    keeps those of its parent's abilities that still agree with its overrides, and loses the rest.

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

    def has(self, ability: str, shape: Shape = (3, 20)) -> bool:
        """Whether this measure offers something.

        Parameters
        ----------
        ability : str
            ``quadratic``, ``gradient``, ``proximal``, ``weights`` or ``split``. Three more are
            found out by trial: ``smooth`` (the gradient has no jump), ``kink`` (it may have one at
            zero) and ``separable`` (the value is a sum over single samples).
        shape : tuple of int
            The shape of one location's array, for abilities that are found out by trial.
        """
        if ability == "smooth":
            return Measure.has(self, "gradient", shape) and not gradient_jumps(self, shape)
        if ability == "separable":
            return adds_over_samples(self, shape)
        if ability == "kink":
            return not Measure.has(self, "weights", shape) or weights_need_a_floor(self, shape)
        if not getattr(self, ability, False):
            return False
        return not self.inherits(ability) or fault_at_any_size(self, ability, shape) is None

    def inherits(self, ability: str) -> bool:
        """Whether an ability was written for another measure, whose methods this one overrides.

        Parameters
        ----------
        ability : str
            As for `has`.
        """
        written_for = owner_of(self, ability)
        if written_for is Measure or "value" not in getattr(written_for, "__dict__", ()):
            return False
        return any(overrides(self, name, but_not=ability) for name in _METHODS)


def total(values: Array) -> Array:
    """The sum at each location, in double precision."""
    return flat(values).sum(axis=1, dtype=np.float64)


def summed_over_rows(values: Array) -> Array:
    """The sum at each location and time, with the axes between them kept at length 1."""
    rows = tuple(range(1, values.ndim - 1))
    return values.sum(axis=rows, keepdims=True)
