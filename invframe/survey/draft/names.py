"""Telling from names which files belong to which well."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher
from pathlib import Path

from invframe.io.files import readable_name

#: A name as its words and numbers, such as ``("f", "2", "1")`` for F02-1.
Tokens = tuple[str, ...]

# What a file's name says of its content, and not of its well.
_CONTENT = re.compile(
    r"logs?|las|sonic|shear|density|dts?|rhob|run|composite|edit(ed)?|final|raw|decim|"
    r"check|checkshots?|shots?|cks?|cs|td|tz|vel|velocity|vsp|dev|deviation|path|track|survey|"
    r"trajectory|well|txt|csv|dat"
)


def tokens(name: str) -> Tokens:
    """A name's words and numbers, in lower case and without leading zeros."""
    found = re.findall(r"\d+|[^\W\d_]+", readable_name(name).casefold())
    return tuple(token.lstrip("0") or "0" if token.isdecimal() else token for token in found)


def well_tokens(name: str) -> Tokens:
    """The `tokens` that are about the well. In A_run2, the 2 belongs to the run."""
    without_runs = re.sub(r"(?i)(run|part)[ _-]?\d+", " ", name)
    return tuple(token for token in tokens(without_runs) if not _CONTENT.fullmatch(token))


def has_word(path: Path, pattern: str) -> bool:
    """Whether one of the words in a file's name fits a pattern."""
    return any(re.fullmatch(pattern, token) for token in tokens(path.stem))


def mentions(name: Tokens, well: Tokens) -> bool:
    """Whether a name has all of a well's tokens, in a row."""
    starts = range(len(name) - len(well) + 1)
    return bool(well) and any(name[start : start + len(well)] == well for start in starts)


def most_like(path: Path, others: Sequence[Path]) -> Path:
    """The file whose name has the longest common substring with that of `path`."""

    def shared(other: Path) -> int:
        matcher = SequenceMatcher(None, path.stem.lower(), other.stem.lower())
        return matcher.find_longest_match().size

    return max(others, key=shared)
