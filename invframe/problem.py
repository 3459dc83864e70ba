"""What an optimizer is given: the parts of an inversion, bound to a batch of data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.arrays import Array, Shape, rows

if TYPE_CHECKING:
    from invframe.covariance import Covariance
    from invframe.objectives import Misfit, Penalty
    from invframe.operators import ForwardModel


@dataclass(frozen=True)
class Progress:
    """What a callback receives after each iteration.

    Attributes
    ----------
    iteration : int
        From 1, within the present batch.
    values : array, shape (location,)
        The objective at the locations of that batch.
    done, total : int
        Locations finished before this batch, and in the whole run.
    """

    iteration: int
    values: Array
    done: int
    total: int


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise misfit + penalties + ½‖L⁻¹(m − mean)‖² within the bounds, at each location.

    Every array has one leading axis of locations. It has length 1 where all locations share it.

    Attributes
    ----------
    forward : ForwardModel
    misfits, penalties : tuples
        The objective's terms.
    data : array, shape (location, *data)
        Zero where masked.
    start : array, shape (location, *model)
    locations : array of int, shape (location,)
        The key of each location's random stream.
    index : array of int, shape (location,)
        Each location's place in the flattened batch that the user gave.
    mean, covariance, lower, upper : optional
        Whichever the priors have.
    sampler : function, optional
        ``sampler(generator, count, index)`` draws deviations from the mean.
    start_given : bool
        Whether the start was chosen, not a default. A population then holds it.
    spread : float, optional
        If given, draws are scaled by it and lie about the start.
    """

    forward: ForwardModel
    misfits: tuple[Misfit, ...]
    penalties: tuple[Penalty, ...]
    data: Array
    start: Array
    locations: Array
    index: Array
    mean: Array | None = None
    covariance: Covariance | None = None
    lower: Array | None = None
    upper: Array | None = None
    sampler: Callable[[np.random.Generator, int, int], Array] | None = None
    start_given: bool = False
    spread: float | None = None
    listener: Callable[[int, Array], None] | None = None

    def __len__(self) -> int:
        return len(self.data)

    @property
    def model_shape(self) -> Shape:
        """The shape of one location's model."""
        return self.start.shape[1:]

    def take(self, index: Array | slice) -> Problem:
        """The problem at some of its locations."""
        changes: dict[str, Any] = {
            name: rows(values, index)
            for name in ("mean", "lower", "upper")
            if (values := getattr(self, name)) is not None
        }
        changes |= {n: getattr(self, n)[index] for n in ("data", "start", "locations", "index")}
        return replace(
            self,
            forward=self.forward.take(index),
            misfits=tuple(term.take(index) for term in self.misfits),
            penalties=tuple(term.take(index) for term in self.penalties),
            **changes,
        )

    def value(self, models: Array, predicted: Array | None = None) -> Array:
        """The objective of `models`, shape ``(..., location, *model)``, as ``(..., location)``.

        Pass `predicted` if it is at hand, to save a forward evaluation.
        """
        if predicted is None:
            predicted = self.forward.predict(models)
        return self.misfit(predicted) + self.regularisation(models)

    def misfit(self, predicted: Array) -> Array:
        """The sum of the misfit terms, shape ``(..., location)``."""
        residual, rank = predicted - self.data, self.data.ndim - 1
        return np.sum([term.value(residual, rank) for term in self.misfits], axis=0)

    def regularisation(self, models: Array) -> Array:
        """The penalties and the prior's term, which need no forward evaluation."""
        rank = len(self.model_shape)
        total = np.zeros(models.shape[: models.ndim - rank])
        for term in self.penalties:
            total += term.value(models, rank)
        if self.covariance is not None:
            white = self.covariance.whiten(models - self.centre).reshape(*total.shape, -1)
            total += 0.5 * np.einsum("...i,...i->...", white, white)
        return total

    def gradient(self, models: Array) -> Array:
        """The objective's gradient, shape ``(location, *model)``.

        It needs a Jacobian, and measures that have a gradient.
        """
        residual = self.forward.predict(models) - self.data
        slope = sum(term.gradient(residual) for term in self.misfits)
        total = self.forward.linearise(models).adjoint(np.asarray(slope))
        for term in self.penalties:
            total = total + term.gradient(models)
        if self.covariance is not None:
            white = self.covariance.whiten(models - self.centre)
            total = total + self.covariance.whiten_adjoint(white)
        return total

    @property
    def centre(self) -> Array:
        """The prior's mean, or zero."""
        return np.zeros_like(self.start[:1]) if self.mean is None else self.mean

    def clip(self, models: Array) -> Array:
        """The nearest models within the bounds."""
        return models if self.lower is None else np.clip(models, self.lower, self.upper)

    def draw(self, generator: np.random.Generator, count: int, row: int) -> Array:
        """Draw `count` models at one location: from the prior, or else evenly in the bounds."""
        if self.sampler is not None:
            deviations = self.sampler(generator, count, int(self.index[row]))
            if self.spread is not None:
                return self.start[row] + self.spread * deviations
            return rows(self.centre, slice(row, row + 1)) + deviations
        assert self.lower is not None
        assert self.upper is not None
        lower, upper = (rows(bound, slice(row, row + 1)) for bound in (self.lower, self.upper))
        return lower + (upper - lower) * generator.random((count, *self.model_shape))

    def report(self, iteration: int, values: Array) -> None:
        """Tell the user's callback that an iteration has ended."""
        if self.listener is not None:
            self.listener(iteration, values)
