"""Layer velocities from normal-incidence traces with all their multiples."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from invframe._support.errors import require
from invframe.inversion import Inversion
from invframe.methods.method import method
from invframe.methods.setup import Setup
from invframe.objectives import L2, Misfit, Penalty, Trend
from invframe.operators.layered import LayeredEarth
from invframe.optimizers import RGA
from invframe.priors import Bounds
from invframe.result import Result


@method(lateral=False, calibrated=False, converges=False, chunk=1, plain_only=True)
def waveform(
    setup: Setup,
    thicknesses: list[PositiveFloat],
    lower: list[PositiveFloat],
    upper: list[PositiveFloat],
    density: PositiveFloat | list[PositiveFloat] = 2000.0,
    multiples: Literal["internal", "all", "none"] = "internal",
    trend: NonNegativeFloat = 1.0,
    evaluations: PositiveInt = 500,
) -> Result:
    """Waveform inversion by RGA (Ryzhikov, Biryulina and Keydar).

    It minimises ‖residual‖² / ‖trace‖² + trend · (ΣΔv / Σ|Δv| − 1)² over the layers' velocities.

    Parameters
    ----------
    setup : Setup
        A setup with a single stack at normal incidence.
    thicknesses : list of float
        Metres, from time zero down.
    lower, upper : lists of float
        Bounds (m/s) on each layer and on the half-space below. Equal ones fix a velocity.
    density : float or list of float
        kg/m³.
    multiples : {"internal", "all", "none"}
        As for `LayeredEarth`.
    trend : float
        The weight of the constraint that velocity rises with depth.
    evaluations : int
        The budget for each trace.
    """
    require(setup.acoustic, "Method waveform takes a single stack at normal incidence.")
    layers = len(thicknesses) + 1
    require(
        len(lower) == len(upper) == layers,
        f"inversion.options: lower and upper need {layers} values each, "
        "one for each layer and one for the half-space.",
    )
    sampling = setup.calibration.sampling
    (wavelet,) = setup.calibration.wavelets
    earth = LayeredEarth(
        wavelet,
        thicknesses,
        sampling.samples,
        density=density,
        multiples=multiples,
        start=sampling.start,
    )
    traces = setup.data[:, 0].astype(float)
    energy = np.nansum(traces**2, axis=1, keepdims=True)
    relative_misfit = 2 * Misfit(L2(), weights=1 / np.sqrt(np.where(energy > 0, energy, 1)))
    inversion = Inversion(
        earth,
        relative_misfit + trend * Penalty(Trend()),
        RGA(max_evaluations=evaluations, seed=setup.seed),
        Bounds(lower, upper),
    )
    result = inversion.run(traces, locations=setup.locations)

    base_times = np.cumsum(2 * earth.thicknesses / result.model[:, :-1], axis=1)
    layer_at_each_time = (sampling.model_times[:, None] >= base_times[:, None]).sum(axis=-1)
    vp = np.take_along_axis(result.model, layer_at_each_time, axis=1)
    impedance = vp * earth.density[layer_at_each_time]
    return replace(
        result,
        model=np.log(impedance)[:, None],
        attributes={"vp": vp},
        prediction=result.predicted[:, None],
    )
