"""The interface of optimizers, and the check that their parts fit them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, ClassVar, Literal

import numpy as np

from invframe.arrays import Array, flat
from invframe.errors import PairingError, require
from invframe.objectives.measure import ABILITIES
from invframe.operators import LinearModel
from invframe.problem import Problem
from invframe.result import Result

Watch = Callable[[int], Callable[[int, Array], None]]


@dataclass(frozen=True)
class Needs:
    """What an optimizer requires of the other parts.

    Parameters
    ----------
    forward : {"any", "differentiable", "linear"}
    misfit, penalty : tuple of str
        A measure must have one of these: ``quadratic``, ``gradient``, ``proximal``, ``weights``
        or ``split``. If empty, its value is enough. If None, no such term is taken.
    bounds : {"refused", "allowed", "required", "or draws"}
        ``or draws`` asks for finite bounds or a prior to draw from.
    covariance : bool
        Whether a Gaussian prior's term is taken.
    """

    forward: Literal["any", "differentiable", "linear"] = "any"
    misfit: tuple[str, ...] = ()
    penalty: tuple[str, ...] | None = ()
    bounds: Literal["refused", "allowed", "required", "or draws"] = "refused"
    covariance: bool = True

    def __post_init__(self) -> None:
        allowed = {
            "forward": ("any", "differentiable", "linear"),
            "bounds": ("refused", "allowed", "required", "or draws"),
        }
        for name, values in allowed.items():
            require(getattr(self, name) in values, f"Needs.{name} is one of {values}.")
        require(
            {*self.misfit, *(self.penalty or ())} <= ABILITIES.keys(),
            f"Needs.misfit and Needs.penalty are tuples of any of {tuple(ABILITIES)}.",
        )

    def unmet(self, problem: Problem) -> Iterator[str]:
        """Each thing that is missing, as the rest of a sentence about the optimizer."""
        forward = problem.forward
        if self.forward == "linear" and not isinstance(forward, LinearModel):
            yield "needs a linear forward model (a PyLops operator), but this one is not"
        if self.forward == "differentiable" and not forward.differentiable:
            yield "needs the forward model's Jacobian, but this one has no `jacobian`"
        for terms, abilities in ((problem.misfits, self.misfit), (problem.penalties, self.penalty)):
            for term in terms:
                if abilities is None:
                    yield f"takes no penalty, so it cannot use {term!r}"
                elif abilities and not any(term.measure.has(name) for name in abilities):
                    missing = " or ".join(ABILITIES[name] for name in abilities)
                    yield f"cannot minimise {term!r}: it needs a measure with {missing}"
        bounded = problem.lower is not None
        finite = bounded and np.isfinite(np.array([problem.lower, problem.upper])).all()
        if bounded and self.bounds == "refused":
            yield "cannot keep to Bounds"
        if not finite and self.bounds == "required":
            yield "needs finite bounds: pass prior=Bounds(lower, upper)"
        if self.bounds == "or draws" and not finite and problem.sampler is None:
            yield "needs finite bounds or a prior to draw from: pass prior=Bounds(lower, upper)"
        if problem.covariance is not None and not self.covariance:
            yield "cannot use a prior's covariance"
        if problem.sampler is not None and problem.covariance is None and self.bounds != "or draws":
            yield "draws no population, so it cannot use a prior that only has draws"


class Optimizer(ABC):
    """A way to minimise a `Problem`. A subclass says what it `needs`, and supplies `solve`."""

    needs: ClassVar[Needs] = Needs()
    #: How many locations `solve` gets at once. None gives it all of them.
    batch_size: ClassVar[int | None] = 256

    @abstractmethod
    def solve(self, problem: Problem) -> Result:
        """Minimise at each location, and call ``problem.report`` after each iteration."""

    def run(self, problem: Problem, watch: Watch | None = None) -> Result:
        """Call `solve` on each batch of locations, and join the results.

        `watch`, if given, makes each batch's listener from the number of locations before it.
        """
        size, parts = self.batch_size or len(problem), []
        for first in range(0, len(problem), size):
            part = problem.take(slice(first, first + size))
            part = replace(part, listener=watch(first)) if watch else part
            parts.append(self._checked(self.solve(part), part))
        return Result.join(parts)

    def _checked(self, result: Result, problem: Problem) -> Result:
        require(
            isinstance(result, Result) and np.shape(result.model) == problem.start.shape,
            f"{type(self).__name__}.solve must return a Result whose model has the shape of "
            f"problem.start, {problem.start.shape}: the first axis counts locations.",
        )
        broken = ~np.isfinite(flat(result.model).sum(axis=1))
        history = np.asarray(result.history, dtype=float).reshape(-1, len(problem))
        if not broken.any():
            return replace(result, history=history)
        unconverged = broken if result.unconverged is None else broken | result.unconverged
        reason = "diverged: the model is not finite"
        return replace(
            result, history=history, converged=False, stop_reason=reason, unconverged=unconverged
        )

    def unmet(self, problem: Problem) -> Iterator[str]:
        """What keeps this optimizer from solving `problem`. Extend it for special needs."""
        return self.needs.unmet(problem)

    def check(self, problem: Problem) -> None:
        """Raise `PairingError` if a part does not fit, and name the optimizers that would do."""
        faults = list(self.unmet(problem))
        if not faults:
            return
        others = sorted(
            {
                kind.__name__
                for kind in _descendants(Optimizer)
                if kind.__module__.startswith("invframe.") and _would_do(kind, problem)
            }
        )
        advice = "No built-in optimizer takes these parts together."
        if others:
            advice = f"These would do: {', '.join(others)}."
        elif problem.lower is None:
            advice = "With prior=Bounds(lower, upper), JDE and RGA would do."
        raise PairingError(f"{type(self).__name__} {'; and it '.join(faults)}. {advice}")

    def _require_counts(self, **lowest: int) -> None:
        for name, bound in lowest.items():
            value = getattr(self, name)
            require(
                isinstance(value, Integral) and int(value) >= bound,
                f"{type(self).__name__}'s {name} must be a whole number of at least {bound}, "
                f"not {value!r}.",
            )


def _descendants(kind: type) -> Iterator[type[Optimizer]]:
    children: list[Any] = kind.__subclasses__()
    for child in children:
        yield child
        yield from _descendants(child)


def _would_do(kind: type[Optimizer], problem: Problem) -> bool:
    try:
        return not any(kind().unmet(problem))
    except TypeError:  # abstract, or made of other optimizers
        return False
