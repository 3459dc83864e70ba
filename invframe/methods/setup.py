"""What a method is given, and the parts that most methods make of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pylops import LinearOperator

from invframe.arrays import Array
from invframe.calibration import Calibration
from invframe.inversion import Inversion
from invframe.linalg import NormalEquations, pointwise_covariance, with_spread
from invframe.objectives import L2, Measure, Misfit
from invframe.operators import NonlinearAVO, seismic_operator
from invframe.operators.base import Mixing
from invframe.optimizers import Direct
from invframe.priors import Gaussian
from invframe.properties import vs_over_vp
from invframe.result import Result


@dataclass(frozen=True, eq=False)
class Setup:
    """Calibrated seismic at some locations.

    ``...`` is one axis of locations, or inline and crossline for a method that has a halo. A method
    returns a `Result` whose model has the shape of `background`.

    Attributes
    ----------
    calibration : Calibration
    data : array, shape (..., angle, time)
        NaN where dead or muted.
    background : array, shape (..., property, model time)
        ln Vp, ln Vs and ln density, or ln Ip for a single stack.
    angles : array, shape (..., angle, model time), optional
        Degrees, if they differ between locations.
    locations : array of int, shape (...), optional
        The keys of the random streams.
    positions : array, shape (..., 2), optional
        Metres, in the frame of the wells.
    origin : tuple of int
        The first location's place in the survey's grid.
    seed : int
    uncertainty : bool
        False if nobody will look at the standard deviation.
    lateral : bool
        False if the user wants no trace to affect another.
    """

    calibration: Calibration
    data: Array
    background: Array
    angles: Array | None = None
    locations: Array | None = None
    positions: Array | None = None
    origin: tuple[int, int] = (0, 0)
    seed: int = 0
    uncertainty: bool = True
    lateral: bool = True

    @property
    def acoustic(self) -> bool:
        """Whether the model is ln Ip alone."""
        return self.background.shape[-2] == 1

    def take(self, rows: Array) -> Setup:
        """Some locations, by their places in the flattened leading axes."""
        names, axes = ("data", "background", "angles", "locations", "positions"), self.data.ndim - 2
        changes: dict[str, Any] = {
            name: values.reshape(-1, *values.shape[axes:])[rows]
            for name in names
            if (values := getattr(self, name)) is not None
        }
        return replace(self, **changes)

    def avo(self) -> Mixing:
        """The linear reflectivity, with each location's own Vs/Vp and angles."""
        if self.acoustic:
            return self._typical_everywhere()
        return self.calibration.avo.by_location(vs_over_vp(self.background), self.angles)

    def operator(self, avo: Mixing | None = None) -> LinearOperator:
        """The linear forward model, by default with each location's own reflectivity."""
        known = self.calibration
        return seismic_operator(
            known.wavelets, self.avo() if avo is None else avo, known.sampling.margin
        )

    def nonlinear(self, reflectivity: Callable[[Array, Array, Array], Array]) -> Any:
        """The forward model of a non-linear reflectivity, or the linear one for a single stack."""
        known, (properties, samples) = self.calibration, self.background.shape[-2:]
        if self.acoustic:
            return self.operator()
        angles = known.angles if self.angles is None else self.angles
        options = {"margin": known.sampling.margin, "typical": self.operator(known.avo)}
        return NonlinearAVO(
            known.wavelets, angles, samples, reflectivity, properties=properties, **options
        )

    def misfit(self, measure: Measure) -> Misfit:
        """A misfit of the residual whitened by the noise's covariance."""
        return Misfit(measure, covariance=self.calibration.noise)

    def prior(self) -> Gaussian:
        """The wells' Gaussian prior about the background."""
        return Gaussian(self.background, self.calibration.prior)

    def run(self, inversion: Inversion, start: Array | None = None) -> Result:
        """Run an inversion on these data."""
        return inversion.run(self.data, start, locations=self.locations)

    def with_uncertainty(self, result: Result) -> Result:
        """The result with the spread of the linear Gaussian posterior, at the typical Vs/Vp."""
        if not self.uncertainty:
            return result
        operator = self.operator(self._typical_everywhere())
        problem = Inversion(operator, self.misfit(L2()), Direct(), self.prior()).problem(self.data)
        return with_spread(result, pointwise_covariance(NormalEquations(problem)))

    def _typical_everywhere(self) -> Mixing:
        """As an operator by location, it treats a location the same in any batch."""
        avo = self.calibration.avo
        shape = (self.data[..., 0, 0].size, *avo.coefficients.shape)
        return avo.with_coefficients(np.broadcast_to(avo.coefficients.astype(np.float32), shape))
