"""Ways to minimise an objective. The pymoo algorithms are in `invframe.optimizers.algorithms`."""

from invframe.optimizers.conjugate_gradient import ConjugateGradient
from invframe.optimizers.data_space import DataSpaceIRLS
from invframe.optimizers.dca_admm import DCAADMM
from invframe.optimizers.direct import Direct
from invframe.optimizers.ensemble import Ensemble
from invframe.optimizers.evolution import DE, JDE, Pymoo
from invframe.optimizers.hybrid import Hybrid
from invframe.optimizers.needs import Needs
from invframe.optimizers.optimizer import Optimizer
from invframe.optimizers.reweighted import IRLS, GaussNewton
from invframe.optimizers.rga import RGA
from invframe.optimizers.sign_gradient import SignGradient, VariableStepSignGradient
from invframe.optimizers.sparse_bayesian import SparseBayesian

__all__ = [
    "DCAADMM",
    "DE",
    "IRLS",
    "JDE",
    "RGA",
    "ConjugateGradient",
    "DataSpaceIRLS",
    "Direct",
    "Ensemble",
    "GaussNewton",
    "Hybrid",
    "Needs",
    "Optimizer",
    "Pymoo",
    "SignGradient",
    "SparseBayesian",
    "VariableStepSignGradient",
]
