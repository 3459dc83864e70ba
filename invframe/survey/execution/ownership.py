"""Which files in an output folder invframe wrote, and so may replace or remove."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from pathlib import Path
from typing import Any

from invframe._support.errors import InputError
from invframe.io.segy.file_header import as_text
from invframe.survey.execution.fingerprint import content_digest

SUMMARY = "summary.json"
REPORT = "report.html"
#: Each volume's text header says this, and on the card before, the volume's name.
SIGNATURE = "Inverted by invframe"
#: The bytes of one card of the text header.
CARD = 80
#: The texts that hold no signature, since other tools must open them. A summary vouches for them.
UNSIGNED = re.compile(r"(map|wavelet|times)(_[\w.-]+)?\.csv|well_[\w-]+\.las|project\.toml")

# Marks of a report that invframe wrote. The second is that of release 1.0.
_REPORT_MARKS = (b'<meta name="generator" content="invframe">', b"<title>Inversion report")
_SUMMARY_START = b'{\n "format_version": 1,\n "method":'
_PROBED_BYTES = 600


class Origin(Enum):
    """Where a file comes from."""

    ABSENT = auto()
    #: The folder's summary lists the file as it is. It may have been cut short since.
    LISTED = auto()
    #: The file says that invframe wrote it, but no summary vouches for what it now holds.
    UNLISTED = auto()
    #: invframe wrote the file, and someone changed it.
    EDITED = auto()
    FOREIGN = auto()


def origin_of(path: Path, summary: Mapping[str, Any] | None) -> Origin:
    """The origin of a file, given the `summary` of its folder. A link is never followed."""
    if not os.path.lexists(path):
        return Origin.ABSENT
    if path.is_symlink() or not path.is_file():
        return Origin.FOREIGN
    known = None if summary is None else summary["files"].get(path.name)
    is_unsigned = known is not None and UNSIGNED.fullmatch(path.name)
    if not is_unsigned and not _is_signed(path):
        return Origin.FOREIGN
    if summary is None or known is None:
        return Origin.UNLISTED
    size, _ = known
    was_cut_short = path.stat().st_size < size and not is_unsigned
    if stamp(path) == known or was_cut_short:
        return Origin.LISTED
    # A copy has other times, so the content decides. The first summaries had no digests.
    digest = summary.get("digests", {}).get(path.name)
    is_same = path.stat().st_size == size and digest in (None, content_digest(path))
    return Origin.LISTED if is_same else Origin.EDITED


def check_replaceable(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Refuse if writing files of these names would lose anything that invframe did not write."""
    summary = stored_summary(folder)
    for name in names:
        path = folder / name
        if path.is_dir() and not path.is_symlink():
            raise InputError(
                f"{path}: is a folder, and an output would overwrite it. Set --output."
            )
        origin = origin_of(path, summary)
        if origin in (Origin.EDITED, Origin.FOREIGN) and not overwrite:
            raise InputError(
                f"{path}: {_why_it_is_kept(path, origin)}, and an output would replace it. "
                "Move it away, set --output, or pass --overwrite."
            )


def _why_it_is_kept(path: Path, origin: Origin) -> str:
    if path.is_symlink():
        return "is a link"
    return "was changed since invframe wrote it" if origin is Origin.EDITED else "is not invframe's"


def stored_summary(folder: Path) -> dict[str, Any] | None:
    """The summary of the result in a folder, if it has one."""
    path = folder / SUMMARY
    if path.is_symlink() or not path.is_file():
        return None
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    files = summary.get("files") if isinstance(summary, dict) else None
    if not isinstance(files, dict) or not {"format_version", "inputs"} <= summary.keys():
        return None
    has_stamps = all(isinstance(known, list) and len(known) == 2 for known in files.values())
    has_plain_names = all(Path(name).name == name for name in files)
    return summary if has_stamps and has_plain_names else None


def stamp(path: Path) -> list[int] | None:
    """A file's size and modification time, which show whether a result has been touched."""
    if path.is_symlink() or not path.is_file():
        return None
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _is_signed(path: Path) -> bool:
    """Whether a file says that invframe wrote it, under this very name."""
    with path.open("rb") as file:
        start = file.read(_PROBED_BYTES)
    if path.name == SUMMARY:
        # One that was cut short is known by its start.
        return stored_summary(path.parent) is not None or start.startswith(_SUMMARY_START)
    if path.name == REPORT:
        is_named = any(mark in start for mark in _REPORT_MARKS)
        return is_named and b"Content-Security-Policy" in start
    cards = as_text(start[: 2 * CARD])
    is_named = any(f"Volume {path.stem}{mark}" in cards[:CARD] for mark in ":.")
    return path.suffix == ".sgy" and is_named and SIGNATURE in cards[CARD:]
