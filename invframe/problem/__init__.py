"""An inversion's parts, bound to a batch of data."""

from invframe._support.progress import Progress
from invframe.problem.record import Problem

# Release 1.0 defined Progress here.
__all__ = ["Problem", "Progress"]
