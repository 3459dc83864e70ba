"""What an optimizer requires of the other parts, and the check that they offer it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from invframe._support.errors import require
from invframe._support.inheritance import overrides
from invframe.objectives import Term
from invframe.objectives.measure import ABILITIES
from invframe.operators import LinearModel
from invframe.operators.derivatives import outdated_derivative
from invframe.problem import Problem

ForwardNeed = Literal["any", "differentiable", "linear"]
BoundsNeed = Literal["refused", "allowed", "required", "or draws"]


@dataclass(frozen=True)
class Needs:
    """What an optimizer requires of the other parts. `Inversion` checks it before any work.

    Parameters
    ----------
    forward : {"any", "differentiable", "linear"}
    misfit, penalty : tuple of str
        A measure must have one of these: ``quadratic``, ``gradient``, ``smooth`` (a gradient with
        no jump), ``proximal``, ``weights`` or ``split``. If empty, its value is enough. If
        `penalty` is None, no penalty is taken. A constraint or a denoiser is refused unless
        ``proximal`` is named.
    bounds : {"refused", "allowed", "required", "or draws"}
        ``or draws`` asks for finite bounds or a prior to draw from.
    covariance : bool
        Whether a Gaussian prior's term is taken.
    penalty_operator : bool
        Whether a penalty may have an operator.
    proximal_step : bool
        Whether the optimizer calls `Problem.proximal`. One penalty may then be rough, with no
        operator, and any others must be smooth.
    coupled : bool
        Whether a penalty may couple the locations. The optimizer must then solve all at once.
    """

    forward: ForwardNeed = "any"
    misfit: tuple[str, ...] = ()
    penalty: tuple[str, ...] | None = ()
    bounds: BoundsNeed = "refused"
    covariance: bool = True
    penalty_operator: bool = True
    proximal_step: bool = False
    coupled: bool = False

    def __post_init__(self) -> None:
        forwards = get_args(ForwardNeed)
        require(self.forward in forwards, f"Needs.forward is one of {forwards}.")
        bounds = get_args(BoundsNeed)
        require(self.bounds in bounds, f"Needs.bounds is one of {bounds}.")
        for name, abilities in (("misfit", self.misfit), ("penalty", self.penalty or ())):
            require(
                set(abilities) <= ABILITIES.keys(),
                f"Needs.{name} is a tuple of any of {tuple(ABILITIES)}, not {abilities!r}.",
            )

    def unmet(self, problem: Problem) -> Iterator[str]:
        """Each thing that is missing, as the rest of a sentence about the optimizer.

        Parameters
        ----------
        problem : Problem
        """
        yield from self._unmet_by_forward(problem)
        yield from _unmet_by_terms(problem.misfits, self.misfit)
        yield from self._unmet_by_penalties(problem)
        yield from self._unmet_by_priors(problem)

    def _unmet_by_penalties(self, problem: Problem) -> Iterator[str]:
        coupling = [term for term in problem.penalties if term.grid is not None]
        if coupling and not self.coupled:
            yield f"solves each location on its own, but {coupling[0]!r} couples them"
            return
        abilities = self.penalty
        if self.proximal_step and abilities == ():
            abilities = ("smooth", "proximal")
        faults = list(_unmet_by_terms(problem.penalties, abilities))
        for term in problem.penalties:
            if term.operator is not None and not self.penalty_operator:
                faults.append(f"takes no operator in a penalty, but {term!r} has one")
        if self.proximal_step and not faults and (fault := problem.proximal_fault()):
            faults.append(fault)
        yield from faults

    def _unmet_by_forward(self, problem: Problem) -> Iterator[str]:
        if isinstance(problem.forward, LinearModel) and problem.forward.operator.grid is not None:
            yield "takes no forward model that couples the locations"
        if self.forward == "linear" and not isinstance(problem.forward, LinearModel):
            yield "needs a linear forward model (a PyLops operator), but this one is not"
        if self.forward == "differentiable" and not problem.forward.differentiable:
            yield "needs the forward model's Jacobian, but this one has no `jacobian`"
        elif self.forward != "any" and problem.forward.differentiable:
            first = problem.forward.take(slice(1))
            if outdated := outdated_derivative(first, problem.start[0]):
                yield f"needs the forward model's derivative, but {outdated}"

    def _unmet_by_priors(self, problem: Problem) -> Iterator[str]:
        bounded = problem.lower is not None
        finite = bounded and np.isfinite(np.array([problem.lower, problem.upper])).all()
        has_draws = problem.sampler is not None
        has_covariance = problem.covariance is not None
        if self.bounds == "refused" and bounded:
            yield "cannot keep to Bounds"
        if self.bounds == "required" and not finite:
            yield "needs finite bounds: pass prior=Bounds(lower, upper)"
        if self.bounds == "or draws" and not (finite or has_draws):
            yield "needs finite bounds or a prior to draw from: pass prior=Bounds(lower, upper)"
        if has_covariance and not self.covariance:
            yield "cannot use a prior's covariance"
        if has_draws and not has_covariance and self.bounds != "or draws":
            yield "draws no population, so it cannot use a prior that only has draws"


def _unmet_by_terms(terms: Sequence[Term], abilities: tuple[str, ...] | None) -> Iterator[str]:
    for term in terms:
        if abilities is None:
            yield f"takes no penalty, so it cannot use {term!r}"
        elif abilities and not any(term.has(name) for name in abilities):
            missing = " or ".join(ABILITIES[name] for name in abilities)
            fault = f"cannot minimise {term!r}: it needs a measure with {missing}"
            if any(term.measure.inherits(name) for name in abilities):
                fault += ", and the inherited one does not agree with this measure's overrides"
            yield fault
        elif "proximal" not in abilities and term.has("constraint"):
            yield f"has no proximal step, so it cannot enforce the constraint or denoiser {term!r}"
        elif abilities and overrides(term, "value", but_not="push"):
            yield f"works with the measure of {term!r}, so it would miss that term's own `value`"
