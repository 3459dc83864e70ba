"""The low-frequency model from the wells, and the prior about it."""

from invframe.calibration.background.wells import WellBackground

__all__ = ["WellBackground"]
