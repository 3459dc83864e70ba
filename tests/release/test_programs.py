"""A program that was written against a release keeps working."""

import importlib
import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from surface import describe

from invframe._support.moved import MOVED
from invframe.survey import Survey, load_project

RELEASE = "e474665"
SURFACES = sorted(Path(__file__).parent.glob("surface-*.jsonl"))
RELEASED = [json.loads(line) for path in SURFACES for line in path.read_text("utf-8").splitlines()]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(released, present):
    """Why a call that fitted the released parameters might not fit the present ones."""
    order = [name for name, kind, _ in released if kind in POSITIONAL]
    if [name for name, kind, _ in present if kind in POSITIONAL][: len(order)] != order:
        yield f"the positional order is no longer {order}"
    defaults = {name: default for name, _, default in present}
    for name, _, default in released:
        if name not in defaults:
            yield f"{name} is gone"
        elif default is not None and defaults[name] != default:
            yield f"the default of {name} has changed"
    known = {name for name, _, _ in released}
    for name, kind, default in present:
        if name not in known and default is None and not kind.startswith("VAR_"):
            yield f"{name} is new, and has no default"


def test_todays_surface_contains_the_released_one():
    today = list(describe())
    by_name = {entry["name"]: entry for entry in today if "name" in entry}
    faults = []
    for entry in RELEASED:
        if "name" not in entry:
            if entry not in today:
                faults.append(f"{entry} is gone")
        elif entry["name"] not in by_name:
            faults.append(f"{entry['name']} is gone")
        elif entry["parameters"] is not None:
            present = by_name[entry["name"]]["parameters"]
            faults += [f"{entry['name']}: {why}" for why in breaks(entry["parameters"], present)]
    assert not faults


@pytest.mark.parametrize(
    ("present", "words"),
    [
        ([["b", POSITIONAL[1], "1"], ["a", POSITIONAL[1], None]], "order"),
        ([["a", POSITIONAL[1], None], ["b", "KEYWORD_ONLY", "1"]], "order"),
        ([["a", POSITIONAL[1], None], ["b", POSITIONAL[1], "2"]], "default of b"),
        (
            [["a", POSITIONAL[1], None], ["b", POSITIONAL[1], "1"], ["c", "KEYWORD_ONLY", None]],
            "new",
        ),
    ],
)
def test_a_break_is_found_out(present, words):
    released = [["a", POSITIONAL[1], None], ["b", POSITIONAL[1], "1"]]
    assert words in " ".join(breaks(released, present))


def test_names_stay_importable_from_the_modules_that_defined_them():
    for entry in RELEASED:
        if "home" in entry:
            package, _, name = entry["name"].rpartition(".")
            at_home = getattr(importlib.import_module(entry["home"]), name)
            assert at_home is getattr(importlib.import_module(package), name)


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_module_is_the_same_under_both_names(old):
    present = importlib.import_module(f"invframe.{MOVED[old]}")
    assert importlib.import_module(f"invframe.{old}") is present
    assert present.__name__ == f"invframe.{MOVED[old]}"


def test_a_moved_module_is_still_an_attribute_of_its_package():
    code = "import invframe.calibration; invframe.errors.InputError; invframe.calibration.tie.Tie"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_survey_keeps_its_attributes(demo):
    survey = Survey(load_project(demo), True)
    assert [well.name for well in survey.wells] == ["Alder-1", "Birch-2", "Cedar-3"]
    assert len(survey.paths[0]) == survey.sampling.samples == 120
    assert survey.horizons.shape == (len(survey.grid.chosen), 3)
    assert (survey.acoustic, survey.wavelets, survey.warnings) == (False, None, [])
    assert f"{survey.despiker.share:.1%} of the samples" in " ".join(survey.notes)
    assert survey.lateral.halo > 0
    assert survey.seismic.labels == pytest.approx([8, 20, 32])


@pytest.fixture(scope="module")
def released_examples(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    try:
        archive = subprocess.run(
            ["git", "archive", RELEASE, "examples"], cwd=root, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this copy has no git history with commit {RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder / "examples"


# The other benchmarks import these same modules, and peers that the tests do not install.
@pytest.mark.parametrize(
    "script",
    ["run_all.py", "benchmarks/linear.py", "benchmarks/robust.py", "benchmarks/evolution.py"],
)
def test_the_released_examples_run_unchanged(script, released_examples):
    done = subprocess.run(
        [sys.executable, released_examples / script],
        cwd=released_examples,
        env=os.environ | {"INVFRAME_SMALL": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
