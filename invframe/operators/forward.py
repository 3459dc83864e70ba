"""The interface of forward models, and the linear one that each of them is linearised to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

from invframe._support.arrays import Array, Shape
from invframe._support.immutable import copy_with
from invframe.operators.batched import BatchedOperator, apply_adjoint_as, apply_as, as_batched
from invframe.operators.per_location import OnePerLocation
from invframe.operators.rows import rows_of
from invframe.operators.shapes import checked_batch


class ForwardModel(ABC):
    """A map from models to data that takes whole populations.

    A subclass sets `model_shape` and `data_shape` and supplies `predict`. For optimizers that
    need derivatives, it also supplies ``jacobian(model)``, which returns a PyLops operator for one
    model. Overriding `linearise` does the same for a whole batch.

    Examples
    --------
    >>> import numpy as np
    >>> class Squares(ForwardModel):
    ...     model_shape = (2,)
    ...     data_shape = (2,)
    ...
    ...     def predict(self, models):
    ...         return models**2
    ...
    ...     def jacobian(self, model):
    ...         return np.diag(2 * model)
    >>> Squares().linearise(np.array([[1.0, 3.0]])).predict(np.ones((1, 2)))
    array([[2., 6.]])
    """

    model_shape: Shape
    data_shape: Shape
    #: How many locations the model describes, if it differs between them.
    locations: int | None = None
    #: The properties whose logarithms the model's rows are, such as ``("ip", "is")``, if known.
    rows: tuple[str, ...] | None = None

    @abstractmethod
    def predict(self, models: Array) -> Array:
        """The data of each model, shape ``(..., *data_shape)``.

        Parameters
        ----------
        models : array, shape (..., *model_shape)
        """

    @property
    def differentiable(self) -> bool:
        """Whether `linearise` works."""
        return hasattr(self, "jacobian") or type(self).linearise is not ForwardModel.linearise

    def linearise(self, models: Array) -> LinearModel:
        """The Jacobian at each of a batch of models.

        Parameters
        ----------
        models : array, shape (location, *model_shape)
        """
        jacobian: Any = getattr(self, "jacobian")  # noqa: B009 (optional, so not declared)
        operators = [as_batched(jacobian(model)) for model in models]
        return LinearModel(OnePerLocation(operators, self.model_shape, self.data_shape))

    def admissible(self, models: Array) -> Array:
        """The nearest models that are physically possible. Global searches keep to these.

        Parameters
        ----------
        models : array, shape (..., *model_shape)
        """
        return models

    def take(self, index: Array | slice) -> ForwardModel:
        """The forward model at some of its locations.

        Parameters
        ----------
        index : array of int, or slice
        """
        return self


class LinearModel(ForwardModel):
    """Any PyLops or SciPy operator, or a matrix, applied to batches with time last.

    Products and stacks are taken apart, so that each `BatchedOperator` in them keeps its speed.
    Other operators are applied to one location at a time, or become a matrix if they are small.

    Parameters
    ----------
    operator : pylops.LinearOperator, scipy operator or matrix
    model_shape, data_shape : tuple of int, optional
        By default the operator's ``dims`` and ``dimsd``.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops
    >>> LinearModel(pylops.Diagonal(np.array([1.0, 10.0]))).predict(np.ones((3, 2)))
    array([[ 1., 10.],
           [ 1., 10.],
           [ 1., 10.]])
    """

    def __init__(
        self, operator: Any, model_shape: Shape | None = None, data_shape: Shape | None = None
    ) -> None:
        #: The operator as it was given, so that its maker can recognise it.
        self.source = operator
        self.operator = as_batched(operator)
        self.model_shape = tuple(map(int, model_shape or self.operator.dims))
        self.data_shape = tuple(map(int, data_shape or self.operator.dimsd))
        self.locations = self.operator.locations

    @cached_property
    def rows(self) -> tuple[str, ...] | None:  # type: ignore[override]
        """The properties whose logarithms the model's rows are, if the operator tells."""
        return rows_of(self.operator)

    def predict(self, models: Array) -> Array:
        models = checked_batch(models, self.model_shape, self)
        return apply_as(self.operator, models, self.model_shape, self.data_shape)

    def adjoint(self, data: Array) -> Array:
        """The transpose of `predict`, shape ``(..., *model_shape)``.

        Parameters
        ----------
        data : array, shape (..., *data_shape)
        """
        data = checked_batch(data, self.data_shape, self)
        return apply_adjoint_as(self.operator, data, self.model_shape, self.data_shape)

    def jacobian(self, model: Array) -> BatchedOperator:
        """The operator itself.

        Parameters
        ----------
        model : array
            Ignored, since the Jacobian is constant.
        """
        return self.operator

    def linearise(self, models: Array) -> LinearModel:
        return self

    def take(self, index: Array | slice) -> LinearModel:
        if self.locations is None:
            return self
        return self._with_operator(self.operator.take(index))

    def typical(self) -> LinearModel:
        """One model that stands for all locations."""
        if self.locations is None:
            return self
        return self._with_operator(self.operator.typical())

    def _with_operator(self, operator: BatchedOperator) -> LinearModel:
        return copy_with(self, operator=operator, locations=operator.locations)
