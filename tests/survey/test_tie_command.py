import shutil

import numpy as np
import pytest

from invframe import InputError, VaryingWavelet
from invframe.survey import Survey, load_project, run_project, tie_project, write_demo
from invframe.survey.project import Recipe


@pytest.fixture(scope="module")
def tied(tmp_path_factory):
    """The second well's logs are in time, and the third does not tie."""
    folder = tmp_path_factory.mktemp("tied")
    project = write_demo(folder, (1, 40), 250, flaws="drift,moveout,attenuation,bad-well")
    well = Survey(load_project(project)).wells[1]
    columns = np.column_stack([1000 * well.times, *np.exp(well.model)])
    headings = "TWT (ms),VP (m/s),VS (m/s),RHOB (kg/m3)"
    np.savetxt(folder / "timed.csv", columns, delimiter=",", header=headings, comments="")
    text = project.read_text().replace("Birch-2.las", "timed.csv")
    project.write_text(text.replace('checkshots = "Birch-2_checkshots.csv"', ""))
    tie_project(project)
    return folder


@pytest.fixture
def folder(tied, tmp_path):
    return shutil.copytree(tied, tmp_path / "moved")


def calibration_of(path):
    project = load_project(path)
    return Survey.for_method(project, Recipe.of(project).traits).calibrate()


def logs_of(calibration):
    return np.array([tie.site.well.sample(calibration.sampling.times) for tie in calibration.ties])


def test_its_files_give_the_same_calibration(folder):
    first = calibration_of(folder / "project.toml")
    again = calibration_of(folder / "tie/project.toml")
    assert min(tie.checked.correction.stretch for tie in first.ties) > 0.002
    assert isinstance(first.wavelets[0], VaryingWavelet)
    assert [tie.site.well.name for tie in again.left_out] == ["Cedar-3"]
    assert [tie.shift for tie in again.ties] == [0, 0]
    assert np.std(logs_of(again) - logs_of(first)) < 0.001
    for own, other in zip(first.wavelets, again.wavelets, strict=True):
        for time in (0.0, 0.2, 0.5):
            expected = own.at(time).amplitudes
            np.testing.assert_allclose(
                other.at(time).amplitudes, expected, atol=1e-4 * expected.max()
            )
    np.testing.assert_allclose(again.noise_levels, first.noise_levels, rtol=0.03)
    np.testing.assert_allclose(again.prior_spreads, first.prior_spreads, rtol=0.01)


def test_an_edited_table_moves_the_well_and_is_never_replaced(folder):
    path = folder / "tie/times_Alder-1.csv"
    before = Survey(load_project(folder / "tie/project.toml")).wells[0]
    rows = np.loadtxt(path, delimiter=",", skiprows=1) + [0, 3]
    np.savetxt(path, rows, delimiter=",", header="MD (m),TWT (ms)", comments="")
    edited = path.read_text()
    after = Survey(load_project(folder / "tie/project.toml")).wells[0]
    assert after.times[0] - before.times[0] == pytest.approx(0.003, abs=1e-4)

    with pytest.raises(InputError, match="was changed since"):
        tie_project(folder / "project.toml", output=folder / "tie")
    assert tie_project(folder / "project.toml")["folder"] == str(folder / "tie-2")
    assert path.read_text() == edited


def test_a_run_and_a_tie_keep_out_of_each_other_s_folders(folder):
    project = folder / "project.toml"
    with pytest.raises(InputError, match="invframe tie"):
        run_project(project, output=folder / "tie")
    run_project(project, settings={"output.report": False})
    with pytest.raises(InputError, match="invframe run"):
        tie_project(project, output=folder / "output")


def test_the_command_says_how_each_well_ties(command, folder):
    printed = command("tie", folder / "project.toml").stdout
    assert "Alder-1: correlation" in printed
    assert "left out" in printed
    assert not list((folder / "tie").glob("*.sgy"))
    assert "The tie at Cedar-3" in (folder / "tie/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("LOGTIME (ms),TWT (ms)\n1700,1704\n1710,1703\n", "must rise"),
        ("MD (m),TWT (ms)\n1700,1704\n1710,1713\n", "needs the columns"),
    ],
)
def test_a_bad_table_of_shifts_is_refused(folder, text, message):
    (folder / "tie/times_Birch-2.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        Survey(load_project(folder / "tie/project.toml"))
