"""What an optimizer is given: the parts of an inversion, bound to a batch of data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, Shape, column, norm, ratio, rows
from invframe._support.errors import PairingError
from invframe._support.progress import Monitor, Progress
from invframe._support.randomness import stream
from invframe._support.workspace import Workspace
from invframe.covariance import Covariance
from invframe.objectives import Misfit, Penalty, Term
from invframe.objectives.probes import largest_curvature
from invframe.operators import ForwardModel

__all__ = ["Listener", "Problem", "Progress"]

Sampler = Callable[[np.random.Generator, int, int], Array]
Listener = Callable[[int, Array], None]

# Power iterations for the largest curvature. They approach it from below, hence the margin.
_POWER_ITERATIONS = 30
_POWER_MARGIN = 1.05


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
        The starting models, which are read-only.
    locations : array of int, shape (location,)
        The key of each location's random stream.
    index : array of int, shape (location,)
        Each location's place in the flattened batch that the user gave.
    mean : array, shape (location, *model), optional
        The prior's mean.
    covariance : Covariance, optional
        The prior's covariance, L Lᵀ. It may differ between locations.
    lower, upper : arrays, shape (location, *model), optional
        The bounds. There are both or neither.
    sampler : function, optional
        ``sampler(generator, count, index)`` draws deviations from the mean.
    start_given : bool
        Whether the start was chosen, not a default. A population then holds it.
    spread : float, optional
        If given, draws lie about the start, with this multiple of the prior's deviations.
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

    @property
    def linear_parts(self) -> list[ForwardModel | Covariance]:
        """The forward model, and whichever operators and covariances the terms and prior have."""
        operators = [term.operator for term in self.penalties]
        covariances = [term.covariance for term in self.misfits]
        parts = [self.forward, *operators, *covariances, self.covariance]
        return [part for part in parts if part is not None]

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
            covariance=None if self.covariance is None else self.covariance.take(index),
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
            The models' predicted data, if at hand, to save a forward evaluation.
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

    def term_values(self, models: Array) -> Array:
        """Each term's value with its factor, shape ``(term, ..., location)``. They add to `value`.

        The order is the misfits, the penalties, and last the Gaussian prior's if there is one.

        Parameters
        ----------
        models : array, shape (..., location, *model)
        """
        residual = self.forward.predict(models) - self.data
        values = [term.value(residual, self.data.ndim - 1) for term in self.misfits]
        values += [term.value(models, len(self.model_shape)) for term in self.penalties]
        if self.covariance is not None:
            values.append(replace(self, penalties=()).regularisation(models))
        return np.array(values)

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

    @property
    def smooth_penalties(self) -> tuple[Penalty, ...]:
        """The penalties whose gradient has no jump, such as `L2`, `Huber` and `Cauchy`."""
        return tuple(term for term in self.penalties if term.has("smooth"))

    @property
    def rough_penalties(self) -> tuple[Penalty, ...]:
        """The other penalties, such as `L1` and constraints."""
        return tuple(term for term in self.penalties if not term.has("smooth"))

    def smooth_gradient(self, models: Array) -> Array:
        """The gradient of the misfits, the `smooth_penalties` and the Gaussian prior's term.

        A proximal-gradient method such as FISTA pairs this gradient with `proximal` for the rest.

        Parameters
        ----------
        models : array, shape (location, *model)
        """
        return replace(self, penalties=self.smooth_penalties).gradient(models)

    def proximal(self, models: Array, step: ArrayLike) -> Array:
        """The z within the bounds that minimises step · rough penalty(z) + ½‖z − model‖².

        The step has a closed form only for one of the `rough_penalties`, with no operator. Bounds
        may join it if it acts on each value alone. ``Needs(proximal_step=True)`` asks for this.

        Parameters
        ----------
        models : array, shape (location, *model)
        step : float or array, shape (location,)
        """
        if fault := self.proximal_fault():
            raise PairingError(f"Problem.proximal {fault}.")
        for term in self.rough_penalties:
            steps = np.broadcast_to(np.ravel(step), len(models))
            weighted_steps = column(term.factor * steps, models)
            moved = term.measure.proximal(term.argument(models), weighted_steps)
            models = moved if term.reference is None else moved + term.reference
        return self.clip(models)

    def proximal_fault(self) -> str | None:
        """Why `proximal` has no closed form, as the rest of a sentence, or None if it has one."""
        rough = self.rough_penalties
        if len(rough) > 1:
            return f"takes one penalty that is not smooth, but there are {len(rough)}"
        for term in rough:
            if not term.has("proximal"):
                return f"cannot minimise {term!r}, which is not smooth and has no proximal step"
            if term.operator is not None:
                return f"cannot take the proximal step of {term!r} through its operator"
            if self.lower is not None and not term.has("separable"):
                return f"cannot join Bounds to the proximal step of {term!r}"
        return None

    def lipschitz(self) -> Array:
        """The Lipschitz constant of `smooth_gradient`, shape ``(location,)``.

        The constant is the largest curvature of the smooth part, and its inverse is a safe step. It
        comes from power iterations, which cost about 30 gradients. For a forward model that is not
        linear, it holds near the start.
        """
        linear = self.forward.linearise(self.start)

        curvatures = {
            term: term.factor * largest_curvature(term.measure, term.shape or ())
            for term in (*self.misfits, *self.smooth_penalties)
        }

        def bent(term: Term, change: Array) -> Array:
            return curvatures[term] * term.pull(term.push(change))

        pattern = stream(0).standard_normal(self.model_shape)
        vector = np.broadcast_to(pattern, self.start.shape)
        for _ in range(_POWER_ITERATIONS):
            vector = vector * column(ratio(1, norm(vector)), vector)
            data = linear.predict(vector)
            product = linear.adjoint(np.sum([bent(term, data) for term in self.misfits], axis=0))
            for term in self.smooth_penalties:
                product = product + bent(term, vector)
            if self.covariance is not None:
                product = product + self.covariance.whiten_adjoint(self.covariance.whiten(vector))
            vector = product
        largest = _POWER_MARGIN * norm(vector)
        return np.where(largest > 0, largest, 1.0)  # any step is safe at a dead trace

    def clip(self, models: Array) -> Array:
        """The nearest models within the bounds.

        Parameters
        ----------
        models : array, shape (..., location, *model)
        """
        if self.lower is None or self.upper is None:
            return models
        raised = np.maximum(models, self.lower)  # with array bounds, np.clip takes twice as long
        return np.minimum(raised, self.upper)

    def draw(self, generator: np.random.Generator, count: int, row: int) -> Array:
        """Draw models at one location: from the prior, or else uniformly within the bounds.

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
        location = slice(row, row + 1)
        if self.sampler is not None:
            deviations = self.sampler(generator, count, int(self.index[row]))
            if self.spread is not None:
                return self.start[row] + self.spread * deviations
            return rows(self.centre, location) + deviations
        assert self.lower is not None
        assert self.upper is not None
        lower = rows(self.lower, location)
        upper = rows(self.upper, location)
        return lower + (upper - lower) * generator.random((count, *self.model_shape))

    @property
    def watched(self) -> bool:
        """Whether `report` has a listener. If not, there is no need to compute its arguments."""
        return self.listener is not None

    @property
    def stopped(self) -> bool:
        """Whether the user's callback has asked the run to end."""
        return isinstance(self.listener, Monitor) and self.listener.request.made

    def report(
        self,
        iteration: int,
        values: Array,
        model: Array | None = None,
        evaluations: int | None = None,
    ) -> bool:
        """Tell the user's callback that an iteration has ended.

        Parameters
        ----------
        iteration : int
            Counted from 1.
        values : array, shape (location,)
            The objective.
        model : array, shape (location, *model), optional
            The present models.
        evaluations : int, optional
            The number of forward evaluations so far.

        Returns
        -------
        bool
            True if the optimizer is asked to stop, and to return what it has.
        """
        if isinstance(self.listener, Monitor):
            self.listener(iteration, values, model=model, evaluations=evaluations, index=self.index)
        elif self.listener is not None:
            self.listener(iteration, values)
        return self.stopped
