"""Independent realisations, each fitted to its own draw of the prior and of the noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from invframe._support.arrays import Array, Shape, flat, ratio
from invframe._support.errors import require
from invframe._support.immutable import copy_with
from invframe._support.note import Note
from invframe._support.progress import Monitor, Progress
from invframe._support.randomness import normal_by_location, stream
from invframe.objectives import Misfit, Penalty
from invframe.operators import LinearModel
from invframe.optimizers.optimizer import Optimizer, unmet_by_member
from invframe.problem.record import Listener, Problem
from invframe.result import Result

# Keys that tell the random streams of one location apart.
_PRIOR_STREAM = 101
_NOISE_STREAM = 102
_FIRST_PENALTY_STREAM = 103
# Noise counts as white after the misfit if it differs from its draw by less than this.
_WHITE = 1e-3
_APPROXIMATE = Note.warning(
    "std",
    "The ensemble's spread is approximate, since the problem has bounds, a constraint or a forward "
    "model that is not linear.",
)


@dataclass(frozen=True, eq=False, repr=False)
class _PerturbedPenalty(Penalty):
    """A penalty on its argument's distance from a `draw`, which differs between realisations."""

    draw: Any = None

    def take(self, index: Array | slice) -> Self:
        return copy_with(super().take(index), draw=self.draw[index])

    def argument(self, x: Array) -> Array:
        return super().argument(x) - self.draw


@dataclass(frozen=True)
class Ensemble(Optimizer):
    """Randomised maximum likelihood, with any optimizer.

    Each realisation starts from a draw of the prior, has that draw as its prior's mean, and fits
    the data plus a draw of the noise. Each `L2` penalty is centred on a separate draw. For a
    linear Gaussian problem these are exact posterior samples. With bounds or a forward model that
    is not linear they are approximate, and ``result.notes`` says so.

    The result holds the samples, their mean as the model, and their standard deviation. The history
    is the mean of the samples' objectives, and last the objective of the model.

    Parameters
    ----------
    optimizer : Optimizer
        The optimizer that fits each realisation.
    realisations : int
        The number of realisations at each location.
    seed : int
    together : int
        How many locations' realisations the optimizer gets as one batch. More cost less each.
    """

    optimizer: Optimizer
    realisations: int = 30
    seed: int = 0
    together: int = 1

    batch_size = 1

    def __post_init__(self) -> None:
        self._require_counts(realisations=2, together=1)
        require(isinstance(self.optimizer, Optimizer), "Ensemble takes an optimizer to repeat.")

    def unmet(self, problem: Problem) -> Iterator[str]:
        yield from unmet_by_member(self.optimizer, problem)
        if problem.covariance is None or problem.sampler is None:
            yield "needs a prior with a covariance and draws, such as Gaussian or Fractal"
        if len(problem.misfits) != 1 or not problem.misfits[0].has("quadratic"):
            yield "needs one Misfit(L2()), whose weights and covariance describe the noise"
        for term in problem.penalties:
            if not (term.has("quadratic") or term.has("constraint")):
                yield f"can draw only from L2 penalties, so {term!r} would make its spread wrong"

    def _batch_size(self, problem: Problem, watched: bool) -> int:
        """The locations in a batch: one if a callback is to get the mean of their realisations."""
        return 1 if watched or problem.watched else self.together

    def solve(self, problem: Problem) -> Result:
        fitted = self.optimizer.run(self._perturbed(problem))
        by_location = (len(problem), self.realisations)
        samples = fitted.model.reshape(*by_location, *problem.model_shape).swapaxes(0, 1)
        model = samples.mean(axis=0)
        of_realisations = fitted.history.reshape(-1, *by_location).mean(axis=-1)
        unconverged: Any = np.full(len(problem), not fitted.converged)
        if fitted.unconverged is not None:
            unconverged = fitted.unconverged.reshape(by_location).any(axis=1)
        optimality = None
        if fitted.optimality is not None:
            optimality = fitted.optimality.reshape(by_location).max(axis=1)
        constrained = any(term.has("constraint") for term in problem.penalties)
        linear = isinstance(problem.forward, LinearModel)
        exact = linear and problem.lower is None and not constrained
        return Result(
            model=model,
            history=np.vstack([of_realisations, problem.value(model)]),
            evaluations=self.realisations * fitted.evaluations,
            converged=fitted.converged,
            stop_reason=fitted.stop_reason,
            unconverged=unconverged,
            std=samples.std(axis=0, ddof=1),
            samples=samples,
            optimality=optimality,
            criterion=fitted.criterion,
            tolerance=fitted.tolerance,
            notes=() if exact else (_APPROXIMATE,),
        )

    def _perturbed(self, problem: Problem) -> Problem:
        """The problem with a row for each realisation of each location."""
        count = self.realisations
        dtype = problem.data.dtype
        means = []
        noise = []
        keys = []
        for row, key in enumerate(problem.locations.tolist()):
            means.append(problem.draw(stream(self.seed, _PRIOR_STREAM, key), count, row))
            noise.append(self._noise(problem.take(slice(row, row + 1))))
            keys.append(stream(self.seed, key).integers(2**62, size=count))
        mean = np.concatenate(means, dtype=dtype)
        batch = problem.take(np.repeat(np.arange(len(problem)), count))
        return replace(
            batch,
            data=batch.data + np.concatenate(noise, dtype=dtype),
            mean=mean,
            start=batch.clip(mean + (batch.start - batch.centre)),
            locations=np.concatenate(keys),
            penalties=tuple(self._perturbed_penalties(problem, batch)),
            listener=_listener_of_the_mean(problem),
        )

    def _perturbed_penalties(self, problem: Problem, batch: Problem) -> Iterator[Penalty]:
        for place, term in enumerate(batch.penalties):
            if not term.has("quadratic"):
                yield term
                continue
            white = self._white(problem, _FIRST_PENALTY_STREAM + place, term.shape or ())
            yield _PerturbedPenalty(
                measure=term.measure,
                operator=term.operator,
                reference=term.reference,
                factor=term.factor,
                shape=term.shape,
                draw=(white / term.factor**0.5).astype(problem.data.dtype),
            )

    def _white(self, problem: Problem, purpose: int, shape: Shape) -> Array:
        """White noise, shape ``(location · realisation, *shape)``."""
        per_location = (self.realisations, *shape)
        white = normal_by_location(self.seed, purpose, problem.locations, per_location)
        return white.reshape(-1, *shape)

    def _noise(self, problem: Problem) -> Array:
        """Draws of one location's noise, shape ``(realisation, *data)``."""
        (misfit,) = problem.misfits
        white = self._white(problem, _NOISE_STREAM, problem.data.shape[1:])
        white = white.astype(problem.data.dtype)
        weights = 1 if misfit.weights is None else misfit.weights
        whitened = ratio(white, misfit.factor**0.5 * weights)
        if misfit.covariance is None:
            return whitened
        noise = misfit.covariance.colour(whitened)
        if misfit.mask is None:
            return noise
        unweighted = replace(misfit, weights=None)
        error = np.abs(unweighted.push(noise) - misfit.mask * whitened).max()
        if error <= _WHITE * np.abs(whitened).max():
            return noise
        return _with_gaps(unweighted, whitened)


def _with_gaps(misfit: Misfit, whitened: Array) -> Array:
    """The noise that a misfit takes to `whitened`, where its whitening reaches into the gaps."""
    size = whitened[0].size
    live = np.flatnonzero(misfit.mask)
    units = np.zeros((len(live), size))
    units[np.arange(len(live)), live] = 1
    whitening = flat(misfit.push(units.reshape(-1, *whitened.shape[1:])))[:, live]
    noise = np.zeros((len(whitened), size))
    noise[:, live] = np.linalg.solve(whitening.T, flat(whitened)[:, live].T).T
    return noise.reshape(whitened.shape)


def _listener_of_the_mean(problem: Problem) -> Listener | None:
    """A listener that passes the mean of the realisations on to the user's callback."""
    if problem.listener is None:
        return None

    def report(progress: Progress) -> None:
        model = None if progress.model is None else progress.model.mean(axis=0, keepdims=True)
        evaluations = None
        if progress.evaluations is not None:
            evaluations = progress.evaluations * len(progress.values)
        values = progress.values.mean(keepdims=True)
        if problem.report(progress.iteration, values, model, evaluations):
            progress.stop()

    return Monitor(report, total=1)
