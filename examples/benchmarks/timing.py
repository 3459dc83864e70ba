"""What the benchmarks share. Each prints ratios to a peer that it times in the same run."""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from common import row, size

__all__ = ["row", "size", "timed"]


def timed(function, *arguments, **options):
    """The seconds of a first run, factorisations included, and its result."""
    began = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - began, result
