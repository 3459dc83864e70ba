"""SciPy's local minimisers as an optimizer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from invframe._support.arrays import Array, flat, norm
from invframe._support.errors import InputError, require, suggest
from invframe.linalg import NormalEquations
from invframe.linalg.conjugate_gradients import relative_error
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.optimizers.parabolas import relative_decrease
from invframe.optimizers.polling import polled_fall
from invframe.problem import Problem
from invframe.result import Result

_WITH_BOUNDS = ("L-BFGS-B", "TNC", "SLSQP", "trust-constr", "Nelder-Mead", "Powell", "COBYLA")
_METHODS = (*_WITH_BOUNDS, "BFGS", "CG")
_WITHOUT_GRADIENT = ("Nelder-Mead", "Powell", "COBYLA")
_CRITERION = "the root of the share of the objective that one more step gains"
_DIFFERENTIABLE = Needs(
    forward="differentiable", misfit=("gradient",), penalty=("gradient",), bounds="allowed"
)

# SciPy's tolerances depend on units, so they are set too fine to end a run.
_SCIPY_TOLERANCE = 1e-14
# Some methods' limits count other things than iterations, so they are set this many times too high.
_SCIPY_LIMIT_FACTOR = 100
# Optimality is measured at most once in this many iterations, since that costs about as many.
_STRIDE = 10
# Unknowns are scaled one by one if the estimates of their curvatures differ by this factor.
_UNEVEN = 1e3
# Without a gradient, each unknown is polled at this fraction of its range.
_POLL_STEP = 1e-6


@dataclass(frozen=True)
class Scipy(Optimizer):
    """A method of `scipy.optimize.minimize`, one location at a time.

    It gets the objective's gradient if the forward model and the measures have one, and takes
    finite differences if not. SciPy works in coordinates that are free of units: those of a
    Gaussian prior, or fractions of the bounds. Most of its methods expect a smooth objective.

    Parameters
    ----------
    method : str
        ``L-BFGS-B``, ``TNC``, ``SLSQP``, ``trust-constr``, ``Nelder-Mead``, ``Powell`` or
        ``COBYLA``, which all keep to `Bounds`; or ``BFGS`` or ``CG``.
    iterations : int
        The maximum number of iterations.
    tolerance : float
        A location stops when a Gauss-Newton step would lower the objective by less than the
        fraction tolerance². Without a gradient, steps along single unknowns are used instead.
    options : mapping
        For SciPy, such as ``{"maxcor": 30}``.

    Examples
    --------
    >>> from invframe import Inversion
    >>> from invframe.objectives import L2, Misfit
    >>> from invframe.priors import Bounds
    >>> inversion = Inversion(np.diag([1.0, 2.0]), Misfit(L2()), Scipy(), Bounds(0, 1))
    >>> inversion.run([3.0, 0.5]).model.round(3)
    array([1.  , 0.25])
    """

    method: str = "L-BFGS-B"
    iterations: int = 2000
    tolerance: float = 1e-4
    options: Mapping[str, Any] = field(default_factory=dict)

    needs = Needs(bounds="allowed")
    batch_size = 1

    def __post_init__(self) -> None:
        self._require_counts(iterations=1)
        spellings = {name.lower(): name for name in _METHODS}
        if str(self.method).lower() not in spellings:
            raise InputError(
                f"Scipy has no method '{self.method}'. {suggest(str(self.method), _METHODS)}"
            )
        object.__setattr__(self, "method", spellings[self.method.lower()])

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from super().unmet(problem)
        if problem.lower is not None and self.method not in _WITH_BOUNDS:
            yield f"cannot keep to Bounds with {self.method}, as it can with L-BFGS-B"

    def solve(self, problem: Problem) -> Result:
        run = _Run(self, problem)
        reason = run.minimise()
        # SciPy stops when it can gain nothing on the scale of its start. A fresh start may.
        while reason is None:
            reason = run.minimise()
        result = Result.measured(
            run.best.astype(problem.start.dtype),
            run.history,
            optimality=np.array([run.optimality]),
            tolerance=self.tolerance,
            criterion=_CRITERION,
            evaluations=run.evaluations,
        )
        return result if result.converged else replace(result, stop_reason=reason)


class _EndOfRunError(Exception):
    """Leaves SciPy's loop, which only some of its methods allow in another way."""


class _Coordinates:
    """The scaled coordinates that SciPy works in: zero at an origin, and about one in size."""

    def __init__(self, problem: Problem, origin: Array, length: Array | float) -> None:
        self.problem = problem
        self.origin = origin
        self.prior = problem.covariance if problem.lower is None else None
        self.scale = _widths(problem, otherwise=length) if self.prior is None else np.ones(1)

    def model(self, point: Array) -> Array:
        change = point.reshape(self.origin.shape) * self.scale
        if self.prior is not None:
            change = self.prior.colour(change)
        return self.problem.clip(self.origin + change)

    def gradient(self, by_model: Array) -> Array:
        if self.prior is not None:
            by_model = self.prior.colour_adjoint(by_model)
        return (by_model * self.scale).ravel()

    def bounds(self) -> Array | None:
        if self.problem.lower is None:
            return None
        ends = (self.problem.lower, self.problem.upper)
        return np.transpose([((end - self.origin) / self.scale).ravel() for end in ends])


def _widths(problem: Problem, otherwise: Array | float) -> Array:
    """The range of each unknown that has two different, finite bounds."""
    if problem.lower is None or problem.upper is None:
        return np.broadcast_to(otherwise, problem.start.shape)
    widths = (problem.upper - problem.lower).astype(float)
    return np.where((widths > 0) & (widths < np.inf), widths, otherwise)


class _Run:
    """The minimisation at one location, in double precision. It keeps the `best` model met."""

    def __init__(self, settings: Scipy, problem: Problem) -> None:
        self.settings = settings
        self.problem = replace(problem, data=problem.data.astype(float))
        self.differentiable = not any(_DIFFERENTIABLE.unmet(problem))
        self.best = problem.clip(problem.start).astype(float)
        self.lowest = np.inf
        self.evaluations = 0
        self.history: list[Array] = []
        self.optimality = np.inf
        self._measured_at = 0
        require(
            self._value(self.best) < np.inf,
            "The objective is NaN or infinite at the start. Give Scipy another start.",
        )

    def minimise(self) -> str | None:
        """Run SciPy from the best model. Return the stop reason, or None if a restart may help."""
        from scipy.optimize import minimize

        first = self.lowest
        unit = abs(first) or 1.0
        coordinates = _Coordinates(self.problem, self.best, self._length())
        method = self.settings.method

        def value(point: Array) -> float:
            return self._value(coordinates.model(point)) / unit

        def gradient(point: Array) -> Array:
            return coordinates.gradient(self.problem.gradient(coordinates.model(point))) / unit

        derivative = gradient if self.differentiable else "3-point"
        limit = "maxfun" if method == "TNC" else "maxiter"
        options = {limit: _SCIPY_LIMIT_FACTOR * self.settings.iterations, **self.settings.options}
        try:
            outcome = minimize(
                value,
                np.zeros(self.best.size),
                method=method,
                jac=None if method in _WITHOUT_GRADIENT else derivative,
                bounds=coordinates.bounds(),
                tol=_SCIPY_TOLERANCE,
                callback=self._after_iteration,
                options=options,
            )
        except _EndOfRunError:
            outcome = None
        if not self.history or self.history[-1] != self.lowest:
            self.history.append(np.array([self.lowest]))
        if self.optimality > self.settings.tolerance:
            self.optimality = self._measure()
        if outcome is None or len(self.history) >= self.settings.iterations:
            return "ran out of iterations"
        gained = first - self.lowest > self.settings.tolerance**2 * abs(self.lowest)
        if gained and self.optimality > self.settings.tolerance and not self.settings.options:
            return None
        return f"SciPy stopped short of the tolerance: {outcome.message}"

    def _length(self) -> Array | float:
        """A natural size of a step: the one that would take the objective to zero at its slope."""
        if self.differentiable:
            shape = self._shape_of_steps()
            slope = norm(shape * self.problem.gradient(self.best))[0]
            if 0 < slope < np.inf and self.lowest:
                return shape * abs(self.lowest) / slope
        return float(np.abs(self.best).max()) or 1.0

    def _shape_of_steps(self) -> Array | float:
        """A diagonal scaling of the unknowns, if their units differ much."""
        problem = replace(self.problem, covariance=None)
        diagonal = NormalEquations(problem, problem.forward.linearise(self.best)).diagonal()
        if diagonal.min() > 0 and diagonal.max() > _UNEVEN * diagonal.min():
            return diagonal**-0.5
        return 1.0

    def _value(self, model: Array) -> float:
        (value,) = self._values(model[None])[0]
        if value < self.lowest:
            self.best = model
            self.lowest = float(value)
        return float(value)

    def _values(self, models: Array) -> Array:
        self.evaluations += len(models)
        with np.errstate(invalid="ignore", over="ignore"):
            values = self.problem.value(models.reshape(-1, *self.best.shape))
        return np.where(np.isnan(values), np.inf, values)

    def _after_iteration(self, *_: Any) -> None:
        settings = self.settings
        fall = self.history[-1][0] - self.lowest if self.history else np.inf
        self.history.append(np.array([self.lowest]))
        iteration = len(self.history)
        stopped = self.problem.report(iteration, self.history[-1], self.best, self.evaluations)
        at_rest = fall <= settings.tolerance**2 * abs(self.lowest)
        if at_rest and iteration >= self._measured_at + _STRIDE:
            self._measured_at = iteration
            self.optimality = self._measure()
        if stopped or self.optimality <= settings.tolerance or iteration >= settings.iterations:
            raise _EndOfRunError

    def _measure(self) -> float:
        problem = self.problem
        if self.differentiable:
            return float(np.sqrt(relative_decrease(problem, self.best)[0]))
        ranges = _widths(problem, otherwise=np.maximum(np.abs(self.best), np.abs(problem.start)))
        steps = _POLL_STEP * np.where(ranges > 0, ranges, 1)
        bounds = None
        if problem.lower is not None and problem.upper is not None:
            bounds = flat(problem.lower), flat(problem.upper)
        lowest = np.array([self.lowest])
        fall = polled_fall(self._values, flat(self.best), lowest, flat(steps), bounds)
        return float(relative_error(fall, size=np.abs(lowest))[0])
