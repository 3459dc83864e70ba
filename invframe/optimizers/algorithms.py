"""Differential evolution as pymoo algorithms, for `pymoo.optimize.minimize`.

The algorithms take any single-objective problem with real variables. Importing this module
imports pymoo.
"""

from invframe.optimizers.evolution.de_algorithm import DEAlgorithm
from invframe.optimizers.evolution.jde_algorithm import JDEAlgorithm

__all__ = ["DEAlgorithm", "JDEAlgorithm"]
