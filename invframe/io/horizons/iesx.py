"""Horizons in GeoQuest's IESX format, as OpendTect and Petrel write it."""

from __future__ import annotations

import re
from array import array
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np

from invframe._support.errors import InputError
from invframe.io.horizons.horizon import Surface
from invframe.io.text import blocks_of_lines
from invframe.io.units import standard_unit

_PROFILE = re.compile(r"^PROFILE +(.*?) *TYPE +\d(.*)", re.MULTILINE)
# x, y, a segment and a symbol, and the time. The columns have fixed widths, so they may touch.
_COORDINATE = r"([-+]?\d*\.\d+(?:E[-+]\d\d)?)"
_PICK = re.compile(
    rf"(?:EOD)? *{_COORDINATE} *{_COORDINATE} *\d+ +\d+ *([-+]?[\d.]+(?:E[-+]\d\d)?)"
)


def is_iesx(text: str) -> bool:
    """Whether a text has a PROFILE line, which starts each horizon."""
    return _PROFILE.search(text) is not None or "\nSNAPPING PARAMETERS" in text


@dataclass
class _Profile:
    name: str
    words: list[str]
    picks: array[float] = field(default_factory=lambda: array("d"))


def parse_iesx(path: Path, text: str) -> list[Surface]:
    """Each horizon in the text, at its coordinates."""
    profiles: list[_Profile] = []
    for number, line in chain.from_iterable(blocks_of_lines(text)):
        if title := _PROFILE.match(line):
            profiles.append(_Profile(name=title[1], words=title[2].split()))
        elif profiles and (pick := _PICK.match(line)):
            profiles[-1].picks.extend(map(float, pick.groups()))
        elif not _is_no_pick(line):
            raise InputError(f"{path}, line {number}: is no IESX pick. Mend or remove the line.")
    return [_surface(profile) for profile in profiles]


def _is_no_pick(line: str) -> bool:
    """Whether a line can be skipped. OpendTect puts a pick's attributes on tab-indented lines."""
    return line.strip() in ("", "EOD") or line.startswith(("SNAPPING", "\t", "#", "!"))


def _surface(profile: _Profile) -> Surface:
    picks = np.frombuffer(profile.picks).reshape(-1, 3)
    # The title ends in the name of a format file, the unit of x and y, and that of the values.
    after_format = re.split(r"\.ifdf", " ".join(profile.words))[1:]
    units = [standard_unit(word) for word in " ".join(after_format).split()]
    map_unit, unit = units if len(units) == 2 else (None, "")
    return Surface(
        kind="coordinates",
        positions=picks[:, :2],
        values=picks[:, 2],
        unit=unit,
        name=profile.name,
        map_unit=map_unit,
    )
