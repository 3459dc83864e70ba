"""Ways to minimise an objective. The pymoo algorithms are in `invframe.optimizers.algorithms`."""

from invframe.optimizers.conjugate_gradient import ConjugateGradient
from invframe.optimizers.data_space import DataSpaceIRLS
from invframe.optimizers.dca_admm import DCAADMM
from invframe.optimizers.direct import Direct
from invframe.optimizers.ensemble import Ensemble
from invframe.optimizers.evolution import DE, JDE, Generation, Pymoo
from invframe.optimizers.hybrid import Hybrid
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.optimizers.reweighted import IRLS, GaussNewton
from invframe.optimizers.rga import RGA
from invframe.optimizers.scipy_minimiser import Scipy
from invframe.optimizers.section_admm import SectionADMM
from invframe.optimizers.sign_gradient import SignGradient, VariableStepSignGradient
from invframe.optimizers.sparse_bayesian import SparseBayesian
from invframe.optimizers.weight_choice import Discrepancy, LCurve

__all__ = [
    "DCAADMM",
    "DE",
    "IRLS",
    "JDE",
    "RGA",
    "ConjugateGradient",
    "DataSpaceIRLS",
    "Direct",
    "Discrepancy",
    "Ensemble",
    "GaussNewton",
    "Generation",
    "Hybrid",
    "LCurve",
    "Needs",
    "Optimizer",
    "Pymoo",
    "Scipy",
    "SectionADMM",
    "SignGradient",
    "SparseBayesian",
    "VariableStepSignGradient",
]
