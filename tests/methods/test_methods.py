import numpy as np
import pytest

from invframe import InputError
from invframe.io import SegyFile
from invframe.methods import method_names
from invframe.survey import compare_methods, run_project, write_demo
from invframe.survey.demo import score_demo

QUICK = {"output.report": False}
FEW = {
    "inversion.options.realisations": 6,
    "seismic.inlines": [1002, 1002],
    "seismic.crosslines": [2010, 2011],
}
METHODS = [name for name in method_names() if name != "waveform"]
ENSEMBLES = ("jde", "hybrid-de")
WITH_A_DEVIATION = ("bayesian", "zoeppritz", "robust")


@pytest.mark.parametrize("name", [name for name in METHODS if name not in ENSEMBLES])
def test_beats_a_perfect_background(name, demo, tmp_path):
    run_project(demo, name, tmp_path, settings=QUICK)
    score = score_demo(demo.parent, tmp_path)
    assert score["error"]["ip"] < 0.75
    assert len(score["coverage"]) == (3 if name in WITH_A_DEVIATION else 0)
    for fraction in score["coverage"].values():
        assert 0.65 < fraction < 0.95


@pytest.mark.parametrize(
    ("name", "options"),
    [("jde", {}), ("hybrid-de", {}), ("hybrid-de", {"inversion.options.density": False})],
)
def test_an_ensemble_has_ordered_percentiles_and_beats_the_background(
    name, options, demo, tmp_path
):
    settings = QUICK | FEW | options | {"output.realisations": 2}
    summary = run_project(demo, name, tmp_path, settings=settings)
    low = SegyFile(tmp_path / "ip_p10.sgy").read()
    mean = SegyFile(tmp_path / "ip.sgy").read()
    high = SegyFile(tmp_path / "ip_p90.sgy").read()
    single = SegyFile(tmp_path / "ip_r002.sgy").read()
    assert (low <= mean).all()
    assert (mean <= high).all()
    assert (single != mean).any()
    assert np.mean([well["blind_error"]["ip"] for well in summary["wells"]]) < 0.9


def test_a_few_realisations_leave_the_standard_deviation_as_it_is(demo, tmp_path):
    for count in (0, 2):
        run_project(
            demo, output=tmp_path / str(count), settings=QUICK | {"output.realisations": count}
        )
    without, with_two = (SegyFile(tmp_path / f"{n}/vp_std.sgy").read() for n in (0, 2))
    np.testing.assert_allclose(with_two, without, rtol=1e-4)


def test_robust_beats_bayesian_under_spikes(tmp_path):
    project = write_demo(tmp_path, (1, 40), 150, spike_rate=0.05)
    errors = {}
    warned = {}
    for name in ("bayesian", "robust"):
        summary = run_project(project, name, settings=QUICK)
        errors[name] = score_demo(tmp_path)["error"]["ip"]
        warned[name] = any("spikes" in warning for warning in summary["warnings"])
    assert warned == {"bayesian": True, "robust": False}
    assert errors["robust"] < 0.9 * errors["bayesian"]


@pytest.mark.parametrize("name", METHODS)
def test_volve(name, shared, tmp_path):
    (well,) = run_project(shared / "projects/volve.toml", name, tmp_path, settings=QUICK)["wells"]
    assert well["correlation"] > 0.85
    largest_errors = {"bayesian": 0.6, "hybrid-de": 0.7}
    assert well["error"]["ip"] < largest_errors.get(name, 1)


@pytest.mark.parametrize("name", ["poseidon", "poseidon_poststack"])
def test_poseidon(name, shared, tmp_path):
    summary = run_project(shared / f"projects/{name}.toml", output=tmp_path)
    assert summary["wells"][0]["error"]["ip"] < 0.85
    assert "not a blind well" in (tmp_path / "report.html").read_text()


def test_the_waveform_project(root, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(root / "examples/waveform_project")
    import make_trace

    (tmp_path / "project.toml").write_text(
        (root / "examples/waveform_project/project.toml").read_text()
    )
    make_trace.write(tmp_path)
    summary = run_project(tmp_path / "project.toml")
    np.testing.assert_allclose(summary["minima"][0]["model"], make_trace.VELOCITIES, rtol=0.02)
    deepest = SegyFile(tmp_path / "output/vp.sgy").read()[0, -1]
    assert deepest == pytest.approx(make_trace.VELOCITIES[-1], rel=0.02)


def test_compare_ranks_by_blind_wells(demo):
    rows = compare_methods(demo, ["least-squares", "bayesian"])
    assert rows[0]["error"] <= rows[1]["error"] < 1
    assert all(row["blind"] and len(row["wells"]) == 3 for row in rows)


def test_options_are_checked(demo):
    with pytest.raises(InputError, match="Did you mean 'sparsity'"):
        run_project(demo, "blocky", settings={"inversion.options.sparsty": 1})
    with pytest.raises(InputError, match="greater than 0"):
        run_project(demo, "blocky", settings={"inversion.options.sparsity": -1})
