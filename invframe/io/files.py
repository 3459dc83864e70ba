"""Finding an input file by the name that a user gave it, and opening it."""

import gzip
import os
import re
import unicodedata
import zlib
from pathlib import Path

from invframe._support.errors import InputError, suggest

LARGEST_TEXT_BYTES = 1_000_000_000
GZIP_MARK = b"\x1f\x8b"

# The code pages in which Windows and its zip files store names.
_CODE_PAGES = ("cp1252", "cp850", "cp437")
# In double quotes, TOML turns the \n of "data\near.sgy" into a line break, and so on.
_ESCAPES_UNDONE = str.maketrans({"\n": "/n", "\t": "/t", "\r": "/r", "\f": "/f", "\b": "/b"})
_DRIVE_OR_SHARE = re.compile(r"[A-Za-z]:/|//")
_PIECE_BYTES = 4_000_000


def as_written(name: str, folder: Path) -> Path:
    """The absolute path of a name with either kind of slash. ``~/`` is the home folder."""
    name = _with_slashes(name)
    first_part, slash, _ = name.partition("/")
    if name == "~" or (slash and not os.path.lexists(folder / first_part)):
        name = os.path.expanduser(name)  # noqa: PTH111, since Path's refuses unknown users
    return Path(os.path.realpath(folder / name))


def locate(name: str, folder: Path) -> Path:
    """`as_written`, or if that is no file, the one file that the name means on Windows.

    Letter case and code page may differ. A path on a Windows drive or network share is looked for
    under `folder`, with as many of its folders as are found there.
    """
    written = as_written(name, folder)
    if os.path.exists(written):  # noqa: PTH110, since Path's raises on a name that is too long
        return written
    candidates = [written]
    if _DRIVE_OR_SHARE.match(_with_slashes(name)):
        parts = _with_slashes(name).strip("/").split("/")
        candidates += [folder.joinpath(*parts[first:]) for first in range(1, len(parts))]
    for candidate in candidates:
        if found := _spelt_otherwise(candidate):
            return found.resolve()
    return written


def readable_name(name: str) -> str:
    """A name from the disk as text. Bytes that are not UTF-8 are taken as Windows-1252."""
    try:
        return os.fsencode(name).decode()
    except UnicodeDecodeError:
        return os.fsencode(name).decode(_CODE_PAGES[0], errors="replace")


def _with_slashes(name: str) -> str:
    return name.translate(_ESCAPES_UNDONE).replace("\\", "/")


def _spelt_otherwise(path: Path) -> Path | None:
    found = Path(path.anchor)
    for part in path.parts[1:]:
        names = _names_in(found)
        if part not in names:
            names = [name for name in names if _spellings(name) & _spellings(part)]
            if len(names) != 1:
                return None
            (part,) = names
        found /= part
    return found


def _names_in(folder: Path) -> list[str]:
    try:
        return [entry.name for entry in folder.iterdir()]
    except OSError:
        return []


def _spellings(name: str) -> set[str]:
    readings = [name]
    if readable_name(name) != name:
        readings = [os.fsencode(name).decode(page, errors="replace") for page in _CODE_PAGES]
    return {unicodedata.normalize("NFC", reading).casefold() for reading in readings}


def file_size(path: Path) -> int:
    """The size of an input file in bytes, or one message if it cannot be read."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is a folder or a device, not a file. Check the path.")
        with path.open("rb") as file:
            return file.seek(0, os.SEEK_END)
    except FileNotFoundError:
        hint = suggest(path.name, _names_in(path.parent))
        advice = hint if hint.startswith("Did") else "Check the path."
        raise InputError(f"{path}: there is no such file. {advice}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def first_bytes(path: Path, count: int) -> bytes:
    """The start of a file, unpacked if it is gzipped."""
    file_size(path)
    with path.open("rb") as file:
        start = file.read(count)
    return _unpacked(path, count)[:count] if start.startswith(GZIP_MARK) else start


def read_bytes(path: Path) -> bytes:
    """A whole file of up to 1 GB, unpacked if it is gzipped."""
    size = file_size(path)
    content = b""
    if size <= LARGEST_TEXT_BYTES:
        content = path.read_bytes()
    if content.startswith(GZIP_MARK):
        content = _unpacked(path, LARGEST_TEXT_BYTES)
    if max(size, len(content)) > LARGEST_TEXT_BYTES:
        raise InputError(f"{path}: is over 1 GB, too large for a text file. Export a part of it.")
    return content


def _unpacked(path: Path, enough: int) -> bytes:
    """The content of a gzipped file, up to a little more than `enough` bytes."""
    content = bytearray()
    try:
        with gzip.open(path) as file:
            while len(content) <= enough and (piece := file.read(min(enough, _PIECE_BYTES))):
                content += piece
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: is a damaged gzip file ({error}). Copy it again.") from None
    return bytes(content)
