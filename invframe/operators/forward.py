"""The interface of forward models, and plain functions as forward models."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.arrays import Array, Shape, as_float
from invframe.errors import require

if TYPE_CHECKING:
    from invframe.operators.linear import LinearModel


class ForwardModel(ABC):
    """A map from models to data that takes whole populations.

    A subclass sets `model_shape` and `data_shape` and supplies `predict`. For optimizers that
    need derivatives, it also supplies ``jacobian(model)``, which returns a PyLops operator for one
    model. Overriding `linearise` does the same for a whole batch.
    """

    model_shape: Shape
    data_shape: Shape
    #: How many locations the model describes, if it differs between them.
    locations: int | None = None

    @abstractmethod
    def predict(self, models: Array) -> Array:
        """Map ``(..., *model_shape)`` to ``(..., *data_shape)``."""

    @property
    def differentiable(self) -> bool:
        """Whether `linearise` works."""
        return hasattr(self, "jacobian")

    def linearise(self, models: Array) -> LinearModel:
        """The Jacobians at a batch of models, shape ``(location, *model_shape)``."""
        from invframe.operators.linear import LinearModel, OnePerLocation

        jacobian: Any = getattr(self, "jacobian")  # noqa: B009 (optional, so not declared)
        jacobians = [jacobian(model) for model in models]
        return LinearModel(OnePerLocation(jacobians, self.model_shape, self.data_shape))

    def admissible(self, models: Array) -> Array:
        """The nearest models that are physically possible. Global searches keep to these."""
        return models

    def take(self, index: Array | slice) -> ForwardModel:
        """The model at some of its locations."""
        return self


class FunctionModel(ForwardModel):
    """A function from one model to its data, or an object with a batched ``predict``.

    Parameters
    ----------
    source : function or object
    start : array
        One model. The function is tried on it if the data's own shape leaves doubt.
    data : tuple of int
        The shape of all the data, leading axes included.
    """

    def __init__(self, source: Any, start: Array, data: Shape) -> None:
        self.batched = hasattr(source, "predict")
        self.function: Callable[[Array], Any] = source.predict if self.batched else source
        if hasattr(source, "jacobian"):
            self.jacobian = source.jacobian
        self.model_shape, self.data_shape = start.shape, data
        self.calls = 0
        self._tried: tuple[Array, Array] | None = None
        if len(data) > 1:
            self._tried = start.copy(), self._call(start[None])[0]
            self.data_shape = self._tried[1].shape

    def predict(self, models: Array) -> Array:
        batch = models.shape[: models.ndim - len(self.model_shape)]
        stack = models.reshape(-1, *self.model_shape)
        if self._tried is not None and np.array_equal(stack[0], self._tried[0]):
            # The trial run is not repeated, so that a budget of evaluations holds exactly.
            rest = [self._call(stack[1:])] if len(stack) > 1 else []
            data = np.concatenate([self._tried[1][None], *rest])
        else:
            data = self._call(stack)
        require(
            data[0].size == np.prod(self.data_shape),
            f"The forward model returns shape {data.shape[1:]}, but the data have shape "
            f"{self.data_shape}.",
        )
        return data.reshape(*batch, *self.data_shape)

    def _call(self, stack: Array) -> Array:
        self.calls += len(stack)
        if self.batched:
            return as_float(self.function(stack.copy()))
        return as_float([np.array(self.function(model)) for model in stack.copy()])
