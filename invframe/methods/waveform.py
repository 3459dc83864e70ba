"""Layer velocities from normal-incidence traces with all their multiples."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from invframe.errors import require
from invframe.inversion import Inversion
from invframe.methods.method import method
from invframe.methods.setup import Setup
from invframe.objectives import L2, Misfit, Penalty, Trend
from invframe.operators import LayeredEarth
from invframe.optimizers import RGA
from invframe.priors import Bounds
from invframe.result import Result


@method(lateral=False, calibrated=False, converges=False, chunk=1)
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

    `thicknesses` (m) start at time zero. `lower` and `upper` (m/s) bound each layer and the
    half-space below; where they are equal, the velocity is known. The misfit is divided by the
    trace's energy, and `trend` weighs the constraint that velocity rises with depth.
    """
    require(setup.acoustic, "Method waveform takes a single stack at normal incidence.")
    require(
        len(lower) == len(upper) == len(thicknesses) + 1,
        f"inversion.options: lower and upper need {len(thicknesses) + 1} values each, one for each "
        "layer and one for the half-space.",
    )
    sampling, (wavelet,) = setup.calibration.sampling, setup.calibration.wavelets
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
    objective = 2 * Misfit(
        L2(), weights=1 / np.sqrt(np.where(energy > 0, energy, 1))
    ) + trend * Penalty(Trend())
    inversion = Inversion(earth, objective, RGA(evaluations, setup.seed), Bounds(lower, upper))
    result = inversion.run(traces, locations=setup.locations)
    bases = np.cumsum(2 * earth.thicknesses / result.model[:, :-1], axis=1)
    layer = (sampling.model_times[:, None] >= bases[:, None]).sum(axis=-1)
    vp = np.take_along_axis(result.model, layer, axis=1)
    impedance = np.log(vp * earth.density[layer])[:, None]
    return replace(
        result, model=impedance, attributes={"vp": vp}, prediction=result.predicted[:, None]
    )
