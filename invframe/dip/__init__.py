"""The local dip of the layers, and how far it can be believed."""

from invframe.dip.record import Dip

__all__ = ["Dip"]
