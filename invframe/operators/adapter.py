"""The one adapter between PyLops' convention (batches last) and ours (batches first)."""

from typing import Any

import numpy as np
import pylops
from scipy import sparse
from scipy.sparse.linalg import LinearOperator as ScipyOperator

from invframe.errors import require
from invframe.operators.base import BatchedOperator
from invframe.operators.composite import Product, Stack
from invframe.operators.foreign import Foreign


def is_linear(candidate: object) -> bool:
    """Whether it is a PyLops or SciPy operator, or a matrix."""
    kinds = (pylops.LinearOperator, ScipyOperator, np.ndarray)
    return isinstance(candidate, kinds) or sparse.issparse(candidate)


def as_batched(operator: Any) -> BatchedOperator:
    """Any real operator or matrix as a `BatchedOperator`."""
    require(
        is_linear(operator) and len(operator.shape) == 2,
        f"Expected a PyLops operator or a matrix, but got {type(operator).__name__}.",
    )
    require(np.dtype(operator.dtype).kind != "c", "Complex operators are not supported.")
    return _taken_apart(operator)


def _taken_apart(operator: Any) -> BatchedOperator:
    """Products and stacks are rebuilt from their parts, so that ours keep their speed."""
    if isinstance(operator, BatchedOperator):
        return operator
    if not isinstance(operator, pylops.LinearOperator):
        return Foreign(operator)
    # PyLops keeps the classes of `A @ B` and `2 * A` private, so they are told by name.
    kind = type(operator).__name__
    if kind == "_ProductLinearOperator":
        return Product([_taken_apart(factor) for factor in operator.args])
    if kind == "_ScaledLinearOperator":
        unscaled, scale = operator.args
        return Product([_taken_apart(unscaled)], scale=float(scale))
    if type(operator) is pylops.VStack:
        return Stack([_taken_apart(block) for block in operator.ops])
    return Foreign(operator)
