"""The interface of optimizers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from invframe._support.arrays import flat
from invframe._support.errors import InputError, PairingError
from invframe.optimizers.needs import Needs
from invframe.problem.record import Listener, Problem
from invframe.result import Result

Watch = Callable[[int], Listener]

_STOPPED = "stopped by the callback"


class Optimizer(ABC):
    """A way to minimise a `Problem`. A subclass says what it `needs`, and supplies `solve`.

    An optimizer holds settings only, and never changes. The state of an iteration is local to
    `solve`, and what locations share goes into ``problem.workspace``.

    Examples
    --------
    >>> from invframe import Inversion
    >>> from invframe.objectives import L2, Misfit
    >>> class OneGradientStep(Optimizer):
    ...     needs = Needs("differentiable", misfit=("gradient",), penalty=("gradient",))
    ...
    ...     def solve(self, problem):
    ...         return Result(problem.start - problem.gradient(problem.start))
    >>> Inversion(np.eye(2), Misfit(L2()), OneGradientStep()).run([3.0, 4.0]).model
    array([3., 4.])
    """

    #: What the other parts must offer.
    needs: ClassVar[Needs] = Needs()
    #: How many locations `solve` gets at once. None gives it all of them.
    batch_size: ClassVar[int | None] = 256

    @abstractmethod
    def solve(self, problem: Problem) -> Result:
        """Minimise at each location, and call ``problem.report`` after each iteration.

        If that returns True, stop and return what there is.

        Parameters
        ----------
        problem : Problem
            One batch of locations.

        Returns
        -------
        Result
            Its model has the shape of ``problem.start``. `Result.measured` makes one.
        """

    def run(self, problem: Problem, watch: Watch | None = None) -> Result:
        """Call `solve` on each batch of locations, and join the results.

        Parameters
        ----------
        problem : Problem
        watch : function, optional
            Makes each batch's listener from the number of locations before that batch.
        """
        size = self._batch_size(problem, watched=watch is not None)
        results = []
        for first in range(0, len(problem), size):
            batch = problem.take(slice(first, first + size))
            if watch is not None:
                batch = replace(batch, listener=watch(first))
            if batch.stopped:
                results.append(_unsolved(problem.take(slice(first, None))))
                break
            results.append(self._checked(self.solve(batch), batch))
        return Result.join(results)

    def _batch_size(self, problem: Problem, watched: bool) -> int:
        return self.batch_size or len(problem)

    def _checked(self, result: Result, problem: Problem) -> Result:
        if not isinstance(result, Result) or np.shape(result.model) != problem.start.shape:
            raise InputError(
                f"{type(self).__name__}.solve must return a Result whose model has the shape of "
                f"problem.start, {problem.start.shape}: the first axis counts locations."
            )
        history = np.asarray(result.history, dtype=float).reshape(-1, len(problem))
        result = replace(result, history=history)
        if problem.stopped and not result.converged:
            result = replace(result, stop_reason=_STOPPED)
        diverged = ~np.isfinite(flat(result.model).sum(axis=1))
        if not diverged.any():
            return result
        if result.optimality is not None:
            result = replace(result, optimality=np.where(diverged, np.inf, result.optimality))
        return replace(
            result,
            converged=False,
            stop_reason="diverged: the model is not finite",
            unconverged=diverged if result.unconverged is None else diverged | result.unconverged,
        )

    def unmet(self, problem: Problem) -> Iterator[str]:
        """What keeps this optimizer from solving a problem. Extend it for special needs.

        Parameters
        ----------
        problem : Problem

        Yields
        ------
        str
            The rest of a sentence that starts with the optimizer's name.
        """
        return self.needs.unmet(problem)

    def check(self, problem: Problem) -> None:
        """Raise `PairingError` if a part does not fit, and name the optimizers that would do.

        Parameters
        ----------
        problem : Problem
        """
        faults = list(self.unmet(problem))
        if faults:
            sentence = f"{type(self).__name__} {'; and it '.join(faults)}."
            raise PairingError(f"{sentence} {_alternatives(problem)}")

    def _require_counts(self, **lowest: int) -> None:
        """Check that each named setting is a whole number of at least its given value."""
        for name, bound in lowest.items():
            value = getattr(self, name)
            if not isinstance(value, Integral) or int(value) < bound:
                raise InputError(
                    f"{type(self).__name__}'s {name} must be a whole number of at least {bound}, "
                    f"not {value!r}."
                )


def _unsolved(problem: Problem) -> Result:
    """The start, for the locations that a stopped run did not reach."""
    model = problem.clip(problem.start).copy()
    result = Result.iterated(
        model, [problem.value(model)], np.ones(len(model), bool), evaluations=1
    )
    return replace(result, stop_reason=_STOPPED, optimality=np.full(len(model), np.inf))


def unmet_by_member(member: Optimizer, problem: Problem) -> Iterator[str]:
    """What an optimizer that is made of others lacks, because of one of them."""
    for fault in member.unmet(problem):
        yield f"holds {type(member).__name__}, which {fault}"
    if member.needs.coupled:
        yield f"treats each location on its own, so it cannot hold {type(member).__name__}"


def _alternatives(problem: Problem) -> str:
    built_in = {kind for kind in _subclasses(Optimizer) if kind.__module__.startswith("invframe.")}
    fitting = sorted(kind.__name__ for kind in built_in if _would_do(kind, problem))
    if fitting:
        return f"These would do: {', '.join(fitting)}."
    if problem.lower is None:
        return "With prior=Bounds(lower, upper), JDE and RGA would do."
    return "No built-in optimizer takes these parts together."


def _subclasses(kind: type) -> Iterator[type[Optimizer]]:
    children: list[Any] = kind.__subclasses__()
    for child in children:
        yield child
        yield from _subclasses(child)


def _would_do(kind: type[Optimizer], problem: Problem) -> bool:
    try:
        optimizer = kind()
    except TypeError:  # abstract, or made of other optimizers
        return False
    return not any(optimizer.unmet(problem))
