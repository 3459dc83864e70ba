"""Checking a method's result, and converting its rows and forward model to the survey's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array, by_location, spread_out
from invframe._support.errors import require
from invframe.methods.forward_models import WithOffsets
from invframe.operators.forward import ForwardModel, LinearModel
from invframe.operators.mixing import Mixing
from invframe.operators.parameters import Transformed
from invframe.properties import conversion, determines
from invframe.result import Result

# The most locations at which two forward models are compared.
_COMPARED = 8
# A forward model with this many times the linear one's residual was made for other unknowns.
_LARGEST_RESIDUAL_RATIO = 2.0
# A forward model within this relative difference of the linear one has about its resolution.
_LARGEST_DIFFERENCE = 0.25

_SEISMIC_MODEL_HINT = (
    "To invert for other unknowns, give the method a seismic_model that names them."
)


@dataclass(frozen=True, eq=False)
class Frame:
    """What a result must fit: a setup's `rows`, `background`, `data` and `linear` model."""

    rows: tuple[str, ...]
    background: Array
    data: Array
    linear: LinearModel

    def conformed(self, result: Result, subject: str = "A method") -> Result:
        """A checked result with these rows. Its `forward` is None if it is the linear model."""
        is_result = isinstance(result, Result)
        require(
            is_result and np.shape(result.model) == self.background.shape,
            f"{subject} must return a Result whose model has the shape of setup.background. "
            f"{_SEISMIC_MODEL_HINT if is_result and result.rows else ''}".strip(),
        )
        require(np.isfinite(result.model).all(), f"{subject} gave values that are not finite.")
        result = self._with_these_rows(result, subject)
        batch = self.data.shape[:-2]
        history = result.history if result.batch == batch else np.empty((0, *batch))
        forward = self._forward_of(result)
        return replace(result, history=history, forward=forward, prediction=None)

    def _with_these_rows(self, result: Result, subject: str) -> Result:
        if result.rows is None or tuple(result.rows) == self.rows:
            return replace(result, rows=self.rows)
        given, wanted = ", ".join(result.rows), ", ".join(self.rows)
        require(
            all(determines(result.rows, name) for name in self.rows),
            f"{subject} returns {given}, which do not determine {wanted}. {_SEISMIC_MODEL_HINT}",
        )
        converted = with_rows(result, self.rows)
        require(
            _norm(converted.model - self.background) <= _norm(result.model - self.background),
            f"{subject} has an operator for {given}, but its prior or its start is that of "
            f"{wanted}. {_SEISMIC_MODEL_HINT}",
        )
        return converted

    def _forward_of(self, result: Result) -> ForwardModel | None:
        if self.is_linear(result.forward):
            return None
        models = by_location(result.model)
        for forward in self._candidates(result):
            chosen = self._compared
            data = by_location(self.data)[chosen]
            residual = data - forward.take(chosen).predict(models[chosen])
            linear_residual = data - self.linear.take(chosen).predict(models[chosen])
            if _norm(residual) <= _LARGEST_RESIDUAL_RATIO * _norm(linear_residual):
                return forward
        return None

    def _candidates(self, result: Result) -> Iterator[ForwardModel]:
        """Forward models that may fit the result, whose unknowns may have changed since the run."""
        forward = result.forward
        shapes = (self.background.shape[-2:], self.data.shape[-2:])
        if (
            forward is not None
            and (forward.model_shape, forward.data_shape) == shapes
            and forward.locations in (None, len(by_location(self.data)))
        ):
            yield forward
        if result.prediction is not None and np.shape(result.predicted) == self.data.shape:
            linear_data = self.linear.predict(by_location(result.model))
            yield WithOffsets(self.linear, by_location(result.predicted) - linear_data)

    @property
    def _compared(self) -> Array:
        live = np.flatnonzero(np.isfinite(self.data).any(axis=(-2, -1)))
        return live[spread_out(len(live), _COMPARED)] if len(live) else np.zeros(1, int)

    def is_linear(self, forward: ForwardModel | None) -> bool:
        """Whether a forward model was made from the very operator of the linear one."""
        return isinstance(forward, LinearModel) and forward.source is self.linear.source

    def jacobian_of(self, conformed: Result) -> LinearModel | None:
        """The Jacobian of a result's forward model, or None where the linear model will do."""
        forward = conformed.forward
        models = by_location(conformed.model)
        if forward is None:
            return None
        if forward.differentiable:
            return forward.linearise(models)
        chosen = self._compared
        linear = self.linear.take(chosen).predict(models[chosen])
        require(
            _norm(forward.take(chosen).predict(models[chosen]) - linear)
            <= _LARGEST_DIFFERENCE * _norm(linear),
            "The uncertainty needs the Jacobian of the method's forward model, which has none and "
            "is unlike setup.operator(). Give it one, or pass an operator to with_uncertainty.",
        )
        return None


def with_rows(result: Result, rows: Sequence[str]) -> Result:
    """Convert a result to as many other `rows`, which are linear combinations of its rows."""
    assert result.rows is not None
    if tuple(result.rows) == tuple(rows):
        return result
    matrix = conversion(result.rows, rows).astype(result.model.dtype)
    samples = None if result.samples is None else matrix @ result.samples
    covariance = None
    std = None  # the std of a sum of rows needs their covariance
    if result.covariance is not None:
        covariance = np.einsum("ap,...pqt,bq->...abt", matrix, result.covariance, matrix)
        std = np.sqrt(np.maximum(np.einsum("...aat->...at", covariance), 0))
    elif samples is not None and len(samples) > 1:
        std = samples.std(axis=0, ddof=1)
    forward = result.forward
    if forward is not None and forward.model_shape == result.model.shape[-2:]:
        forward = _after_a_matrix(forward, conversion(rows, result.rows).astype(matrix.dtype))
    return replace(
        result,
        model=matrix @ result.model,
        std=std,
        covariance=covariance,
        samples=samples,
        rows=tuple(rows),
        forward=forward,
    )


def _after_a_matrix(forward: ForwardModel, matrix: Array) -> ForwardModel:
    """A forward model of other rows, which `matrix` turns into those that it takes."""
    mixing = Mixing(np.repeat(matrix[:, :, None], forward.model_shape[-1], axis=2))
    if isinstance(forward, LinearModel):
        return LinearModel(forward.operator @ mixing, forward.model_shape, forward.data_shape)
    return Transformed(forward, mixing.apply, derivative=lambda model: mixing)


def _norm(values: Array) -> float:
    return float(np.sqrt(np.nansum(np.square(values), dtype=float)))
