"""What release 1.1 stored still opens. It wrote everything in ``stored-1.1``."""

import json
import lzma
import os
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from invframe.io import SegyFile
from invframe.methods import bayesian
from invframe.survey import load_project, open_output, run_project
from invframe.survey.execution.fingerprint import Provenance

STORED = Path(__file__).parent / "stored-1.1"
VOLUMES = ("vp", "vp_std", "ip", "ip_std")


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "stored"))


@pytest.fixture
def released_summary():
    return json.loads((STORED / "result/summary.json").read_text())


@pytest.fixture
def with_the_released_fingerprint(released_summary, monkeypatch):
    """A fingerprint holds the inputs' paths and the method's code, and the copy has others."""
    of = Provenance.of

    def as_released(project, recipe):
        return replace(of(project, recipe), fingerprint=released_summary["fingerprint"])

    monkeypatch.setattr(Provenance, "of", as_released)


@pytest.fixture(scope="module")
def parts():
    return pickle.loads(lzma.decompress((STORED / "parts.pickle.xz").read_bytes()))


def volumes(folder):
    return np.array([SegyFile(folder / f"{name}.sgy").read() for name in VOLUMES])


def keys_of(value, prefix=""):
    if isinstance(value, list) and value:
        return keys_of(value[0], prefix)
    if not isinstance(value, dict) or prefix == "inputs.":
        return set()
    keys = {prefix + key for key in value}
    return keys.union(*(keys_of(item, f"{prefix}{key}.") for key, item in value.items()))


def test_the_project_gives_the_same_files_and_summary(stored, released_summary):
    summary = run_project(stored / "project.toml", output=stored / "new", chunk_size=4)
    np.testing.assert_allclose(volumes(stored / "new"), volumes(stored / "result"), rtol=2e-3)
    assert set(summary["files"]) == set(released_summary["files"])
    assert keys_of(summary) >= keys_of(released_summary)
    assert len(load_project(stored / "project.toml").files()) == len(released_summary["inputs"])


@pytest.mark.usefixtures("with_the_released_fingerprint")
def test_the_result_is_recognised(stored, released_summary):
    for name, (_, modified) in released_summary["files"].items():  # git keeps no times
        os.utime(stored / "result" / name, ns=(modified, modified))
    summary = run_project(stored / "project.toml", output=stored / "result")
    assert summary == {**released_summary, "folder": str(stored / "result")}


def test_the_result_opens_whole(stored):
    dataset = open_output(stored / "result")
    assert set(dataset.data_vars) >= {*VOLUMES, "facies", "facies_1", "residual_near"}
    written = SegyFile(stored / "result/vp.sgy").read()
    np.testing.assert_array_equal(dataset["vp"].values.reshape(written.shape), written)


@pytest.mark.usefixtures("with_the_released_fingerprint")
def test_the_checkpoint_is_resumed(stored, released_summary):
    settings = {"output.report": True}
    summary = run_project(
        stored / "project.toml", output=stored / "unfinished", settings=settings, chunk_size=4
    )
    assert summary["chunks"] == {"total": 4, "resumed": 2}
    assert summary["rating"] == released_summary["rating"]
    np.testing.assert_allclose(
        volumes(stored / "unfinished"), volumes(stored / "result"), rtol=2e-3
    )


def test_a_pickled_setup_is_inverted_as_it_was(parts):
    result = bayesian(parts["setup"])
    np.testing.assert_allclose(result.model, parts["result"].model, atol=1e-4)
    np.testing.assert_allclose(result.std, parts["result"].std, rtol=2e-3)


def test_a_pickled_inversion_runs_as_it_did(parts):
    again = parts["inversion"].run(parts["setup"].data)
    np.testing.assert_allclose(again.model, parts["inverted"], atol=1e-4)


def test_a_pickled_chain_conditions_as_it_did(parts):
    conditioned = parts["chain"].apply(parts["gathers"])
    np.testing.assert_allclose(conditioned.values, parts["conditioned"], rtol=1e-4)


def test_a_pickled_score_has_its_errors(parts):
    score = replace(parts["score"])  # without the values that it had cached
    assert score.errors == pytest.approx(parts["errors"])
