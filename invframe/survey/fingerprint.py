"""What a result depends on, so that a rerun notices any change."""

import hashlib
import inspect
import json
import platform
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from invframe.io.text import file_size
from invframe.survey.keys import Project
from invframe.survey.recipe import Recipe

_PACKAGES = ("invframe", "numpy", "scipy", "pylops", "pymoo", "numba", "segyio", "lasio", "dask")
# A file up to the first size is hashed whole. Of a larger one, so many blocks are.
_WHOLE_BYTES, _BLOCKS, _BLOCK_BYTES = 16_000_000, 64, 65_536


def file_fingerprint(path: Path) -> dict[str, Any]:
    """A file's size and SHA-256. A large file is sampled, so its time of change counts too."""
    size, digest = file_size(path), hashlib.sha256()
    with path.open("rb") as file:
        if size <= _WHOLE_BYTES:
            digest.update(file.read())
            return {"bytes": size, "sha256": digest.hexdigest()}
        for block in range(_BLOCKS):
            file.seek((size - _BLOCK_BYTES) * block // (_BLOCKS - 1))
            digest.update(file.read(_BLOCK_BYTES))
    return {
        "bytes": size,
        "sampled_sha256": digest.hexdigest(),
        "modified_ns": path.stat().st_mtime_ns,
    }


def provenance(project: Project, recipe: Recipe) -> dict[str, Any]:
    """The settings, inputs and versions of a run, with one ``fingerprint`` of them all."""
    settings = project.model_dump(mode="json", exclude={"output": {"folder"}})
    settings["inversion"]["method"] = recipe.name
    record = {
        "settings": settings,
        "inputs": {str(path): file_fingerprint(path) for path in project.files()},
        "versions": {
            "python": platform.python_version(),
            **{name: version(name) for name in _PACKAGES},
        },
    }
    identity = json.dumps(
        [settings, record["inputs"], version("invframe"), _code(recipe.function)], sort_keys=True
    )
    return {"fingerprint": hashlib.sha256(identity.encode()).hexdigest(), **record}


def _code(function: Any) -> list[str]:
    """What tells one method's code from another: its module's text and what it has captured."""
    inner = getattr(function, "func", function)
    captured = [cell.cell_contents for cell in getattr(inner, "__closure__", None) or ()]
    parts = [
        repr([getattr(function, "keywords", None), getattr(inner, "__defaults__", None), captured])
    ]
    if code := getattr(inner, "__code__", None):
        parts += [
            code.co_code.hex(),
            repr([value for value in code.co_consts if not inspect.iscode(value)]),
        ]
    else:
        parts.append(repr(inner))
    with suppress(OSError, TypeError):
        parts.append(Path(inspect.getfile(inner)).read_text(errors="replace"))
    return parts
