"""Any forward model with some parameters held fixed, or with other parameters."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike

from invframe.arrays import Array, Shape, frozen
from invframe.errors import require
from invframe.operators.forward import ForwardModel
from invframe.operators.linear import LinearModel, is_linear


class Transformed(ForwardModel):
    """forward(transform(parameters)).

    Parameters
    ----------
    forward : ForwardModel, PyLops operator or function
    transform : function
        From ``(..., *shape)`` to the models of `forward`, such as ``numpy.exp``.
    shape : tuple of int, optional
        The shape of the new parameters, if it is not that of the old.
    derivative : function, optional
        From one set of parameters to the transform's Jacobian, as an operator or a matrix.
    data_shape : tuple of int, optional
        Needed if `forward` is a plain function.
    """

    def __init__(
        self,
        forward: Any,
        transform: Callable[[Array], Array],
        shape: Shape | None = None,
        *,
        derivative: Callable[[Array], Any] | None = None,
        data_shape: Shape | None = None,
    ) -> None:
        self.inner = LinearModel(forward) if is_linear(forward) else forward
        require(
            isinstance(self.inner, ForwardModel) or (shape and data_shape is not None),
            "A plain function does not say its shapes. Give those of the parameters and the data.",
        )
        self.transform, self.derivative = transform, derivative
        self.model_shape = shape or self.inner.model_shape
        self.data_shape = self.inner.data_shape if data_shape is None else data_shape
        self.locations = getattr(self.inner, "locations", None)

    def predict(self, models: Array) -> Array:
        if isinstance(self.inner, ForwardModel):
            return self.inner.predict(self.transform(models))
        data = [self.inner(full) for full in self.transform(models.reshape(-1, *self.model_shape))]
        return np.reshape(data, (*models.shape[: -len(self.model_shape)], *self.data_shape))

    @property
    def differentiable(self) -> bool:
        chained = self.derivative is not None and self.locations is None
        return chained and getattr(self.inner, "differentiable", False)

    def jacobian(self, model: Array) -> pylops.LinearOperator:
        """The chain rule at one set of parameters."""
        assert self.derivative is not None
        outer = LinearModel(self.inner.jacobian(self.transform(model))).operator
        return outer @ LinearModel(self.derivative(model)).operator

    def take(self, index: Array | slice) -> Transformed:
        if self.locations is None:
            return self
        other = copy(self)
        other.inner = self.inner.take(index)
        other.locations = other.inner.locations
        return other


class Fixed(Transformed):
    """A forward model of the `free` parameters, with the others held at `values`.

    Parameters
    ----------
    forward : ForwardModel, PyLops operator or function
    values : array
        A whole model.
    free : slice, index array or boolean mask
        The parameters that stay unknown.
    data_shape : tuple of int, optional
        Needed if `forward` is a plain function.

    Examples
    --------
    >>> target = Fixed(np.eye(4), [1.0, 2.0, 3.0, 4.0], free=slice(2, None))
    >>> target.expand(np.array([7.0, 8.0]))
    array([1., 2., 7., 8.])
    """

    def __init__(
        self, forward: Any, values: ArrayLike, free: Any, *, data_shape: Shape | None = None
    ) -> None:
        self.values = frozen(values)
        self.free = np.arange(self.values.size).reshape(self.values.shape)[free].ravel()
        require(self.free.size, "At least one parameter must stay free.")
        shape = (self.free.size,)
        super().__init__(
            forward, self.expand, shape, derivative=self._spread, data_shape=data_shape
        )

    def expand(self, parameters: Array) -> Array:
        """Whole models from free parameters of shape ``(..., free)``."""
        batch = parameters.shape[:-1]
        models = np.tile(self.values.ravel().astype(parameters.dtype), (*batch, 1))
        models[..., self.free] = parameters
        return models.reshape(*batch, *self.values.shape)

    def _spread(self, parameters: Array) -> pylops.LinearOperator:
        return pylops.Restriction(self.values.size, self.free).H
