"""LAS 1.2, 2.0 and 3.0 files as tables."""

from invframe.io.las.data import parse_las
from invframe.io.las.sections import is_las

__all__ = ["is_las", "parse_las"]
