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

# A second file of logs adds to a well if the first covers less than this share of its depths.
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
        own = {"".join(spelling) for spelling in self.spellings}
        return bool({"".join(tokens(name)), "".join(well_tokens(name))} & own)

    def adds_nothing(self, other: WellFiles) -> bool:
        """Whether the logs of an `other` only repeat the curves and the depths of these."""
        (facts,) = other.facts
        top, base = facts["range"]
        for own in self.facts:
            if own["index"] != facts["index"]:  # they could not be spliced
                return True
            own_top, own_base = own["range"]
            covered = min(base, own_base) - max(top, own_top)
            has_the_curves = facts["curves"].keys() <= own["curves"].keys()
            if has_the_curves and covered >= _MOSTLY_COVERED * (base - top):
                return True
        return False


def gather_wells(folder: Folder) -> list[WellFiles]:
    """Each well that has logs, with the checkshots and the path that are its own."""
    wells: list[WellFiles] = []
    for single in _single_files(folder):
        place = next((k for k, well in enumerate(wells) if well.spellings & single.spellings), None)
        if place is None:
            wells.append(single)
        elif not wells[place].adds_nothing(single):
            wells[place] = _joined(wells[place], single)
        elif _stem_tokens(single.logs[0]) not in wells[place].spellings:
            # Its header was copied from another well's, so its own name is that of its file.
            (path,) = single.logs
            spellings = frozenset([_stem_tokens(path)])
            wells.append(replace(single, name=readable_name(path.stem), spellings=spellings))
    return [
        replace(
            _with_its_tops(folder, well, wells),
            checkshots=_own_file(folder, "checkshots", well, wells),
            deviation=_own_file(folder, "deviation", well, wells),
        )
        for well in wells
    ]


def _stem_tokens(path: Path) -> Tokens:
    return well_tokens(path.name.removesuffix(".gz").rsplit(".", 1)[0])


def _single_files(folder: Folder) -> Iterator[WellFiles]:
    for path, facts in folder.of_kind("logs").items():
        if "wells" in facts:
            for name, own in facts["wells"].items():
                yield WellFiles(name, frozenset([tokens(name)]), logs=(path,), facts=(own,))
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


def _own_file(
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
        own = next((name for name in names if well.is_called(name)), None)
        if own or (not names and _owner(path, facts, wells) is well):
            return replace(well, tops=path, tops_well=None if own == well.name else own)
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
            (len(own), place)
            for place, well in enumerate(wells)
            for own in well.spellings
            if mentions(name, own)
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
    known = [[token for token in own if token.isdecimal()] for own in well.spellings]
    return bool(numbers) and all(own and not set(own) <= set(numbers) for own in known)


def _also_holds(path: Path, kind: str) -> bool:
    """A workbook or a LAS 3.0 file may have checkshots or a path beside the logs."""
    try:
        tables = load_tables(path, subject="inclinometry")
    except InputError:
        return False
    fits = has_checkshots if kind == "checkshots" else has_path
    return any(fits(table) and not has_logs(table) for table in tables)
