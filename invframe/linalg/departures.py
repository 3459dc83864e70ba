"""How each location's noise and prior depart from those of the typical location."""

import numpy as np

from invframe._support.arrays import Array, ratio
from invframe.linalg.normal_equations import NormalEquations
from invframe.objectives import Misfit


def relative_strength(system: NormalEquations, own: Misfit, typical: Misfit) -> Array | None:
    """How many times as strongly as its typical form a misfit informs, where it is live.

    It is the ratio of the prior's variance to the noise's, with shape ``(location, time)`` on the
    data's times. It is None if no location departs.
    """
    recorded = system.problem.data.shape[-1]
    factors = []
    if own.weights is not None and own.weights is not typical.weights:
        power = ratio(_live_sum(own.weights**2, own.mask), _live_sum(typical.weights**2, own.mask))
        factors.append(power)
    of_noise = None if own.covariance is None else own.covariance.relative_variance()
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
    """From the model's times to the data's or back. The longer has equal margins at both ends."""
    given = series.shape[-1]
    if given >= samples:
        margin = (given - samples) // 2
        return series[..., margin : margin + samples]
    before = (samples - given) // 2
    widths = [(0, 0)] * (series.ndim - 1) + [(before, samples - given - before)]
    return np.pad(series, widths, mode="edge")
