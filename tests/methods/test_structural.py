"""`structural`: its choices, its edges, its tiles and its gaps."""

from dataclasses import replace

import numpy as np
import pytest
from lone_stack import LoneStack, detailed_rock, thick_layers

from invframe import Result
from invframe.methods import method, structural
from invframe.survey import Survey, load_project, run_project, score_demo, write_demo

THICK = {"inversion.options": {"blockiness": 1, "steering": 0}}


def test_thick_layers_are_recognised_without_a_well_and_keep_their_fault(tmp_path):
    stack = LoneStack(tmp_path, thick_layers((1, 70)))
    _, smooth = stack.run("bayesian")
    summary, model = stack.run("structural")
    assert summary["chosen_from_data"] == ["blockiness", "steering"]
    assert summary["options"]["blockiness"] > 0.75
    assert stack.error(model) < 0.6 * stack.error(smooth)
    steps = np.linalg.norm(np.diff(model, axis=0), axis=1)
    assert steps[49] > 0.8 * np.linalg.norm(stack.truth[50] - stack.truth[49])


@pytest.mark.parametrize("noise", [0.2, 2.0])
def test_detailed_rock_is_not_made_blocky_without_a_well(noise, tmp_path):
    stack = LoneStack(tmp_path, detailed_rock(50, 0.06, samples=150), high_cut=5, noise=noise)
    _, smooth = stack.run("bayesian")
    summary, model = stack.run("structural")
    assert summary["options"]["blockiness"] < 0.2
    assert stack.error(model) < 1.02 * stack.error(smooth)


def test_blocky_logs_choose_the_blocky_style_which_beats_bayesian(tmp_path):
    project = write_demo(tmp_path, (1, 50), 150, blocky=True, signal_to_noise=6)
    errors = {}
    for name in ("bayesian", "structural"):
        summary = run_project(project, name, settings={"output.report": False})
        errors[name] = score_demo(tmp_path)["error"]["ip"]
    assert summary["chosen_at_wells"] == ["blockiness", "steering"]
    assert summary["options"]["blockiness"] >= 0.5
    assert errors["structural"] < 0.9 * errors["bayesian"]


@pytest.mark.parametrize(("grid", "chunk_size"), [((1, 40), 13), ((17, 20), 64), ((3, 4), 1)])
def test_tiles_meet_without_a_step_whatever_each_piece_gives(grid, chunk_size, tmp_path):
    @method(halo=4, coupled=True)
    def levels(setup):
        """Each piece has a level of its own, between 0 and 1, and knows each location's place."""
        level = np.random.default_rng([*setup.origin, *setup.batch]).random()
        model = np.full_like(setup.background, 15 + 0.1 * level)
        rows, columns = np.indices(setup.batch)
        place = 100 * (rows + setup.origin[0]) + columns + setup.origin[1]
        model[..., : model.shape[-1] // 2] = 15 + 1e-4 * place[..., None, None]
        return Result(model)

    stack = LoneStack(tmp_path, thick_layers(grid, samples=60))
    _, model = stack.run(levels, chunk_size=chunk_size)
    rows, columns = np.indices(grid)
    np.testing.assert_allclose(model[:, 0], 15 + 1e-4 * (100 * rows + columns).ravel(), atol=2e-5)
    if chunk_size > 1:
        found = model[:, -1].reshape(grid)
        steps = np.concatenate([np.abs(np.diff(found, axis=axis)).ravel() for axis in (0, 1)])
        assert steps.max() < 0.55 * np.ptp(found)


def test_a_cube_in_tiles_is_nearly_the_cube_as_a_whole(tmp_path):
    present = np.add(*np.indices((14, 20))) > 4
    stack = LoneStack(tmp_path, thick_layers((14, 20), samples=80), present=present)
    _, whole = stack.run("structural", THICK)
    summary, tiled = stack.run("structural", THICK, chunk_size=140)
    assert summary["chunks"]["total"] > 1
    assert stack.error(tiled) < 1.15 * stack.error(whole) < 0.6


def test_a_narrow_gap_is_filled_and_a_wide_one_holds_the_background(tmp_path):
    dead = np.zeros((1, 60), bool)
    dead[0, [10, *range(25, 33)]] = True
    stack = LoneStack(tmp_path, thick_layers((1, 60)), dead=dead)
    _, model = stack.run("structural", THICK)
    before = np.linalg.norm(stack.background[10] - stack.truth[10])
    assert np.linalg.norm(model[10] - stack.truth[10]) < 0.3 * before
    np.testing.assert_allclose(model[25:33], stack.background[25:33], atol=1e-3)


def test_locations_that_are_no_grid_do_not_lean_on_each_other(demo):
    survey = Survey(load_project(demo))
    setup = survey.setup_on(survey.calibrate(), (slice(0, 1), slice(0, 6)))
    listed = setup.take(np.arange(6))
    reverse = np.arange(6)[::-1]
    forwards = structural(listed).model
    np.testing.assert_allclose(structural(listed.take(reverse)).model[reverse], forwards, atol=1e-3)
    np.testing.assert_allclose(
        structural(replace(setup, lateral=False)).model[0], forwards, atol=1e-3
    )
