"""The public surface, the examples, and the code in the manual."""

import importlib
import inspect
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from invframe.survey import keys, load_project

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PACKAGES = [
    "",
    "operators",
    "objectives",
    "priors",
    "optimizers",
    "optimizers.algorithms",
    "postprocessors",
    "covariance",
    "calibration",
    "methods",
    "io",
    "survey",
    "report",
    "synthetic",
    "testing",
]


def surface():
    """Each public name with its parameters, and each project key."""
    for package in PACKAGES:
        module = importlib.import_module(f"invframe.{package}".rstrip("."))
        for name in sorted(module.__all__):
            part = getattr(module, name)
            error = isinstance(part, type) and (issubclass(part, Exception) or name == "Project")
            parameters = "" if error else ", ".join(inspect.signature(part).parameters)
            yield f"{module.__name__}.{name}({parameters})"
    for section in keys.Section.__subclasses__() + keys.PropertyUnits.__subclasses__():
        yield f"[{section.__name__}] {', '.join(section.model_fields)}"


def test_the_public_surface_is_pinned():
    assert list(surface()) == (ROOT / "tests/public_surface.txt").read_text().splitlines()


def test_the_oldest_versions_are_the_declared_ones():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pinned = [re.sub(r"(\[.*\])?>=", "==", line) for line in declared]
    assert (ROOT / "tests/oldest.txt").read_text().splitlines()[1:] == pinned


def test_every_key_is_documented():
    page = (ROOT / "docs/project-file.md").read_text()
    sections = keys.Section.__subclasses__() + keys.PropertyUnits.__subclasses__()
    assert not [
        key
        for section in sections
        for key in section.model_fields
        if not re.search(rf"\b{key}\b", page)
    ]


def test_the_examples_run_at_a_small_size(tmp_path):
    environment = os.environ | {"INVFRAME_SMALL": "1", "INVFRAME_FIGURES": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, ROOT / "examples/run_all.py"],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert len(list(tmp_path.glob("*.png"))) == 7


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(python|toml)", page.read_text())],
    ids=lambda page: page.name,
)
def test_the_code_in_the_manual_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"```(python|toml)\n(.*?)```", page.read_text(), re.S):
        if language == "python":
            exec(code, names)
        elif "seismic" in tomllib.loads(code):
            (tmp_path / "project.toml").write_text(code)
            assert load_project("project.toml").files()
