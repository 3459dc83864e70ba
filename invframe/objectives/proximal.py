"""PyProximal operators as measures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from invframe.arrays import Array, flat
from invframe.objectives.measure import Measure


@dataclass(frozen=True)
class Proximal(Measure):
    """A PyProximal operator, applied to each location's flattened array.

    `Penalty` wraps such an operator by itself. A constraint, whose value PyProximal gives as true
    or false, counts as 0: the proximal step enforces it.
    """

    operator: Any

    def value(self, x: Array) -> Array:
        values = [self.operator(row) for row in flat(x)]
        return np.array([0.0 if isinstance(v, bool | np.bool_) else float(v) for v in values])

    def proximal(self, x: Array, step: Array) -> Array:
        steps = np.broadcast_to(np.ravel(step), len(x))
        pairs = zip(flat(x), steps, strict=True)
        moved = [self.operator.prox(row.copy(), float(size)) for row, size in pairs]
        return np.asarray(moved, dtype=x.dtype).reshape(x.shape)
