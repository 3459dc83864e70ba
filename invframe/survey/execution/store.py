"""The checkpoint, which alone says what of a run is finished.

Work in progress lives in ``.checkpoint``. Each volume there has its final size, and each finished
chunk has a record with the checksums of its traces. A chunk counts as finished only if its record
opens and its traces still match, so no order of failures can pass off a partial file as whole.
A cluster's workers may write traces, but never a record.
"""

from __future__ import annotations

import secrets
import shutil
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require
from invframe.io.segy_writer import CDP_GATHERS, STACKED, file_header
from invframe.survey.execution.folder import CHECKPOINT, FORMAT_VERSION, PENDING, PERMIT
from invframe.survey.execution.job import Chunk
from invframe.survey.execution.ownership import SIGNATURE
from invframe.survey.execution.publication import Publication, check_nothing_is_lost, publish
from invframe.survey.execution.records import Record
from invframe.survey.execution.volume_files import VolumeFiles, permit
from invframe.survey.execution.volumes import angle_scale, description, fold_of
from invframe.survey.inputs.grid import Tile
from invframe.survey.survey import Survey

# The bytes in one of the blocks that a file's status counts.
_DISK_BLOCK = 512


@dataclass(frozen=True)
class Resumption:
    """The tiles that are `left` to do, and whether a checkpoint of other work was `dropped`."""

    left: list[Tile]
    dropped: bool


class Store:
    """Writes the chunks of one run. Use it inside `locked`.

    Attributes
    ----------
    names : list of str
        The volumes' names, which the first chunk or the checkpoint tells.
    texts : sequence of str
        The other files that the run will write, but for the summary.
    token : str
        What workers must find in the permit. No other run has it.
    """

    def __init__(
        self,
        folder: Path,
        survey: Survey,
        fingerprint: str,
        method: str,
        overwrite: bool = False,
        texts: Sequence[str] = (),
    ) -> None:
        self.folder = folder
        self.survey = survey
        self.fingerprint = fingerprint
        self.method = method
        self.overwrite = overwrite
        self.texts = texts
        self.names: list[str] = []
        self._checkpoint = folder / CHECKPOINT
        self._pending = self._checkpoint / PENDING
        self._files = VolumeFiles(self._checkpoint, survey.seismic)
        self.token = secrets.token_hex()
        self._lock = threading.Lock()
        self._closed = False

    @property
    def volumes(self) -> dict[str, Path]:
        """The path of each volume until it is published."""
        return {name: self._files.path(name) for name in self.names}

    @property
    def size(self) -> int:
        """The bytes of all volumes."""
        return sum(self._files.size(name) for name in self.names)

    def resume(self, tiles: Sequence[Tile], restart: bool) -> Resumption:
        """Take up the checkpoint if it is of this run, and else clear it."""
        names = None
        other_work = False
        paths = [] if restart else list(self._checkpoint.glob("*.npz"))
        for path in paths:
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
        return Resumption(left=[tile for tile in tiles if not self.is_intact(tile)], dropped=False)

    def write(self, chunk: Chunk) -> None:
        """Store any traces that a chunk still has, then its record. Any thread may call it."""
        with self._lock:
            if self._closed:
                return
            if not self.names:
                self._prepare(list(chunk.checksums))
            require(
                list(chunk.checksums) == self.names,
                f"Method {self.method} gave other volumes for another chunk.",
            )
            self._files.write(chunk)
            record = Record(self.fingerprint, checksums=chunk.checksums, samples=chunk.samples)
            record.save(self._record_path(chunk.tile))

    def is_intact(self, tile: Tile) -> bool:
        """Whether a tile has a record of this run, which its traces match."""
        record = Record.load(self._record_path(tile))
        if record is None or record.fingerprint != self.fingerprint:
            return False
        return list(record.checksums) == self.names and self._files.match(tile, record.checksums)

    def close(self) -> None:
        """Wait for a write in progress, and take no more."""
        with self._lock:
            self._closed = True
            self._withdraw_the_permit()

    def samples(self, tiles: Sequence[Tile]) -> list[Mapping[str, Array]]:
        """The samples of each chunk."""
        found = []
        for tile in tiles:
            record = Record.load(self._record_path(tile))
            if record is None:
                raise InputError(f"{self._record_path(tile)}: was lost during the run. Run again.")
            found.append(record.samples)
        return found

    def publish(self, summary: Mapping[str, Any], texts: Mapping[str, str]) -> Publication:
        """Add the summary and other texts, and move everything to its final name."""
        self._withdraw_the_permit()
        volumes = {f"{name}.sgy": path for name, path in self.volumes.items()}
        return publish(self.folder, summary, volumes=volumes, texts=texts, overwrite=self.overwrite)

    def _prepare(self, names: Sequence[str]) -> None:
        """Check the folder and the disk, and give each volume its headers and its size."""
        files = [*(f"{name}.sgy" for name in names), *self.texts]
        check_nothing_is_lost(self.folder, files, self.survey.project.files(), self.overwrite)
        self._check_disk(size=sum(self._files.size(name) for name in names))
        self._pending.mkdir(parents=True, exist_ok=True)
        for name in names:
            path = self._files.path(name)
            path.touch()
            with path.open("r+b") as file:  # any finished traces stay
                file.write(self._file_header(name))
                file.truncate(self._files.size(name))
        self.names = list(names)
        (self._checkpoint / PERMIT).write_bytes(permit(self.token, names))

    def _withdraw_the_permit(self) -> None:
        with suppress(OSError):
            (self._checkpoint / PERMIT).unlink()

    def _check_disk(self, size: int) -> None:
        # The volumes are sparse files, so their blocks tell what they take up already.
        blocks = sum(getattr(path.stat(), "st_blocks", 0) for path in self._pending.glob("*"))
        needed = size - blocks * _DISK_BLOCK
        free = shutil.disk_usage(self.folder).free
        require(
            needed < free,
            f"{self.folder}: the run needs {needed / 1e9:.3g} GB more, "
            f"but {free / 1e9:.3g} GB are free. "
            "Free some space, set --output, or write fewer output.volumes.",
        )

    def _file_header(self, name: str) -> bytes:
        seismic = self.survey.seismic
        fold = fold_of(name, seismic)
        lines = [
            description(name, self.survey.seismic_model.parameters, self.survey.project.facies),
            f"{SIGNATURE}, method {self.method}.",
        ]
        if fold > 1 and not seismic.by_offset:
            lines.append(f"Byte 37: the angle, in units of {angle_scale(seismic):g} degree.")
        return file_header(
            samples=seismic.sampling.samples,
            interval=seismic.sampling.interval,
            lines=lines,
            feet=seismic.grid.feet,
            sorting=CDP_GATHERS if fold > 1 else STACKED,
            fold=fold,
        )

    def _record_path(self, tile: Tile) -> Path:
        rows, columns = tile
        return self._checkpoint / f"{rows.start}-{rows.stop}_{columns.start}-{columns.stop}.npz"
