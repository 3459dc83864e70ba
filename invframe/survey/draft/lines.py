"""The lines of a drafted project file."""

import json
from collections.abc import Sequence

from invframe._support.errors import printable


class Question(str):
    """A line of the draft that asks the user for something."""


def quoted(text: str) -> str:
    """Any text as a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def comment(text: str) -> str:
    """Any text as a comment of one line."""
    return f"# {printable(' '.join(text.split()))}"


def not_used(reason: str) -> str:
    """The comment that says why a file or a well is left out."""
    return comment(f"Not used: {reason}")


def commented_out(lines: Sequence[str]) -> list[str]:
    """The lines as comments, which the user may bring back."""
    return [line if not line or isinstance(line, Question) else f"# {line}" for line in lines]


def as_text(lines: Sequence[str]) -> str:
    """The whole file."""
    shown = [comment(f"TO DO: {line}") if isinstance(line, Question) else line for line in lines]
    return "\n".join(shown) + "\n"
