"""The background between wells: along dip, with many wells, and with seismic velocities."""

from dataclasses import replace

import numpy as np
import pytest
from one_well import START, site

from invframe import Wavelet
from invframe.calibration import Sampling, WellBackground
from invframe.calibration.background.kriging import Kriging
from invframe.calibration.background.tracking import follow_reflectors
from invframe.calibration.background.wells import background_times

SAMPLING = Sampling(START, 0.002, 400)
NO_HORIZONS = np.empty((1, 0))


def reflectors(relief, seed=0):
    """A noisy stack whose reflectors are later by `relief` (s), shape ``(row, column)``."""
    generator = np.random.default_rng(seed)
    times = generator.uniform(START - 0.3, START + 1.1, 150)
    sizes = generator.standard_normal(len(times))
    wavelet = Wavelet.ricker(30, 0.0005)
    axis = np.arange(START - 0.4, START + 1.2, 0.0005)
    trace = np.interp(axis[:, None] - times, wavelet.times, wavelet.amplitudes) @ sizes
    stack = np.interp(SAMPLING.times - relief[..., None], axis, trace)
    return stack + 0.25 * stack.std() * generator.standard_normal(stack.shape)


def misses(horizons, relief):
    errors = horizons - relief[..., None]
    return np.abs(errors - np.median(errors, axis=(0, 1)))[..., 1:-1]


@pytest.mark.parametrize("throw", [0.0, 0.03, 0.09])
def test_horizons_follow_folds_and_cross_a_fault(throw):
    places = np.arange(200)[None]
    relief = 0.05 * np.sin(places / 30) + throw * (places > 120)
    structure = follow_reflectors(reflectors(relief), SAMPLING)
    assert np.quantile(misses(structure.horizons, relief), 0.9) < 0.005
    assert structure.coherence > 0.8


def test_horizons_cross_dead_traces_in_a_cube():
    rows, columns = np.indices((15, 30))
    relief = 0.002 * rows + 0.02 * np.cos(columns / 6)
    stack = reflectors(relief)
    stack[5:8, 10:14] = np.nan
    assert np.quantile(misses(follow_reflectors(stack, SAMPLING).horizons, relief), 0.9) < 0.005


def test_noise_has_no_structure():
    noise = np.random.default_rng(0).standard_normal((1, 60, 400))
    assert follow_reflectors(noise, SAMPLING).coherence < 0.5


def test_a_layer_is_stretched_between_its_horizons():
    own = replace(site(0), horizons=np.array([1.2, 1.5]))
    background = WellBackground([own], SAMPLING, high_cut=8.0)
    times = np.array([1.1, 1.25, 1.45, 1.65, 1.7])
    there = background.at(np.zeros((1, 2)), np.array([[1.25, 1.65]]), times)[0]
    at_the_well = np.array([1.05, 1.2, 1.35, 1.5, 1.55])
    expected = [np.interp(at_the_well, background.axis, row) for row in background.logs[0]]
    np.testing.assert_allclose(there, expected, atol=3e-4)


def test_many_wells_are_honoured_and_leave_no_seam():
    wells = np.random.default_rng(0).uniform(0, 5000, (40, 2))
    kriging = Kriging(wells)
    np.testing.assert_allclose(kriging.shares(wells), np.eye(40), atol=0.005)
    line = np.column_stack([np.arange(0, 5000, 1.0), np.full(5000, 2500)])
    shares = kriging.shares(line)
    assert np.count_nonzero(shares, axis=1).max() <= 8
    assert np.abs(np.diff(shares, axis=0)).max() < 0.02


def with_velocity(own, level, shown):
    """A well whose rock is faster by `level`, of which the seismic velocity has `shown`."""
    times = background_times(SAMPLING)
    well = replace(own.well, model=own.well.model + level * np.array([[1], [1.5], [0.25]]))
    return replace(own, well=well, velocity=8 + 0.3 * times + shown)


def test_beyond_its_logs_a_well_follows_the_seismic_velocity():
    short = with_velocity(site(0, samples=200), level=0, shown=0)
    times = np.array([1.5, 1.7])
    guided = WellBackground([short], SAMPLING, 8.0).at(np.zeros((1, 2)), NO_HORIZONS, times)
    np.testing.assert_allclose(np.diff(guided[0])[:, 0], [0.06, 0.09, 0.015], atol=1e-3)


@pytest.mark.parametrize(("are_true", "trust"), [(True, 1.0), (False, 0.0)])
def test_seismic_velocities_are_followed_as_far_as_blind_wells_confirm_them(are_true, trust):
    levels = [0.0, 0.1, -0.1, 0.08]
    sites = []
    for k, level in enumerate(levels):
        own = replace(site(0), position=np.array([1000.0 * k, 0]))
        sites.append(with_velocity(own, level if are_true else 0.0, shown=level))
    background = WellBackground(sites, SAMPLING, 8.0)
    assert background.velocity_trust == pytest.approx(trust, abs=0.02)
    faster = 8 + 0.3 * SAMPLING.model_times[None] + 0.2
    position = np.zeros((1, 2))
    guided = background.at(position, NO_HORIZONS, velocities=faster)
    gained = guided - background.at(position, NO_HORIZONS)
    np.testing.assert_allclose(gained[0, 0], 0.2 * trust, atol=0.005)
