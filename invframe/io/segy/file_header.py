"""The text header and the binary header at the start of a SEG-Y file."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from invframe._support.errors import InputError
from invframe.io.files import GZIP_MARK, file_size
from invframe.io.segy.overrides import SegyOverrides

TEXT_HEADER = 3200
FILE_HEADER = 3600

# A file copied from tape may start with a label, which has a mark such as SY2.0 in its bytes 5-9.
_TAPE_LABEL = 128
_LABEL_MARK = re.compile(r"....SY[12]\.\d", re.DOTALL)
# Revision 2 has the number 0x01020304 in bytes 3297-3300, in the file's byte order.
_ORDER_MARKS = {b"\1\2\3\4": ">", b"\4\3\2\1": "<"}
_PAIRWISE_SWAPPED = b"\2\1\4\3"
_HIGHEST_FORMAT = 16
_CARD = 80
# Over this many of a binary header's 400 bytes are 0. In UTF-16 text, where a tab or a line end can
# look like a sample format, only half are.
_FEWEST_ZEROS = 260


@dataclass(frozen=True)
class FileHeader:
    """The 3600 bytes of `content`, their byte `order`, and their `offset` in the file."""

    content: bytes
    order: str
    offset: int

    @classmethod
    def read(cls, path: Path, overrides: SegyOverrides) -> FileHeader:
        """The header of a file, or one message if it has none."""
        file_size(path)
        with path.open("rb") as file:
            start = file.read(_TAPE_LABEL + FILE_HEADER)
        if start.startswith(GZIP_MARK):
            raise InputError(f"{path}: is gzipped, but SEG-Y is read in parts. Unpack it.")
        offset = _label_bytes(start)
        content = start[offset : offset + FILE_HEADER]
        if len(content) < FILE_HEADER:
            raise InputError(
                f"{path}: is shorter than a SEG-Y header, so it is not SEG-Y or is damaged. "
                "Export it again."
            )
        if content[3296:3300] == _PAIRWISE_SWAPPED:
            raise InputError(f"{path}: has its bytes swapped in pairs. Export it big-endian.")
        order = _byte_order(content)
        if overrides.byte_order:
            order = ">" if overrides.byte_order == "big" else "<"
        if order is None and overrides.sample_format is None:
            raise InputError(
                f"{path}: has no sample format in bytes 3225-3226, so it is not SEG-Y or is "
                f'damaged. Export it again, or set {overrides.key}.sample_format, such as "ibm".'
            )
        return cls(content, order=order or ">", offset=offset)

    def field(self, byte: int, kind: str) -> Any:
        """The number that starts at a byte, counted from 1, of a kind that `struct` knows."""
        return struct.unpack_from(self.order + kind, self.content, byte - 1)[0]

    @property
    def revision(self) -> int:
        """The SEG-Y revision: 0, 1 or 2. Some writers take its two bytes for one number."""
        major, minor = self.content[3500:3502]
        if self.order == "<" and (not major or (major, minor) == (1, 2)):
            major = minor
        return major if major in (1, 2) else 0

    @property
    def text(self) -> str:
        """The 40 cards of the text header, as lines."""
        text = as_text(self.content[:TEXT_HEADER])
        return "\n".join(text[at : at + _CARD].rstrip() for at in range(0, len(text), _CARD))


def as_text(content: bytes) -> str:
    """Bytes decoded as EBCDIC or ASCII, whichever gives more letters, digits and spaces."""
    readings = [content.decode(encoding) for encoding in ("latin-1", "cp037")]
    return max(readings, key=lambda text: len(re.findall(r"[A-Za-z0-9 ]", text)))


def starts_as_segy(start: bytes) -> bool:
    """Whether a file's first bytes have a binary header that names a sample format."""
    content = start[_label_bytes(start) :]
    if len(content) < FILE_HEADER or _byte_order(content) is None:
        return False
    return content[TEXT_HEADER:FILE_HEADER].count(0) > _FEWEST_ZEROS


def _label_bytes(start: bytes) -> int:
    return _TAPE_LABEL if _LABEL_MARK.match(as_text(start[:_TAPE_LABEL])) else 0


def _byte_order(content: bytes) -> str | None:
    for order in "><":
        if 1 <= struct.unpack_from(order + "H", content, 3224)[0] <= _HIGHEST_FORMAT:
            return order
    return _ORDER_MARKS.get(content[3296:3300])
