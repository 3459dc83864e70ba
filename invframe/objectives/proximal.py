"""PyProximal operators as measures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from invframe._support.arrays import Array, Shape, as_float, flat
from invframe.objectives.measure import Measure


@dataclass(frozen=True)
class Proximal(Measure):
    """A PyProximal operator, applied to each location's flattened array.

    `Penalty` wraps such an operator by itself. A constraint, whose value PyProximal gives as true
    or false, counts as 0: the proximal step enforces it.

    Parameters
    ----------
    operator : pyproximal.ProxOperator
    """

    operator: Any

    def value(self, x: Array) -> Array:
        return np.array([self._value_of(row) for row in flat(x)])

    def is_constraint(self, shape: Shape) -> bool:
        """Whether PyProximal gives the operator's value as true or false.

        Parameters
        ----------
        shape : tuple of int
            The shape of one location's array.
        """
        return self._is_true_or_false(self.operator(np.ones(shape).ravel()))

    def _value_of(self, row: Array) -> float:
        value = self.operator(row)
        return 0.0 if self._is_true_or_false(value) else float(value)

    def _is_true_or_false(self, value: Any) -> bool:
        # PyProximal 0.10 gives a box's as a float.
        return isinstance(value, bool | np.bool_) or type(self.operator).__name__ == "Box"

    def proximal(self, x: Array, step: Array) -> Array:
        steps = np.broadcast_to(np.ravel(step), len(x))
        moved = [
            self.operator.prox(as_float(row).copy(), float(row_step))
            for row, row_step in zip(flat(x), steps, strict=True)
        ]
        return np.asarray(moved, dtype=as_float(x).dtype).reshape(x.shape)
