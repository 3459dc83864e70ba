"""Calibration at wells: wavelets, ties, the low-frequency model, the prior and the noise."""

from functools import partial
from typing import TYPE_CHECKING

from invframe._support.moved import moved_module
from invframe.calibration.background.wells import WellBackground
from invframe.calibration.calibration import Calibration, calibrate
from invframe.calibration.logs.time_depth import well_in_time
from invframe.calibration.score import WellScore
from invframe.calibration.site import Site
from invframe.calibration.ties.tie import Correction, Tie, TieCheck, TieSettings
from invframe.conditioning import Despiker, LateralFilter
from invframe.seismic.incidence import incidence_angles
from invframe.signals.sampling import Sampling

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

if not TYPE_CHECKING:  # a type checker would take any name for an attribute
    __getattr__ = partial(moved_module, __name__)
