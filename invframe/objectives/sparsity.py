"""Penalties that favour a few large values."""

from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array, column, norm, ratio
from invframe._support.errors import require
from invframe.objectives.measure import Measure, summed_over_rows, total
from invframe.objectives.norms import L1


@dataclass(frozen=True)
class _Length(Measure):
    """factor · ‖x‖₂."""

    factor: float

    def value(self, x: Array) -> Array:
        return self.factor * norm(x)

    def gradient(self, x: Array) -> Array:
        return x * column(ratio(self.factor, norm(x)), x)


@dataclass(frozen=True)
class L1Minus2(Measure):
    """‖x‖₁ − α‖x‖₂ (Wang et al., 2019). It shrinks large spikes less than L1 does.

    Parameters
    ----------
    alpha : float
        From 0, which is L1, to 1.

    Examples
    --------
    A single spike costs nothing, however large it is:

    >>> L1Minus2().value(np.array([[5.0, 0.0], [3.0, 4.0]]))
    array([0., 2.])
    """

    alpha: float = 1.0

    def __post_init__(self) -> None:
        require(0 <= self.alpha <= 1, f"L1Minus2's alpha lies from 0 to 1, not {self.alpha}.")

    def value(self, x: Array) -> Array:
        return L1().value(x) - _Length(self.alpha).value(x)

    def gradient(self, x: Array) -> Array:
        return np.sign(x) - _Length(self.alpha).gradient(x)

    def split(self) -> tuple[Measure, Measure | None]:
        """The convex parts ‖x‖₁ and α‖x‖₂. The second is None if α is 0."""
        if not self.alpha:
            return L1(), None
        return L1(), _Length(self.alpha)


@dataclass(frozen=True)
class GroupSparsity(Measure):
    """Σₜ ‖x[:, t]‖₂: few times are active, and all rows (angles or properties) share them."""

    @staticmethod
    def _lengths(x: Array) -> Array:
        return np.sqrt(summed_over_rows(x**2))

    def value(self, x: Array) -> Array:
        return total(self._lengths(x))

    def gradient(self, x: Array) -> Array:
        return ratio(x, self._lengths(x))

    def proximal(self, x: Array, step: Array) -> Array:
        lengths = self._lengths(x)
        return x * ratio(np.maximum(lengths - step, 0), lengths)

    def weights(self, x: Array, floor: Array) -> Array:
        return np.broadcast_to(1 / np.maximum(self._lengths(x), floor), x.shape)
