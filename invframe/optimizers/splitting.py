"""The alternating direction method of multipliers (ADMM): one loop, with pluggable updates.

Equation 13 of Wang et al. (2019) iterates the model x, the split variable z and a multiplier ω. A
prime marks the new value, S is the proximal step, and ρ is the paper's β:

    x' = (AᵀA + ρI)⁻¹ (Aᵀb + y + ρz − ω)
    z' = S(x' + ω/ρ, λ/ρ)
    ω' = ω + ρ (x' − z')

Equations 10 to 13 print the tangent y with the opposite sign, against the paper's equation 8.

The loop stores only v = x' + ω/ρ, since z' = S(v) and ω'/ρ = v − z' follow from it. Each term that
is not quadratic is *split*: it has its own z, v and ρ for its argument Bx. With the last step
over-relaxed by α, the three lines read:

    x = the minimum of the quadratic terms + Σ ½ρ ‖Bx − (2z − v)‖²
    v' = v + α (Bx − z)
    z' = S(v' + (λ/ρ) y, λ/ρ)

In the code v is `shifted` and z is `split`. The `tangents` are y / λ, since a term's factor is
applied where they are used. v is kept between the outer iterations, so that each starts warm.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from invframe._support.arrays import Array
from invframe.objectives import Measure, Penalty, Term
from invframe.problem import Problem

#: Iterations between measurements of the residuals, which cost as much as an iteration.
STRIDE = 10


class Splitting(ABC):
    """The state of an ADMM iteration. A subclass supplies its two updates and its stopping rule.

    Attributes
    ----------
    shifted, split : dict of int to array
        v and z, by the place of each split term.
    """

    #: α. Over-relaxation, from 1 to 2, speeds ADMM up.
    relaxation = 1.8
    shifted: dict[int, Array]
    split: dict[int, Array]

    @abstractmethod
    def update_model(self) -> dict[int, Array]:
        """Find x for the `targets`, and return each Bx − z as an array that may be overwritten."""

    @abstractmethod
    def proximal(self, term: int) -> Array:
        """A term's z for its present v, in a separate array."""

    @abstractmethod
    def is_finished(self, iteration: int) -> bool:
        """Measure the residuals and say whether to stop. If not, it may revise ρ."""

    def run(self, limit: int) -> int:
        """Iterate at most `limit` times, and return how often."""
        for iteration in range(1, limit + 1):
            for term, gap in self.update_model().items():
                gap *= self.relaxation
                self.shifted[term] += gap
            self.update_split()
            is_measured = iteration % STRIDE == 0 or iteration == limit
            if is_measured and self.is_finished(iteration):
                break
        return iteration

    def update_split(self) -> None:
        """Take each term's proximal step."""
        self.split = {term: self.proximal(term) for term in self.shifted}

    def targets(self) -> dict[int, Array]:
        """2z − v, towards which the model's update pulls each Bx."""
        return {term: 2 * split - self.shifted[term] for term, split in self.split.items()}

    def multiplier(self, term: int) -> Array:
        """A term's scaled multiplier ω / ρ."""
        return self.shifted[term] - self.split[term]

    def rescale(self, term: int, factor: Array | float) -> None:
        """Keep a term's z and ω as they are, while its ρ grows by a `factor`."""
        self.shifted[term] = self.split[term] + self.multiplier(term) / factor


def convex_part(term: Term) -> Any:
    """The g of the term's measure g − h. It has a proximal step."""
    return term.measure if term.has("proximal") else term.measure.split()[0]


def subtracted_part(term: Term) -> Any:
    """The h of the term's measure g − h, or None if it needs no split."""
    return None if term.has("proximal") else term.measure.split()[1]


@dataclass(frozen=True, eq=False)
class Box(Measure):
    """A placeholder term for the bounds. Solvers use the problem's `clip` as its proximal step."""

    def value(self, x: Array) -> Array:
        return np.zeros(len(x))

    def proximal(self, x: Array, step: Array) -> Array:
        return x


def with_a_box(problem: Problem) -> Problem:
    """The problem with a last penalty that stands for its bounds, if it has any."""
    if problem.lower is None:
        return problem
    box = Penalty(Box(), shape=problem.model_shape)
    return replace(problem, penalties=(*problem.penalties, box))
