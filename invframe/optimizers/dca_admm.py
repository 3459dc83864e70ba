"""The difference-of-convex algorithm, with ADMM for its convex steps (Wang et al., 2019)."""

from dataclasses import dataclass, replace

import numpy as np

from invframe.arrays import Array, norm
from invframe.errors import require
from invframe.linalg import NormalEquations
from invframe.linalg.groups import groups_by_gaps, solve_by_group
from invframe.optimizers.admm import ADMM, ConvexSolver, subtracted_part
from invframe.optimizers.low_rank_admm import LowRankADMM
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.problem import Problem
from invframe.result import Result

# The outer steps cannot settle more finely than the inner ones, so their tolerance is this looser.
_OUTER_SLACK = 10


@dataclass(frozen=True)
class DCAADMM(Optimizer):
    """Minimise terms that are convex, or a difference g − h of convex parts, such as `L1Minus2`.

    Each outer iteration replaces h by its tangent, and solves the convex problem that is left by
    ADMM (Wang et al., 2019, equations 7 to 14). A step that would raise the objective is not taken.
    Both loops stop at each location on its own.

    Parameters
    ----------
    iterations : int
        Outer iterations. A convex objective needs one.
    inner_iterations : int
        The most ADMM iterations in each.
    tolerance : float
        ADMM stops when its change is about this share of the model. The outer loop stops at ten
        times that share.
    rho : float, optional
        ADMM's penalty parameter, the paper's β. By default each location gets its own.

    Examples
    --------
    L1 shrinks a spike of 5 by its weight, and L1-2 leaves it whole:

    >>> from invframe import Inversion
    >>> from invframe.objectives import L1, L2, L1Minus2, Misfit, Penalty
    >>> for measure in (L1(), L1Minus2()):
    ...     objective = Misfit(L2()) + Penalty(measure)
    ...     print(Inversion(np.eye(2), objective, DCAADMM()).run([5.0, 0.5]).model.round(1))
    [4. 0.]
    [5. 0.]
    """

    iterations: int = 30
    inner_iterations: int = 3000
    tolerance: float = 3e-3
    rho: float | None = None

    needs = Needs(
        forward="linear",
        misfit=("proximal", "split"),
        penalty=("proximal", "split"),
        bounds="allowed",
    )
    batch_size = 128

    def __post_init__(self) -> None:
        self._require_counts(iterations=1, inner_iterations=1)
        require(self.rho is None or self.rho > 0, f"rho must be positive, not {self.rho}.")

    def solve(self, problem: Problem) -> Result:
        # Traces without gaps go on their own, so that they keep the shared factorisation.
        return solve_by_group(groups_by_gaps(problem), self._solve_group)

    def _solve_group(self, problem: Problem) -> Result:
        """The outer loop, equation 8."""
        admm = self._convex_solver(problem)
        terms = (*problem.misfits, *problem.penalties)
        convex = all(subtracted_part(term.measure) is None for term in terms)
        model = problem.clip(problem.start).copy()
        values = problem.value(model)
        running = np.ones(len(problem), bool)
        inner_unfinished = np.zeros(len(problem), bool)
        history = []
        evaluations = 0
        for iteration in range(1, self.iterations + 1):
            active = np.flatnonzero(running)
            part = problem.take(active)
            present = model[active]

            tangents = _tangents(part, present)  # equation 9
            step = admm.minimise(active, tangents)  # equations 10 to 13
            trial = part.value(step.model)
            accepted = trial <= values[active]
            model[active[accepted]] = step.model[accepted]
            values[active[accepted]] = trial[accepted]

            size = np.maximum(norm(step.model), norm(present))  # equation 14
            moving = norm(step.model - present) > _OUTER_SLACK * self.tolerance * size
            running[active] = accepted & moving & (not convex)
            inner_unfinished[active] = step.unfinished
            evaluations += step.iterations
            history.append(values.copy())
            problem.report(iteration, history[-1])
            if not running.any():
                break

        result = Result.iterated(model, history, running | inner_unfinished, evaluations)
        if inner_unfinished.any() and not running.any():
            return replace(result, stop_reason="ran out of inner iterations")
        return result

    def _convex_solver(self, problem: Problem) -> ConvexSolver:
        kind = LowRankADMM if LowRankADMM.fits(problem) else ADMM
        return kind(problem, rho=self.rho, tolerance=self.tolerance, limit=self.inner_iterations)


def _tangents(problem: Problem, models: Array) -> list[Array]:
    """For each term, the gradient y of the part h that it subtracts, or zeros."""
    system = NormalEquations(problem)
    tangents = []
    for term, argument in zip(system.terms, system.arguments(models), strict=True):
        subtracted = subtracted_part(term.measure)
        if subtracted is None:
            tangents.append(np.zeros_like(argument))
        else:
            tangents.append(subtracted.gradient(argument))
    return tangents
