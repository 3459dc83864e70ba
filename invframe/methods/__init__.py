"""Named methods: short functions that wire the parts for calibrated seismic."""

from invframe.methods.blocky import blocky
from invframe.methods.linear import bayesian, least_squares, zoeppritz
from invframe.methods.method import Method, method
from invframe.methods.registry import find_method, method_names
from invframe.methods.robust import irls, robust, sign_gradient
from invframe.methods.setup import Setup
from invframe.methods.sparse import sparse
from invframe.methods.stochastic import hybrid_de, jde
from invframe.methods.structural import structural
from invframe.methods.waveform import waveform

__all__ = [
    "Method",
    "Setup",
    "bayesian",
    "blocky",
    "find_method",
    "hybrid_de",
    "irls",
    "jde",
    "least_squares",
    "method",
    "method_names",
    "robust",
    "sign_gradient",
    "sparse",
    "structural",
    "waveform",
    "zoeppritz",
]
