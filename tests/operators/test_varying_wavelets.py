"""Wavelets that vary with time, against PyLops and against the spectrum of constant Q."""

import pickle

import numpy as np
import pytest
from pylops.signalprocessing import NonStationaryConvolve1D
from pylops.utils import dottest

from invframe import InputError, VaryingWavelet, Wavelet
from invframe.operators import AVO, Convolution, NonlinearAVO, aki_richards, seismic_operator

WAVELETS = [Wavelet.ricker(hertz, 0.002, 0.2).rotated(hertz) for hertz in (40, 30, 15)]
VARYING = VaryingWavelet(WAVELETS, [0.1, 0.3, 0.5])


def test_the_convolution_is_that_of_pylops():
    filters = np.array([wavelet.amplitudes for wavelet in WAVELETS])
    theirs = NonStationaryConvolve1D(333, filters, (50, 150, 250))
    series = np.random.default_rng(0).standard_normal((333, 4))
    np.testing.assert_allclose(Convolution(VARYING, 333) @ series, theirs @ series, atol=1e-12)


@pytest.mark.parametrize("margin", [0, 20, 200])
def test_it_passes_the_dot_test(margin):
    other_times = VaryingWavelet([WAVELETS[0], Wavelet.ricker(20, 0.002)], [-0.2, 0.25])
    operator = Convolution([VARYING, WAVELETS[0], other_times], 300, delay=0.5, margin=margin)
    assert dottest(operator, rtol=1e-10)


def test_each_angle_keeps_its_own_times():
    other = VaryingWavelet(WAVELETS[:2], [0.0, 0.45])
    series = np.random.default_rng(0).standard_normal((5, 2, 300)).astype(np.float32)
    together = Convolution([VARYING, other], 300).apply(series)
    assert together.dtype == np.float32
    for row, wavelet in enumerate([VARYING, other]):
        alone = Convolution(wavelet, 300).apply(series[:, row])
        np.testing.assert_allclose(together[:, row], alone, atol=1e-5)


def test_times_count_from_the_data_and_not_from_the_margin():
    spike = np.eye(340)[20 + 150]
    expected = Convolution(WAVELETS[1], 300, margin=20) @ spike
    np.testing.assert_allclose(Convolution(VARYING, 300, margin=20) @ spike, expected, atol=1e-12)


def test_later_data_see_the_same_wavelets():
    series = np.random.default_rng(0).standard_normal(500)
    whole = Convolution(VARYING, 400, margin=50) @ series
    part = Convolution(VARYING.after(0.2), 100, margin=50) @ series[100:300]
    np.testing.assert_allclose(part, whole[100:200], atol=1e-12)


def test_both_seismic_models_take_them():
    model = np.log([[3000.0], [1500.0], [2300.0]]) + np.zeros(300)
    model += 1e-4 * np.random.default_rng(0).standard_normal(model.shape)
    linear = seismic_operator(VARYING, AVO([10, 30], 300)).apply(model)
    nonlinear = NonlinearAVO(VARYING, [10, 30], 300, aki_richards).predict(model)
    np.testing.assert_allclose(nonlinear, linear, atol=2e-3 * np.abs(linear).max())


@pytest.mark.parametrize("time", [0.0, 0.77, 1.9])
@pytest.mark.parametrize("dispersion", [False, True])
def test_a_quality_factor_gives_the_spectrum_of_constant_q(time, dispersion):
    source = Wavelet.ricker(35, 0.002, 0.3)
    varying = VaryingWavelet.with_quality(source, 80, 2.0, reference=0.2, dispersion=dispersion)
    hertz = np.arange(5.0, 80)
    cycles = hertz * (time - 0.2) / 80
    expected = source.spectrum(hertz) * np.exp(-np.pi * cycles)
    if dispersion:
        expected *= np.exp(2j * cycles * np.log(hertz / source.frequency))
    found = varying.at(time).spectrum(hertz)
    np.testing.assert_allclose(found, expected, atol=0.01 * np.abs(expected).max())


def test_a_balanced_wavelet_keeps_its_energy():
    varying = VaryingWavelet.with_quality(WAVELETS[0], 50, 2.0, balanced=True)
    sizes = [np.linalg.norm(varying.at(time).amplitudes) for time in (0, 0.9, 2)]
    assert sizes == pytest.approx([np.linalg.norm(WAVELETS[0].amplitudes)] * 3, rel=0.01)
    assert varying.at(2).frequency < 0.6 * varying.at(0).frequency


def test_changes_reach_every_time():
    changed = pickle.loads(pickle.dumps(VARYING.scaled(2).rotated(30).resampled(0.001)))
    expected = WAVELETS[2].scaled(2).rotated(30).resampled(0.001)
    np.testing.assert_allclose(changed.at(9).amplitudes, expected.amplitudes)
    assert VARYING.frequency == WAVELETS[1].frequency


@pytest.mark.parametrize(
    ("wavelets", "knots", "message"),
    [
        (WAVELETS, [0, 1], "2 times for 3"),
        (WAVELETS, [0, 2, 1], "must rise"),
        ([np.ones(3)], [0], "takes Wavelet objects"),
        ([WAVELETS[0], Wavelet.ricker(30, 0.004), WAVELETS[0]], [0, 1, 2], "different sample"),
    ],
)
def test_unfit_wavelets_are_refused(wavelets, knots, message):
    with pytest.raises(InputError, match=message):
        VaryingWavelet(wavelets, knots)
