"""Plain functions as forward models."""

from collections.abc import Callable
from typing import Any

import numpy as np

from invframe._support.arrays import Array, Shape, as_float
from invframe._support.errors import InputError
from invframe.operators.forward import ForwardModel


class FunctionModel(ForwardModel):
    """A function from one model to its data, or an object with a batched ``predict``.

    It belongs to one run, and counts that run's evaluations in `calls`.

    Parameters
    ----------
    source : function or object
    start : array
        One model. The function is tried on it if the data's shape leaves doubt.
    all_data_shape : tuple of int
        The shape of all the data, any leading axes of locations included.
    """

    def __init__(self, source: Any, start: Array, all_data_shape: Shape) -> None:
        self.batched = hasattr(source, "predict")
        self.function: Callable[[Array], Any] = source.predict if self.batched else source
        if hasattr(source, "jacobian"):
            self.jacobian = source.jacobian
        self.model_shape = start.shape
        self.data_shape = all_data_shape
        self.calls = 0
        self._start = start.copy()
        self._start_data: Array | None = None
        if len(all_data_shape) > 1:
            self._start_data = self._call(start[None])
            self.data_shape = self._start_data.shape[1:]

    def predict(self, models: Array) -> Array:
        leading = models.shape[: models.ndim - len(self.model_shape)]
        data = self._call_unless_known(models.reshape(-1, *self.model_shape))
        if data[0].size != np.prod(self.data_shape):
            raise InputError(
                f"The forward model returns shape {data.shape[1:]}, "
                f"but the data have shape {self.data_shape}."
            )
        return data.reshape(*leading, *self.data_shape)

    def _call_unless_known(self, models: Array) -> Array:
        """Reuse the trial at the start, so that a budget of evaluations holds exactly."""
        if self._start_data is None or not np.array_equal(models[0], self._start):
            return self._call(models)
        if len(models) == 1:
            return self._start_data.copy()
        return np.concatenate([self._start_data, self._call(models[1:])])

    def _call(self, models: Array) -> Array:
        self.calls += len(models)
        # Copies both ways, since the function may change its argument or reuse its result.
        if self.batched:
            return as_float(self.function(models.copy()))
        return as_float([np.array(self.function(model)) for model in models.copy()])
