"""Synthetic earths, seismic and noise, and the error score, for testing any method."""

from invframe.synthetic.earth import Earth, make_earth, make_logs
from invframe.synthetic.noise import band_limited_noise, bernoulli_gaussian_noise, gaussian_noise
from invframe.synthetic.score import coverage, relative_errors
from invframe.synthetic.spikes import spike_series

__all__ = [
    "Earth",
    "band_limited_noise",
    "bernoulli_gaussian_noise",
    "coverage",
    "gaussian_noise",
    "make_earth",
    "make_logs",
    "relative_errors",
    "spike_series",
]
