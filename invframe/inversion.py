"""The orchestrator, which wires a forward model, an objective, priors and an optimizer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from math import ceil
from operator import methodcaller
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, Shape, as_float
from invframe._support.errors import InputError, PairingError, require
from invframe._support.progress import Monitor, Progress
from invframe._support.workspace import Workspace
from invframe.objectives import Misfit, Objective, Sum
from invframe.operators import ForwardModel
from invframe.operators.batched import is_linear
from invframe.operators.function import FunctionModel
from invframe.optimizers import Optimizer
from invframe.postprocessors import Postprocessor
from invframe.priors import Prior
from invframe.priors.combined import CombinedPrior
from invframe.problem import Problem
from invframe.problem.binding import Layout, as_forward_model, bind, checked_data, layout_of
from invframe.properties import checked_rows
from invframe.result import Result
from invframe.result.labels import Labels, is_labelled
from invframe.result.rearranging import changed_prediction, evaluated

Callback = Callable[[Progress], object]


@dataclass(frozen=True, eq=False)
class Inversion:
    """An inverse problem and the way to solve it.

    At each location it minimises the objective, plus the term of a Gaussian prior, within any
    bounds. It only stores the parts: `run` does the work.

    Parameters
    ----------
    forward : PyLops operator, matrix, ForwardModel or function
        The forward model of one location. A function maps one model to its data.
    objective : Objective
        At least one `Misfit`, and any penalties.
    optimizer : Optimizer
    prior : Prior or sequence of Prior, optional
    postprocessors : sequence of Postprocessor
        Applied in order.
    rows : sequence of str, optional
        The properties whose logarithms the model's rows are, such as ``("ip", "is", "density")``.
        The built-in seismic operators know theirs. Give it for any other, if post-processors or
        `Result.to_xarray` are to use it.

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
    rows: Sequence[str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "postprocessors", tuple(self.postprocessors))
        require(
            is_linear(self.forward) or hasattr(self.forward, "predict") or callable(self.forward),
            "The forward model must be a PyLops operator, a matrix, a ForwardModel or a function.",
        )
        terms = self.objective.terms if isinstance(self.objective, Objective) else ()
        require(
            any(isinstance(term, Misfit) for term in terms),
            "The objective needs a misfit, such as Misfit(L2()).",
        )
        _require_instances([self.optimizer], Optimizer)
        _require_instances(self.priors, Prior)
        _require_instances(self.postprocessors, Postprocessor)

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
        workspace: Workspace | None = None,
    ) -> Result:
        """Invert the data at every location.

        Parameters
        ----------
        data : array, shape (..., *data)
            Leading axes are locations. NaN marks a missing sample. float32 stays float32. An
            xarray DataArray passes its names and coordinates on to `Result.to_xarray`.
        start : array, shape (..., *model), optional
            By default the prior's mean, the middle of the bounds, or zero.
        locations : array of int, shape (...), optional
            The key of each location's random stream. By default its place in the batch.
        callback : function, optional
            Called with a `Progress` after each iteration. It holds the present models, and its
            `stop` ends the run.
        workspace : Workspace, optional
            Give the same one to several runs, and they share their factorisations. By default the
            run has its own.

        Returns
        -------
        Result
            With the leading axes of the data.
        """
        problem, layout = self._bind(data, start, locations, workspace)
        watch = None if callback is None else Monitor(callback, total=len(problem)).after
        rows = self._rows(problem)
        result = self.optimizer.run(problem, watch)
        result = _in_users_shape(result, problem, layout.batch, data_shape=np.shape(data))
        labels = Labels.of(data, start, leading=len(layout.batch), model_rank=len(layout.model))
        result = replace(result, rows=result.rows or rows, labels=labels)
        for postprocessor in self.postprocessors:
            result = postprocessor.process(result)
        return result

    def problem(
        self, data: ArrayLike, start: ArrayLike | None = None, *, workspace: Workspace | None = None
    ) -> Problem:
        """The checked `Problem` that `run` would solve, for instance to evaluate its objective.

        Parameters
        ----------
        data, start, workspace
            As for `run`.
        """
        problem, _ = self._bind(data, start, locations=None, workspace=workspace)
        return problem

    def _bind(
        self,
        data: ArrayLike,
        start: ArrayLike | None,
        locations: ArrayLike | None,
        workspace: Workspace | None,
    ) -> tuple[Problem, Layout]:
        values = checked_data(data)
        prior = CombinedPrior.of(self.priors)
        given_start = None if start is None else as_float(_in_the_order_of(data, start))
        self._check_plain_function()
        first = prior.default_start if given_start is None else given_start
        forward = as_forward_model(self.forward, values, first, prior)
        layout = layout_of(forward, values)
        problem = bind(
            forward=forward,
            objective=self.objective,
            prior=prior,
            layout=layout,
            data=values,
            start=given_start,
            locations=locations,
            workspace=workspace or Workspace(),
        )
        self.optimizer.check(problem)
        return problem, layout

    def _rows(self, problem: Problem) -> tuple[str, ...] | None:
        """What the model's rows mean, if that is known and the model has an axis for them."""
        shape = problem.model_shape
        row_count = shape[-2] if len(shape) >= 2 else None
        if self.rows is None:
            known = problem.forward.rows
            return known if known is not None and len(known) == row_count else None
        rows = checked_rows(self.rows)
        require(
            len(rows) == row_count,
            f"rows names {len(rows)} properties, but the model has shape {shape}. "
            "Its last two axes must be property and time.",
        )
        return rows

    def _check_plain_function(self) -> None:
        """Refuse a function that the optimizer cannot use, before it is ever called."""
        if is_linear(self.forward) or isinstance(self.forward, ForwardModel):
            return
        if self.optimizer.needs.forward != "any" and not hasattr(self.forward, "jacobian"):
            raise PairingError(
                f"{type(self.optimizer).__name__} needs a PyLops operator or a Jacobian, "
                "which this forward model lacks. "
                "With prior=Bounds(lower, upper), DE, JDE and RGA would do."
            )


def minimize(
    function: Callable[[Array], float], optimizer: Optimizer, prior: Prior | Sequence[Prior]
) -> Result:
    """Minimise a plain scalar function of one model.

    Parameters
    ----------
    function : function
        Maps a model to a number.
    optimizer : Optimizer
        A global one, such as `JDE` or `RGA`.
    prior : Prior or sequence of Prior
        Usually `Bounds`, with one value for each unknown.

    Examples
    --------
    >>> from invframe.optimizers import JDE
    >>> from invframe.priors import Bounds
    >>> optimizer = JDE(population=10, generations=100)
    >>> minimize(lambda x: (x[0] - 2) ** 2 - 5, optimizer, Bounds([0], [3])).model.round(3)
    array([2.])
    """
    return Inversion(function, Misfit(Sum()), optimizer, prior).run(np.zeros(1))


def _require_instances(parts: Sequence[object], kind: type) -> None:
    for part in parts:
        if isinstance(part, type) and issubclass(part, kind):
            raise InputError(f"Expected an instance of {kind.__name__}. Write {part.__name__}().")
        if not isinstance(part, kind):
            raise InputError(f"Expected an instance of {kind.__name__}, not {part!r}.")


def _in_the_order_of(data: Any, start: Any) -> Any:
    """A labelled start, with the axes that it shares with labelled data in their order."""
    if not (is_labelled(data) and is_labelled(start)):
        return start
    shared = iter(name for name in data.dims if name in start.dims)
    order = [next(shared) if name in data.dims else name for name in start.dims]
    return start.transpose(*order)


def _in_users_shape(result: Result, problem: Problem, batch: Shape, data_shape: Shape) -> Result:
    """The optimizer's result with the user's leading axes, and with its predicted data."""
    forward = problem.forward
    prediction = result.prediction
    if prediction is None:
        # Most users never look at the prediction, so it is computed lazily.
        prediction = partial(forward.predict, result.model)
    if isinstance(forward, FunctionModel):
        # A user's function may be hard to pickle, so the result does not hold on to it.
        prediction = evaluated(prediction)
        result = replace(result, evaluations=ceil(forward.calls / len(problem)))
    if callable(prediction):
        prediction = partial(changed_prediction, prediction, methodcaller("reshape", data_shape))
    else:
        prediction = np.reshape(prediction, data_shape)
    unfolded = replace(result, prediction=None).reshaped(batch)
    kept = None if isinstance(forward, FunctionModel) else forward
    return replace(unfolded, prediction=prediction, forward=kept)
