"""The base of the optimizers that choose a regularisation weight."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace

from invframe._support.arrays import Array
from invframe._support.errors import PairingError, require
from invframe._support.note import Note
from invframe.objectives import Penalty
from invframe.optimizers.optimizer import Optimizer, unmet_by_member
from invframe.problem import Problem
from invframe.result import Result

_UNSCALED_STD = Note.warning(
    "uncertainty",
    "The spread takes the noise in the weighted residual as 1. Unless the misfit has the weights "
    "1/σ, it is off by a factor.",
)


@dataclass(frozen=True)
class WeightChoice(Optimizer):
    """Runs `optimizer` with the penalties, or the one at the place `penalty`, times a weight."""

    optimizer: Optimizer
    _: KW_ONLY
    penalty: int | None = None

    def __post_init__(self) -> None:
        require(
            isinstance(self.optimizer, Optimizer),
            f"{type(self).__name__} takes an optimizer to run at each weight, such as Direct().",
        )

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from unmet_by_member(self.optimizer, problem)
        count = len(problem.penalties)
        if self.penalty is not None and self.penalty not in range(count):
            raise PairingError(
                f"{type(self).__name__} is to weigh penalty {self.penalty}, but the objective "
                f"has {count}, and they are numbered from 0."
            )
        if all(term.has("constraint") for term in self._weighed(problem)):
            yield "needs a Penalty to weigh, other than a constraint"

    def _weighed(self, problem: Problem) -> tuple[Penalty, ...]:
        if self.penalty is None:
            return problem.penalties
        return (problem.penalties[self.penalty],)

    def _solve_at(self, problem: Problem, weight: float, start: Array | None) -> Result:
        """Solve at one weight, warm-started from `start`. All weights share the workspace."""
        weighed = self._weighed(problem)
        penalties = tuple(
            replace(term, factor=weight * term.factor) if term in weighed else term
            for term in problem.penalties
        )
        problem = replace(problem, penalties=penalties)
        if start is not None:
            problem = replace(problem, start=start.astype(problem.start.dtype), start_given=True)
        return self.optimizer.run(problem)


def with_unscaled_std_note(result: Result) -> Result:
    """The result, with a note if it has `std` or samples, since both depend on the noise level."""
    if result.std is None and result.samples is None:
        return result
    return replace(result, notes=(*result.notes, _UNSCALED_STD))
