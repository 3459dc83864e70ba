"""Text files in the encodings that people have, and numbers as they write them."""

import codecs
import re
import unicodedata
from pathlib import Path

from invframe.errors import InputError, suggest

LARGEST_TEXT_BYTES = 1_000_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = {0xA0: " ", 0x202F: " ", 0x2009: " ", 0x200B: None, 0xFEFF: None, 0x1A: None, 0x2212: "-"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_SPACED = re.compile(r"[-+]?\d{1,3}([ ']\d{3})+(\.\d*)?")
_NULL = re.compile(
    r"(?i)-{0,2}|[-+]?(nan|inf|infinity)|\(?null\)?|none|n/?a|err|undef|#(n/a|[a-z/0]+[!?])"
)


def file_size(path: Path) -> int:
    """The size of an input file in bytes, or one message if it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.seek(0, 2)
    except FileNotFoundError:
        names = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggest(path.name, names)
        advice = hint if hint.startswith("Did") else "Check the path."
        raise InputError(f"{path}: there is no such file. {advice}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def read_text(path: Path, legacy: bool = True) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or, if `legacy`, Windows-1252."""
    if file_size(path) > LARGEST_TEXT_BYTES:
        raise InputError(f"{path}: is over 1 GB, too large for a text file. Export a part of it.")
    raw = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8":
        even, odd, half = raw[:400:2].count(0), raw[1:400:2].count(0), len(raw[:400]) // 4
        if min(even, odd) == 0 and max(even, odd) > half:
            encoding = "utf-16-be" if even else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if not legacy:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}, line {line}: is not UTF-8. Save it as UTF-8.") from None
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text.rstrip("\0"):
        kind = "a spreadsheet or an archive" if raw.startswith((b"PK", b"\xd0\xcf")) else "binary"
        raise InputError(f"{path}: is {kind}, not text. Export it as CSV or LAS.")
    if not text.strip():
        raise InputError(f"{path}: is empty. Export it again.")
    return re.sub(r"\r+\n?", "\n", text.rstrip("\0"))


def read_lines(path: Path) -> list[str]:
    """The lines of a file of numbers, with typographic spaces and minus signs made plain."""
    return unicodedata.normalize("NFKC", read_text(path)).translate(_SPACES).split("\n")


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """The value of a cell, NaN if it marks a missing one, or None if it is text."""
    if decimal == ",":
        cell = cell.translate({44: ".", 46: ","})
    if _NUMBER.fullmatch(cell):
        return float(cell.lower().replace("d", "e"))
    if _GROUPED.fullmatch(cell) or _SPACED.fullmatch(cell):
        return float(re.sub("[, ']", "", cell))
    return float("nan") if _NULL.fullmatch(cell) else None


def decimal_mark(cells: list[str]) -> str:
    """The mark under which more of these cells are numbers. A lone comma counts as a decimal."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    point, comma = (sum(parse_number(cell, mark) is not None for cell in marked) for mark in ".,")
    if point == comma:
        return (
            "." if any("." in cell and parse_number(cell) is not None for cell in marked) else ","
        )
    return "." if point > comma else ","
