"""The output folder: one run at a time, and results that appear only when they are whole."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from invframe.errors import InputError

#: The version of summary.json and of the checkpoint's records.
FORMAT_VERSION = 1
SUMMARY = "summary.json"
REPORT = "report.html"
#: The folder of work in progress, and the one in it whose files are whole.
CHECKPOINT = ".checkpoint"
READY = "ready"
#: The ending of a volume until it gets its final name.
PARTIAL = ".partial"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder against other runs. The system frees the lock if this process dies."""
    lock = FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing here. Wait for it, or set --output."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be the output folder ({error.strerror}). Set --output."
        ) from None
    try:
        move_into_place(folder)  # an earlier run may have been stopped while it did that
        yield
    finally:
        lock.release()


def stored_summary(folder: Path) -> dict[str, Any] | None:
    """The summary of the result in a folder, if it has one."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    is_ours = isinstance(summary, dict) and isinstance(summary.get("files"), dict)
    return summary if is_ours else None


def current_summary(folder: Path, fingerprint: str) -> dict[str, Any] | None:
    """The stored summary, if its result has this fingerprint and nobody has touched its files."""
    summary = stored_summary(folder)
    if summary is None or summary.get("fingerprint") != fingerprint:
        return None
    untouched = all(stamp(folder / name) == known for name, known in summary["files"].items())
    return summary if untouched else None


def stamp(path: Path) -> list[int] | None:
    """A file's size and time of change, which show whether a result has been touched."""
    if not path.is_file():
        return None
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def move_into_place(folder: Path) -> None:
    """Give whole files their final names. It can be repeated after an interruption."""
    ready = folder / CHECKPOINT / READY
    if not ready.is_dir():
        return
    summary = stored_summary(ready)
    if summary is not None:
        _remove_outdated(folder, summary)
        # The summary goes first and comes last, so a folder that has one is never a mixture.
        (folder / SUMMARY).unlink(missing_ok=True)
        for path in sorted(ready.iterdir()):
            if path.suffix == PARTIAL:
                path.replace(folder / f"{path.stem}.sgy")
            elif path.name != SUMMARY:
                path.replace(folder / path.name)
        (ready / SUMMARY).replace(folder / SUMMARY)
    shutil.rmtree(folder / CHECKPOINT)


def _remove_outdated(folder: Path, new_summary: dict[str, Any]) -> None:
    """Remove what an earlier run wrote, unless it was changed or taken as an input since."""
    old_summary = stored_summary(folder)
    if old_summary is None:
        return
    for name, known in old_summary["files"].items():
        path = folder / Path(name).name
        is_input = str(path.resolve()) in new_summary["inputs"]
        if name not in new_summary["files"] and stamp(path) == known and not is_input:
            path.unlink()
