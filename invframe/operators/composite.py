"""Batched operators that are made of others."""

from abc import abstractmethod
from collections.abc import Sequence
from math import prod

import numpy as np

from invframe.arrays import Array, Shape
from invframe.operators.base import BatchedOperator, regroup

_FLAT = (-1,)


class _Composite(BatchedOperator):
    """It differs between locations if any of its parts does."""

    def __init__(self, parts: Sequence[BatchedOperator], dims: Shape, dimsd: Shape) -> None:
        super().__init__(dims, dimsd)
        self.parts = parts
        counts = [part.locations for part in parts if part.locations is not None]
        self.locations = counts[0] if counts else None

    @abstractmethod
    def _with_parts(self, parts: Sequence[BatchedOperator]) -> BatchedOperator: ...

    def take(self, index: Array | slice) -> BatchedOperator:
        return self._with_parts([part.take(index) for part in self.parts])

    def typical(self) -> BatchedOperator:
        return self._with_parts([part.typical() for part in self.parts])


class Product(_Composite):
    """scale · parts[0] @ parts[1] @ ..."""

    def __init__(self, parts: Sequence[BatchedOperator], scale: float = 1.0) -> None:
        super().__init__(parts, dims=parts[-1].dims, dimsd=parts[0].dimsd)
        self.scale = scale

    def _with_parts(self, parts: Sequence[BatchedOperator]) -> BatchedOperator:
        return Product(parts, self.scale)

    def apply(self, models: Array) -> Array:
        values = models
        shape = self.dims
        for part in reversed(self.parts):
            values = part.apply(regroup(values, shape, part.dims))
            shape = part.dimsd
        return self._scaled(values)

    def apply_adjoint(self, data: Array) -> Array:
        values = data
        shape = self.dimsd
        for part in self.parts:
            values = part.apply_adjoint(regroup(values, shape, part.dimsd))
            shape = part.dims
        return self._scaled(values)

    def _scaled(self, values: Array) -> Array:
        return values if self.scale == 1 else self.scale * values


class Stack(_Composite):
    """The data of several operators on one model.

    Blocks with the same time axis are joined along their angles. Others are flattened.
    """

    def __init__(self, parts: Sequence[BatchedOperator]) -> None:
        self.ends = np.cumsum([part.shape[0] for part in parts])
        tails = {part.dimsd[1:] for part in parts}
        shared_tail = tails.pop() if len(tails) == 1 else ()
        rows = int(self.ends[-1]) // prod(shared_tail)
        super().__init__(parts, dims=parts[0].dims, dimsd=(rows, *shared_tail))

    def _with_parts(self, parts: Sequence[BatchedOperator]) -> BatchedOperator:
        return Stack(parts)

    def apply(self, models: Array) -> Array:
        blocks = []
        for part in self.parts:
            data = part.apply(regroup(models, self.dims, part.dims))
            blocks.append(regroup(data, part.dimsd, _FLAT))
        return regroup(np.concatenate(blocks, axis=-1), _FLAT, self.dimsd)

    def apply_adjoint(self, data: Array) -> Array:
        blocks = np.split(regroup(data, self.dimsd, _FLAT), self.ends[:-1], axis=-1)
        contributions = []
        for part, block in zip(self.parts, blocks, strict=True):
            models = part.apply_adjoint(regroup(block, _FLAT, part.dimsd))
            contributions.append(regroup(models, part.dims, self.dims))
        return np.sum(contributions, axis=0)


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
        location_axis = models.ndim - len(self.dims) - 1
        rows = []
        for operator, own in zip(
            self.operators, np.moveaxis(models, location_axis, 0), strict=True
        ):
            data = operator.apply(regroup(own, self.dims, operator.dims))
            rows.append(regroup(data, operator.dimsd, self.dimsd))
        return np.stack(rows, axis=location_axis)

    def apply_adjoint(self, data: Array) -> Array:
        location_axis = data.ndim - len(self.dimsd) - 1
        rows = []
        for operator, own in zip(self.operators, np.moveaxis(data, location_axis, 0), strict=True):
            models = operator.apply_adjoint(regroup(own, self.dimsd, operator.dimsd))
            rows.append(regroup(models, operator.dims, self.dims))
        return np.stack(rows, axis=location_axis)
