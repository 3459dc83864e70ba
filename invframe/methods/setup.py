"""What a method is given, and the parts that most methods make of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

import numpy as np
from pylops import LinearOperator

from invframe.arrays import Array, Shape
from invframe.calibration import Calibration
from invframe.inversion import Inversion
from invframe.linalg import NormalEquations, pointwise_covariance, with_spread
from invframe.objectives import L2, Measure, Misfit
from invframe.operators import Mixing, NonlinearAVO, seismic_operator
from invframe.optimizers import Direct
from invframe.priors import Gaussian
from invframe.properties import vs_over_vp
from invframe.result import Result
from invframe.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Setup:
    """Calibrated seismic at some locations.

    ``...`` is one axis of locations, or inline and crossline for a method that has a halo. A method
    returns a `Result` whose model has the shape of `background`.

    Parameters
    ----------
    calibration : Calibration
    data : array, shape (..., angle, time)
        Conditioned gathers, NaN where dead or muted.
    background : array, shape (..., property, model time)
        ln Vp, ln Vs and ln density, or ln Ip for a single stack.
    angles : array, shape (..., angle, model time), optional
        Degrees, if they differ between locations.
    locations : array of int, shape (...), optional
        The keys of the random streams.
    positions : array, shape (..., 2), optional
        Metres, in the frame of the wells.
    origin : tuple of int
        The first location's row and column in the survey's grid.
    seed : int
    uncertainty : bool
        False if nobody will look at the standard deviation.
    lateral : bool
        False if the user wants no trace to affect another.
    workspace : Workspace
        All chunks of a run have the same one. `run` uses it; pass it on to any `Inversion.run` of
        your own, or each chunk factorises again.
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
    workspace: Workspace = field(default_factory=Workspace)

    @property
    def acoustic(self) -> bool:
        """Whether the model is ln Ip alone."""
        return self.background.shape[-2] == 1

    @property
    def batch(self) -> Shape:
        """The leading axes, which count locations."""
        return self.data.shape[:-2]

    def take(self, rows: Array) -> Setup:
        """Some of the locations.

        Parameters
        ----------
        rows : array of int
            Their places in the flattened leading axes. Its shape becomes the new leading axes.
        """

        def taken(values: Array | None) -> Any:
            if values is None:
                return None
            return values.reshape(-1, *values.shape[len(self.batch) :])[rows]

        return replace(
            self,
            data=taken(self.data),
            background=taken(self.background),
            angles=taken(self.angles),
            locations=taken(self.locations),
            positions=taken(self.positions),
        )

    def avo(self) -> Mixing:
        """The linear reflectivity, with each location's own Vs/Vp and angles."""
        if self.acoustic:
            return self._typical_everywhere()
        return self.calibration.avo.by_location(vs_over_vp(self.background), self.angles)

    def operator(self, avo: Mixing | None = None) -> LinearOperator:
        """The linear forward model: convolution, reflectivity and derivative.

        Parameters
        ----------
        avo : Mixing, optional
            The reflectivity. By default each location has its own.
        """
        return seismic_operator(
            self.calibration.wavelets,
            self.avo() if avo is None else avo,
            margin=self.calibration.sampling.margin,
        )

    def nonlinear(self, reflectivity: Callable[[Array, Array, Array], Array]) -> Any:
        """A `NonlinearAVO` for these data, or the linear operator for a single stack.

        Parameters
        ----------
        reflectivity : function
            Such as `invframe.operators.zoeppritz`.
        """
        if self.acoustic:
            return self.operator()
        calibration = self.calibration
        properties, samples = self.background.shape[-2:]
        return NonlinearAVO(
            calibration.wavelets,
            angles=calibration.angles if self.angles is None else self.angles,
            samples=samples,
            reflectivity=reflectivity,
            margin=calibration.sampling.margin,
            properties=properties,
            typical=self.operator(calibration.avo),
        )

    def misfit(self, measure: Measure) -> Misfit:
        """A misfit of the residual whitened by the noise's covariance.

        Parameters
        ----------
        measure : Measure
        """
        return Misfit(measure, covariance=self.calibration.noise)

    def prior(self) -> Gaussian:
        """The wells' Gaussian prior about the background."""
        return Gaussian(self.background, self.calibration.prior)

    def run(self, inversion: Inversion, start: Array | None = None) -> Result:
        """Run an inversion on these data, with their random streams and their workspace.

        Parameters
        ----------
        inversion : Inversion
        start : array, shape (..., property, model time), optional
        """
        return inversion.run(self.data, start, locations=self.locations, workspace=self.workspace)

    def with_uncertainty(self, result: Result) -> Result:
        """Add the spread of the linear Gaussian posterior, at the typical Vs/Vp, if it is wanted.

        Parameters
        ----------
        result : Result
        """
        if not self.uncertainty:
            return result
        operator = self.operator(self._typical_everywhere())
        inversion = Inversion(operator, self.misfit(L2()), Direct(), self.prior())
        problem = inversion.problem(self.data, workspace=self.workspace)
        return with_spread(result, pointwise_covariance(NormalEquations(problem)))

    def _typical_everywhere(self) -> Mixing:
        """As an operator by location, it treats a location the same in any batch."""
        avo = self.calibration.avo
        coefficients = avo.coefficients.astype(np.float32)
        everywhere = np.broadcast_to(coefficients, (prod(self.batch), *coefficients.shape))
        return avo.with_coefficients(everywhere)
