"""A survey's physics: its channels, its unknowns, and the operator between them."""

from invframe.seismic.channel import Channel
from invframe.seismic.model import SeismicModel
from invframe.seismic.parameter import Parameter

__all__ = ["Channel", "Parameter", "SeismicModel"]
