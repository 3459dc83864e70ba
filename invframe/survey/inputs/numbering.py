"""The line numbers that tell a survey's locations apart."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from invframe._support.arrays import Array

Headers = Mapping[str, Array]
#: Inlines and crosslines, the CDPs of one line, or nothing for a single location.
Numbering = Literal["lines", "cdp", "single"]
#: The numbers of some traces along the grid's two axes.
LineNumbers = tuple[Array, Array]

# A line that crosses a cube's numbering at an angle has over this many cells for each trace.
_SPARSE_GRID = 20


@dataclass(frozen=True)
class Axis:
    """Evenly spaced line numbers."""

    first: int
    step: int
    count: int

    @classmethod
    def spanning(cls, numbers: Array) -> Axis:
        """The coarsest axis that holds all these numbers."""
        distinct = np.unique(numbers).astype(np.int64)
        step = int(np.gcd.reduce(np.diff(distinct))) or 1
        return cls(first=int(distinct[0]), step=step, count=int(np.ptp(distinct)) // step + 1)

    @property
    def numbers(self) -> Array:
        """All line numbers of the axis."""
        return self.first + self.step * np.arange(self.count)

    def place(self, numbers: Array) -> Array:
        """The index of each number, which is fractional between lines."""
        return (np.asarray(numbers, float) - self.first) / self.step


def numbering_of(headers: Headers) -> Numbering:
    """What tells a file's locations apart."""
    inline = headers["inline"]
    crossline = headers["crossline"]
    cdp = headers["cdp"]
    if np.ptp(inline) or np.ptp(crossline):
        cells = Axis.spanning(inline).count * Axis.spanning(crossline).count
        oblique_line = np.ptp(cdp) and cells > _SPARSE_GRID * len(cdp)
        return "cdp" if oblique_line else "lines"
    if np.ptp(cdp):
        return "cdp"
    return "lines" if inline[0] or crossline[0] else "single"


def line_numbers(headers: Headers, numbering: Numbering) -> LineNumbers:
    """Each trace's numbers along the two axes."""
    if numbering == "lines":
        return headers["inline"], headers["crossline"]
    zeros = np.zeros(len(headers["cdp"]), np.int32)
    if numbering == "cdp":
        return zeros, headers["cdp"]
    return zeros, zeros
