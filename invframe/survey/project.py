"""Reading the project file, with settings from the command line on top."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from invframe.errors import InputError, require, suggest
from invframe.io.text import read_text
from invframe.survey.keys import Project, Section


def load_project(path: str | Path, settings: Mapping[str, Any] | None = None) -> Project:
    """Read and check a project file.

    Parameters
    ----------
    path : str or Path
    settings : mapping, optional
        Values to set on top, by dotted keys such as ``inversion.seed`` or ``wells.0.kb``. A well
        may also be addressed by its name. Paths are relative to the project file here too.
    """
    path = Path(path)
    try:
        table = tomllib.loads(read_text(path, legacy=False).replace("\N{NO-BREAK SPACE}", " "))
    except tomllib.TOMLDecodeError as error:
        hint = "Write paths with /, and text in plain quotes."
        raise InputError(f"{path}: is not valid TOML: {error}. {hint}") from None
    for key, value in (settings or {}).items():
        _assign(table, key, value)
    if isinstance(table.setdefault("output", {}), dict):
        table["output"].setdefault("folder", "output")
    try:
        return Project.model_validate(table, context={"folder": path.absolute().parent})
    except ValidationError as error:
        # A misspelt key also makes the right one go missing, so it is named first.
        fault = min(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_explain(fault)}") from None


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """``KEY=VALUE`` texts as a mapping. A value is TOML, or else plain text."""
    settings = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        require(key.strip() and equals, f"--set takes KEY=VALUE, not '{assignment}'.")
        try:
            settings[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key.strip()] = text.strip()
    return settings


def _assign(table: Any, key: str, value: Any) -> None:
    parts = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
    while True:
        part = parts.pop(0)
        place: str | int = part
        if isinstance(table, list):
            names = [str(item.get("name")) if isinstance(item, dict) else "" for item in table]
            if part.isdigit() and int(part) < len(table):
                place = int(part)
            elif part in names:
                place = names.index(part)
            else:
                require(
                    len(table) == 1 and not part.isdigit(),
                    f"{key}: say which entry, from 0 to {len(table) - 1}.",
                )
                place, parts = 0, [part, *parts]
        require(isinstance(table, dict | list), f"{key}: there is no table to hold '{part}'.")
        if not parts:
            table[place] = value
            return
        if isinstance(table, dict):
            table.setdefault(place, {})
        table = table[place]


def _explain(fault: Any) -> str:
    place = [part for part in fault["loc"] if isinstance(part, int) or "[" not in part]
    key = ".".join(map(str, place))
    if fault["type"] == "extra_forbidden":
        known, elsewhere = _keys_at(place[:-1]), _homes(Project, str(place[-1]))
        hint = (
            f"It belongs under [{elsewhere[0]}]." if elsewhere else suggest(str(place[-1]), known)
        )
        return f"unknown key {key}. {hint}"
    if fault["type"] == "missing":
        ranged = isinstance(place[-1], int)
        return f"{key[:-2]} should be [from, to]." if ranged else f"{key} is missing. Add it."
    message = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    message = message.replace("a valid tuple", "a list").replace("Tuple", "list")
    if key in ("wells", "seismic.stacks") and isinstance(fault["input"], dict):
        return f"{key} should be a list. Start each entry with [[{key}]]."
    shown = "" if isinstance(fault["input"], dict) else f"; it is {fault['input']!r}"
    return f"{key or 'the project'} {message}{shown}."


def _section_of(annotation: Any) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_of, get_args(annotation))), None)


def _keys_at(place: list[Any]) -> list[str]:
    section: Any = Project
    for part in place:
        if isinstance(part, str):
            section = _section_of(section.model_fields[part].annotation)
    return list(section.model_fields)


def _homes(section: type[Section], key: str) -> list[str]:
    """The top-level tables that have this key."""
    tables = {name: _section_of(field.annotation) for name, field in section.model_fields.items()}
    return [name for name, table in tables.items() if table and key in table.model_fields]
