"""Conjugate gradients on a quadratic objective, with convergence relative to its value."""

from collections.abc import Sequence

import numpy as np

from invframe._support.arrays import Array, inner, ratio
from invframe.linalg.conjugate_gradients import Descent, Multiply, relative_error
from invframe.linalg.normal_equations import NormalEquations

#: What `LeastSquares.optimality` is.
CRITERION = "the root of the share of the objective that is left to gain"

# The running value is a difference. Below this many rounding errors of the first, it is lost.
_RELIABLE = 1e4


class LeastSquares:
    """Minimises an objective of `L2` terms from a start, one iteration at a time.

    The optimality measure is √((f − min f) / f). It does not depend on the model's unit or offset,
    nor on the start. A decrease that rounding errors could account for counts as zero.

    Attributes
    ----------
    values, optimality : arrays, shape (location,)
        The objective and the measure.
    evaluations : int
        The number of forward evaluations.
    """

    def __init__(
        self, system: NormalEquations, start: Array, precondition: Multiply | None
    ) -> None:
        self._system = system
        self._start = start
        arguments = system.arguments(start)
        white = system.whiten(start)
        right = system.right_side(arguments, system.factors, white)
        self._descent = Descent(system, right, system.factors, precondition)
        self._diagonal = system.diagonal() if precondition is None else None
        self.values = _value(system, arguments, white)
        self.optimality = np.where(self._descent.remaining == 0, 0, np.inf)
        self.evaluations = 1
        self._first_values = self.values
        self._floor = np.zeros(len(start))

    @property
    def model(self) -> Array:
        """The present models."""
        return self._start + self._system.colour(self._descent.step)

    def advance(self, running: Array) -> None:
        """Take one iteration at the locations that are `running`."""
        values = self.values - self._descent.advance(running)
        self.evaluations += 1
        rounding = _RELIABLE * np.finfo(self._start.dtype).eps * self._first_values
        lost = running & (values < rounding)
        if lost.any():
            model = self.model
            exact = _value(self._system, self._system.arguments(model), self._system.whiten(model))
            values = np.where(lost, exact, values)
            self._floor = self._system.rounding(model, self._system.factors)
            self.evaluations += 1
        self.values = values
        measured = relative_error(self._remaining(), values, self._floor)
        self.optimality = np.where(running, measured, self.optimality)

    def _remaining(self) -> Array:
        if self._diagonal is None:
            return self._descent.remaining
        # Unknowns in very different units hide the weak ones from plain conjugate gradients.
        residual = self._descent.residual
        jacobi_estimate = 0.5 * inner(residual, ratio(residual, self._diagonal))
        return np.maximum(self._descent.remaining, jacobi_estimate)


def _value(system: NormalEquations, arguments: Sequence[Array], white: Array) -> Array:
    total = system.energy(arguments, system.factors)
    return total if system.prior is None else total + 0.5 * inner(white, white)
