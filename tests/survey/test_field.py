"""Whole runs on surveys with the flaws of field data, and on real ones."""

import re

import numpy as np
import pytest
from odd_survey import OddSurvey

from invframe import InputError
from invframe.calibration.ties.attenuation import apparent_quality
from invframe.io import SegyFile
from invframe.properties import ELASTIC
from invframe.survey import (
    Survey,
    compare_methods,
    load_project,
    run_project,
    score_demo,
    write_demo,
)

QUIET = {"output.report": False}


def line(folder, flaws):
    return write_demo(folder, (1, 200), 500, seed=1, wells=4, flaws=flaws)


def mean_error(project):
    errors = score_demo(project.parent)["error"]
    return np.mean([errors[name] for name in ELASTIC])


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    project = line(tmp_path_factory.mktemp("sound"), "none")
    return project, run_project(project, settings=QUIET)


@pytest.fixture(scope="module")
def flawed(tmp_path_factory):
    project = line(tmp_path_factory.mktemp("flawed"), "all")
    return project, run_project(project)


def test_all_flaws_together_cost_little_and_each_is_reported(sound, flawed):
    project, summary = flawed
    sound_project, _ = sound
    assert mean_error(project) < mean_error(sound_project) + 0.08
    assert all(0.72 < share < 0.88 for share in score_demo(project.parent)["coverage"].values())
    corrections = summary["corrections"]
    assert corrections["gain"]["shared"] == pytest.approx(0.2, abs=0.1)
    assert corrections["moveout"]["farthest_ms"] > 1
    assert {"attenuation", "phase by angle"} <= set(corrections["wavelets"])
    assert [well["use"] for well in summary["wells"]] == ["tied", "tied", "tied", "none"]
    assert all(well["tie"]["stretch_ms"] > 1 for well in summary["wells"][:3])
    assert summary["rating"] == "good"
    assert "Well-4 does not tie" in summary["verdict"]
    assert "left out" in (project.parent / "output/report.html").read_text()


def test_a_sound_survey_is_not_corrected(sound):
    _, summary = sound
    assert summary["corrections"]["gain"] is None
    assert summary["corrections"]["moveout"] is None
    assert not summary["warnings"]
    for name in ELASTIC:
        assert summary["properties"][name]["coverage"] == pytest.approx(0.8, abs=0.08)


def test_an_unknown_flaw_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="moveout"):
        write_demo(tmp_path / "demo", flaws="gain, moveuot")
    assert not (tmp_path / "demo").exists()


@pytest.mark.parametrize(
    ("part", "repeats"),
    [
        ({"seismic.window_ms": [1650, 1800]}, 1),
        ({"seismic.crosslines": [2000, 2009]}, 1),
        ({"seismic.crosslines": [2000, 2009]}, 2),
    ],
    ids=["some times", "some lines", "other traces, but as many"],
)
def test_a_part_of_the_demo_is_not_scored(tmp_path, part, repeats):
    project = write_demo(tmp_path, (1, 20), 120, wells=1, repeats=repeats)
    run_project(project, settings=QUIET | part)
    with pytest.raises(InputError, match="does not cover the whole demo"):
        score_demo(tmp_path)


def test_a_repeated_demo_is_scored(tmp_path):
    project = write_demo(tmp_path, (1, 20), 120, wells=1, repeats=2)
    run_project(project, settings=QUIET)
    assert mean_error(project) < 1


def test_a_tie_reaches_beyond_a_short_window_with_the_same_conditioning(flawed):
    project, whole = flawed
    survey = Survey(load_project(project, {"seismic.window_ms": [2000, 2100]}))
    calibration = survey.calibrate()
    assert len(calibration.ties) == 3
    for tie, row in zip(calibration.ties, whole["wells"], strict=False):
        assert tie.check.window == pytest.approx((1.75, 2.35), abs=0.02)
        assert tie.synthetic.shape == (3, 51)
        over_the_whole = np.interp(2050, row["tie"]["times_ms"], row["tie"]["shifts_ms"])
        assert 1000 * tie.check.correction.at(2.05) == pytest.approx(over_the_whole, abs=2)


def test_a_tie_s_window_can_be_set(sound):
    keys = {"calibration.tie_window_ms": [1700, 2100], "wells.0.tie_window_ms": [2000, 2500]}
    first, second, *_ = Survey(load_project(sound[0], keys)).calibrate().ties
    assert first.check.window == pytest.approx((2.0, 2.5))
    assert second.check.window == pytest.approx((1.7, 2.1))


def test_wavelets_follow_the_seismic_s_loss_beyond_the_ties(tmp_path):
    project = write_demo(tmp_path, (1, 40), 1500, flaws="attenuation")
    survey = Survey(load_project(project, {"calibration.tie_window_ms": [1600, 2200]}))
    # The noise keeps its band, which hides a part of the loss.
    assert 100 < apparent_quality(survey.conditioned.sample, 0.002) < 200
    near, *_ = survey.calibrate().wavelets
    assert near.at(2.9).frequency < 0.8 * near.at(0.3).frequency


def test_without_horizons_the_background_follows_the_dip(sound, tmp_path):
    project, _ = sound
    with np.load(project.parent / "truth.npz") as truth:
        true = truth["background"][0]

    def background_error(settings):
        survey = Survey(load_project(project, settings))
        cells = survey.grid.chosen
        found = survey.calibrate().background(
            survey.grid.positions(cells), survey.horizons[cells], None
        )
        return np.std(survey.sampling.crop(found) - true), " ".join(survey.notes)

    picked, _ = background_error({})
    tracked, notes = background_error({"background.horizons": []})
    flat, _ = background_error({"background.horizons": [], "background.follow_dip": False})
    assert tracked < 1.05 * picked < 0.9 * flat
    assert "follows the seismic's own dip" in notes


def test_seismic_with_no_dip_to_follow_gets_a_warning(odd):
    generator = np.random.default_rng(0)
    odd.rewrite(lambda segy: segy.changed(traces=generator.standard_normal(segy.traces.shape)))
    outcome = odd.run({"background.horizons": []})
    assert "dip cannot be followed" in " ".join(outcome.warnings)
    assert outcome.summary["rating"] == "poor"


def test_a_well_outside_the_survey_serves_the_background(odd):
    outcome = odd.run({"wells.Cedar-3.crossline": 2060})
    *_, outside = outcome.summary["wells"]
    assert outside["use"] == "background"
    assert outside["correlation"] is None
    assert "925 m outside the survey" in " ".join(outcome.warnings)
    far = {"wells.Cedar-3.crossline": 2900}
    assert 'tie = "none"' in odd.refusal(far)
    calibration = Survey(load_project(odd.project, far | {"wells.Cedar-3.tie": "none"})).calibrate()
    assert calibration.wells.positions[-1, 0] == pytest.approx(430_000 + 25 * 900)


def test_wells_that_are_not_tied_leave_the_result_unchecked(odd):
    outcome = odd.run({f"wells.{place}.tie": "none" for place in range(3)})
    assert outcome.summary["rating"] == "unchecked"
    assert "the wells' rock" in outcome.warnings[0]


@pytest.mark.parametrize("key", ["interval_velocity", "rms_velocity"])
def test_seismic_velocities_carry_the_background_away_from_one_well(tmp_path, key):
    odd = OddSurvey(write_demo(tmp_path, (1, 40), 400, wells=1))
    times = 1.6 + 0.002 * np.arange(400)
    faster = np.exp(0.005 * (np.arange(40)[:, None] - 6))  # the well is at the seventh trace
    velocities = faster * (1000 + 1000 * times)
    if key == "rms_velocity":
        velocities = np.sqrt((2300**2 * 1.6 + 0.002 * np.cumsum(velocities**2, axis=1)) / times)
    odd.load("near").changed(traces=velocities).write(tmp_path / "velocity.sgy")

    def background(settings):
        survey = Survey(load_project(odd.project, settings))
        tile = survey.grid.part
        setup = survey.setup(survey.calibrate(), survey.grid.block(tile), survey.gathers(tile))
        return setup.background[0, :, 0]

    gained = background({f"background.{key}": "velocity.sgy"}) - background({})
    np.testing.assert_allclose(gained[:, 150:300].mean(axis=1), np.log(faster[:, 0]), atol=0.012)
    both = {f"background.{key}": "velocity.sgy", "background.vp": 3000}
    assert "only one of" in odd.refusal(both)


def test_a_blind_test_takes_only_the_nearest_wells(tmp_path):
    survey = Survey(load_project(write_demo(tmp_path, (6, 20), 120, wells=16)))
    names = [tie.site.well.name for tie in survey.calibration_without("Alder-1").ties]
    assert len(names) == 12
    assert "Alder-1" not in names
    assert "Cedar-3" not in names  # it lies at the far end


def test_below_the_logs_the_interval_is_wide_and_the_result_unchecked(tmp_path):
    project = write_demo(tmp_path, (1, 30), 300, wells=1)
    lines = (tmp_path / "Alder-1.las").read_text().splitlines()
    (tmp_path / "Alder-1.las").write_text("\n".join(lines[: len(lines) // 2]))

    def run(top):
        summary = run_project(project, settings=QUIET | {"seismic.window_ms": [top, 2190]})
        values = SegyFile(tmp_path / "output/ip.sgy").read()
        std = SegyFile(tmp_path / "output/ip_std.sgy").read()
        return summary, np.mean((std / values)[:, -50:])

    _, with_logs = run(1600)
    barely, with_few = run(1870)
    below, with_none = run(2000)
    assert min(with_few, with_none) > 0.9 * with_logs
    assert barely["rating"] != "good"
    assert below["rating"] == "unchecked"
    assert "outside the window" in below["verdict"]
    with pytest.raises(InputError, match="no method can be scored"):
        compare_methods(project, ["bayesian"], settings={"seismic.window_ms": [2000, 2190]})


def test_velocities_of_the_wrong_kind_or_unit_are_not_taken_in_silence(odd):
    true = odd.true_background(0)
    true.write(odd.folder / "interval.sgy")
    true.changed(traces=true.traces / 0.3048).write(odd.folder / "feet.sgy")
    assert not odd.run({"background.interval_velocity": "interval.sgy"}).warnings
    for key, file, advice in (
        ("rms_velocity", "interval.sgy", "background.interval_velocity"),
        ("interval_velocity", "feet.sgy", "ft/s"),
    ):
        try:
            said = odd.run({f"background.{key}": file}).warnings[0]
        except InputError as error:
            said = str(error)
        assert advice in said


@pytest.mark.parametrize(
    ("factor", "words"),
    [(0, "far.sgy is dead"), (-1, "at 32° ties at -")],
    ids=["dead", "reversed"],
)
def test_a_bad_stack_is_named(odd, factor, words):
    odd.rewrite(lambda segy: segy.changed(traces=factor * segy.traces), names=["far"])
    outcome = odd.run()
    assert words in outcome.warnings[0]
    assert not re.search("spikes|Check its position", " ".join(outcome.warnings))
    assert outcome.summary["rating"] != "good"


def test_a_fixed_phase_holds_at_every_angle(odd):
    outcome = odd.run({"calibration.phase_degrees": 25, "calibration.max_shift_ms": 0})
    phases = [wavelet["phase_degrees"] for wavelet in outcome.summary["wavelets"]]
    assert phases == pytest.approx([25, 25, 25], abs=2)


def test_a_well_that_cannot_be_tied_still_serves_the_background(odd):
    outcome = odd.run({"wells.0.tie_window_ms": [1700, 1740]})
    assert [well["use"] for well in outcome.summary["wells"]] == ["background", "tied", "tied"]
    assert "tie_window_ms" in odd.refusal({"calibration.tie_window_ms": [3000, 3500]})
    assert odd.run({"wells.0.shift_ms": 900}).summary["wells"][0]["use"] == "none"


def test_wells_at_one_place_are_no_blind_test_of_each_other(tmp_path):
    project = write_demo(tmp_path, (1, 20), 120, wells=1)
    text = project.read_text()
    well = text[text.index("[[wells]]") : text.index("[background]")]
    project.write_text(text + well.replace('name = "Alder-1"', 'name = "Sidetrack"'))
    summary = run_project(project, settings=QUIET)
    assert [well["use"] for well in summary["wells"]] == ["tied", "tied"]
    assert "not a blind well" in summary["verdict"]


def real(shared, tmp_path, name, settings=(), whole_trace=False):
    text = (shared / f"projects/{name}.toml").read_text()
    text = text.replace("../data", (shared / "data").as_posix())
    if whole_trace:
        text = re.sub("window_ms.*", "", text)
    (tmp_path / "project.toml").write_text(text)
    return run_project(tmp_path / "project.toml", settings=QUIET | dict(settings))


@pytest.mark.parametrize("whole_trace", [False, True])
def test_volve_is_good_whatever_is_inverted(shared, tmp_path, whole_trace):
    summary = real(shared, tmp_path, "volve", whole_trace=whole_trace)
    assert summary["rating"] == "good"
    assert summary["wells"][0]["correlation"] > 0.87
    assert ("The ties check only" in summary["verdict"]) == whole_trace


@pytest.mark.parametrize("late_ms", [132, 212, 692])
def test_volve_at_the_wrong_time_is_poor(shared, tmp_path, late_ms):
    assert real(shared, tmp_path, "volve", {"seismic.start_ms": late_ms})["rating"] == "poor"


def test_volve_without_its_upper_shear_shows_no_gas(shared, tmp_path):
    def shale():
        names = ("vpvs", "vpvs_std")
        return [SegyFile(tmp_path / f"output/{name}.sgy").read()[0, 40:46] for name in names]

    real(shared, tmp_path, "volve")
    logged, _ = shale()
    lines = (shared / "data/volve/15_9-19.csv").read_text().splitlines()
    rows = [text.split(",") for text in lines]
    for row in rows[2:]:
        if float(row[0]) < 3820:
            row[5:7] = ["", ""]
    (tmp_path / "logs.csv").write_text("\n".join(",".join(row) for row in rows))
    summary = real(shared, tmp_path, "volve", {"wells.0.logs": "logs.csv"})
    vpvs, std = shale()
    assert vpvs.min() > 1.6
    assert (np.abs(vpvs - logged) < 2 * std).all()
    assert summary["rating"] == "fair"
    assert "No well measures vs" in summary["warnings"][0]


def test_penobscot_is_stretched_into_a_tie(shared, tmp_path):
    summary = real(shared, tmp_path, "penobscot", {"seismic.inlines": [1170, 1180]})
    (well,) = summary["wells"]
    assert well["correlation"] > 0.68
    assert well["tie"]["beyond_chance"]
    assert summary["corrections"]["relief_ms"] > 100
