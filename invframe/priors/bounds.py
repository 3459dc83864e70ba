"""Hard limits on the model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, as_float, frozen
from invframe._support.errors import InputError, require
from invframe.priors.prior import Prior


@dataclass(frozen=True, eq=False, init=False)
class Bounds(Prior):
    """lower ≤ model ≤ upper.

    Parameters
    ----------
    lower, upper : arrays
        The limits, which broadcast against the models. Global optimizers need them finite.

    Examples
    --------
    >>> Bounds(0, [1, 2]).lower
    array([0., 0.])
    """

    lower: Array
    upper: Array

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        try:
            low, high = np.broadcast_arrays(as_float(lower), as_float(upper))
        except ValueError:
            raise InputError(
                f"The bounds' shapes differ: {np.shape(lower)} and {np.shape(upper)}."
            ) from None
        require(not np.isnan(low).any() and not np.isnan(high).any(), "Bounds cannot be NaN.")
        crossed = low > high
        if crossed.any():
            place = tuple(np.argwhere(crossed)[0].tolist())
            raise InputError(
                f"The bounds cross at index {place}: "
                f"lower is {low[place]:g} and upper is {high[place]:g}. Swap or widen them."
            )
        object.__setattr__(self, "lower", frozen(low))
        object.__setattr__(self, "upper", frozen(high))

    @classmethod
    def around(cls, background: Array, shares: ArrayLike = (0.2, 0.2, 0.1)) -> Bounds:
        """Bounds on logarithms that keep each property within a fraction of the background.

        Parameters
        ----------
        background : array, shape (..., property, time)
            Logarithms.
        shares : array, shape (property,)
            The fractions: 0.2 lets a property lie from 80% to 120% of the background's.
        """
        fraction = np.asarray(shares, dtype=background.dtype).reshape(-1, 1)
        require(np.all((fraction > 0) & (fraction < 1)), "Relative bounds lie above 0 and below 1.")
        require(len(fraction) in (1, background.shape[-2]), "Give one share for each property.")
        return cls(background + np.log1p(-fraction), background + np.log1p(fraction))
