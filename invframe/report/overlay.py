"""What the browser draws over a section or a map: axes, horizons, wells and tops.

All places are percentages of the image, from its upper left corner.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array, spread_out
from invframe.report.canvas import edges_of
from invframe.report.colours import round_ticks
from invframe.report.findings import Maps, Section, Track

# The most points of a horizon's line, and of a well's.
_HORIZON_POINTS = 200
_WELL_POINTS = 30
# Pixels to each side of a well: its log, and the log's outline.
_LOG_WIDTH = 8
_OUTLINE_WIDTH = 9
_MOST_WIDENING = 4.0
# A section's width over its height.
_SECTION_SHAPE = 2.0
# Percentages: the height of a line of text, and the least room for a well's name across the page.
_LINE_HEIGHT = 2.8
_NARROWEST_NAME = 9.0
_WIDEST_NAME = 40.0
# Percentages: a letter's width, and the room to the left of an image.
_LETTER_WIDTH = 0.8
_LEFT_MARGIN = 4.0
# A horizon's name starts this far from a well, if it can.
_CLEARANCE = 14.0
# From here on, a top's name stands before its well, or it would leave the page.
_NAME_BEFORE = 85.0
# A map is this many times as high as it is wide, at least and at most.
_ASPECTS = (0.2, 2.0)


@dataclass(frozen=True)
class Axis:
    """An axis from `first` to `last`, which are the image's edges."""

    label: str
    first: float
    last: float
    steps: int = 8

    def place(self, values: Array | float) -> Array:
        """The positions of values along the axis, as percentages."""
        return np.round(100 * (np.asarray(values) - self.first) / (self.last - self.first), 2)

    @property
    def ticks(self) -> dict[float, str]:
        """Whole round numbers, by their places."""
        low, high = sorted((self.first, self.last))
        ticks = [tick for tick in round_ticks(low, high, self.steps) if low <= tick <= high]
        return {float(self.place(tick)): f"{tick:.0f}" for tick in ticks if tick.is_integer()}


@dataclass(frozen=True)
class Mark:
    """A `text` at a place. Its `kind` is its class in the style sheet."""

    kind: str
    text: str
    left: float
    top: float
    width: float = 0.0

    @property
    def anchor(self) -> float:
        """The percentage of the text that lies before its place. This keeps it on the page."""
        half = min(_LETTER_WIDTH * len(self.text), self.width) / 2
        return 50.0 if half - _LEFT_MARGIN < self.left < 100 - half else self.left


@dataclass(frozen=True, eq=False)
class Overlay:
    """`lines` are lists of points. `logs` has each well's outline and inside, as polygons."""

    across: Axis
    down: Axis
    lines: list[str] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    logs: dict[str, tuple[str, str]] = field(default_factory=dict)
    aspect: float | None = None

    @classmethod
    def of_a_section(cls, section: Section) -> Overlay:
        """A section's overlay, with its horizons and wells."""
        across = Axis(section.label, *edges_of(section.numbers), steps=12)
        down = Axis("Time (ms)", *edges_of(1000 * section.times))
        lines = []
        tracks = {track.name: track for track in section.tracks}
        trajectories = {
            name: _trajectory(section, name, tracks, across, down) for name in section.wells
        }
        places = {}
        for name, trajectory in trajectories.items():
            is_left_out = name in tracks and not tracks[name].is_used
            places[f"{name} (left out)" if is_left_out else name] = trajectory[0, 0].clip(0, 100)
        marks = _names_of_wells(places)
        for name, times in section.horizons.items():
            points = np.column_stack([across.place(section.numbers), down.place(1000 * times)])
            points = points[np.isfinite(times)]
            visible = points[(points[:, 1] > _LINE_HEIGHT) & (points[:, 1] < 100)]
            if len(visible):
                lines.append(_points(points, _HORIZON_POINTS))
                left, top = _clear_of(list(places.values()), visible)
                marks.append(Mark("horizon", name, left, top))

        logs: dict[str, tuple[str, str]] = {}
        for name, trajectory in trajectories.items():
            lines.append(_points(trajectory, _WELL_POINTS))
            if name in tracks:
                logs |= _log_shapes(tracks[name], trajectory)
                marks += _tops(tracks[name], trajectory, down)
        return cls(across, down, lines=lines, marks=marks, logs=logs)

    @classmethod
    def of_a_map(cls, maps: Maps) -> Overlay:
        """A map's overlay, with its wells. Inlines rise upwards."""
        across = Axis("Crossline", *edges_of(maps.crosslines))
        aspect = float(np.clip(maps.aspect or len(maps.inlines) / len(maps.crosslines), *_ASPECTS))
        down = Axis("Inline", *edges_of(maps.inlines[::-1]), steps=4 if aspect < 0.5 else 8)
        marks = []
        for name, (inline, crossline) in maps.wells.items():
            left = float(across.place(crossline))
            top = float(down.place(inline))
            if 0 <= left <= 100 and 0 <= top <= 100:
                marks += [Mark("spot", "", left, top), Mark("spot-name", name, left, top)]
        return cls(across, down, marks=marks, aspect=aspect)


def _trajectory(
    section: Section, well: str, tracks: dict[str, Track], across: Axis, down: Axis
) -> Array:
    """A well's trajectory at the section's times, with the steps between traces smoothed away."""
    numbers = np.full(len(section.times), float(section.wells[well]))
    if well in tracks:
        numbers = tracks[well].numbers.astype(float)
    steps = np.count_nonzero(np.diff(numbers))
    if steps:
        numbers = ndimage.gaussian_filter1d(numbers, len(numbers) / (2 * steps + 6), mode="nearest")
    return np.column_stack([across.place(numbers), down.place(1000 * section.times)])


def _points(points: Array, most: int) -> str:
    return " ".join(f"{x:g},{y:g}" for x, y in points[spread_out(len(points), most)])


def _clear_of(wells: list[Array], points: Array) -> Array:
    """The first point at which a name has as much room beside the wells as it needs or can get."""
    gaps = np.abs(np.subtract.outer(points[:, 0], np.append(wells, 100)))
    return points[gaps.min(axis=1, initial=_CLEARANCE).argmax()]


def _names_of_wells(places: dict[str, Array]) -> list[Mark]:
    """Well names: above the section where there is room, and else down along the well."""
    marks = []
    for name, place in places.items():
        gaps = [abs(place - other) for well, other in places.items() if well != name]
        room = float(np.min(gaps, initial=_WIDEST_NAME))
        fits_in_two_lines = max(_LETTER_WIDTH * len(name) / 2, _NARROWEST_NAME) <= room
        kind = "well-name" if fits_in_two_lines else "well-name-down"
        marks.append(Mark(kind, name, float(place), top=0, width=round(room - 1, 2)))
    return marks


def _log_shapes(track: Track, trajectory: Array) -> dict[str, tuple[str, str]]:
    logged = np.flatnonzero(np.isfinite(track.logs).any(axis=0))
    if not len(logged):
        return {}
    trajectory = trajectory[logged[0] : logged[-1] + 1]
    points = trajectory[
        spread_out(len(trajectory), _WELL_POINTS if np.ptp(trajectory[:, 0]) else 2)
    ]

    # Where the well slants, a strip of the same thickness is wider from side to side.
    slopes = np.zeros(len(points))
    if len(points) > 1:
        slopes = _SECTION_SHAPE * np.gradient(points[:, 0], points[:, 1])
    widenings = np.minimum(np.hypot(1, slopes), _MOST_WIDENING)
    corners = list(zip(points[:, 0], points[:, 1], widenings, strict=True))

    def polygon(width: int) -> str:
        left = [f"calc({x:g}% - {width * wider:.1f}px) {y:g}%" for x, y, wider in corners]
        right = [f"calc({x:g}% + {width * wider:.1f}px) {y:g}%" for x, y, wider in corners[::-1]]
        return ",".join([*left, *right])

    return {track.name: (polygon(_OUTLINE_WIDTH), polygon(_LOG_WIDTH))}


def _tops(track: Track, trajectory: Array, down: Axis) -> list[Mark]:
    """A tick for each top, and its name where there is room."""
    marks = []
    free_from = 0.0
    for name, time in sorted(track.tops.items(), key=lambda pair: pair[1]):
        top = float(down.place(1000 * time))
        left = round(float(np.interp(top, trajectory[:, 1], trajectory[:, 0])), 2)
        if not (0 <= top <= 100 and 0 <= left <= 100):
            continue
        marks.append(Mark("top", "", left, top))
        if top >= free_from:
            kind = "top-name" if left < _NAME_BEFORE else "top-name before"
            marks.append(Mark(kind, name, left, top))
            free_from = top + _LINE_HEIGHT
    return marks
