"""Deviation surveys, as angles or as coordinates."""

from invframe.io.deviation.course import read_deviation
from invframe.io.deviation.stations import PATH_ALIASES, has_path

__all__ = ["PATH_ALIASES", "has_path", "read_deviation"]
