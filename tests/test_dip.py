"""The dip, against plane waves and a fault of known throw."""

import numpy as np
import pytest
from sections import plane_wave

from invframe import InputError
from invframe.conditioning import LateralFilter
from invframe.dip import Dip


@pytest.mark.parametrize("dip", [-2.5, -0.3, 0.0, 1.2])
def test_the_dip_of_a_line_is_found(dip):
    found = Dip.estimate(plane_wave((30,), 120, [dip]))
    np.testing.assert_allclose(found.shifts[0, :-1, 15:-15], dip, atol=0.06)
    assert found.confidence[0, :-1, 15:-15].min() > 0.9


@pytest.mark.parametrize("unit", [1e-25, 1.0, 1e25])
def test_each_axis_of_a_cube_has_its_dip_in_any_unit(unit):
    found = Dip.estimate(unit * plane_wave((8, 10), 90, [0.7, -1.1]))
    np.testing.assert_allclose(found.shifts[0, :-1, :, 15:-15], 0.7, atol=0.05)
    np.testing.assert_allclose(found.shifts[1, :, :-1, 15:-15], -1.1, atol=0.05)


def test_the_confidence_falls_at_a_fault_and_the_dip_beside_it_holds():
    section = plane_wave((40,), 150, [0.5])
    section[20:] = np.roll(section[20:], 7, axis=-1)
    found = Dip.estimate(section)
    confidence = found.confidence[0, :-1, 30:-30].mean(axis=-1)
    assert confidence[19] < 0.15
    assert np.delete(confidence, 19).min() > 0.8
    np.testing.assert_allclose(found.shifts[0, [17, 21], 30:-30], 0.5, atol=0.15)


def test_dead_traces_take_the_dip_of_their_neighbours():
    section = plane_wave((30,), 120, [0.8])
    section[14] = np.nan
    np.testing.assert_allclose(Dip.estimate(section).shifts[0, :-1, 20:-20], 0.8, atol=0.08)


def test_horizons_lead_the_estimate_and_the_filter_to_a_steep_dip():
    section = plane_wave((1, 24), 200, [0, 8.0])
    start = Dip.of_horizons(7.0 * np.arange(24)[None, :, None], samples=200)
    found = Dip.estimate(section, start=start)
    np.testing.assert_allclose(found.shifts[1, 0, :-1, 30:-30], 8, atol=0.05)

    noise = 0.1 * np.random.default_rng(0).standard_normal(section.shape)
    lateral = LateralFilter(levels=np.array([0.1], np.float32), interval=0.002, passes=(2, 2))
    error = (lateral.apply(section + noise, start) - section)[:, 4:-4, :, 40:-40]
    assert error.std() < 0.06


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Dip.estimate(np.ones((5, 20))), "add an axis"),
        (lambda: Dip.estimate(np.full((5, 1, 20), np.inf)), "infinity"),
        (lambda: Dip(np.zeros((5, 20))), "shape"),
        (lambda: Dip(np.zeros((1, 5, 20)), np.full((1, 5, 20), 2)), "from 0 to 1"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
