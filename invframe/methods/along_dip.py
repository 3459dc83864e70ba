"""Structure-oriented smoothing of a blocky result."""

import numpy as np

from invframe._support.arrays import Array
from invframe.conditioning import LateralFilter
from invframe.dip import Dip
from invframe.methods.setup import Setup

#: Passes of the lateral filter over the result.
PASSES = 2
# The difference between neighbours from noise alone, in prior standard deviations.
_NOISE_IN_THE_RESULT = 0.5


def averaged_along_dip(setup: Setup, model: Array, live: Array, dip: Dip | None = None) -> Array:
    """Smooth a model along the dip, since neighbours place a doubtful interface differently.

    Locations that are not `live`, shape ``(row, column)``, get the background.
    """
    calibration = setup.calibration
    lateral = LateralFilter(
        levels=_NOISE_IN_THE_RESULT * calibration.prior_spreads.astype(np.float32),
        interval=calibration.sampling.interval,
        passes=(PASSES, PASSES),
    )
    detail = lateral.apply(np.where(live[..., None, None], model - setup.background, np.nan), dip)
    return setup.background + np.nan_to_num(detail)
