"""The forward models that are not linear, against PyLops, closed forms and a recursion in time."""

import numpy as np
import pytest
from pylops.avo.avo import zoeppritz_pp

from invframe import Wavelet
from invframe.operators import (
    AVO,
    Fixed,
    LayeredEarth,
    LinearModel,
    NonlinearAVO,
    Transformed,
    aki_richards,
    seismic_operator,
    two_term,
    zoeppritz,
)
from invframe.synthetic import make_logs
from invframe.testing import check_batch, check_jacobian

WAVELET = Wavelet.ricker(35, 0.002)
ANGLES = np.array([0.0, 15, 30])
LOGS = make_logs(60)


def test_zoeppritz_equals_pylops():
    values = np.exp(LOGS)
    angles = np.arange(0.0, 45, 5)
    ours = zoeppritz(LOGS[:, :-1], LOGS[:, 1:], np.radians(angles)[:, None])
    theirs = [zoeppritz_pp(*values[:, k], *values[:, k + 1], angles) for k in range(59)]
    np.testing.assert_allclose(ours, np.transpose(theirs), atol=1e-10)


def test_zoeppritz_past_the_critical_angle_is_the_real_part():
    # With almost no rigidity the coefficient is that of two fluids.
    upper = np.log([[2000], [1e-3], [2000]])
    lower = np.log([[4000], [1e-3], [2400]])
    angle = np.radians(50)
    upper_slowness = np.cos(angle) / 2000
    lower_slowness = np.sqrt(4000.0**-2 - (np.sin(angle) / 2000) ** 2 + 0j)
    # Each vertical slowness is multiplied by the other side's density.
    upper_term = 2400 * upper_slowness
    lower_term = 2000 * lower_slowness
    expected = (upper_term - lower_term) / (upper_term + lower_term)
    found = zoeppritz(upper, lower, np.array([[angle]])).item()
    assert found == pytest.approx(expected.real, abs=1e-5)


@pytest.mark.parametrize("reflectivity", [aki_richards, two_term, zoeppritz])
def test_jacobians_and_batches(reflectivity):
    forward = NonlinearAVO(WAVELET, ANGLES, 60, reflectivity, margin=5)
    check_jacobian(forward, LOGS)
    check_batch(forward.predict, np.array([LOGS, LOGS[:, ::-1]]))
    assert (forward.jacobian(LOGS) @ LOGS.ravel()).shape == (150,)


@pytest.mark.parametrize(
    ("reflectivity", "form"),
    [(aki_richards, "aki-richards"), (zoeppritz, "aki-richards"), (two_term, "fatti-two-term")],
)
def test_small_contrasts_are_linear(reflectivity, form):
    model = np.log([[3000], [1500], [2300]]) + 1e-4 * (LOGS - LOGS[:, :1])
    linear = LinearModel(seismic_operator(WAVELET, AVO(ANGLES, 60, form=form)))
    expected = linear.predict(model if form == "aki-richards" else model[:2] + model[2])
    nonlinear = NonlinearAVO(WAVELET, ANGLES, 60, reflectivity)
    np.testing.assert_allclose(nonlinear.predict(model), expected, atol=1e-8)


def ricker_at(times, frequency=50):
    square = (np.pi * frequency * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


@pytest.mark.parametrize(("multiples", "echoes"), [("internal", 59), ("none", 1)])
def test_one_layer_equals_its_series(multiples, echoes):
    velocities = np.array([1500.0, 4100, 1200])
    thicknesses = np.array([61, 47.3])
    times = 0.02 + 0.001 * np.arange(300)
    top, base = np.diff(velocities) / (velocities[1:] + velocities[:-1])
    time_of_top, time_in_layer = 2 * thicknesses / velocities[:-1]
    expected = top * ricker_at(times - time_of_top)
    for echo in range(1, echoes + 1):
        amplitude = (1 - top**2) * base * (-top * base) ** (echo - 1)
        expected += amplitude * ricker_at(times - time_of_top - echo * time_in_layer)

    wavelet = Wavelet.ricker(50, 0.001, length=0.1)
    earth = LayeredEarth(wavelet, thicknesses, samples=300, multiples=multiples, start=0.02)
    np.testing.assert_allclose(earth.predict(velocities), expected, atol=1e-6)


def goupillaud_response(impedances, surface, samples):
    """The impulse response of layers that each take half a sample, one way."""
    coefficients = np.diff(impedances) / (impedances[1:] + impedances[:-1])
    down = np.zeros(len(coefficients))
    down[0] = 1
    up = np.zeros(len(coefficients))
    response = np.zeros(samples)
    for step in range(1, 2 * samples):
        at_surface = up[0]
        from_below = np.r_[up[1:], 0]
        up = coefficients * down + (1 - coefficients) * from_below
        passed_down = (1 + coefficients) * down - coefficients * from_below
        down = np.r_[surface * at_surface, passed_down[:-1]]
        response[step // 2] += at_surface
    return response


@pytest.mark.parametrize(("multiples", "surface"), [("internal", 0), ("all", -1)])
def test_equals_a_time_domain_goupillaud_recursion(multiples, surface):
    generator = np.random.default_rng(0)
    velocities = generator.uniform(1500, 4000, 31)
    density = generator.uniform(1800, 2600, 31)
    wavelet = Wavelet.ricker(30, 0.002, length=0.16)
    response = goupillaud_response(velocities * density, surface, samples=500)
    expected = np.convolve(response, wavelet.amplitudes)[wavelet.zero : wavelet.zero + 300]

    thicknesses = velocities[:-1] * wavelet.interval / 2
    earth = LayeredEarth(wavelet, thicknesses, samples=300, density=density, multiples=multiples)
    np.testing.assert_allclose(earth.predict(velocities), expected, atol=1e-6)


def test_fixed_parameters_are_filled_in():
    forward = NonlinearAVO(WAVELET, ANGLES, 60)
    target = Fixed(forward, LOGS, free=np.s_[:, 40:])
    parameters = LOGS[:, 40:].ravel()
    np.testing.assert_allclose(target.predict(parameters), forward.predict(LOGS))
    check_jacobian(target, parameters)


def test_a_plain_function_can_have_fixed_parameters():
    plain = Fixed(np.cumsum, [1.0, 2, 3], free=[1], data_shape=(3,))
    np.testing.assert_allclose(plain.predict(np.array([[5.0], [0]])), [[1, 6, 9], [1, 1, 4]])


def test_transformed_parameters_follow_the_chain_rule():
    forward = NonlinearAVO(WAVELET, ANGLES, 60)
    of_values = Transformed(forward, np.log, derivative=lambda values: np.diag(1 / values.ravel()))
    check_jacobian(of_values, np.exp(LOGS))
