import numpy as np
import pytest

from invframe import Wavelet
from invframe.conditioning import Despiker, LateralFilter
from invframe.synthetic import band_limited_noise, bernoulli_gaussian_noise, make_earth


def rms(values):
    return np.sqrt(np.nanmean(values**2))


@pytest.fixture(scope="module")
def clean():
    return (
        make_earth((1, 120), 150)
        .seismic([Wavelet.ricker(35, 0.002)] * 4, [5, 15, 25, 35])
        .astype("f4")
    )


def test_the_lateral_filter_removes_noise_and_keeps_the_fault(clean):
    noisy = clean + band_limited_noise(clean, 4, 0.002).astype("f4")
    noisy[0, 30] = np.nan
    lateral = LateralFilter.fit([noisy], 0.002)
    error = lateral.apply(noisy) - clean
    assert np.isnan(error).sum() == error[0, 30].size
    assert rms(error) < 0.55 * rms(noisy - clean)
    assert rms(error[0, 79:90]) < 0.9 * rms(noisy - clean)
    assert rms(LateralFilter.fit([clean], 0.002).apply(clean) - clean) < 0.03 * rms(clean)
    part = lateral.apply(noisy[:, 20:90])[:, lateral.halo : -lateral.halo]
    np.testing.assert_allclose(part, (error + clean)[:, 35:75], atol=1e-6)


def test_spikes_go_and_clean_data_stay(clean):
    noisy = clean[0] + band_limited_noise(clean[0], 6, 0.002)
    spiky = noisy + bernoulli_gaussian_noise(noisy, 1)
    spiky[3, 1, 70] = 1e6
    despiker = Despiker.fit(spiky[:30])
    assert 0.03 < despiker.share < 0.055
    assert rms(despiker.apply(spiky) - noisy) < 0.2 * rms(noisy)
    assert rms(Despiker.fit(noisy[:30]).apply(noisy) - noisy) < 0.02 * rms(noisy)
