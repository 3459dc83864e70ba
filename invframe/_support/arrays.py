"""Array types, and arithmetic on batches whose first axis counts locations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invframe._support.errors import InputError

__all__ = ["choose", "column", "flat", "inner", "norm", "ratio", "robust_scale"]

Array = NDArray[Any]
Shape = tuple[int, ...]

# The standard deviation of Gaussian noise over its median absolute deviation (MAD).
_STD_OVER_MAD = 1.4826
# The values that fit the processor's cache, and the fewest arrays that are worth a call.
_VALUES_AT_ONCE = 400_000
_FEWEST_AT_ONCE = 32
# Tolerance (samples) beyond the end of a series, since times may be in single precision.
_SAMPLE_TOLERANCE = 1e-3


def as_float(values: ArrayLike) -> Array:
    """Keep float32 as it is, and make everything else float64."""
    array = np.asarray(values)
    if array.dtype == np.float32:
        return array
    return array.astype(np.float64, copy=False)


def frozen(values: ArrayLike) -> Array:
    """A read-only floating-point copy, for the settings of an immutable part."""
    array = np.array(as_float(values))
    array.flags.writeable = False
    return array


def flat(batch: Array) -> Array:
    """One row for each location, shape ``(location, value)``.

    Parameters
    ----------
    batch : array, shape (location, ...)
    """
    return batch.reshape(len(batch), -1)


def by_location(values: ArrayLike) -> Array:
    """Models or gathers with one leading axis, even for a single location."""
    return np.reshape(values, (-1, *np.shape(values)[-2:]))


def inner(first: Array, second: Array) -> Array:
    """The inner product at each location, shape ``(location,)``.

    Parameters
    ----------
    first, second : arrays, shape (location, ...)
    """
    return np.einsum("ij,ij->i", flat(first), flat(second))


def norm(batch: Array) -> Array:
    """The Euclidean norm at each location, shape ``(location,)``.

    Parameters
    ----------
    batch : array, shape (location, ...)
    """
    return np.sqrt(inner(batch, batch))


def column(values: ArrayLike, like: Array) -> Array:
    """One value for each location, shaped and typed to multiply a batch.

    Parameters
    ----------
    values : array, shape (location,)
    like : array, shape (location, ...)
        The batch.

    Examples
    --------
    >>> column([1, 2], like=np.zeros((2, 3, 50))).shape
    (2, 1, 1)
    """
    return np.asarray(values, dtype=as_float(like).dtype).reshape(_column_shape(like))


def _column_shape(like: Array) -> Shape:
    return (-1,) + (1,) * (like.ndim - 1)


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Array:
    """A quotient that is 0 where the denominator is.

    Parameters
    ----------
    numerator, denominator : arrays
        Broadcast against each other.
    """
    top, bottom = np.broadcast_arrays(as_float(numerator), as_float(denominator))
    return np.divide(top, bottom, out=np.zeros(top.shape, top.dtype), where=bottom != 0)


def rows(batch: Array, index: Array | slice) -> Array:
    """Some locations of a batch. A batch of one row is shared by all, and stays whole."""
    return batch if len(batch) == 1 else batch[index]


def in_parts(count: int, each: int) -> Iterator[slice]:
    """Slices of `count` arrays with `each` values, few enough to stay in the processor's cache."""
    step = max(_VALUES_AT_ONCE // each, _FEWEST_AT_ONCE)
    return (slice(first, first + step) for first in range(0, count, step))


def robust_scale(batch: Array) -> Array:
    """The noise's standard deviation at each location: 1.4826 times the MAD about zero.

    Parameters
    ----------
    batch : array, shape (location, ...)
        Exact zeros are masked samples, and do not count.
    """
    ordered = np.sort(np.abs(flat(batch)), axis=1)
    last = ordered.shape[1] - 1
    middle = last - np.count_nonzero(ordered, axis=1) // 2
    return _STD_OVER_MAD * ordered[np.arange(len(ordered)), middle]


def choose(condition: Array, new: Array, old: Array) -> Array:
    """Take each location from one of two batches.

    Parameters
    ----------
    condition : array of bool, shape (location,)
    new, old : arrays, shape (location, ...)
        What a location gets if its condition holds, and if it does not.
    """
    return np.where(condition.reshape(_column_shape(new)), new, old)


def flatten_batch(values: ArrayLike, batch: Shape, event: Shape, name: str) -> Array:
    """Broadcast to ``(*batch, *event)`` and flatten the batch, or keep one row if it is shared.

    `name` is what a message calls the values.
    """
    array = np.asarray(values)
    shared = array.ndim <= len(event)
    try:
        whole = np.broadcast_to(array, event if shared else (*batch, *event))
    except ValueError:
        fitting = f"{event} or {(*batch, *event)}" if batch else f"{event}"
        raise InputError(f"{name} has shape {array.shape}, which does not fit {fitting}.") from None
    return whole.reshape(-1, *event)


def at_places(series: Array, places: Array) -> Array:
    """Linear interpolation of ``(..., time)`` at fractional samples ``(..., place)``.

    Places beyond the ends give NaN.
    """
    last = series.shape[-1] - 1
    inside = np.clip(np.nan_to_num(places), 0, last)
    above = inside.astype(int)
    earlier = np.take_along_axis(series, above, axis=-1)
    later = np.take_along_axis(series, np.minimum(above + 1, last), axis=-1)
    values = earlier + (inside - above).astype(series.dtype) * (later - earlier)
    return np.where(np.abs(places - inside) < _SAMPLE_TOLERANCE, values, np.nan)


def spread_out(count: int, most: int) -> Array:
    """Up to `most` evenly spaced indices among `count`, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(most, count)).round().astype(int))


def live_mean(values: Array, axis: int) -> Array:
    """The mean that ignores NaN. Where all values are NaN it is NaN, without a warning."""
    counts = np.isfinite(values).sum(axis=axis)
    return np.where(counts, np.nansum(values, axis=axis) / np.maximum(counts, 1), np.nan)
