"""Misfits and penalties, which add and scale to make an objective."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, replace
from math import prod
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from invframe.arrays import Array, Shape, flatten_batch, rows
from invframe.covariance import as_covariance
from invframe.errors import require
from invframe.objectives.measure import Measure
from invframe.objectives.proximal import Proximal
from invframe.operators import LinearModel


class Objective(ABC):
    """A weighted sum of misfits and penalties. Make one with ``+`` and ``*``."""

    # Makes a NumPy number on the left hand over to __rmul__.
    __array_ufunc__ = None

    @property
    @abstractmethod
    def terms(self) -> tuple[Term, ...]:
        """The misfits and penalties."""

    def __add__(self, other: Objective | int) -> Objective:
        if isinstance(other, Objective):
            return _Sum(self.terms + other.terms)
        return self if isinstance(other, int) and other == 0 else NotImplemented

    __radd__ = __add__

    def __mul__(self, factor: float) -> Objective:
        if not isinstance(factor, Real):
            return NotImplemented
        scaled = tuple(replace(term, factor=term.factor * float(factor)) for term in self.terms)
        return scaled[0] if len(scaled) == 1 else _Sum(scaled)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Objective:
        return self * (1 / divisor)


@dataclass(frozen=True)
class _Sum(Objective):
    parts: tuple[Term, ...]

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.parts


@dataclass(frozen=True, eq=False)
class Term(Objective):
    """factor · measure(argument(x)), where the argument is linear in x but for a constant."""

    measure: Any
    _: KW_ONLY
    factor: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.measure, Measure | type) and hasattr(self.measure, "prox"):
            object.__setattr__(self, "measure", Proximal(self.measure))
        require(
            isinstance(self.measure, Measure),
            f"{type(self).__name__} takes a measure such as L2(), not {self.measure!r}.",
        )
        require(0 <= self.factor < np.inf, f"A term's weight cannot be {self.factor}.")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({type(self.measure).__name__})"

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self,)

    @abstractmethod
    def push(self, x: Array) -> Array:
        """The linear part of `argument`."""

    @abstractmethod
    def pull(self, y: Array) -> Array:
        """The adjoint of `push`."""

    @abstractmethod
    def take(self, index: Array | slice) -> Self:
        """The term at some of its locations."""

    def argument(self, x: Array) -> Array:
        """What the measure is applied to."""
        return self.push(x)

    def value(self, x: Array, rank: int) -> Array:
        """The term for each array in the last `rank` axes of `x`."""
        batch, argument = x.shape[: x.ndim - rank], self.argument(x)
        values = self.measure.value(argument.reshape(prod(batch), *argument.shape[len(batch) :]))
        return self.factor * np.reshape(values, batch)

    def gradient(self, x: Array) -> Array:
        """The term's gradient, for `x` of shape ``(location, ...)``."""
        return self.factor * self.pull(self.measure.gradient(self.argument(x)))


@dataclass(frozen=True, eq=False, repr=False)
class Misfit(Term):
    """measure(weights · L⁻¹(predicted − data)) over the live samples, with L Lᵀ the covariance.

    Parameters
    ----------
    measure : Measure
    weights : array, optional
        They multiply the residual, and broadcast against the data: 1/σ for noise of level σ.
    covariance : Covariance or matrix, optional
        Of the noise, over one location's data or over time alone.
    mask : array of bool, optional
        True where a sample is live. It broadcasts against the data. NaN data are masked as well.

    Examples
    --------
    >>> from invframe.objectives import L1, L2
    >>> (Misfit(L2()) + 0.1 * Penalty(L1())).terms
    (Misfit(L2), Penalty(L1))
    """

    weights: Any = None
    covariance: Any = None
    mask: Any = None

    def bound(self, batch: Shape, present: Array | None, data: Array) -> Misfit:
        """This term for `data` with a flattened `batch`, of which `present` marks the numbers."""
        event, weights, mask = data.shape[1:], self.weights, self.mask
        if weights is not None:
            weights = flatten_batch(weights, batch, event, "The misfit's weights").astype(
                data.dtype
            )
            require(
                np.all(np.isfinite(weights) & (weights >= 0)),
                "The misfit's weights must be finite and not negative.",
            )
        if mask is not None:
            mask = flatten_batch(mask, batch, event, "The misfit's mask").astype(bool)
        if present is not None:
            mask = present if mask is None else mask & present
        covariance = None if self.covariance is None else as_covariance(self.covariance, event)
        return replace(self, weights=weights, covariance=covariance)._masked(mask)

    def _masked(self, mask: Array | None) -> Misfit:
        return replace(self, mask=None if mask is None or mask.all() else mask)

    def take(self, index: Array | slice) -> Misfit:
        weights = None if self.weights is None else rows(self.weights, index)
        mask = None if self.mask is None else rows(self.mask, index)
        return replace(self, weights=weights)._masked(mask)

    def push(self, x: Array) -> Array:
        if self.mask is not None:
            x = x * self.mask
        if self.covariance is not None:
            x = self.covariance.whiten(x)
            x = x if self.mask is None else x * self.mask
        return x if self.weights is None else x * self.weights

    def pull(self, y: Array) -> Array:
        if self.weights is not None:
            y = y * self.weights
        if self.covariance is not None:
            y = self.covariance.whiten_adjoint(y if self.mask is None else y * self.mask)
        return y if self.mask is None else y * self.mask


@dataclass(frozen=True, eq=False, repr=False)
class Penalty(Term):
    """measure(operator @ (model − reference)).

    Parameters
    ----------
    measure : Measure or PyProximal operator
    operator : PyLops operator or matrix, optional
    reference : array, optional
        It broadcasts against the models.
    """

    operator: Any = None
    reference: ArrayLike | None = None

    def bound(self, batch: Shape, start: Array) -> Penalty:
        """This term for models like `start`, which has a flattened `batch`."""
        event, operator, reference = start.shape[1:], self.operator, self.reference
        if operator is not None:
            operator = LinearModel(operator, event)
            require(
                operator.operator.shape[1] == prod(event),
                f"The penalty's operator takes {operator.operator.shape[1]} values, but the model "
                f"has shape {event}.",
            )
        if reference is not None:
            name = "The penalty's reference"
            reference = flatten_batch(reference, batch, event, name).astype(start.dtype)
            require(np.isfinite(reference).all(), f"{name} must be finite.")
        return replace(self, operator=operator, reference=reference)

    def take(self, index: Array | slice) -> Penalty:
        operator = None if self.operator is None else self.operator.take(index)
        reference = None if self.reference is None else rows(np.asarray(self.reference), index)
        return replace(self, operator=operator, reference=reference)

    def argument(self, x: Array) -> Array:
        return self.push(x if self.reference is None else x - self.reference)

    def push(self, x: Array) -> Array:
        return x if self.operator is None else self.operator.predict(x)

    def pull(self, y: Array) -> Array:
        return y if self.operator is None else self.operator.adjoint(y)
