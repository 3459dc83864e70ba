"""Separate operators, such as Jacobians, as one that differs between locations."""

from collections.abc import Callable, Sequence

import numpy as np

from invframe._support.arrays import Array, Shape
from invframe.operators.batched import BatchedOperator, apply_adjoint_as, apply_as


class OnePerLocation(BatchedOperator):
    """A separate operator for each location. The first stands for them all."""

    def __init__(self, operators: Sequence[BatchedOperator], dims: Shape, dimsd: Shape) -> None:
        super().__init__(dims, dimsd)
        self.operators = operators
        self.locations = len(operators)

    def take(self, index: Array | slice) -> BatchedOperator:
        places = np.arange(len(self.operators))[index]
        return OnePerLocation([self.operators[place] for place in places], self.dims, self.dimsd)

    def typical(self) -> BatchedOperator:
        return self.operators[0]

    def apply(self, models: Array) -> Array:
        return self._at_each_location(apply_as, models, rank=len(self.dims))

    def apply_adjoint(self, data: Array) -> Array:
        return self._at_each_location(apply_adjoint_as, data, rank=len(self.dimsd))

    def _at_each_location(self, multiply: Callable[..., Array], values: Array, rank: int) -> Array:
        if len(self.operators) == 1:  # it takes any batch, as the one location of a `Mixing` does
            return multiply(self.operators[0], values, self.dims, self.dimsd)
        location_axis = values.ndim - rank - 1
        pairs = zip(self.operators, np.moveaxis(values, location_axis, 0), strict=True)
        products = [multiply(operator, local, self.dims, self.dimsd) for operator, local in pairs]
        return np.stack(products, axis=location_axis)
