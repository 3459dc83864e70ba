"""A calibration as files that a project can name: wavelets, and each well's corrected times."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from invframe._support.arrays import Array
from invframe.calibration import Calibration, Tie
from invframe.io.time_shifts import HEADINGS, read_time_shifts
from invframe.signals.varying_wavelet import VaryingWavelet
from invframe.signals.wavelet import Wavelet
from invframe.survey.execution.names import file_stems
from invframe.survey.execution.volumes import stack_stems
from invframe.survey.project.keys import WellKeys
from invframe.survey.survey import Survey

PROJECT = "project.toml"
# The usual and the smallest spacing (s) of the rows of a time-depth table.
_TABLE_STEP = 0.01
_CLOSEST_ROWS = 0.002
# The keys that say how a well's times are found. A corrected table replaces them all.
_TIME_KEYS = ("checkshot_well", "checkshot_columns", "sonic_start_ms", "time_shifts")
_TIME_UNITS = ("checkshot_depth", "checkshot_time")
# A pair of numbers, which the TOML writer spreads over four lines.
_MULTILINE_PAIR = re.compile(r"\[\n +([-\d.]+),\n +([-\d.]+),\n *\]")
_OPENING = """\
# The project, with the wavelets and the times that `invframe tie` found. Edit those files at will.
# Remove a well's shift_ms and stretch to have it tied again.

"""


class CalibrationFiles:
    """The files for a `folder`, with a project that names them.

    Attributes
    ----------
    texts : dict of str
        The content of each file.
    """

    def __init__(self, survey: Survey, calibration: Calibration, folder: Path, name: str) -> None:
        self._survey = survey
        self._calibration = calibration
        self._folder = folder
        self.texts: dict[str, str] = {}
        self._table = {"name": name, **survey.project.model_dump(exclude_unset=True)}
        output = self._table.pop("output", {})
        output.pop("folder", None)
        if output:
            self._table["output"] = output
        self._add_wavelets()
        self._add_times()
        self.texts[PROJECT] = _OPENING + self._project_text()

    def _add_wavelets(self) -> None:
        seismic = self._survey.seismic
        wavelets = self._calibration.wavelets
        stems = stack_stems(seismic) or [f"{label:g}" for label in seismic.labels]
        if len(wavelets) == 1 or all(_are_equal(wavelet, wavelets[0]) for wavelet in wavelets):
            entries = [self._wavelet_entries(wavelets[0], "wavelet")]
        else:
            pairs = zip(wavelets, stems, strict=True)
            entries = [self._wavelet_entries(wavelet, f"wavelet_{stem}") for wavelet, stem in pairs]
        # Wavelets that were assumed, or fitted by chance, must not come back as the user's word.
        if any(self._holds(tie) for tie in self._calibration.ties):
            self._name_wavelets(entries)

    def _wavelet_entries(self, wavelet: Wavelet, stem: str) -> list[dict[str, Any]]:
        by_name: dict[str, tuple[Wavelet, dict[str, float]]] = {f"{stem}.csv": (wavelet, {})}
        if isinstance(wavelet, VaryingWavelet):
            times = np.round(1000 * (self._survey.sampling.start + wavelet.knots), 2).tolist()
            by_name = {
                f"{stem}_{time:g}ms.csv": (at_knot, {"time_ms": time})
                for at_knot, time in zip(wavelet.wavelets, times, strict=True)
            }
        for name, (stationary, _) in by_name.items():
            columns = {"time (ms)": 1000 * stationary.times, "amplitude": stationary.amplitudes}
            self.texts[name] = _csv(columns)
        return [{"file": name, **keys} for name, (_, keys) in by_name.items()]

    def _name_wavelets(self, entries: list[list[dict[str, Any]]]) -> None:
        seismic = self._survey.seismic
        table = self._table["seismic"]
        for key in ("wavelet", "wavelet_zero_ms", "attenuation"):
            table.pop(key, None)
        table["align_wavelets"] = False
        for stack in table.get("stacks", ()):
            stack.pop("wavelet", None)
        if len(entries) == 1:
            table["wavelet"] = _shortest(entries[0])
        elif seismic.stacks:
            by_file = dict(zip((stack.file for stack in seismic.stacks), entries, strict=True))
            table["stacks"] = [
                {**stack, "wavelet": _shortest(by_file[stack["file"]])}
                for stack in table["stacks"]
                if stack["file"] in by_file
            ]
        else:
            table["wavelet"] = [
                {**entry, "channel": label}
                for of_channel, label in zip(entries, seismic.labels.tolist(), strict=True)
                for entry in of_channel
            ]

        settings = self._table.setdefault("calibration", {})
        settings["rescale_wavelets"] = False
        interval_model = self._calibration.interval_model
        if interval_model is not None:
            settings["wavelet_error"] = round(float(interval_model.wavelet_error), 4)

    def _holds(self, tie: Tie) -> bool:
        is_trusted = tie.site.trusted or not self._survey.project.calibration.check_ties
        return tie in self._calibration.ties and (tie.checked.beyond_chance or is_trusted)

    def _add_times(self) -> None:
        calibration = self._calibration
        ties = {tie.site.well.name: tie for tie in (*calibration.ties, *calibration.left_out)}
        wells = self._survey.inputs.wells
        stems = file_stems([placed.well.name for placed in wells])
        for placed, stem, table in zip(wells, stems, self._table.get("wells", ()), strict=True):
            tie = ties.get(placed.well.name)
            if tie is None:
                continue
            name = f"times_{stem}.csv"
            came_in_time = placed.well.checkshots is None
            columns = _times_of(tie)
            if came_in_time:
                log_times = _log_times(columns["TWT (ms)"] / 1000, tie, placed.keys)
                columns = {HEADINGS[0]: 1000 * log_times, **columns}
            self.texts[name] = _csv(columns)
            if not self._holds(tie):
                continue
            if came_in_time:
                table["time_shifts"] = name
            else:
                _name_checkshots(table, name)
            table["shift_ms"] = 0.0
            table["stretch"] = False
            table["tie_window_ms"] = [round(1000 * time, 3) for time in tie.checked.window]

    def _project_text(self) -> str:
        import tomli_w

        text = tomli_w.dumps(self._as_toml(self._table))
        return _MULTILINE_PAIR.sub(r"[\1, \2]", text)

    def _as_toml(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {
                str(key): self._as_toml(item) for key, item in value.items() if item is not None
            }
        if isinstance(value, list | tuple):
            return [self._as_toml(item) for item in value]
        return _seen_from(self._folder, value) if isinstance(value, Path) else value


def _are_equal(first: Wavelet, second: Wavelet) -> bool:
    if isinstance(first, VaryingWavelet) or isinstance(second, VaryingWavelet):
        return first is second
    return first.zero == second.zero and np.array_equal(first.amplitudes, second.amplitudes)


def _shortest(entries: list[dict[str, Any]]) -> Any:
    return entries if "time_ms" in entries[0] else entries[0]["file"]


def _name_checkshots(table: dict[str, Any], name: str) -> None:
    for key in _TIME_KEYS:
        table.pop(key, None)
    for key in _TIME_UNITS:
        table.get("units", {}).pop(key, None)
    table["checkshots"] = name


def _times_of(tie: Tie) -> dict[str, Array]:
    """Rows at the ends of the logs, at the checkshots, and evenly between."""
    well = tie.site.well
    top, base = well.times[[0, -1]]
    even = _TABLE_STEP * np.arange(np.ceil(top / _TABLE_STEP), base / _TABLE_STEP)
    times = [top, base]
    checkshots = () if well.checkshots is None else well.checkshots
    for time in (*checkshots, *even):
        if top < time < base and np.abs(np.subtract(times, time)).min() > _CLOSEST_ROWS:
            times.append(time)
    times.sort()
    columns = {}
    if well.depths:
        kind, depths = next(iter(well.depths.items()))
        columns[f"{kind.upper()} (m)"] = np.interp(times, well.times, depths)
    return {**columns, "TWT (ms)": 1000 * np.array(times)}


def _log_times(times: Array, tie: Tie, keys: WellKeys) -> Array:
    """The times in a well's file of the log samples that the tie moved to `times`."""
    before = times - tie.checked.correction.at(times)
    if keys.time_shifts:
        knots, shifts = read_time_shifts(keys.time_shifts, keys.decimal_mark)
        before -= np.interp(before, knots, shifts)
    return before


def _csv(columns: Mapping[str, Array]) -> str:
    text = io.StringIO()
    rows = np.column_stack(list(columns.values()))
    np.savetxt(text, rows, fmt="%.8g", delimiter=",", header=",".join(columns), comments="")
    return text.getvalue()


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # it is on another drive
        return path.as_posix()
