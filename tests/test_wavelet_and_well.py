"""Wavelets, wells and generated noise, against closed forms."""

import numpy as np
import pytest
from scipy.signal import hilbert

from invframe import Wavelet, Well
from invframe.synthetic import band_limited_noise, bernoulli_gaussian_noise, gaussian_noise
from invframe.well import WellPath


@pytest.mark.parametrize("interval", [0.0005, 0.003, 0.004])
def test_resampling_keeps_the_continuous_wavelet(interval):
    wavelet = Wavelet.ricker(25, 0.002, 0.2).resampled(interval).delayed(0.0013)
    square = (np.pi * 25 * (wavelet.times - 0.0013)) ** 2
    np.testing.assert_allclose(wavelet.amplitudes, (1 - 2 * square) * np.exp(-square), atol=1e-3)


def test_rotation_follows_the_analytic_signal():
    wavelet = Wavelet.ricker(30, 0.002, 0.4)
    expected = (hilbert(wavelet.amplitudes) * np.exp(1j * np.radians(-35))).real
    np.testing.assert_allclose(wavelet.rotated(-35).amplitudes, expected, atol=1e-3)


def test_logs_are_sampled_without_aliasing():
    times = 0.00025 * np.arange(4000)
    onto = 0.2 + 0.004 * np.arange(100)
    logs = np.sin(2 * np.pi * 20 * times) + np.sin(2 * np.pi * 230 * times)
    everywhere = np.ones(len(times), bool)
    well = Well("A", times, model=logs[None], measured=everywhere[None], sonic=everywhere)
    np.testing.assert_allclose(well.sample(onto)[0], np.sin(2 * np.pi * 20 * onto), atol=2e-3)


def test_minimum_curvature_follows_a_circle():
    angles = np.array([0.0, 30, 90])
    radius = 500
    path = WellPath.from_angles(
        md=radius * np.radians(angles), inclination=angles, azimuth=np.full(3, 90.0)
    )
    end = [path.tvd[-1], path.east[-1], path.north[-1]]
    np.testing.assert_allclose(end, [radius, radius, 0], atol=1e-9)


def test_noise_models_have_their_stated_level():
    signal = np.sin(np.arange(4000.0))
    spikes = bernoulli_gaussian_noise(signal, 5, rate=0.05)
    smooth = band_limited_noise(signal, 5, interval=0.002, high_cut=60)
    for noise in (gaussian_noise(signal, 5), spikes, smooth):
        assert np.linalg.norm(signal) / np.linalg.norm(noise) == pytest.approx(5)
    assert np.mean(spikes != 0) == pytest.approx(0.05, abs=0.01)
    power = np.abs(np.fft.rfft(smooth)) ** 2
    hertz = np.fft.rfftfreq(len(smooth), 0.002)
    assert power[hertz >= 87.5].sum() < 1e-3 * power.sum()
