"""With no well: the background's band, the prior, the noise and the wavelet's scale."""

import numpy as np
import pytest
from lone_stack import LoneStack, detailed_rock

from invframe.io import SegyFile
from invframe.survey import Survey, load_project


def calibration_of(stack, settings=None):
    return Survey(load_project(stack.project, settings)).calibrate()


@pytest.mark.parametrize("high_cut", [2.5, 6.0, 10.0])
def test_the_band_is_read_from_the_background(high_cut, tmp_path):
    stack = LoneStack(tmp_path, detailed_rock(60, 0.08, samples=500), high_cut)
    assert calibration_of(stack).high_cut == pytest.approx(high_cut, rel=0.25)


def test_a_high_cut_that_is_set_holds_even_if_it_is_the_default(tmp_path):
    stack = LoneStack(tmp_path, detailed_rock(30, 0.08), high_cut=2.5)
    assert calibration_of(stack, {"background.high_cut_hz": 8}).high_cut == 8


@pytest.mark.parametrize("spread", [0.01, 0.06, 0.25])
def test_the_prior_has_the_rock_s_size_and_the_wavelet_keeps_its_scale(spread, tmp_path):
    stack = LoneStack(tmp_path, detailed_rock(80, spread), high_cut=5)
    calibration = calibration_of(stack)
    true_spread = (stack.truth - stack.background).std()
    assert calibration.prior_spreads[0] == pytest.approx(true_spread, rel=0.25)
    assert calibration.wavelets[0].amplitudes.max() == pytest.approx(1, rel=0.02)


def test_a_wavelet_that_implies_impossible_rock_is_rescaled_with_a_warning(tmp_path):
    stack = LoneStack(tmp_path, detailed_rock(40, 0.06), high_cut=5, gain=3000)
    summary, model = stack.run("bayesian")
    assert "assumed, not measured" in " ".join(summary["warnings"])
    assert stack.error(model) < 0.8


@pytest.mark.parametrize("noise", [0.1, 0.4, 1.0])
def test_the_noise_has_its_true_level(noise, tmp_path):
    stack = LoneStack(tmp_path, detailed_rock(80, 0.06), high_cut=5, noise=noise)
    signal = SegyFile(tmp_path / "stack.sgy").read().std() / np.hypot(1, noise)
    missed_by_the_model = 0.07
    true_level = signal * np.hypot(noise, missed_by_the_model)
    covariance = calibration_of(stack, {"inversion.lateral": False}).noise
    draws = covariance.colour(np.random.default_rng(0).standard_normal((100, *covariance.shape)))
    assert draws.std() == pytest.approx(true_level, rel=0.3)


def test_learning_beats_the_fixed_assumptions_and_its_interval_holds(tmp_path):
    stack = LoneStack(tmp_path, detailed_rock(80, 0.15), high_cut=2, noise=0.1)
    _, assumed = stack.run("bayesian", {"calibration.learn_from_data": False})
    _, learned = stack.run("bayesian")
    assert stack.error(learned) < 0.85 * stack.error(assumed)
    deviation = SegyFile(tmp_path / "output/ip_std.sgy").read() / np.exp(learned)
    assert 0.7 < np.mean(np.abs(learned - stack.truth) < 1.2816 * deviation) < 0.92
