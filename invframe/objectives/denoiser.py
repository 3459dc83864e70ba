"""A denoiser in the place of a prior."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from math import prod

import numpy as np

from invframe._support.arrays import Array, Shape
from invframe._support.errors import require
from invframe.objectives.measure import Measure


@dataclass(frozen=True)
class Denoiser(Measure):
    """A plug-and-play prior (Venkatakrishnan et al., 2013): a denoiser is the proximal step.

    It sees the whole line or cube, so `SectionADMM` takes it. It has no value, which counts as 0.
    If it would make the iteration diverge, as a median filter does, it gets a half or a quarter of
    its effect.

    Parameters
    ----------
    function : function
        ``function(section, sigma)`` returns a cleaner array of the same shape. The section has
        the leading axes of the data, and then those of the penalty's argument. `sigma` is the
        standard deviation of the noise to remove, √(weight / ρ), in the section's unit.
    grid : tuple of int, optional
        The data's leading axes. `Inversion` sets them.

    Examples
    --------
    >>> from scipy import ndimage
    >>> from invframe.objectives import Penalty
    >>> Penalty(Denoiser(lambda section, sigma: ndimage.median_filter(section, 5)))
    Penalty(Denoiser)
    """

    function: Callable[[Array, float], Array]
    grid: Shape | None = None

    def __post_init__(self) -> None:
        require(
            _takes_two_arguments(self.function),
            "Denoiser takes a function (section, sigma) -> section.",
        )

    def has(self, ability: str, shape: Shape = (3, 20)) -> bool:
        return ability in ("proximal", "kink")

    def value(self, x: Array) -> Array:
        return np.zeros(len(x))

    def proximal(self, x: Array, step: Array) -> Array:
        grid = self.grid if self.grid and prod(self.grid) == len(x) else (len(x),)
        section = x.reshape(*grid, *x.shape[1:])
        sigma = float(np.sqrt(np.mean(step)))
        cleaned = np.asarray(self.function(section.copy(), sigma))
        require(
            cleaned.shape == section.shape and np.isfinite(cleaned).all(),
            f"The denoiser must return finite values of the shape it is given, {section.shape}.",
        )
        return cleaned.astype(x.dtype, copy=False).reshape(x.shape)


def _takes_two_arguments(function: Callable[..., Array]) -> bool:
    try:
        inspect.signature(function).bind(None, None)
    except TypeError:
        return False
    except ValueError:
        pass  # a compiled function may not say
    return True
