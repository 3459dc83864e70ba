"""The x-update of ADMM for a whole section: the repeated minimisation of a quadratic."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from invframe._support.arrays import Array, inner, ratio
from invframe._support.randomness import stream
from invframe.covariance import Covariance
from invframe.linalg.normal_equations import NormalEquations
from invframe.linalg.section_modes import SectionModes, SeparableSystem
from invframe.objectives import L2, Misfit, Penalty, Term
from invframe.operators import BatchedOperator, LinearModel
from invframe.problem import Problem

# A step whose best length is within this of 1 was the exact one.
_EXACT = 1e-3


class _Whitening(BatchedOperator):
    """L⁻¹ of a prior's covariance, by which its term becomes a penalty like any other."""

    def __init__(self, covariance: Covariance) -> None:
        super().__init__(dims=covariance.shape, dimsd=covariance.shape)
        self._covariance = covariance
        self.locations = covariance.locations

    def apply(self, models: Array) -> Array:
        return self._covariance.whiten(models)

    def apply_adjoint(self, data: Array) -> Array:
        return self._covariance.whiten_adjoint(data)

    def typical(self) -> BatchedOperator:
        return _Whitening(self._covariance.typical())


@dataclass(frozen=True, eq=False)
class ModelTerm:
    """A `term` as a function of the model. A misfit goes through the `forward` model."""

    term: Term
    forward: LinearModel
    data: Array

    @classmethod
    def all_of(cls, system: NormalEquations) -> list[ModelTerm]:
        """The terms of a system that has no prior."""
        return [cls(term, system.linear, system.problem.data) for term in system.terms]

    def argument(self, models: Array) -> Array:
        """What the measure is applied to."""
        if isinstance(self.term, Misfit):
            return self.term.argument(self.forward.predict(models) - self.data)
        return self.term.argument(models)

    def push(self, change: Array) -> Array:
        """The matvec: the change in the argument for a change in the model."""
        if isinstance(self.term, Misfit):
            return self.term.push(self.forward.predict(change))
        return self.term.push(change)

    def pull(self, slope: Array) -> Array:
        """The rmatvec: the adjoint of `push`."""
        if isinstance(self.term, Misfit):
            return self.forward.adjoint(self.term.pull(slope))
        return self.term.pull(slope)


@dataclass(frozen=True, eq=False)
class _Step:
    """A `change` of the model, what it does to the quadratic terms' `slope`, and to `arguments`."""

    change: Array
    slope: Array
    arguments: list[Array]

    def add(self, other: _Step, weight: float) -> None:
        """Add `weight` times another step in place, since the arrays are large."""
        for values, added in zip(self._arrays, other._arrays, strict=True):
            values += weight * added

    @property
    def _arrays(self) -> list[Array]:
        return [self.change, self.slope, *self.arguments]


class SectionUpdate:
    """Holds the model x, and moves it to the minimum of the quadratic terms + Σ ½ρ ‖Bx − target‖².

    The sum is over the `split` terms, which are all that are not quadratic. `SectionModes` gives
    the step. If the locations are alike and the layers flat, that step is exact. Otherwise it
    preconditions conjugate gradients, and the next update makes up for what they leave. Gradients
    are always those of the true problem. So dead traces, outlines, dip and operators that differ by
    location change how fast x converges, and never its limit.

    Attributes
    ----------
    split : list of ModelTerm
    arguments : list of arrays
        Bx for each split term.
    rhos : list of float
    """

    def __init__(self, problem: Problem, exact: bool) -> None:
        self._start = problem.start
        self._exact = exact
        self._workspace = problem.workspace
        penalties = problem.penalties
        if problem.covariance is not None:
            operator = LinearModel(_Whitening(problem.covariance))
            prior = Penalty(L2(), operator, problem.centre, shape=problem.model_shape)
            penalties = (*penalties, prior)
        system = NormalEquations(replace(problem, penalties=penalties, covariance=None))
        terms = ModelTerm.all_of(system)
        self._typical = ModelTerm.all_of(system.typical())
        self._grids = [part.term.grid if _has_a_gradient(part.term) else None for part in terms]
        self._is_split = [not part.term.has("quadratic") for part in terms]
        self._quadratic = [part for part in terms if part.term.has("quadratic")]
        self.split = [part for part in terms if not part.term.has("quadratic")]

        # The change from the start is kept apart, since single precision would round it away.
        self._state = _Step(
            change=np.zeros(self._start.shape, self._start.dtype),
            slope=self._quadratic_slope([part.argument(self._start) for part in self._quadratic]),
            arguments=[np.array(part.argument(self._start)) for part in self.split],
        )
        self.arguments = self._state.arguments
        self.rhos = [0.0] * len(self.split)

    @property
    def model(self) -> Array:
        """The current model x."""
        return self._start + self._state.change

    def balanced_rhos(self) -> list[float]:
        """For each split term, the ρ that gives it as much curvature as the first misfit has."""
        probe = stream(0).standard_normal((1, *self._start.shape[1:]))
        responses = [part.push(probe) for part in self._typical]
        sizes = [_dot(response, response) for response in responses]
        misfit = self._typical[0].term
        curvature = sizes[0] * (misfit.factor if misfit.has("quadratic") else 1)
        split = [size for size, is_split in zip(sizes, self._is_split, strict=True) if is_split]
        return [curvature / size if curvature and size else 1.0 for size in split]

    def factorise(self, rhos: Sequence[float]) -> None:
        """Take these ρ from now on."""
        self.rhos = list(rhos)
        left = iter(rhos)
        curvatures = [
            next(left) if is_split else part.term.factor
            for part, is_split in zip(self._typical, self._is_split, strict=True)
        ]
        system = _separable(self._typical, curvatures, self._grids, like=self._start)
        self._modes = SectionModes(system, self._exact, self._workspace)

    def advance(self, targets: Sequence[Array], steps: int) -> None:
        """Go to the minimum, or towards it by at most `steps` conjugate-gradient steps."""
        last = None
        for _ in range(steps):
            gaps = [bx - target for bx, target in zip(self.arguments, targets, strict=True)]
            slope = self._state.slope + self._force(gaps)
            step = self._step_along(self._modes.solve(slope))
            if last is not None:
                step.add(last, -self._curvature(step, last) / self._curvature(last, last))
            bend = self._curvature(step, step)
            if bend <= 0:
                return
            length = _dot(slope, step.change) / bend
            self._state.add(step, -length)
            if last is None and abs(length - 1) < _EXACT:
                return
            last = step

    def imbalance(self, multipliers: Sequence[Array]) -> tuple[float, float]:
        """The norms of the dual residual and of the largest term's Bᵀ ρ · multiplier."""
        terms = zip(self.split, self.rhos, multipliers, strict=True)
        forces = [rho * part.pull(multiplier) for part, rho, multiplier in terms]
        left = sum(forces, start=self._state.slope)
        largest = max((_dot(force, force) for force in forces), default=0.0)
        return _dot(left, left) ** 0.5, largest**0.5

    def _quadratic_slope(self, arguments: Sequence[Array]) -> Array:
        total = np.zeros(self._start.shape, self._start.dtype)
        for part, argument in zip(self._quadratic, arguments, strict=True):
            pulled = part.pull(argument)
            total += pulled if part.term.factor == 1 else part.term.factor * pulled
        return total

    def _force(self, gaps: Sequence[Array]) -> Array:
        total = np.zeros(self._start.shape, self._start.dtype)
        for part, rho, gap in zip(self.split, self.rhos, gaps, strict=True):
            total += rho * part.pull(gap)
        return total

    def _step_along(self, direction: Array) -> _Step:
        slope = self._quadratic_slope([part.push(direction) for part in self._quadratic])
        arguments = [part.push(direction) for part in self.split]
        # A penalty with no operator hands its input back.
        arguments = [
            argument.copy() if np.may_share_memory(argument, direction) else argument
            for argument in arguments
        ]
        return _Step(direction, slope, arguments)

    def _curvature(self, first: _Step, second: _Step) -> float:
        pairs = zip(self.rhos, first.arguments, second.arguments, strict=True)
        of_split = sum(rho * _dot(one, other) for rho, one, other in pairs)
        return _dot(first.change, second.slope) + of_split


def _dot(first: Array, second: Array) -> float:
    return float(inner(first, second).sum(dtype=float))


def _has_a_gradient(term: Term) -> bool:
    operator = getattr(term, "operator", None)
    return operator is not None and operator.operator.grid is not None


def _separable(
    typical: Sequence[ModelTerm],
    curvatures: Sequence[float],
    grids: Sequence[tuple[int, ...] | None],
    like: Array,
) -> SeparableSystem:
    """The system of the `typical` terms. Those with a grid have a block for each direction."""
    shape = like.shape[1:]
    lines = next((grid for grid in grids if grid is not None), (len(like),))
    grid = tuple(size for size in lines if size > 1) or (1,)
    directions = 1 + sum(size > 1 for size in grid)

    def product(models: Array, wanted: Array) -> Array:
        total = np.zeros_like(models)
        for part, curvature, part_grid in zip(typical, curvatures, grids, strict=True):
            has_blocks = part_grid is not None and (part.term.shape or (0,))[0] == directions
            if not has_blocks and not wanted[0]:
                continue
            pushed = part.push(models)
            if has_blocks:
                pushed = pushed * wanted.astype(models.dtype).reshape(-1, *[1] * (pushed.ndim - 2))
            total += curvature * part.pull(pushed)
        return total

    units = np.eye(directions)
    probe = stream(0).standard_normal((1, *shape))
    sizes = np.array([_dot(probe, product(probe, unit)) for unit in units[1:]] or [0.0])
    return SeparableSystem(
        own=partial(product, wanted=units[0]),
        lateral=partial(product, wanted=1 - units[0]),
        weights=ratio(sizes, sizes.sum()).tolist(),
        grid=grid,
        shape=shape,
        dtype=like.dtype,
    )
