"""Elastic impedance (Connolly, 1999), normalised as by Whitcombe (2002)."""

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, as_float
from invframe.operators.avo import avo_coefficients
from invframe.operators.mixing import Mixing
from invframe.properties import ELASTIC


class ElasticImpedance(Mixing):
    """ln EI(θ) = a · ln Vp + b · ln Vs + c · ln ρ.

    Here a = 1 + tan²θ, b = −8k sin²θ, c = 1 − 4k sin²θ and k = (Vs/Vp)². Apply it to a model less
    its reference values, or call `normalised`: otherwise the unit changes with angle.

    Parameters
    ----------
    angles : array, shape (angle,) or (angle, time)
        Degrees.
    samples : int
        The number of time samples.
    vs_vp : float or array, shape (time,)
        The background's Vs over Vp.
    """

    rows = ELASTIC

    def __init__(self, angles: ArrayLike, samples: int, vs_vp: ArrayLike = 0.5) -> None:
        # The exponents are twice the weights of the reflectivity.
        super().__init__(2 * avo_coefficients(angles, vs_vp, samples, "aki-richards"))

    def normalised(self, model: Array, reference: ArrayLike) -> Array:
        """The logarithm of EI in the unit of Ip, shape ``(..., angle, time)``.

        Parameters
        ----------
        model : array, shape (..., 3, time)
            ln Vp, ln Vs and ln density.
        reference : array, shape (3,)
            Typical ln Vp, ln Vs and ln density.
        """
        model = as_float(model)
        level = np.asarray(reference, dtype=model.dtype)
        return self.apply(model - level[:, None]) + level[0] + level[2]
