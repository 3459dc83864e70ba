"""Array types, and arithmetic on batches whose first axis counts locations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invframe.errors import InputError

Array = NDArray[Any]
Shape = tuple[int, ...]


def as_float(values: ArrayLike) -> Array:
    """Keep float32 as it is, and make everything else float64."""
    array = np.asarray(values)
    return array if array.dtype == np.float32 else array.astype(np.float64, copy=False)


def frozen(values: ArrayLike) -> Array:
    """A read-only floating-point copy, for the settings of an immutable part."""
    array = np.array(as_float(values))
    array.flags.writeable = False
    return array


def flat(batch: Array) -> Array:
    """One row for each location."""
    return batch.reshape(len(batch), -1)


def inner(first: Array, second: Array) -> Array:
    """The inner product at each location, shape ``(location,)``."""
    return np.einsum("ij,ij->i", flat(first), flat(second))


def norm(batch: Array) -> Array:
    """The Euclidean norm at each location, shape ``(location,)``."""
    return np.sqrt(inner(batch, batch))


def column(values: ArrayLike, like: Array) -> Array:
    """One value for each location, shaped and typed to broadcast against `like`."""
    return np.asarray(values, dtype=like.dtype).reshape(-1, *[1] * (like.ndim - 1))


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Array:
    """A quotient that is 0 where the denominator is."""
    top, bottom = np.broadcast_arrays(as_float(numerator), as_float(denominator))
    return np.divide(top, bottom, out=np.zeros(top.shape, top.dtype), where=bottom != 0)


def rows(batch: Array, index: Array | slice) -> Array:
    """Some locations of a batch. A batch of one row is shared by all, and stays whole."""
    return batch if len(batch) == 1 else batch[index]


def robust_scale(batch: Array) -> Array:
    """The noise's standard deviation at each location, from the median magnitude.

    Exact zeros are masked samples, and do not count.
    """
    ordered = np.sort(np.abs(flat(batch)), axis=1)
    size = ordered.shape[1]
    middle = size - 1 - np.count_nonzero(ordered, axis=1) // 2
    return 1.4826 * ordered[np.arange(len(ordered)), middle]


def choose(condition: Array, new: Array, old: Array) -> Array:
    """`new` at the locations where `condition` holds, and `old` at the others."""
    return np.where(condition.reshape(-1, *[1] * (new.ndim - 1)), new, old)


def flatten_batch(values: ArrayLike, batch: Shape, event: Shape, name: str) -> Array:
    """Broadcast to ``(*batch, *event)`` and flatten the batch, or keep one row if it is shared."""
    array = np.asarray(values)
    shared = array.ndim <= len(event)
    try:
        return np.broadcast_to(array, event if shared else (*batch, *event)).reshape(-1, *event)
    except ValueError:
        fits = f"{event}" + (f" or {(*batch, *event)}" if batch else "")
        raise InputError(f"{name} has shape {array.shape}, which does not fit {fits}.") from None
