"""Synthetic earths, seismic and noise, and the error score, for testing any method."""

from invframe.synthetic.earth import Earth, make_earth, make_logs
from invframe.synthetic.flaws import (
    FLAWS,
    checkshot_errors,
    with_attenuation,
    with_gain,
    with_moveout,
    with_varying_phase,
)
from invframe.synthetic.noise import band_limited_noise, bernoulli_gaussian_noise, gaussian_noise
from invframe.synthetic.score import coverage, relative_errors
from invframe.synthetic.spikes import spike_series

__all__ = [
    "FLAWS",
    "Earth",
    "band_limited_noise",
    "bernoulli_gaussian_noise",
    "checkshot_errors",
    "coverage",
    "gaussian_noise",
    "make_earth",
    "make_logs",
    "relative_errors",
    "spike_series",
    "with_attenuation",
    "with_gain",
    "with_moveout",
    "with_varying_phase",
]
