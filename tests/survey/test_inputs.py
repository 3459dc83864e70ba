"""The same survey in other forms gives the same result, or one clear message."""

import numpy as np
import pytest

from invframe import InputError, Wavelet
from invframe.calibration import incidence_angles
from invframe.io import SegyFile, write_segy
from invframe.operators import NonlinearAVO
from invframe.survey import draft_project, run_project
from invframe.survey.demo import score_demo

STACKS = ("near", "mid", "far")
ANGLES = (8, 20, 32)
WORDS = ("inline", "crossline", "cdp", "x", "y", "scalar")
# The small demo cube.
INLINES, CROSSLINES = 5, 24
LOCATIONS = INLINES * CROSSLINES
SAMPLES = 120
INTERVAL = 0.002
START = 1.6


def traces_of(path):
    return SegyFile(path).read()


def words_of(path):
    headers = SegyFile(path).headers()
    return {name: np.array(headers[name]) for name in WORDS}


def truth_of(project, name):
    """The true model or background, shape (inline, crossline, property, time)."""
    with np.load(project.parent / "truth.npz") as truth:
        return truth[name]


def rewrite(path, rows=slice(None), change=None, interval=INTERVAL, start=START, **words):
    """Write a stack again, with only some `rows`, a `change` to their samples, or other words."""
    traces = traces_of(path)[rows]
    if change is not None:
        traces = change(traces)
    kept = {name: values[rows] for name, values in words_of(path).items()}
    write_segy(path, traces, interval=interval, start=start, **(kept | words))


def impedance(project, settings=()):
    run_project(project, settings={"output.report": False} | dict(settings))
    return traces_of(project.parent / "output/ip.sgy")


def error(project):
    return score_demo(project.parent)["error"]["ip"]


@pytest.fixture(scope="module")
def expected(demo, tmp_path_factory):
    """The impedance of the cube as it is."""
    output = tmp_path_factory.mktemp("plain")
    run_project(demo, output=output, settings={"output.report": False})
    return traces_of(output / "ip.sgy")


def test_any_sort_order_and_wells_by_coordinates(project, expected):
    for seed, name in enumerate(STACKS):
        shuffled = np.random.default_rng(seed).permutation(LOCATIONS)
        rewrite(project.parent / f"{name}.sgy", rows=shuffled)
    text = project.read_text()
    by_lines = "inline = 1002\ncrossline = 2003"
    assert by_lines in text
    project.write_text(text.replace(by_lines, "x = 430080\ny = 6480045"))

    np.testing.assert_allclose(impedance(project), expected, rtol=1e-4)
    written = words_of(project.parent / "output/ip.sgy")
    given = words_of(project.parent / "near.sgy")
    for name in WORDS:
        np.testing.assert_array_equal(written[name], given[name][np.argsort(given["cdp"])])


def test_ragged_angle_gathers(project, expected):
    traces = np.concatenate([traces_of(project.parent / f"{name}.sgy") for name in STACKS])
    of_a_stack = words_of(project.parent / "near.sgy")
    words = {name: np.tile(values, len(STACKS)) for name, values in of_a_stack.items()}
    words["offset"] = np.repeat(ANGLES, LOCATIONS)
    # The last location lacks its far trace.
    words = {name: values[:-1] for name, values in words.items()}
    write_segy(project.parent / "gathers.sgy", traces[:-1], INTERVAL, START, **words)

    found = impedance(project, {"seismic": {"angle_gathers": "gathers.sgy"}})
    first_half = slice(LOCATIONS // 2)
    np.testing.assert_allclose(found[first_half], expected[first_half], rtol=0.01)


def test_offset_gathers(project):
    model = truth_of(project, "model").reshape(LOCATIONS, 3, SAMPLES).astype(float)
    background = truth_of(project, "background").reshape(LOCATIONS, 3, SAMPLES).astype(float)
    offsets = np.arange(100, 3000, 400)
    times = START + INTERVAL * np.arange(SAMPLES)
    angles = incidence_angles(offsets, np.exp(background[:, 0]), times, overburden=2300)
    forward = NonlinearAVO(Wavelet.ricker(32, INTERVAL), angles.clip(max=60), SAMPLES)
    traces = forward.predict(model).reshape(-1, SAMPLES)
    of_a_stack = words_of(project.parent / "near.sgy")
    words = {name: np.repeat(values, len(offsets)) for name, values in of_a_stack.items()}
    words["offset"] = np.tile(offsets, LOCATIONS)
    write_segy(project.parent / "gathers.sgy", traces, INTERVAL, START, **words)

    impedance(project, {"seismic": {"offset_gathers": "gathers.sgy", "overburden_velocity": 2300}})
    assert error(project) < 0.7


def test_a_part_equals_the_whole(project, expected):
    part = impedance(project, {"seismic.crosslines": [2008, 2011]})
    of_the_whole = expected.reshape(INLINES, CROSSLINES, SAMPLES)[:, 8:12]
    np.testing.assert_allclose(part, of_the_whole.reshape(-1, SAMPLES), rtol=1e-4)


def test_dead_muted_and_shorter_stacks(project):
    def spoil(traces):
        traces[7] = 0
        traces[50, :40] = 0
        traces[90, 60] = np.nan
        return traces

    rewrite(project.parent / "near.sgy", change=spoil)
    rewrite(
        project.parent / "far.sgy",
        rows=slice(5, None),
        change=lambda traces: traces[:, 10:],
        start=1.62,
    )
    assert np.isfinite(impedance(project)).all()
    assert error(project) < 0.7


def test_a_line_with_only_cdps_and_a_single_stack(project):
    third_inline = slice(2 * CROSSLINES, 3 * CROSSLINES)
    rewrite(project.parent / "near.sgy", rows=third_inline, inline=0, crossline=0)
    well = {"name": "A", "logs": "Alder-1.las", "checkshots": "Alder-1_checkshots.csv", "cdp": 52}
    settings = {
        "seismic": {"stacks": [{"file": "near.sgy", "angle": [4, 12]}]},
        "wells": [well],
        "background": {},
    }
    found = impedance(project, settings)

    line = truth_of(project, "model")[2]
    truth = np.exp(line[:, 0] + line[:, 2])
    assert np.corrcoef(found.ravel(), truth.ravel())[0, 1] > 0.7
    assert {path.name for path in project.parent.glob("output/*.sgy")} == {"ip.sgy", "ip_std.sgy"}


def write_coarse_background(project):
    """On every second inline, third crossline and second sample, in km/s and g/cm³."""
    background = truth_of(project, "background")[::2, ::3, :, ::2]
    words = {
        name: values.reshape(INLINES, CROSSLINES)[::2, ::3].ravel()
        for name, values in words_of(project.parent / "near.sgy").items()
    }
    files = {}
    for row, name in enumerate(("vp", "vs", "density")):
        files[name] = f"{name}.sgy"
        traces = np.exp(background[:, :, row]).reshape(-1, SAMPLES // 2) / 1000
        write_segy(project.parent / files[name], traces, 2 * INTERVAL, START, **words)
    return files


def write_finer_wavelets(project):
    """The true ones, at half the seismic's interval. Returns the stacks' keys."""
    frequencies = (36, 32, 28)
    gains = (9000, 7500, 6000)
    stacks = []
    for name, angle, frequency, gain in zip(STACKS, ANGLES, frequencies, gains, strict=True):
        wavelet = Wavelet.ricker(frequency, INTERVAL / 2, length=0.128).rotated(25)
        np.savetxt(project.parent / f"{name}.txt", np.c_[wavelet.times, gain * wavelet.amplitudes])
        stacks.append({"file": f"{name}.sgy", "angle": angle, "wavelet": f"{name}.txt"})
    return stacks


def test_no_wells_a_coarse_background_and_a_finer_wavelet(project):
    settings = {
        "wells": [],
        "background": write_coarse_background(project),
        "seismic.stacks": write_finer_wavelets(project),
    }
    summary = run_project(project, settings=settings)
    assert summary["rating"] == "unchecked"
    assert error(project) < 0.7
    summary = run_project(project, settings={"wells": [], "background": {"vp": 3000}})
    assert "assumed, not measured" in " ".join(summary["warnings"])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"seismic.stacks.0.file": "naer.sgy"}, "no such file. Did you mean 'near.sgy'"),
        ({"seismic.stacks.2.angle": 90}, "below 90"),
        ({"seismic.stacks.2.angle": "32"}, "without quotes"),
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


def test_a_folder_in_place_of_its_project(demo):
    with pytest.raises(InputError, match=r"Name its project file, .*project\.toml"):
        run_project(demo.parent)


def test_a_range_with_a_dash(project):
    project.write_text("[[seismic.stacks]]\nangle = 5-15\n")
    with pytest.raises(InputError, match=r"line 2.*ranges as \[from, to\]"):
        run_project(project)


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
    answers = {f"seismic.stacks.{place}.angle": angle for place, angle in enumerate(ANGLES)}
    np.testing.assert_allclose(impedance(path, answers), expected, rtol=1e-4)
