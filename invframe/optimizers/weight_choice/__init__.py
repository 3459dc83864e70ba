"""Optimizers that choose the penalties' weight, by running another optimizer at several."""

from invframe.optimizers.weight_choice.discrepancy import Discrepancy
from invframe.optimizers.weight_choice.l_curve import LCurve

__all__ = ["Discrepancy", "LCurve"]
