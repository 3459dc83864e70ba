"""From wells and the traces near them to wavelets, ties, a background, a prior and the noise."""

from invframe.calibration.angles import incidence_angles
from invframe.calibration.background import WellBackground
from invframe.calibration.calibration import Calibration, calibrate
from invframe.calibration.despike import Despiker
from invframe.calibration.lateral import LateralFilter
from invframe.calibration.score import WellScore
from invframe.calibration.site import Site
from invframe.calibration.tie import Tie, TieSettings
from invframe.calibration.time_depth import well_in_time
from invframe.sampling import Sampling

__all__ = [
    "Calibration",
    "Despiker",
    "LateralFilter",
    "Sampling",
    "Site",
    "Tie",
    "TieSettings",
    "WellBackground",
    "WellScore",
    "calibrate",
    "incidence_angles",
    "well_in_time",
]
