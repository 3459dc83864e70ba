"""The orchestrator, which wires a forward model, an objective, priors and an optimizer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from invframe.arrays import Array, Shape, as_float, flatten_batch
from invframe.errors import InputError, PairingError, require
from invframe.objectives import Misfit, Objective, Penalty, Sum
from invframe.operators import ForwardModel, LinearModel
from invframe.operators.adapter import is_linear
from invframe.operators.function import FunctionModel
from invframe.optimizers import Optimizer
from invframe.postprocessors import Postprocessor
from invframe.priors import Prior
from invframe.problem import Problem, Progress
from invframe.result import Result

Callback = Callable[[Progress], None]


@dataclass(frozen=True, eq=False)
class Inversion:
    """An inverse problem and the way to solve it.

    Parameters
    ----------
    forward : PyLops operator, matrix, ForwardModel or function
        It describes one location. A function maps one model to its data.
    objective : Objective
        At least one `Misfit`, and any penalties.
    optimizer : Optimizer
    prior : Prior or sequence of Prior, optional
    postprocessors : sequence of Postprocessor
        Applied in order.

    Examples
    --------
    >>> from invframe.objectives import L2
    >>> from invframe.optimizers import ConjugateGradient
    >>> inversion = Inversion(np.diag([1.0, 2.0]), Misfit(L2()), ConjugateGradient())
    >>> inversion.run([[1.0, 4.0], [3.0, 2.0]]).model.round(6)
    array([[1., 2.],
           [3., 1.]])
    """

    forward: Any
    objective: Objective
    optimizer: Optimizer
    prior: Prior | Sequence[Prior] | None = None
    _: KW_ONLY
    postprocessors: Sequence[Postprocessor] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "postprocessors", tuple(self.postprocessors))
        usable = is_linear(self.forward) or hasattr(self.forward, "predict")
        require(
            usable or callable(self.forward),
            "The forward model must be a PyLops operator, a matrix, a ForwardModel or a function.",
        )
        require(
            isinstance(self.objective, Objective)
            and any(isinstance(term, Misfit) for term in self.objective.terms),
            "The objective needs a misfit, such as Misfit(L2()).",
        )
        checks = [(self.optimizer, Optimizer), *((prior, Prior) for prior in self.priors)]
        for part, kind in [*checks, *((part, Postprocessor) for part in self.postprocessors)]:
            require(
                isinstance(part, kind), f"Expected an instance of {kind.__name__}, not {part!r}."
            )

    @property
    def priors(self) -> tuple[Prior, ...]:
        """The priors, however they were given."""
        if isinstance(self.prior, Sequence):
            return tuple(self.prior)
        return () if self.prior is None else (self.prior,)

    @property
    def halo(self) -> int:
        """How many neighbouring traces the post-processors need on each side."""
        return sum(part.halo for part in self.postprocessors)

    def run(
        self,
        data: ArrayLike,
        start: ArrayLike | None = None,
        *,
        locations: ArrayLike | None = None,
        callback: Callback | None = None,
    ) -> Result:
        """Invert the data at every location.

        Parameters
        ----------
        data : array, shape (..., *data)
            Leading axes are locations. NaN marks a missing sample. float32 stays float32.
        start : array, optional
            By default the prior's mean, the middle of the bounds, or zero.
        locations : array of int, shape (...), optional
            The key of each location's random stream. By default its place in the batch.
        callback : function, optional
            Called with a `Progress` after each iteration.
        """
        shape = np.shape(data)
        problem, batch = self._bind(data, start, locations)

        def watch(done: int) -> Callable[[int, Array], None]:
            assert callback is not None
            return lambda step, values: callback(
                Progress(step, np.array(values), done, len(problem))
            )

        result = self.optimizer.run(problem, None if callback is None else watch)
        forward = problem.forward
        prediction = result.prediction
        if prediction is None:
            prediction = partial(_predict, forward, result.model, shape)
        if isinstance(forward, FunctionModel) or not callable(prediction):
            # A user's function may be costly or hard to pickle: count its calls, and let it go.
            prediction = np.reshape(prediction() if callable(prediction) else prediction, shape)
        if isinstance(forward, FunctionModel):
            result = replace(result, evaluations=-(-forward.calls // len(problem)))
        result = replace(replace(result, prediction=None).reshaped(batch), prediction=prediction)
        for postprocessor in self.postprocessors:
            result = postprocessor.process(result)
        return result

    def problem(self, data: ArrayLike, start: ArrayLike | None = None) -> Problem:
        """The checked `Problem` that `run` would solve, for instance to evaluate its objective."""
        return self._bind(data, start, None)[0]

    def _bind(
        self, data: ArrayLike, start: ArrayLike | None, locations: ArrayLike | None
    ) -> tuple[Problem, Shape]:
        require(not np.iscomplexobj(data), "The data must be real.")
        values = np.atleast_1d(as_float(np.ma.filled(data, np.nan) if np.ma.isMA(data) else data))
        require(values.size, "The data are empty.")
        known = self._knowledge()
        begin = _default_start(known) if start is None else as_float(start)
        forward = self._forward_model(values.shape, begin, known)
        batch = _batch_shape(values.shape, forward.data_shape)
        count, shape = prod(batch), forward.model_shape
        require(
            forward.locations in (None, count),
            f"The forward model describes {forward.locations} locations, but the data have "
            f"{count}.",
        )
        values, present = values.reshape(count, *forward.data_shape), None
        if not np.isfinite(values).all():
            require(not np.isinf(values).any(), "The data hold infinity. Mark missing samples NaN.")
            present = ~np.isnan(values)
            values = np.where(present, values, 0)

        def models(array: Array, name: str, finite: bool = True) -> Array:
            if array.shape[-1:] == (prod(shape),) and len(shape) > 1 and shape[-1] != prod(shape):
                array = array.reshape(*array.shape[:-1], *shape)
            require(not finite or np.isfinite(array).all(), f"{name} must be finite.")
            return flatten_batch(array, batch, shape, name).astype(values.dtype, copy=False)

        fields = {n: models(as_float(known[n]), f"The prior's {n}", n == "mean")
                  for n in ("mean", "lower", "upper") if n in known}  # fmt: skip
        covariance = known.get("covariance")
        require(
            covariance is None or covariance.shape == shape,
            f"The prior is for models of shape {getattr(covariance, 'shape', 0)}, but the forward "
            f"model takes {shape}.",
        )
        same = start is None and "mean" in fields
        first = np.broadcast_to(
            fields["mean"] if same else models(begin, "The start"), (count, *shape)
        )
        keys = (
            np.arange(count)
            if locations is None
            else flatten_batch(locations, batch, (), "locations")
        )
        terms = self.objective.terms
        problem = Problem(
            forward,
            tuple(t.bound(batch, present, values) for t in terms if isinstance(t, Misfit)),
            tuple(t.bound(batch, first) for t in terms if isinstance(t, Penalty) and t.factor),
            values,
            first,
            np.broadcast_to(keys, count),
            np.arange(count),
            fields.get("mean"),
            covariance,
            fields.get("lower"),
            fields.get("upper"),
            known.get("deviations"),
            start is not None,
        )
        self.optimizer.check(problem)
        return problem, batch

    def _knowledge(self) -> dict[str, Any]:
        known: dict[str, Any] = {}
        for prior in self.priors:
            names = ("mean", "covariance", "deviations", "lower", "upper")
            own = {name: getattr(prior, name) for name in names if hasattr(prior, name)}
            require(own, f"{type(prior).__name__} has no mean, covariance, deviations or bounds.")
            twice = ", ".join(sorted(own.keys() & known.keys()))
            require(not twice, f"Two priors both supply: {twice}. Combine them into one.")
            known |= own
        if "lower" in known or "upper" in known:
            limits = known.get("lower", -np.inf), known.get("upper", np.inf)
            known["lower"], known["upper"] = np.broadcast_arrays(*limits)
        return known

    def _forward_model(self, data: Shape, start: Array, known: dict[str, Any]) -> ForwardModel:
        if is_linear(self.forward):
            return LinearModel(self.forward)
        if isinstance(self.forward, ForwardModel):
            return self.forward
        shape = getattr(self.forward, "model_shape", None) or getattr(
            known.get("covariance"), "shape", None
        )
        if self.optimizer.needs.forward != "any" and not hasattr(self.forward, "jacobian"):
            raise PairingError(
                f"{type(self.optimizer).__name__} needs a PyLops operator or a Jacobian, which "
                "this forward model lacks. With prior=Bounds(lower, upper), DE, JDE and RGA would do."
            )
        shape = shape or np.shape(known.get("lower", known.get("mean", 0))) or start.shape
        require(
            shape,
            f"{type(self.optimizer).__name__} cannot tell the model's shape from a plain function. "
            "Pass prior=Bounds(lower, upper) with one value for each unknown, or a start.",
        )
        one = (
            start.reshape(-1, *shape)[0]
            if start.ndim >= len(shape)
            else np.broadcast_to(start, shape)
        )
        return FunctionModel(self.forward, one, data)


def minimize(
    function: Callable[[Array], float], optimizer: Optimizer, prior: Prior | Sequence[Prior]
) -> Result:
    """Minimise a plain scalar function of one model, with a global optimizer.

    Examples
    --------
    >>> from invframe.optimizers import JDE
    >>> from invframe.priors import Bounds
    >>> optimizer = JDE(population=10, generations=100)
    >>> minimize(lambda x: (x[0] - 2) ** 2 - 5, optimizer, Bounds([0], [3])).model.round(3)
    array([2.])
    """
    return Inversion(function, Misfit(Sum()), optimizer, prior).run(np.zeros(1))


def _default_start(known: dict[str, Any]) -> Array:
    if "mean" in known:
        return as_float(known["mean"])
    if "lower" not in known:
        return np.zeros(())
    lower, upper = known["lower"], known["upper"]
    finite = np.isfinite(lower) & np.isfinite(upper)
    middle = np.where(finite, lower, 0) / 2 + np.where(finite, upper, 0) / 2
    return np.asarray(np.clip(middle, lower, upper))


def _batch_shape(data: Shape, event: Shape) -> Shape:
    if data[len(data) - len(event) :] == event:
        return data[: len(data) - len(event)]
    for axis in reversed(range(len(data))):  # flattened, as PyLops' solvers take it
        if prod(data[axis:]) == prod(event) and (len(event) == 1 or axis == len(data) - 1):
            return data[:axis]
    raise InputError(
        f"The data have shape {data}, but the forward model gives {event}. Those must be the "
        "data's last axes, with any locations before them."
    )


def _predict(forward: ForwardModel, models: Array, shape: Shape) -> Array:
    return forward.predict(models).reshape(shape)
