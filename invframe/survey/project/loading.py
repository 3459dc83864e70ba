"""Reading the project file, and saying what is wrong with it."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from invframe._support.errors import InputError, suggest
from invframe.io.text import read_text
from invframe.survey.project.keys import Project
from invframe.survey.project.settings import with_settings
from invframe.survey.project.values import Section

Keys = TypeVar("Keys", bound=Section)

_LISTS_OF_TABLES = ("wells", "seismic.stacks", "output.maps")
_IN_DOUBLE_QUOTES = re.compile(r'"[^"\n]*"')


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
    if os.path.isfile(path / "project.toml"):  # noqa: PTH113, since Path.is_file can raise
        raise InputError(f"{path}: is a folder. Name its project file, {path / 'project.toml'}.")
    text = read_text(path, legacy=False).replace("\N{NO-BREAK SPACE}", " ")
    table = with_settings(_parsed(path, text), settings or {})
    output = table.setdefault("output", {})
    if isinstance(output, dict):
        output.setdefault("folder", "output")
    try:
        return Project.model_validate(table, context={"folder": path.absolute().parent})
    except ValidationError as error:
        # A misspelt key also makes the right one go missing, so it is named first.
        unknown = [fault for fault in error.errors() if fault["type"] == "extra_forbidden"]
        first, *_ = unknown or error.errors()
        raise InputError(f"{path}: {_explain(first)}") from None


def title_of(project: Project, path: str | Path) -> str:
    """The project's `name`, or else its file's, or its folder's if the file is called project."""
    file = Path(path).absolute()
    if project.name:
        return project.name
    if file.stem == "project" and file.parent.name:
        return file.parent.name
    return file.stem


def checked(section: type[Keys], table: Mapping[str, Any]) -> Keys:
    """Keys that came from a program or a command, with paths from the working folder."""
    try:
        return section.model_validate(table)
    except ValidationError as error:
        fault, *_ = error.errors()
        key = ".".join(str(part) for part in fault["loc"] if "[" not in str(part))
        raise InputError(f"{key}: {fault['msg'].removeprefix('Value error, ')}.") from None


def _parsed(path: Path, text: str) -> dict[str, Any]:
    """The file's tables. Windows paths in double quotes are no valid TOML, but are read."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        reason = error
    try:
        return tomllib.loads(_IN_DOUBLE_QUOTES.sub(_with_plain_backslashes, text))
    except tomllib.TOMLDecodeError:
        advice = "Write paths with /, text in plain quotes, and ranges as [from, to]."
        raise InputError(f"{path}: is not valid TOML: {reason}. {advice}") from None


def _with_plain_backslashes(quoted: re.Match[str]) -> str:
    try:
        tomllib.loads(f"text = {quoted[0]}")
    except tomllib.TOMLDecodeError:
        return quoted[0].replace("\\", "\\\\")
    return quoted[0]


def _explain(fault: Any) -> str:
    """One of pydantic's errors, in the words of the project file."""
    # pydantic also lists which member of a union it tried, such as "function-before[...]".
    place = [part for part in fault["loc"] if isinstance(part, int) or "[" not in part]
    key = ".".join(map(str, place))
    if fault["type"] == "extra_forbidden":
        return f"unknown key {key}. {_hint_for_unknown_key(place)}"
    if fault["type"] == "missing" and isinstance(place[-1], int):
        pair, _, _ = key.rpartition(".")
        return f"{pair} should be [from, to]."
    if fault["type"] == "missing":
        return f"{key} is missing. Add it."

    is_table = isinstance(fault["input"], dict)
    if is_table and key in _LISTS_OF_TABLES:
        return f"{key} should be a list. Start each entry with [[{key}]]."
    message = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    message = message.replace("a valid tuple", "a list").replace("Tuple", "list")
    sentence = f"{key or 'the project'} {message}"
    return f"{sentence}." if is_table else f"{sentence}; it is {fault['input']!r}."


def _hint_for_unknown_key(place: list[Any]) -> str:
    *tables, key = place
    for name, field in Project.model_fields.items():
        section = _section_in(field.annotation)
        if section is not None and key in section.model_fields:
            return f"It belongs under [{name}]."
    holder: Any = Project
    for table in tables:
        if isinstance(table, str):  # a number is a place in a list
            holder = _section_in(holder.model_fields[table].annotation)
    return suggest(str(key), holder.model_fields)


def _section_in(annotation: Any) -> type[Section] | None:
    """The table that an annotation such as ``tuple[WellKeys, ...]`` holds."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    for argument in get_args(annotation):
        if section := _section_in(argument):
            return section
    return None
