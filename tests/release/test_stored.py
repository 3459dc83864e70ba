"""What release 1.0 stored still opens. It wrote everything in ``stored-1.0``."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from invframe.io import SegyFile
from invframe.survey import Observer, load_project, run_project
from invframe.survey.execution.fingerprint import Provenance

VOLUMES = ("vp", "vp_std", "ip", "ip_std")
#: What turns off all that release 1.0 did not estimate.
AS_RELEASED = {
    "calibration.varying_prior": False,
    "calibration.varying_noise": False,
    "calibration.stretch": False,
    "calibration.varying_phase": False,
    "calibration.varying_spectrum": False,
    "calibration.check_ties": False,
    "calibration.widen_interval": False,
    "calibration.fit_missing_logs": False,
    "calibration.learn_from_data": False,
    "inversion.align": False,
    "inversion.balance": False,
    "background.follow_dip": False,
    "seismic.mask_outliers": False,
}


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(Path(__file__).parent / "stored-1.0", tmp_path / "stored"))


@pytest.fixture
def released_summary(stored):
    return json.loads((stored / "result/summary.json").read_text())


@pytest.fixture
def with_the_released_fingerprint(released_summary, monkeypatch):
    """A fingerprint holds the inputs' paths and the method's code, and the copy has others."""
    of = Provenance.of

    def as_released(project, recipe):
        return replace(of(project, recipe), fingerprint=released_summary["fingerprint"])

    monkeypatch.setattr(Provenance, "of", as_released)


class Listener(Observer):
    def __init__(self):
        self.heard = []

    def message(self, text):
        self.heard.append(text)


def volumes(folder):
    return np.array([SegyFile(folder / f"{name}.sgy").read() for name in VOLUMES])


def keys_of(value, prefix=""):
    if isinstance(value, list) and value:
        return keys_of(value[0], prefix)
    if not isinstance(value, dict) or prefix == "inputs.":
        return set()
    own = {prefix + key for key in value}
    return own.union(*(keys_of(item, f"{prefix}{key}.") for key, item in value.items()))


def test_the_project_gives_the_same_result_and_summary(stored, released_summary):
    summary = run_project(
        stored / "project.toml", output=stored / "new", settings=AS_RELEASED, chunk_size=4
    )
    np.testing.assert_allclose(volumes(stored / "new"), volumes(stored / "result"), rtol=2e-3)
    assert keys_of(summary) >= keys_of(released_summary)
    assert summary["format_version"] == released_summary["format_version"]
    assert len(load_project(stored / "project.toml").files()) == len(released_summary["inputs"])


def test_the_project_as_it_is_gives_nearly_the_same_model(stored):
    run_project(stored / "project.toml", output=stored / "new")
    # The wavelets and the ties are now fitted further, which moves a few samples by over 1%.
    differences = np.abs(volumes(stored / "new")[::2] / volumes(stored / "result")[::2] - 1)
    assert np.quantile(differences, 0.99) < 0.01
    assert differences.max() < 0.02


@pytest.mark.usefixtures("with_the_released_fingerprint")
def test_the_result_is_recognised(stored, released_summary):
    for name, (_, modified) in released_summary["files"].items():  # git keeps no times
        os.utime(stored / "result" / name, ns=(modified, modified))
    summary = run_project(stored / "project.toml", output=stored / "result")
    assert summary == {**released_summary, "folder": str(stored / "result")}


@pytest.mark.usefixtures("with_the_released_fingerprint")
def test_the_checkpoint_is_resumed(stored, released_summary):
    summary = run_project(
        stored / "project.toml", output=stored / "unfinished", settings=AS_RELEASED, chunk_size=4
    )
    assert summary["chunks"] == {"total": 4, "resumed": 2}
    assert summary["rating"] == released_summary["rating"]
    np.testing.assert_allclose(
        volumes(stored / "unfinished"), volumes(stored / "result"), rtol=2e-3
    )


def test_a_checkpoint_of_other_code_is_done_again_and_the_user_is_told(stored):
    listener = Listener()
    summary = run_project(
        stored / "project.toml",
        output=stored / "unfinished",
        settings=AS_RELEASED,
        chunk_size=4,
        observer=listener,
    )
    assert summary["chunks"]["resumed"] == 0
    assert "starts afresh" in listener.heard[0]
    np.testing.assert_allclose(
        volumes(stored / "unfinished"), volumes(stored / "result"), rtol=2e-3
    )
