"""Gather conditioning: the steps that come before the calibration and the inversion."""

from invframe.conditioning.align import Align
from invframe.conditioning.balance import Balance
from invframe.conditioning.chain import Chain
from invframe.conditioning.despike import Despike, Despiker, SpikeCheck
from invframe.conditioning.gathers import Gathers
from invframe.conditioning.lateral import LateralAverage, LateralFilter
from invframe.conditioning.step import Step

__all__ = [
    "Align",
    "Balance",
    "Chain",
    "Despike",
    "Despiker",
    "Gathers",
    "LateralAverage",
    "LateralFilter",
    "SpikeCheck",
    "Step",
]
