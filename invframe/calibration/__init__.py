"""From wells and the traces near them to wavelets, ties, a background, a prior and the noise."""

from invframe.calibration.angles import incidence_angles
from invframe.calibration.background import WellBackground
from invframe.calibration.calibration import Calibration, calibrate
from invframe.calibration.score import WellScore
from invframe.calibration.site import Site
from invframe.calibration.tie import Correction, Tie, TieCheck, TieSettings
from invframe.calibration.time_depth import well_in_time
from invframe.conditioning import Despiker, LateralFilter, despike, lateral
from invframe.moved import keep_importable
from invframe.sampling import Sampling

__all__ = [
    "Calibration",
    "Correction",
    "Despiker",
    "LateralFilter",
    "Sampling",
    "Site",
    "Tie",
    "TieCheck",
    "TieSettings",
    "WellBackground",
    "WellScore",
    "calibrate",
    "incidence_angles",
    "well_in_time",
]

keep_importable("invframe.calibration.despike", despike)
keep_importable("invframe.calibration.lateral", lateral)
