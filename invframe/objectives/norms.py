"""The L1, L2 and Lp norms, and the plain sum."""

from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array, inner
from invframe._support.errors import require
from invframe.objectives.consistency import fault_at_any_size
from invframe.objectives.measure import Measure, total


@dataclass(frozen=True)
class L2(Measure):
    """½‖x‖², the measure of Gaussian noise.

    Examples
    --------
    >>> L2().value(np.array([[3.0, 4.0]]))
    array([12.5])
    """

    @property
    def quadratic(self) -> bool:  # type: ignore[override]
        """True, unless a subclass has made it another function."""
        if not self.inherits("quadratic"):
            return True
        try:
            return fault_at_any_size(self, "quadratic") is None
        except ValueError:  # it holds arrays of its own shape, which ½‖x‖² has no use for
            return False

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
    """Σ|x|. As a misfit it resists spikes, and as a penalty it makes the model sparse.

    Examples
    --------
    Its proximal step is soft thresholding:

    >>> L1().proximal(np.array([[3.0, -0.5, -2.0]]), step=1.0)
    array([[ 2.,  0., -1.]])
    """

    def value(self, x: Array) -> Array:
        return total(np.abs(x))

    def gradient(self, x: Array) -> Array:
        return np.sign(x)

    def proximal(self, x: Array, step: Array) -> Array:
        # x − clip(x, −step, step), in one array, since ADMM spends much of its time here.
        clipped = np.minimum(x, step)
        np.maximum(clipped, -step, out=clipped)
        return np.subtract(x, clipped, out=clipped)

    def weights(self, x: Array, floor: Array) -> Array:
        return 1 / np.maximum(np.abs(x), floor)


@dataclass(frozen=True)
class Lp(Measure):
    """Σ|x|ᵖ / p, which lies between `L1` and `L2` for p from 1 to 2.

    Parameters
    ----------
    power : float
        p, above 0 and at most 2. Below 1 the measure is not convex.
    """

    power: float = 1.2

    def __post_init__(self) -> None:
        require(0 < self.power <= 2, f"Lp's power lies above 0 and at most 2, not {self.power}.")

    def value(self, x: Array) -> Array:
        return total(np.abs(x) ** self.power) / self.power

    def gradient(self, x: Array) -> Array:
        magnitude = np.abs(np.where(x == 0, 1, x))  # zero has no negative powers
        return np.sign(x) * magnitude ** (self.power - 1)

    def weights(self, x: Array, floor: Array) -> Array:
        return np.maximum(np.abs(x), floor) ** (self.power - 2)


@dataclass(frozen=True)
class Sum(Measure):
    """Σx, with its sign. With zero data, ``Misfit(Sum())`` is the forward model's own value."""

    def value(self, x: Array) -> Array:
        return total(x)
