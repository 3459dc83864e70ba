"""What a result depends on, so that a rerun notices any change."""

from __future__ import annotations

import hashlib
import inspect
import json
import platform
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from invframe._support.errors import InputError, require
from invframe.io.files import file_size
from invframe.methods.method import undecorated
from invframe.survey.execution.user_code import user_modules
from invframe.survey.project import Project, Recipe

_PACKAGES = ("invframe", "numpy", "scipy", "pylops", "pymoo", "numba", "segyio", "lasio", "dask")
# A file up to this size is hashed whole. A larger one is sampled in `_BLOCKS` blocks.
_WHOLE_BYTES = 16_000_000
_BLOCKS = 64
_BLOCK_BYTES = 65_536


@dataclass(frozen=True)
class Provenance:
    """The `settings`, `inputs` and `versions` of a run, with one `fingerprint` of what matters."""

    fingerprint: str
    settings: dict[str, Any]
    inputs: dict[str, dict[str, Any]]
    versions: dict[str, str]

    @classmethod
    def of(cls, project: Project, recipe: Recipe) -> Provenance:
        """The provenance of a run on the files as they are now."""
        settings = project.model_dump(exclude={"output": {"folder"}})
        # pydantic's JSON refuses a file name that is not UTF-8.
        settings = json.loads(json.dumps(settings, default=_as_json))
        settings["inversion"]["method"] = recipe.name
        inputs = {str(path): file_fingerprint(path) for path in project.files()}
        versions = {"python": platform.python_version()}
        versions.update({name: version(name) for name in _PACKAGES})
        function = undecorated(recipe.function)
        code = _code_of_function(function)
        for part in recipe.parts:
            code += _code_of_part(part)
        modules = user_modules([function, *recipe.parts])
        code += [content_digest(path) for path in modules.values()]
        if project.background.has_high_cut:
            code.append("high_cut_hz is set")  # the default's own value then has another effect
        identity = json.dumps([settings, inputs, versions["invframe"], code], sort_keys=True)
        return cls(
            fingerprint=hashlib.sha256(identity.encode()).hexdigest(),
            settings=settings,
            inputs=inputs,
            versions=versions,
        )

    def check_inputs(self) -> None:
        """Refuse to go on if an input is no longer what it was."""
        for name, known in self.inputs.items():
            unchanged = file_fingerprint(Path(name)) == known
            require(unchanged, f"{name}: changed during the run. Run again.")


class InputWatch:
    """Notices that an input was touched, even if it has been put back as it was.

    Make it before the files are first read, and ask it before any work on them is kept.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self._states = {path: _state(path) for path in paths}

    def check(self) -> None:
        """Refuse to go on if any file was written, replaced or moved."""
        for path, state in self._states.items():
            if _state(path) != state:
                raise InputError(
                    f"{path}: changed during the run, so later work is not kept. Run again."
                )


def _state(path: Path) -> tuple[int, ...] | None:
    """A file's size, mtime, ctime and inode. No program can set the ctime back."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def file_fingerprint(path: Path) -> dict[str, Any]:
    """A file's size and SHA-256. A large file is sampled, so its modification time counts too."""
    size = file_size(path)
    if size <= _WHOLE_BYTES:
        return {"bytes": size, "sha256": content_digest(path)}
    return {
        "bytes": size,
        "sampled_sha256": content_digest(path),
        "modified_ns": path.stat().st_mtime_ns,
    }


def content_digest(path: Path) -> str:
    """The SHA-256 of a file, or of blocks from all over a large one."""
    size = file_size(path)
    if size <= _WHOLE_BYTES:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for block in range(_BLOCKS):
            file.seek((size - _BLOCK_BYTES) * block // (_BLOCKS - 1))
            digest.update(file.read(_BLOCK_BYTES))
    return digest.hexdigest()


def _as_json(value: object) -> object:
    return str(value) if isinstance(value, Path) else to_jsonable_python(value)


def _code_of_function(function: Any) -> list[str]:
    """What tells one method from another: its module's text, and the values that it has bound."""
    inner = getattr(function, "func", function)  # inside a functools.partial
    keywords = getattr(function, "keywords", None)
    defaults = getattr(inner, "__defaults__", None)
    captured = [cell.cell_contents for cell in getattr(inner, "__closure__", None) or ()]
    parts = [repr([keywords, defaults, captured])]
    code = getattr(inner, "__code__", None)
    if code is None:
        parts.append(repr(inner))
    else:
        constants = [value for value in code.co_consts if not inspect.iscode(value)]
        parts += [code.co_code.hex(), repr(constants)]
    return parts + _module_text(inner)


def _code_of_part(part: object) -> list[str]:
    """What tells one step or model from another: its settings, and the code of its class."""
    import cloudpickle

    if inspect.isroutine(part):
        return _code_of_function(part)
    kind = type(part)
    settings = hashlib.sha256(cloudpickle.dumps(getattr(part, "__dict__", None))).hexdigest()
    code = [kind.__qualname__, settings]
    for name, member in inspect.getmembers(kind, inspect.isfunction):
        if not name.startswith("__") and not member.__module__.startswith("invframe."):
            code += _code_of_function(member)
    return code


def _module_text(function: Any) -> list[str]:
    try:
        return [Path(inspect.getfile(function)).read_text(errors="replace")]
    except (OSError, TypeError):  # typed at a prompt, or built in
        return []
