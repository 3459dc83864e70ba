"""Text files in the encodings that people have."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from invframe._support.errors import InputError
from invframe.io.files import first_bytes, read_bytes

#: A line's number in its file, from 1, and its text.
Line = tuple[int, str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN_CHARACTERS = {
    ord("\N{ZERO WIDTH SPACE}"): None,
    ord("\N{ZERO WIDTH NO-BREAK SPACE}"): None,
    ord("\N{MINUS SIGN}"): "-",
}
# What old programs and block devices leave at the end of a file.
_END_MARKS = "\0\x1a"
_ARCHIVE_MARKS = (b"PK", b"\xd0\xcf")
# The bytes that tell UTF-16 without a mark.
_PROBED_BYTES = 400
_START_BYTES = 100_000
# A long text is taken in blocks of about this many characters, which bounds the memory.
_BLOCK_CHARACTERS = 500_000


def read_text(path: Path, legacy: bool = True) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or, if `legacy`, Windows-1252.

    The file may be gzipped. Its lines end in a line feed, whatever they ended in before.
    """
    content = read_bytes(path)
    text = _decoded(path, content, legacy).rstrip(_END_MARKS)
    if "\0" in text:
        is_archive = content.startswith(_ARCHIVE_MARKS)
        kind = "an archive or an old spreadsheet" if is_archive else "binary"
        raise InputError(f"{path}: is {kind}, not text. Export it as CSV, LAS or .xlsx.")
    del content  # a large file is not to be held three times over
    if not text or text.isspace():
        raise InputError(f"{path}: is empty. Export it again.")
    if text.count("\r") == text.count("\r\n"):
        return text.replace("\r\n", "\n")
    return re.sub(r"\r+\n|\r", "\n", text)


def read_plain(path: Path) -> str:
    """The text of a file of numbers, with typographic spaces and minus signs made plain."""
    return plain(read_text(path))


def read_start(path: Path) -> str:
    """Enough of a file's text to tell its format. It never fails on what the file holds."""
    content = first_bytes(path, _START_BYTES)
    text = content.decode(_encoding(content), errors="replace")
    return plain(re.sub(r"\r\n?", "\n", text))


def plain(text: str) -> str:
    """The text with ordinary spaces, digits and minus signs."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).translate(_PLAIN_CHARACTERS)


def blocks_of_lines(text: str) -> Iterator[list[Line]]:
    """All lines of a text, some thousands at a time."""
    start = 0
    number = 1
    while start < len(text):
        stop = text.find("\n", start + _BLOCK_CHARACTERS)
        if stop < 0:
            stop = len(text)
        lines = text[start:stop].split("\n")
        yield list(enumerate(lines, number))
        number += len(lines)
        start = stop + 1


def _decoded(path: Path, content: bytes, legacy: bool) -> str:
    try:
        return content.decode(_encoding(content))
    except UnicodeDecodeError as error:
        if legacy:
            return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: is not UTF-8. Save it as UTF-8.") from None


def _encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16, every other byte of plain text is zero.
    start = content[:_PROBED_BYTES]
    even_zeros = start[::2].count(0)
    odd_zeros = start[1::2].count(0)
    if not odd_zeros and even_zeros > len(start) / 4:
        return "utf-16-be"
    if not even_zeros and odd_zeros > len(start) / 4:
        return "utf-16-le"
    return "utf-8"
