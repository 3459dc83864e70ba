"""The last axes of a batch, which hold one location's values."""

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, Shape, as_float
from invframe._support.errors import InputError


def checked_batch(values: ArrayLike, shape: Shape, owner: object) -> Array:
    """The values as floats, if their last axes are those that their `owner` takes."""
    array = np.asarray(values)
    if array.shape[max(array.ndim - len(shape), 0) :] != shape:
        axes = ", ".join(str(size) for size in shape)
        raise InputError(
            f"{type(owner).__name__} takes arrays of shape (..., {axes}), not {array.shape}. "
            "Time is the last axis, and any locations come first."
        )
    return array if np.iscomplexobj(array) else as_float(array)


def regroup(values: Array, old: Shape, new: Shape) -> Array:
    """Reshape the last axes of a batch from `old` to `new`."""
    if old == new:
        return values
    leading = values.shape[: values.ndim - len(old)]
    return values.reshape(*leading, *new)
