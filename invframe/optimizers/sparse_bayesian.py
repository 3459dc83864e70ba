"""Sparse Bayesian learning, with one variance for each time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from invframe._support.arrays import Array, flat, ratio
from invframe.linalg import Factorisation, NormalEquations
from invframe.linalg.factorisation import too_large
from invframe.linalg.subspaces import data_directions
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.problem import Problem
from invframe.result import Result

# Directions of the data that are weaker than the typical one by this factor are left out.
_CUTOFF = 1e-3
# The initial and the lowest noise variance, as fractions of the data's variance.
_FIRST_NOISE = 0.05
_LEAST_NOISE = 1e-8
# The cost of a spike rises to its full size over this many iterations, so true ones are not pruned.
_RAMP = 20
# The covariance between the rows is learnt after this many iterations, once the spikes have formed.
_SETTLING = 5
# The eigenvalues of the covariance between the rows stay above this fraction of the largest.
_LEAST_EIGENVALUE = 1e-3
# A time is dropped for good once the data determine less than this fraction of its values.
_LEAST_DETERMINED = 1e-4
# A floor that keeps a quotient finite at a time of which the data determine nothing.
_TINY = 1e-300


@dataclass(frozen=True)
class SparseBayesian(Optimizer):
    """Joint sparse deconvolution: all rows of the model share the times of their spikes.

    The column x[:, t] is Gaussian with covariance γₜ · B. The variances γ, the matrix B between the
    rows and the noise level are those that make the data most likely (Tipping, 2001; Wipf and Rao,
    2007). Most γ go to zero. The model is the posterior mean, and there is no weight to choose.

    The history is the misfit, which need not fall. What is minimised is in
    ``result.attributes["negative_log_evidence"]``.

    Parameters
    ----------
    iterations : int
        The maximum number of iterations.
    tolerance : float
        A location stops when an iteration changes its model by less than this fraction.
    noise : float, optional
        The standard deviation of the weighted residual. By default it is estimated.
    sparsity : float
        What a spike must add to the log evidence to be kept.
    """

    iterations: int = 300
    tolerance: float = 1e-3
    noise: float | None = None
    sparsity: float = 1.0

    needs = Needs(forward="linear", misfit=("quadratic",), penalty=None, covariance=False)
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
        trace = _Trace.of(problem)
        if not trace.data.any():
            model = np.zeros_like(problem.start)
            return self._result(model, [problem.value(model)], change=0.0, evidence=0.0)

        size, rows, samples = trace.kernel.shape
        noise = _FIRST_NOISE * trace.energy / size if self.noise is None else self.noise**2
        variances = np.full(samples, trace.energy / (trace.kernel**2).sum())
        mixing = np.eye(rows)  # B = mixing @ mixing.T
        active = np.arange(samples)
        model = np.zeros((rows, samples))
        history = []
        for iteration in range(1, self.iterations + 1):
            prior_stds = np.sqrt(variances[active])
            columns = (mixing.T @ trace.kernel[..., active]) * prior_stds
            posterior = _Posterior.of(trace, columns, noise)
            previous = model
            model = np.zeros((rows, samples))
            model[:, active] = mixing @ posterior.mean * prior_stds
            answer = model.reshape(problem.start.shape).astype(problem.start.dtype)
            history.append(problem.value(answer))
            change = float(ratio(np.linalg.norm(model - previous), np.linalg.norm(model)))
            stopped = problem.report(iteration, history[-1], answer, evaluations=iteration)
            if stopped or change <= self.tolerance:
                break

            if self.noise is None:
                noise = trace.noise_left_by(model, determined=posterior.determined.sum())
            variances[active] *= self._variance_factors(posterior, iteration)
            if rows > 1 and iteration > _SETTLING:
                mixing = _next_mixing(mixing, posterior)
            fractions = posterior.determined_fractions
            active = active[(fractions > _LEAST_DETERMINED) | (fractions == fractions.max())]

        return self._result(answer, history, change, evidence=posterior.negative_log_evidence)

    def _result(self, model: Array, history: list[Array], change: float, evidence: float) -> Result:
        result = Result.measured(
            model,
            history,
            optimality=np.array([change]),
            tolerance=self.tolerance,
            criterion="the change in one iteration, as a share of the model",
            evaluations=len(history),
        )
        return replace(result, attributes={"negative_log_evidence": np.array([evidence])})

    def _variance_factors(self, posterior: "_Posterior", iteration: int) -> Array:
        """MacKay's update of each γ, with a cost for spikes that the data hardly determine."""
        rows = len(posterior.mean)
        ramp = min(1, iteration / _RAMP)
        cost = 1 + self.sparsity * ramp * (1 - posterior.determined_fractions) / np.sqrt(rows)
        energy = (posterior.mean**2).sum(axis=0)
        return energy / np.maximum(posterior.determined * cost, _TINY)


@dataclass(frozen=True, eq=False)
class _Trace:
    """One location's weighted data, along the directions that a model can produce.

    Attributes
    ----------
    kernel : array, shape (direction, row, time)
    data : array, shape (direction,)
    outside_energy, outside_count : float and int
        The energy of the data that no model can fit, and its degrees of freedom.
    """

    kernel: Array
    data: Array
    outside_energy: float
    outside_count: int

    @classmethod
    def of(cls, problem: Problem) -> "_Trace":
        (misfit,) = problem.misfits
        directions, kernel = data_directions(Factorisation(NormalEquations(problem)), _CUTOFF)
        whole = flat(misfit.push(problem.data))[0].astype(float)
        data = whole @ directions
        live = whole.size if misfit.mask is None else int(misfit.mask.sum())
        rows = prod(problem.model_shape[:-1])
        return cls(
            kernel=kernel.reshape(len(kernel), rows, problem.model_shape[-1]),
            data=data,
            outside_energy=max(whole @ whole - data @ data, 0.0),
            outside_count=max(live - len(data), 0),
        )

    @property
    def energy(self) -> float:
        return float(self.data @ self.data)

    def noise_left_by(self, model: Array, determined: float) -> float:
        """The residual's variance, allowing for the values that the data have `determined`."""
        residual = self.data - np.tensordot(self.kernel, model, axes=2)
        freedom = max(len(self.data) + self.outside_count - determined, 1)
        variance = (residual @ residual + self.outside_energy) / freedom
        return max(variance, _LEAST_NOISE * self.energy / len(self.data))


@dataclass(frozen=True, eq=False)
class _Posterior:
    """The posterior of the active spikes, in units in which their prior is white.

    Attributes
    ----------
    mean : array, shape (row, spike)
    columns : array, shape (direction, row, spike)
        Each value's data, whitened by the covariance that the prior and the noise give the data.
    determined : array, shape (spike,)
        How many of each spike's values the data determine.
    """

    mean: Array
    columns: Array
    determined: Array
    negative_log_evidence: float

    @classmethod
    def of(cls, trace: _Trace, columns: Array, noise: float) -> "_Posterior":
        size, rows, _ = columns.shape
        matrix = columns.reshape(size, -1)
        covariance = blas.dsyrk(1.0, matrix.T, trans=True, lower=True)
        covariance[np.diag_indices(size)] += noise
        factor, _ = lapack.dpotrf(covariance, lower=True)
        whitened = linalg.solve_triangular(
            factor, np.column_stack([trace.data, matrix]), lower=True, check_finite=False
        )
        data = whitened[:, 0]
        columns = whitened[:, 1:].reshape(size, rows, -1)
        fit = data @ data + trace.outside_energy / noise + trace.outside_count * np.log(noise)
        return cls(
            mean=np.tensordot(data, columns, axes=1),
            columns=columns,
            determined=np.einsum("kat,kat->t", columns, columns),
            negative_log_evidence=0.5 * fit + np.log(factor.diagonal()).sum(),
        )

    @property
    def determined_fractions(self) -> Array:
        """The fraction of each spike's values that the data determine."""
        return self.determined / len(self.mean)


def _next_mixing(mixing: Array, posterior: _Posterior) -> Array:
    """A root of the spikes' expected covariance between the rows, with a mean eigenvalue of 1."""
    rows = len(mixing)
    by_row = np.moveaxis(posterior.columns, 1, 0).reshape(rows, -1)
    excess = posterior.mean @ posterior.mean.T - by_row @ by_row.T
    spikes = max(posterior.determined_fractions.sum(), 1)
    values, vectors = np.linalg.eigh(mixing @ (np.eye(rows) + excess / spikes) @ mixing.T)
    values = np.maximum(values, _LEAST_EIGENVALUE * values[-1])
    return vectors * np.sqrt(values / values.mean())
