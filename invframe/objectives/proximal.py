"""PyProximal operators as measures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from invframe.arrays import Array, Shape, as_float, flat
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
        """Whether PyProximal gives its value as true or false.

        Parameters
        ----------
        shape : tuple of int
            Of one location's array.
        """
        return isinstance(self.operator(np.ones(shape).ravel()), bool | np.bool_)

    def _value_of(self, row: Array) -> float:
        value = self.operator(row)
        is_constraint = isinstance(value, bool | np.bool_)
        return 0.0 if is_constraint else float(value)

    def proximal(self, x: Array, step: Array) -> Array:
        steps = np.broadcast_to(np.ravel(step), len(x))
        moved = [
            self.operator.prox(as_float(row).copy(), float(own_step))
            for row, own_step in zip(flat(x), steps, strict=True)
        ]
        return np.asarray(moved, dtype=as_float(x).dtype).reshape(x.shape)
