"""PyLops operators that also work on batches with time last, and their algebra.

PyLops puts a batch on the last axis, and we put it first. `as_batched` is the one adapter. The
products and sums stand in this file since each is a `BatchedOperator` that any other can make.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
import pylops
from scipy import sparse
from scipy.sparse.linalg import LinearOperator as ScipyOperator

from invframe._support.arrays import Array, Shape, as_float
from invframe._support.errors import require
from invframe._support.immutable import copy_with
from invframe._support.inheritance import overrides
from invframe.operators.foreign import COMPLEX_REFUSED, Multiplier, gives_real_data
from invframe.operators.shapes import checked_batch, regroup

_FLAT = (-1,)


class BatchedOperator(pylops.LinearOperator):
    """A PyLops operator for one location that applies itself to many at once.

    A subclass supplies `apply` and `apply_adjoint`, and gets PyLops' ``matvec`` and a ``matmat``
    without a loop. One that differs between locations also sets `locations`, and supplies `take`
    and `typical`. Its products, sums, multiples and adjoint have `apply` as well.

    Parameters
    ----------
    dims, dimsd : tuple of int
        The shapes of one model and of its data.

    Examples
    --------
    >>> class Reverse(BatchedOperator):
    ...     def apply(self, models):
    ...         return models[..., ::-1]
    ...
    ...     def apply_adjoint(self, data):
    ...         return data[..., ::-1]
    >>> reverse = Reverse(dims=(3,), dimsd=(3,))
    >>> reverse @ np.array([1.0, 2.0, 3.0])
    array([3., 2., 1.])
    >>> (2 * reverse @ reverse).apply(np.array([[1.0, 2.0, 3.0]]))
    array([[2., 4., 6.]])
    """

    #: How many locations the operator describes, if it differs between them.
    locations: int | None = None
    #: The shape of those locations, if it couples them, as a `SectionGradient` does.
    grid: Shape | None = None
    #: The properties whose logarithms its model's rows are, such as ``("ip", "is")``, if known.
    rows: tuple[str, ...] | None = None
    #: Whether each row of its output comes from the same row of its input alone, if known.
    keeps_rows: bool | None = None

    def __init__(self, dims: Shape, dimsd: Shape) -> None:
        require(min(*dims, *dimsd) > 0, f"An operator cannot map shape {dims} to {dimsd}.")
        super().__init__(dtype=np.dtype(float), dims=dims, dimsd=dimsd, name=type(self).__name__)

    @abstractmethod
    def apply(self, models: Array) -> Array:
        """The batched matvec: the data of each model, shape ``(..., *dimsd)``.

        Parameters
        ----------
        models : array, shape (..., *dims)
        """

    @abstractmethod
    def apply_adjoint(self, data: Array) -> Array:
        """The batched rmatvec: the transpose of `apply`, shape ``(..., *dims)``.

        Parameters
        ----------
        data : array, shape (..., *dimsd)
        """

    def take(self, index: Array | slice) -> BatchedOperator:
        """The operator at some of its locations.

        Parameters
        ----------
        index : array of int, or slice
        """
        return self

    def typical(self) -> BatchedOperator:
        """One operator that stands for all locations, to precondition the others."""
        return self

    # PyLops checks and builds each composition, which is then rebuilt from batched parts.

    def dot(self, x: Any) -> Any:
        """PyLops' product, which ``@`` and ``*`` call.

        Parameters
        ----------
        x : operator, number or array
        """
        return _batched_if_real(super().dot(x))

    def __rmul__(self, x: Any) -> Any:
        return _batched_if_real(super().__rmul__(x))

    def __add__(self, x: Any) -> Any:
        return _batched_if_real(super().__add__(x))

    def __neg__(self) -> Any:
        return _batched_if_real(super().__neg__())

    def _adjoint(self) -> BatchedOperator:
        return Transpose([_taken_apart(self)], dims=self.dimsd, dimsd=self.dims)

    _transpose = _adjoint

    def _matvec(self, x: Array) -> Array:
        return self._matmat(x.reshape(-1, 1)).ravel()

    def _rmatvec(self, x: Array) -> Array:
        return self._rmatmat(x.reshape(-1, 1)).ravel()

    def _matmat(self, X: Array, pool: Any = None) -> Array:
        data = self.apply(self._as_batch(X, self.dims))
        return data.reshape(X.shape[1], -1).T

    def _rmatmat(self, X: Array, pool: Any = None) -> Array:
        models = self.apply_adjoint(self._as_batch(X, self.dimsd))
        return models.reshape(X.shape[1], -1).T

    def _as_batch(self, columns: Any, shape: Shape) -> Array:
        """PyLops' columns as arrays of `shape` along a first axis."""
        require(
            self.locations is None,
            "This operator differs between locations, so PyLops cannot apply it to one vector. "
            "Give it to Inversion, or call its `apply`.",
        )
        if sparse.issparse(columns):  # the identity of a large `todense`
            columns = columns.toarray()
        values = columns if np.iscomplexobj(columns) else as_float(columns)
        return np.ascontiguousarray(values.T).reshape(-1, *shape)


class Foreign(BatchedOperator):
    """A matrix, or a PyLops or SciPy operator that takes one vector at a time."""

    def __init__(self, source: Any) -> None:
        data, unknowns = source.shape
        super().__init__(
            dims=tuple(getattr(source, "dims", (unknowns,))),
            dimsd=tuple(getattr(source, "dimsd", (data,))),
        )
        self.source = source
        self._multiplier = Multiplier(source)
        if isinstance(source, BatchedOperator):
            self.rows = source.rows
            self.keeps_rows = source.keeps_rows

    def apply(self, models: Array) -> Array:
        return self._multiply(models, self.dims, self.dimsd, adjoint=False)

    def apply_adjoint(self, data: Array) -> Array:
        return self._multiply(data, self.dimsd, self.dims, adjoint=True)

    def _multiply(self, values: Array, old: Shape, new: Shape, adjoint: bool) -> Array:
        values = checked_batch(values, old, self.source)
        products = self._multiplier.multiply(values.reshape(-1, prod(old)), adjoint)
        return products.reshape(*values.shape[: values.ndim - len(old)], *new)


class Composite(BatchedOperator):
    """An operator that is made of `parts`. It differs between locations if any of them does."""

    def __init__(self, parts: Sequence[BatchedOperator], dims: Shape, dimsd: Shape) -> None:
        super().__init__(dims, dimsd)
        self.parts = parts
        self.locations = _locations_of(parts)
        self.grid = _grid_of(parts)

    def take(self, index: Array | slice) -> BatchedOperator:
        return self._with_parts([part.take(index) for part in self.parts])

    def typical(self) -> BatchedOperator:
        return self._with_parts([part.typical() for part in self.parts])

    def _with_parts(self, parts: Sequence[BatchedOperator]) -> BatchedOperator:
        return copy_with(self, parts=parts, locations=_locations_of(parts), grid=_grid_of(parts))

    def apply(self, models: Array) -> Array:
        return self._forward(checked_batch(models, self.dims, self))

    def apply_adjoint(self, data: Array) -> Array:
        return self._backward(checked_batch(data, self.dimsd, self))

    @abstractmethod
    def _forward(self, models: Array) -> Array: ...

    @abstractmethod
    def _backward(self, data: Array) -> Array: ...


def _locations_of(parts: Sequence[BatchedOperator]) -> int | None:
    counts = sorted({part.locations for part in parts if part.locations is not None})
    require(len(counts) < 2, f"The operators describe different numbers of locations: {counts}.")
    return counts[0] if counts else None


def _grid_of(parts: Sequence[BatchedOperator]) -> Shape | None:
    return next((part.grid for part in parts if part.grid is not None), None)


def apply_as(operator: BatchedOperator, models: Array, dims: Shape, dimsd: Shape) -> Array:
    """`apply`, for models and data that are grouped as `dims` and `dimsd`."""
    data = operator.apply(regroup(models, dims, operator.dims))
    return regroup(data, operator.dimsd, dimsd)


def apply_adjoint_as(operator: BatchedOperator, data: Array, dims: Shape, dimsd: Shape) -> Array:
    """`apply_adjoint`, for models and data that are grouped as `dims` and `dimsd`."""
    models = operator.apply_adjoint(regroup(data, dimsd, operator.dimsd))
    return regroup(models, operator.dims, dims)


class Product(Composite):
    """parts[0] @ parts[1]."""

    def _forward(self, models: Array) -> Array:
        left, right = self.parts
        between = apply_as(right, models, self.dims, left.dims)
        return apply_as(left, between, left.dims, self.dimsd)

    def _backward(self, data: Array) -> Array:
        left, right = self.parts
        between = apply_adjoint_as(left, data, right.dimsd, self.dimsd)
        return apply_adjoint_as(right, between, self.dims, right.dimsd)


class Multiple(Composite):
    """scale · parts[0]."""

    def __init__(self, part: BatchedOperator, scale: float, dims: Shape, dimsd: Shape) -> None:
        super().__init__([part], dims, dimsd)
        self.scale = scale

    def _forward(self, models: Array) -> Array:
        return self.scale * apply_as(self.parts[0], models, self.dims, self.dimsd)

    def _backward(self, data: Array) -> Array:
        return self.scale * apply_adjoint_as(self.parts[0], data, self.dims, self.dimsd)


class Total(Composite):
    """parts[0] + parts[1]."""

    def _forward(self, models: Array) -> Array:
        first, second = (apply_as(part, models, self.dims, self.dimsd) for part in self.parts)
        return first + second

    def _backward(self, data: Array) -> Array:
        first, second = (apply_adjoint_as(part, data, self.dims, self.dimsd) for part in self.parts)
        return first + second


class Transpose(Composite):
    """The adjoint of parts[0]."""

    def _forward(self, models: Array) -> Array:
        return apply_adjoint_as(self.parts[0], models, self.dimsd, self.dims)

    def _backward(self, data: Array) -> Array:
        return apply_as(self.parts[0], data, self.dimsd, self.dims)


class BlockDiagonal(Composite):
    """Each part maps its own block of the model to its own block of the data."""

    def _forward(self, models: Array) -> Array:
        ends = np.cumsum([part.shape[1] for part in self.parts])
        blocks = np.split(regroup(models, self.dims, _FLAT), ends[:-1], axis=-1)
        data = [
            apply_as(part, block, _FLAT, _FLAT)
            for part, block in zip(self.parts, blocks, strict=True)
        ]
        return regroup(_side_by_side(data), _FLAT, self.dimsd)

    def _backward(self, data: Array) -> Array:
        ends = np.cumsum([part.shape[0] for part in self.parts])
        blocks = np.split(regroup(data, self.dimsd, _FLAT), ends[:-1], axis=-1)
        models = [
            apply_adjoint_as(part, block, _FLAT, _FLAT)
            for part, block in zip(self.parts, blocks, strict=True)
        ]
        return regroup(_side_by_side(models), _FLAT, self.dims)


def _side_by_side(blocks: Sequence[Array]) -> Array:
    """Concatenate flat blocks, broadcasting any that lack the axis of locations."""
    batch = np.broadcast_shapes(*(block.shape[:-1] for block in blocks))
    whole = [np.broadcast_to(block, (*batch, block.shape[-1])) for block in blocks]
    return np.concatenate(whole, axis=-1)


class Stack(Composite):
    """The data of several operators on one model.

    Blocks with the same time axis are joined along their angles. Others are flattened.
    """

    def __init__(self, parts: Sequence[BatchedOperator], dims: Shape) -> None:
        self.ends = np.cumsum([part.shape[0] for part in parts])
        tails = {part.dimsd[1:] for part in parts}
        shared_tail = tails.pop() if len(tails) == 1 else ()
        rows = int(self.ends[-1]) // prod(shared_tail)
        super().__init__(parts, dims=dims, dimsd=(rows, *shared_tail))

    def _forward(self, models: Array) -> Array:
        blocks = [apply_as(part, models, self.dims, _FLAT) for part in self.parts]
        return regroup(_side_by_side(blocks), _FLAT, self.dimsd)

    def _backward(self, data: Array) -> Array:
        blocks = np.split(regroup(data, self.dimsd, _FLAT), self.ends[:-1], axis=-1)
        contributions = [
            apply_adjoint_as(part, block, self.dims, _FLAT)
            for part, block in zip(self.parts, blocks, strict=True)
        ]
        return sum(contributions[1:], start=contributions[0])


def is_linear(candidate: object) -> bool:
    """Whether `candidate` is a PyLops or SciPy operator, or a matrix."""
    kinds = (pylops.LinearOperator, ScipyOperator, np.ndarray)
    return isinstance(candidate, kinds) or sparse.issparse(candidate)


def as_batched(operator: Any) -> BatchedOperator:
    """Any real operator or matrix as a `BatchedOperator`, which has ``apply``.

    Parameters
    ----------
    operator : PyLops or SciPy operator, or matrix
        Complex factors are allowed, if the whole gives real data for a real model.

    Examples
    --------
    >>> as_batched(pylops.Diagonal(np.array([1.0, 10.0]))).apply(np.ones((2, 2)))
    array([[ 1., 10.],
           [ 1., 10.]])
    """
    require(
        is_linear(operator) and len(operator.shape) == 2,
        f"Expected a PyLops operator or a matrix, but got {type(operator).__name__}.",
    )
    batched = _taken_apart(operator)
    require(_is_real(batched), COMPLEX_REFUSED)
    return batched


def _is_real(operator: BatchedOperator) -> bool:
    return not isinstance(operator, Foreign) or gives_real_data(operator.source)


def _batched_if_real(composed: Any) -> Any:
    """What PyLops composed as a batched operator, unless that would change what it does."""
    if not isinstance(composed, pylops.LinearOperator) or composed.forceflat:
        return composed
    if np.dtype(composed.dtype).kind == "c":
        return composed
    return _rebuilt(composed) or composed


def _taken_apart(operator: Any) -> BatchedOperator:
    if isinstance(operator, BatchedOperator) and not _bypasses_apply(operator):
        return operator
    return _rebuilt(operator) or Foreign(operator)


def _bypasses_apply(operator: BatchedOperator) -> bool:
    """Whether a subclass overrode `_matvec` or `_rmatvec`, but not its batched counterpart."""
    forward = overrides(operator, "_matvec", but_not="apply")
    return forward or overrides(operator, "_rmatvec", but_not="apply_adjoint")


def _rebuilt(operator: Any) -> BatchedOperator | None:
    """Rebuild a composition from its parts, so that ours stay fast and may vary by location.

    Returns None for any other operator, and where complex values pass between the parts.
    """
    if not isinstance(operator, pylops.LinearOperator):
        return None
    # PyLops keeps the classes of `A @ B`, `A + B` and `2 * A` private, so they are told by name.
    kind = type(operator).__name__
    if type(operator) in (pylops.VStack, pylops.HStack, pylops.BlockDiag):
        members = operator.ops
    elif kind in ("_ProductLinearOperator", "_SumLinearOperator"):
        members = operator.args
    elif kind == "_ScaledLinearOperator" and np.isreal(operator.args[1]):
        members = operator.args[:1]
    else:
        return None
    parts = [_taken_apart(member) for member in members]
    if not all(_is_real(part) for part in parts):
        return None

    dims = operator.dims
    dimsd = operator.dimsd
    if type(operator) is pylops.VStack:
        return Stack(parts, dims=parts[0].dims)
    if type(operator) is pylops.BlockDiag:
        return BlockDiagonal(parts, dims, dimsd)
    if type(operator) is pylops.HStack:
        adjoints = [part._adjoint() for part in parts]
        return Transpose([Stack(adjoints, dims=parts[0].dimsd)], dims, dimsd)
    # A rebuilt stack has its own shapes, which hold unless the user has set others.
    if dims == members[-1].dims:
        dims = parts[-1].dims
    if dimsd == members[0].dimsd:
        dimsd = parts[0].dimsd
    if kind == "_ScaledLinearOperator":
        return Multiple(parts[0], float(np.real(operator.args[1])), dims, dimsd)
    if kind == "_SumLinearOperator":
        return Total(parts, dims, dimsd)
    return Product(parts, dims, dimsd)
