"""Any forward model with some parameters held fixed, or with other parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, Shape, frozen
from invframe._support.errors import require
from invframe._support.immutable import copy_with
from invframe.operators.batched import as_batched, is_linear
from invframe.operators.forward import ForwardModel, LinearModel
from invframe.operators.per_location import OnePerLocation
from invframe.operators.shapes import checked_batch


class Transformed(ForwardModel):
    """forward(transform(parameters)).

    Parameters
    ----------
    forward : ForwardModel, PyLops operator or function
    transform : function
        Maps ``(..., *shape)`` to the models of `forward`, such as ``numpy.exp``.
    shape : tuple of int, optional
        The shape of the new parameters, if it is not that of the old.
    derivative : function, optional
        Maps one set of parameters to the transform's Jacobian, as an operator or a matrix.
    data_shape : tuple of int, optional
        Needed if `forward` is a plain function.

    Examples
    --------
    >>> in_logarithms = Transformed(np.array([[1.0, 1.0]]), np.exp)
    >>> in_logarithms.predict(np.log([2.0, 3.0])).round(6)
    array([5.])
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
        self.transform = transform
        self.derivative = derivative
        self.model_shape = tuple(shape or self.inner.model_shape)
        self.data_shape = self.inner.data_shape if data_shape is None else data_shape
        self.locations = getattr(self.inner, "locations", None)

    def predict(self, models: Array) -> Array:
        models = checked_batch(models, self.model_shape, self)
        if isinstance(self.inner, ForwardModel):
            return self.inner.predict(self.transform(models))
        leading = models.shape[: -len(self.model_shape)]
        transformed = self.transform(models.reshape(-1, *self.model_shape))
        data = [self.inner(model) for model in transformed]
        return np.reshape(data, (*leading, *self.data_shape))

    @property
    def differentiable(self) -> bool:
        return self.derivative is not None and getattr(self.inner, "differentiable", False)

    def linearise(self, models: Array) -> LinearModel:
        assert self.derivative is not None
        forward_jacobian = self.inner.linearise(self.transform(models)).operator
        derivatives = [as_batched(self.derivative(model)) for model in models]
        transform_jacobian = OnePerLocation(derivatives, self.model_shape, self.inner.model_shape)
        return LinearModel(forward_jacobian @ transform_jacobian, self.model_shape, self.data_shape)

    def jacobian(self, model: Array) -> pylops.LinearOperator:
        """The chain rule: the Jacobian of `forward` times that of `transform`.

        Parameters
        ----------
        model : array
            One set of parameters.
        """
        assert self.derivative is not None
        forward_jacobian = as_batched(self.inner.jacobian(self.transform(model)))
        return forward_jacobian @ as_batched(self.derivative(model))

    def take(self, index: Array | slice) -> Transformed:
        if self.locations is None:
            return self
        inner = self.inner.take(index)
        return copy_with(self, inner=inner, locations=inner.locations)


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
        places = np.arange(self.values.size).reshape(self.values.shape)
        self.free = places[free].ravel()
        require(self.free.size, "At least one parameter must stay free.")
        super().__init__(
            forward,
            transform=self.expand,
            shape=(self.free.size,),
            derivative=self._expansion,
            data_shape=data_shape,
        )

    def expand(self, parameters: Array) -> Array:
        """Whole models, with the fixed values filled in.

        Parameters
        ----------
        parameters : array, shape (..., free)
        """
        parameters = checked_batch(parameters, self.model_shape, self)
        leading = parameters.shape[:-1]
        models = np.tile(self.values.ravel().astype(parameters.dtype), (*leading, 1))
        models[..., self.free] = parameters
        return models.reshape(*leading, *self.values.shape)

    def _expansion(self, parameters: Array) -> pylops.LinearOperator:
        return pylops.Restriction(self.values.size, self.free).H
