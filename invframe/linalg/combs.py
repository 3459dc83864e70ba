"""The pointwise covariance of a system that is local in time, from its response to combs of spikes.

The covariance times a spike holds the variance at that spike. Spikes that lie further apart than
the covariance reaches do not disturb each other, so a fixed number of combs serves any length.
"""

from collections.abc import Sequence
from math import prod

import numpy as np

from invframe._support.arrays import Array, in_parts
from invframe.linalg.banded import FINE
from invframe.linalg.conjugate_gradients import conjugate_gradients
from invframe.linalg.factorisation import Factorisation
from invframe.linalg.locality import spikes

# A comb's spikes are spaced so that each disturbs the others' variances by under this fraction.
_DISTURBANCE = 0.004
# The banded inverse needs no refinement if it gives the variances to this relative error.
_NEAR_ENOUGH = 0.005
# The tolerance of the conjugate gradients that refine a less accurate inverse.
_TOLERANCE = 1e-3
_MOST_ITERATIONS = 200


def probed_covariance(factorisation: Factorisation, curvatures: Sequence[float]) -> Array:
    """The diagonal blocks of L H⁻¹ Lᵀ to about 1%, shape ``(1, row, row, time)``."""
    system = factorisation.system
    posterior = _Posterior(factorisation, curvatures)
    models, places = spikes(system)
    models = models.astype(factorisation.dtype)
    of_prior, exact = posterior.times(models, refined=True)
    _, rough = posterior.times(models, refined=False)
    variances = _at_spikes(exact, models)
    refined = np.abs(_at_spikes(rough, models) / variances - 1).max() > _NEAR_ENOUGH

    # The prior's lowest frequencies reach far. The data leave them alone, so what the data take
    # from the prior is the more local, unless they are very good.
    period = _period(exact, places, variances)
    from_prior = False
    if system.prior is not None:
        of_reduction = _period(exact - of_prior, places, variances)
        from_prior = of_reduction < period
        period = min(period, of_reduction)

    *rows, samples = system.problem.model_shape
    covariance = np.empty((prod(rows), prod(rows), samples), factorisation.dtype)
    for row, unit in enumerate(np.eye(prod(rows), dtype=factorisation.dtype)):
        for part in in_parts(period, each=system.size):
            combs = np.arange(samples) % period == np.arange(period)[part, None]
            models = (unit[:, None] * combs[:, None]).reshape(-1, *rows, samples)
            of_prior, responses = posterior.times(models, refined)
            if from_prior:
                responses -= of_prior
            comb, time = np.nonzero(combs)
            covariance[row][:, time] = responses.reshape(len(combs), -1, samples)[comb, :, time].T
    covariance = (covariance + covariance.swapaxes(0, 1))[None] / 2
    if system.prior is not None and from_prior:
        covariance += system.prior.pointwise()
    return covariance


class _Posterior:
    def __init__(self, factorisation: Factorisation, curvatures: Sequence[float]) -> None:
        self._system = factorisation.system
        self._curvatures = curvatures
        self._inverse = factorisation.banded(curvatures, FINE)

    def times(self, models: Array, refined: bool) -> tuple[Array, Array]:
        """The prior's covariance, or the identity, and the posterior's, times some models."""
        system = self._system
        white = models if system.prior is None else system.prior.colour_adjoint(models)
        if refined:
            solved = conjugate_gradients(
                system,
                white,
                self._curvatures,
                precondition=self._precondition,
                tolerance=_TOLERANCE,
                iterations=_MOST_ITERATIONS,
            ).step
        else:
            solved = self._precondition(white)
        return system.colour(white), system.colour(solved)

    def _precondition(self, vectors: Array) -> Array:
        return self._inverse.multiply(self._system, vectors)


def _at_spikes(responses: Array, models: Array) -> Array:
    return responses[models != 0]


def _period(responses: Array, places: Array, variances: Array) -> int:
    """The distance from a spike at which its response has died away."""
    samples = responses.shape[-1]
    rows = responses[0].size // samples
    stds = np.sqrt(variances).reshape(-1, rows)
    # These have the axes (place, row of the spike, row of the response, time).
    sizes = np.abs(responses).reshape(-1, rows, rows, samples)
    correlations = sizes / (stds[:, :, None] * stds[:, None])[..., None]
    distances = np.abs(np.arange(samples) - places[::rows, None])
    return int(distances[correlations.max(axis=(1, 2)) > _DISTURBANCE].max(initial=0)) + 1
