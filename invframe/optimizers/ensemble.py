"""Independent realisations, each fitted to its own draw of the prior and of the noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from invframe.arrays import ratio
from invframe.errors import require
from invframe.optimizers.optimizer import Optimizer
from invframe.problem import Problem
from invframe.randomness import normal_by_location, stream
from invframe.result import Result

_PRIOR, _NOISE = 101, 102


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
    realisations, seed : int
    """

    optimizer: Optimizer
    realisations: int = 30
    seed: int = 0

    batch_size = 1

    def __post_init__(self) -> None:
        self._require_counts(realisations=2)
        require(isinstance(self.optimizer, Optimizer), "Ensemble takes an optimizer to repeat.")

    def unmet(self, problem: Problem) -> Iterator[str]:
        name = type(self.optimizer).__name__
        yield from (f"holds {name}, which {fault}" for fault in self.optimizer.unmet(problem))
        if problem.covariance is None or problem.sampler is None:
            yield "needs a prior with a covariance and draws, such as Gaussian or Fractal"
        if len(problem.misfits) != 1 or not problem.misfits[0].measure.quadratic:
            yield "needs one Misfit(L2()), whose weights and covariance describe the noise"

    def solve(self, problem: Problem) -> Result:
        count, dtype, (misfit,) = self.realisations, problem.data.dtype, problem.misfits
        key = int(problem.locations[0])
        means = problem.draw(stream(self.seed, _PRIOR, key), count, 0).astype(dtype)
        shape = (count, *problem.data.shape[1:])
        noise = normal_by_location(self.seed, _NOISE, problem.locations, shape)[0]
        noise = ratio(noise, misfit.factor**0.5 * (1 if misfit.weights is None else misfit.weights))
        if misfit.covariance is not None:
            noise = misfit.covariance.colour(noise)
        task = replace(
            problem.take(np.zeros(count, int)),
            data=problem.data + noise.astype(dtype),
            mean=means,
            start=problem.clip(means + (problem.start - problem.centre)),
            locations=stream(self.seed, key).integers(2**62, size=count),
            listener=None,
        )
        fitted = self.optimizer.run(task)
        history = fitted.history.reshape(-1, count).mean(axis=1, keepdims=True)
        for iteration, values in enumerate(history, 1):
            problem.report(iteration, values)
        return Result(
            fitted.model.mean(axis=0, keepdims=True),
            history,
            count * fitted.evaluations,
            fitted.converged,
            fitted.stop_reason,
            np.array([not fitted.converged]),
            std=fitted.model.std(axis=0, ddof=1, keepdims=True),
            samples=fitted.model[:, None],
        )
