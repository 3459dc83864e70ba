"""DCA and ADMM for a whole line or cube at once.

The loop is that of `invframe.optimizers.splitting`, with one ρ and one stopping rule for all
locations.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from invframe._support.arrays import Array, column
from invframe._support.errors import require
from invframe.linalg.section_update import SectionUpdate
from invframe.objectives import Denoiser
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.optimizers.plug_and_play import DenoisingStep
from invframe.optimizers.splitting import (
    STRIDE,
    Box,
    Splitting,
    convex_part,
    subtracted_part,
    with_a_box,
)
from invframe.problem import Problem
from invframe.result import Result

_CRITERION = "the largest relative residual of the conditions for a minimum, over the section"
# A term's first ρ gives it this fraction of the misfit's curvature.
_FIRST_RHO = 0.25
# Residual balancing: ρ changes, at most this often, if one residual is `_IMBALANCE` times another.
_MOST_REVISIONS = 8
_IMBALANCE = 6.0
_LARGEST_CHANGE = 10.0
# Up to this many unknowns at a location, the exact modes are worth what they cost.
_LARGEST_EXACT = 800
# A multiplier or an argument that vanishes counts as this fraction of its first or largest size.
_NEGLIGIBLE = 1e-2


@dataclass(frozen=True)
class SectionADMM(Optimizer):
    """Minimise penalties that couple the locations, such as total variation, or use a `Denoiser`.

    This is `DCAADMM` for a whole line or cube, which it holds in memory about 20 times over. Its
    model update is two transforms and two matrix products. That is exact if the locations are
    alike and the layers flat. Dip, dead traces, outlines and operators that differ by location take
    more iterations, and end at the same true minimum.

    Parameters
    ----------
    iterations : int
        Outer iterations, each with a new tangent. A convex objective needs one. Unless a start is
        given, the first has no tangent.
    inner_iterations : int
        The maximum number of ADMM iterations in each outer one.
    tolerance : float
        The run stops when three relative measures are within it: the primal residual (the gap
        between each argument and its split variable), the dual residual, and the tangents' change.
    rho : float, optional
        ADMM's penalty parameter. By default it is revised until the two residuals balance. That
        for a denoiser is never revised, since it sets how much the denoiser counts.
    exact : bool, optional
        Whether the update uses all eigenvectors of one location's matrices, which costs the cube
        of their size. If not, cosines stand in for them above the data's band. By default it does
        for up to 800 unknowns at a location.
    update_steps : int
        The most conjugate-gradient steps in an update that is not exact.

    Examples
    --------
    Two of three neighbours agree, so total variation pulls the third towards them:

    >>> from invframe import Inversion
    >>> from invframe.objectives import L2, Misfit, Penalty, TotalVariation
    >>> from invframe.operators import SectionGradient
    >>> objective = Misfit(L2()) + Penalty(TotalVariation(), SectionGradient(grid=3, shape=1))
    >>> inversion = Inversion(np.eye(1), objective, SectionADMM())
    >>> inversion.run([[1.0], [1.0], [5.0]]).model.round(1).ravel()
    array([1.5, 1.5, 4. ])
    """

    iterations: int = 10
    inner_iterations: int = 500
    tolerance: float = 3e-3
    rho: float | None = None
    exact: bool | None = None
    update_steps: int = 3

    needs = Needs(
        forward="linear",
        misfit=("proximal", "split"),
        penalty=("proximal", "split"),
        bounds="allowed",
        coupled=True,
    )
    batch_size = None

    def __post_init__(self) -> None:
        self._require_counts(iterations=1, inner_iterations=1, update_steps=1)
        require(self.rho is None or self.rho > 0, f"rho must be positive, not {self.rho}.")

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from super().unmet(problem)
        if all(term.grid is None for term in problem.penalties):
            yield "is for a penalty that couples the locations, but there is none"

    def solve(self, problem: Problem) -> Result:
        exact = prod(problem.model_shape) <= _LARGEST_EXACT if self.exact is None else self.exact
        state = _State(problem, exact, settings=self)
        history = []
        for iteration in range(1, self.iterations + 1):
            state.run(self.inner_iterations)
            history.append(problem.value(state.model))
            turned = state.turn()
            if state.is_convex:
                break
            if problem.report(iteration, history[-1], state.model, state.count):
                break
            if turned <= self.tolerance and state.residuals().largest <= self.tolerance:
                break
        optimality = max(turned, state.residuals().largest)
        result = Result.measured(
            state.model,
            history,
            optimality=np.full(len(problem), optimality),
            tolerance=self.tolerance,
            criterion=_CRITERION,
            evaluations=state.count,
        )
        if state.is_convex and optimality > self.tolerance:
            return replace(result, stop_reason="ran out of inner iterations")
        return result


@dataclass(frozen=True)
class _Residuals:
    """Each term's relative primal residual Bx − z, and the relative dual residual."""

    gaps: list[float]
    imbalance: float

    @property
    def largest(self) -> float:
        return max([*self.gaps, self.imbalance])


class _State(Splitting):
    """x, z, v and y of a whole section."""

    relaxation = 1.6

    def __init__(self, problem: Problem, exact: bool, settings: SectionADMM) -> None:
        self._problem = problem
        self._settings = settings
        self._update = SectionUpdate(with_a_box(problem), exact)
        self._terms = [split.term for split in self._update.split]
        self._steps = [
            DenoisingStep(term.measure) if isinstance(term.measure, Denoiser) else convex_part(term)
            for term in self._terms
        ]
        if settings.rho is None:
            rhos = [_FIRST_RHO * balanced for balanced in self._update.balanced_rhos()]
        else:
            rhos = [settings.rho] * len(self._terms)
        self._update.factorise(rhos)
        self.shifted = {k: argument.copy() for k, argument in enumerate(self._update.arguments)}
        self._tangents: list[Array | None] = [None] * len(self._terms)
        self.split = {k: shifted.copy() for k, shifted in self.shifted.items()}
        self._first_slope, _ = self._update.imbalance(self._multipliers)
        self._largest = [0.0] * len(self._terms)
        self._revisions = 0
        self.is_convex = all(subtracted_part(term) is None for term in self._terms)
        self.count = 0
        if problem.start_given:
            self.turn()
        else:
            self.update_split()

    @property
    def model(self) -> Array:
        return self._problem.clip(self._update.model)

    @property
    def _multipliers(self) -> list[Array]:
        """Each term's scaled multiplier ω / ρ."""
        return [self.multiplier(k) for k in self.split]

    def update_model(self) -> dict[int, Array]:
        self._update.advance(list(self.targets().values()), self._settings.update_steps)
        self.count += 1
        return {k: argument - self.split[k] for k, argument in enumerate(self._update.arguments)}

    def proximal(self, term: int) -> Array:
        point = self.shifted[term]
        if isinstance(self._terms[term].measure, Box):
            return self._problem.clip(point)
        step = self._terms[term].factor / self._update.rhos[term]
        tangent = self._tangents[term]
        if tangent is not None:
            point = point + step * tangent
        split = self._steps[term].proximal(point, column(np.full(len(point), step), point))
        return split.copy() if np.may_share_memory(split, point) else split

    def is_finished(self, iteration: int) -> bool:
        problem = self._problem
        # With one outer iteration, the inner ones are what there is to watch.
        is_watched = self.is_convex and problem.watched
        if iteration % STRIDE and not is_watched:
            return True  # it is the last, and the outer iteration measures it
        residuals = self.residuals()
        if is_watched:
            problem.report(iteration, problem.value(self.model), self.model, self.count)
        if residuals.largest <= self._settings.tolerance or problem.stopped:
            return True
        if self._settings.rho is None:
            self._balance(residuals)
        return False

    def residuals(self) -> _Residuals:
        """How far the convex problem of the present tangents is from its minimum."""
        gaps = []
        for k, argument in enumerate(self._update.arguments):
            size = _length(argument - argument.mean())
            self._largest[k] = max(self._largest[k], size)
            size = max(size, _NEGLIGIBLE * self._largest[k])
            gaps.append(_length(argument - self.split[k]) / size if size else 0.0)
        left, force = self._update.imbalance(self._multipliers)
        force = max(force, _NEGLIGIBLE * self._first_slope)
        return _Residuals(gaps, imbalance=left / force if force else 0.0)

    def _balance(self, residuals: _Residuals) -> None:
        """Revise each ρ to balance the primal and dual residuals (Boyd et al., 2011).

        A larger ρ lowers the primal residual, and a smaller one the dual.
        """
        factors = []
        for term, gap in zip(self._terms, residuals.gaps, strict=True):
            excess = gap / residuals.imbalance if gap and residuals.imbalance else 1.0
            if isinstance(term.measure, Denoiser) or 1 / _IMBALANCE < excess < _IMBALANCE:
                excess = 1.0
            factors.append(float(np.clip(excess**0.5, 1 / _LARGEST_CHANGE, _LARGEST_CHANGE)))
        if self._revisions == _MOST_REVISIONS or all(factor == 1 for factor in factors):
            return
        self._revisions += 1
        for k, factor in enumerate(factors):
            self.rescale(k, factor)
        self._update.factorise((np.array(self._update.rhos) * factors).tolist())

    def turn(self) -> float:
        """Take the tangents at the present model, and return their largest relative change."""
        changes = [0.0]
        for k, term in enumerate(self._terms):
            subtracted = subtracted_part(term)
            if subtracted is None:
                continue
            # z has exact zeros, where rounding errors would give a direction by chance.
            new = subtracted.gradient(self.split[k])
            old = self._tangents[k]
            self._tangents[k] = new
            if old is None:
                change = size = _length(new)
            else:
                change = _length(new - old)
                size = max(_length(new), _length(old))
            changes.append(change / size if size else 0.0)
        self.update_split()
        return max(changes)


def _length(values: Array) -> float:
    return float(np.linalg.norm(values.ravel()))
