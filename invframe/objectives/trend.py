"""The soft constraint that velocity rises with depth."""

from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array, as_float, ratio
from invframe.objectives.measure import Measure, total


@dataclass(frozen=True)
class Trend(Measure):
    """(ΣΔv / Σ|Δv| − 1)² along the last axis (Ryzhikov, Biryulina and Keydar, equation 3).

    It is 0 for a profile that never falls, a constant one included, and 4 for one that only falls.

    Examples
    --------
    >>> Trend().value(np.array([[1.0, 2.0, 3.0], [3.0, 2.0, 1.0], [1.0, 1.0, 1.0]]))
    array([0., 4., 0.])
    """

    def value(self, x: Array) -> Array:
        steps = np.diff(x)
        variation = np.abs(steps).sum(axis=-1)
        return total(ratio(steps.sum(axis=-1) - variation, variation) ** 2)

    def gradient(self, x: Array) -> Array:
        steps = np.diff(x)
        variation = np.abs(steps).sum(axis=-1, keepdims=True)
        rise = ratio(steps.sum(axis=-1, keepdims=True), variation)
        by_step = 2 * (rise - 1) * ratio(1 - rise * np.sign(steps), variation)
        # The adjoint of the difference takes that back to the values.
        return -np.diff(by_step, prepend=0, append=0).astype(as_float(x).dtype)
