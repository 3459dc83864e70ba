"""Backgrounds, horizons and wells are checked against the seismic and against each other."""

import os

import numpy as np
import pytest
from odd_survey import CDP, CROSSLINE, DELAY, INLINE, STACKS, X, Y, advice_in

from invframe.calibration import well_in_time
from invframe.io import read_deviation, read_logs
from invframe.survey import load_project
from invframe.well import Checkshots, Logs

WITH_VP = {"background.vp": "vp.sgy"}


@pytest.fixture
def vp(odd):
    return odd.true_background(0)


def run_with(odd, volume, settings=()):
    volume.write(odd.folder / "vp.sgy")
    return odd.run(WITH_VP | dict(settings))


def test_a_background_in_feet_a_second(odd, vp):
    right = run_with(odd, vp)
    in_feet = vp.changed(traces=vp.traces / 0.3048)
    in_feet.write(odd.folder / "vp.sgy")
    assert odd.run(WITH_VP | advice_in(odd.refusal(WITH_VP))).difference(right) < 1e-5


def test_a_background_that_the_wells_contradict(odd, vp):
    assert "stacking" in run_with(odd, vp.changed(traces=0.8 * vp.traces)).warnings[0]
    vp.changed(traces=0.7 * vp.traces / 0.3048).write(odd.folder / "vp.sgy")
    with_its_unit = odd.run(WITH_VP | {"background.units.vp": "ft/s"})
    assert 'background.units.vp = "ft/s"' not in with_its_unit.said
    assert "swapped" in odd.refusal({"wells": [], "background": {"vp": 1600, "vs": 3000}})


def test_a_background_has_its_own_keys(odd, vp):
    right = run_with(odd, vp)
    vp.changed({DELAY: 0}, microseconds=2).write(odd.folder / "vp.sgy")
    assert "background.vp.start_ms" in odd.refusal(WITH_VP)
    own = {"background.vp.start_ms": 1600, "background.interval_ms": 2}
    assert odd.run(WITH_VP | own).difference(right) < 1e-5


def test_nulls_and_duplicates_in_a_background(odd, vp):
    right = run_with(odd, vp)
    traces = vp.traces.copy()
    traces[3] = 0
    traces[40, 20:25] = 9999
    traces[77, 100:102] = -999.25
    outcome = run_with(odd, vp.changed(traces=traces).take(np.r_[0:120, 50, 51]))
    assert outcome.difference(right) < 1e-3
    assert "nulls" in outcome.said
    assert "are stacked" in outcome.said


@pytest.mark.parametrize("numbers", [{INLINE: 0, CROSSLINE: 0}, {INLINE: 1}])
def test_a_cube_as_the_background_of_an_oblique_line(odd, vp, numbers):
    crosslines = np.arange(24)
    cells = 24 * (crosslines // 5) + crosslines
    line = {CDP: crosslines + 1, CROSSLINE: crosslines + 1} | numbers
    odd.rewrite(lambda segy: segy.take(cells).changed(line), STACKS)
    alone = {"wells": [], "background.horizons": []}
    right = run_with(odd, vp.take(cells).changed(line), alone)
    by_coordinates = run_with(odd, vp, alone)
    assert by_coordinates.difference(right) < 1e-4
    assert "sampled at the seismic's coordinates" in by_coordinates.said
    vp.changed({X: vp.word(X) + 900_000}).write(odd.folder / "vp.sgy")
    assert "vp.sgy" in odd.refusal(WITH_VP | alone)


def test_a_horizon_far_from_the_seismic(odd, clean):
    picks = np.loadtxt(odd.folder / "upper_horizon.txt")
    np.savetxt(odd.folder / "upper_horizon.txt", picks * [1, 1, 0.5])
    assert "background.horizons.0.columns" in odd.run().warnings[0]
    settled = odd.run({"background.horizons.0.columns": ["inline", "crossline", "owt"]})
    assert settled.difference(clean) < 1e-5
    assert settled.warnings == clean.warnings


def test_a_horizon_of_another_numbering_goes_by_its_coordinates(odd, clean):
    picks = np.loadtxt(odd.folder / "upper_horizon.txt")
    near = odd.load("near")
    places = np.c_[near.word(X), near.word(Y)]
    np.savetxt(odd.folder / "upper_horizon.txt", np.c_[picks[:, :2] - [3, 9], places, picks[:, 2]])
    assert odd.run().difference(clean) < 1e-5


def test_a_well_is_placed_by_its_own_files(odd, clean):
    (odd.folder / "path.txt").write_text(
        "X Y TVD MD\n430080 6480045 0 0\n430080 6480045 4000 4000\n"
    )
    text = odd.project.read_text().replace(
        "inline = 1002\ncrossline = 2003", 'deviation = "path.txt"'
    )
    odd.project.write_text(text)
    assert odd.run().difference(clean) < 1e-4


def test_windows_paths_and_odd_names(odd, clean):
    folder = odd.folder
    (folder / "Seis").mkdir()
    (folder / "near.sgy").rename(folder / "Seis/NEAR.SGY")
    (folder / "mid.sgy").rename(folder / "Seis/mid.sgy")
    (folder / "far.sgy").rename(folder / os.fsdecode("fjær.sgy".encode("cp1252")))
    (folder / "Alder-1.las").rename(folder / "~alder.las")
    (folder / "Birch-2.las").rename(folder / "2019")
    text = odd.project.read_text()
    for old, new in {
        '"near.sgy"': r'"seis\near.sgy"',
        '"mid.sgy"': r'"C:\Users\ann\Seis\mid.sgy"',
        '"far.sgy"': '"FJÆR.sgy"',
        '"Alder-1.las"': '"~alder.las"',
        '"Birch-2.las"': "2019",
    }.items():
        text = text.replace(old, new)
    odd.project.write_text(text, encoding="utf-8")
    outcome = odd.run({"output.report": True})
    assert outcome.difference(clean) == 0
    assert len(load_project(odd.project).notes) == 3
    assert r"no file C:\Users\ann\Seis\mid.sgy" in outcome.said


MD = np.arange(1000, 2000, 0.5)
SONIC = 3000 + 300 * np.sin(MD)
TWT = 0.9 + np.cumsum(1 / SONIC)
LOGS = Logs(MD, "md", {"vp": SONIC})


def warnings_of(well):
    return " ".join(note for note in well.notes if note.severity == "warning")


def test_checkshots_against_the_sonic():
    def tied(times):
        return well_in_time("A", LOGS, Checkshots(times[::200], {"md": MD[::200]}))

    assert not warnings_of(tied(0.9 + 1.05 * (TWT - 0.9)))
    assert "more than drift" in warnings_of(tied(0.9 + 0.8 * (TWT - 0.9)))
    assert "near 1500 m" in warnings_of(tied(TWT + 0.03 * (MD == 1500)))


def las(**curves):
    names = "".join(f"{name.replace('_', '.')} :\n" for name in curves)
    lines = [
        " ".join(f"{value:.5f}" for value in row) for row in zip(*curves.values(), strict=True)
    ]
    rows = "\n".join(lines)
    return f"~V\nVERS. 2.0 :\n~W\nEKB.M 40 :\n~C\n{names}~A\n{rows}\n"


def test_the_depth_reference_of_a_las_file_is_used(file):
    logs = read_logs(file(las(DEPT_M=MD, VP_MPS=SONIC)))
    shots = Checkshots(TWT[::200], {"tvdss": MD[::200] - 40})
    assert well_in_time("A", logs, shots).times[0] == pytest.approx(TWT[0], abs=1e-3)
    given = well_in_time("A", logs, shots, kb=10)
    assert given.times[0] == pytest.approx(TWT[0] + 0.02, abs=1e-3)
    assert "not 40 m as by the logs' header" in " ".join(given.notes)


def test_logs_with_a_time_curve_follow_their_path(file):
    logs = read_logs(file(las(DEPT_M=MD, VP_MPS=SONIC, TWT_S=TWT)))
    path = read_deviation(file("MD INC AZI\n0 30 90\n3000 30 90\n", "path.txt"))
    well = well_in_time("A", logs, path=path)
    np.testing.assert_allclose(well.offsets[0], np.interp(well.times, TWT, MD) / 2, atol=0.5)


def test_padding_is_left_out_but_still_counts_towards_the_start(file):
    logs = read_logs(file(las(DEPT_M=MD, VP_MPS=np.where(MD < 1300, 2000, SONIC))))
    well = well_in_time("A", logs, sonic_start=1.0)
    assert well.times[0] == pytest.approx(1.3, abs=1e-3)
    assert "600 values of vp" in " ".join(well.notes)
