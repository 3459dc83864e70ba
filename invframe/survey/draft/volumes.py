"""What each SEG-Y file in a folder is: a stack, gathers, or a model of some property."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe.io import SegyFile
from invframe.io.numbers import HIGH_NULL_VALUES, LARGEST_VALUE, NULL_VALUES
from invframe.survey.draft.names import has_word
from invframe.survey.inputs.placement import Placement

_PROBED_TRACES = 50
_NEARLY_ALL = 0.99
# Gathers have over this many traces, of different offsets, at the mean location.
_LEAST_FOLD = 1.5
# The words in a file's name that tell a property, and those for a model of no use as a background.
_PROPERTY_WORDS = {
    "vs": "vs|shear|svel",
    "density": "density|dens?|rhob?",
    "vp": "vp|vel|velocity|vint|pvel",
}
_OTHER_WORDS = "v?rms|v?stack(ing)?|v?nmo|v?avg|average|ai|ip|si|is|impedance|vpvs|std|phi|porosity"
# A model whose median is in one of these ranges is a velocity in m/s, ft/s or km/s, or a density.
_VELOCITIES = ((1400, 20_000), (1.4, 6.5))
# Words in a file's name that tell a stack's usual angle.
_USUAL_ANGLES = {"ultra|ultrafar|ufar|ufs": 40, "near|ns": 10, "mid|ms": 20, "far|fs": 30}
# An angle or a range: such as 12deg or 5-15_deg in a name, or ANGLES 5 - 15 DEG in a text header.
_ANGLE_IN_NAME = re.compile(r"(?<!\d)([0-5]?\d)(?:(?:[-_]|to)([0-6]?\d))?_?deg")
_ANGLE_IN_TEXT = re.compile(r"angle[^\n\d]{0,30}([0-5]?\d) ?(?:-|to) ?([0-6]?\d) ?deg")


@dataclass(frozen=True, eq=False)
class Volume:
    """A SEG-Y file.

    Attributes
    ----------
    locations : array
        A number for each of its locations.
    level : float or None
        Its median, if it is a model, whose values are all positive.
    widest : float
        Its largest offset or angle.
    """

    file: SegyFile
    locations: Array
    is_gathers: bool
    level: float | None
    widest: float

    @classmethod
    def of(cls, path: Path) -> Volume:
        """Read a file's headers, and some of its traces."""
        file = SegyFile(path)
        placed = Placement.of(file, flat_is_dead=False)
        rows, columns = placed.numbers(placed.numbering)
        places = (rows.astype(np.int64) << 32) + columns
        offsets = placed.headers["offset"][placed.traces]
        locations = np.unique(places)
        distinct_traces = np.unique([places, offsets.astype(np.int64)], axis=1).shape[1]
        return cls(
            file=file,
            locations=locations,
            is_gathers=distinct_traces > _LEAST_FOLD * len(locations),
            level=_level(file),
            widest=float(np.abs(offsets).max()),
        )

    @property
    def path(self) -> Path:
        """The file's path."""
        return self.file.path

    @property
    def size(self) -> int:
        """The number of samples in the file."""
        return self.file.traces * self.file.samples

    def matches(self, other: Volume) -> bool:
        """Whether both are stacks of one survey."""
        shared = len(np.intersect1d(self.locations, other.locations))
        overlap = 2 * shared > max(len(self.locations), len(other.locations))
        are_stacks = not (self.is_gathers or other.is_gathers)
        return are_stacks and overlap and self.file.interval == other.file.interval

    def property_name(self) -> str | None:
        """``vp``, ``vs`` or ``density``, if it is a model that could be a background of one."""
        if self.level is None or has_word(self.path, _OTHER_WORDS):
            return None
        for name, words in _PROPERTY_WORDS.items():
            if has_word(self.path, words):
                return name
        text = self.file.head.text.lower()
        if "density" in text and "velocit" not in text:
            return "density"
        return "vp" if any(low < self.level < high for low, high in _VELOCITIES) else None

    def stated_angles(self) -> tuple[int, int] | None:
        """A stack's range of angles, if its name or its text header gives one."""
        in_text = set(_ANGLE_IN_TEXT.findall(self.file.head.text.lower()))
        if named := _ANGLE_IN_NAME.search(self.path.stem.lower()):
            first, last = named.groups()
        elif len(in_text) == 1:  # a header may also list the ranges of all stacks
            first, last = in_text.pop()
        else:
            return None
        low, high = sorted((int(first), int(last or first)))
        return low, high

    def usual_angle(self) -> int:
        """The usual angle of a stack with such a name, or 0."""
        named = (angle for words, angle in _USUAL_ANGLES.items() if has_word(self.path, words))
        return next(named, 0)


def choose_seismic(volumes: Sequence[Volume]) -> list[Volume]:
    """The gathers, or the stacks of one survey, that hold the most samples. Near comes first."""
    seismic = [volume for volume in volumes if volume.level is None]
    groups = [[other for other in seismic if other is one or one.matches(other)] for one in seismic]
    group = max(groups, key=lambda group: sum(volume.size for volume in group), default=[])
    partial = [volume for volume in group if not has_word(volume.path, "full|fullstack|post")]
    chosen = partial if len(partial) > 1 else group
    return sorted(chosen, key=lambda volume: volume.stated_angles() or (volume.usual_angle(),))


def _level(file: SegyFile) -> float | None:
    if file.layout.format == "uint8":  # seismic, with its zero at 128
        return None
    values = file.read(np.unique(np.linspace(0, file.traces - 1, _PROBED_TRACES).astype(int)))
    markers = np.array([0, *NULL_VALUES, *HIGH_NULL_VALUES], np.float32)
    values = values[(np.abs(values) < LARGEST_VALUE) & ~np.isin(values, markers)]
    if not values.size or np.mean(values > 0) < _NEARLY_ALL:
        return None
    return float(np.median(values))
