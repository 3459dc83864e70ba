"""A well's table in the draft, tried on the seismic."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe.io.loading import load_tables
from invframe.survey.draft.folder import Folder
from invframe.survey.draft.lines import Question, comment, quoted
from invframe.survey.draft.well_files import WellFiles
from invframe.survey.inputs.geology import tops_in_time
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.inputs.wells import LoadedWell, PlacedWell, load_well, place_well
from invframe.survey.project.keys import WellKeys

# Two numbers may be a wellhead if they differ by at most this fraction from the survey's x and y.
_NEAR_THE_SURVEY = 0.2


@dataclass(frozen=True, eq=False)
class DraftedWell:
    """A well's `lines`. It is `loaded` if its files can be read, and `placed` if on the seismic."""

    lines: list[str]
    loaded: LoadedWell | None = None
    placed: PlacedWell | None = None


@dataclass(frozen=True)
class _Position:
    """The `keys` that give a wellhead, and their `source`."""

    keys: Mapping[str, float]
    source: str


def draft_well(folder: Folder, files: WellFiles, seismic: Seismic | None) -> DraftedWell:
    """A well's table. The `seismic` is None if it does not open without more keys."""
    keys = _keys(folder, files)
    lines = [
        "",
        "[[wells]]",
        *(f"{key} = {_as_toml(folder, value)}" for key, value in keys.items()),
    ]
    try:
        loaded = load_well(WellKeys.model_validate(keys))
    except InputError as error:
        return DraftedWell([*lines, Question(folder.reason(error))])
    lines += [
        Question(f"Well {files.name}: {note}")
        for note in loaded.well.notes
        if note.severity == "warning"
    ]
    lines += _lines_of_the_tops(folder, files, keys, loaded)
    if seismic is None:
        return DraftedWell(lines, loaded)

    faults = []
    for position in _positions(folder, files, loaded, seismic):
        positioned = WellKeys.model_validate({**keys, **position.keys})
        try:
            placed = place_well(positioned, loaded, seismic.grid, seismic.sampling.times)
        except InputError as error:
            faults.append(folder.reason(error))
            continue
        lines += [f"{key} = {value:.10g}" for key, value in position.keys.items()]
        if position.keys:
            lines[-1] += f"   {comment(f'from {position.source}')}"
        return DraftedWell(lines, loaded, placed)
    question = f"Set the position of well {files.name}: inline and crossline, cdp, or x and y."
    first = seismic.grid.sample(1)[0]
    examples = [f"# {word} = {seismic.grid.words[word][first]}" for word in ("inline", "crossline")]
    return DraftedWell([*lines, Question(" ".join([*faults[:1], question])), *examples], loaded)


def _keys(folder: Folder, files: WellFiles) -> dict[str, Any]:
    keys: dict[str, Any] = {"name": files.name}
    keys["logs"] = files.logs[0] if len(files.logs) == 1 else list(files.logs)
    for kind, path, key in (
        ("checkshots", files.checkshots, "checkshot_well"),
        ("deviation", files.deviation, "deviation_well"),
    ):
        if path is None:
            continue
        keys[kind] = path
        names = folder.of_kind(kind).get(path, {}).get("wells", ())
        if names and files.name not in names:
            keys[key] = next(name for name in names if files.is_called(name))
    return keys


def _lines_of_the_tops(
    folder: Folder, files: WellFiles, keys: Mapping[str, Any], loaded: LoadedWell
) -> list[str]:
    """The keys of the tops, or a comment if they cannot be placed: the run does not need them."""
    if files.tops is None:
        return []
    tops_keys: dict[str, Any] = {"tops": files.tops}
    if files.tops_well:
        tops_keys["tops_well"] = files.tops_well
    try:
        tops, _ = tops_in_time(loaded.well, WellKeys.model_validate({**keys, **tops_keys}))
    except InputError as error:
        return [comment(f"Its tops are left out. {folder.reason(error)}")]
    if not tops:
        return []
    return [f"{key} = {_as_toml(folder, value)}" for key, value in tops_keys.items()]


def _as_toml(folder: Folder, value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(folder.quoted, value))}]"
    return quoted(value) if isinstance(value, str) else folder.quoted(value)


def _positions(
    folder: Folder, files: WellFiles, loaded: LoadedWell, seismic: Seismic
) -> Iterator[_Position]:
    """Each wellhead that some file gives, the most trusted first."""
    grid = seismic.grid
    if grid.present.sum() == 1:
        yield _Position({}, source="")
    if loaded.header.position is not None:
        factor = (loaded.header.map_unit or grid.length_unit) / grid.length_unit
        x, y = factor * np.array(loaded.header.position)
        yield _Position({"x": x, "y": y}, source="its own files")
    for path in folder.of_kind("table"):
        for numbers in _rows_of_the_well(path, files):
            yield from _in_a_row(numbers, seismic, folder.quoted(path))


def _rows_of_the_well(path: Path, files: WellFiles) -> Iterator[Array]:
    for table in load_tables(path):
        for words in table.text.values():
            rows = [row for row, word in enumerate(words) if files.is_called(word)]
            if len(rows) == 1:  # a list of tops names the well many times
                yield table.values[rows[0]]


def _in_a_row(numbers: Array, seismic: Seismic, source: str) -> Iterator[_Position]:
    """Any two neighbouring numbers that are line numbers of the survey, or coordinates near it."""
    grid = seismic.grid
    lines = [grid.words[word][grid.present] for word in ("inline", "crossline")]
    centre = grid.coordinates(grid.sample(3)).mean(axis=0)
    for pair in pairwise(numbers):
        if all(
            axis.min() <= number <= axis.max() for axis, number in zip(lines, pair, strict=True)
        ):
            yield _Position({"inline": pair[0], "crossline": pair[1]}, source)
        elif grid.mapped and np.allclose(pair, centre, rtol=_NEAR_THE_SURVEY):
            yield _Position({"x": pair[0], "y": pair[1]}, source)
