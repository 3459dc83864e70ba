import numpy as np
import pylops
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pylops.avo import avo as reference
from pylops.utils import dottest

from invframe import InputError, Wavelet
from invframe.operators import (
    AVO,
    Convolution,
    Derivative,
    ElasticImpedance,
    LinearModel,
    seismic_operator,
)
from invframe.testing import check_adjoint, check_batch

RICKER, ANGLES = Wavelet.ricker(40, 0.004), np.array([0.0, 12, 25, 35])
TREND = np.linspace(0.4, 0.6, 30)
OPERATORS = {
    "convolution": Convolution(RICKER, 30),
    "several wavelets": Convolution([RICKER, Wavelet.ricker(20, 0.004)], 30, delay=0.5, margin=4),
    "derivative": Derivative((3, 30)),
    "impedance": ElasticImpedance(ANGLES, 30, TREND),
    "varying angles": AVO(ANGLES[:, None] + 10 * TREND, 30, TREND),
    "seismic": seismic_operator(RICKER, AVO(ANGLES, 30), margin=3),
    "joint": pylops.VStack(
        [seismic_operator(RICKER, AVO(ANGLES, 30, form=f)) for f in ("aki-richards", "ps")]
    ),
    "scaled foreign": 2 * pylops.Smoothing1D(3, 30) @ Derivative(30),
    **{
        f: AVO(ANGLES, 30, TREND, f) for f in ("shuey", "fatti", "fatti-two-term", "ps", "acoustic")
    },
}


@pytest.mark.parametrize("operator", OPERATORS.values(), ids=OPERATORS)
def test_dot_test_and_dense_matrix(operator):
    assert dottest(operator, rtol=1e-10)
    check_adjoint(operator)
    matrix = np.array([operator.matvec(unit) for unit in np.eye(operator.shape[1])]).T
    linear = LinearModel(operator)
    models = np.random.default_rng(0).standard_normal((5, *linear.model_shape))
    columns = models.reshape(5, -1).T
    np.testing.assert_allclose(
        linear.predict(models).reshape(5, -1).T, matrix @ columns, atol=1e-12
    )
    np.testing.assert_allclose(operator.matmat(columns), matrix @ columns, atol=1e-12)
    check_batch(linear.predict, models)
    assert linear.predict(models.astype("f4")).dtype == np.float32


@given(st.integers(1, 90), st.integers(-20, 100), st.integers(1, 200), st.integers(0, 9))
def test_convolution_equals_numpy_for_any_length_and_time_zero(length, zero, samples, margin):
    generator = np.random.default_rng(length)
    taps, series = (
        generator.standard_normal(length),
        generator.standard_normal(samples + 2 * margin),
    )
    operator = Convolution(Wavelet(taps, 0.002, zero), samples, margin=margin)
    expected = np.pad(np.convolve(series, taps), 400)[400 + zero + margin :][:samples]
    np.testing.assert_allclose(operator @ series, expected, atol=1e-10)
    check_adjoint(operator)


def test_derivative_equals_pylops():
    values = np.random.default_rng(0).standard_normal((3, 9))
    np.testing.assert_allclose(
        Derivative((3, 9)) @ values, pylops.FirstDerivative((3, 9), kind="forward") @ values
    )


def test_seismic_model_puts_an_interface_between_its_samples():
    wavelet = Wavelet.ricker(25, 0.002, 0.2)
    trace = seismic_operator(wavelet, AVO([0], 100, form="acoustic")) @ (
        0.2 * (np.arange(100) >= 50)
    )
    square = (np.pi * 25 * 0.002 * (np.arange(100) - 49.5)) ** 2
    np.testing.assert_allclose(trace.ravel(), 0.1 * (1 - 2 * square) * np.exp(-square), atol=1e-4)


@pytest.mark.parametrize(
    ("form", "element"), [("aki-richards", "PdPu"), ("fatti", "PdPu"), ("ps", "PdSu")]
)
def test_forms_converge_on_zoeppritz(form, element):
    upper, errors = np.array([3000.0, 1500, 2300]), []
    for size in (1e-2, 1e-3):
        jump = size * np.array([1.0, -1.5, 0.6])
        exact = reference.zoeppritz_element(*upper, *(upper * np.exp(jump)), ANGLES, element)
        contrast = jump + [jump[2], jump[2], 0] if form == "fatti" else jump
        errors.append(np.abs(AVO(ANGLES, 1, 0.5, form) @ contrast - exact).max())
    assert errors[1] < errors[0] / 80


@pytest.mark.parametrize("form", ["shuey", "fatti-two-term"])
def test_short_forms_converge_at_small_angles(form):
    upper, jump = np.array([3000.0, 1500, 2300]), 1e-4 * np.array([1.0, -1.5, 0.6])
    exact = reference.zoeppritz_pp(*upper, *(upper * np.exp(jump)), np.array([0.0, 8]))
    contrast = jump if form == "shuey" else jump[:2] + jump[2]
    np.testing.assert_allclose(AVO([0, 8], 1, 0.5, form) @ contrast, exact, rtol=2e-3)


def test_by_location_equals_separate_operators():
    generator = np.random.default_rng(1)
    ratios, models = generator.uniform(0.3, 0.6, (4, 30)), generator.standard_normal((4, 3, 30))
    expected = [
        AVO(ANGLES, 30, ratio).apply(model) for ratio, model in zip(ratios, models, strict=True)
    ]
    operator = AVO(ANGLES, 30).by_location(ratios)
    np.testing.assert_allclose(operator.apply(models), expected, atol=1e-12)
    with pytest.raises(InputError, match="differs between locations"):
        operator.matvec(np.zeros(90))


def test_normalised_impedance_is_acoustic_at_normal_incidence():
    model = np.log([[3000.0], [1400], [2200]])
    impedance = ElasticImpedance([0, 30], 1).normalised(model, np.log([2800, 1300, 2300]))
    assert np.exp(impedance[0, 0]) == pytest.approx(3000 * 2200)
    assert 0.8 < np.exp(impedance[1, 0] - impedance[0, 0]) < 1.2


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: AVO([10, 90], 5), "below 90"),
        (lambda: AVO([10], 5, 2.0), "Vs over Vp"),
        (lambda: AVO([10], 5, form="fati"), "fatti"),
        (lambda: Convolution([RICKER, Wavelet.ricker(30, 0.002)], 9), "resampled"),
    ],
)
def test_bad_settings(build, words):
    with pytest.raises(InputError, match=words):
        build()
