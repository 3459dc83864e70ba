"""Keys that are set on top of the project file, as ``--set`` does."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from typing import Any

from invframe._support.errors import InputError, require


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """``KEY=VALUE`` texts as a mapping. A value is TOML, or else plain text."""
    settings = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        require(key.strip() and equals, f"--set takes KEY=VALUE, not '{assignment}'.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text.strip()
        settings[key.strip()] = value
    return settings


def with_settings(table: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the project file's table, with a value under each dotted key."""
    result = table
    for key, value in settings.items():
        parts = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
        result = _with_value(result, parts, deepcopy(value), key)
    return result


def _with_value(holder: Any, parts: list[str], value: Any, key: str) -> Any:
    """A copy of a table or a list, with the value at the place that `parts` lead to."""
    if not parts:
        return value
    first, *rest = parts
    if isinstance(holder, str):  # a file's name is short for a table with that name in it
        holder = {"file": holder}
    elif isinstance(holder, int) and first in ("byte", "type"):
        holder = {"byte": holder}
    if isinstance(holder, dict):
        return {**holder, first: _with_value(holder.get(first, {}), rest, value, key)}
    if not isinstance(holder, list):
        raise InputError(f"{key}: there is no table to hold '{first}'.")

    place = _place_in(holder, first)
    if place is None:
        only_entry = len(holder) == 1 and not first.isdigit()
        require(only_entry, f"{key}: say which entry, from 0 to {len(holder) - 1}.")
        place = 0
        rest = parts
    entries = list(holder)
    entries[place] = _with_value(holder[place], rest, value, key)
    return entries


def _place_in(entries: list[Any], word: str) -> int | None:
    """The entry with this number, or else with this name."""
    if word.isdigit() and int(word) < len(entries):
        return int(word)
    for place, entry in enumerate(entries):
        if isinstance(entry, dict) and str(entry.get("name")) == word:
            return place
    return None
