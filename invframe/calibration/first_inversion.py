"""The linear Gaussian inversion by which a calibration checks itself on a few gathers."""

import numpy as np

from invframe._support.arrays import Array
from invframe.calibration.record import Calibration
from invframe.inversion import Inversion
from invframe.objectives import L2, Misfit
from invframe.optimizers import Direct
from invframe.priors import Gaussian
from invframe.result import Result

# Only the size of the inversion's errors is used, so the solve may be coarse.
_TOLERANCE = 0.02


def first_inversion(calibration: Calibration, data: Array, backgrounds: Array) -> Result:
    """Invert with the typical prior and noise. The arrays have one axis of locations."""
    inversion = Inversion(
        calibration.operator(calibration.avo_at(backgrounds)),
        Misfit(L2(), covariance=calibration.noise),
        Direct(std=False, tolerance=_TOLERANCE, groups=0),
        Gaussian(backgrounds, calibration.prior),
    )
    return inversion.run(data.astype(np.float32))


def errors_at_wells(calibration: Calibration, models: Array) -> Array:
    """The `models`' errors at the ties, shape ``(property, sample)``, NaN where not measured.

    The errors are divided by any local scale of the prior's standard deviation.
    """
    sampling = calibration.sampling
    errors = []
    for tie, model in zip(calibration.ties, models, strict=True):
        site = tie.site
        error = model - site.well.sample(sampling.model_times)
        scales = calibration.prior_scales(site.position[None], site.horizons[None])
        if scales is not None:
            error = error / scales[0]
        errors.append(np.where(site.well.measured_at(sampling.times), sampling.crop(error), np.nan))
    return np.concatenate(errors, axis=1)
