"""Total variation, and its L1-2 form."""

from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array, ratio
from invframe._support.errors import require
from invframe.objectives.measure import Measure, total


@dataclass(frozen=True)
class TotalVariation(Measure):
    """Σₜ ‖gₜ‖, the summed length of a gradient g of shape ``(direction, ..., time)``.

    With a `SectionGradient` it favours uniform layers with sharp edges. The properties lie under
    one root, so they share their edges.

    With `alpha` it becomes Σₜ ‖gₜ‖ − α ‖g‖, the L1-2 of Wang et al. (2019), which shrinks large
    edges less. That fades as a trace has more edges. With a `knee` k, each edge has a root of its
    own: Σₜ ‖gₜ‖ − α (√(‖gₜ‖² + k²) − k). One far above the knee then costs only 1 − α of its size.

    Parameters
    ----------
    isotropic : bool
        Whether the directions lie under one root too. If not, their lengths add up, which favours
        edges that run along the directions.
    alpha : float
        From 0 to 1.
    knee : float, optional
        k, in the gradient's unit.

    Examples
    --------
    >>> gradient = np.array([[[3.0, 0.0], [4.0, 0.0]]])
    >>> TotalVariation().value(gradient), TotalVariation(isotropic=False).value(gradient)
    (array([5.]), array([7.]))
    >>> TotalVariation(alpha=1.0).value(gradient)
    array([0.])
    """

    isotropic: bool = True
    alpha: float = 0.0
    knee: float | None = None

    def __post_init__(self) -> None:
        require(0 <= self.alpha <= 1, f"TotalVariation's alpha lies from 0 to 1, not {self.alpha}.")
        require(
            self.knee is None or 0 < self.knee < np.inf,
            f"TotalVariation's knee must be above 0, not {self.knee}.",
        )

    def value(self, x: Array) -> Array:
        convex, subtracted = self.split()
        return convex.value(x) if subtracted is None else convex.value(x) - subtracted.value(x)

    def gradient(self, x: Array) -> Array:
        slope = _Lengths(self.isotropic).gradient(x)
        if not self.alpha:
            return slope
        return slope - _Roots(self.isotropic, self.alpha, self.knee).gradient(x)

    def split(self) -> tuple[Measure, Measure | None]:
        """The two convex parts. The second is None if α is 0."""
        if not self.alpha:
            return _Lengths(self.isotropic), None
        return _Lengths(self.isotropic), _Roots(self.isotropic, self.alpha, self.knee)


def _squares(x: Array, isotropic: bool) -> Array:
    """The squared lengths at each time, with the axes that are summed kept at length 1."""
    directions_apart = not isotropic and x.ndim >= 3
    kept = x.shape[:2] if directions_apart else x.shape[:1]
    grouped = x.reshape(*kept, -1, x.shape[-1])
    squares = np.einsum("...rt,...rt->...t", grouped, grouped)
    summed = (1,) * (x.ndim - len(kept) - 1)
    return squares.reshape(*kept, *summed, -1)


@dataclass(frozen=True)
class _Lengths(Measure):
    """Σₜ ‖gₜ‖, the convex part of `TotalVariation`."""

    isotropic: bool

    def value(self, x: Array) -> Array:
        return total(np.sqrt(_squares(x, self.isotropic)))

    def gradient(self, x: Array) -> Array:
        return ratio(x, np.sqrt(_squares(x, self.isotropic)))

    def proximal(self, x: Array, step: Array) -> Array:
        lengths = np.maximum(np.sqrt(_squares(x, self.isotropic)), step)
        return x * (1 - ratio(np.broadcast_to(step, lengths.shape), lengths))


@dataclass(frozen=True)
class _Roots(Measure):
    """What `TotalVariation` subtracts: α ‖g‖, or with a knee α Σₜ (√(‖gₜ‖² + k²) − k)."""

    isotropic: bool
    alpha: float
    knee: float | None

    def _roots(self, x: Array) -> Array:
        squares = _squares(x, self.isotropic)
        if self.knee is None:
            return np.sqrt(squares.sum(axis=-1, keepdims=True))
        return np.sqrt(squares + self.knee**2)

    def value(self, x: Array) -> Array:
        return self.alpha * total(self._roots(x) - (self.knee or 0))

    def gradient(self, x: Array) -> Array:
        roots = self._roots(x)
        return x * ratio(np.full_like(roots, self.alpha), roots)
