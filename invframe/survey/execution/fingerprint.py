"""What a result depends on, so that a rerun notices any change."""

from __future__ import annotations

import hashlib
import inspect
import json
import platform
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from invframe.conditioning import Step
from invframe.errors import require
from invframe.io.text import file_size
from invframe.methods.method import undecorated
from invframe.survey.project import Project, Recipe

_PACKAGES = ("invframe", "numpy", "scipy", "pylops", "pymoo", "numba", "segyio", "lasio", "dask")
# A file up to this size is hashed whole. Of a larger one, so many blocks of this size are.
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
        """As the files are now."""
        settings = project.model_dump(mode="json", exclude={"output": {"folder"}})
        settings["inversion"]["method"] = recipe.name
        inputs = {str(path): file_fingerprint(path) for path in project.files()}
        versions = {"python": platform.python_version()}
        versions.update({name: version(name) for name in _PACKAGES})
        code = _code_of_function(undecorated(recipe.function))
        for step in recipe.traits.steps:
            code += _code_of_step(step)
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


def file_fingerprint(path: Path) -> dict[str, Any]:
    """A file's size and SHA-256. A large file is sampled, so its time of change counts too."""
    size = file_size(path)
    if size <= _WHOLE_BYTES:
        return {"bytes": size, "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for block in range(_BLOCKS):
            file.seek((size - _BLOCK_BYTES) * block // (_BLOCKS - 1))
            digest.update(file.read(_BLOCK_BYTES))
    return {
        "bytes": size,
        "sampled_sha256": digest.hexdigest(),
        "modified_ns": path.stat().st_mtime_ns,
    }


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


def _code_of_step(step: Step) -> list[str]:
    """What tells one step from another: its settings, and the code of its class."""
    import cloudpickle

    settings = hashlib.sha256(cloudpickle.dumps(getattr(step, "__dict__", None))).hexdigest()
    kind = type(step)
    return [
        kind.__qualname__,
        settings,
        *_code_of_function(kind.fit),
        *_code_of_function(kind.apply),
    ]


def _module_text(function: Any) -> list[str]:
    try:
        return [Path(inspect.getfile(function)).read_text(errors="replace")]
    except (OSError, TypeError):  # typed at a prompt, or built in
        return []
