"""What an optimizer is given: the parts of an inversion, bound to a batch of data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from invframe.arrays import Array, Shape, rows
from invframe.covariance import Covariance
from invframe.objectives import Misfit, Penalty
from invframe.operators import ForwardModel
from invframe.workspace import Workspace

Sampler = Callable[[np.random.Generator, int, int], Array]
Listener = Callable[[int, Array], None]


@dataclass(frozen=True)
class Progress:
    """What a callback receives after each iteration.

    Parameters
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

    Every array has one leading axis of locations. That of the mean or a bound has length 1 if all
    locations share it. `Inversion.problem` makes one.

    Parameters
    ----------
    forward : ForwardModel
    misfits : tuple of Misfit
    penalties : tuple of Penalty
    data : array, shape (location, *data)
        Zero where masked.
    start : array, shape (location, *model)
        It is read-only.
    locations : array of int, shape (location,)
        The key of each location's random stream.
    index : array of int, shape (location,)
        Each location's place in the flattened batch that the user gave.
    mean : array, shape (location, *model), optional
        The prior's.
    covariance : Covariance, optional
        The prior's, L Lᵀ.
    lower, upper : arrays, shape (location, *model), optional
        The bounds. There are both or neither.
    sampler : function, optional
        ``sampler(generator, count, index)`` draws deviations from the mean.
    start_given : bool
        Whether the start was chosen, not a default. A population then holds it.
    spread : float, optional
        If given, draws are scaled by it and lie about the start.
    listener : function, optional
        What `report` calls.
    workspace : Workspace
        Where to keep what the locations share. All batches of a run have the same one.

    Examples
    --------
    >>> from invframe import Inversion
    >>> from invframe.objectives import L2
    >>> from invframe.optimizers import Direct
    >>> problem = Inversion(np.eye(2), Misfit(L2()), Direct()).problem([3.0, 4.0])
    >>> problem.value(problem.start)
    array([12.5])
    >>> problem.gradient(problem.start)
    array([[-3., -4.]])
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
    sampler: Sampler | None = None
    start_given: bool = False
    spread: float | None = None
    listener: Listener | None = None
    workspace: Workspace = field(default_factory=Workspace)

    def __len__(self) -> int:
        return len(self.data)

    @property
    def model_shape(self) -> Shape:
        """The shape of one location's model."""
        return self.start.shape[1:]

    @property
    def centre(self) -> Array:
        """The prior's mean, or zero."""
        return np.zeros_like(self.start[:1]) if self.mean is None else self.mean

    def take(self, index: Array | slice) -> Problem:
        """The problem at some of its locations.

        Parameters
        ----------
        index : array of int, or slice
        """

        def if_given(values: Array | None) -> Array | None:
            return None if values is None else rows(values, index)

        return replace(
            self,
            forward=self.forward.take(index),
            misfits=tuple(term.take(index) for term in self.misfits),
            penalties=tuple(term.take(index) for term in self.penalties),
            data=self.data[index],
            start=self.start[index],
            locations=self.locations[index],
            index=self.index[index],
            mean=if_given(self.mean),
            lower=if_given(self.lower),
            upper=if_given(self.upper),
        )

    def value(self, models: Array, predicted: Array | None = None) -> Array:
        """The objective, shape ``(..., location)``.

        Parameters
        ----------
        models : array, shape (..., location, *model)
            Further leading axes may hold a population.
        predicted : array, shape (..., location, *data), optional
            Their data, if at hand, to save a forward evaluation.
        """
        if predicted is None:
            predicted = self.forward.predict(models)
        return self.misfit(predicted) + self.regularisation(models)

    def misfit(self, predicted: Array) -> Array:
        """The sum of the misfit terms, shape ``(..., location)``.

        Parameters
        ----------
        predicted : array, shape (..., location, *data)
        """
        residual = predicted - self.data
        rank = self.data.ndim - 1
        return np.sum([term.value(residual, rank) for term in self.misfits], axis=0)

    def regularisation(self, models: Array) -> Array:
        """The penalties and the prior's term, shape ``(..., location)``. No data are predicted.

        Parameters
        ----------
        models : array, shape (..., location, *model)
        """
        rank = len(self.model_shape)
        total = np.zeros(models.shape[: models.ndim - rank])
        for term in self.penalties:
            total += term.value(models, rank)
        if self.covariance is not None:
            white = self.covariance.whiten(models - self.centre).reshape(*total.shape, -1)
            total += 0.5 * np.einsum("...i,...i->...", white, white)
        return total

    def gradient(self, models: Array) -> Array:
        """The objective's gradient. It needs a Jacobian, and measures that have a gradient.

        Parameters
        ----------
        models : array, shape (location, *model)
        """
        residual = self.forward.predict(models) - self.data
        by_residual = np.asarray(sum(term.gradient(residual) for term in self.misfits))
        total = self.forward.linearise(models).adjoint(by_residual)
        for term in self.penalties:
            total = total + term.gradient(models)
        if self.covariance is not None:
            white = self.covariance.whiten(models - self.centre)
            total = total + self.covariance.whiten_adjoint(white)
        return total

    def clip(self, models: Array) -> Array:
        """The nearest models within the bounds.

        Parameters
        ----------
        models : array, shape (..., location, *model)
        """
        return models if self.lower is None else np.clip(models, self.lower, self.upper)

    def draw(self, generator: np.random.Generator, count: int, row: int) -> Array:
        """Draw models at one location: from the prior, or else evenly within the bounds.

        Parameters
        ----------
        generator : numpy.random.Generator
        count : int
        row : int
            The location's place in this problem.

        Returns
        -------
        array, shape (count, *model)
        """
        own = slice(row, row + 1)
        if self.sampler is not None:
            deviations = self.sampler(generator, count, int(self.index[row]))
            if self.spread is not None:
                return self.start[row] + self.spread * deviations
            return rows(self.centre, own) + deviations
        assert self.lower is not None
        assert self.upper is not None
        lower = rows(self.lower, own)
        upper = rows(self.upper, own)
        return lower + (upper - lower) * generator.random((count, *self.model_shape))

    def report(self, iteration: int, values: Array) -> None:
        """Tell the user's callback that an iteration has ended.

        Parameters
        ----------
        iteration : int
            From 1.
        values : array, shape (location,)
            The objective.
        """
        if self.listener is not None:
            self.listener(iteration, values)
