"""The local dip of the layers, and its confidence."""

from invframe.dip.record import Dip

__all__ = ["Dip"]
