"""Conversion of reflectivity to the logarithm of impedance, acoustic or elastic.

Reflectivity R[t] = (I[t + 1] − I[t]) / (I[t + 1] + I[t]) lacks the low frequencies, and its
running sum drifts. A background supplies them.
"""

from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array, as_float
from invframe._support.errors import require
from invframe.postprocessors.postprocessor import Postprocessor, with_model
from invframe.result import Result
from invframe.signals.spectra import (
    cosine_transform,
    frequencies,
    inverse_cosine_transform,
    low_pass,
)


def _summed(reflectivity: Array, background: Array) -> Array:
    """Ln I with I[t + 1] = I[t] (1 + R[t]) / (1 − R[t]), from the background's first value."""
    require(
        background.shape[-1] == reflectivity.shape[-1],
        f"The background has {background.shape[-1]} samples, but the reflectivity has "
        f"{reflectivity.shape[-1]}.",
    )
    require(
        np.abs(reflectivity).max() < 1,
        "Reflection coefficients lie between −1 and 1. Scale the wavelet to the data.",
    )
    steps = 2 * np.arctanh(reflectivity)
    return background[..., :1] + np.cumsum(steps, axis=-1) - steps


@dataclass(frozen=True, eq=False)
class RecursiveInversion(Postprocessor):
    """I[t + 1] = I[t] (1 + R[t]) / (1 − R[t]), from the background's first value.

    It takes a result whose model is reflectivity, shape ``(..., time)``, and gives ln I.

    Parameters
    ----------
    background : array, shape (..., time)
        The logarithm of impedance.
    high_cut, interval : float, optional
        Given both (Hz and s), the background replaces the frequencies below the high cut.
    """

    background: Array
    high_cut: float | None = None
    interval: float | None = None

    def __post_init__(self) -> None:
        require((self.high_cut is None) == (self.interval is None), "Give high_cut with interval.")

    def process(self, result: Result) -> Result:
        background = as_float(self.background)
        model = _summed(result.model, background)
        if self.high_cut is not None and self.interval is not None:
            model -= low_pass(model - background, self.high_cut, self.interval)
        return with_model(result, model)


@dataclass(frozen=True, eq=False)
class GLI(Postprocessor):
    """Generalised linear inversion: minimise ‖D m − 2 artanh R‖² + μ ‖m − background‖².

    In m = ln I the paper's iteration is linear, and the cosine transform solves it in one step.
    It takes a result whose model is reflectivity, shape ``(..., time)``, and gives ln I.

    Parameters
    ----------
    background : array, shape (..., time)
        The logarithm of impedance.
    interval : float
        Seconds.
    crossover : float
        The frequency (Hz) at which background and reflectivity have equal weight. It sets μ.
    order : int
        1 is the paper's damping. Higher orders hand over more sharply.
    """

    background: Array
    interval: float
    crossover: float = 8.0
    order: int = 1

    def __post_init__(self) -> None:
        require(0 < self.crossover * self.interval < 0.5, "GLI's crossover must be below Nyquist.")

    def process(self, result: Result) -> Result:
        background = as_float(self.background)
        detail = _summed(result.model, background) - background
        hertz = frequencies(detail.shape[-1], self.interval)
        power = self._difference_power(hertz)
        damping = self._difference_power(np.array(self.crossover))
        gain = (power / (power + damping)).astype(detail.dtype)
        kept = inverse_cosine_transform(gain * cosine_transform(detail))
        return with_model(result, background + kept)

    def _difference_power(self, hertz: Array) -> Array:
        """The eigenvalues of DᵀD, up to a factor, to the power of `order`."""
        return np.sin(np.pi * hertz * self.interval) ** (2 * self.order)
