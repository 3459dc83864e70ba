"""One vertical axis for logs and checkshots, whichever depths each of them has."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.well import Checkshots, Logs, WellPath

# Two heights of the depth reference agree if they are within this many metres.
_SAME_HEIGHT = 2.0


@dataclass(frozen=True, eq=False)
class Frame:
    """A well's vertical axis: below sea level if the logs are, else below the depth reference.

    Attributes
    ----------
    domain : str
        The kind of depth that indexes the logs.
    depths : mapping
        The checkshots' depths, by kind.
    course : pair of arrays, or None
        The well's trajectory as MD and vertical depth, unless the well is vertical.
    kb : float or None
        The height of the depth reference (m).
    course_kind : str
        Which vertical depth the course has.
    """

    name: str
    domain: str
    depths: Mapping[str, Array]
    course: tuple[Array, Array] | None
    kb: float | None
    notes: tuple[Note, ...]
    course_kind: str = "tvd"

    @classmethod
    def of(
        cls,
        name: str,
        logs: Logs,
        path: WellPath | None,
        checkshots: Checkshots | None,
        kb: float | None,
    ) -> Frame:
        """The frame of a well, with any `kb` that the user gave."""
        depths = {} if checkshots is None else checkshots.depths
        course = None if path is None else (path.md, path.tvd)
        vertical = depths.get("tvd", depths.get("tvdss"))
        if path is None and "md" in depths and vertical is not None and logs.domain == "md":
            course = (depths["md"], vertical)

        heights = {"the project": kb}
        if "tvd" in depths and "tvdss" in depths:
            heights["the checkshots"] = float(np.median(depths["tvd"] - depths["tvdss"]))
        if path is not None and path.header.kb is not None:
            heights["the path"] = path.header.kb
            if path.tied_in:  # only the deviation survey's kb turns its depths back into TVDSS
                heights = {"the path": path.header.kb}
        if path is None or not path.tied_in:
            heights["the logs' header"] = logs.header.kb
        stated = {source: height for source, height in heights.items() if height is not None}
        notes = _note_on_the_references(logs, path)
        kinds = {logs.domain, _level_kind(logs.domain, depths) if depths else logs.domain}
        if len(kinds) > 1 and "tvdss" in kinds:
            notes += _notes_on_the_height(stated)
        return cls(
            name=name,
            domain=logs.domain,
            depths=depths,
            course=course,
            kb=next(iter(stated.values()), None),
            notes=tuple(notes),
            course_kind="tvdss" if path is None and "tvd" not in depths else "tvd",
        )

    def vertical(self, depths: Array, kind: str) -> Array:
        """Depths of some kind on this axis. MD comes out below the depth reference."""
        if kind == "md":
            return depths if self.course is None else extrapolated(depths, *self.course)
        if (kind == "tvdss") == (self.domain == "tvdss"):
            return depths
        return depths + self._datum() if kind == "tvdss" else depths - self._datum()

    def tvd(self, vertical: Array) -> Array:
        """Convert depths on this axis to TVD below the depth reference."""
        return vertical + (self._datum() if self.domain == "tvdss" else 0)

    def levels(self) -> Array:
        """The checkshots' depths on this axis."""
        kind = _level_kind(self.domain, self.depths)
        levels = self.vertical(self.depths[kind], kind)
        return levels - self._datum() if kind == "md" and self.domain == "tvdss" else levels

    def _datum(self) -> float:
        if self.kb is None:
            raise InputError(
                f"Well {self.name}: its logs and checkshots are measured from different levels. "
                "Set kb, the height of the depth reference above the seismic datum."
            )
        return self.kb


def extrapolated(wanted: Array, known: Array, values: Array) -> Array:
    """Linear interpolation that extrapolates along the first and last segments."""
    first_slope = (values[1] - values[0]) / (known[1] - known[0])
    last_slope = (values[-1] - values[-2]) / (known[-1] - known[-2])
    before = first_slope * np.minimum(wanted - known[0], 0)
    after = last_slope * np.maximum(wanted - known[-1], 0)
    return np.interp(wanted, known, values) + before + after


def _level_kind(domain: str, depths: Mapping[str, Array]) -> str:
    """Which of the checkshots' depths is used."""
    return next(kind for kind in (domain, "tvd", "md", "tvdss") if kind in depths)


def _note_on_the_references(logs: Logs, path: WellPath | None) -> list[Note]:
    if path is None or path.tied_in or path.header.kb is None or logs.header.kb is None:
        return []
    if abs(path.header.kb - logs.header.kb) <= _SAME_HEIGHT or logs.domain == "tvdss":
        return []
    text = (
        f"The path is measured from {path.header.kb:.4g} m above sea level, and the logs from "
        f"{logs.header.kb:.4g} m. Their depths are taken as the same."
    )
    return [Note.warning("well path", text)]


def _notes_on_the_height(stated: Mapping[str, float]) -> list[Note]:
    if not stated:
        return []
    (source, height), *others = stated.items()
    notes = []
    if source != "the project":
        text = f"Depths start {height:.4g} m above the datum, by {source}; kb changes that."
        notes.append(Note("logs", text))
    for other_source, other in others:
        if abs(other - height) > _SAME_HEIGHT:
            text = f"kb is {height:.4g} m by {source}, and not {other:.4g} m as by {other_source}."
            notes.append(Note("logs", text, "info" if source == "the project" else "warning"))
    return notes
