"""Forward models: PyLops operators where they are linear, `ForwardModel` classes where not."""

from functools import partial
from typing import TYPE_CHECKING

from invframe._support.moved import moved_module
from invframe.operators.avo import AVO
from invframe.operators.batched import BatchedOperator, as_batched
from invframe.operators.convolution import Convolution
from invframe.operators.derivative import Derivative
from invframe.operators.elastic_impedance import ElasticImpedance
from invframe.operators.forward import ForwardModel, LinearModel
from invframe.operators.layered import LayeredEarth
from invframe.operators.mixing import Mixing
from invframe.operators.nonlinear import NonlinearAVO
from invframe.operators.parameters import Fixed, Transformed
from invframe.operators.reflectivity import aki_richards, two_term, zoeppritz
from invframe.operators.section_gradient import SectionGradient
from invframe.operators.seismic import seismic_operator

__all__ = [
    "AVO",
    "BatchedOperator",
    "Convolution",
    "Derivative",
    "ElasticImpedance",
    "Fixed",
    "ForwardModel",
    "LayeredEarth",
    "LinearModel",
    "Mixing",
    "NonlinearAVO",
    "SectionGradient",
    "Transformed",
    "aki_richards",
    "as_batched",
    "seismic_operator",
    "two_term",
    "zoeppritz",
]

if not TYPE_CHECKING:  # a type checker would take any name for an attribute
    __getattr__ = partial(moved_module, __name__)
