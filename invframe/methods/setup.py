"""What a method is given, and the parts that most methods make of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

import numpy as np
from pylops import LinearOperator

from invframe._support.arrays import Array, Shape, by_location, in_parts
from invframe._support.lazy import lazy
from invframe._support.workspace import Workspace
from invframe.calibration import Calibration
from invframe.calibration.background.error import low_band_points
from invframe.covariance import Covariance, ScaledCovariance, SpectralCovariance
from invframe.inversion import Inversion
from invframe.linalg import NormalEquations, pointwise_covariance, with_spread
from invframe.methods.conforming import Frame, with_rows
from invframe.objectives import L2, Measure, Misfit
from invframe.operators.forward import ForwardModel, LinearModel
from invframe.operators.mixing import Mixing
from invframe.optimizers import Direct
from invframe.priors import Gaussian
from invframe.properties import ACOUSTIC
from invframe.result import Result
from invframe.seismic.model import same_everywhere

#: The tolerance of `Setup.first_pass`.
FIRST_PASS_TOLERANCE = 0.02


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
        Its `rows` are by default ln Vp, ln Vs and ln density, or ln Ip for a single stack.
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
    prior_scales : array, shape (..., 1, model time), optional
        The prior standard deviation, relative to the calibration's.
    background_scales : array, shape (..., property, model time), optional
        The relative standard deviation of the lowest frequencies, which are the background's error.
    window : array of int, shape (..., 2), optional
        Each location's first sample and the one after its last, if they follow horizons. The
        runner then gives a method the stretches that hold them, and no `window`.
    horizons : array, shape (..., horizon), optional
        The times (s) of the horizons that the background follows, from the top down. They are NaN
        where the survey has no location.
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
    prior_scales: Array | None = None
    background_scales: Array | None = None
    window: Array | None = None
    horizons: Array | None = None

    @property
    def rows(self) -> tuple[str, ...]:
        """The names of the seismic model's unknowns."""
        return self.calibration.parameters.names

    @property
    def acoustic(self) -> bool:
        """Whether the model is ln Ip alone."""
        return self.rows == ACOUSTIC

    @property
    def batch(self) -> Shape:
        """The leading axes, which count locations."""
        return self.data.shape[:-2]

    @property
    def inside(self) -> Array:
        """Which samples lie in each location's `window`, shape ``(..., time)``."""
        if self.window is None:
            return np.ones((*self.batch, self.data.shape[-1]), bool)
        samples = np.arange(self.data.shape[-1])
        return (samples >= self.window[..., :1]) & (samples < self.window[..., 1:])

    def take(self, rows: Array) -> Setup:
        """Some of the locations.

        Parameters
        ----------
        rows : array of int
            Indices into the flattened leading axes. Their shape becomes the new leading axes.
        """

        def taken(values: Array | None) -> Any:
            if values is None:
                return None
            return values.reshape(prod(self.batch), *values.shape[len(self.batch) :])[rows]

        return replace(
            self,
            data=taken(self.data),
            background=taken(self.background),
            angles=taken(self.angles),
            locations=taken(self.locations),
            positions=taken(self.positions),
            prior_scales=taken(self.prior_scales),
            background_scales=taken(self.background_scales),
            window=taken(self.window),
            horizons=taken(self.horizons),
        )

    def within(self, first: int, samples: int) -> Setup:
        """The setup cut to a part of the times, at the same locations.

        Parameters
        ----------
        first, samples : int
            The part's first sample of the data, and how many it has.
        """
        _, places = self.calibration.sampling.part(first, samples)

        def taken(values: Array | None) -> Any:
            return None if values is None else values.take(places, axis=-1)

        return replace(
            self,
            calibration=self.calibration.within(first, samples),
            data=self.data[..., first : first + samples],
            background=taken(self.background),
            angles=taken(self.angles),
            prior_scales=taken(self.prior_scales),
            background_scales=taken(self.background_scales),
            window=None,
        )

    def avo(self) -> Mixing:
        """The linear reflectivity, with each location's Vs/Vp and angles."""
        return self._own_avo

    @lazy
    def _own_avo(self) -> Mixing:
        return self.calibration.avo_at(self.background, self.angles)

    def operator(self, avo: Mixing | None = None) -> LinearOperator:
        """The linear forward model: convolution, reflectivity and derivative.

        Parameters
        ----------
        avo : Mixing, optional
            The reflectivity. By default each location has its own.
        """
        return self._linear.source if avo is None else self.calibration.operator(avo)

    @lazy
    def _linear(self) -> LinearModel:
        return LinearModel(self.calibration.operator(self.avo()))

    @property
    def _frame(self) -> Frame:
        return Frame(self.rows, self.background, self.data, self._linear)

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
        return calibration.seismic_model.nonlinear(
            calibration.wavelets,
            reflectivity,
            angles=calibration.angles if self.angles is None else self.angles,
            typical=calibration.avo,
            sampling=calibration.sampling,
        )

    def misfit(self, measure: Measure, local: bool = False) -> Misfit:
        """A misfit of the residual whitened by the noise's covariance.

        Parameters
        ----------
        measure : Measure
        local : bool
            Whether the noise has each location's `noise_scales`.
        """
        noise: Covariance = self.calibration.noise
        if local and self.noise_scales is not None:
            noise = ScaledCovariance(noise, by_location(self.noise_scales))
        return Misfit(measure, covariance=noise)

    def prior(self, local: bool = False) -> Gaussian:
        """The wells' Gaussian prior about the background.

        Parameters
        ----------
        local : bool
            Whether the prior has each location's `prior_scales` and `background_scales`.
        """
        shared = self.calibration.prior
        return Gaussian(self.background, self.localised(shared) if local else shared)

    def localised(self, covariance: SpectralCovariance) -> Covariance:
        """A prior's covariance with each location's `prior_scales` and `background_scales`.

        Parameters
        ----------
        covariance : SpectralCovariance
        """
        if self.prior_scales is None and self.background_scales is None:
            return covariance
        calibration = self.calibration
        scales = 1.0 if self.prior_scales is None else by_location(self.prior_scales)
        low_scales = None
        if self.background_scales is not None:
            points = low_band_points(calibration.sampling, calibration.high_cut)
            middles = (2 * np.arange(points) + 1) * self.background.shape[-1] // (2 * points)
            # The scales of the whole prior act on the lowest frequencies too, so they come out.
            low_scales = self.background_scales[..., middles]
            if self.prior_scales is not None:
                low_scales = low_scales / self.prior_scales[..., middles]
            low_scales = by_location(low_scales)
        return ScaledCovariance(covariance, scales, low_scales)

    @lazy
    def first_pass(self) -> Result:
        """The linear Gaussian solution with the local prior and the survey's level of noise."""
        # With no groups, a location is solved alike in any chunk.
        optimizer = Direct(std=False, tolerance=FIRST_PASS_TOLERANCE, groups=0)
        prior = self.prior(local=True)
        return self.run(Inversion(self.operator(), self.misfit(L2()), optimizer, prior))

    @lazy
    def noise_scales(self) -> Array | None:
        """The noise level relative to the calibration's, shape ``(..., 1, time)``, if it may vary.

        The scales come from the `first_pass` residual, and are 1 wherever chance explains it.
        """
        noise_map = self.calibration.noise_map
        if noise_map is None:
            return None
        data = by_location(self.data)
        models = by_location(self.first_pass.model)
        scales = np.empty((len(data), 1, data.shape[-1]), np.float32)
        for part in in_parts(len(data), each=data[0].size):
            residual = data[part] - self._linear.take(part).predict(models[part])
            live = np.isfinite(residual)
            residual[~live] = 0
            scales[part] = noise_map.scales(self.calibration.noise.whiten(residual), live)
        return scales.reshape(*self.batch, 1, -1)

    def run(self, inversion: Inversion, start: Array | None = None) -> Result:
        """Run an inversion on these data, with their random streams and their workspace.

        Parameters
        ----------
        inversion : Inversion
        start : array, shape (..., property, model time), optional
        """
        return inversion.run(self.data, start, locations=self.locations, workspace=self.workspace)

    def with_uncertainty(self, result: Result, operator: Any = None) -> Result:
        """Add the standard deviation of the linear Gaussian posterior, if it is wanted.

        The posterior follows each location's mute, noise and prior, at the typical Vs/Vp. It
        includes the calibration's `interval_model`.

        Parameters
        ----------
        result : Result
        operator : PyLops operator, optional
            An operator on the setup's rows. By default, the Jacobian of the result's forward model.
        """
        if not self.uncertainty:
            return result
        conformed = self._frame.conformed(result)
        if operator is None:
            operator = self._frame.jacobian_of(conformed)
        if operator is None or operator is self.operator():
            operator = self.operator(same_everywhere(self.calibration.avo, count=prod(self.batch)))
        misfit = self.misfit(L2(), local=True)
        inversion = Inversion(operator, misfit, Direct(), self.prior(local=True))
        problem = inversion.problem(self.data, workspace=self.workspace)
        covariance = pointwise_covariance(NormalEquations(problem))
        calibration = self.calibration
        if calibration.interval_model is not None:
            covariance = calibration.interval_model.covariance(
                covariance, conformed.model, self.background, calibration.sampling.interval
            )
        flat = with_spread(Result(by_location(conformed.model), rows=self.rows), covariance)
        uncertain = with_rows(flat, result.rows or self.rows).reshaped(self.batch)
        return replace(result, std=uncertain.std, covariance=uncertain.covariance)


def conformed(result: Result, setup: Setup, subject: str = "A method") -> Result:
    """A method's checked result with the setup's rows, and a `forward` model if it has its own."""
    return setup._frame.conformed(result, subject)


def forward_model(setup: Setup, result: Result | None = None) -> ForwardModel:
    """The forward model of a `conformed` result, or else the setup's linear one."""
    return setup._linear if result is None or result.forward is None else result.forward
