"""The maps and the logs that a project asks for."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from invframe._support.errors import InputError, require, suggest
from invframe._support.note import Note
from invframe.calibration import WellScore
from invframe.survey.assessment.wells import AlongWells
from invframe.survey.execution.names import file_stems
from invframe.survey.execution.volumes import fold_of
from invframe.survey.exports.maps import (
    Interval,
    default_statistic,
    left_out,
    map_columns,
    map_text,
)
from invframe.survey.exports.volume import Volume
from invframe.survey.exports.well_logs import WellLogs
from invframe.survey.inputs.opened import Inputs
from invframe.survey.project.horizon_keys import HorizonKeys
from invframe.survey.project.output_keys import MapKeys


@dataclass(frozen=True, eq=False)
class Exports:
    """The files to export, planned before the inversion so that a wrong key costs no work.

    Attributes
    ----------
    maps : mapping
        Each file's keys and interval.
    logs : mapping
        Each file's well, and whether it is in ``time`` or in ``depth``.
    """

    inputs: Inputs
    maps: Mapping[str, tuple[MapKeys, Interval]]
    logs: Mapping[str, tuple[str, str]]
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, inputs: Inputs) -> Exports:
        """Name the files, and read the maps' horizons."""
        seismic = inputs.seismic
        maps: dict[str, tuple[MapKeys, Interval]] = {}
        notes: list[Note] = []
        for place, keys in enumerate(inputs.project.output.maps):
            key = f"output.maps.{place}"
            name = f"map_{keys.name or _default_name(keys)}.csv"
            require(
                name.lower() not in map(str.lower, maps),
                f"Two maps would be written to {name}. Set {key}.name.",
            )
            require(
                fold_of(keys.volume, seismic) == 1,
                f"{key}.volume is {keys.volume}, which holds gathers. Name a stacked volume.",
            )
            interval = Interval.of(keys, seismic, key)
            notes += interval.notes
            notes += left_out(interval, seismic.grid.chosen, seismic.sampling, name)
            maps[name] = (keys, interval)
        logs: dict[str, tuple[str, str]] = {}
        if inputs.project.output.well_logs:
            logs, log_notes = _log_files(inputs)
            notes += log_notes
        return cls(inputs, maps=maps, logs=logs, notes=tuple(dict.fromkeys(notes)))

    @property
    def names(self) -> list[str]:
        """The names of all files."""
        return [*self.maps, *self.logs]

    def check_volumes(self, written: Collection[str]) -> None:
        """Refuse a map of a volume that is not `written`."""
        for place, (keys, _) in enumerate(self.maps.values()):
            if keys.volume not in written:
                raise InputError(
                    f"output.maps.{place}.volume is '{keys.volume}', "
                    f"which this run does not write. {suggest(keys.volume, written)}"
                )

    def texts(
        self, volumes: Mapping[str, Path], wells: AlongWells, blind: Sequence[WellScore]
    ) -> dict[str, str]:
        """The content of each file."""
        texts = {}
        for name, (keys, interval) in self.maps.items():
            volume = Volume.written_for(self.inputs.seismic, volumes[keys.volume])
            statistic = keys.statistic or default_statistic(keys.volume)
            texts[name] = map_text(map_columns(volume, interval, statistic))
        blind_by_well = {score.name: score for score in blind}
        facies = self.inputs.project.facies
        for name, (well, domain) in self.logs.items():
            probabilities = wells.probabilities(well)
            logs = WellLogs(
                well=wells.sites[well].well,
                score=wells.score(well),
                blind=blind_by_well.get(well),
                probabilities=probabilities,
                facies_names={code: facies.name_of(code) for code in probabilities},
            )
            texts[name] = logs.in_time() if domain == "time" else logs.in_depth()
        return texts


def _default_name(keys: MapKeys) -> str:
    words = [keys.volume]
    for horizon in (keys.top, keys.base):
        if isinstance(horizon, HorizonKeys):
            words.append(horizon.name or horizon.file.stem)
        elif horizon is not None:
            words.append(horizon.stem)
    if keys.statistic:
        words.append(keys.statistic)
    return "_".join(file_stems(words))


def _log_files(inputs: Inputs) -> tuple[dict[str, tuple[str, str]], list[Note]]:
    files = {}
    notes = []
    stems = file_stems([placed.well.name for placed in inputs.wells])
    for placed, stem in zip(inputs.wells, stems, strict=True):
        name = placed.well.name
        if placed.outside is not None:
            notes.append(Note("exports", f"Well {name} has no LAS: it is outside the survey."))
            continue
        files[f"well_{stem}_time.las"] = (name, "time")
        if placed.well.depths:
            files[f"well_{stem}_depth.las"] = (name, "depth")
        else:
            notes.append(Note("exports", f"Well {name} has no depths, and so no LAS in depth."))
    return files, notes
