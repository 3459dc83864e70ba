"""PS stacks in PP time. Their coefficients come from PyLops' exact Zoeppritz equations."""

import shutil
from dataclasses import dataclass, replace

import numpy as np
import pytest
from odd_survey import OddSurvey
from pylops.avo.avo import zoeppritz_element
from scipy import signal
from volumes import QUICK, difference, volume

from invframe import InputError
from invframe.conditioning import Step
from invframe.methods import bayesian, method
from invframe.survey import Survey, load_project, run_project, tie_project
from invframe.survey.demo import score_demo

INTERVAL = 0.002
PHASE = 60
DELAY = 0.004
GAIN = 0.003


def converted(earth, angle):
    """A stack with a 20 Hz wavelet, late and rotated, and with noise of its own band."""
    rocks = np.exp(earth.astype(float)).transpose(1, 0, 2)
    upper, lower = rocks[..., :-1].reshape(3, -1), rocks[..., 1:].reshape(3, -1)
    exact = [
        zoeppritz_element(*above, *below, angle, "PdSu").real
        for above, below in zip(upper.T, lower.T, strict=True)
    ]
    reflectivity = np.pad(np.reshape(exact, (len(earth), -1)), [(0, 0), (0, 1)])
    times = INTERVAL * (np.arange(-60, 61) - 0.5) - DELAY
    ricker = (1 - 2 * (np.pi * 20 * times) ** 2) * np.exp(-((np.pi * 20 * times) ** 2))
    wavelet = (signal.hilbert(ricker) * np.exp(1j * np.radians(PHASE))).real
    noise = np.random.default_rng(angle).standard_normal(reflectivity.shape)
    clean, noise = (signal.fftconvolve(x, wavelet[None], "same") for x in (reflectivity, noise))
    return GAIN * (clean + noise * clean.std() / noise.std() / 4)


@pytest.fixture(scope="module")
def with_ps(demo, tmp_path_factory):
    folder = shutil.copytree(demo.parent, tmp_path_factory.mktemp("ps") / "survey")
    survey = OddSurvey(folder / "project.toml")
    earth = np.concatenate(np.load(folder / "truth.npz")["model"])
    tables = ""
    for angle in (15, 30):
        traces = converted(earth, angle).astype(np.float32)
        replace(survey.load("near"), traces=traces).write(folder / f"ps{angle}.sgy")
        tables += f'[[seismic.stacks]]\nfile = "ps{angle}.sgy"\nangle = {angle}\nmode = "PS"\n\n'
    # Between the PP stacks, so that nothing can rely on their order.
    middle = '[[seismic.stacks]]\nfile = "mid.sgy"'
    survey.project.write_text(survey.project.read_text().replace(middle, tables + middle))
    return survey.project


@pytest.fixture(scope="module")
def outcome(with_ps, tmp_path_factory):
    folder = tmp_path_factory.mktemp("outcome")
    return run_project(with_ps, output=folder, settings={"output.conditioned": True}), folder


def test_they_improve_vs_and_keep_the_interval(demo, outcome, tmp_path):
    summary, folder = outcome
    run_project(demo, output=tmp_path, settings=QUICK)
    score = score_demo(demo.parent, folder)
    assert score["error"]["vs"] < 0.88 * score_demo(demo.parent, tmp_path)["error"]["vs"]
    assert 0.65 < score["coverage"]["vs"] < 0.95
    assert not summary["warnings"]


def test_they_have_their_own_wavelets_and_noise(outcome):
    summary, folder = outcome
    assert [row["mode"] for row in summary["wavelets"]] == ["pp", "ps", "ps", "pp", "pp"]
    near, converted, *_ = summary["wavelets"]
    assert converted["frequency_hz"] == pytest.approx(21, abs=3)
    assert converted["noise"] < 0.05 * near["noise"]
    # A delay looks like a turn of the phase at the wavelet's mean frequency.
    expected = PHASE - 360 * DELAY * converted["frequency_hz"]
    assert converted["phase_degrees"] == pytest.approx(expected, abs=12)
    assert "PS 15°" in (folder / "report.html").read_text()


def test_their_polarity_is_found_at_the_wells(with_ps, outcome, tmp_path):
    settings = QUICK | {f"seismic.stacks.{place}.polarity": "reversed" for place in (1, 2)}
    run_project(with_ps, output=tmp_path, settings=settings)
    assert difference(tmp_path, outcome[1], "vs") < 0.02


def test_conditioning_never_mixes_the_modes(demo, with_ps, outcome, tmp_path):
    run_project(demo, output=tmp_path, settings=QUICK | {"output.conditioned": True})
    for name in ("conditioned_near", "conditioned_far"):
        np.testing.assert_array_equal(volume(outcome[1], name), volume(tmp_path, name))

    @dataclass(frozen=True)
    class Watching(Step):
        def apply(self, gathers):
            assert gathers.channels.round().tolist() in ([8, 20, 32], [15, 30])
            return gathers

    survey = Survey(load_project(with_ps), steps=[Watching()])
    assert survey.gathers((slice(0, 2), slice(0, 2))).shape[2] == 5


@pytest.mark.parametrize("name", ["least-squares", "robust", "sparse", "blocky", "structural"])
def test_linear_methods_gain_from_them(name, demo, with_ps, tmp_path):
    errors = []
    for project in (demo, with_ps):
        run_project(project, name, tmp_path / str(len(errors)), settings=QUICK)
        errors.append(score_demo(demo.parent, tmp_path / str(len(errors)))["error"]["vs"])
    assert errors[1] < 0.95 * errors[0]


def test_segments_and_windows_keep_each_modes_noise(with_ps, outcome, tmp_path):
    run_project(with_ps, method(segment=90)(bayesian), tmp_path, settings=QUICK)
    assert difference(tmp_path, outcome[1], "vs") < 0.15


@pytest.mark.parametrize("name", ["zoeppritz", "jde", "hybrid-de"])
def test_a_method_that_cannot_use_them_says_so(name, with_ps, tmp_path):
    with pytest.raises(InputError, match=f"Method {name} has its own reflectivity.*PP and PS"):
        run_project(with_ps, name, tmp_path)


def test_stacks_that_are_no_converted_waves_are_named(with_ps, demo, tmp_path):
    folder = shutil.copytree(with_ps.parent, tmp_path / "survey")
    survey = OddSurvey(folder / "project.toml")
    survey.rewrite(lambda segy: replace(segy, traces=segy.traces[:, ::-1]), names=["ps15", "ps30"])
    summary = run_project(survey.project, output=tmp_path / "wrong", settings=QUICK)
    assert any("The PS stacks tie" in warning for warning in summary["warnings"])
    assert score_demo(demo.parent, tmp_path / "wrong")["error"]["ip"] < 0.55


def test_with_no_well_their_polarity_is_a_warning(with_ps, tmp_path):
    settings = QUICK | {"wells": [], "background": {"vp": 3000}}
    summary = run_project(with_ps, output=tmp_path, settings=settings)
    assert any("PS stacks' polarity" in warning for warning in summary["warnings"])


def test_a_ties_project_keeps_them(with_ps, outcome, tmp_path):
    tie_project(with_ps, output=tmp_path / "tie")
    run_project(tmp_path / "tie" / "project.toml", output=tmp_path / "again", settings=QUICK)
    assert difference(tmp_path / "again", outcome[1], "vs") < 0.1


def test_a_ps_stack_needs_an_angle(with_ps):
    with pytest.raises(InputError, match="no wave is converted"):
        load_project(with_ps, {"seismic.stacks.1.angle": 0})
