"""A result as an xarray Dataset."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require

if TYPE_CHECKING:
    import xarray

Names = tuple[str, ...]


def as_dataset(
    result: Any, dims: Sequence[str] | None, coords: Mapping[str, Any] | None
) -> xarray.Dataset:
    """What `Result.to_xarray` returns."""
    import xarray

    leading = len(result.batch)
    names = _model_axes(result) if dims is None else tuple(dims)
    require(
        len(names) == result.model.ndim,
        f"The model has {result.model.ndim} axes, but dims names {len(names)}.",
    )
    locations = names[:leading]
    variables = {
        "model": (names, result.model),
        "history": (("iteration", *locations), result.history),
    }
    for name in ("optimality", "unconverged"):
        values = getattr(result, name)
        if values is not None and np.shape(values) == result.batch:
            variables[name] = (locations, values)
    if result.std is not None:
        variables["std"] = (names, result.std)
    if result.samples is not None:
        variables["samples"] = (("realisation", *names), result.samples)
    if result.prediction is not None:
        variables["predicted"] = ((*locations, *_data_axes(result, names)), result.predicted)
    for name, values in result.attributes.items():
        variables[name] = (_attribute_axes(result, names, name, np.asarray(values)), values)

    facts = {
        "evaluations": result.evaluations,
        "converged": int(result.converged),
        "stop_reason": result.stop_reason,
    }
    if result.criterion:
        facts["criterion"] = result.criterion
    if result.notes:
        facts["notes"] = " ".join(result.notes)
    dataset = xarray.Dataset(variables, attrs=facts)
    return dataset.assign_coords({**_coordinates(result, names, dataset), **(coords or {})})


def _model_axes(result: Any) -> Names:
    leading = len(result.batch)
    rank = result.model.ndim - leading
    axes: Names
    if rank == 1:
        axes = ("time",)
    elif rank == 2:
        axes = ("property", "time")
    else:
        axes = tuple(f"axis_{axis}" for axis in range(rank))
    labels = result.labels
    if labels is None:
        return (*(f"location_{axis}" for axis in range(leading)), *axes)
    if labels.model is not None and len(labels.model) == rank:
        return (*labels.locations, *labels.model)
    taken = (*labels.locations, *labels.data)
    axes = tuple(f"model_{name}" if name in taken else name for name in axes)
    if axes and labels.data and _shares_time(result):
        axes = (*axes[:-1], labels.data[-1])
    return (*labels.locations, *axes)


def _shares_time(result: Any) -> bool:
    if result.prediction is None:
        return False
    return result.predicted.shape[-1] == result.model.shape[-1]


def _data_axes(result: Any, names: Names) -> Names:
    if result.labels is not None:
        return result.labels.data
    rank = result.predicted.ndim - len(result.batch)
    if rank not in (1, 2):
        return tuple(f"data_{axis}" for axis in range(rank))
    time = names[-1] if _shares_time(result) else "data_time"
    return (time,) if rank == 1 else ("angle", time)


def _attribute_axes(result: Any, names: Names, name: str, values: Array) -> Names:
    """An attribute's axes: of locations and time where it has them, and new ones elsewhere."""
    leading = len(result.batch)
    locations = names[:leading] if values.shape[:leading] == result.batch else ()
    rest = values.shape[len(locations) :]
    time = names[-1:] if rest and rest[-1] == result.model.shape[-1] else ()
    count = len(rest) - len(time)
    extra = [f"{name}_row"] if count == 1 else [f"{name}_{axis}" for axis in range(count)]
    return (*locations, *extra, *time)


def _coordinates(result: Any, names: Names, dataset: xarray.Dataset) -> dict[Any, Any]:
    """The rows' meaning, and those of the data's coordinates whose axes the dataset has."""
    found: dict[Any, Any] = {}
    if result.rows is not None and result.model.shape[-2:-1] == (len(result.rows),):
        found[names[-2]] = list(result.rows)
    if result.labels is None:
        return found
    for name, variable in result.labels.coords.coords.variables.items():
        if all(dataset.sizes.get(axis) == size for axis, size in variable.sizes.items()):
            found[name] = variable
    return found
