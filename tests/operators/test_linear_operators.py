"""The linear operators, against PyLops, NumPy and Zoeppritz's equations."""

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

RICKER = Wavelet.ricker(40, 0.004)
ANGLES = np.array([0.0, 12, 25, 35])
# Vp, Vs and density above an interface, and the proportions of their contrasts.
UPPER = np.array([3000.0, 1500, 2300])
CONTRASTS = np.array([1.0, -1.5, 0.6])
TREND = np.linspace(0.4, 0.6, 30)
OPERATORS = {
    "convolution": Convolution(RICKER, 30),
    "several wavelets": Convolution([RICKER, Wavelet.ricker(20, 0.004)], 30, delay=0.5, margin=4),
    "derivative": Derivative((3, 30)),
    "impedance": ElasticImpedance(ANGLES, 30, TREND),
    "varying angles": AVO(ANGLES[:, None] + 10 * TREND, 30, TREND),
    "seismic": seismic_operator(RICKER, AVO(ANGLES, 30), margin=3),
    "joint": pylops.VStack(
        [seismic_operator(RICKER, AVO(ANGLES, 30, form=form)) for form in ("aki-richards", "ps")]
    ),
    "scaled foreign": 2 * pylops.Smoothing1D(3, 30) @ Derivative(30),
    "shuey": AVO(ANGLES, 30, TREND, "shuey"),
    "fatti": AVO(ANGLES, 30, TREND, "fatti"),
    "fatti-two-term": AVO(ANGLES, 30, TREND, "fatti-two-term"),
    "ps": AVO(ANGLES, 30, TREND, "ps"),
    "acoustic": AVO(ANGLES, 30, TREND, "acoustic"),
}


@pytest.mark.parametrize("operator", OPERATORS.values(), ids=OPERATORS)
def test_dot_test_and_dense_matrix(operator):
    assert dottest(operator, rtol=1e-10)
    check_adjoint(operator)
    matrix = np.array([operator.matvec(unit) for unit in np.eye(operator.shape[1])]).T
    linear = LinearModel(operator)
    models = np.random.default_rng(0).standard_normal((5, *linear.model_shape))
    columns = models.reshape(5, -1).T
    expected = matrix @ columns
    np.testing.assert_allclose(linear.predict(models).reshape(5, -1).T, expected, atol=1e-12)
    np.testing.assert_allclose(operator.matmat(columns), expected, atol=1e-12)
    check_batch(linear.predict, models)
    assert linear.predict(models.astype("f4")).dtype == np.float32


@given(
    length=st.integers(1, 90),
    zero=st.integers(-20, 100),
    samples=st.integers(1, 200),
    margin=st.integers(0, 9),
)
def test_convolution_equals_numpy_for_any_length_and_time_zero(length, zero, samples, margin):
    generator = np.random.default_rng(length)
    taps = generator.standard_normal(length)
    series = generator.standard_normal(samples + 2 * margin)
    operator = Convolution(Wavelet(taps, 0.002, zero), samples, margin=margin)
    padding = 400  # time zero may lie far outside the wavelet
    first = padding + zero + margin
    expected = np.pad(np.convolve(series, taps), padding)[first : first + samples]
    np.testing.assert_allclose(operator @ series, expected, atol=1e-10)
    check_adjoint(operator)


def test_derivative_equals_pylops():
    values = np.random.default_rng(0).standard_normal((3, 9))
    theirs = pylops.FirstDerivative((3, 9), kind="forward")
    np.testing.assert_allclose(Derivative((3, 9)) @ values, theirs @ values)


def test_seismic_model_puts_an_interface_between_its_samples():
    wavelet = Wavelet.ricker(25, 0.002, 0.2)
    log_impedance = np.repeat([0.0, 0.2], 50)
    trace = seismic_operator(wavelet, AVO([0], 100, form="acoustic")) @ log_impedance
    square = (np.pi * 25 * 0.002 * (np.arange(100) - 49.5)) ** 2
    np.testing.assert_allclose(trace.ravel(), 0.1 * (1 - 2 * square) * np.exp(-square), atol=1e-4)


@pytest.mark.parametrize(
    ("form", "element"), [("aki-richards", "PdPu"), ("fatti", "PdPu"), ("ps", "PdSu")]
)
def test_forms_converge_on_zoeppritz(form, element):
    def error(size):
        jump = size * CONTRASTS
        exact = reference.zoeppritz_element(*UPPER, *(UPPER * np.exp(jump)), ANGLES, element)
        if form == "fatti":  # it takes the impedances, to which density adds
            jump = jump + [jump[2], jump[2], 0]
        linear = AVO(ANGLES, samples=1, vs_vp=0.5, form=form) @ jump
        return np.abs(linear - exact).max()

    # The error is of second order, so a tenth of the contrast leaves about a hundredth of it.
    assert error(1e-3) < error(1e-2) / 80


@pytest.mark.parametrize("form", ["shuey", "fatti-two-term"])
def test_short_forms_converge_at_small_angles(form):
    jump = 1e-4 * CONTRASTS
    exact = reference.zoeppritz_pp(*UPPER, *(UPPER * np.exp(jump)), np.array([0.0, 8]))
    contrast = jump if form == "shuey" else jump[:2] + jump[2]
    linear = AVO([0, 8], samples=1, vs_vp=0.5, form=form) @ contrast
    np.testing.assert_allclose(linear, exact, rtol=2e-3)


def test_by_location_equals_separate_operators():
    generator = np.random.default_rng(1)
    ratios = generator.uniform(0.3, 0.6, (4, 30))
    models = generator.standard_normal((4, 3, 30))
    expected = [
        AVO(ANGLES, 30, ratio).apply(model) for ratio, model in zip(ratios, models, strict=True)
    ]
    operator = AVO(ANGLES, 30).by_location(ratios)
    np.testing.assert_allclose(operator.apply(models), expected, atol=1e-12)
    with pytest.raises(InputError, match="differs between locations"):
        operator.matvec(np.zeros(90))


def test_normalised_impedance_is_acoustic_at_normal_incidence_and_whitcombe_s_beyond():
    model = np.log([[3000.0], [1400], [2200]])
    impedance = ElasticImpedance([0, 30], 1).normalised(model, np.log([2800, 1300, 2300]))
    assert np.exp(impedance[0, 0]) == pytest.approx(3000 * 2200)
    # At 30° and a Vs/Vp of ½, the exponents of Vp, Vs and density are 4/3, −1/2 and 3/4.
    relative = (3000 / 2800) ** (4 / 3) * (1400 / 1300) ** (-1 / 2) * (2200 / 2300) ** (3 / 4)
    assert np.exp(impedance[1, 0]) == pytest.approx(2800 * 2300 * relative)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: AVO([10, 90], 5), "below 90"),
        (lambda: AVO([10], 5, vs_vp=2.0), "Vs over Vp"),
        (lambda: AVO([10], 2, vs_vp=[0.5, -0.2]), "reaches -0.2"),
        (lambda: AVO([10], 5, form="fati"), "fatti"),
        (lambda: Convolution([RICKER, Wavelet.ricker(30, 0.002)], 9), "resampled"),
    ],
)
def test_bad_settings_are_refused(build, words):
    with pytest.raises(InputError, match=words):
        build()
