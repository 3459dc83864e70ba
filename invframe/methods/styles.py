"""The weights of `structural`, from rock with a log's detail to a few thick layers."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np


@dataclass(frozen=True)
class Style:
    """The weights that one blockiness stands for. Jumps are counted in the prior's RMS jump.

    Attributes
    ----------
    weight : float
        The weight of the total variation.
    kept, knee : float
        An edge far above the `knee` costs the fraction `kept` of its size, which is 1 − α.
    lateral : float
        The weight of a difference between traces at a fault, for samples of 4 ms.
    steering : float
        The factor on `lateral` along a layer.
    freedom, low_freedom : float
        The factors on the Gaussian prior's variance, above the background's band and within it.
    rho : float
        The ADMM penalty parameter.
    tangents, iterations : float
        The outer iterations, and the inner ones in each.
    """

    weight: float
    kept: float
    knee: float
    lateral: float
    steering: float
    freedom: float
    low_freedom: float
    rho: float
    tangents: float
    iterations: float

    @classmethod
    def of(cls, blockiness: float) -> Style:
        """Interpolate each weight geometrically between the styles at blockiness 0, ½ and 1."""
        weights = {}
        for field in fields(cls):
            known = [getattr(style, field.name) for style in (_DETAILED, _LAYERED, _BLOCKY)]
            weights[field.name] = float(np.exp(np.interp(blockiness, (0, 0.5, 1), np.log(known))))
        return cls(**weights)


# The Gaussian prior does most of the work, and the total variation holds the layers together.
_DETAILED = Style(
    weight=0.1,
    kept=1.0,
    knee=1.0,
    lateral=6.0,
    steering=2.0,
    freedom=1.2,
    low_freedom=1.0,
    rho=0.3,
    tangents=1,
    iterations=14,
)
# Many thin beds, each uniform. The prior only keeps the background's band.
_LAYERED = Style(
    weight=1.0,
    kept=0.35,
    knee=1.0,
    lateral=2.1,
    steering=1.5,
    freedom=100.0,
    low_freedom=1.5,
    rho=0.4,
    tangents=10,
    iterations=6,
)
# Few edges, which keep their whole contrast, and which may overrule the background.
_BLOCKY = Style(
    weight=3.3,
    kept=0.01,
    knee=0.35,
    lateral=0.7,
    steering=1.8,
    freedom=1000.0,
    low_freedom=25.0,
    rho=2.5,
    tangents=14,
    iterations=4,
)
