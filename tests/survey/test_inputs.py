"""The same survey in other forms gives the same result, or one clear message."""

import numpy as np
import pytest

from invframe import InputError, Wavelet
from invframe.calibration import incidence_angles
from invframe.io import SegyFile, write_segy
from invframe.operators import NonlinearAVO
from invframe.survey import draft_project, run_project
from invframe.survey.demo import score_demo

STACKS, WORDS = ("near", "mid", "far"), ("inline", "crossline", "cdp", "x", "y", "scalar")


def load(path):
    file = SegyFile(path)
    return file.read(), {name: np.array(file.headers()[name]) for name in WORDS}


def rewrite(
    path, rows=slice(None), change=lambda traces: traces, interval=0.002, start=1.6, **words
):
    traces, known = load(path)
    write_segy(
        path,
        change(traces[rows]),
        interval,
        start,
        **{name: values[rows] for name, values in known.items()} | words,
    )


def impedance(project, **settings):
    run_project(
        project,
        settings={"output.report": False}
        | {key.replace("__", "."): value for key, value in settings.items()},
    )
    return SegyFile(project.parent / "output/ip.sgy").read()


def error(project):
    return score_demo(project.parent)["error"]["ip"]


@pytest.fixture(scope="module")
def expected(demo, tmp_path_factory):
    return SegyFile(
        run_project(
            demo, output=tmp_path_factory.mktemp("plain"), settings={"output.report": False}
        )["folder"]
        + "/ip.sgy"
    ).read()


def test_any_sort_order_and_wells_by_coordinates(project, expected):
    for k, name in enumerate(STACKS):
        rewrite(project.parent / f"{name}.sgy", np.random.default_rng(k).permutation(120))
    project.write_text(
        project.read_text().replace("inline = 1002\ncrossline = 2003", "x = 430080\ny = 6480045")
    )
    np.testing.assert_allclose(impedance(project), expected, rtol=1e-4)
    written, given = load(project.parent / "output/ip.sgy")[1], load(project.parent / "near.sgy")[1]
    for name in WORDS:
        np.testing.assert_array_equal(written[name], given[name][np.argsort(given["cdp"])])


def test_ragged_angle_gathers(project, expected):
    stacks = [load(project.parent / f"{name}.sgy") for name in STACKS]
    words = {name: np.tile(values, 3)[:-1] for name, values in stacks[0][1].items()}
    write_segy(
        project.parent / "gathers.sgy",
        np.concatenate([s[0] for s in stacks])[:-1],
        0.002,
        1.6,
        offset=np.repeat([8, 20, 32], 120)[:-1],
        **words,
    )
    np.testing.assert_allclose(
        impedance(project, seismic={"angle_gathers": "gathers.sgy"})[:60], expected[:60], rtol=0.01
    )


def test_offset_gathers(project):
    with np.load(project.parent / "truth.npz") as known:
        model, background = (
            known[name].reshape(120, 3, 120).astype(float) for name in ("model", "background")
        )
    offsets, words = np.arange(100, 3000, 400), load(project.parent / "near.sgy")[1]
    angles = incidence_angles(
        offsets, np.exp(background[:, 0]), 1.6 + 0.002 * np.arange(120), 2300
    ).clip(max=60)
    gathers = NonlinearAVO(Wavelet.ricker(32, 0.002), angles, 120).predict(model).reshape(-1, 120)
    write_segy(
        project.parent / "gathers.sgy",
        gathers,
        0.002,
        1.6,
        offset=np.tile(offsets, 120),
        **{n: np.repeat(v, len(offsets)) for n, v in words.items()},
    )
    impedance(project, seismic={"offset_gathers": "gathers.sgy", "overburden_velocity": 2300})
    assert error(project) < 0.7


def test_a_part_equals_the_whole(project, expected):
    part = impedance(project, seismic__crosslines=[2008, 2011])
    np.testing.assert_allclose(
        part, expected.reshape(5, 24, -1)[:, 8:12].reshape(20, -1), rtol=1e-4
    )


def test_dead_muted_and_shorter_stacks(project):
    def spoil(traces):
        traces[7], traces[50, :40], traces[90, 60] = 0, 0, np.nan
        return traces

    rewrite(project.parent / "near.sgy", change=spoil)
    rewrite(project.parent / "far.sgy", slice(5, None), lambda traces: traces[:, 10:], start=1.62)
    assert np.isfinite(impedance(project)).all()
    assert error(project) < 0.7


def test_a_line_with_only_cdps_and_a_single_stack(project):
    rewrite(project.parent / "near.sgy", slice(48, 72), inline=0, crossline=0)
    well = {"name": "A", "logs": "Alder-1.las", "checkshots": "Alder-1_checkshots.csv", "cdp": 52}
    values = impedance(
        project,
        seismic={"stacks": [{"file": "near.sgy", "angle": [4, 12]}]},
        wells=[well],
        background={},
    )
    truth = np.exp(np.load(project.parent / "truth.npz")["model"][2, :, ::2].sum(axis=1))
    assert np.corrcoef(values.ravel(), truth.ravel())[0, 1] > 0.7
    assert {path.name for path in project.parent.glob("output/*.sgy")} == {"ip.sgy", "ip_std.sgy"}


def test_no_wells_a_coarse_background_and_a_finer_wavelet(project):
    background, words = (
        np.load(project.parent / "truth.npz")["background"],
        load(project.parent / "near.sgy")[1],
    )
    coarse = {name: values.reshape(5, 24)[::2, ::3].ravel() for name, values in words.items()}
    for k, name in enumerate(("vp", "vs", "density")):
        write_segy(
            project.parent / f"{name}.sgy",
            np.exp(background[::2, ::3, k, ::2]).reshape(-1, 60) / 1000,
            0.004,
            1.6,
            **coarse,
        )
    stacks = []
    for name, angle, hertz, gain in zip(
        STACKS, (8, 20, 32), (36, 32, 28), (9000, 7500, 6000), strict=True
    ):
        wavelet = Wavelet.ricker(hertz, 0.001, 0.128).rotated(25)
        np.savetxt(project.parent / f"{name}.txt", np.c_[wavelet.times, gain * wavelet.amplitudes])
        stacks.append({"file": f"{name}.sgy", "angle": angle, "wavelet": f"{name}.txt"})
    volumes = {name: f"{name}.sgy" for name in ("vp", "vs", "density")}
    summary = run_project(
        project, settings={"wells": [], "background": volumes, "seismic.stacks": stacks}
    )
    assert summary["rating"] == "unchecked"
    assert error(project) < 0.7
    summary = run_project(project, settings={"wells": [], "background": {"vp": 3000}})
    assert "assumed, not measured" in " ".join(summary["warnings"])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"seismic.stacks.0.file": "naer.sgy"}, "no such file. Did you mean 'near.sgy'"),
        ({"seismic.stacks.2.angle": 90}, "below 90"),
        ({"seismic.window_ms": [100, 900]}, "runs from 1600"),
        ({"seismic.windows_ms": [1, 2]}, "Did you mean 'window_ms'"),
        ({"inversion.method": "baysian"}, "Did you mean 'bayesian'"),
        ({"wells.Alder-1.inline": 1900}, "from the nearest trace"),
        ({"seismic.header_bytes": {"inline": 9, "crossline": 13, "cdp": 17}}, "header_bytes"),
        ({"background.vp": 30}, "background.units.vp"),
        ({"wells": []}, "low frequencies"),
        ({"seismic.stacks.2.file": "near.sgy"}, "two stacks"),
        ({"wells.0.deviation": "Alder-1_checkshots.csv"}, "no well path"),
    ],
)
def test_bad_settings(demo, tmp_path, settings, words):
    with pytest.raises(InputError, match=words):
        run_project(demo, output=tmp_path / "output", settings=settings)
    assert not (tmp_path / "output").exists()


@pytest.mark.parametrize(
    "change",
    [{"interval": 0.004}, {"start": 1.601}, {"inline": np.repeat(np.arange(5), 24)}, {"x": 1000}],
)
def test_stacks_that_do_not_line_up(project, change):
    rewrite(project.parent / "mid.sgy", **change)
    with pytest.raises(InputError, match=r"mid\.sgy"):
        impedance(project)


def test_a_draft_runs_once_its_questions_are_answered(project, expected):
    project.unlink()
    (project.parent / "heads.txt").write_text(
        "Alder-1 1002 2003\nBirch-2 1001 2013\nCedar-3 1004 2021\n"
    )
    path, questions = draft_project(project.parent)
    assert len(questions) == 3
    with pytest.raises(InputError, match="angle is missing"):
        run_project(path)
    with pytest.raises(InputError, match="exists already"):
        draft_project(project.parent)
    angles = {f"seismic__stacks__{k}__angle": angle for k, angle in enumerate((8, 20, 32))}
    np.testing.assert_allclose(impedance(path, **angles), expected, rtol=1e-4)
