"""The quadratic majorizer of an objective at a model, and the decrease that it predicts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from invframe._support.arrays import Array, column, flat, inner, ratio, robust_scale
from invframe.linalg import (
    Factorisation,
    NormalEquations,
    Preconditioner,
    Solution,
    conjugate_gradients,
)
from invframe.linalg.conjugate_gradients import relative_size
from invframe.linalg.preconditioner import rounded_level
from invframe.objectives import Misfit, Scaled, Term
from invframe.problem import Problem

# In the size of an objective, a residual counts as at most this many standard deviations.
_OUTLIER = 10
# A kink's scale is at least this fraction of a penalty's largest value, since the median of a
# sparse argument goes to zero, and smoothing at that scale would lock its zeros.
_LEAST_SCALE_AT_A_KINK = 0.1
# A kink's scale is also at least this fraction of the size at which the term would make up the
# whole objective. That frees a start whose argument is zero, or nearly so.
_LEAST_NATURAL_SCALE = 0.01
# An estimated knee is at least this fraction of the largest value.
_LEAST_SCALE_AT_A_KNEE = 1e-6
# Loose settings for a step that only measures optimality, and is not taken.
_MEASURING_TOLERANCE = 0.3
_MEASURING_ITERATIONS = 20
_MEASURING_ROUNDING = 1e-4
# One sample in this many is enough for the mean of a curvature, which is then rounded anyway.
_LEVEL_STRIDE = 3
# An offset that keeps the logarithm of a curvature of zero finite, in single precision too.
_TINY = 1e-30


def objective_size(
    system: NormalEquations, measures: Sequence[Any], arguments: Sequence[Array], white: Array
) -> Array:
    """The objective with outliers clipped, so that none of them makes an error look small."""
    total = np.zeros(len(white)) if system.prior is None else 0.5 * inner(white, white)
    for term, measure, argument in zip(system.terms, measures, arguments, strict=True):
        if isinstance(term, Misfit) and not term.has("quadratic"):
            limit = column(_OUTLIER * robust_scale(argument), argument)
            argument = np.clip(argument, -limit, limit)
        # A constraint's value may be infinite just outside of it.
        values = np.nan_to_num(measure.value(argument), posinf=0)
        total = total + term.factor * np.abs(values)
    return total


def kink_scale(term: Term, argument: Array, size: Array) -> Array:
    """The size of an argument at each location, over a fraction of which a kink is smoothed.

    `size` is that of the whole objective.
    """
    scale = robust_scale(argument)
    if not isinstance(term, Misfit):
        scale = np.maximum(scale, _LEAST_SCALE_AT_A_KINK * np.abs(flat(argument)).max(axis=1))
    scale = np.maximum(scale, _LEAST_NATURAL_SCALE * _natural_scale(term, argument, size))
    return column(np.where(scale > 0, scale, 1), argument)  # a zero objective has none


def _natural_scale(term: Term, argument: Array, size: Array) -> Array:
    """The value that every sample would need for the term to be `size`, if it grows as a power."""
    one, two = term.measure.value(np.multiply.outer([1.0, 2.0], np.ones(argument.shape[1:])))
    if not 0 < one < two:
        return np.zeros(len(argument))
    # A power below 1 would blow the quotient up, and 1 is as good for a lower limit.
    power = max(np.log2(two / one), 1)
    return ratio(size, term.factor * one) ** (1 / power)


def with_estimated_scale(term: Term, argument: Array) -> Any:
    """The term's measure. One that lacks a scale gets that of its argument, at each location."""
    if not isinstance(term.measure, Scaled) or term.measure.scale is not None:
        return term.measure
    least = _LEAST_SCALE_AT_A_KNEE * np.abs(flat(argument)).max(axis=1)
    scale = np.maximum(robust_scale(argument), least)
    return term.measure.with_scale(column(np.where(scale > 0, scale, 1), argument))


@dataclass(frozen=True, eq=False)
class QuadraticMajorizer:
    """The quadratic model of IRLS: for each term ½ Σ curvature · x², with the term's gradient.

    The gradients agree at the terms' current arguments.

    Attributes
    ----------
    white : array, shape (location, *model)
        The current model, in the whitened coordinates.
    measures, arguments, curvatures, slopes : lists
        One entry for each term. The last two include its factor.
    size : array, shape (location,)
        See `objective_size`.
    """

    system: NormalEquations
    white: Array
    measures: Sequence[Any]
    arguments: Sequence[Array]
    curvatures: list[float | Array]
    slopes: list[Array]
    size: Array

    @classmethod
    def touching(
        cls,
        system: NormalEquations,
        measures: Sequence[Any],
        arguments: Sequence[Array],
        white: Array,
        rounding: float,
    ) -> QuadraticMajorizer:
        """The majorizer at `arguments`, with kinks smoothed over `rounding` times their scale."""
        size = objective_size(system, measures, arguments, white)
        curvatures: list[float | Array] = []
        slopes = []
        for term, measure, argument in zip(system.terms, measures, arguments, strict=True):
            if term.has("quadratic"):
                curvatures.append(term.factor)
                slopes.append(term.factor * argument)
                continue
            floor = column(np.full(len(argument), rounding), argument)
            if term.has("kink"):
                floor = floor * kink_scale(term, argument, size)
            if term.has("weights"):
                curvature = term.factor * measure.weights(argument, floor)
                slope = curvature * argument
            else:
                slope = term.factor * measure.gradient(argument)
                curvature = np.abs(slope) / np.maximum(np.abs(argument), floor)
            curvatures.append(curvature)
            slopes.append(slope)
        return cls(
            system=system,
            white=white,
            measures=measures,
            arguments=arguments,
            curvatures=curvatures,
            slopes=slopes,
            size=size,
        )

    def gradient(self) -> Array:
        """The gradient of the majorizer and the prior's term, in the whitened coordinates."""
        return self.system.pull(self.slopes, self.white)

    def minimum(
        self,
        factorisation: Factorisation,
        tolerance: float,
        iterations: int,
        free: Array | None = None,
    ) -> Solution:
        """The step to the majorizer's minimum. If given, only the `free` unknowns take part."""
        pairs = zip(self.curvatures, self.system.factors, strict=True)
        levels = np.transpose([self._level(curvature, factor) for curvature, factor in pairs])
        inverse = Preconditioner.of(self.system, factorisation, levels)

        def precondition(vectors: Array) -> Array:
            if free is None:
                return inverse.approximate(vectors)
            return free * inverse.approximate(free * vectors)

        return conjugate_gradients(
            self.system,
            -self.gradient(),
            self.curvatures,
            precondition=precondition,
            tolerance=tolerance,
            iterations=iterations,
        )

    def _level(self, curvature: float | Array, factor: float) -> Array:
        """The rounded geometric mean of a curvature at each location."""
        if not isinstance(curvature, np.ndarray):
            return np.full(len(self.white), factor)
        logarithms = np.log2(flat(curvature)[:, ::_LEVEL_STRIDE] / (factor or 1) + _TINY)
        return factor * rounded_level(logarithms.mean(axis=1, dtype=float))


def relative_decrease(problem: Problem, model: Array) -> Array:
    """The objective's relative decrease under a reweighted Gauss-Newton step, within the bounds.

    This measures optimality for optimizers whose steps say nothing of the distance to the minimum.
    """
    system = NormalEquations(problem, problem.forward.linearise(model))
    measures = [term.measure for term in system.terms]
    arguments = system.arguments(model)
    white = system.whiten(model)
    majorizer = QuadraticMajorizer.touching(
        system, measures, arguments, white, rounding=_MEASURING_ROUNDING
    )
    free = None
    if problem.lower is not None:
        gradient = majorizer.gradient()
        at_lower = (model <= problem.lower) & (gradient > 0)
        at_upper = (model >= problem.upper) & (gradient < 0)
        free = ~(at_lower | at_upper)
    solution = majorizer.minimum(
        Factorisation.standing_in_for(system),
        tolerance=_MEASURING_TOLERANCE,
        iterations=_MEASURING_ITERATIONS,
        free=free,
    )
    floor = system.rounding(model, majorizer.curvatures)
    return relative_size(solution.fallen + solution.remaining, majorizer.size, floor)
