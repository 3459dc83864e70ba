"""The difference-of-convex algorithm, with ADMM for its convex steps (Wang et al., 2019)."""

from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array, column, norm, ratio
from invframe._support.errors import require
from invframe.linalg import NormalEquations
from invframe.linalg.groups import groups_by_gaps, solve_by_group
from invframe.optimizers.admm import ADMM, ConvexSolver, ConvexStep, Watcher
from invframe.optimizers.low_rank_admm import LowRankADMM
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.optimizers.splitting import subtracted_part
from invframe.problem import Problem
from invframe.result import Result

_CRITERION = "the largest relative residual of the conditions for a minimum"
# Residual balancing: ρ changes by `_RHO_FACTOR` when one residual is `_IMBALANCE` times the other.
_IMBALANCE = 8
_RHO_FACTOR = 4.0
# A step that raises the objective was not solved finely enough, so the next is this much finer.
_REFINEMENT = 0.3


@dataclass(frozen=True)
class DCAADMM(Optimizer):
    """Minimise terms that are convex, or a difference g − h of convex parts, such as `L1Minus2`.

    Each outer iteration replaces h by its tangent, and solves the convex problem that is left by
    ADMM (Wang et al., 2019, equations 7 to 14). A step that would raise the objective is not taken,
    but solved again more finely. Both loops stop location by location.

    A constraint or a denoiser is a measure with a proximal step. One on the model itself holds
    exactly, from any start. Further ones, and those with an operator, hold to the tolerance.

    Parameters
    ----------
    iterations : int
        Outer iterations. A convex objective needs one.
    inner_iterations : int
        The maximum number of ADMM iterations in each outer one.
    tolerance : float
        A location stops when three measures are within it, for each term: what the gap between the
        model and its split variable can cost, as a fraction of the objective; the dual residual,
        relative to the term's multiplier; and the change in the tangent, on the same scale.
    rho : float, optional
        ADMM's penalty parameter, the paper's β. By default each location gets its own, which
        `next_rho` revises.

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
    batch_size = 256

    def __post_init__(self) -> None:
        self._require_counts(iterations=1, inner_iterations=1)
        require(self.rho is None or self.rho > 0, f"rho must be positive, not {self.rho}.")

    def next_rho(self, rho: Array, primal: Array, dual: Array) -> Array:
        """The penalty parameter for the next iterations. Override it for another rule.

        It is asked for each split term, every 20 iterations up to the 500th. This one balances the
        residuals (Boyd et al., 2011), and leaves a given `rho` alone. Each new value may cost a
        factorisation, so keep to few, such as the powers of 2 times the old one.

        Parameters
        ----------
        rho : array, shape (location,)
            The current penalty parameter.
        primal, dual : arrays, shape (location,)
            The relative residuals. A larger ρ lowers the first, and a smaller one the second.
        """
        if self.rho is not None:
            return rho
        factor = np.ones(len(rho))
        factor[primal > _IMBALANCE * dual] = _RHO_FACTOR
        factor[dual > _IMBALANCE * primal] = 1 / _RHO_FACTOR
        return factor * rho

    def solve(self, problem: Problem) -> Result:
        # Traces without gaps are solved separately, so that they keep the shared factorisation.
        return solve_by_group(groups_by_gaps(problem), self._solve_group)

    def _solve_group(self, problem: Problem) -> Result:
        """The outer loop, equation 8."""
        admm = self._convex_solver(problem)
        terms = (*problem.misfits, *problem.penalties)
        convex = all(subtracted_part(term) is None for term in terms)
        model = problem.clip(problem.start).copy()
        values = problem.value(model)
        if any(term.has("constraint") for term in terms):
            values[:] = np.inf  # the start may break it, which its value does not show
        optimality = np.full(len(problem), np.inf)
        tolerances = np.full(len(problem), float(self.tolerance))
        history = []
        evaluations = 0
        for iteration in range(1, self.iterations + 1):
            active = np.flatnonzero(optimality > self.tolerance)
            part = problem.take(active)

            tangents = _tangents(part, model[active])  # equation 9
            # With one outer iteration, the inner ones are what there is to watch.
            watch = _watcher(problem) if convex and problem.watched else None
            step = admm.minimise(active, tangents, tolerances[active], watch)  # equations 10 to 13
            optimality[active] = step.residual
            if not convex:
                turn = _turn(part, tangents, step)  # in place of equation 14
                optimality[active] = np.maximum(step.residual, turn)

            trial = part.value(step.model)
            accepted = trial <= values[active]
            model[active[accepted]] = step.model[accepted]
            values[active[accepted]] = trial[accepted]
            tolerances[active[~accepted]] *= _REFINEMENT
            evaluations += step.iterations
            history.append(values.copy())
            if convex:
                break
            stopped = problem.report(iteration, history[-1], model, evaluations)
            if stopped or not (optimality > self.tolerance).any():
                break

        result = Result.measured(
            model,
            history,
            optimality=optimality,
            tolerance=self.tolerance,
            criterion=_CRITERION,
            evaluations=evaluations,
        )
        if (step.residual > self.tolerance).any():
            return replace(result, stop_reason="ran out of inner iterations")
        return result

    def _convex_solver(self, problem: Problem) -> ConvexSolver:
        has_custom_rule = type(self).next_rho is not DCAADMM.next_rho
        if LowRankADMM.fits(problem) and not has_custom_rule:
            return LowRankADMM(problem, self.rho, self.tolerance, limit=self.inner_iterations)
        return ADMM(problem, self.rho, self._checked_rho, limit=self.inner_iterations)

    def _checked_rho(self, rho: Array, primal: Array, dual: Array) -> Array:
        revised = np.broadcast_to(self.next_rho(rho, primal, dual), rho.shape)
        require(np.all((revised > 0) & (revised < np.inf)), "next_rho must return positive values.")
        return revised


def _watcher(problem: Problem) -> Watcher:
    def watch(iteration: int, model: Array) -> bool:
        return problem.report(iteration, problem.value(model), model, evaluations=iteration)

    return watch


def _turn(problem: Problem, tangents: list[Array], step: ConvexStep) -> Array:
    """The largest change that a step makes to a term's tangent, relative to its multiplier."""
    terms = (*problem.misfits, *problem.penalties)
    following = _tangents(problem, step.model)
    turns = [
        ratio(term.factor * norm(following[k] - tangents[k]), step.forces[k])
        for k, term in enumerate(terms)
    ]
    return np.max(turns, axis=0)


def _tangents(problem: Problem, models: Array) -> list[Array]:
    """For each term, the gradient y of the part h that it subtracts, or zeros."""
    system = NormalEquations(problem)
    tangents = []
    arguments = system.arguments(models)
    errors = system.rounding_errors(models)
    for term, argument, error in zip(system.terms, arguments, errors, strict=True):
        subtracted = subtracted_part(term)
        if subtracted is None:
            tangents.append(np.zeros_like(argument))
            continue
        # Rounding errors about a kink would give the tangent a direction by chance.
        significant = column(norm(argument) > norm(error), argument)
        tangents.append(subtracted.gradient(significant * argument))
    return tangents
