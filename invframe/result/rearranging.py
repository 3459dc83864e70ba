"""Join, select and reshape the fields of results along their axes of locations."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from invframe._support.arrays import Array

Prediction = Array | Callable[[], Array]


def is_by_location(value: Any, count: int) -> bool:
    """Whether a value that an optimizer added has a row for each of `count` locations."""
    return isinstance(value, np.ndarray) and value.shape[:1] == (count,)


def joined(values: Sequence[Any], counts: Sequence[int], axis: int = 0) -> Array | None:
    """Arrays joined along their axis of locations. A part that has none is filled with NaN."""
    given = [np.asarray(value) for value in values if value is not None]
    if not given:
        return None
    pieces = []
    for value, count in zip(values, counts, strict=True):
        if value is None:
            shape = (*given[0].shape[:axis], count, *given[0].shape[axis + 1 :])
            value = np.full(shape, np.nan, np.result_type(given[0].dtype, np.float32))
        pieces.append(value)
    return np.concatenate(pieces, axis)


def joined_extra(values: Sequence[Any], counts: Sequence[int]) -> Any:
    """Join what an optimizer added. Where parts differ in a shared value, each location gets it."""
    pairs = list(zip(values, counts, strict=True))
    if all(value is None or is_by_location(value, count) for value, count in pairs):
        return joined(values, counts)
    if all(np.array_equal(value, values[0]) for value in values):
        return values[0]
    repeated = [
        None if value is None else np.broadcast_to(value, (count, *np.shape(value)))
        for value, count in pairs
    ]
    return joined(repeated, counts)


def joined_histories(histories: Sequence[Array], counts: Sequence[int]) -> Array:
    """Histories side by side. One that ended early keeps its last values."""
    iterations = max(len(history) for history in histories)
    continued: list[Array | None] = []
    for history, count in zip(histories, counts, strict=True):
        if iterations and not len(history):
            continued.append(None)
            continue
        columns = np.asarray(history) if np.ndim(history) > 1 else np.reshape(history, (-1, count))
        last_repeated = np.minimum(np.arange(iterations), len(history) - 1)
        continued.append(columns[last_repeated])
    return np.asarray(joined(continued, counts, axis=1))


def evaluated(prediction: Prediction | None) -> Any:
    """The predicted data, computed now if they are lazy."""
    return prediction() if callable(prediction) else prediction


def joined_predictions(predictions: Sequence[Prediction | None], counts: Sequence[int]) -> Any:
    """`joined`, for predictions that may be lazy."""
    return joined([evaluated(prediction) for prediction in predictions], counts)


def changed_prediction(prediction: Prediction, change: Callable[[Array], Array]) -> Array:
    """A lazy prediction, after a `change` to its axis of locations."""
    return change(evaluated(prediction))


def taken(values: Array, index: Array, axis: int = 0) -> Array:
    """The values at some locations."""
    return np.take(values, index, axis)


def unfolded(values: Array, batch: tuple[int, ...], axis: int = 0) -> Array:
    """The values with their one axis of locations replaced by `batch`."""
    return values.reshape(values.shape[:axis] + batch + values.shape[axis + 1 :])
