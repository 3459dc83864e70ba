"""How each location's noise and prior depart from those of the typical location."""

import numpy as np

from invframe._support.arrays import Array, ratio
from invframe.linalg.normal_equations import NormalEquations
from invframe.objectives import Misfit


def relative_strength(system: NormalEquations, misfit: Misfit, typical: Misfit) -> Array | None:
    """A misfit's strength relative to its typical form, where it is live.

    The strength is the ratio of the prior's variance to the noise's, with shape
    ``(location, time)`` on the data's times. Returns None if no location departs.
    """
    recorded = system.problem.data.shape[-1]
    factors = []
    if misfit.weights is not None and misfit.weights is not typical.weights:
        power = ratio(
            _live_sum(misfit.weights**2, misfit.mask), _live_sum(typical.weights**2, misfit.mask)
        )
        factors.append(power)
    of_noise = None if misfit.covariance is None else misfit.covariance.relative_variance()
    if of_noise is not None:
        factors.append(1 / of_noise)
    of_prior = None if system.prior is None else system.prior.relative_variance()
    if of_prior is not None:
        factors.append(on_other_times(of_prior, recorded))
    if not factors:
        return None
    strength = np.ones((len(system.problem), recorded), np.float32)
    for factor in factors:
        strength *= factor
    return strength


def _live_sum(values: Array, mask: Array | None) -> Array:
    live = values if mask is None else values * mask
    return live.reshape(len(live), -1, live.shape[-1]).sum(axis=1)


def on_other_times(series: Array, samples: int) -> Array:
    """Crop or pad between the model's and the data's times. The longer has equal margins."""
    given = series.shape[-1]
    if given >= samples:
        margin = (given - samples) // 2
        return series[..., margin : margin + samples]
    before = (samples - given) // 2
    widths = [(0, 0)] * (series.ndim - 1) + [(before, samples - given - before)]
    return np.pad(series, widths, mode="edge")
