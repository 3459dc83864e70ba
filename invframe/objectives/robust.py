"""Robust measures (M-estimators): ½x² for small values, with slower growth for outliers."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe.objectives.measure import Measure, summed_over_rows, total


@dataclass(frozen=True)
class Scaled(Measure):
    """The base of measures that leave the parabola ½x² at the `knee` k = threshold · scale.

    Parameters
    ----------
    scale : float, optional
        The standard deviation of the ordinary noise. Without it, `IRLS` and `GaussNewton` estimate
        it at each location, and other optimizers take 1.
    threshold : float
        The knee, in standard deviations.
    """

    scale: float | Array | None = None
    threshold: float = 1.0

    def __post_init__(self) -> None:
        require(np.all(self.knee > 0), f"{type(self).__name__} needs a positive scale.")

    @property
    def knee(self) -> float | Array:
        """Where the measure leaves the parabola."""
        scale = 1.0 if self.scale is None else self.scale
        return self.threshold * scale

    def with_scale(self, scale: Array) -> Self:
        """This measure at an estimated scale, unless it was given one.

        Parameters
        ----------
        scale : array
            One value for each location. It broadcasts against x.
        """
        if self.scale is not None:
            return self
        return replace(self, scale=scale)


@dataclass(frozen=True)
class Huber(Scaled):
    """½x² up to |x| = k, and k|x| − ½k² beyond, with k = threshold · scale.

    Parameters
    ----------
    scale : float, optional
        The standard deviation of the ordinary noise. Without it, `IRLS` and `GaussNewton` estimate
        it at each location, and other optimizers take 1.
    threshold : float
        The default is 95% as efficient as L2 under Gaussian noise.

    Examples
    --------
    >>> Huber(scale=1, threshold=1).value(np.array([[0.5], [10.0]]))
    array([0.125, 9.5  ])
    """

    threshold: float = 1.345

    def value(self, x: Array) -> Array:
        slope = self.gradient(x)
        return total(slope * (x - 0.5 * slope))

    def gradient(self, x: Array) -> Array:
        return np.clip(x, -self.knee, self.knee)

    def proximal(self, x: Array, step: Array) -> Array:
        return x - step * self.gradient(x / (1 + step))

    def weights(self, x: Array, floor: Array) -> Array:
        return self.knee / np.maximum(np.abs(x), self.knee)


@dataclass(frozen=True)
class Cauchy(Scaled):
    """½k² ln(1 + x²/k²), with k = threshold · scale. Large outliers lose all influence.

    Parameters
    ----------
    scale, threshold : float
        As for `Huber`.
    grouped : bool
        Let x² be the sum over the rows at each time, so that they are large or small together.
    """

    threshold: float = 2.385
    grouped: bool = False

    def _squares(self, x: Array) -> Array:
        squares = (x / self.knee) ** 2
        return summed_over_rows(squares) if self.grouped else squares

    def value(self, x: Array) -> Array:
        return total(0.5 * self.knee**2 * np.log1p(self._squares(x)))

    def gradient(self, x: Array) -> Array:
        return x / (1 + self._squares(x))

    def weights(self, x: Array, floor: Array) -> Array:
        return np.broadcast_to(1 / (1 + self._squares(x)), x.shape)
