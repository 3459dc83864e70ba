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

WAVELET, ANGLES, LOGS = Wavelet.ricker(35, 0.002), np.array([0.0, 15, 30]), make_logs(60)


def test_zoeppritz_equals_pylops():
    values, angles = np.exp(LOGS), np.arange(0.0, 45, 5)
    ours = zoeppritz(LOGS[:, :-1], LOGS[:, 1:], np.radians(angles)[:, None])
    theirs = [zoeppritz_pp(*values[:, k], *values[:, k + 1], angles) for k in range(59)]
    np.testing.assert_allclose(ours, np.transpose(theirs), atol=1e-10)


def test_zoeppritz_past_the_critical_angle_is_the_real_part():
    # With almost no rigidity the coefficient is that of two fluids.
    upper, lower, angle = (
        np.log([[2000], [1e-3], [2000]]),
        np.log([[4000], [1e-3], [2400]]),
        np.radians(50),
    )
    first, second = (
        2400 * np.cos(angle) / 2000,
        2000 * np.sqrt(4000.0**-2 - (np.sin(angle) / 2000) ** 2 + 0j),
    )
    assert zoeppritz(upper, lower, np.array([[angle]])).item() == pytest.approx(
        ((first - second) / (first + second)).real, abs=1e-5
    )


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
    np.testing.assert_allclose(
        NonlinearAVO(WAVELET, ANGLES, 60, reflectivity).predict(model), expected, atol=1e-8
    )


def ricker_at(times, frequency=50):
    square = (np.pi * frequency * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


@pytest.mark.parametrize("multiples", ["internal", "none"])
def test_one_layer_equals_its_series(multiples):
    velocities, times = np.array([1500.0, 4100, 1200]), 0.02 + 0.001 * np.arange(300)
    top, base = np.diff(velocities) / (velocities[1:] + velocities[:-1])
    first, delay = 2 * 61 / 1500, 2 * 47.3 / 4100
    expected = top * ricker_at(times - first)
    for k in range(1, 60 if multiples == "internal" else 2):
        expected += (
            (1 - top**2) * base * (-top * base) ** (k - 1) * ricker_at(times - first - k * delay)
        )
    earth = LayeredEarth(
        Wavelet.ricker(50, 0.001, 0.1), [61, 47.3], 300, multiples=multiples, start=0.02
    )
    np.testing.assert_allclose(earth.predict(velocities), expected, atol=1e-6)


@pytest.mark.parametrize("surface", [0, -1])
def test_equals_a_time_domain_goupillaud_recursion(surface):
    generator = np.random.default_rng(0)
    velocities, density = generator.uniform(1500, 4000, 31), generator.uniform(1800, 2600, 31)
    r = np.diff(velocities * density) / ((velocities * density)[1:] + (velocities * density)[:-1])
    down, up, response = np.zeros(30), np.zeros(30), np.zeros(500)
    down[0] = 1
    for step in range(1, 1000):  # each layer takes half a sample, one way
        below = np.r_[up[1:], 0]
        arrived, up, passed = up[0], r * down + (1 - r) * below, (1 + r) * down - r * below
        down = np.r_[surface * arrived, passed[:-1]]
        response[step // 2] += arrived
    wavelet = Wavelet.ricker(30, 0.002, 0.16)
    earth = LayeredEarth(
        wavelet,
        velocities[:-1] * 0.001,
        300,
        density=density,
        multiples="all" if surface else "internal",
    )
    np.testing.assert_allclose(
        earth.predict(velocities),
        np.convolve(response, wavelet.amplitudes)[wavelet.zero :][:300],
        atol=1e-6,
    )


def test_fixed_and_transformed_parameters():
    forward = NonlinearAVO(WAVELET, ANGLES, 60)
    target = Fixed(forward, LOGS, np.s_[:, 40:])
    np.testing.assert_allclose(target.predict(LOGS[:, 40:].ravel()), forward.predict(LOGS))
    check_jacobian(target, LOGS[:, 40:].ravel())
    check_jacobian(
        Transformed(forward, np.log, derivative=lambda x: np.diag(1 / x.ravel())), np.exp(LOGS)
    )
    plain = Fixed(np.cumsum, [1.0, 2, 3], [1], data_shape=(3,))
    np.testing.assert_allclose(plain.predict(np.array([[5.0], [0]])), [[1, 6, 9], [1, 1, 4]])
