import numpy as np
import pytest

from invframe import Wavelet
from invframe.conditioning import Despiker, LateralFilter
from invframe.synthetic import band_limited_noise, bernoulli_gaussian_noise, make_earth

DEAD = np.s_[0, 30]
ABOUT_THE_FAULT = np.s_[0, 79:90]


def rms(values):
    return np.sqrt(np.nanmean(values**2))


@pytest.fixture(scope="module")
def clean():
    wavelets = [Wavelet.ricker(35, 0.002)] * 4
    return make_earth((1, 120), 150).seismic(wavelets, [5, 15, 25, 35]).astype(np.float32)


@pytest.fixture(scope="module")
def noisy(clean):
    gathers = clean + band_limited_noise(clean, 4, 0.002).astype(np.float32)
    gathers[DEAD] = np.nan
    return gathers


def test_the_lateral_filter_removes_noise_and_keeps_the_fault(clean, noisy):
    error = LateralFilter.fit([noisy], 0.002).apply(noisy) - clean
    assert np.isnan(error).sum() == error[DEAD].size
    assert rms(error) < 0.55 * rms(noisy - clean)
    assert rms(error[ABOUT_THE_FAULT]) < 0.9 * rms(noisy - clean)


def test_the_lateral_filter_hardly_changes_clean_data(clean):
    filtered = LateralFilter.fit([clean], 0.002).apply(clean)
    assert rms(filtered - clean) < 0.03 * rms(clean)


def test_a_part_with_its_halo_is_filtered_as_the_whole_is(noisy):
    lateral = LateralFilter.fit([noisy], 0.002)
    part = lateral.apply(noisy[:, 20:90])[:, lateral.halo : -lateral.halo]
    np.testing.assert_allclose(part, lateral.apply(noisy)[:, 35:75], atol=1e-6)


def test_spikes_go_and_clean_data_stay(clean):
    noisy = clean[0] + band_limited_noise(clean[0], 6, 0.002)
    spiky = noisy + bernoulli_gaussian_noise(noisy, 1)
    spiky[3, 1, 70] = 1e6
    despiker = Despiker.fit(spiky[:30])
    assert 0.03 < despiker.share < 0.055
    assert rms(despiker.apply(spiky) - noisy) < 0.2 * rms(noisy)
    assert rms(Despiker.fit(noisy[:30]).apply(noisy) - noisy) < 0.02 * rms(noisy)
