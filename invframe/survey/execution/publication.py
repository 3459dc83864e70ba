"""Handing finished files over to the user, all at once."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from invframe._support.errors import InputError
from invframe.survey.execution.fingerprint import content_digest
from invframe.survey.execution.folder import CHECKPOINT, PENDING, READY, move_into_place
from invframe.survey.execution.ownership import SUMMARY, check_replaceable, stamp
from invframe.survey.execution.progress import Observer


@dataclass(frozen=True)
class Publication:
    """The `summary` as it is written, and the earlier files that were `set_aside`."""

    summary: dict[str, Any]
    set_aside: list[Path]

    def tell(self, observer: Observer) -> None:
        """Tell the observer where the files that were set aside are."""
        for path in self.set_aside:
            observer.message(
                f"A file of an earlier run may have been changed, so it is kept as {path}."
            )


def check_nothing_is_lost(
    folder: Path, names: Sequence[str], inputs: Sequence[Path], overwrite: bool
) -> None:
    """Refuse if a file of one of these `names`, or the summary, would replace what must stay."""
    for name in (*names, SUMMARY):
        path = folder / name
        is_file = path.exists() and not path.is_symlink()
        if is_file and any(path.samefile(source) for source in inputs):
            raise InputError(
                f"{path}: is an input, and an output would overwrite it. Set --output."
            )
    check_replaceable(folder, [*names, SUMMARY], overwrite)


def publish(
    folder: Path,
    summary: Mapping[str, Any],
    *,
    volumes: Mapping[str, Path],
    texts: Mapping[str, str],
    overwrite: bool,
) -> Publication:
    """Add the summary and the `texts` to the pending `volumes`, and give all their final names."""
    pending = folder / CHECKPOINT / PENDING
    pending.mkdir(parents=True, exist_ok=True)
    files = dict(volumes)
    for name, text in texts.items():
        files[name] = pending / name
        files[name].write_text(text, encoding="utf-8", errors="replace")
    written = {
        **summary,
        "files": {name: stamp(path) for name, path in files.items()},
        "digests": {name: content_digest(path) for name, path in files.items()},
    }
    summary_path = pending / SUMMARY
    summary_path.write_text(json.dumps(written, indent=1, allow_nan=False), encoding="utf-8")
    for path in [*files.values(), summary_path]:
        with path.open("r+b") as file:
            os.fsync(file.fileno())
    pending.replace(folder / CHECKPOINT / READY)
    return Publication(written, set_aside=move_into_place(folder, overwrite))
