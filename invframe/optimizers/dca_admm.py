"""The difference-of-convex algorithm, with ADMM for its convex steps (Wang et al., 2019)."""

from dataclasses import dataclass, replace

import numpy as np

from invframe.arrays import flat, norm
from invframe.errors import require
from invframe.optimizers.admm import ADMM, LowRankADMM, convex_parts
from invframe.optimizers.normal_equations import NormalEquations
from invframe.optimizers.optimizer import Needs, Optimizer
from invframe.problem import Problem
from invframe.result import Result


@dataclass(frozen=True)
class DCAADMM(Optimizer):
    """Minimise terms that are convex, or a difference g − h of convex parts, such as `L1Minus2`.

    Each outer iteration replaces h by its tangent, and solves the convex problem that is left by
    ADMM. A step that would raise the objective is not taken. Both loops stop at each location on
    its own, when ‖Δx‖ ≤ tolerance · max(‖x‖, ‖x − Δx‖).

    Parameters
    ----------
    iterations : int
        Outer iterations. A convex objective needs one.
    inner_iterations : int
        ADMM iterations in each.
    tolerance : float
    rho : float, optional
        ADMM's penalty parameter. By default each location gets its own.
    """

    iterations: int = 30
    inner_iterations: int = 3000
    tolerance: float = 3e-3
    rho: float | None = None

    needs = Needs("linear", ("proximal", "split"), ("proximal", "split"), bounds="allowed")
    batch_size = 128

    def __post_init__(self) -> None:
        self._require_counts(iterations=1, inner_iterations=1)
        require(self.rho is None or self.rho > 0, f"rho must be positive, not {self.rho}.")

    def solve(self, problem: Problem) -> Result:
        mask = problem.misfits[0].mask
        if mask is not None and len(mask) > 1:
            whole, dead = flat(mask).all(axis=1), ~flat(mask).any(axis=1)
            groups = [np.flatnonzero(g) for g in (whole, dead, ~whole & ~dead) if g.any()]
            if len(groups) > 1:  # traces without gaps keep the shared factorisation
                parts = [self.solve(problem.take(group)) for group in groups]
                return Result.join(parts).take(np.argsort(np.concatenate(groups)))
        return self._solve(problem)

    def _solve(self, problem: Problem) -> Result:
        kind = LowRankADMM if LowRankADMM.fits(problem) else ADMM
        admm = kind(problem, self.rho, self.tolerance, self.inner_iterations)
        concave = [convex_parts(term.measure)[1] for term in (*problem.misfits, *problem.penalties)]
        model = problem.clip(problem.start).copy()
        values, history = problem.value(model), []
        running, unsettled = np.ones(len(model), bool), np.zeros(len(model), bool)
        for iteration in range(1, self.iterations + 1):
            active = np.flatnonzero(running)
            arguments = NormalEquations(problem.take(active)).arguments(model[active])
            pairs = zip(concave, arguments, strict=True)
            tangents = [np.zeros_like(x) if h is None else h.gradient(x) for h, x in pairs]
            moved, unsettled[active] = admm.minimise(active, tangents)
            trial = problem.take(active).value(moved)
            lower = trial <= values[active]
            size = np.maximum(norm(moved), norm(model[active]))
            # The outer steps cannot settle more finely than the inner ones do.
            running[active] = lower & (norm(moved - model[active]) > 10 * self.tolerance * size)
            running &= any(h is not None for h in concave)
            model[active[lower]], values[active[lower]] = moved[lower], trial[lower]
            history.append(values.copy())
            problem.report(iteration, history[-1])
            if not running.any():
                break
        result = Result.iterated(model, history, running | unsettled, admm.evaluations)
        if unsettled.any() and not running.any():
            return replace(result, stop_reason="ran out of inner iterations")
        return result
