"""The matrix-free normal equations that every local optimizer uses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import prod

import numpy as np

from invframe._support.arrays import Array, inner
from invframe._support.randomness import stream
from invframe.objectives import Misfit, Penalty, Term
from invframe.operators import LinearModel
from invframe.problem import Problem

#: For each term a number, one for each location, or one for each sample of its argument.
Curvatures = Sequence[float | Array]

# Random vectors for the estimate of H's diagonal, which they tell to about a half.
_DIAGONAL_PROBES = 8
# A value is taken to be off by this many times the spacing of floating-point numbers.
_ROUNDING_ERRORS = 4


class NormalEquations:
    """H · step = right, with H = Σₖ Bₖᵀ cₖ Bₖ + I.

    Steps are in the prior's whitened coordinates: model = mean + L · white. Bₖ maps a step to the
    change in the argument of term k: for a misfit it is weights · G · L. The curvature cₖ is the
    term's factor if its measure is `L2`; IRLS and ADMM put their weights in its place. Without
    a Gaussian prior, L is the identity and the I is absent.

    Parameters
    ----------
    problem : Problem
    linear : LinearModel, optional
        G. By default it is the forward model, linearised at the start.

    Attributes
    ----------
    terms : tuple of Term
        The misfits, then the penalties. Every list here has one entry for each.
    factors : list of float
        The terms' factors.
    prior : Covariance or None
    size : int
        The unknowns at one location.

    Examples
    --------
    >>> from invframe import Inversion
    >>> from invframe.objectives import L2
    >>> from invframe.optimizers import Direct
    >>> problem = Inversion(np.diag([1.0, 2.0]), Misfit(L2()), Direct()).problem([1.0, 4.0])
    >>> system = NormalEquations(problem)
    >>> system.multiply(np.ones((1, 2)), system.factors)
    array([[1., 4.]])
    """

    def __init__(self, problem: Problem, linear: LinearModel | None = None) -> None:
        self.problem = problem
        self.linear = linear or problem.forward.linearise(problem.start)
        self.terms: tuple[Term, ...] = (*problem.misfits, *problem.penalties)
        self.factors = [term.factor for term in self.terms]
        self.prior = problem.covariance
        self.size = prod(problem.model_shape)

    def colour(self, white: Array) -> Array:
        """L · step: the change in the model.

        Parameters
        ----------
        white : array, shape (location, *model)
            The step.
        """
        return white if self.prior is None else self.prior.colour(white)

    def whiten(self, models: Array) -> Array:
        """L⁻¹ (model − mean): the coordinates of models.

        Parameters
        ----------
        models : array, shape (location, *model)
        """
        return models if self.prior is None else self.prior.whiten(models - self.problem.centre)

    def to_series(self, white: Array) -> Array:
        """Steps in coordinates whose last axis is time.

        Parameters
        ----------
        white : array, shape (location, *model)
        """
        return white if self.prior is None else self.prior.to_series(white)

    def from_series(self, series: Array) -> Array:
        """The inverse of `to_series`.

        Parameters
        ----------
        series : array, shape (location, *model)
        """
        return series if self.prior is None else self.prior.from_series(series)

    def arguments(self, models: Array) -> list[Array]:
        """What each term's measure is applied to. This takes one forward evaluation.

        Parameters
        ----------
        models : array, shape (location, *model)
        """
        residual = self.problem.forward.predict(models) - self.problem.data
        of_misfits = [term.argument(residual) for term in self.problem.misfits]
        return of_misfits + [term.argument(models) for term in self.problem.penalties]

    def push(self, change: Array) -> list[Array]:
        """The matvec of each term: the change in its argument for a change in the model.

        Parameters
        ----------
        change : array, shape (location, *model)
            The change in the model.
        """
        data = self.linear.predict(change)
        of_misfits = [term.push(data) for term in self.problem.misfits]
        return of_misfits + [term.push(change) for term in self.problem.penalties]

    def pull(self, slopes: Sequence[Array], white: Array | None = None) -> Array:
        """The rmatvec Σₖ Bₖᵀ slopeₖ + white: the objective's gradient in the whitened coordinates.

        Parameters
        ----------
        slopes : sequence of arrays
            Each term's gradient with respect to its argument.
        white : array, shape (location, *model), optional
            The gradient of the prior's term. It counts only if there is a Gaussian prior.
        """
        pulled = [term.pull(slope) for term, slope in zip(self.terms, slopes, strict=True)]
        misfits = len(self.problem.misfits)
        by_residual = sum(pulled[1:misfits], start=pulled[0])
        by_model = sum(pulled[misfits:], start=self.linear.adjoint(by_residual))
        if self.prior is None:
            return by_model
        by_step = self.prior.colour_adjoint(by_model)
        return by_step if white is None else by_step + white

    def right_side(
        self, arguments: Sequence[Array], curvatures: Curvatures, white: Array | None = None
    ) -> Array:
        """−Σₖ Bₖᵀ cₖ argumentₖ − white. Its solution is the step to the quadratic's minimum.

        Parameters
        ----------
        arguments : sequence of arrays
            The terms' arguments at the present model.
        curvatures : sequence of floats or arrays
        white : array, shape (location, *model), optional
            The present model's coordinates. By default it is the prior's mean.
        """
        return -self.pull(weighted(curvatures, arguments), white)

    def multiply(self, white: Array, curvatures: Curvatures) -> Array:
        """H · step.

        Parameters
        ----------
        white : array, shape (location, *model)
            The step.
        curvatures : sequence of floats or arrays
        """
        changes = self.push(self.colour(white))
        return self.pull(weighted(curvatures, changes), white)

    def energy(self, arguments: Sequence[Array], curvatures: Curvatures) -> Array:
        """½ Σₖ argumentₖᵀ cₖ argumentₖ, shape ``(location,)``.

        Parameters
        ----------
        arguments : sequence of arrays
        curvatures : sequence of floats or arrays
        """
        pairs = zip(arguments, weighted(curvatures, arguments), strict=True)
        return 0.5 * np.sum([inner(x, slope) for x, slope in pairs], axis=0, dtype=float)

    def rounding_errors(self, models: Array) -> list[Array]:
        """A draw of the errors that floating-point arithmetic leaves in each term's argument.

        Parameters
        ----------
        models : array, shape (location, *model)
        """
        errors = self.push(_blur(models))
        of_data = _blur(self.problem.data)
        for k, term in enumerate(self.problem.misfits):
            errors[k] = np.hypot(errors[k], term.push(of_data))
        return errors

    def rounding(self, models: Array, curvatures: Curvatures) -> Array:
        """The objective's decrease that rounding errors could account for, shape ``(location,)``.

        Parameters
        ----------
        models : array, shape (location, *model)
        curvatures : sequence of floats or arrays
        """
        total = self.energy(self.rounding_errors(models), curvatures)
        if self.prior is None:
            return total
        white = self.prior.whiten(_blur(models))
        return total + 0.5 * inner(white, white)

    def random_sides(self, curvatures: Sequence[float], count: int) -> Array:
        """Right sides with covariance H, for a uniform system. Every call gives the same ones.

        Parameters
        ----------
        curvatures : sequence of float
        count : int
        """
        generator = stream(0)
        noises = [generator.standard_normal((count, *(term.shape or ()))) for term in self.terms]
        white = generator.standard_normal((count, *self.problem.model_shape))
        return self.pull(weighted([curvature**0.5 for curvature in curvatures], noises), white)

    def strengths(self) -> Array:
        """An estimate of the trace of each Bₖᵀ Bₖ, shape ``(term, location)``, for any size."""
        step = stream(0).standard_normal((1, *self.problem.model_shape))
        count = len(self.problem)
        change = self.colour(np.repeat(step, 1 if self.uniform else count, axis=0))
        return np.array([np.broadcast_to(inner(x, x), count) for x in self.push(change)])

    def diagonal(self) -> Array:
        """An estimate of H's diagonal at the terms' factors. It has one row if it is uniform."""
        generator = stream(0)
        count = 1 if self.uniform else len(self.problem)
        total = np.zeros((count, *self.problem.model_shape))
        for _ in range(_DIAGONAL_PROBES):
            slopes = []
            for term in self.terms:
                noise = generator.standard_normal((1, *(term.shape or ())))
                slopes.append(np.repeat(term.factor**0.5 * noise, count, axis=0))
            total += self.pull(slopes) ** 2
        of_terms = total / _DIAGONAL_PROBES
        return of_terms if self.prior is None else of_terms + 1

    @property
    def uniform(self) -> bool:
        """Whether all locations have the same H, at equal curvatures."""
        if self._parts_differ:
            return False
        return all(
            _shared(misfit.mask) and _shared(misfit.weights) for misfit in self.problem.misfits
        )

    @property
    def _parts_differ(self) -> bool:
        _, *others = self.problem.linear_parts  # the forward model counts as it is linearised
        return any(part.locations is not None for part in (self.linear, *others))

    def typical(self, masks: Array | None = None) -> NormalEquations:
        """One uniform system that stands for all locations.

        Parameters
        ----------
        masks : array of bool, shape (misfit, 1, *data), optional
            The typical system's masks. By default a misfit has the mask that all locations share,
            if they share one.
        """
        misfits = tuple(
            self._typical_misfit(term, None if masks is None else masks[k])
            for k, term in enumerate(self.problem.misfits)
        )
        penalties = tuple(_typical_penalty(term) for term in self.problem.penalties)
        covariance = None if self.prior is None else self.prior.typical()
        problem = replace(self.problem, misfits=misfits, penalties=penalties, covariance=covariance)
        return NormalEquations(problem, self.linear.typical())

    def _typical_misfit(self, term: Misfit, mask: Array | None) -> Misfit:
        # Parts by location keep no mask, so that a location is treated alike in any batch.
        if mask is None and _shared(term.mask) and not self._parts_differ:
            mask = term.mask
        weights = term.weights
        if not _shared(weights):
            weights = np.sqrt((weights**2).mean(axis=0, keepdims=True))
        covariance = None if term.covariance is None else term.covariance.typical()
        return replace(term, weights=weights, covariance=covariance, mask=mask)


def _blur(values: Array) -> Array:
    """Rounding errors for a batch. Their signs are the same at each location, so in any batch."""
    spacing = _ROUNDING_ERRORS * np.finfo(values.dtype).eps
    signs = np.sign(stream(0).standard_normal(values.shape[1:]))
    return values * (spacing * signs).astype(values.dtype)


def _shared(values: Array | None) -> bool:
    return values is None or len(values) == 1


def _typical_penalty(term: Penalty) -> Penalty:
    if term.operator is None:
        return term
    return replace(term, operator=term.operator.typical())


def weighted(curvatures: Curvatures, arguments: Sequence[Array]) -> list[Array]:
    """Each argument times its curvature."""
    products = []
    for curvature, argument in zip(curvatures, arguments, strict=True):
        is_one = isinstance(curvature, float) and curvature == 1  # saves a pass over the data
        products.append(argument if is_one else curvature * argument)
    return products
