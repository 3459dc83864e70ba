"""The closed-form solution of a linear Gaussian problem."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from math import prod

import numpy as np

from invframe import cache
from invframe.arrays import Array, flat, rows
from invframe.errors import InputError
from invframe.optimizers.normal_equations import NormalEquations, weighted
from invframe.optimizers.optimizer import Needs, Optimizer
from invframe.optimizers.posterior import pointwise_covariance, too_large, with_spread
from invframe.problem import Problem
from invframe.randomness import normal_by_location
from invframe.result import Result

# Locations in one block, chosen so that its arrays stay in the processor's cache.
_BLOCK = 128


@dataclass(frozen=True)
class Direct(Optimizer):
    """The posterior of a linear problem with L2 terms (Buland and Omre, 2003).

    mean = m₀ + (GᵀN⁻¹G + C⁻¹)⁻¹ GᵀN⁻¹ (d − G m₀), with covariance (GᵀN⁻¹G + C⁻¹)⁻¹.

    One factorisation serves all locations that share G and the mask. Where those differ, it
    preconditions conjugate gradients, and the standard deviation is that of the typical G.

    Parameters
    ----------
    std : bool
        Whether to return the standard deviation.
    samples : int
        How many posterior samples to draw at each location.
    seed : int
    tolerance : float
        The error that may be left, as a share of the update, in the posterior's norm. It applies
        where locations differ, and to large batches in float32.
    groups : int
        Up to this many distinct locations or masks are each factorised exactly.
    """

    std: bool = True
    samples: int = 0
    seed: int = 0
    tolerance: float = 1e-3
    groups: int = 4

    needs = Needs("linear", ("quadratic",), ("quadratic",))
    batch_size = None

    def __post_init__(self) -> None:
        self._require_counts(samples=0, groups=0)

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from super().unmet(problem)
        if fault := too_large(prod(problem.model_shape)):
            yield fault

    def solve(self, problem: Problem) -> Result:
        if problem.covariance is None and problem.data.dtype == np.float32:
            # With no prior to condition it, the factorisation needs double precision.
            result = self.solve(replace(problem, data=problem.data.astype(float)))
            return replace(result, model=result.model.astype(np.float32))
        try:
            groups = self._groups(problem)
            if groups is None:
                return self._solve(problem, exact=NormalEquations(problem).uniform)
            parts = [self._solve(_sharing(problem.take(group)), exact=True) for group in groups]
        except np.linalg.LinAlgError:
            raise InputError(
                "Direct found no single solution: the data leave part of the model undetermined. "
                "Add a Gaussian prior or a Penalty(L2()), or use ConjugateGradient."
            ) from None
        return Result.join(parts).take(np.argsort(np.concatenate(groups)))

    def _groups(self, problem: Problem) -> list[Array] | None:
        """Sets of locations with one system each, if there are few enough."""
        if not self.groups or NormalEquations(problem).uniform:
            return None
        if len(problem) <= self.groups:
            return list(np.arange(len(problem))[:, None])
        unmasked = replace(problem, misfits=tuple(replace(t, mask=None) for t in problem.misfits))
        if len(problem.misfits) > 1 or not NormalEquations(unmasked).uniform:
            return None
        found: dict[bytes, list[int]] = {}
        for k, row in enumerate(np.packbits(flat(problem.misfits[0].mask), axis=1)):
            found.setdefault(row.tobytes(), []).append(k)
            if len(found) > self.groups:
                return None
        return [np.array(group) for group in found.values()]

    def _solve(self, problem: Problem, exact: bool) -> Result:
        whole = NormalEquations(problem)
        if exact:
            whole.stand_in = whole
        model = np.empty(problem.start.shape, problem.data.dtype)
        samples = np.empty((self.samples, *model.shape), model.dtype) if self.samples else None
        running = np.zeros(len(problem), bool)
        plain = len(whole.terms) == 1 and whole.prior is not None
        gain = (
            _gain(whole, self.tolerance)
            if exact and plain and len(problem) > whole.size // 2
            else None
        )
        size = _BLOCK if gain is None else 8 * _BLOCK
        for first in range(0, len(problem), size):
            block = slice(first, first + size)
            system = NormalEquations(problem.take(block))
            system.stand_in = whole.stand_in
            base = np.broadcast_to(rows(problem.centre, block), model[block].shape)
            if gain is not None:
                residual = problem.data[block] - system.linear.predict(base)
                np.matmul(
                    reduce(np.matmul, gain[:-1], flat(residual)), gain[-1], out=flat(model[block])
                )
                model[block] += base
            else:
                right = -system.pull(weighted(system.factors, system.arguments(base)))
                change, running[block] = self._change(system, right, exact)
                np.add(base, change, out=model[block])
            for k in range(self.samples):
                assert samples is not None
                samples[k, block] = (
                    model[block] + self._change(system, self._noise(system, k), exact)[0]
                )
        result = replace(Result.iterated(model, [], running, 1), samples=samples)
        if result.converged:
            result = replace(result, stop_reason="solved directly")
        return with_spread(result, pointwise_covariance(whole)) if self.std else result

    def _change(self, system: NormalEquations, right: Array, exact: bool) -> tuple[Array, Array]:
        levels = np.tile(system.factors, (len(right), 1))
        if exact:
            step, running = (
                system.precondition(right, levels, exact=True),
                np.zeros(len(right), bool),
            )
        else:
            step, _, running = system.solve(right, system.factors, levels, self.tolerance, 300)
        return system.colour(step), running

    def _noise(self, system: NormalEquations, draw: int) -> Array:
        """A right side with covariance H, so that its solution has covariance H⁻¹."""
        problem = system.problem
        shapes = [x.shape[1:] for x in (problem.start, *system.push(problem.start))]
        white, *slopes = (
            normal_by_location(self.seed, draw * len(shapes) + k, problem.locations, shape).astype(
                problem.data.dtype
            )
            for k, shape in enumerate(shapes)
        )
        return system.pull(weighted([factor**0.5 for factor in system.factors], slopes), white)


def _sharing(problem: Problem) -> Problem:
    """The problem with one row of mask, for locations whose masks are all the same."""
    misfits = [t if t.mask is None else replace(t, mask=t.mask[:1]) for t in problem.misfits]
    return replace(problem, misfits=tuple(misfits))


def _gain(system: NormalEquations, tolerance: float) -> tuple[Array, ...]:
    """Matrices whose product maps a residual to the model's update, shape ``(datum, unknown)``.

    In single precision it is the solution within the informed directions, if those are few.
    """
    problem, term = system.problem, system.terms[0]

    def models(white: Array) -> Array:
        return system.colour(np.ascontiguousarray(white).reshape(-1, *problem.model_shape))

    def build() -> tuple[Array, ...]:
        if problem.data.dtype == np.float32:
            negligible = (2 * tolerance) ** 2
            thin = system.informed(system.factors, negligible).astype(np.float32)
            if thin.shape[1] < 0.5 * system.size:
                # Along the eigenvectors of R Rᵀ, each direction is solved for on its own.
                values, vectors = np.linalg.eigh(thin.T.astype(float) @ thin)
                kept = values >= min(4 * negligible, values[-1])
                scaled = vectors[:, kept] / np.sqrt(values[kept] + 1e-300)
                directions = models(scaled.T.astype(np.float32) @ thin.T)
                left = flat(term.factor * term.pull(system.push(directions)[0]))
                return left.T, flat(directions) / (1 + values[kept, None]).astype(np.float32)
        covariance = models(flat(models(system.inverse(system.factors))).T)
        gain = flat(term.factor * term.pull(system.push(covariance)[0]))
        gain[np.abs(gain) < 1e-12 * np.abs(gain).max()] = 0  # subnormal products are slow
        return (gain.T,)

    return cache.shared(build, "gain", tuple(system.factors), tolerance, *system.key)
