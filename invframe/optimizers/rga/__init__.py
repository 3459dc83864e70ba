"""Regularised global approximation (Ryzhikov, Biryulina and Keydar)."""

from invframe.optimizers.rga.corrector import Corrector, Landscape
from invframe.optimizers.rga.optimizer import RGA
from invframe.optimizers.rga.predictor import KernelPredictor, Predictor

__all__ = ["RGA", "Corrector", "KernelPredictor", "Landscape", "Predictor"]
