"""The denoising step of plug-and-play ADMM within one solve, damped against divergence."""

import numpy as np

from invframe._support.arrays import Array
from invframe.objectives import Denoiser

# The reflection may expand distances by this factor, to allow for rounding errors.
_ALLOWED_GROWTH = 1.02
# Points closer than this fraction of their standard deviation differ by rounding errors alone.
_CLOSE = 1e-3
_LEAST_WEIGHT = 0.25


class DenoisingStep:
    """A relaxed denoiser: z = v + weight · (D(v) − v).

    ADMM converges if the reflection 2z − v is non-expansive. That holds for any proximal step, but
    not for a median filter, say. So the weight starts at 1, and is halved when the condition fails.
    """

    def __init__(self, denoiser: Denoiser) -> None:
        self._denoiser = denoiser
        self._share = 1.0
        self._last: tuple[Array, Array] | None = None

    def proximal(self, point: Array, step: Array) -> Array:
        """The denoised point, with the signature of `Measure.proximal`."""
        removed = point - self._denoiser.proximal(point, step)
        if self._share > _LEAST_WEIGHT and self._moves_apart(point, removed):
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
