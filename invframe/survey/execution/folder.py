"""The output folder: one run at a time, and results that appear only when they are whole."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from invframe._support.errors import InputError
from invframe.survey.execution.ownership import (
    REPORT,
    SUMMARY,
    UNSIGNED,
    Origin,
    check_replaceable,
    origin_of,
    stamp,
    stored_summary,
)

#: The version of summary.json and of the checkpoint's records.
FORMAT_VERSION = 1
#: The folder of work in progress, and the ones in it whose files are being written, and are whole.
CHECKPOINT = ".checkpoint"
PENDING = "volumes"
READY = "ready"
#: The file in the checkpoint that lets a cluster's workers write.
PERMIT = "permit"
#: The ending of a volume until it gets its final name.
PARTIAL = ".partial"
#: The commands that write a folder. The summary of a tie has this as its ``kind``.
RUN = "run"
TIE = "tie"

_LOCK = ".lock"
_PENDING_FILE = rf"[\w-]+\{PARTIAL}|{SUMMARY}|{REPORT}|{UNSIGNED.pattern}"
_IN_A_CHECKPOINT = re.compile(
    rf"\d+-\d+_\d+-\d+\.npz|record|header|{PERMIT}|({PENDING}|{READY})(/({_PENDING_FILE}))?"
)


@contextmanager
def locked(folder: Path, overwrite: bool = False) -> Iterator[None]:
    """Hold the folder against other runs. The system frees the lock if this process dies.

    `overwrite` lets files that invframe did not write be replaced.
    """
    lock = FileLock(folder / _LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _clear_for_the_lock(folder / _LOCK, overwrite)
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
        _check_checkpoint(folder / CHECKPOINT, overwrite)
        move_into_place(folder, overwrite)  # an earlier run may have been stopped while it did that
        yield
    finally:
        lock.release()


def check_kind(folder: Path, kind: str) -> None:
    """Refuse the folder of the other command, whose files would all be cleared as outdated."""
    summary = stored_summary(folder)
    found = kind if summary is None else summary.get("kind", RUN)
    if any((folder / CHECKPOINT).glob("*.npz")):
        found = RUN
    if found != kind:
        raise InputError(
            f"{folder}: holds the work of `invframe {found}`, which would be lost. "
            "Set --output to another folder."
        )


def current_summary(folder: Path, fingerprint: str) -> dict[str, Any] | None:
    """The stored summary, if its result has this fingerprint and nobody has touched its files."""
    summary = stored_summary(folder)
    if summary is None or summary.get("fingerprint") != fingerprint:
        return None
    untouched = all(stamp(folder / name) == known for name, known in summary["files"].items())
    return summary if untouched else None


def move_into_place(folder: Path, overwrite: bool) -> list[Path]:
    """Give whole files their final names. It can be repeated after an interruption.

    Returns the new names of any earlier volumes that were set aside.
    """
    ready = folder / CHECKPOINT / READY
    if not ready.is_dir():
        return []
    summary = stored_summary(ready)
    set_aside = []
    if summary is not None:
        moves = {
            path: _final_name(path) for path in sorted(ready.iterdir()) if path.name != SUMMARY
        }
        check_replaceable(folder, [*moves.values(), SUMMARY], overwrite)
        set_aside = _clear_outdated(folder, summary)
        # The summary goes first and comes last, so a folder that has one is never a mixture.
        (folder / SUMMARY).unlink(missing_ok=True)
        for path, name in moves.items():
            path.replace(folder / name)
        (ready / SUMMARY).replace(folder / SUMMARY)
    shutil.rmtree(folder / CHECKPOINT)
    return set_aside


def _final_name(path: Path) -> str:
    return f"{path.stem}.sgy" if path.suffix == PARTIAL else path.name


def _clear_outdated(folder: Path, new_summary: Mapping[str, Any]) -> list[Path]:
    """Remove what an earlier run wrote. What may have been changed since is only renamed."""
    old_summary = stored_summary(folder)
    listed = [] if old_summary is None else old_summary["files"]
    unsigned = [folder / name for name in listed if UNSIGNED.fullmatch(name)]
    set_aside = []
    for path in [*sorted(folder.glob("*.sgy")), folder / REPORT, *unsigned]:
        # Once the old summary has gone, nothing would vouch for an unsigned file.
        is_replaced = path.name in new_summary["files"] and path not in unsigned
        if is_replaced or str(path.resolve()) in new_summary["inputs"]:
            continue
        origin = origin_of(path, old_summary)
        if origin is Origin.LISTED:
            path.unlink()
        elif origin in (Origin.UNLISTED, Origin.EDITED):
            set_aside.append(path.rename(_free_name(path)))
    return set_aside


def _free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.outdated{number or ''}") for number in count())
    return next(name for name in names if not os.path.lexists(name))


def _clear_for_the_lock(path: Path, overwrite: bool) -> None:
    """Clear a foreign file from the lock's path. Locking empties it, and ours is always empty."""
    if path.is_symlink() or (path.is_file() and path.stat().st_size):
        _remove_foreign(path, evidence=path, overwrite=overwrite)


def _check_checkpoint(checkpoint: Path, overwrite: bool) -> None:
    """Check that the checkpoint holds no foreign file, since it is written in and removed whole."""
    if not os.path.lexists(checkpoint):
        return
    if checkpoint.is_symlink() or not checkpoint.is_dir():
        _remove_foreign(checkpoint, evidence=checkpoint, overwrite=overwrite)
        return
    for path in sorted(checkpoint.rglob("*")):
        name = path.relative_to(checkpoint).as_posix()
        if path.is_symlink() or not _IN_A_CHECKPOINT.fullmatch(name):
            _remove_foreign(checkpoint, evidence=path, overwrite=overwrite)
            return
        # A file that is written in place would change under its other name too.
        is_rewritten = path.is_file() and path.suffix != ".npz" and not name.startswith(READY)
        if is_rewritten and path.stat().st_nlink > 1:
            path.unlink()


def _remove_foreign(obstacle: Path, evidence: Path, overwrite: bool) -> None:
    if not overwrite:
        what = "is a link" if evidence.is_symlink() else "is not invframe's"
        raise InputError(
            f"{evidence}: {what}, and the run needs {obstacle.name} for itself. "
            "Move it away, set --output, or pass --overwrite."
        )
    if obstacle.is_dir() and not obstacle.is_symlink():
        shutil.rmtree(obstacle)
    else:
        obstacle.unlink()
