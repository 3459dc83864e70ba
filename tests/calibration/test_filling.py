"""Missing shear must not invent gas."""

from dataclasses import replace

import numpy as np
import pytest

from invframe.calibration import well_in_time
from invframe.calibration.logs.filling import filled
from invframe.io import read_logs
from invframe.well import Logs

DEPTH = np.arange(2000, 2400, 0.25)
SHALE = DEPTH < 2200
RIPPLE = 1 + 0.02 * np.sin(DEPTH / 1.7)


def well(name, vp, vpvs, gamma_ray=None, logged=True):
    vs = np.where(logged, vp * RIPPLE / vpvs, np.nan)
    logs = Logs(DEPTH, "md", {"vp": vp * RIPPLE, "vs": vs}, gamma_ray=gamma_ray)
    return well_in_time(name, logs, sonic_start=2.0)


def at_the_top(own):
    """Vp/Vs, and the fill's error, well away from any measured value."""
    return np.exp(np.mean((own.model[0] - own.model[1])[:200])), own.fill_error[1, :200].mean()


def test_a_fit_in_fast_sand_is_not_carried_into_slow_shale():
    own = well("A", np.where(SHALE, 2700, 4000), 1.6, logged=~SHALE)
    vpvs, error = at_the_top(own)
    assert vpvs == pytest.approx(2700 / (0.8621 * 2700 - 1172.4), rel=0.02)
    assert error > 0.12
    assert not own.fill_error[1, own.measured[1]].any()
    assert "Castagna" in " ".join(own.notes)


def test_no_fill_looks_like_gas_even_if_gas_sand_has_its_vp():
    vpvs, _ = at_the_top(well("A", 2700, 1.45, logged=~SHALE))
    assert vpvs >= 1.599


def test_gamma_ray_tells_rocks_of_one_velocity_apart():
    gamma_ray = np.where(SHALE, 120.0, 25.0)
    vpvs, error = at_the_top(well("A", 2700, 1.45, gamma_ray, logged=~SHALE))
    assert vpvs > 2.2
    assert error > 0.12


def test_another_well_s_like_rock_gives_the_fill_and_narrows_its_error():
    gamma_ray = np.where(SHALE, 120.0, 25.0)
    true = np.where(SHALE, 2.0, 1.7)
    wells = [well("A", 2700, true, gamma_ray, logged=~SHALE), well("B", 2700, true, gamma_ray)]
    partial, whole = filled(wells)
    vpvs, error = at_the_top(partial)
    assert vpvs == pytest.approx(2.0, rel=0.01)
    assert error < 0.06
    assert len([note for note in partial.notes if "vs is filled" in note]) == 1
    np.testing.assert_array_equal(whole.model[1], wells[1].model[1])
    measured = wells[0].measured[1]
    np.testing.assert_allclose(partial.model[1, measured], wells[0].model[1, measured])

    unfitted, _ = filled(wells, fitted=False)
    unfitted_vpvs, _ = at_the_top(unfitted)
    assert unfitted_vpvs > 2.2
    (alone,) = filled([replace(wells[0], gamma_ray=None)])
    _, error_alone = at_the_top(alone)
    assert error_alone > error


@pytest.mark.parametrize(
    ("heading", "values", "curves", "expected"),
    [
        ("GR (API)", "40,-999.25,90", {}, [40, np.nan, 90]),
        ("Natural", "40,50,90", {"gamma_ray": "Natural"}, [40, 50, 90]),
        ("GR", "0.1,0.5,0.9", {}, None),
        ("GR", "40,50,90", {"gamma_ray": "none"}, None),
    ],
)
def test_gamma_ray_is_read_only_in_api_units(file, heading, values, curves, expected):
    rows = [f"{1000 + k},{3000 + 7 * k},{value}" for k, value in enumerate(values.split(","))]
    logs = read_logs(file("\n".join([f"MD (m),VP (m/s),{heading}", *rows]), "a.csv"), curves)
    assert list(logs.curves) == ["vp"]
    if expected is None:
        assert logs.gamma_ray is None
    else:
        np.testing.assert_array_equal(logs.gamma_ray, expected)
