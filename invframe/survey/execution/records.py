"""The checkpoint's record of one finished chunk: an ``.npz`` file named for its tile."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe.survey.execution.folder import FORMAT_VERSION


@dataclass(frozen=True, eq=False)
class Record:
    """The run's `fingerprint`, the `checksums` of the chunk's traces, and its `samples`."""

    fingerprint: str
    checksums: Mapping[str, int]
    samples: Mapping[str, Array]
    format_version: int = FORMAT_VERSION

    @classmethod
    def load(cls, path: Path) -> Record | None:
        """The record in a file, or None if that is missing or damaged."""
        try:
            with path.open("rb") as file, np.load(file) as archive:
                arrays = dict(archive)
            head = json.loads(str(arrays.pop("head")))
            return cls(
                fingerprint=head.get("fingerprint"),
                checksums=head.get("checksums"),
                samples=arrays,
                format_version=head["format_version"],
            )
        except Exception:  # a damaged archive fails in many ways, and all mean the same
            return None

    def save(self, path: Path) -> None:
        """Write the file, which appears only when it is whole."""
        head = {
            "format_version": self.format_version,
            "fingerprint": self.fingerprint,
            "checksums": self.checksums,
        }
        unfinished = path.with_name("record")
        with unfinished.open("wb") as file:
            np.savez(file, head=np.array(json.dumps(head)), **self.samples)  # type: ignore[arg-type]
        unfinished.replace(path)
