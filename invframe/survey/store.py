"""The output folder: one writer, a checkpoint, and results that appear only when whole.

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
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from invframe.arrays import Array
from invframe.errors import InputError, require
from invframe.io.segy_layout import FILE_HEADER
from invframe.io.segy_writer import create_file, record_bytes
from invframe.properties import LABELS
from invframe.survey.grid import Tile
from invframe.survey.job import Chunk
from invframe.survey.survey import Survey

#: The version of summary.json and of the checkpoint's records.
FORMAT_VERSION = 1
SUMMARY, REPORT = "summary.json", "report.html"
_CHECKPOINT, _READY = ".checkpoint", "ready"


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
        _move_into_place(folder)
        yield
    finally:
        lock.release()


def stored_summary(folder: Path) -> dict[str, Any]:
    """The summary of the result in a folder, or an empty one."""
    with suppress(OSError, ValueError):
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        if isinstance(summary, dict) and isinstance(summary.get("files"), dict):
            return summary
    return {}


def stamp(path: Path) -> list[int] | None:
    """A file's size and time of change, which show whether a result has been touched."""
    return [path.stat().st_size, path.stat().st_mtime_ns] if path.is_file() else None


def _move_into_place(folder: Path) -> None:
    """Give whole files their final names. It can be repeated after an interruption."""
    ready = folder / _CHECKPOINT / _READY
    if not ready.is_dir():
        return
    if summary := stored_summary(ready):
        old = stored_summary(folder).get("files", {})
        for name in old.keys() - summary["files"].keys():
            path = folder / Path(name).name
            # Only what an earlier run wrote, and nobody has changed or taken as an input since.
            if stamp(path) == old[name] and str(path.resolve()) not in summary["inputs"]:
                path.unlink()
        # The summary goes first and comes last, so a folder that has one is never a mixture.
        (folder / SUMMARY).unlink(missing_ok=True)
        for path in sorted(ready.iterdir(), key=lambda item: item.name == SUMMARY):
            name = path.with_suffix(".sgy").name if path.suffix == ".partial" else path.name
            path.replace(folder / name)
    shutil.rmtree(ready.parent)


class Store:
    """Writes the chunks of one run. Use it inside `locked`."""

    def __init__(self, folder: Path, survey: Survey, fingerprint: str, method: str) -> None:
        self.folder, self.survey, self.fingerprint, self.method = (
            folder,
            survey,
            fingerprint,
            method,
        )
        self.work, self.pending = folder / _CHECKPOINT, folder / _CHECKPOINT / "volumes"
        self.names: list[str] = []
        self.record = record_bytes(survey.sampling.samples)
        self.volume_bytes = FILE_HEADER + self.record * len(survey.grid.chosen)
        self._lock, self._open = threading.Lock(), True

    def resume(self, tiles: Sequence[Tile], restart: bool) -> tuple[list[Tile], bool]:
        """The tiles that are left to do, and whether a checkpoint of other work was dropped."""
        heads = [head for path in self.work.glob("*.npz") if (head := _load(path)[0])]
        require(
            restart or all(head["format_version"] <= FORMAT_VERSION for head in heads),
            f"{self.work}: was written by a newer invframe. Upgrade, or pass --restart.",
        )
        if restart or not any(head["fingerprint"] == self.fingerprint for head in heads):
            shutil.rmtree(self.work, ignore_errors=True)
            return list(tiles), bool(heads) and not restart
        self.prepare(
            list(
                next(head for head in heads if head["fingerprint"] == self.fingerprint)["checksums"]
            )
        )
        return [tile for tile in tiles if not self._intact(tile)], False

    def prepare(self, names: Sequence[str]) -> None:
        """Check the folder and the disk, and give each volume its headers and its size."""
        inputs = self.survey.project.files()
        for name in [*(f"{name}.sgy" for name in names), SUMMARY, REPORT]:
            path = self.folder / name
            require(
                not (path.exists() and any(path.samefile(source) for source in inputs))
                and not path.is_dir(),
                f"{path}: is an input or a folder, and an output would overwrite it. Set --output.",
            )
        used = sum(getattr(path.stat(), "st_blocks", 0) * 512 for path in self.pending.glob("*"))
        needed, free = self.volume_bytes * len(names) - used, shutil.disk_usage(self.folder).free
        require(
            needed < free,
            f"{self.folder}: the run needs {needed / 1e9:.3g} GB more, but {free / 1e9:.3g} GB "
            "are free. "
            "Free some space, set --output, or write fewer output.volumes.",
        )
        self.pending.mkdir(parents=True, exist_ok=True)
        sampling, blank = self.survey.sampling, self.work / "header"
        for name in names:
            quantity = max((key for key in LABELS if name.startswith(key)), key=len)
            label = LABELS[quantity].translate(
                str.maketrans(
                    {"³": "3", "²": "2", "·": " ", "λ": "lambda-", "μ": "mu-", "ρ": "rho"}
                )
            )
            lines = [f"Volume {name}: {label}.", f"Inverted by invframe, method {self.method}."]
            create_file(blank, 1, sampling.samples, sampling.interval, lines, self.survey.grid.feet)
            self._path(name).touch()
            with self._path(name).open("r+b") as file:
                file.write(blank.read_bytes()[:FILE_HEADER])
                file.truncate(self.volume_bytes)
        self.names = list(names)

    def write(self, chunk: Chunk) -> None:
        """Store a chunk's traces, then its record. Any thread may call it."""
        with self._lock:
            if not self._open:
                return
            if not self.names:
                self.prepare(list(chunk.volumes))
            require(
                list(chunk.volumes) == self.names,
                f"Method {self.method} gave other volumes for another chunk.",
            )
            runs = self._runs(chunk.tile)
            for name, content in chunk.volumes.items():
                with self._path(name).open("r+b") as file:
                    for offset, rows in runs:
                        file.seek(offset)
                        file.write(content[rows].data)
            head = {
                "format_version": FORMAT_VERSION,
                "fingerprint": self.fingerprint,
                "checksums": chunk.checksums,
            }
            with (self.work / "record").open("wb") as file:
                np.savez(file, head=np.array(json.dumps(head)), **chunk.samples)  # type: ignore[arg-type]
            (self.work / "record").replace(self._record(chunk.tile))

    def close(self) -> None:
        """Wait for a write in progress, and take no more."""
        with self._lock:
            self._open = False

    def samples(self, tiles: Sequence[Tile]) -> dict[str, Array]:
        """The samples of all chunks, joined."""
        parts: dict[str, list[Array]] = {}
        for tile in tiles:
            for name, values in _load(self._record(tile))[1].items():
                parts.setdefault(name, []).append(values)
        return {name: np.concatenate(values) for name, values in parts.items()}

    def publish(self, summary: dict[str, Any], texts: Mapping[str, str]) -> None:
        """Add the summary and other texts, and move everything to its final name."""
        for name, text in texts.items():
            (self.pending / name).write_text(text, encoding="utf-8")
        files = {f"{name}.sgy": self._path(name) for name in self.names} | {
            name: self.pending / name for name in texts
        }
        summary["files"] = {name: stamp(path) for name, path in files.items()}
        (self.pending / SUMMARY).write_text(
            json.dumps(summary, indent=1, allow_nan=False), encoding="utf-8"
        )
        for path in [*files.values(), self.pending / SUMMARY]:
            with path.open("r+b") as file:
                os.fsync(file.fileno())
        self.pending.replace(self.work / _READY)
        _move_into_place(self.folder)

    def _path(self, name: str) -> Path:
        return self.pending / f"{name}.partial"

    def _record(self, tile: Tile) -> Path:
        return self.work / "{0.start}-{0.stop}_{1.start}-{1.stop}.npz".format(*tile)

    def _runs(self, tile: Tile) -> list[tuple[int, slice]]:
        """Where in a volume each run of a tile's traces goes, and which rows it is."""
        grid = self.survey.grid
        cells = grid.block(tile).ravel()
        places = np.searchsorted(grid.chosen, cells[grid.present[cells]])
        edges = np.r_[0, np.flatnonzero(np.diff(places) != 1) + 1, len(places)].tolist()
        return [
            (FILE_HEADER + self.record * int(places[rows.start]), rows)
            for rows in map(slice, edges, edges[1:])
        ]

    def _intact(self, tile: Tile) -> bool:
        head = _load(self._record(tile))[0]
        if head.get("fingerprint") != self.fingerprint:
            return False
        runs = self._runs(tile)
        for name in self.names:
            checksum = 0
            with self._path(name).open("rb") as file:
                for offset, rows in runs:
                    file.seek(offset)
                    checksum = zlib.crc32(
                        file.read(self.record * (rows.stop - rows.start)), checksum
                    )
            if checksum != head["checksums"].get(name):
                return False
        return True


def _load(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """A record's head and samples, or nothing if it is missing or damaged."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            arrays = dict(archive)
        return json.loads(str(arrays.pop("head"))), arrays
    except Exception:  # a damaged archive fails in many ways, and all mean the same
        return {}, {}
