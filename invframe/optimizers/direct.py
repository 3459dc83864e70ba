"""The closed-form solution of a linear Gaussian problem."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from invframe._support.arrays import rows
from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.linalg import (
    Factorisation,
    NormalEquations,
    least_squares,
    pointwise_covariance,
    with_spread,
)
from invframe.linalg.factorisation import too_large
from invframe.linalg.gain import GainSolver
from invframe.linalg.groups import groups_with_one_system, solve_by_group
from invframe.linalg.pointwise import shared_covariance
from invframe.linalg.posterior import exact_covariance, random_right_side
from invframe.linalg.solvers import InverseSolver, IterativeSolver, QuadraticSolver
from invframe.linalg.threads import on_threads
from invframe.operators import LinearModel
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.problem import Problem
from invframe.result import Result

_CRITERION = "the error as a share of the update, in the posterior's norm"
# Below this tolerance, rounding errors in single precision can look like convergence.
_FINEST_IN_SINGLE = 1e-4
# Data that add more than this to the prior's precision drown it in those errors.
_STRONGEST_IN_SINGLE = 1e4
_APPROXIMATE = Note.warning(
    "std",
    "The standard deviation is approximate: it is interpolated between typical locations, by each "
    "one's live angles, noise and prior. For exact values, raise Direct's groups to the number of "
    "locations.",
)


@dataclass(frozen=True)
class Direct(Optimizer):
    """The posterior of a linear problem with L2 terms (Buland and Omre, 2003).

    mean = m₀ + (GᵀN⁻¹G + C⁻¹)⁻¹ GᵀN⁻¹ (d − G m₀), with covariance (GᵀN⁻¹G + C⁻¹)⁻¹.

    One factorisation serves all locations that share G and the mask. Where those differ, it
    preconditions conjugate gradients. The standard deviation is exact at each location, unless that
    would take more than a few seconds. It is then interpolated between typical locations by each
    one's mute, noise and prior, and ``result.notes`` says so.

    A problem that is local in time, as a seismic one is, may have any length. Time must be the last
    axis of the model and of the data. Any other problem may have 6,000 unknowns.

    Parameters
    ----------
    std : bool
        Whether to return the standard deviation.
    samples : int
        How many posterior samples to draw at each location.
    seed : int
        For the samples.
    tolerance : float
        The error that may be left, as a fraction of the update, in the posterior's norm. Without a
        Gaussian prior it means what it does for `ConjugateGradient`.
    groups : int
        Up to this many distinct locations or masks are each factorised exactly. With 0 none is,
        not even for the standard deviation.

    Examples
    --------
    One reading of 2 with unit noise, under a prior of 0 with unit variance:

    >>> from invframe import Inversion
    >>> from invframe.objectives import L2, Misfit
    >>> from invframe.priors import Gaussian
    >>> result = Inversion(np.eye(1), Misfit(L2()), Direct(), Gaussian([0.0], [[1.0]])).run([2.0])
    >>> result.model.round(3), result.std.round(3)
    (array([1.]), array([0.707]))
    """

    std: bool = True
    samples: int = 0
    seed: int = 0
    tolerance: float = 1e-3
    groups: int = 4

    needs = Needs(forward="linear", misfit=("quadratic",), penalty=("quadratic",))
    batch_size = None

    def __post_init__(self) -> None:
        self._require_counts(samples=0, groups=0)

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from super().unmet(problem)
        fault = too_large(prod(problem.model_shape))
        if not fault or not isinstance(problem.forward, LinearModel):
            return
        if not Factorisation.standing_in_for(NormalEquations(problem)).is_possible:
            yield f"{fault}, and is not local in time along its last axis"

    def solve(self, problem: Problem) -> Result:
        single = problem.data.dtype == np.float32
        if single and self._needs_double(problem):
            return self._solve_in_double(problem)
        try:
            result = self._solve(problem)
        except np.linalg.LinAlgError:
            if single:
                return self._solve_in_double(problem)
            raise InputError(
                "Direct found no single solution: the data leave part of the model undetermined. "
                "Add a Gaussian prior or a Penalty(L2()), or use ConjugateGradient."
            ) from None
        if single and not result.converged:  # precise data need more digits
            return self._solve_in_double(problem)
        return result

    def _needs_double(self, problem: Problem) -> bool:
        if problem.covariance is None:  # no prior conditions the factorisation
            return True
        strength = Factorisation.standing_in_for(NormalEquations(problem)).strength
        return self.tolerance < _FINEST_IN_SINGLE or strength > _STRONGEST_IN_SINGLE

    def _solve_in_double(self, problem: Problem) -> Result:
        result = self.solve(replace(problem, data=problem.data.astype(float)))
        return replace(result, model=result.model.astype(np.float32))

    def _solve(self, problem: Problem) -> Result:
        if NormalEquations(problem).uniform:
            return self._solve_shared(problem)
        groups = groups_with_one_system(problem, most=self.groups) if self.groups else None
        if groups is None:
            return self._solve_differing(problem)
        return solve_by_group(groups, self._solve_shared)

    def _solve_shared(self, problem: Problem) -> Result:
        """Solve at locations that all have one system."""
        system = NormalEquations(problem)
        factorisation = Factorisation(system)
        by_gain = GainSolver(factorisation, self.tolerance)
        solver = by_gain if by_gain.pays() else InverseSolver(factorisation, self.tolerance)
        result = self._in_blocks(problem, solver)
        return with_spread(result, shared_covariance(factorisation)) if self.std else result

    def _solve_differing(self, problem: Problem) -> Result:
        """Solve at locations that differ in operator, mask or weights."""
        system = NormalEquations(problem)
        solver = IterativeSolver(Factorisation(system.typical()), self.tolerance)
        result = self._in_blocks(problem, solver)
        if not self.std:
            return result
        covariance = exact_covariance(system, most=self.groups) if self.groups else None
        if covariance is not None:
            return with_spread(result, covariance)
        return replace(with_spread(result, pointwise_covariance(system)), notes=(_APPROXIMATE,))

    def _in_blocks(self, problem: Problem, solver: QuadraticSolver) -> Result:
        """The posterior's mean and samples, a few locations at a time."""
        model = np.empty(problem.start.shape, problem.data.dtype)
        samples = np.empty((self.samples, *model.shape), model.dtype)
        errors = np.zeros(len(problem))

        def solve_block(block: slice) -> int:
            system = NormalEquations(problem.take(block))
            centre = np.broadcast_to(rows(problem.centre, block), model[block].shape)
            centre = centre.astype(model.dtype, copy=False)
            update = solver.update(system, centre)
            np.add(centre, update.change, out=model[block])
            errors[block] = update.error
            for draw in range(self.samples):
                deviation = solver.solve(system, random_right_side(system, self.seed, draw))
                samples[draw, block] = model[block] + deviation.change
                errors[block] = np.maximum(errors[block], deviation.error)
            return update.evaluations

        firsts = range(0, len(problem), solver.block)
        blocks = [slice(first, first + solver.block) for first in firsts]
        evaluations = max(on_threads(solve_block, blocks, problem))
        result = Result.measured(
            model,
            history=[],
            optimality=errors,
            tolerance=self.tolerance,
            criterion=least_squares.CRITERION if problem.covariance is None else _CRITERION,
            evaluations=evaluations,
        )
        if result.converged:
            result = replace(result, stop_reason="solved directly")
        return replace(result, samples=samples if self.samples else None)
