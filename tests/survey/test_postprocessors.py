"""Post-processors in surveys."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import ndimage
from volumes import QUICK, difference, rms, volume

from invframe import InputError
from invframe.methods import bayesian, method, structural
from invframe.postprocessors import Postprocessor
from invframe.postprocessors.postprocessor import with_model
from invframe.survey import run_project, write_demo
from invframe.survey.demo import score_demo


@dataclass(frozen=True)
class Stiffness(Postprocessor):
    name: str = "stiffness"

    def process(self, result):
        vp, _, density = np.moveaxis(np.exp(result.model), -2, 0)
        return replace(result, attributes={**result.attributes, self.name: density * vp**2 / 1e9})


@dataclass(frozen=True)
class Adding(Postprocessor):
    make: object

    def process(self, result):
        return replace(result, attributes={"added": self.make(result.model)})


class Mean(Postprocessor):
    halo = 2

    def process(self, result):
        return with_model(
            result, ndimage.uniform_filter(result.model, (5, 5, 1, 1), mode="nearest")
        )


def with_them(*postprocessors, function=bayesian, **traits):
    return method(postprocessors=postprocessors, **traits)(function)


def test_an_attribute_is_written_mapped_and_shown(demo, tmp_path):
    maps = [{"volume": "stiffness", "top": "middle_horizon.txt"}]
    summary = run_project(demo, with_them(Stiffness()), tmp_path, settings={"output.maps": maps})
    expected = volume(tmp_path, "density") * volume(tmp_path, "vp") ** 2 / 1e9
    np.testing.assert_allclose(volume(tmp_path, "stiffness"), expected, rtol=1e-4)
    assert any("stiffness" in path.name for path in tmp_path.rglob("*") if path.suffix != ".sgy")
    assert (tmp_path / "report.html").read_text().count("Attribute: stiffness") >= 2
    assert summary["postprocessors"] == ["Stiffness"]


def test_output_volumes_can_name_an_attribute(demo, tmp_path):
    settings = QUICK | {"output.volumes": ["stiffness", "ip"], "output.uncertainty": False}
    run_project(demo, with_them(Stiffness()), tmp_path, settings=settings)
    assert {path.stem for path in tmp_path.glob("*.sgy")} == {"stiffness", "ip"}
    settings = QUICK | {"output.volumes": ["stifness"]}
    with pytest.raises(InputError, match="Did you mean 'stiffness'"):
        run_project(demo, with_them(Stiffness()), tmp_path / "typo", settings=settings)


@pytest.mark.parametrize(("name", "stem"), [("residual", "attribute_residual"), ("../a b", "a_b")])
def test_an_attributes_name_cannot_take_another_files_place(name, stem, demo, tmp_path):
    run_project(demo, with_them(Stiffness(name)), tmp_path, settings=QUICK)
    assert volume(tmp_path, stem).min() > 1


def test_a_value_for_each_location_fills_its_trace(demo, tmp_path):
    mean_vp = Adding(lambda model: np.exp(model[..., 0, :]).mean(axis=-1))
    run_project(demo, with_them(mean_vp), tmp_path, settings=QUICK)
    added = volume(tmp_path, "added")
    assert not np.ptp(added, axis=-1).any()
    np.testing.assert_allclose(added[:, 0], volume(tmp_path, "vp").mean(axis=-1), rtol=0.03)


def test_each_row_of_an_attribute_is_a_volume(demo, tmp_path):
    run_project(demo, with_them(Adding(np.exp)), tmp_path, settings=QUICK)
    np.testing.assert_allclose(volume(tmp_path, "added_2"), volume(tmp_path, "vs"), rtol=1e-5)


def test_an_attribute_that_is_no_volume_is_refused(demo, tmp_path):
    with pytest.raises(InputError, match="Adding adds 'added', which cannot be written"):
        run_project(demo, with_them(Adding(lambda model: np.ones(7))), tmp_path, settings=QUICK)


def test_a_halo_gives_each_chunk_the_values_of_the_whole(demo, tmp_path):
    run_project(demo, output=tmp_path / "raw", settings=QUICK)
    run_project(demo, with_them(Mean()), tmp_path / "chunks", settings=QUICK, chunk_size=12)
    raw = np.log(volume(tmp_path / "raw", "vp")).reshape(5, 24, -1)
    expected = ndimage.uniform_filter(raw, (5, 5, 1), mode="nearest").reshape(120, -1)
    found = np.log(volume(tmp_path / "chunks", "vp"))
    assert rms(found - expected) < 0.02 * rms(raw.reshape(120, -1) - expected)
    assert difference(tmp_path / "chunks", tmp_path / "raw", "vp_std") < 0.5


def test_the_fx_filter_takes_noise_out_of_a_line(tmp_path):
    project = write_demo(tmp_path / "line", (1, 96), 120)
    unsmoothed = method(lateral=False)(bayesian)
    errors = {}
    for name, chosen, size in [("raw", [], 96), ("fx", ["fx"], 96), ("chunks", ["fx"], 24)]:
        settings = QUICK | {"inversion.postprocessors": chosen}
        run_project(project, unsmoothed, tmp_path / name, settings=settings, chunk_size=size)
        errors[name] = score_demo(project.parent, tmp_path / name)["error"]["ip"]
    assert errors["fx"] < 0.95 * errors["raw"]
    assert difference(tmp_path / "chunks", tmp_path / "fx", "ip") < 1e-3


def test_a_coupled_method_takes_them_too(demo, tmp_path):
    settings = QUICK | {"inversion.postprocessors": [{"name": "fx", "options": {"traces": 8}}]}
    run_project(demo, structural, tmp_path, settings=settings, chunk_size=60)
    assert score_demo(demo.parent, tmp_path)["error"]["ip"] < 0.6


def test_a_project_names_a_users_class_and_says_that_its_code_runs(project, command):
    (project.parent / "mine.py").write_text(
        "from dataclasses import dataclass, replace\n"
        "from invframe.postprocessors import Postprocessor\n"
        "@dataclass\n"
        "class Level(Postprocessor):\n"
        "    value: float\n"
        "    def process(self, result):\n"
        "        level = 0 * result.model[..., 0, :] + self.value\n"
        "        return replace(result, attributes={'level': level})\n"
    )
    key = 'postprocessors = [{name = "mine:Level", options = {value = 7}}]'
    project.write_text(project.read_text().replace("[inversion]", f"[inversion]\n{key}"))
    done = command("run", project, "--set", "output.report=false", cwd=project.parent)
    assert "names the post-processor mine:Level" in " ".join((done.stdout + done.stderr).split())
    assert (volume(project.parent / "output", "level") == 7).all()
    summary = json.loads((project.parent / "output" / "summary.json").read_text())
    assert summary["postprocessors"] == ["Level"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"inversion.postprocessors": ["fk"]}, "Choose from: fx"),
        ({"inversion.postprocessors": ["math:pi"]}, "cannot be made"),
        ({"inversion.postprocessors": ["builtins:dict"]}, "is not a Postprocessor"),
        ({"inversion.postprocessors": [{"name": "fx", "options": {"size": 1}}]}, "size"),
        ({"inversion.postprocessors": ["fx"], "inversion.lateral": False}, "Remove one"),
    ],
)
def test_a_wrong_key_gets_one_clear_message(settings, message, demo, tmp_path):
    with pytest.raises(InputError, match=message):
        run_project(demo, output=tmp_path, settings=settings)
