"""The checkpoint: the one writer of a run's volumes.

Work in progress lives in ``.checkpoint``. Each volume there has its final size, and each finished
chunk has a record with the checksums of its traces. A chunk counts as finished only if its record
opens and its traces still match, so no order of failures can pass off a partial file as whole.
"""

from __future__ import annotations

import json
import os
import shutil
import threading
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from invframe.arrays import Array
from invframe.errors import InputError, require
from invframe.io.segy.file_header import FILE_HEADER
from invframe.io.segy_writer import file_header, record_bytes
from invframe.survey.execution.fingerprint import content_digest
from invframe.survey.execution.folder import (
    CHECKPOINT,
    FORMAT_VERSION,
    PARTIAL,
    PENDING,
    READY,
    move_into_place,
)
from invframe.survey.execution.job import Chunk
from invframe.survey.execution.ownership import REPORT, SIGNATURE, SUMMARY, check_replaceable, stamp
from invframe.survey.execution.records import Record
from invframe.survey.execution.volumes import description
from invframe.survey.inputs.grid import Tile
from invframe.survey.survey import Survey

# The bytes in one of the blocks that a file's status counts.
_DISK_BLOCK = 512


@dataclass(frozen=True)
class Resumption:
    """The tiles that are `left` to do, and whether a checkpoint of other work was `dropped`."""

    left: list[Tile]
    dropped: bool


@dataclass(frozen=True)
class Publication:
    """The `summary` as it is written, and the earlier volumes that were `set_aside`."""

    summary: dict[str, Any]
    set_aside: list[Path]


class Store:
    """Writes the chunks of one run. Use it inside `locked`.

    Attributes
    ----------
    names : list of str
        The volumes, which the first chunk or the checkpoint tells.
    volume_bytes : int
        The size of each.
    """

    def __init__(
        self, folder: Path, survey: Survey, fingerprint: str, method: str, overwrite: bool = False
    ) -> None:
        self.folder = folder
        self.survey = survey
        self.fingerprint = fingerprint
        self.method = method
        self.overwrite = overwrite
        self.names: list[str] = []
        self._trace_bytes = record_bytes(survey.sampling.samples)
        self.volume_bytes = FILE_HEADER + self._trace_bytes * len(survey.grid.chosen)
        self._checkpoint = folder / CHECKPOINT
        self._pending = self._checkpoint / PENDING
        self._lock = threading.Lock()
        self._closed = False

    def resume(self, tiles: Sequence[Tile], restart: bool) -> Resumption:
        """Take up the checkpoint if it is of this run, and else clear it."""
        names = None
        other_work = False
        for path in [] if restart else self._checkpoint.glob("*.npz"):
            record = Record.load(path)
            if record is None:
                continue
            require(
                record.format_version <= FORMAT_VERSION,
                f"{self._checkpoint}: was written by a newer invframe. Upgrade, or pass --restart.",
            )
            if record.fingerprint == self.fingerprint:
                names = list(record.checksums)
            else:
                other_work = True
        if names is None:
            shutil.rmtree(self._checkpoint, ignore_errors=True)
            return Resumption(left=list(tiles), dropped=other_work)
        self._prepare(names)
        return Resumption(left=[tile for tile in tiles if not self._intact(tile)], dropped=False)

    def write(self, chunk: Chunk) -> None:
        """Store a chunk's traces, then its record. Any thread may call it."""
        with self._lock:
            if self._closed:
                return
            if not self.names:
                self._prepare(list(chunk.volumes))
            require(
                list(chunk.volumes) == self.names,
                f"Method {self.method} gave other volumes for another chunk.",
            )
            runs = self._runs(chunk.tile)
            for name, content in chunk.volumes.items():
                with self._volume_path(name).open("r+b") as file:
                    for offset, rows in runs:
                        file.seek(offset)
                        file.write(content[rows].data)
            record = Record(self.fingerprint, checksums=chunk.checksums, samples=chunk.samples)
            record.save(self._record_path(chunk.tile))

    def close(self) -> None:
        """Wait for a write in progress, and take no more."""
        with self._lock:
            self._closed = True

    def samples(self, tiles: Sequence[Tile]) -> dict[str, Array]:
        """The samples of all chunks, joined."""
        parts: dict[str, list[Array]] = {}
        for tile in tiles:
            record = Record.load(self._record_path(tile))
            if record is None:
                raise InputError(f"{self._record_path(tile)}: was lost during the run. Run again.")
            for name, values in record.samples.items():
                parts.setdefault(name, []).append(values)
        return {name: np.concatenate(values) for name, values in parts.items()}

    def publish(self, summary: Mapping[str, Any], texts: Mapping[str, str]) -> Publication:
        """Add the summary and other texts, and move everything to its final name."""
        files = {f"{name}.sgy": self._volume_path(name) for name in self.names}
        for name, text in texts.items():
            files[name] = self._pending / name
            files[name].write_text(text, encoding="utf-8", errors="replace")
        written = {
            **summary,
            "files": {name: stamp(path) for name, path in files.items()},
            "digests": {name: content_digest(path) for name, path in files.items()},
        }
        summary_path = self._pending / SUMMARY
        summary_path.write_text(json.dumps(written, indent=1, allow_nan=False), encoding="utf-8")
        for path in [*files.values(), summary_path]:
            with path.open("r+b") as file:
                os.fsync(file.fileno())
        self._pending.replace(self._checkpoint / READY)
        return Publication(written, set_aside=move_into_place(self.folder, self.overwrite))

    def _prepare(self, names: Sequence[str]) -> None:
        """Check the folder and the disk, and give each volume its headers and its size."""
        self._check_nothing_is_lost(names)
        self._check_disk(volumes=len(names))
        self._pending.mkdir(parents=True, exist_ok=True)
        for name in names:
            path = self._volume_path(name)
            path.touch()
            with path.open("r+b") as file:  # any finished traces stay
                file.write(self._file_header(name))
                file.truncate(self.volume_bytes)
        self.names = list(names)

    def _check_nothing_is_lost(self, names: Sequence[str]) -> None:
        file_names = [*(f"{name}.sgy" for name in names), SUMMARY]
        if self.survey.project.output.report:
            file_names.append(REPORT)
        inputs = self.survey.project.files()
        for name in file_names:
            path = self.folder / name
            is_file = path.exists() and not path.is_symlink()
            if is_file and any(path.samefile(source) for source in inputs):
                raise InputError(
                    f"{path}: is an input, and an output would overwrite it. Set --output."
                )
        check_replaceable(self.folder, file_names, self.overwrite)

    def _check_disk(self, volumes: int) -> None:
        # The volumes are sparse files, so their blocks tell what they take up already.
        blocks = sum(getattr(path.stat(), "st_blocks", 0) for path in self._pending.glob("*"))
        needed = self.volume_bytes * volumes - blocks * _DISK_BLOCK
        free = shutil.disk_usage(self.folder).free
        require(
            needed < free,
            f"{self.folder}: the run needs {needed / 1e9:.3g} GB more, "
            f"but {free / 1e9:.3g} GB are free. "
            "Free some space, set --output, or write fewer output.volumes.",
        )

    def _file_header(self, name: str) -> bytes:
        return file_header(
            samples=self.survey.sampling.samples,
            interval=self.survey.sampling.interval,
            lines=[description(name), f"{SIGNATURE}, method {self.method}."],
            feet=self.survey.grid.feet,
        )

    def _volume_path(self, name: str) -> Path:
        return self._pending / f"{name}{PARTIAL}"

    def _record_path(self, tile: Tile) -> Path:
        rows, columns = tile
        return self._checkpoint / f"{rows.start}-{rows.stop}_{columns.start}-{columns.stop}.npz"

    def _runs(self, tile: Tile) -> list[tuple[int, slice]]:
        """For each run of a tile's traces that is unbroken in a volume: its byte, and its rows."""
        grid = self.survey.grid
        places = np.searchsorted(grid.chosen, grid.locations_in(tile))
        breaks = np.flatnonzero(np.diff(places) != 1) + 1
        edges = [0, *breaks.tolist(), len(places)]
        return [
            (FILE_HEADER + self._trace_bytes * int(places[first]), slice(first, stop))
            for first, stop in pairwise(edges)
        ]

    def _intact(self, tile: Tile) -> bool:
        record = Record.load(self._record_path(tile))
        if record is None or record.fingerprint != self.fingerprint:
            return False
        runs = self._runs(tile)
        return all(self._checksum(name, runs) == record.checksums.get(name) for name in self.names)

    def _checksum(self, name: str, runs: Sequence[tuple[int, slice]]) -> int:
        checksum = 0
        with self._volume_path(name).open("rb") as file:
            for offset, rows in runs:
                file.seek(offset)
                content = file.read(self._trace_bytes * (rows.stop - rows.start))
                checksum = zlib.crc32(content, checksum)
        return checksum
