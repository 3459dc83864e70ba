"""Misfits and penalties, which add and scale to make an objective."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from math import prod
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, Shape, flatten_batch, rows
from invframe._support.errors import InputError, require
from invframe._support.immutable import copy_with
from invframe._support.inheritance import overrides
from invframe._support.lazy import lazy
from invframe.covariance import as_covariance
from invframe.objectives.denoiser import Denoiser
from invframe.objectives.measure import Measure
from invframe.objectives.probes import acts_beyond_its_value
from invframe.objectives.proximal import Proximal
from invframe.operators import LinearModel


class Objective(ABC):
    """A weighted sum of misfits and penalties. Make one with ``+``, ``*`` and ``/``.

    Examples
    --------
    >>> from invframe.objectives import L1, L2
    >>> objective = Misfit(L2()) + 0.1 * Penalty(L1())
    >>> [(term, term.factor) for term in objective.terms]
    [(Misfit(L2), 1.0), (Penalty(L1), 0.1)]
    """

    # Makes a NumPy number on the left hand over to __rmul__.
    __array_ufunc__ = None

    @property
    @abstractmethod
    def terms(self) -> tuple[Term, ...]:
        """The misfits and penalties."""

    def __add__(self, other: Objective | int) -> Objective:
        if isinstance(other, Objective):
            return _Sum(self.terms + other.terms)
        if isinstance(other, int) and other == 0:  # where the built-in sum starts
            return self
        return NotImplemented

    __radd__ = __add__

    def __mul__(self, factor: float) -> Objective:
        if not isinstance(factor, Real):
            return NotImplemented
        scaled = tuple(replace(term, factor=term.factor * float(factor)) for term in self.terms)
        if len(scaled) == 1:
            return scaled[0]
        return _Sum(scaled)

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
    """factor · measure(argument(x)): what `Misfit` and `Penalty` have in common.

    x is the residual for a misfit, and the model for a penalty. The argument is linear in x, but
    for a constant. An optimizer finds the terms in ``problem.misfits`` and ``problem.penalties``,
    where each is bound to the batch: its arrays have one leading axis of locations.

    Parameters
    ----------
    measure : Measure or PyProximal operator
    factor : float
        The term's weight, which ``0.1 * term`` also sets.
    shape : tuple of int, optional
        The argument's shape at one location. Binding sets it.
    """

    measure: Any
    _: KW_ONLY
    factor: float = 1.0
    shape: Shape | None = None

    def __post_init__(self) -> None:
        from_pyproximal = hasattr(self.measure, "prox")
        if from_pyproximal and not isinstance(self.measure, Measure | type):
            object.__setattr__(self, "measure", Proximal(self.measure))
        if not isinstance(self.measure, Measure):
            raise InputError(
                f"{type(self).__name__} takes a measure such as L2(), not {self.measure!r}."
            )
        require(0 <= self.factor < np.inf, f"A term's weight cannot be {self.factor}.")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({type(self.measure).__name__})"

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self,)

    @property
    def grid(self) -> Shape | None:
        """The shape of the locations, if this bound term couples them."""
        return self.measure.grid if isinstance(self.measure, Denoiser) else None

    def has(self, ability: str) -> bool:
        """Whether the measure offers something, for this term's argument.

        Parameters
        ----------
        ability : str
            As for `Measure.has`, or ``constraint``: only its proximal step enforces it, as for a
            constraint or a denoiser.
        """
        if ability not in self._found:
            self._found[ability] = self._find(ability)
        return self._found[ability]

    def _find(self, ability: str) -> bool:
        if ability == "constraint":
            return self._is_constraint()
        if ability in ("smooth", "separable") and self.has("constraint"):
            return False  # the value and the gradient say nothing of what the step does
        if self.shape is None or overrides(self.measure, "has", but_not="inherits"):
            return bool(self.measure.has(ability))
        return bool(self.measure.has(ability, self.shape))

    def _is_constraint(self) -> bool:
        if self.shape is None or not self.has("proximal"):
            return False
        if isinstance(self.measure, Denoiser):
            return True
        if isinstance(self.measure, Proximal) and self.measure.is_constraint(self.shape):
            return True
        return acts_beyond_its_value(self.measure, self.shape)

    @cached_property
    def _found(self) -> dict[str, bool]:
        """The cache of `has`, shared with the terms that `take` makes, since some need trials."""
        return {}

    def _with_arrays(self, **arrays: Any) -> Self:
        return copy_with(self, _found=self._found, **arrays)

    @abstractmethod
    def push(self, x: Array) -> Array:
        """The matvec: the linear part of `argument`, applied to x.

        Parameters
        ----------
        x : array, shape (location, ...)
        """

    @abstractmethod
    def pull(self, y: Array) -> Array:
        """The rmatvec: the adjoint of `push`.

        Parameters
        ----------
        y : array
            Shaped like the argument.
        """

    @abstractmethod
    def take(self, index: Array | slice) -> Self:
        """The term at some of its locations.

        Parameters
        ----------
        index : array of int, or slice
        """

    def argument(self, x: Array) -> Array:
        """What the measure is applied to.

        Parameters
        ----------
        x : array, shape (location, ...)
        """
        return self.push(x)

    def value(self, x: Array, rank: int) -> Array:
        """The term's value, with the shape of the leading axes of `x`.

        Parameters
        ----------
        x : array, shape (..., location, *one)
        rank : int
            The number of axes of one location's array.
        """
        leading = x.shape[: x.ndim - rank]
        argument = self.argument(x)
        batch = argument.reshape(prod(leading), *argument.shape[len(leading) :])
        return self.factor * np.reshape(self.measure.value(batch), leading)

    def gradient(self, x: Array) -> Array:
        """The term's gradient with respect to x.

        Parameters
        ----------
        x : array, shape (location, ...)
        """
        slope = self.measure.gradient(self.argument(x))
        return self.factor * self.pull(slope)


@dataclass(frozen=True, eq=False, repr=False)
class Misfit(Term):
    """measure(weights · L⁻¹(predicted − data)) over the live samples, with L Lᵀ the covariance.

    Parameters
    ----------
    measure : Measure
    weights : array, optional
        Factors on the residual, which broadcast against the data: 1/σ for noise of level σ.
    covariance : Covariance or matrix, optional
        The noise's covariance, over one location's data or over time alone. A `ScaledCovariance`
        gives it a level that varies with time and place.
    mask : array of bool, optional
        True where a sample is live. It broadcasts against the data. NaN data are masked as well.
    factor, shape
        As for `Term`.

    Examples
    --------
    >>> from invframe.objectives import L2
    >>> residual = np.array([[0.2, -0.4]])
    >>> Misfit(L2(), weights=1 / 0.1).value(residual, rank=1)
    array([10.])
    """

    weights: Any = None
    covariance: Any = None
    mask: Any = None

    def bound(self, batch: Shape, present: Array | None, data: Array) -> Misfit:
        """This term with its arrays checked and shaped for a batch of data.

        Parameters
        ----------
        batch : tuple of int
            The leading axes that the user's data have.
        present : array of bool, shape (location, *data), optional
            Where the data are numbers, if some are NaN.
        data : array, shape (location, *data)
        """
        require(not isinstance(self.measure, Denoiser), "A Denoiser belongs in a Penalty.")
        shape = data.shape[1:]
        weights = None
        if self.weights is not None:
            weights = flatten_batch(self.weights, batch, shape, "The misfit's weights")
            weights = weights.astype(data.dtype)
            require(
                np.all(np.isfinite(weights) & (weights >= 0)),
                "The misfit's weights must be finite and not negative.",
            )
        mask = present
        if self.mask is not None:
            mask = flatten_batch(self.mask, batch, shape, "The misfit's mask").astype(bool)
            if present is not None:
                mask = mask & present
        covariance = None
        if self.covariance is not None:
            covariance = as_covariance(self.covariance, shape)
            require(
                covariance.locations in (None, len(data)),
                f"The noise's covariance describes {covariance.locations} locations, "
                f"but the data have {len(data)}.",
            )
        mask = _unless_all_live(mask)
        return replace(self, weights=weights, covariance=covariance, mask=mask, shape=shape)

    def take(self, index: Array | slice) -> Self:
        weights = None if self.weights is None else rows(self.weights, index)
        mask = None if self.mask is None else rows(self.mask, index)
        covariance = None if self.covariance is None else self.covariance.take(index)
        part = self._with_arrays(
            weights=weights, covariance=covariance, mask=_unless_all_live(mask)
        )
        part.__dict__.pop("_live_weights", None)  # cached for all locations
        return part

    def push(self, x: Array) -> Array:
        if self.covariance is not None:
            # Whitening spreads the live samples into the gaps, so the weights mask those again.
            x = self.covariance.whiten(self._masked(x))
        return self._weighted(x)

    def pull(self, y: Array) -> Array:
        y = self._weighted(y)
        if self.covariance is None:
            return y
        return self._masked(self.covariance.whiten_adjoint(y))

    def _masked(self, values: Array) -> Array:
        return values if self.mask is None else values * self.mask

    def _weighted(self, values: Array) -> Array:
        """Apply the weights, which are zero in the gaps."""
        if self.weights is None:
            return self._masked(values)
        return values * self._live_weights

    @lazy
    def _live_weights(self) -> Array:
        return self._masked(self.weights)


def _unless_all_live(mask: Array | None) -> Array | None:
    """The mask, or None if all is live, so that locations can share a factorisation."""
    if mask is None or mask.all():
        return None
    return mask


@dataclass(frozen=True, eq=False, repr=False)
class Penalty(Term):
    """measure(operator @ (model − reference)).

    Parameters
    ----------
    measure : Measure or PyProximal operator
    operator : PyLops operator or matrix, optional
        Applied to one location's model. A `SectionGradient` also couples the locations.
    reference : array, optional
        A reference model, which broadcasts against the models.
    factor, shape
        As for `Term`.

    Examples
    --------
    Total variation, which favours blocky models:

    >>> from invframe.objectives import L1
    >>> from invframe.operators import Derivative
    >>> 0.01 * Penalty(L1(), Derivative(200))
    Penalty(L1)
    """

    operator: Any = None
    reference: ArrayLike | None = None

    def bound(self, batch: Shape, start: Array) -> Penalty:
        """This term with its operator and reference checked and shaped for a batch of models.

        Parameters
        ----------
        batch : tuple of int
            The leading axes that the user's data have.
        start : array, shape (location, *model)
        """
        shape = start.shape[1:]
        operator = None
        if self.operator is not None:
            operator = LinearModel(self.operator, model_shape=shape)
            columns = operator.operator.shape[1]
            require(
                columns == prod(shape),
                f"The penalty's operator takes {columns} values, but the model has shape {shape}.",
            )
            _check_grid(operator.operator.grid, batch)
        reference = None
        if self.reference is not None:
            reference = flatten_batch(self.reference, batch, shape, "The penalty's reference")
            reference = reference.astype(start.dtype)
            require(np.isfinite(reference).all(), "The penalty's reference must be finite.")
        argument_shape = shape if operator is None else operator.data_shape
        measure = self.measure
        if isinstance(measure, Denoiser):
            measure = replace(measure, grid=batch or (1,))
        return replace(
            self, measure=measure, operator=operator, reference=reference, shape=argument_shape
        )

    @property
    def grid(self) -> Shape | None:
        if isinstance(self.operator, LinearModel) and self.operator.operator.grid:
            return self.operator.operator.grid
        return super().grid

    def take(self, index: Array | slice) -> Self:
        operator = None if self.operator is None else self.operator.take(index)
        reference = None if self.reference is None else rows(np.asarray(self.reference), index)
        return self._with_arrays(operator=operator, reference=reference)

    def argument(self, x: Array) -> Array:
        if self.reference is not None:
            x = x - self.reference
        return self.push(x)

    def push(self, x: Array) -> Array:
        return x if self.operator is None else self.operator.predict(x)

    def pull(self, y: Array) -> Array:
        return y if self.operator is None else self.operator.adjoint(y)


def _check_grid(grid: Shape | None, batch: Shape) -> None:
    """Locations along one axis may be a flattened grid. A transposed one would be misread."""
    if grid is None:
        return
    lines = tuple(size for size in grid if size > 1)
    given = tuple(size for size in batch if size > 1)
    require(
        given in (lines, (prod(grid),)),
        f"The penalty's operator is for a grid of {grid}, but the data's locations are {batch}.",
    )
