"""Each key has its effect: the demo is written otherwise, and the key gives back what it was."""

import lasio
import numpy as np
import pytest
from odd_survey import CODE, SCALAR, X, Y

from invframe import Wavelet
from invframe.survey import Project, Survey, load_project

FOOT = 0.3048
WELL = "Alder-1"


def opened(project, settings=()):
    return Survey(load_project(project, dict(settings)), steps=[])


@pytest.fixture(scope="module")
def usual(demo):
    return opened(demo)


def positions(survey):
    return survey.grid.positions(survey.grid.chosen)


def amplitudes(survey):
    return survey.seismic.read(survey.grid.chosen)


def assert_same_well(found, expected):
    np.testing.assert_allclose(found.wells[0].times, expected.wells[0].times, atol=2e-5)
    np.testing.assert_allclose(found.wells[0].model, expected.wells[0].model, atol=0.02)


def test_every_key_is_named_in_a_test(root):
    text = " ".join(path.read_text() for path in (root / "tests").rglob("*.py"))
    schema = Project.model_json_schema()
    keys = {key for table in schema["$defs"].values() for key in table.get("properties", ())}
    assert len(keys) > 100
    assert not {key for key in keys if key not in text}


def test_coordinate_scale_replaces_a_wrong_scalar(odd, usual):
    scalar = odd.load("near").word(SCALAR)[0]
    odd.rewrite(lambda segy: segy.changed({SCALAR: -1000}))
    scale = 1 / -scalar if scalar < 0 else max(scalar, 1)
    found = opened(odd.project, {"seismic.coordinate_scale": float(scale)})
    np.testing.assert_allclose(positions(found), positions(usual), atol=0.1)


def test_coordinate_unit_turns_feet_into_metres(odd, usual):
    odd.rewrite(
        lambda segy: segy.changed({key: np.rint(segy.word(key) / FOOT / 10) for key in (X, Y)})
    )
    scalar = odd.load("near").word(SCALAR)[0]
    scale = 10 * (1 / -scalar if scalar < 0 else max(scalar, 1))
    settings = {"seismic.coordinate_unit": "ft", "seismic.coordinate_scale": float(scale)}
    spans = [np.ptp(positions(survey), axis=0) for survey in (opened(odd.project, settings), usual)]
    np.testing.assert_allclose(*spans, rtol=0.03)


def test_null_value_marks_samples_as_missing(odd, usual):
    def marked(segy):
        traces = segy.traces.copy()
        traces[7, 40:45] = 77
        return segy.changed(traces=traces)

    odd.rewrite(marked, names=["mid"])
    found = amplitudes(opened(odd.project, {"seismic.null_value": 77}))
    assert np.argwhere(np.isnan(found)).tolist() == [[7, 1, sample] for sample in range(40, 45)]


def test_use_trace_codes_false_reads_traces_that_are_marked_dead(odd, usual):
    odd.rewrite(lambda segy: segy.changed({CODE: 1 + (np.arange(len(segy.traces)) == 7)}))
    assert np.isnan(amplitudes(opened(odd.project))[7]).all()
    found = opened(odd.project, {"seismic.use_trace_codes": False})
    np.testing.assert_array_equal(amplitudes(found), amplitudes(usual))


def test_offset_scale_multiplies_the_offset_word(odd):
    odd.gathers([40, 100, 160]).write(odd.folder / "offsets.sgy")
    keys = {"offset_gathers": "offsets.sgy", "overburden_velocity": 2300, "offset_scale": 10}
    assert opened(odd.project, {"seismic": keys}).seismic.labels.tolist() == [400, 1000, 1600]


def test_a_horizons_null_value_is_no_pick(odd, usual):
    path = odd.folder / "upper_horizon.txt"
    picks = np.loadtxt(path)
    picks[30, 2] = 1700
    np.savetxt(path, picks, fmt="%g", header="inline crossline twt(ms)")
    found = opened(odd.project, {"background.horizons": [{"file": path.name, "null_value": 1700}]})
    np.testing.assert_allclose(found.horizons[:, 0], usual.horizons[:, 0], atol=0.003)


def test_wavelet_length_ms_is_that_of_estimated_wavelets(demo):
    for length in (60, 200):
        wavelet, *_ = opened(demo, {"calibration.wavelet_length_ms": length}).calibrate().wavelets
        times = wavelet.times[np.abs(wavelet.amplitudes) > 1e-4 * np.abs(wavelet.amplitudes).max()]
        assert 1000 * np.ptp(times) == pytest.approx(length, rel=0.25)


def write_wavelet(path, wavelet):
    table = np.c_[1000 * wavelet.times, wavelet.amplitudes]
    np.savetxt(path, table, delimiter=",", header="time (ms),amplitude", comments="")


def test_rescale_wavelets_false_keeps_a_given_scale(odd):
    write_wavelet(odd.folder / "ricker.txt", Wavelet.ricker(35, 0.002))
    peaks = {}
    for rescale in (True, False):
        settings = {"seismic.wavelet": "ricker.txt", "calibration.rescale_wavelets": rescale}
        peaks[rescale] = np.abs(
            opened(odd.project, settings).calibrate().wavelets[0].amplitudes
        ).max()
    assert peaks[False] == pytest.approx(1, abs=0.01)
    assert peaks[True] > 100


def test_align_wavelets_takes_a_lag_out_of_given_wavelets(odd):
    """The far stack and its wavelet are both 6 ms late, and trim statics move the stack back."""
    odd.rewrite(lambda segy: segy.changed(traces=np.roll(segy.traces, 3, axis=1)), names=["far"])
    settings = {"calibration.rescale_wavelets": False}
    for place, delay in enumerate([0, 0, 0.006]):
        write_wavelet(odd.folder / f"{place}.txt", Wavelet.ricker(35, 0.002).delayed(delay))
        settings[f"seismic.stacks.{place}.wavelet"] = f"{place}.txt"
    lags = {}
    for align in (True, False):
        project = load_project(odd.project, settings | {"seismic.align_wavelets": align})
        near, _, far = Survey(project).calibrate().wavelets
        lags[align] = far.times[far.amplitudes.argmax()] - near.times[near.amplitudes.argmax()]
    assert lags == pytest.approx({True: 0, False: 0.006}, abs=0.0021)


def test_keep_padding_keeps_a_constant_stretch(odd):
    path = odd.folder / f"{WELL}.las"
    las = lasio.read(path)
    for curve in las.curves[1:]:
        curve.data[:600] = curve.data[600]
    las.write(str(path))
    cut, kept = (
        opened(odd.project, {"wells.0.keep_padding": keep}).wells[0] for keep in (False, True)
    )
    assert kept.sonic.sum() > 1.1 * cut.sonic.sum()


def test_log_columns_name_a_bare_table(odd, usual):
    las = lasio.read(odd.folder / f"{WELL}.las")
    np.savetxt(odd.folder / "bare.txt", np.c_[las["RHOB"], las.index, las["DTS"], las["DT"]])
    columns = ["rhob (g/cm3)", "md (m)", "dts (us/ft)", "dt (us/ft)"]
    settings = {"wells.0.logs": "bare.txt", "wells.0.log_columns": columns}
    assert_same_well(opened(odd.project, settings), usual)


def checkshots(odd):
    return np.loadtxt(odd.folder / f"{WELL}_checkshots.csv", delimiter=",", skiprows=1)


def test_the_units_of_checkshots_can_be_given(odd, usual):
    np.savetxt(
        odd.folder / "shots.txt", checkshots(odd) / [FOOT, 1000], header="md twt", comments=""
    )
    units = {"checkshot_depth": "ft", "checkshot_time": "s"}
    settings = {"wells.0.checkshots": "shots.txt", "wells.0.units": units}
    assert_same_well(opened(odd.project, settings), usual)


def test_checkshot_well_picks_one_of_several(odd, usual):
    rows = [
        f"{name},{depth},{time + late}"
        for name, late in (("X", 30), ("Y", 0))
        for depth, time in checkshots(odd)
    ]
    (odd.folder / "all.csv").write_text("\n".join(["Well,MD (m),TWT (ms)", *rows]))
    settings = {"wells.0.checkshots": "all.csv", "wells.0.checkshot_well": "Y"}
    assert_same_well(opened(odd.project, settings), usual)


def slanted(depths):
    """Measured depth, inclination and azimuth of a well that leans 3° below 1,800 m."""
    return np.c_[depths, np.where(depths > 1800, 3.0, 0.0), np.full(len(depths), 90.0)]


@pytest.fixture
def deviated(odd):
    table = slanted(np.arange(0, 2500.0, 20))
    header = "MD (m),Inclination,Azimuth"
    np.savetxt(odd.folder / "survey.csv", table, delimiter=",", header=header, comments="")
    well = opened(odd.project, {"wells.0.deviation": "survey.csv"}).wells[0]
    assert np.ptp(well.offsets[0]) > 10
    return table, well


def assert_same_path(found, expected):
    np.testing.assert_allclose(found.wells[0].offsets, expected.offsets, atol=0.5)


def test_deviation_columns_and_the_unit_of_its_depths_can_be_given(odd, deviated):
    table, expected = deviated
    np.savetxt(odd.folder / "bare.txt", (table / [FOOT, 1, 1])[:, ::-1])
    settings = {
        "wells.0.deviation": "bare.txt",
        "wells.0.deviation_columns": ["azimuth", "inclination", "md"],
        "wells.0.units.deviation_depth": "ft",
    }
    assert_same_path(opened(odd.project, settings), expected)


def test_deviation_well_picks_one_of_several(odd, deviated):
    table, expected = deviated
    rows = [f"X,{depth},0,0" for depth in table[:, 0]] + [f"Y,{a},{b},{c}" for a, b, c in table]
    (odd.folder / "all.csv").write_text("\n".join(["Well,MD (m),Inclination,Azimuth", *rows]))
    settings = {"wells.0.deviation": "all.csv", "wells.0.deviation_well": "Y"}
    assert_same_path(opened(odd.project, settings), expected)


def test_deviation_horizontal_is_the_unit_of_its_offsets(odd, deviated):
    table, expected = deviated
    along = np.maximum(table[:, 0] - 1810, 0)
    east = along * np.sin(np.radians(3))
    columns = np.c_[
        table[:, 0], table[:, 0] - along * (1 - np.cos(np.radians(3))), east / FOOT, 0 * east
    ]
    header = "MD (m),TVD (m),DX,DY"
    np.savetxt(odd.folder / "offsets.csv", columns, delimiter=",", header=header, comments="")
    settings = {"wells.0.deviation": "offsets.csv", "wells.0.units.deviation_horizontal": "ft"}
    assert_same_path(opened(odd.project, settings), expected)


def test_tops_depth_is_the_unit_of_a_file_of_tops(odd):
    (odd.folder / "tops.csv").write_text(f"Name,MD\nSand,{1950 / FOOT}\n")
    found = opened(odd.project, {"wells.0.tops": "tops.csv", "wells.0.units.tops_depth": "ft"})
    expected = np.interp(1950, *checkshots(odd).T) / 1000
    assert found.wells[0].tops == {"Sand": pytest.approx(expected, abs=0.001)}


def test_time_shifts_move_the_logs(odd, usual):
    (odd.folder / "shifts.csv").write_text("LOGTIME (ms),TWT (ms)\n1600,1604\n1800,1812\n")
    before = usual.wells[0]
    after = opened(odd.project, {"wells.0.time_shifts": "shifts.csv"}).wells[0]
    depth = np.interp(1.7, before.times, before.depths["md"])
    assert np.interp(depth, after.depths["md"], after.times) == pytest.approx(1.708, abs=2e-4)


def test_logs_in_time_take_their_depths_from_checkshots_and_follow_the_deviation(odd, deviated):
    _, expected = deviated
    table = np.c_[1000 * expected.times, np.exp(expected.model).T]
    header = "twt (ms),vp (m/s),vs (m/s),density (kg/m3)"
    np.savetxt(odd.folder / "in_time.csv", table, delimiter=",", header=header, comments="")
    settings = {"wells.0.logs": "in_time.csv", "wells.0.deviation": "survey.csv"}
    (well, *_) = opened(odd.project, settings).wells
    east = np.interp(expected.times, well.times, well.offsets[0])
    np.testing.assert_allclose(east, expected.offsets[0], atol=0.5)
