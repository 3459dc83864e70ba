"""Regularised global approximation (Ryzhikov, Biryulina and Keydar)."""

from invframe.optimizers.rga.optimizer import RGA

__all__ = ["RGA"]
