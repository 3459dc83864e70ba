"""Optimizers that choose the regularisation weight, by running another optimizer at several."""

from invframe.optimizers.weight_choice.discrepancy import Discrepancy
from invframe.optimizers.weight_choice.l_curve import LCurve

__all__ = ["Discrepancy", "LCurve"]
