"""A first project file, drafted from the files in a folder."""

import json
import re
from collections import defaultdict
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import numpy as np

from invframe.errors import InputError, require
from invframe.io import inspect, read_table
from invframe.io.inspection import kind_of
from invframe.io.logs import load_table
from invframe.io.table import simplified
from invframe.survey.keys import WellKeys
from invframe.survey.wells import load_well

_USUAL_ANGLES = {"near|ns": 10, "mid|ms": 20, "far|fs": 30, "ultra|ufar|ufs": 40, "full|post": 0}
_PROPERTIES = {"vp": "vp", "vs": "vs", "density": "density|dens?|rhob?"}
_SKIPPED = {".toml", ".json", ".html", ".npz", ".md", ".png", ".pdf", ".py"}

Facts = dict[Path, dict[str, Any]]


def draft_project(folder: str | Path) -> tuple[Path, list[str]]:
    """Write a commented ``project.toml`` in a folder, and return it with what is left to settle.

    An angle that the files do not state is left as a comment, so the project does not run until
    the user has given it.
    """
    folder = Path(folder)
    require(
        folder.is_dir(), f"{folder}: is not a folder. Name the one that holds the SEG-Y and wells."
    )
    target = folder / "project.toml"
    require(not target.exists(), f"{target}: exists already. Move it away to draft a new one.")
    draft = _Draft(folder)
    require(
        draft.found["segy"],
        f"{folder}: holds no SEG-Y file that can be read. {' '.join(draft.unused[:3])}",
    )
    text = draft.text()
    target.write_text(text, encoding="utf-8")
    return target, draft.questions


def _has_word(path: Path, pattern: str) -> bool:
    return bool(re.search(rf"(?<![a-z])({pattern})(?![a-z])", path.stem.lower()))


def _likeness(first: Path, second: Path) -> float:
    """The longest run that two names share, with a bonus if one starts with the other."""
    one, other = simplified(first.stem), simplified(second.stem)
    return (
        SequenceMatcher(None, one, other).find_longest_match().size
        + 2 * other.startswith(one)
        + (first.parent == second.parent)
    )


class _Draft:
    def __init__(self, folder: Path) -> None:
        self.folder, self.questions, self.unused = folder, list[str](), list[str]()
        self.found: dict[str, Facts] = defaultdict(dict)
        for path in sorted(folder.rglob("*")):
            hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
            if (
                hidden
                or not path.is_file()
                or path.suffix in _SKIPPED
                or (path.parent / "summary.json").exists()
            ):
                continue
            try:
                self.found[kind_of(path)][path] = inspect(path)
            except InputError as error:
                self.unused.append(str(error).replace(str(path), self.quoted(path)))

    def quoted(self, path: Path) -> str:
        return json.dumps(path.relative_to(self.folder).as_posix(), ensure_ascii=False)

    def ask(self, question: str) -> str:
        self.questions.append(question)
        return f"# TO DO: {' '.join(question.split())}"

    def text(self) -> str:
        volumes, background = dict(self.found["segy"]), []
        for name, pattern in _PROPERTIES.items():
            if path := next((path for path in volumes if _has_word(path, pattern)), None):
                background.append(f"{name} = {self.quoted(path)}")
                del volumes[path]
        require(
            volumes, f"{self.folder}: its SEG-Y files all look like backgrounds. Add the seismic."
        )
        largest = max(volumes.values(), key=lambda facts: facts["traces"])
        if self.found["horizon"]:
            background.append(f"horizons = [{', '.join(map(self.quoted, self.found['horizon']))}]")
        wells, spans = self.wells(largest)
        lines = ["# Drafted by `invframe init`. Paths are relative to this file.", "", "[seismic]"]
        lines += [*self.window(largest, spans), *self.seismic(volumes, largest), *wells]
        lines += [
            "",
            "[background]",
            *background,
            "# high_cut_hz = 8",
            "",
            "[inversion]",
            '# method = "bayesian"',
            "",
        ]
        return "\n".join(
            [*lines, *(f"# Not used: {' '.join(reason.split())}" for reason in self.unused), ""]
        )

    @staticmethod
    def window(facts: dict[str, Any], spans: list[tuple[float, float]]) -> list[str]:
        first = facts["start_ms"]
        last = first + facts["interval_ms"] * (facts["samples"] - 1)
        top, base = (
            max(first, min((s[0] for s in spans), default=first)),
            min(last, max((s[1] for s in spans), default=last)),
        )
        if not 100 < base - top < 0.7 * (last - first):
            return [f"# window_ms = [{first:g}, {last:g}]"]
        return [
            f"window_ms = [{np.ceil(top):g}, {np.floor(base):g}]   # where the wells have sonic "
            "and density"
        ]

    def seismic(self, volumes: Facts, largest: dict[str, Any]) -> list[str]:
        wavelets, lines = list(self.found["wavelet"]), []
        if len(wavelets) == 1:
            lines.append(f"wavelet = {self.quoted(wavelets[0])}")
        gathers = largest["offset"][0] != largest["offset"][1]
        used = [
            path
            for path, facts in volumes.items()
            if facts is largest or (not gathers and 2 * facts["traces"] > largest["traces"])
        ]
        self.unused += [
            f"{self.quoted(path)} does not match the largest SEG-Y file."
            for path in volumes
            if path not in used
        ]
        if gathers and max(map(abs, largest["offset"])) <= 90:
            return [
                *lines,
                f"angle_gathers = {self.quoted(used[0])}",
                f"# angles = {largest['offset']}",
            ]
        if gathers:
            question = self.ask(
                "Set seismic.overburden_velocity, the RMS velocity at the first sample."
            )
            return [
                *lines,
                f"offset_gathers = {self.quoted(used[0])}",
                question,
                "# overburden_velocity = 2000",
            ]
        usual = {
            p: next((a for words, a in _USUAL_ANGLES.items() if _has_word(p, words)), 0)
            for p in used
        }
        for path in sorted(used, key=usual.__getitem__):
            lines += ["", "[[seismic.stacks]]", f"file = {self.quoted(path)}"]
            if named := re.search(r"(?<!\d)([0-5]?\d)(?:[-_]([0-6]?\d))?_?deg", path.stem.lower()):
                lines.append(
                    f"angle = [{int(named[1])}, {int(named[2] or named[1])}]   # from its name"
                )
            elif len(used) == 1:
                lines.append("angle = 0   # a single stack gives acoustic impedance")
            else:
                lines += [
                    self.ask(f"Set the angle of {path.name}; the file does not say it."),
                    f"# angle = {usual[path]}",
                ]
            if len(wavelets) > 1:
                lines.append(
                    "wavelet = "
                    f"{self.quoted(max(wavelets, key=lambda other: _likeness(path, other)))}"
                )
        return lines

    def wells(self, seismic: dict[str, Any]) -> tuple[list[str], list[tuple[float, float]]]:
        logs, lines, spans, names = self.found["logs"], [], [], set()
        for path in logs:
            stated = load_table(path).preamble[0] if path.suffix.lower() == ".las" else ""
            name = stated if stated and stated not in names else path.stem
            names.add(name)
            files = {"logs": path}
            for kind in ("checkshots", "deviation"):
                mine = [
                    p
                    for p, facts in self.found[kind].items()
                    if "wells" in facts or max(logs, key=lambda log: _likeness(log, p)) == path
                ]
                if mine and logs[path]["index"] != "twt":
                    files[kind] = max(mine, key=lambda other: _likeness(path, other))
            lines += ["", "[[wells]]", f"name = {json.dumps(name, ensure_ascii=False)}"]
            lines += [f"{key} = {self.quoted(file)}" for key, file in files.items()]
            try:
                well = load_well(
                    WellKeys.model_validate(
                        {"name": name, **{k: f.absolute() for k, f in files.items()}}
                    )
                )
                logged = well.times[
                    well.measured[[0, 2]].all(axis=0) if well.measured[2].any() else well.sonic
                ]
                spans.append((1000 * logged[0], 1000 * logged[-1]))
            except InputError as error:
                lines.append(self.ask(str(error)))
            if any(seismic[key][0] != seismic[key][1] for key in ("inline", "crossline", "cdp")):
                lines += self.position(name, path, seismic)
        return lines, spans

    def position(self, name: str, logs: Path, seismic: dict[str, Any]) -> list[str]:
        """The wellhead, from a table of wells that has line numbers inside the survey."""
        for path in self.found["table"]:
            table = read_table(path)
            for row, word in (
                (k, w) for column in table.text.values() for k, w in enumerate(column)
            ):
                key, numbers = simplified(word), table.values[row, :2]
                same = len(key) > 2 and (
                    key == simplified(name) or simplified(logs.stem).startswith(key)
                )
                pairs = zip(numbers, (seismic["inline"], seismic["crossline"]), strict=False)
                if same and sum(low <= number <= high for number, (low, high) in pairs) == 2:
                    return [
                        f"inline = {numbers[0]:g}   # from {self.quoted(path)}",
                        f"crossline = {numbers[1]:g}",
                    ]
        question = self.ask(
            f"Set the position of well {name}: inline and crossline, cdp, or x and y."
        )
        return [
            question,
            f"# inline = {seismic['inline'][0]}",
            f"# crossline = {seismic['crossline'][0]}",
        ]
