"""The errors that a user can put right."""

import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

# Unicode's categories of controls, marks of direction, undecoded bytes, and line breaks.
_CONTROLS = ("Cc", "Cf", "Cs", "Zl", "Zp")


class InputError(ValueError):
    """A file, setting or array that cannot be used. The message says what to change."""


class PairingError(InputError, TypeError):
    """An optimizer was given a part that it cannot work with."""


def require(condition: object, message: str) -> None:
    """Raise `InputError` with `message` unless `condition` holds.

    The message is built even if all is well, so use ``if ...: raise`` where that takes work.
    """
    if not condition:
        raise InputError(message)


def printable(text: str) -> str:
    """The text with escapes for its control characters, which a terminal would obey."""
    return "".join(
        ascii(character)[1:-1] if unicodedata.category(character) in _CONTROLS else character
        for character in text
    )


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or else lists them all."""
    choices = sorted(known)
    if not choices:
        return "There are none to choose from."
    nearest = get_close_matches(word, choices, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}."
