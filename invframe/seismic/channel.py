"""What one trace of a gather has recorded."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require

Mode = Literal["pp", "ps"]


@dataclass(frozen=True)
class Channel:
    """One partial stack, one angle of a gather, or one class of offsets.

    Parameters
    ----------
    angle : float
        The P wave's incidence angle (degrees). For a class of offsets it is a typical one.
    mode : {"pp", "ps"}
        Reflected P waves, or converted waves in PP time.
    azimuth : float, optional
        Degrees clockwise from north, for a stack of one sector.
    vintage : str, optional
        The name of a later survey.

    Examples
    --------
    >>> Channel(15, mode="ps").name
    'PS 15°'
    """

    angle: float
    mode: Mode = "pp"
    azimuth: float | None = None
    vintage: str | None = None

    def __post_init__(self) -> None:
        require(self.mode in ("pp", "ps"), f"A channel's mode is 'pp' or 'ps', not {self.mode!r}.")

    @property
    def group(self) -> str:
        """The name of the channels that were recorded and processed together, such as ``PS``."""
        return " ".join(filter(None, [self.vintage, self.mode.upper()]))

    @property
    def name(self) -> str:
        """The channel's angle, with whatever else sets it apart from a plain PP stack."""
        group = "" if self.group == "PP" else f"{self.group} "
        azimuth = "" if self.azimuth is None else f" at N{self.azimuth:g}°"
        return f"{group}{round(float(self.angle), 1):zg}°{azimuth}"


def groups_of(channels: Sequence[Channel]) -> dict[str, Array]:
    """The places of each group's channels. The first group leads, and it is PP if any is."""
    names = np.array([channel.group for channel in channels])
    in_order = sorted(dict.fromkeys(names.tolist()), key=lambda name: name != "PP")
    return {name: np.flatnonzero(names == name) for name in in_order}


def names_of(channels: Sequence[Channel], angles: Array) -> list[str]:
    """Each channel's name with the mean of its `angles`, shape ``(channel, time)``."""
    return [
        replace(channel, angle=round(float(degrees.mean()))).name
        for channel, degrees in zip(channels, angles, strict=True)
    ]
