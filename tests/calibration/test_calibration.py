import numpy as np
import pytest

from invframe import InputError, Wavelet
from invframe.calibration import Despiker, LateralFilter, incidence_angles, well_in_time
from invframe.survey import Survey, load_project
from invframe.synthetic import band_limited_noise, bernoulli_gaussian_noise, make_earth
from invframe.well import Checkshots, Logs, WellPath

DEPTH = np.arange(1000, 1600, 0.15)


def rms(values):
    return np.sqrt(np.nanmean(values**2))


@pytest.fixture(scope="module")
def clean():
    return (
        make_earth((1, 120), 150)
        .seismic([Wavelet.ricker(35, 0.002)] * 4, [5, 15, 25, 35])
        .astype("f4")
    )


def test_a_deviated_well_honours_its_checkshots():
    path = WellPath.from_angles(np.array([0, 2000.0]), np.full(2, 60.0), np.zeros(2))
    shots = Checkshots(np.array([0.5, 0.72]), {"tvdss": np.array([480.0, 780])})
    logs = Logs(DEPTH, "md", {"vp": np.where(DEPTH < 1300, 3000.0, 3000.1)})
    well = well_in_time("A", logs, shots, path, kb=20)
    assert well.times[[0, -1]] == pytest.approx([0.5, 0.72], abs=1e-3)
    assert well.offsets[1, -1] == pytest.approx(1600 * np.sin(np.radians(60)), abs=3)
    assert not well.measured[1:].any()
    assert "Castagna" in " ".join(well.notes)
    with pytest.raises(InputError, match="kb"):
        well_in_time("A", logs, shots, path)
    with pytest.raises(InputError, match="one-way"):
        well_in_time("A", logs, Checkshots(shots.times / 2, shots.depths), path, kb=20)


def test_spikes_and_gaps_are_filled_and_flagged():
    vp = 3000 + 300 * np.sin(DEPTH / 30)
    curves = {
        "vp": np.where(np.arange(len(DEPTH)) == 500, 6000, vp),
        "vs": np.where(DEPTH < 1400, vp / 2, np.nan),
    }
    well = well_in_time("A", Logs(DEPTH, "md", curves), sonic_start=1.0)
    assert np.exp(well.model[0]).max() < 3310
    np.testing.assert_allclose(np.exp(well.model[0] - well.model[1]), 2, rtol=0.01)
    assert well.measured[1].mean() == pytest.approx(2 / 3, abs=0.02)


def test_rays_are_straight_at_constant_velocity():
    times = 1 + 0.004 * np.arange(50)
    angles = incidence_angles(np.array([1500.0]), np.full(50, 2500.0), times, 2500)
    np.testing.assert_allclose(angles[0], np.degrees(np.arctan(1500 / (2500 * times))))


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


def test_shift_phase_and_gains_are_found(demo):
    known = Survey(load_project(demo)).calibrate()
    assert [1000 * tie.shift for tie in known.ties] == pytest.approx([4] * 3, abs=1.5)
    assert [wavelet.phase for wavelet in known.wavelets] == pytest.approx([25] * 3, abs=15)
    assert [abs(wavelet.amplitudes).max() for wavelet in known.wavelets] == pytest.approx(
        [9000, 7500, 6000], rel=0.2
    )
