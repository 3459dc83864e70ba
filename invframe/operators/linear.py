"""The one adapter between PyLops' convention (batches last) and ours (batches first)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
import pylops
from scipy import sparse
from scipy.sparse.linalg import LinearOperator as ScipyOperator

from invframe.arrays import Array, Shape
from invframe.errors import require
from invframe.operators.base import BatchedOperator
from invframe.operators.forward import ForwardModel

# A foreign operator of at most this many entries becomes a matrix, once that pays.
_DENSE_ENTRIES = 4_000_000


def is_linear(candidate: object) -> bool:
    """Whether `LinearModel` can take it."""
    kinds = (pylops.LinearOperator, ScipyOperator, np.ndarray)
    return isinstance(candidate, kinds) or sparse.issparse(candidate)


class LinearModel(ForwardModel):
    """Any PyLops or SciPy operator, or a matrix, applied to batches with time last.

    Products and stacks are taken apart, so that each `BatchedOperator` in them keeps its speed.
    Other operators go through PyLops' ``matmat``, or become a matrix if they are small.

    Parameters
    ----------
    operator : pylops.LinearOperator, scipy operator or matrix
    model_shape, data_shape : tuple of int, optional
        By default the operator's ``dims`` and ``dimsd``.
    """

    def __init__(
        self, operator: Any, model_shape: Shape | None = None, data_shape: Shape | None = None
    ) -> None:
        require(
            is_linear(operator) and len(operator.shape) == 2,
            f"Expected a PyLops operator or a matrix, but got {type(operator).__name__}.",
        )
        require(np.dtype(operator.dtype).kind != "c", "Complex operators are not supported.")
        self.operator = _batched(operator)
        self.model_shape = tuple(map(int, model_shape or self.operator.dims))
        self.data_shape = tuple(map(int, data_shape or self.operator.dimsd))
        self.locations = self.operator.locations

    def predict(self, models: Array) -> Array:
        values = _regroup(models, self.model_shape, self.operator.dims)
        return _regroup(self.operator.apply(values), self.operator.dimsd, self.data_shape)

    def adjoint(self, data: Array) -> Array:
        """Map ``(..., *data_shape)`` to ``(..., *model_shape)``."""
        values = _regroup(data, self.data_shape, self.operator.dimsd)
        return _regroup(self.operator.apply_adjoint(values), self.operator.dims, self.model_shape)

    def jacobian(self, model: Array) -> BatchedOperator:
        """The operator itself."""
        return self.operator

    def linearise(self, models: Array) -> LinearModel:
        return self

    def take(self, index: Array | slice) -> LinearModel:
        if self.locations is None:
            return self
        return LinearModel(self.operator.take(index), self.model_shape, self.data_shape)

    def typical(self) -> LinearModel:
        """One model that stands for all locations."""
        if self.locations is None:
            return self
        return LinearModel(self.operator.typical(), self.model_shape, self.data_shape)


def _regroup(values: Array, old: Shape, new: Shape) -> Array:
    return values if old == new else values.reshape(*values.shape[: values.ndim - len(old)], *new)


def _batched(operator: Any) -> BatchedOperator:
    if isinstance(operator, BatchedOperator):
        return operator
    if isinstance(operator, pylops.LinearOperator):
        if type(operator).__name__ == "_ProductLinearOperator":
            return _Product([_batched(factor) for factor in operator.args])
        if type(operator).__name__ == "_ScaledLinearOperator":
            return _Product([_batched(operator.args[0])], float(operator.args[1]))
        if type(operator) is pylops.VStack:
            return _Stack([_batched(block) for block in operator.ops])
    return _Foreign(operator)


class _Composite(BatchedOperator):
    def __init__(self, parts: Sequence[BatchedOperator], dims: Shape, dimsd: Shape) -> None:
        super().__init__(dims, dimsd)
        self.parts = parts
        self.locations = next((p.locations for p in parts if p.locations is not None), None)

    def _rebuilt(self, parts: Sequence[BatchedOperator]) -> BatchedOperator:
        raise NotImplementedError

    def take(self, index: Array | slice) -> BatchedOperator:
        return self._rebuilt([part.take(index) for part in self.parts])

    def typical(self) -> BatchedOperator:
        return self._rebuilt([part.typical() for part in self.parts])


class _Product(_Composite):
    def __init__(self, parts: Sequence[BatchedOperator], factor: float = 1.0) -> None:
        super().__init__(parts, parts[-1].dims, parts[0].dimsd)
        self.factor = factor

    def _rebuilt(self, parts: Sequence[BatchedOperator]) -> BatchedOperator:
        return _Product(parts, self.factor)

    def apply(self, models: Array) -> Array:
        shape = self.dims
        for part in reversed(self.parts):
            models, shape = part.apply(_regroup(models, shape, part.dims)), part.dimsd
        return models if self.factor == 1 else self.factor * models

    def apply_adjoint(self, data: Array) -> Array:
        shape = self.dimsd
        for part in self.parts:
            data, shape = part.apply_adjoint(_regroup(data, shape, part.dimsd)), part.dims
        return data if self.factor == 1 else self.factor * data


class _Stack(_Composite):
    """Blocks with the same time axis are stacked along their angles; others are flattened."""

    def __init__(self, parts: Sequence[BatchedOperator]) -> None:
        self.edges = np.cumsum([part.shape[0] for part in parts])
        total, tails = int(self.edges[-1]), {part.dimsd[1:] for part in parts}
        tail = tails.pop() if len(tails) == 1 else ()
        super().__init__(parts, parts[0].dims, (total // prod(tail), *tail))

    def _rebuilt(self, parts: Sequence[BatchedOperator]) -> BatchedOperator:
        return _Stack(parts)

    def apply(self, models: Array) -> Array:
        blocks = [
            _regroup(part.apply(_regroup(models, self.dims, part.dims)), part.dimsd, (-1,))
            for part in self.parts
        ]
        return _regroup(np.concatenate(blocks, axis=-1), (-1,), self.dimsd)

    def apply_adjoint(self, data: Array) -> Array:
        blocks = np.split(_regroup(data, self.dimsd, (-1,)), self.edges[:-1], axis=-1)
        pulled = [
            _regroup(part.apply_adjoint(_regroup(block, (-1,), part.dimsd)), part.dims, self.dims)
            for part, block in zip(self.parts, blocks, strict=True)
        ]
        return np.sum(pulled, axis=0)


class _Foreign(BatchedOperator):
    def __init__(self, operator: Any) -> None:
        rows, columns = operator.shape
        dims, dimsd = getattr(operator, "dims", (columns,)), getattr(operator, "dimsd", (rows,))
        super().__init__(tuple(dims), tuple(dimsd))
        self.source = operator
        if isinstance(operator, np.ndarray):
            self._matrix = np.asarray(operator, dtype=float)

    @cached_property
    def _matrix(self) -> Array:
        return self._columns(np.eye(self.shape[1]), adjoint=False).T

    @cached_property
    def _single(self) -> Array:
        tiny = np.abs(self._matrix) < 1e-20 * np.abs(self._matrix).max()
        return np.where(tiny, 0, self._matrix).astype(np.float32)

    def _columns(self, batch: Array, adjoint: bool) -> Array:
        if sparse.issparse(self.source):
            return batch @ (self.source if adjoint else self.source.T)
        # matvec is the one call that every PyLops operator gets right for any dims.
        product = self.source.rmatvec if adjoint else self.source.matvec
        return np.array([np.ravel(product(row.astype(float))) for row in batch])

    def _multiply(self, values: Array, old: Shape, new: Shape, adjoint: bool) -> Array:
        batch = values.reshape(-1, prod(old))
        small = prod(self.shape) <= _DENSE_ENTRIES and not sparse.issparse(self.source)
        if "_matrix" in vars(self) or (small and len(batch) > 1):
            matrix = self._single if batch.dtype == np.float32 else self._matrix
            result = batch @ (matrix if adjoint else matrix.T)
        else:
            result = self._columns(batch, adjoint).astype(batch.dtype, copy=False)
        return result.reshape(*values.shape[: values.ndim - len(old)], *new)

    def apply(self, models: Array) -> Array:
        return self._multiply(models, self.dims, self.dimsd, adjoint=False)

    def apply_adjoint(self, data: Array) -> Array:
        return self._multiply(data, self.dimsd, self.dims, adjoint=True)


class OnePerLocation(BatchedOperator):
    """A separate operator for each location. The first stands for them all."""

    def __init__(self, operators: Sequence[Any], dims: Shape, dimsd: Shape) -> None:
        super().__init__(dims, dimsd)
        self.models = [LinearModel(operator, dims, dimsd) for operator in operators]
        self.locations = len(operators)

    def take(self, index: Array | slice) -> BatchedOperator:
        chosen = [self.models[k].operator for k in np.arange(len(self.models))[index]]
        return OnePerLocation(chosen, self.dims, self.dimsd)

    def typical(self) -> BatchedOperator:
        return self.models[0].operator

    def _each(self, values: Array, rank: int, call: Callable[[LinearModel, Array], Array]) -> Array:
        pairs = zip(self.models, np.moveaxis(values, -rank - 1, 0), strict=True)
        return np.stack([call(model, row) for model, row in pairs], axis=values.ndim - rank - 1)

    def apply(self, models: Array) -> Array:
        return self._each(models, len(self.dims), LinearModel.predict)

    def apply_adjoint(self, data: Array) -> Array:
        return self._each(data, len(self.dimsd), LinearModel.adjoint)
