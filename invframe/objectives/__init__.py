"""Measures, and the misfits and penalties that are made of them."""

from invframe.objectives.denoiser import Denoiser
from invframe.objectives.measure import Measure
from invframe.objectives.norms import L1, L2, Lp, Sum
from invframe.objectives.proximal import Proximal
from invframe.objectives.robust import Cauchy, Huber, Scaled
from invframe.objectives.sparsity import GroupSparsity, L1Minus2
from invframe.objectives.terms import Misfit, Objective, Penalty, Term
from invframe.objectives.trend import Trend
from invframe.objectives.variation import TotalVariation

__all__ = [
    "L1",
    "L2",
    "Cauchy",
    "Denoiser",
    "GroupSparsity",
    "Huber",
    "L1Minus2",
    "Lp",
    "Measure",
    "Misfit",
    "Objective",
    "Penalty",
    "Proximal",
    "Scaled",
    "Sum",
    "Term",
    "TotalVariation",
    "Trend",
]
