"""The post-processor that gives each facies' probability."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, signal

from invframe._support.arrays import Array, flatten_batch
from invframe._support.errors import require
from invframe._support.randomness import stream
from invframe.postprocessors.facies.resolution import Resolution
from invframe.postprocessors.facies.statistics import FaciesStatistics
from invframe.postprocessors.postprocessor import Postprocessor
from invframe.result import Result
from invframe.signals.spectra import cosine_transform, inverse_cosine_transform

# Samples that are further apart than this do not explain each other's evidence.
_REACH = 100
# The coupling is tapered to nothing over this fraction of that reach.
_TAPERED_FRACTION = 0.5
# Beyond the logged times, the background's weight fades over this many samples.
_FADE = 25
# The random stream of the MCMC, distinct from a location's other streams.
_STREAM = 2**21


@dataclass(frozen=True, eq=False)
class FaciesProbabilities(Postprocessor):
    """The posterior probability of each facies, from the result of a linear Gaussian inversion.

    It does not classify each sample by its value. It looks for whole sequences of facies which,
    blurred as the inversion blurs, explain the trace, and which are likely under the wells'
    proportions and transitions. So a bed below the resolution is found by its side lobes too.

    The result gains the attributes ``facies_CODE``, and ``facies`` for the most likely code.

    Parameters
    ----------
    statistics : FaciesStatistics
    resolution : Resolution
    background : array, shape (..., property, time)
        The inversion's prior mean.
    seen : array, shape (..., time), optional
        From 0 where there are no data, which leaves the proportions, to 1 where all are live.
    sweeps : int
        MCMC iterations at each location. Four times as many halve the Monte Carlo error.
    seed : int
    locations : array of int, shape (...), optional
        The keys of the random streams. By default the places in the batch.
    """

    statistics: FaciesStatistics
    resolution: Resolution
    background: Array
    seen: Array | None = None
    sweeps: int = 1000
    seed: int = 0
    locations: Array | None = None

    def process(self, result: Result) -> Result:
        from invframe.postprocessors.facies.kernel import probabilities_of

        statistics = self.statistics
        shape = statistics.trend.shape
        samples, properties = self.resolution.blur.shape[:2]
        resolved = (properties, samples)
        require(
            result.model.shape[-2:] == shape == resolved,
            f"The facies' statistics are for models of shape {shape}, "
            f"the resolution for {resolved}, and the result has {result.model.shape[-2:]}.",
        )
        require(self.sweeps > 0, f"sweeps must be at least 1, not {self.sweeps}.")
        batch = result.model.shape[:-2]
        models = result.model.reshape(-1, *shape)
        background = flatten_batch(self.background, batch, shape, "The facies' background")
        seen = np.ones(shape[-1]) if self.seen is None else self.seen
        weights = np.broadcast_to(seen, (*batch, shape[-1])).reshape(len(models), -1)
        keys = np.arange(len(models)) if self.locations is None else self.locations.ravel()

        evidence, coupling = self._likelihood(models, background)
        steps = np.log(np.vstack([statistics.transitions, statistics.proportions]))
        found = np.empty((len(models), len(statistics.codes), shape[-1]), np.float32)
        found[:] = statistics.proportions[:, None]
        for row in np.flatnonzero(weights.any(axis=1)):
            generator = stream(self.seed, keys[row], _STREAM)
            seed = generator.integers(1, 2**63, size=1, dtype=np.uint64)
            trace_weights = weights[row].astype(np.float32)
            drawn = probabilities_of(
                evidence=evidence[row],
                weights=trace_weights,
                coupling=coupling,
                steps=steps,
                seed=seed,
                sweeps=self.sweeps,
            )
            found[row] = np.where(trace_weights > 0, drawn, found[row])

        found = found.reshape(*batch, *found.shape[1:])
        added = {f"facies_{code}": found[..., k, :] for k, code in enumerate(statistics.codes)}
        added["facies"] = statistics.codes[found.argmax(axis=-2)].astype(np.float32)
        return replace(result, attributes={**result.attributes, **added})

    def _likelihood(self, models: Array, background: Array) -> tuple[Array, Array]:
        """The log-likelihood's linear and quadratic terms in the facies.

        The variability within a facies is integrated out.
        """
        statistics = self.statistics
        resolution = self.resolution
        result_weights = resolution.blur.mT @ np.linalg.inv(resolution.error)
        data_precision = result_weights @ resolution.blur
        precision = data_precision + resolution.background_precision
        loosening = np.linalg.inv(np.eye(models.shape[1]) + precision @ statistics.texture)
        to_facies = statistics.contrasts @ loosening

        # Where no well has facies, the background's level may be that of other rock altogether.
        trusted = ndimage.uniform_filter1d(statistics.logged.astype(float), _FADE, mode="nearest")
        offset = np.broadcast_to(background - statistics.trend, models.shape)
        cosines = _mixed(to_facies @ result_weights, models - background)
        cosines += _mixed(to_facies @ data_precision, offset)
        cosines += _mixed(to_facies @ resolution.background_precision, trusted * offset)
        evidence = np.ascontiguousarray(inverse_cosine_transform(cosines), np.float32)
        return evidence, _by_lag(to_facies @ precision @ statistics.contrasts.T)


def _mixed(matrices: Array, series: Array) -> Array:
    return np.einsum("fkp,lpf->lkf", matrices, cosine_transform(series))


def _by_lag(spectra: Array) -> Array:
    """Turn ``(frequency, facies, facies)`` into ``(facies, facies, lag)``, centred on lag 0."""
    samples = len(spectra)
    reach = min(_REACH, samples - 1)
    lags = np.arange(-reach, reach + 1)
    waves = np.cos(np.pi * np.outer(np.arange(samples), lags) / samples) / samples
    waves[0] /= 2
    kernel = np.einsum("fkl,fu->klu", (spectra + spectra.mT) / 2, waves)
    taper = signal.windows.tukey(len(lags), _TAPERED_FRACTION)
    return np.ascontiguousarray(kernel * taper, np.float32)
