"""Sparse Bayesian learning, with one variance for each time."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from invframe.arrays import Array, flat
from invframe.optimizers.data_space import compress
from invframe.optimizers.normal_equations import NormalEquations
from invframe.optimizers.optimizer import Needs, Optimizer
from invframe.optimizers.posterior import too_large
from invframe.problem import Problem
from invframe.result import Result


@dataclass(frozen=True)
class SparseBayesian(Optimizer):
    """Joint sparse deconvolution: all rows of the model share the times of their spikes.

    The column x[:, t] is Gaussian with covariance γₜ · B. The variances γ, the matrix B between the
    rows and the noise level are those that make the data most likely (Tipping, 2001; Wipf and Rao,
    2007). Most γ go to zero. The model is the posterior mean, and the history is the negative log
    evidence. There is no weight to choose.

    Parameters
    ----------
    iterations : int
    tolerance : float
        A location stops when its model changes by less than this share.
    noise : float, optional
        The standard deviation of the weighted residual. By default it is estimated.
    sparsity : float
        What a spike must add to the log evidence to be kept.
    """

    iterations: int = 300
    tolerance: float = 1e-3
    noise: float | None = None
    sparsity: float = 1.0

    needs = Needs("linear", ("quadratic",), None, covariance=False)
    batch_size = 1

    def __post_init__(self) -> None:
        self._require_counts(iterations=1)

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from super().unmet(problem)
        if problem.mean is not None:
            yield "has its own prior about zero, so it cannot use another"
        if len(problem.misfits) > 1:
            yield "takes a single misfit"
        if fault := too_large(prod(problem.model_shape)):
            yield fault

    def solve(self, problem: Problem) -> Result:
        system, misfit = NormalEquations(problem), problem.misfits[0]
        shape = (prod(problem.model_shape[:-1]), problem.model_shape[-1])
        left, kernel = compress(system, 1e-3)
        data = flat(misfit.push(problem.data))[0].astype(float)
        live = data.size if misfit.mask is None else int(misfit.mask.sum())
        model, history, running = np.zeros(shape), [np.zeros(1)], False
        if (projected := data @ left).any():
            outside = max(data @ data - projected @ projected, 0.0), max(live - len(projected), 0)
            model, history, running = self._learn(
                problem, kernel.reshape(-1, *shape), projected, outside
            )
        shaped = model.reshape(problem.start.shape).astype(problem.start.dtype)
        return Result.iterated(shaped, history, np.array([running]), len(history))

    def _learn(
        self, problem: Problem, kernel: Array, data: Array, outside: tuple[float, int]
    ) -> tuple[Array, list[Array], bool]:
        """`outside` is the data's energy that no model can fit, and its degrees of freedom."""
        size, rows, samples = kernel.shape
        energy = data @ data
        noise = 0.05 * energy / size if self.noise is None else self.noise**2
        variances = np.full(samples, energy / (kernel**2).sum())
        mixing, active = np.eye(rows), np.arange(samples)
        model, history = np.zeros((rows, samples)), []
        for iteration in range(1, self.iterations + 1):
            columns = (mixing.T @ kernel[..., active]) * np.sqrt(variances[active])
            columns = columns.reshape(size, -1)
            covariance = blas.dsyrk(1.0, columns.T, trans=True, lower=True)
            covariance.flat[:: size + 1] += noise
            factor = lapack.dpotrf(covariance, lower=True)[0]
            solved = linalg.solve_triangular(
                factor, np.c_[data, columns], lower=True, check_finite=False
            )
            white, columns = solved[:, 0], solved[:, 1:].reshape(size, rows, -1)
            mean = np.tensordot(white, columns, 1)
            # How many of each spike's values the data determine.
            determined = np.einsum("kat,kat->t", columns, columns)
            previous, model = model, np.zeros((rows, samples))
            model[:, active] = mixing @ mean * np.sqrt(variances[active])
            evidence = white @ white + outside[0] / noise + outside[1] * np.log(noise)
            history.append(np.array([0.5 * evidence + np.log(factor.diagonal()).sum()]))
            problem.report(iteration, history[-1])
            if np.linalg.norm(model - previous) <= self.tolerance * np.linalg.norm(model):
                return model, history, False
            if self.noise is None:
                residual = data - np.tensordot(kernel, model, 2)
                freedom = max(size + outside[1] - determined.sum(), 1)
                noise = max((residual @ residual + outside[0]) / freedom, 1e-8 * energy / size)
            share = determined / rows
            cost = 1 + self.sparsity * min(1, iteration / 20) * (1 - share) / np.sqrt(rows)
            variances[active] *= (mean**2).sum(axis=0) / np.maximum(determined * cost, 1e-300)
            if rows > 1 and iteration > 5:
                flattened = np.moveaxis(columns, 1, 0).reshape(rows, -1)
                scatter = mean @ mean.T - flattened @ flattened.T
                scatter = mixing @ (np.eye(rows) + scatter / max(share.sum(), 1)) @ mixing.T
                values, vectors = np.linalg.eigh(scatter)
                values = np.maximum(values, 1e-3 * values[-1])
                mixing = vectors * np.sqrt(values / values.mean())
            active = active[(share > 1e-4) | (share == share.max())]
        return model, history, True
