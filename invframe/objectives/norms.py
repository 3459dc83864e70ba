"""Sums of powers."""

from dataclasses import dataclass

import numpy as np

from invframe.arrays import Array, inner
from invframe.errors import require
from invframe.objectives.measure import Measure, total


@dataclass(frozen=True)
class L2(Measure):
    """½‖x‖², the measure of Gaussian noise."""

    quadratic = True

    def value(self, x: Array) -> Array:
        return 0.5 * inner(x, x)

    def gradient(self, x: Array) -> Array:
        return x

    def proximal(self, x: Array, step: Array) -> Array:
        return x / (1 + step)

    def weights(self, x: Array, floor: Array) -> Array:
        return np.ones_like(x)


@dataclass(frozen=True)
class L1(Measure):
    """Σ|x|. As a misfit it resists spikes, and as a penalty it makes the model sparse."""

    def value(self, x: Array) -> Array:
        return total(np.abs(x))

    def gradient(self, x: Array) -> Array:
        return np.sign(x)

    def proximal(self, x: Array, step: Array) -> Array:
        inside = np.minimum(x, step)
        np.maximum(inside, -step, out=inside)
        return np.subtract(x, inside, out=inside)

    def weights(self, x: Array, floor: Array) -> Array:
        return 1 / np.maximum(np.abs(x), floor)


@dataclass(frozen=True)
class Lp(Measure):
    """Σ|x|ᵖ / p, for a `power` p above 0 and at most 2. Below 1 it is not convex."""

    power: float = 1.2

    def __post_init__(self) -> None:
        require(0 < self.power <= 2, f"Lp's power lies above 0 and at most 2, not {self.power}.")

    def value(self, x: Array) -> Array:
        return total(np.abs(x) ** self.power) / self.power

    def gradient(self, x: Array) -> Array:
        return np.sign(x) * np.abs(np.where(x == 0, 1, x)) ** (self.power - 1)

    def weights(self, x: Array, floor: Array) -> Array:
        return np.maximum(np.abs(x), floor) ** (self.power - 2)


@dataclass(frozen=True)
class Sum(Measure):
    """Σx, with its sign. With zero data, ``Misfit(Sum())`` is the forward model's own value."""

    def value(self, x: Array) -> Array:
        return total(x)
