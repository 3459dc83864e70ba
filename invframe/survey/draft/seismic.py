"""The seismic's table in the draft, with the window that the wells suggest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from invframe._support.errors import InputError
from invframe.io import read_checkshots
from invframe.survey.draft.folder import Folder
from invframe.survey.draft.lines import Question
from invframe.survey.draft.names import has_word, most_like
from invframe.survey.draft.volumes import Volume
from invframe.survey.draft.well_files import WellFiles
from invframe.survey.inputs.indexing import open_seismic
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.project.keys import SeismicKeys
from invframe.well import Well

_RIGHT_ANGLE = 90
# An overburden's velocity (m/s) that serves to open the gathers, and that of the sea.
_TRIAL_VELOCITY = 2000
_WATER_VELOCITY = 1500
# The wells' span is proposed as the window if it is longer than this (s).
_SHORTEST_WINDOW = 0.1
# Logs that stop within this time (s) of the seismic's end are as good as complete.
_NEAR_AN_END = 0.015


def open_on_trial(volumes: Sequence[Volume]) -> Seismic:
    """The seismic, with stand-ins for what only the user knows."""
    first = volumes[0]
    keys: dict[str, Any]
    if not first.is_gathers:
        # Any angles will do, as long as they differ.
        stacks = [
            {"file": volume.path, "angle": 5 + 2 * place} for place, volume in enumerate(volumes)
        ]
        keys = {"stacks": stacks}
    elif first.widest < _RIGHT_ANGLE:
        keys = {"angle_gathers": first.path}
    else:
        keys = {"offset_gathers": first.path, "overburden_velocity": _TRIAL_VELOCITY}
    return open_seismic(SeismicKeys.model_validate(keys))


def seismic_lines(folder: Folder, volumes: Sequence[Volume], overburden: float | None) -> list[str]:
    """The lines that follow ``[seismic]``, with the tables of any stacks."""
    wavelets = list(folder.of_kind("wavelet"))
    lines = [f"wavelet = {folder.quoted(wavelets[0])}"] if len(wavelets) == 1 else []
    first = volumes[0]
    if first.is_gathers and first.widest < _RIGHT_ANGLE:
        return [
            *lines,
            f"angle_gathers = {folder.quoted(first.path)}",
            f"# angles = [0, {first.widest:g}]",
        ]
    if first.is_gathers:
        return [*lines, f"offset_gathers = {folder.quoted(first.path)}", *_overburden(overburden)]
    for volume in volumes:
        lines += ["", "[[seismic.stacks]]", f"file = {folder.quoted(volume.path)}"]
        lines += _angle(volume, only_stack=len(volumes) == 1)
        if has_word(volume.path, "ps|psv|converted"):
            lines.append('mode = "ps"   # from its name; it must be in PP time')
        if len(wavelets) > 1:
            lines.append(f"wavelet = {folder.quoted(most_like(volume.path, wavelets))}")
    return lines


def _overburden(velocity: float | None) -> list[str]:
    if velocity is not None:
        return [f"overburden_velocity = {velocity:.0f}   # RMS, at the first sample; an estimate"]
    return [
        Question("Set seismic.overburden_velocity, the RMS velocity at the first sample."),
        f"# overburden_velocity = {_TRIAL_VELOCITY}",
    ]


def _angle(volume: Volume, only_stack: bool) -> list[str]:
    if stated := volume.stated_angles():
        return [f"angle = {list(stated)}   # from its name or its text header"]
    if only_stack:
        return ["angle = 0   # a single stack gives acoustic impedance"]
    return [
        Question(f"Set the angle of {volume.path.name}; the file does not say it."),
        f"# angle = {volume.usual_angle()}",
    ]


def overburden_velocity(seismic: Seismic, wells: Sequence[WellFiles]) -> float | None:
    """The RMS velocity down to the first sample, from the checkshots of wells that can be read."""
    if seismic.first_time <= 0:
        return _WATER_VELOCITY  # it has no weight then
    velocities = []
    for well in wells:
        if well.checkshots is None:
            continue
        try:
            shots = read_checkshots(well.checkshots, well=well.name)
        except InputError:
            continue
        kind = next(kind for kind in ("tvdss", "tvd", "md") if kind in shots.depths)
        below = shots.times > 0
        times = np.append(0, shots.times[below])
        intervals = 2 * np.diff(shots.depths[kind][below], prepend=0) / np.diff(times)
        weights = np.diff(np.minimum(times, seismic.first_time))
        velocities.append(np.sqrt(np.average(intervals**2, weights=weights)))
    return float(np.median(velocities)) if velocities else None


def propose_window(seismic: Seismic, wells: Sequence[Well]) -> tuple[float, float]:
    """The times (s) at which the wells have sonic and density."""
    top = seismic.first_time
    base = seismic.last_time
    spans = [_logged(well) for well in wells]
    logged_top = max(top, min((first for first, _ in spans), default=top))
    logged_base = min(base, max((last for _, last in spans), default=base))
    if logged_base - logged_top > _SHORTEST_WINDOW:
        top = logged_top if logged_top > top + _NEAR_AN_END else top
        base = logged_base if logged_base < base - _NEAR_AN_END else base
    return top, base


def _logged(well: Well) -> tuple[float, float]:
    has_vp, _, has_density = well.measured
    has_both = has_vp & has_density
    times = well.times[has_both if has_both.any() else well.sonic]
    return times[0], times[-1]
