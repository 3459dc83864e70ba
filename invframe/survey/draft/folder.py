"""The files in a folder, by their kind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from invframe._support.errors import InputError
from invframe.io import inspect
from invframe.io.files import readable_name
from invframe.io.kinds import kind_of
from invframe.survey.draft.lines import quoted

_SKIPPED = {".toml", ".json", ".html", ".npz", ".md", ".png", ".jpg", ".pdf", ".py", ".docx"}

#: What `inspect` says of a file.
Facts = Mapping[str, Any]


@dataclass(frozen=True)
class Folder:
    """The files in a folder with their `facts`, by kind, and why any are `unreadable`.

    SEG-Y files are only listed, with no facts.
    """

    path: Path
    facts: Mapping[str, Mapping[Path, Facts]]
    unreadable: Sequence[str]

    @classmethod
    def scan(cls, folder: Path) -> Folder:
        """Look at every file in a folder and below it."""
        folder = folder.absolute()
        facts: dict[str, dict[Path, Facts]] = {}
        unreadable = []
        for path in sorted(folder.rglob("*")):
            if not _may_be_an_input(path, folder):
                continue
            try:
                kind = kind_of(path)
                facts.setdefault(kind, {})[path] = {} if kind == "segy" else inspect(path)
            except InputError as error:
                unreadable.append(_without(folder, error))
        return cls(folder, facts, unreadable)

    def of_kind(self, kind: str) -> Mapping[Path, Facts]:
        """The files of one kind."""
        return self.facts.get(kind, {})

    def quoted(self, path: Path) -> str:
        """A file's name as the project writes it."""
        return quoted(readable_name(path.relative_to(self.path).as_posix()))

    def reason(self, error: Exception) -> str:
        """An error's message, with paths from this folder on."""
        return _without(self.path, error)


def _without(folder: Path, error: Exception) -> str:
    return str(error).replace(f"{folder.resolve()}/", "").replace(f"{folder}/", "")


def _may_be_an_input(path: Path, folder: Path) -> bool:
    # Office leaves a ~$ file beside each workbook that is open.
    hidden = any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
    is_output = path.parent != folder and (path.parent / "summary.json").exists()
    return path.is_file() and not (hidden or is_output or path.suffix.lower() in _SKIPPED)
