"""Noise for experiments. `signal_to_noise` is the signal's RMS over the noise's, and is exact."""

import numpy as np

from invframe._support.arrays import Array, ratio
from invframe._support.errors import require
from invframe._support.randomness import stream
from invframe.signals.spectra import low_pass
from invframe.synthetic import streams


def _scaled(noise: Array, signal: Array, signal_to_noise: float) -> Array:
    require(signal_to_noise > 0, "The signal-to-noise ratio must be positive.")
    return noise * ratio(np.linalg.norm(signal), signal_to_noise * np.linalg.norm(noise))


def gaussian_noise(signal: Array, signal_to_noise: float, seed: int = 0) -> Array:
    """White Gaussian noise.

    Parameters
    ----------
    signal : array
        The noise gets its shape.
    signal_to_noise : float
        The signal's RMS over the noise's.
    seed : int
    """
    white = stream(seed, streams.GAUSSIAN_NOISE).standard_normal(signal.shape)
    return _scaled(white, signal, signal_to_noise)


def band_limited_noise(
    signal: Array, signal_to_noise: float, interval: float, high_cut: float = 80.0, seed: int = 0
) -> Array:
    """Gaussian noise up to a frequency.

    Parameters
    ----------
    signal : array
        The noise gets its shape.
    signal_to_noise : float
        The signal's RMS over the noise's.
    interval : float
        Seconds between samples.
    high_cut : float
        Hz.
    seed : int
    """
    white = stream(seed, streams.BAND_LIMITED_NOISE).standard_normal(signal.shape)
    return _scaled(low_pass(white, high_cut, interval), signal, signal_to_noise)


def bernoulli_gaussian_noise(
    signal: Array, signal_to_noise: float, rate: float = 0.05, seed: int = 0
) -> Array:
    """Gaussian spikes at some samples, and zero elsewhere.

    Parameters
    ----------
    signal : array
        The noise gets its shape.
    signal_to_noise : float
        The signal's RMS over the noise's.
    rate : float
        The fraction of samples that are hit.
    seed : int
    """
    require(0 < rate <= 1, "The rate of spikes lies above 0 and at most 1.")
    generator = stream(seed, streams.SPIKY_NOISE)
    sizes = generator.standard_normal(signal.shape)
    is_hit = generator.random(signal.shape) < rate
    return _scaled(sizes * is_hit, signal, signal_to_noise)
