"""The linear algebra beneath the optimizers: normal equations, and what locations share of them."""

from invframe.linalg.conjugate_gradients import Descent, Solution, conjugate_gradients
from invframe.linalg.factorisation import Factorisation
from invframe.linalg.normal_equations import NormalEquations
from invframe.linalg.posterior import pointwise_covariance, with_spread
from invframe.linalg.preconditioner import Preconditioner

__all__ = [
    "Descent",
    "Factorisation",
    "NormalEquations",
    "Preconditioner",
    "Solution",
    "conjugate_gradients",
    "pointwise_covariance",
    "with_spread",
]
