import numpy as np
import pytest

from invframe import InputError
from invframe.calibration import incidence_angles, well_in_time
from invframe.survey import Survey, load_project
from invframe.well import Checkshots, Logs, WellPath

DEPTH = np.arange(1000, 1600, 0.15)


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


def test_shift_phase_and_gains_are_found(demo):
    known = Survey(load_project(demo)).calibrate()
    assert [1000 * tie.shift for tie in known.ties] == pytest.approx([4] * 3, abs=1.5)
    assert [wavelet.phase for wavelet in known.wavelets] == pytest.approx([25] * 3, abs=15)
    peaks = [abs(wavelet.amplitudes).max() for wavelet in known.wavelets]
    assert peaks == pytest.approx([9000, 7500, 6000], rel=0.2)
