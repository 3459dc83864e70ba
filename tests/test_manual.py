"""The examples, and the code and the keys in the manual."""

import ast
import importlib
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from manual import follow
from surface import MODULES, project_keys

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
GALLERY = [path for path in ROOT.glob("examples/**/*.py") if "\n====" in path.read_text()]


def test_the_oldest_versions_are_the_declared_ones():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pinned = [re.sub(r"(\[.*\])?>=", "==", line) for line in declared]
    assert (ROOT / "tests/oldest.txt").read_text().splitlines()[1:] == pinned


def test_every_key_is_documented():
    page = (ROOT / "docs/project-file.md").read_text()
    words = {key.rpartition(".")[2] for key in project_keys()}
    assert not [word for word in words if not re.search(rf"\b{word}\b", page)]


def test_every_public_module_is_in_the_reference():
    page = (ROOT / "docs/api.md").read_text()
    assert re.findall(r"automodule:: (\S+)", page) == sorted(MODULES)


def test_the_examples_and_the_manual_import_only_public_names():
    sources = [path.read_text() for path in ROOT.glob("examples/**/*.py")]
    for page in PAGES:
        sources += re.findall(r"```python\n(.*?)```", page.read_text(), re.S)
    private = []
    for node in (node for source in sources for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("invframe"):
            public = importlib.import_module(node.module).__all__ if node.module in MODULES else ()
            private += [
                (node.module, alias.name) for alias in node.names if alias.name not in public
            ]
    assert not private


def test_the_examples_run_at_a_small_size(tmp_path):
    environment = os.environ | {"INVFRAME_SMALL": "1", "INVFRAME_FIGURES": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, ROOT / "examples/run_all.py"],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    drawn = {path.stem.rpartition("_")[0] for path in tmp_path.glob("*.png")}
    assert drawn == {path.stem for path in GALLERY}


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(python|toml)", page.read_text())],
    ids=lambda page: page.name,
)
def test_the_code_in_the_manual_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(page, commands=page.name == "first-inversion.md")


def test_every_picture_is_shown():
    shown = set()
    for page in PAGES:
        links = re.findall(r"!\[.*?\]\((.*?)\)", page.read_text())
        shown.update(page.parent / link for link in links)
    assert shown == set(ROOT.glob("docs/pictures/*"))
