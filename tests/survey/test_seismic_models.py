"""Surveys whose physics a user names."""

import importlib.util
import json

import lasio
import numpy as np
import pytest
from volumes import QUICK, difference, volume

from invframe import InputError
from invframe.methods import bayesian, method
from invframe.seismic import Parameter, SeismicModel
from invframe.survey import compare_methods, run_project


@pytest.fixture(scope="module")
def vti(root):
    path = root / "examples" / "extending" / "new_physics.py"
    assert len(path.read_text().splitlines()) < 60
    specification = importlib.util.spec_from_file_location("new_physics", path)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def add_curve(project, name, make):
    for path in project.parent.glob("*.las"):
        las = lasio.read(path)
        las.append_curve(name, make(las))
        las.write(str(path))


def test_the_project_can_name_a_form(demo, tmp_path):
    run_project(demo, output=tmp_path / "usual", settings=QUICK)
    summary = run_project(demo, output=tmp_path / "fatti", settings={"seismic.model": "fatti"})
    assert list(summary["prior_spread"]) == ["ip", "is", "density"]
    assert set(summary["wells"][0]["blind_error"]) == {"ip", "is", "density", "vp", "vs", "vpvs"}
    for name in ("vp", "vs", "density", "ip"):
        assert difference(tmp_path / "fatti", tmp_path / "usual", name) < 0.15
    expected = volume(tmp_path / "fatti", "vs") * volume(tmp_path / "fatti", "density")
    np.testing.assert_allclose(volume(tmp_path / "fatti", "is"), expected, rtol=1e-4)


@pytest.mark.parametrize("name", ["bayesian", "robust", "sparse", "blocky", "structural"])
def test_two_unknowns_give_two_impedances_and_their_ratio(name, demo, tmp_path):
    settings = {"seismic.model": "fatti-two-term", "output.report": name == "bayesian"}
    summary = run_project(demo, name, tmp_path, settings=settings)
    written = {path.stem.removesuffix("_std") for path in tmp_path.glob("*.sgy")}
    assert written == {"ip", "is", "vpvs"}
    assert np.mean([well["blind_error"]["ip"] for well in summary["wells"]]) < 0.7


def test_rugers_weights_are_those_of_his_equation(vti):
    """His form has contrasts of Ip, Vp and the shear modulus."""
    vp, vs, density, epsilon, delta = contrasts = np.array([0.04, -0.03, 0.02, 0.1, 0.05])
    angle = np.radians(27)
    gradient = vp - 4 * 0.45**2 * (2 * vs + density) + delta
    curvature = vp + epsilon
    expected = (vp + density + np.sin(angle) ** 2 * (gradient + curvature * np.tan(angle) ** 2)) / 2
    assert np.dot(vti.ruger(angle, 0.45), contrasts) == pytest.approx(expected)


def test_parameters_from_logs_are_tied_scored_and_written(vti, project, tmp_path):
    def shale(las):
        return vti.shale({"vp": las["DTS"], "vs": las["DT"]})

    add_curve(project, "EPS", lambda las: 0.05 * shale(las))
    settings = {"output.well_logs": True, "output.background": True}
    summary = run_project(
        project, method(seismic_model=vti.VTI)(bayesian), tmp_path, settings=settings
    )
    blind = summary["wells"][0]["blind_error"]
    assert blind["epsilon"] < 1
    assert "delta" not in blind  # a rule is no measurement
    assert summary["properties"]["delta"]["rating"] == "unchecked"
    assert 0 < volume(tmp_path, "background_epsilon").mean() < 0.05
    assert 0.05 < volume(tmp_path, "delta").mean() < 0.15
    assert 0 < volume(tmp_path, "epsilon_std").mean() < 0.03
    assert "Standard deviation of ε" in (tmp_path / "report.html").read_text()
    assert "EPSILON_INV" in next(tmp_path.rglob("*Alder*.las")).read_text()


def test_a_well_can_name_a_parameters_curve(vti, project, tmp_path):
    add_curve(project, "THOMSEN", lambda las: np.full(len(las.index), 0.01) + 1e-4 * las["DT"])
    settings = QUICK | {"wells.1.parameter_curves": {"delta": "THOMSEN"}}
    function = method(seismic_model=vti.VTI)(bayesian)
    summary = run_project(project, function, tmp_path, settings=settings)
    assert ["delta" in well["error"] for well in summary["wells"]] == [False, True, False]
    for curves, message in [({"delta": "D"}, "no column of numbers 'D'"), ({"eta": "DT"}, "'eta'")]:
        with pytest.raises(InputError, match=message):
            run_project(project, function, tmp_path, settings={"wells.1.parameter_curves": curves})


@pytest.mark.parametrize(
    ("curve", "message"), [(None, "has no log of porosity"), (25.0, "median of 25, outside")]
)
def test_a_missing_log_or_one_in_per_cent_is_refused(curve, message, project, tmp_path):
    if curve:
        add_curve(project, "PHIT", lambda las: np.full(len(las.index), curve))
    porosity = Parameter("porosity", transform="logit", limits=(0, 0.4), curves=["PHIT"])
    model = SeismicModel(unknowns=["vp", "vs", "density", porosity])
    with pytest.raises(InputError, match=message):
        run_project(project, method(seismic_model=model)(bayesian), tmp_path)


def test_a_model_with_no_elastic_row_inverts_for_its_own(project, tmp_path):
    """Here ln Ip is linear in one log, which stands for porosity."""

    def softness(las):
        return np.log(las["DT"] / las["RHOB"])

    add_curve(project, "SOFT", softness)
    model = SeismicModel(lambda angle, vs_vp: [-0.5], unknowns=[Parameter("soft")])
    settings = {"seismic.stacks": [{"file": "near.sgy", "angle": 8}]}
    own = run_project(
        project, method(seismic_model=model)(bayesian), tmp_path / "a", settings=settings
    )
    usual = run_project(project, output=tmp_path / "b", settings=settings | QUICK)
    assert {path.stem for path in (tmp_path / "a").glob("*.sgy")} == {"soft", "soft_std"}
    for well, reference in zip(own["wells"], usual["wells"], strict=True):
        assert well["blind_error"]["soft"] == pytest.approx(
            reference["blind_error"]["ip"], abs=0.05
        )


def test_the_project_names_a_users_model_and_an_edit_runs_again(project, command):
    module = project.parent / "physics.py"
    text = "from invframe.seismic import SeismicModel\nclass Mine(SeismicModel):\n    form = '{}'\n"
    words = ["run", project, "--set", "seismic.model=physics:Mine", "--set", "output.report=false"]
    for form, rows in [("shuey", "vp, vs, density"), ("fatti-two-term", "ip, is")]:
        module.write_text(text.format(form))
        done = command(*words, cwd=project.parent)
        assert "names the seismic model physics:Mine" in " ".join(
            (done.stdout + done.stderr).split()
        )
        summary = json.loads((project.parent / "output" / "summary.json").read_text())
        assert summary["seismic_model"] == f"Mine: {rows} from PP"


def test_a_method_with_its_own_reflectivity_says_so(demo, tmp_path):
    settings = {"seismic.model": "fatti"}
    with pytest.raises(InputError, match="Method zoeppritz has its own reflectivity"):
        run_project(demo, "zoeppritz", tmp_path, settings=settings)
    with pytest.raises(InputError, match="Method jde has its own reflectivity"):
        compare_methods(demo, ["bayesian", "jde"], settings=settings)


@pytest.mark.parametrize(
    ("name", "function", "message"),
    [
        ("math:pi", bayesian, "neither a SeismicModel"),
        ("nowhere:Model", bayesian, "cannot be loaded"),
        ("fatti", method(seismic_model=SeismicModel())(bayesian), "a seismic model of its own"),
    ],
)
def test_a_wrong_key_gets_one_clear_message(name, function, message, demo, tmp_path):
    with pytest.raises(InputError, match=message):
        run_project(demo, function, tmp_path, settings={"seismic.model": name})
