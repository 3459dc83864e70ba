"""Independent realisations, each fitted to its own draw of the prior and of the noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from invframe.arrays import Array, ratio
from invframe.errors import require
from invframe.optimizers.optimizer import Optimizer, unmet_by_member
from invframe.problem import Problem
from invframe.randomness import normal_by_location, stream
from invframe.result import Result

# They tell the random streams of one location apart.
_PRIOR_STREAM = 101
_NOISE_STREAM = 102


@dataclass(frozen=True)
class Ensemble(Optimizer):
    """Randomised maximum likelihood, with any optimizer.

    Each realisation starts from a draw of the prior, has that draw as its prior's mean, and fits
    the data plus a draw of the noise. For a linear Gaussian problem these are exact posterior
    samples. The result holds them, with their mean as the model, their standard deviation, and
    their mean objective as the history.

    Parameters
    ----------
    optimizer : Optimizer
        It fits each realisation.
    realisations : int
        At each location.
    seed : int
    """

    optimizer: Optimizer
    realisations: int = 30
    seed: int = 0

    batch_size = 1

    def __post_init__(self) -> None:
        self._require_counts(realisations=2)
        require(isinstance(self.optimizer, Optimizer), "Ensemble takes an optimizer to repeat.")

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from unmet_by_member(self.optimizer, problem)
        if problem.covariance is None or problem.sampler is None:
            yield "needs a prior with a covariance and draws, such as Gaussian or Fractal"
        if len(problem.misfits) != 1 or not problem.misfits[0].measure.quadratic:
            yield "needs one Misfit(L2()), whose weights and covariance describe the noise"

    def solve(self, problem: Problem) -> Result:
        fitted = self.optimizer.run(self._perturbed(problem))
        history = fitted.history.reshape(-1, self.realisations).mean(axis=1, keepdims=True)
        for iteration, values in enumerate(history, start=1):
            problem.report(iteration, values)
        return Result(
            model=fitted.model.mean(axis=0, keepdims=True),
            history=history,
            evaluations=self.realisations * fitted.evaluations,
            converged=fitted.converged,
            stop_reason=fitted.stop_reason,
            unconverged=np.array([not fitted.converged]),
            std=fitted.model.std(axis=0, ddof=1, keepdims=True),
            samples=fitted.model[:, None],
        )

    def _perturbed(self, problem: Problem) -> Problem:
        """One location's problem as a batch, with a row for each realisation."""
        count = self.realisations
        dtype = problem.data.dtype
        key = int(problem.locations[0])
        means = problem.draw(stream(self.seed, _PRIOR_STREAM, key), count, row=0).astype(dtype)
        return replace(
            problem.take(np.zeros(count, int)),
            data=problem.data + self._noise(problem).astype(dtype),
            mean=means,
            start=problem.clip(means + (problem.start - problem.centre)),
            locations=stream(self.seed, key).integers(2**62, size=count),
            listener=None,
        )

    def _noise(self, problem: Problem) -> Array:
        """Draws of the noise that the misfit describes, shape ``(realisation, *data)``."""
        (misfit,) = problem.misfits
        shape = (self.realisations, *problem.data.shape[1:])
        (white,) = normal_by_location(self.seed, _NOISE_STREAM, problem.locations, shape)
        weights = 1 if misfit.weights is None else misfit.weights
        noise = ratio(white, misfit.factor**0.5 * weights)
        return noise if misfit.covariance is None else misfit.covariance.colour(noise)
