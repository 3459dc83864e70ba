"""Alignment and balancing undo known flaws, and leave geology alone."""

import numpy as np
import pytest
from invframe.spectra import resample

from invframe import Wavelet
from invframe.calibration import Sampling
from invframe.conditioning import Align, Balance, Chain, Gathers, LateralAverage
from invframe.operators import Convolution
from invframe.synthetic import band_limited_noise, make_earth, with_gain, with_moveout
from invframe.testing import check_step

SAMPLING = Sampling(1.0, 0.002, 500)
ANGLES = [8.0, 20.0, 32.0]
WAVELET = Wavelet.ricker(32, 0.002)
INNER = np.s_[..., 15:-15]


@pytest.fixture(scope="module")
def sound():
    clean = make_earth((1, 240), 500, seed=1).seismic([WAVELET] * 3, ANGLES)
    return (clean + band_limited_noise(clean, 8, 0.002, high_cut=60)).astype(np.float32)


def run(step, values, channels=ANGLES):
    gathers = Gathers(values, SAMPLING, channels)
    starts = range(0, values.shape[1], 24)
    fitted = step.fit([gathers.part(slice(0, 1), slice(k, k + 21)) for k in starts])
    return fitted, fitted.apply(gathers).values


def difference(values, expected):
    return np.linalg.norm((values - expected)[INNER]) / np.linalg.norm(expected[INNER])


def later(traces, seconds):
    return resample(traces, SAMPLING.times, SAMPLING.times - seconds)


@pytest.mark.parametrize("step", [Align(), Balance()])
def test_sound_data_are_left_exactly_as_they_are(sound, step):
    fitted, output = run(step, sound)
    np.testing.assert_array_equal(output, sound)
    assert not fitted.found
    assert fitted.halo == 0
    assert fitted.notes == ()


def test_moveout_is_taken_out_and_the_nearest_angle_keeps_its_times(sound):
    flawed = with_moveout(sound, ANGLES, 0.002, seed=1)
    fitted, output = run(Align(), flawed)
    assert difference(flawed, sound) > 0.5
    assert difference(output, sound) < 0.2
    np.testing.assert_array_equal(output[:, :, 0], flawed[:, :, 0])
    assert "later than the nearest" in fitted.notes[0]


def test_stacks_in_any_order_and_of_any_size_are_aligned_alike(sound):
    flawed = with_moveout(sound, ANGLES, 0.002, seed=1)
    order = [2, 0, 1]
    _, expected = run(Align(), flawed)
    _, output = run(Align(), 1e20 * flawed[:, :, order], np.take(ANGLES, order))
    assert difference(output / 1e20, expected[:, :, order]) < 1e-3


def test_many_angles_under_a_mute_are_aligned_and_keep_it():
    angles = np.arange(2.0, 38, 3)
    clean = make_earth((1, 48), 500, seed=2).seismic([WAVELET] * len(angles), angles)
    lags = 0.008 * (angles**2 - 4) / (35**2 - 4)
    flawed = np.stack([later(clean[:, :, k], lag) for k, lag in enumerate(lags)], axis=2)
    flawed[:, :, -3:, :100] = np.nan
    _, output = run(Align(), flawed, angles)
    np.testing.assert_array_equal(np.isnan(output[INNER]), np.isnan(flawed[INNER]))
    assert difference(output[..., 100:], clean[..., 100:]) < 0.12


@pytest.mark.parametrize("lag", [0.0, 0.004])
def test_a_polarity_reversal_with_angle_survives(lag):
    generator = np.random.default_rng(0)
    spikes = np.tile(0.3 * generator.standard_normal(500), (1, 96, 3, 1))
    spikes[..., 200:300] = 0
    spikes[..., 250] = [2.0, -1.5, -5.0]
    clean = Convolution(WAVELET, 500).apply(spikes)
    varying = lag * (1 + 0.4 * np.sin(6 * SAMPLING.times))
    flawed = np.stack([later(clean[:, :, k], k * varying) for k in range(3)], axis=2)
    _, output = run(Align(), flawed)
    np.testing.assert_allclose(output[0, 40, :, 250], [2.0, -1.5, -5.0], rtol=0.03)


def test_given_wavelets_are_aligned_with_the_data(sound):
    wavelets = [WAVELET.delayed(0.002 * k) for k in range(3)]
    flawed = np.stack([later(sound[:, :, k], 0.002 * k) for k in range(3)], axis=2)
    fitted, _ = run(Align(), flawed)
    for wavelet in Chain([fitted]).wavelets(wavelets):
        np.testing.assert_allclose(
            wavelet.spectrum([20, 40]), WAVELET.spectrum([20, 40]), rtol=0.03
        )


def gains(values, reference):
    """The logarithm of each trace's gain, about each stack's mean."""
    logarithms = np.log(np.nansum(values * reference, axis=-1) / np.sum(reference**2, axis=-1))
    return logarithms - logarithms.mean(axis=(0, 1))


def test_gain_is_taken_out(sound):
    flawed = with_gain(sound, seed=1)
    fitted, output = run(Balance(), flawed)
    assert gains(output, sound).std() < 0.35 * gains(flawed, sound).std()
    assert "The gain varies" in fitted.notes[0]


def test_a_gain_that_changes_from_trace_to_trace_is_not_blurred(sound):
    striped = sound[:, :48] * np.where(np.arange(48) % 3, 1, 2)[:, None, None].astype(np.float32)
    fitted, output = run(Balance(), striped)
    assert fitted.halo == 0
    assert gains(output, sound[:, :48]).std() < 0.07


def test_a_bright_spot_survives(sound):
    bright = sound.copy()
    bright[:, 100:150, :, 240:280] *= 4
    np.testing.assert_array_equal(run(Balance(), bright)[1], bright)
    _, output = run(Balance(), with_gain(bright, seed=1))
    _, without = run(Balance(), with_gain(sound, seed=1))
    spot = np.s_[:, 110:140, :, 240:280]
    assert np.linalg.norm(output[spot]) / np.linalg.norm(without[spot]) > 3.75


def test_a_short_window_is_not_balanced(sound):
    gathers = Gathers(with_gain(sound)[..., :150], Sampling(1.0, 0.002, 150), ANGLES)
    tiles = [gathers.part(slice(0, 1), slice(k, k + 21)) for k in range(0, 240, 24)]
    assert Balance().fit(tiles).model is None


@pytest.mark.parametrize("lateral", [True, False])
def test_the_fitted_steps_keep_the_contract(sound, lateral):
    flawed = with_gain(with_moveout(sound, ANGLES, 0.002, seed=1), seed=1)
    for step in (Balance(lateral), Align(lateral)):
        fitted, _ = run(step, flawed)
        assert fitted.found
        assert fitted.notes
        assert bool(fitted.halo) == lateral
        check_step(fitted, Gathers(flawed[:, :60], SAMPLING, ANGLES))


def test_a_chain_gives_a_part_what_it_gives_the_whole(sound):
    flawed = with_gain(with_moveout(sound, ANGLES, 0.002, seed=1), seed=1)
    chain, whole = run(Chain([Balance(), Align(), LateralAverage()]), flawed)
    gathers = Gathers(flawed, SAMPLING, ANGLES)
    for columns in (slice(3, 20), slice(100, 130), slice(230, 240)):
        part = chain.apply_within(gathers, (slice(0, 1), columns))
        np.testing.assert_allclose(part.values, whole[:, columns], atol=1e-5)


def test_a_part_of_a_cube_is_averaged_as_the_whole_is_and_a_subclass_has_its_say(sound):
    class Doubled(LateralAverage):
        def apply(self, gathers):
            return gathers.with_values(2 * super().apply(gathers).values)

    cube = Gathers(sound.reshape(12, 20, *sound.shape[2:]), SAMPLING, ANGLES)
    inner = (slice(4, 8), slice(8, 12))
    for step in (LateralAverage(), Doubled()):
        chain = Chain([step]).fit([cube])
        part = chain.apply_within(cube, inner)
        np.testing.assert_array_equal(part.values, chain.apply(cube).values[inner])
