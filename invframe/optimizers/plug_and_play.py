"""A denoiser's step within one solve, kept from driving the iteration apart."""

import numpy as np

from invframe._support.arrays import Array
from invframe.objectives import Denoiser

# Reflections may move apart by this factor, for the rounding errors' sake.
_ALLOWED_GROWTH = 1.02
# Points closer than this share of their spread are told apart by those errors alone.
_CLOSE = 1e-3
_LEAST_SHARE = 0.25


class DenoisingStep:
    """z = v + share · (D(v) − v).

    ADMM settles if the reflection 2z − v never moves two points apart. That holds for any proximal
    step, but not for a median filter, say. So the share starts at 1, and is halved when it fails.
    """

    def __init__(self, denoiser: Denoiser) -> None:
        self._denoiser = denoiser
        self._share = 1.0
        self._last: tuple[Array, Array] | None = None

    def proximal(self, point: Array, step: Array) -> Array:
        """As `Measure.proximal`."""
        removed = point - self._denoiser.proximal(point, step)
        if self._share > _LEAST_SHARE and self._moves_apart(point, removed):
            self._share /= 2
        self._last = (point.copy(), removed)
        return point - self._share * removed

    def _moves_apart(self, point: Array, removed: Array) -> bool:
        if self._last is None:
            return False
        last_point, last_removed = self._last
        move = point - last_point
        if move.std() <= _CLOSE * point.std():
            return False
        reflected = move - 2 * self._share * (removed - last_removed)
        return bool(np.linalg.norm(reflected) > _ALLOWED_GROWTH * np.linalg.norm(move))
