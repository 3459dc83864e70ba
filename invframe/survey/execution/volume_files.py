"""Where each chunk's traces lie in the unfinished volumes. Any machine may write or check them."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np

from invframe._support.arrays import Array
from invframe.io.segy.file_header import FILE_HEADER
from invframe.io.segy_writer import record_bytes
from invframe.survey.execution.folder import PARTIAL, PENDING, PERMIT
from invframe.survey.execution.job import Chunk
from invframe.survey.execution.volumes import fold_of
from invframe.survey.inputs.grid import Tile
from invframe.survey.inputs.seismic import Seismic


@dataclass(frozen=True, eq=False)
class VolumeFiles:
    """The unfinished volumes of a `checkpoint`, for the locations of the `seismic`."""

    checkpoint: Path
    seismic: Seismic

    def path(self, name: str) -> Path:
        """The path of one volume."""
        return self.checkpoint / PENDING / f"{name}{PARTIAL}"

    def size(self, name: str) -> int:
        """The size of one volume, in bytes."""
        return FILE_HEADER + self._location_bytes(name) * len(self.seismic.grid.chosen)

    def write(self, chunk: Chunk) -> None:
        """Put a chunk's traces in their places."""
        for name, content in chunk.volumes.items():
            with self.path(name).open("r+b") as file:
                self._write_volume(file, name, chunk.tile, content)

    def written_if_permitted(self, chunk: Chunk, token: str) -> Chunk:
        """The chunk without its traces, once they are on the disk, or else the chunk as it is.

        A worker may write only while the checkpoint's permit holds its run's `token` and these
        volumes. That shows both that the folder is shared, and that the run is still the folder's.
        """
        try:
            with ExitStack() as stack:
                # Open the files first, so that they cannot be those of a run that began since.
                files = [stack.enter_context(self.path(name).open("r+b")) for name in chunk.volumes]
                if (self.checkpoint / PERMIT).read_bytes() != permit(token, chunk.volumes):
                    return chunk
                for file, (name, content) in zip(files, chunk.volumes.items(), strict=True):
                    self._write_volume(file, name, chunk.tile, content)
        except OSError:  # the run's own machine then writes it, or says why it cannot
            return chunk
        return replace(chunk, volumes={})

    def match(self, tile: Tile, checksums: Mapping[str, int]) -> bool:
        """Whether a tile's traces have these `checksums`."""
        return all(self._checksum(name, tile) == known for name, known in checksums.items())

    def _write_volume(self, file: BinaryIO, name: str, tile: Tile, content: Array) -> None:
        for first, rows in self._runs(tile):
            file.seek(FILE_HEADER + first * self._location_bytes(name))
            file.write(content[rows].data)

    def _checksum(self, name: str, tile: Tile) -> int:
        checksum = 0
        location_bytes = self._location_bytes(name)
        with self.path(name).open("rb") as file:
            for first, rows in self._runs(tile):
                file.seek(FILE_HEADER + first * location_bytes)
                content = file.read(location_bytes * (rows.stop - rows.start))
                checksum = zlib.crc32(content, checksum)
        return checksum

    def _location_bytes(self, name: str) -> int:
        return fold_of(name, self.seismic) * record_bytes(self.seismic.sampling.samples)

    def _runs(self, tile: Tile) -> list[tuple[int, slice]]:
        """The place and the rows of each run of a tile's locations that is unbroken in a volume."""
        grid = self.seismic.grid
        places = np.searchsorted(grid.chosen, grid.locations_in(tile))
        breaks = np.flatnonzero(np.diff(places) != 1) + 1
        edges = [0, *breaks.tolist(), len(places)]
        return [(int(places[first]), slice(first, stop)) for first, stop in pairwise(edges)]


def permit(token: str, names: Iterable[str]) -> bytes:
    """The content of the file that lets workers write."""
    return " ".join([token, *names]).encode()
