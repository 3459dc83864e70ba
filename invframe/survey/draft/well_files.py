"""Gathering the files of each well."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from invframe._support.errors import InputError
from invframe.io.checkshots import has_checkshots
from invframe.io.deviation import has_path
from invframe.io.files import readable_name
from invframe.io.loading import load_tables
from invframe.io.logs import has_logs
from invframe.io.table.spreadsheet import is_spreadsheet
from invframe.io.table.wells import wells_in
from invframe.survey.draft.folder import Facts, Folder
from invframe.survey.draft.names import Tokens, mentions, tokens, well_tokens

# A second file of logs adds to a well if the first covers less than this fraction of its depths.
_MOSTLY_COVERED = 0.8
_TOPS = re.compile("tops|marker", re.IGNORECASE)


@dataclass(frozen=True)
class WellFiles:
    """A well's `name`, its `spellings`, its `logs` with their `facts`, and its other files."""

    name: str
    spellings: frozenset[Tokens]
    logs: tuple[Path, ...]
    facts: tuple[Facts, ...]
    checkshots: Path | None = None
    deviation: Path | None = None
    tops: Path | None = None
    tops_well: str | None = None

    def is_called(self, name: str) -> bool:
        """Whether a name, as a table has it, is this well's."""
        known = {"".join(spelling) for spelling in self.spellings}
        return bool({"".join(tokens(name)), "".join(well_tokens(name))} & known)

    def adds_nothing(self, other: WellFiles) -> bool:
        """Whether the logs of an `other` only repeat the curves and the depths of these."""
        (facts,) = other.facts
        top, base = facts["range"]
        for known in self.facts:
            if known["index"] != facts["index"]:  # they could not be spliced
                return True
            known_top, known_base = known["range"]
            covered = min(base, known_base) - max(top, known_top)
            has_the_curves = facts["curves"].keys() <= known["curves"].keys()
            if has_the_curves and covered >= _MOSTLY_COVERED * (base - top):
                return True
        return False


def gather_wells(folder: Folder) -> list[WellFiles]:
    """Each well that has logs, with its checkshots and its deviation survey."""
    wells: list[WellFiles] = []
    for single in _single_files(folder):
        place = next((k for k, well in enumerate(wells) if well.spellings & single.spellings), None)
        if place is None:
            wells.append(single)
        elif not wells[place].adds_nothing(single):
            wells[place] = _joined(wells[place], single)
        elif _stem_tokens(single.logs[0]) not in wells[place].spellings:
            # The header was copied from another well's, so the file's name gives the well's.
            (path,) = single.logs
            spellings = frozenset([_stem_tokens(path)])
            wells.append(replace(single, name=readable_name(path.stem), spellings=spellings))
    return [
        replace(
            _with_its_tops(folder, well, wells),
            checkshots=_file_of_well(folder, "checkshots", well, wells),
            deviation=_file_of_well(folder, "deviation", well, wells),
        )
        for well in wells
    ]


def _stem_tokens(path: Path) -> Tokens:
    return well_tokens(path.name.removesuffix(".gz").rsplit(".", 1)[0])


def _single_files(folder: Folder) -> Iterator[WellFiles]:
    for path, facts in folder.of_kind("logs").items():
        if "wells" in facts:
            for name, well_facts in facts["wells"].items():
                yield WellFiles(name, frozenset([tokens(name)]), logs=(path,), facts=(well_facts,))
            continue
        by_file = _stem_tokens(path) or well_tokens(path.parent.name) or tokens(path.stem)
        # A workbook's well is only the name of a sheet.
        stated = None if is_spreadsheet(path) else facts.get("well")
        spellings = {by_file, well_tokens(stated or "")} - {()}
        name = stated or readable_name(path.stem if _stem_tokens(path) else path.parent.name)
        yield WellFiles(name, frozenset(spellings), logs=(path,), facts=(facts,))


def _joined(well: WellFiles, other: WellFiles) -> WellFiles:
    return replace(
        well,
        spellings=well.spellings | other.spellings,
        logs=well.logs + other.logs,
        facts=well.facts + other.facts,
    )


def _file_of_well(
    folder: Folder, kind: str, well: WellFiles, wells: Sequence[WellFiles]
) -> Path | None:
    files = folder.of_kind(kind)
    for path, facts in files.items():
        if "wells" not in facts and _owner(path, facts, wells) is well:
            return path
    for path, facts in files.items():
        if any(well.is_called(name) for name in facts.get("wells", ())):
            return path
    return next((path for path in well.logs if _also_holds(path, kind)), None)


def _with_its_tops(folder: Folder, well: WellFiles, wells: Sequence[WellFiles]) -> WellFiles:
    for path, facts in folder.of_kind("table").items():
        if not _TOPS.search(path.stem):
            continue
        names = wells_in(load_tables(path))
        listed_as = next((name for name in names if well.is_called(name)), None)
        if listed_as or (not names and _owner(path, facts, wells) is well):
            return replace(well, tops=path, tops_well=None if listed_as == well.name else listed_as)
    return well


def _owner(path: Path, facts: Facts, wells: Sequence[WellFiles]) -> WellFiles | None:
    """The well that a file's header names, or its name or folder, or else the only one there is."""
    for well in wells:
        if well.is_called(facts.get("well", "")):
            return well
    alike = [well for well in wells if well.is_called(path.stem)]
    if len(alike) == 1:
        return alike[0]
    for name in (tokens(path.stem), tokens(path.parent.name)):
        named = [
            (len(spelling), place)
            for place, well in enumerate(wells)
            for spelling in well.spellings
            if mentions(name, spelling)
        ]
        if named:
            _, place = max(named)  # the longest name, since A-1 is also a part of A-1-B
            return wells[place]
    neighbours = [well for well in wells if well.logs[0].parent == path.parent]
    alone = wells if len(wells) == 1 else neighbours
    return alone[0] if len(alone) == 1 and not _names_another(path, alone[0]) else None


def _names_another(path: Path, well: WellFiles) -> bool:
    """Whether a file's name has numbers, and they are not the well's."""
    numbers = [token for token in _stem_tokens(path) if token.isdecimal()]
    known = [[token for token in name if token.isdecimal()] for name in well.spellings]
    return bool(numbers) and all(of_well and not set(of_well) <= set(numbers) for of_well in known)


def _also_holds(path: Path, kind: str) -> bool:
    """Whether a log file (workbook or LAS 3.0) also has checkshots or a deviation survey."""
    try:
        tables = load_tables(path, subject="inclinometry")
    except InputError:
        return False
    fits = has_checkshots if kind == "checkshots" else has_path
    return any(fits(table) and not has_logs(table) for table in tables)
