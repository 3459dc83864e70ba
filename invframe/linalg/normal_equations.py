"""The linear system at the heart of every local optimizer, applied without forming it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import prod

import numpy as np

from invframe.arrays import Array
from invframe.objectives import Misfit, Penalty, Term
from invframe.operators import LinearModel
from invframe.problem import Problem

#: For each term a number, one for each location, or one for each sample of its argument.
Curvatures = Sequence[float | Array]


class NormalEquations:
    """H · step = right, with H = Σₖ Bₖᵀ cₖ Bₖ + I.

    Steps are in the prior's whitened coordinates: model = mean + L · white. Bₖ maps a step to the
    change in the argument of term k: for a misfit it is weights · G · L. The curvature cₖ is the
    term's factor if its measure is `L2`; IRLS and ADMM put their own weights in its place. Without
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
        """The change in each term's argument.

        Parameters
        ----------
        change : array, shape (location, *model)
            The change in the model.
        """
        data = self.linear.predict(change)
        of_misfits = [term.push(data) for term in self.problem.misfits]
        return of_misfits + [term.push(change) for term in self.problem.penalties]

    def pull(self, slopes: Sequence[Array], white: Array | None = None) -> Array:
        """Σₖ Bₖᵀ slopeₖ + white: the objective's gradient in the whitened coordinates.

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
            At the present model.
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

    @property
    def uniform(self) -> bool:
        """Whether all locations have the same H, at equal curvatures."""
        if self.linear.locations is not None:
            return False
        for penalty in self.problem.penalties:
            if penalty.operator is not None and penalty.operator.locations is not None:
                return False
        return all(
            _shared(misfit.mask) and _shared(misfit.weights) for misfit in self.problem.misfits
        )

    def typical(self, mask: Array | None = None) -> NormalEquations:
        """One uniform system that stands for all locations.

        Parameters
        ----------
        mask : array of bool, shape (1, *data), optional
            Its mask. By default it has the one that all locations share, if they share one.
        """
        misfits = tuple(self._typical_misfit(term, mask) for term in self.problem.misfits)
        penalties = tuple(_typical_penalty(term) for term in self.problem.penalties)
        problem = replace(self.problem, misfits=misfits, penalties=penalties)
        return NormalEquations(problem, self.linear.typical())

    def _typical_misfit(self, term: Misfit, mask: Array | None) -> Misfit:
        # Operators by location keep no mask, so that a location is treated alike in any batch.
        if mask is None and _shared(term.mask) and self.linear.locations is None:
            mask = term.mask
        weights = term.weights
        if not _shared(weights):
            weights = np.sqrt((weights**2).mean(axis=0, keepdims=True))
        return replace(term, weights=weights, mask=mask)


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
