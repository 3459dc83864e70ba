"""A first project file, drafted from the files in a folder."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from invframe.errors import InputError, require
from invframe.io import inspect, read_table
from invframe.io.inspection import kind_of
from invframe.io.logs import load_table
from invframe.io.table import simplified
from invframe.survey.inputs.wells import load_well
from invframe.survey.project.keys import WellKeys

# Words in a file's name that tell a stack's usual angle, or a background's property.
_USUAL_ANGLES = {"near|ns": 10, "mid|ms": 20, "far|fs": 30, "ultra|ufar|ufs": 40, "full|post": 0}
_PROPERTIES = {"vp": "vp", "vs": "vs", "density": "density|dens?|rhob?"}
# An angle or a range in a name, such as 12deg or 5-15_deg.
_ANGLE_IN_NAME = re.compile(r"(?<!\d)([0-5]?\d)(?:[-_]([0-6]?\d))?_?deg")
_SKIPPED = {".toml", ".json", ".html", ".npz", ".md", ".png", ".pdf", ".py"}
# The wells' span is proposed as the window if it is over so many ms, and under this share of all.
_SHORTEST_WINDOW = 100
_LONGEST_WINDOW = 0.7
# Of the reasons why files could not be read, so many go into a message.
_REASONS_SHOWN = 3

#: What `inspect` says of a file.
Facts = Mapping[str, Any]


class _Question(str):
    """A line of the draft that asks the user for something."""


@dataclass(frozen=True)
class _Folder:
    """The files in a folder with their `facts`, by kind, and why any are `unreadable`."""

    path: Path
    facts: Mapping[str, Mapping[Path, Facts]]
    unreadable: Sequence[str]

    @classmethod
    def scan(cls, folder: Path) -> _Folder:
        facts: dict[str, dict[Path, Facts]] = {}
        unreadable = []
        for path in sorted(folder.rglob("*")):
            if not _may_be_an_input(path, folder):
                continue
            try:
                own = inspect(path)
            except InputError as error:
                unreadable.append(str(error).replace(str(path), _quoted(path, folder)))
                continue
            facts.setdefault(kind_of(path), {})[path] = own
        return cls(folder, facts, unreadable)

    def of_kind(self, kind: str) -> Mapping[Path, Facts]:
        return self.facts.get(kind, {})

    def quoted(self, path: Path) -> str:
        return _quoted(path, self.path)


@dataclass(frozen=True)
class _DraftedWell:
    """A well's `lines`, and the first and last time (ms) that it has `logged`, if that is known."""

    lines: list[str]
    logged: tuple[float, float] | None


def draft_project(folder: str | Path) -> tuple[Path, list[str]]:
    """Write a commented ``project.toml`` for the files in a folder.

    An angle that the files do not state is left as a comment, so the project does not run until
    the user has given it.

    Parameters
    ----------
    folder : str or Path

    Returns
    -------
    path : Path
        The new file.
    questions : list of str
        What is left to settle.
    """
    folder = Path(folder)
    require(
        folder.is_dir(), f"{folder}: is not a folder. Name the one that holds the SEG-Y and wells."
    )
    target = folder / "project.toml"
    require(not target.exists(), f"{target}: exists already. Move it away to draft a new one.")
    lines = _draft(_Folder.scan(folder))
    questions = [str(line) for line in lines if isinstance(line, _Question)]
    text = "\n".join(
        f"# TO DO: {_one_line(line)}" if isinstance(line, _Question) else line for line in lines
    )
    target.write_text(text, encoding="utf-8")
    return target, questions


def _draft(folder: _Folder) -> list[str]:
    segy = folder.of_kind("segy")
    reasons = " ".join(folder.unreadable[:_REASONS_SHOWN])
    require(segy, f"{folder.path}: holds no SEG-Y file that can be read. {reasons}")
    backgrounds = _backgrounds(segy)
    seismic = {path: facts for path, facts in segy.items() if path not in backgrounds.values()}
    require(seismic, f"{folder.path}: its SEG-Y files all look like backgrounds. Add the seismic.")
    largest = max(seismic, key=lambda path: seismic[path]["traces"])
    used = _matching(seismic, largest)
    wells = _wells(folder, seismic[largest])

    lines = ["# Drafted by `invframe init`. Paths are relative to this file.", "", "[seismic]"]
    lines.append(_window(seismic[largest], [well.logged for well in wells if well.logged]))
    lines += _seismic(folder, used, seismic[largest])
    for well in wells:
        lines += well.lines
    lines += ["", "[background]"]
    lines += [f"{name} = {folder.quoted(path)}" for name, path in backgrounds.items()]
    if horizons := folder.of_kind("horizon"):
        lines.append(f"horizons = [{', '.join(map(folder.quoted, horizons))}]")
    lines += ["# high_cut_hz = 8", "", "[inversion]", '# method = "bayesian"', ""]

    unused = list(folder.unreadable)
    for path in seismic:
        if path not in used:
            unused.append(f"{folder.quoted(path)} does not match the largest SEG-Y file.")
    lines += [f"# Not used: {_one_line(reason)}" for reason in unused]
    return [*lines, ""]


def _may_be_an_input(path: Path, folder: Path) -> bool:
    hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
    is_output = (path.parent / "summary.json").exists()
    return path.is_file() and not (hidden or is_output or path.suffix in _SKIPPED)


def _quoted(path: Path, folder: Path) -> str:
    return json.dumps(path.relative_to(folder).as_posix(), ensure_ascii=False)


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _has_word(path: Path, pattern: str) -> bool:
    return bool(re.search(rf"(?<![a-z])({pattern})(?![a-z])", path.stem.lower()))


def _likeness(first: Path, second: Path) -> int:
    """The longest run that two names share, with bonuses for a shared start and folder."""
    one = simplified(first.stem)
    other = simplified(second.stem)
    likeness = SequenceMatcher(None, one, other).find_longest_match().size
    if other.startswith(one):
        likeness += 2
    if first.parent == second.parent:
        likeness += 1
    return likeness


def _most_like(path: Path, others: Iterable[Path]) -> Path:
    return max(others, key=lambda other: _likeness(path, other))


# The seismic.


def _backgrounds(paths: Iterable[Path]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for name, pattern in _PROPERTIES.items():
        named = [path for path in paths if _has_word(path, pattern) and path not in found.values()]
        if named:
            found[name] = named[0]
    return found


def _varies(facts: Facts, word: str) -> bool:
    lowest, highest = facts[word]
    return bool(lowest != highest)


def _matching(seismic: Mapping[Path, Facts], largest: Path) -> list[Path]:
    """The largest file if it holds gathers, and else all stacks of over half its size."""
    if _varies(seismic[largest], "offset"):
        return [largest]
    return [path for path in seismic if 2 * seismic[path]["traces"] > seismic[largest]["traces"]]


def _window(seismic: Facts, logged: Sequence[tuple[float, float]]) -> str:
    first = seismic["start_ms"]
    last = first + seismic["interval_ms"] * (seismic["samples"] - 1)
    if logged:
        top = max(first, min(own_top for own_top, _ in logged))
        base = min(last, max(own_base for _, own_base in logged))
        if _SHORTEST_WINDOW < base - top < _LONGEST_WINDOW * (last - first):
            window = f"window_ms = [{np.ceil(top):g}, {np.floor(base):g}]"
            return f"{window}   # where the wells have sonic and density"
    return f"# window_ms = [{first:g}, {last:g}]"


def _seismic(folder: _Folder, used: Sequence[Path], largest: Facts) -> list[str]:
    wavelets = list(folder.of_kind("wavelet"))
    lines = []
    if len(wavelets) == 1:
        lines.append(f"wavelet = {folder.quoted(wavelets[0])}")
    if _varies(largest, "offset"):
        return lines + _gathers(folder.quoted(used[0]), largest["offset"])
    for path in sorted(used, key=_usual_angle):
        lines += ["", "[[seismic.stacks]]", f"file = {folder.quoted(path)}"]
        lines += _angle(path, only_stack=len(used) == 1)
        if len(wavelets) > 1:
            lines.append(f"wavelet = {folder.quoted(_most_like(path, wavelets))}")
    return lines


def _gathers(name: str, offsets: Sequence[float]) -> list[str]:
    if max(map(abs, offsets)) <= 90:
        return [f"angle_gathers = {name}", f"# angles = {offsets}"]
    return [
        f"offset_gathers = {name}",
        _Question("Set seismic.overburden_velocity, the RMS velocity at the first sample."),
        "# overburden_velocity = 2000",
    ]


def _usual_angle(path: Path) -> int:
    return next((angle for words, angle in _USUAL_ANGLES.items() if _has_word(path, words)), 0)


def _angle(path: Path, only_stack: bool) -> list[str]:
    if named := _ANGLE_IN_NAME.search(path.stem.lower()):
        first, last = named.groups()
        return [f"angle = [{int(first)}, {int(last or first)}]   # from its name"]
    if only_stack:
        return ["angle = 0   # a single stack gives acoustic impedance"]
    return [
        _Question(f"Set the angle of {path.name}; the file does not say it."),
        f"# angle = {_usual_angle(path)}",
    ]


# The wells.


def _wells(folder: _Folder, seismic: Facts) -> list[_DraftedWell]:
    wells: dict[Path, str] = {}
    for logs in folder.of_kind("logs"):
        stated = load_table(logs).preamble[0] if logs.suffix.lower() == ".las" else ""
        name = stated if stated and stated not in wells.values() else logs.stem
        wells[logs] = name
    return [_well(folder, name, logs, seismic) for logs, name in wells.items()]


def _well(folder: _Folder, name: str, logs: Path, seismic: Facts) -> _DraftedWell:
    files = _files_of_well(folder, logs)
    lines = ["", "[[wells]]", f"name = {json.dumps(name, ensure_ascii=False)}"]
    lines += [f"{key} = {folder.quoted(path)}" for key, path in files.items()]
    logged = None
    try:
        logged = _logged_times(name, files)
    except InputError as error:
        lines.append(_Question(error))
    if any(_varies(seismic, word) for word in ("inline", "crossline", "cdp")):
        lines += _position(folder, name, logs, seismic)
    return _DraftedWell(lines, logged)


def _files_of_well(folder: _Folder, logs: Path) -> dict[str, Path]:
    """The logs, and the checkshots and path whose names are most like theirs."""
    all_logs = folder.of_kind("logs")
    files = {"logs": logs}
    if all_logs[logs]["index"] == "twt":
        return files
    for kind in ("checkshots", "deviation"):
        candidates = []
        for path, facts in folder.of_kind(kind).items():
            likeliest = max(all_logs, key=partial(_likeness, second=path))
            if "wells" in facts or likeliest == logs:  # a table of several wells serves them all
                candidates.append(path)
        if candidates:
            files[kind] = _most_like(logs, candidates)
    return files


def _logged_times(name: str, files: Mapping[str, Path]) -> tuple[float, float]:
    """The first and last time (ms) with sonic and density, or with sonic if it has no density."""
    paths = {key: path.absolute() for key, path in files.items()}
    well = load_well(WellKeys.model_validate({"name": name, **paths}))
    has_vp, _, has_density = well.measured
    times = well.times[has_vp & has_density if has_density.any() else well.sonic]
    return 1000 * times[0], 1000 * times[-1]


def _position(folder: _Folder, name: str, logs: Path, seismic: Facts) -> list[str]:
    """The wellhead, from a table of wells that has line numbers inside the survey."""
    for path in folder.of_kind("table"):
        table = read_table(path)
        for words in table.text.values():
            for word, numbers in zip(words, table.values, strict=True):
                if _names_the_well(word, name, logs) and _inside(numbers, seismic):
                    return [
                        f"inline = {numbers[0]:g}   # from {folder.quoted(path)}",
                        f"crossline = {numbers[1]:g}",
                    ]
    return [
        _Question(f"Set the position of well {name}: inline and crossline, cdp, or x and y."),
        f"# inline = {seismic['inline'][0]}",
        f"# crossline = {seismic['crossline'][0]}",
    ]


def _names_the_well(word: str, name: str, logs: Path) -> bool:
    key = simplified(word)
    if len(key) <= 2:  # so short a word would match by chance
        return False
    return key == simplified(name) or simplified(logs.stem).startswith(key)


def _inside(numbers: Sequence[float], seismic: Facts) -> bool:
    if len(numbers) < 2:
        return False
    first_inline, last_inline = seismic["inline"]
    first_crossline, last_crossline = seismic["crossline"]
    inline, crossline = numbers[:2]
    return first_inline <= inline <= last_inline and first_crossline <= crossline <= last_crossline
