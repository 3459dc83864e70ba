"""The user's modules that a method consists of."""

import ast
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib.machinery import PathFinder
from importlib.util import resolve_name
from pathlib import Path

_INSTALLED = ("site-packages", "dist-packages")


def user_modules(parts: Iterable[object]) -> dict[str, Path]:
    """The source files of these functions or objects, and of all that those import, by name.

    Installed packages, Python's own modules and invframe are left out. Nothing is imported.
    """
    waiting = []
    for part in parts:
        inner = getattr(part, "func", part)  # inside a functools.partial
        waiting.append(getattr(inner, "__module__", None) or type(inner).__module__)
    found: dict[str, Path] = {}
    seen = set()
    while waiting:
        name = waiting.pop()
        if name in seen:
            continue
        seen.add(name)
        path = source_of(name)
        if path is not None and _is_the_users(name, path):
            found[name] = path
            waiting += _imported_by(name, path)
    return dict(sorted(found.items()))


def source_of(name: str) -> Path | None:
    """The file that importing a module would run, found without running anything."""
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
        return Path(file) if file else None
    folders = [*sys.path, str(Path.cwd())]
    origin = None
    for part in name.split("."):
        specification = PathFinder.find_spec(part, folders) if part else None
        if specification is None:
            return None
        origin = specification.origin
        folders = list(specification.submodule_search_locations or ())
    return Path(origin) if origin else None


def _is_the_users(name: str, path: Path) -> bool:
    is_library = any(folder in path.parts for folder in _INSTALLED)
    is_pythons = path.is_relative_to(sysconfig.get_path("stdlib"))
    return path.is_file() and not (is_library or is_pythons or name.partition(".")[0] == "invframe")


def _imported_by(name: str, path: Path) -> Iterator[str]:
    """All that a module's text imports, inside its functions too, with the packages above each."""
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # a compiled extension, or a module that is never imported
        return
    package = name if path.stem == "__init__" else name.rpartition(".")[0]
    names = [package]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            try:
                base = resolve_name("." * node.level + (node.module or ""), package)
            except ImportError:
                continue
            names += [f"{base}.{alias.name}" for alias in node.names]
    for imported in filter(None, names):
        parts = imported.split(".")
        yield from (".".join(parts[: count + 1]) for count in range(len(parts)))
