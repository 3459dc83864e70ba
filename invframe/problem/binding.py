"""Bind a user's parts and arrays into a `Problem`: check the shapes, and flatten the batch."""

from __future__ import annotations

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, Shape, as_float, flatten_batch
from invframe._support.errors import InputError, require
from invframe._support.workspace import Workspace
from invframe.covariance import Covariance
from invframe.objectives import Misfit, Objective, Penalty
from invframe.operators import ForwardModel, LinearModel
from invframe.operators.batched import is_linear
from invframe.operators.function import FunctionModel
from invframe.priors.combined import CombinedPrior
from invframe.problem.record import Problem


@dataclass(frozen=True)
class Layout:
    """How the user's arrays are shaped.

    Attributes
    ----------
    batch : tuple of int
        The leading axes, which count locations.
    model : tuple of int
        The shape of one location's model.
    dtype : numpy.dtype
        The precision of the data.
    """

    batch: Shape
    model: Shape
    dtype: np.dtype

    def models(self, values: Array, name: str) -> Array:
        """Values for the models as ``(location, *model)``, with one row if all share it."""
        size = prod(self.model)
        flattened = values.shape[-1:] == (size,) and self.model[-1:] != (size,)
        if flattened and self.model:  # as PyLops' solvers take them
            values = values.reshape(*values.shape[:-1], *self.model)
        return flatten_batch(values, self.batch, self.model, name).astype(self.dtype, copy=False)

    def finite_models(self, values: Array, name: str) -> Array:
        """As `models`, for values that must be finite."""
        require(np.isfinite(values).all(), f"{name} must be finite.")
        return self.models(values, name)


def checked_data(data: ArrayLike) -> Array:
    """The data as floats, with NaN where a masked array is masked."""
    require(not np.iscomplexobj(data), "The data must be real.")
    if np.ma.isMA(data):
        data = np.where(np.ma.getmaskarray(data), np.nan, as_float(data))
    values = np.atleast_1d(as_float(data))
    require(values.size, "The data are empty.")
    return values


def as_forward_model(forward: Any, data: Array, start: Array, prior: CombinedPrior) -> ForwardModel:
    """An operator, a matrix or a function as a `ForwardModel`."""
    if is_linear(forward):
        return LinearModel(forward)
    if isinstance(forward, ForwardModel):
        return forward
    shape = _model_shape_of_function(forward, start, prior)
    if start.ndim >= len(shape):
        one_start = start.reshape(-1, *shape)[0]
    else:
        one_start = np.broadcast_to(start, shape)
    return FunctionModel(forward, one_start, all_data_shape=data.shape)


def _model_shape_of_function(function: Any, start: Array, prior: CombinedPrior) -> Shape:
    """The model's shape, from the first of the parts that gives one."""
    candidates = (
        getattr(function, "model_shape", None),
        None if prior.covariance is None else prior.covariance.shape,
        None if prior.lower is None else prior.lower.shape,
        None if prior.mean is None else prior.mean.shape,
        start.shape,
    )
    for shape in candidates:
        if shape:
            return shape
    raise InputError(
        "A plain function does not tell the model's shape. "
        "Pass prior=Bounds(lower, upper) with one value for each unknown, or a start."
    )


def layout_of(forward: ForwardModel, data: Array) -> Layout:
    """Tell the data's leading axes from those of one location."""
    batch = _batch_shape(data.shape, forward.data_shape)
    require(
        forward.locations in (None, prod(batch)),
        f"The forward model describes {forward.locations} locations, "
        f"but the data have {prod(batch)}.",
    )
    return Layout(batch=batch, model=forward.model_shape, dtype=data.dtype)


def _batch_shape(whole: Shape, one: Shape) -> Shape:
    leading = len(whole) - len(one)
    if whole[leading:] == one:
        return whole[:leading]
    # PyLops' solvers take a location's data flattened, and an operator with flat data any shape.
    for axis in reversed(range(len(whole))):
        either_is_flat = len(one) == 1 or axis == len(whole) - 1
        if either_is_flat and prod(whole[axis:]) == prod(one):
            return whole[:axis]
    raise InputError(
        f"The data have shape {whole}, but the forward model gives {one}. "
        "Those must be the data's last axes, with any locations before them."
    )


def bind(
    *,
    forward: ForwardModel,
    objective: Objective,
    prior: CombinedPrior,
    layout: Layout,
    data: Array,
    start: Array | None,
    locations: ArrayLike | None,
    workspace: Workspace,
) -> Problem:
    """The problem of these parts, with one axis of locations."""
    count = prod(layout.batch)
    data, present = _without_gaps(data.reshape(count, *forward.data_shape))

    mean = lower = upper = None
    if prior.mean is not None:
        mean = layout.finite_models(prior.mean, "The prior's mean")
    if prior.lower is not None and prior.upper is not None:
        lower = layout.models(prior.lower, "The prior's lower bound")
        upper = layout.models(prior.upper, "The prior's upper bound")
    if prior.covariance is not None:
        _check_prior_covariance(prior.covariance, layout)

    if start is not None:
        first = layout.finite_models(start, "The start")
    elif mean is not None:
        first = mean
    else:
        first = layout.finite_models(prior.default_start, "The start")
    first = np.broadcast_to(first, (count, *layout.model))

    keys = np.arange(count)
    if locations is not None:
        keys = np.broadcast_to(flatten_batch(locations, layout.batch, (), "locations"), count)

    misfits = [term for term in objective.terms if isinstance(term, Misfit)]
    penalties = [term for term in objective.terms if isinstance(term, Penalty) and term.factor]
    return Problem(
        forward=forward,
        misfits=tuple(term.bound(layout.batch, present, data) for term in misfits),
        penalties=tuple(term.bound(layout.batch, first) for term in penalties),
        data=data,
        start=first,
        locations=keys,
        index=np.arange(count),
        mean=mean,
        covariance=prior.covariance,
        lower=lower,
        upper=upper,
        sampler=prior.deviations,
        start_given=start is not None,
        workspace=workspace,
    )


def _check_prior_covariance(covariance: Covariance, layout: Layout) -> None:
    if covariance.shape != layout.model:
        raise InputError(
            f"The prior is for models of shape {covariance.shape}, "
            f"but the forward model takes {layout.model}."
        )
    count = prod(layout.batch)
    if covariance.locations not in (None, count):
        raise InputError(
            f"The prior's covariance describes {covariance.locations} locations, "
            f"but the data have {count}."
        )


def _without_gaps(data: Array) -> tuple[Array, Array | None]:
    """The data with zero for NaN, and the mask of live samples, or None if all are live."""
    present = np.isfinite(data)
    if present.all():
        return data, None
    gaps = np.flatnonzero(~present)
    if np.isinf(data.flat[gaps]).any():
        raise InputError("The data hold infinity. Mark missing samples NaN.")
    filled = data.copy()
    filled.flat[gaps] = 0
    return filled, present
