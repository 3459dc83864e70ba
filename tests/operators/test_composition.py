"""Composed operators, the checks on input, the meaning of rows, and subclasses."""

import numpy as np
import pylops
import pytest
from numpy.testing import assert_allclose

from invframe import InputError, Inversion, PairingError, Wavelet
from invframe.objectives import L2, Misfit, Penalty
from invframe.operators import (
    AVO,
    Convolution,
    Derivative,
    ElasticImpedance,
    LinearModel,
    Mixing,
    NonlinearAVO,
    seismic_operator,
)
from invframe.optimizers import ConjugateGradient, Direct, GaussNewton
from invframe.priors import Gaussian
from invframe.synthetic import make_logs
from invframe.testing import check_adjoint, check_jacobian

WAVELET = Wavelet.ricker(30, 0.002)
ANGLES = [8, 20, 32]
CONVOLUTION = Convolution(WAVELET, 20)
DIFFERENCE = Derivative(20)
COMPOSITIONS = {
    "product": lambda a, b: a @ b,
    "multiple": lambda a, b: 0.5 * a @ b,
    "multiple from the right": lambda a, b: a * np.float64(3),
    "sum": lambda a, b: a + b,
    "difference": lambda a, b: -a - 2 * b,
    "adjoint": lambda a, b: (a @ b).T @ a.T,
}
SEISMIC = {
    "AVO": AVO(ANGLES, 20),
    "Convolution": Convolution([WAVELET] * 3, 20),
    "Derivative": Derivative((3, 20)),
    "ElasticImpedance": ElasticImpedance(ANGLES, 20),
    "seismic": seismic_operator(WAVELET, AVO(ANGLES, 20)),
}


@pytest.mark.parametrize("name", COMPOSITIONS)
@pytest.mark.parametrize("second", [DIFFERENCE, pylops.SecondDerivative(20)], ids=["ours", "other"])
def test_a_composition_applies_itself_to_batches(name, second):
    composed = COMPOSITIONS[name](CONVOLUTION, second)
    matrix = COMPOSITIONS[name](CONVOLUTION.todense(), second.todense())
    batch = np.random.default_rng(0).normal(size=(2, 4, 20))
    assert_allclose(composed.apply(batch), batch @ matrix.T, atol=1e-12)
    assert_allclose(composed.apply_adjoint(batch), batch @ matrix, atol=1e-12)
    assert_allclose(composed.todense(), matrix, atol=1e-12)


def test_a_large_operator_becomes_a_matrix():
    operator = seismic_operator(WAVELET, AVO(ANGLES, 400))
    model = np.random.default_rng(0).normal(size=1200)
    assert_allclose(operator.todense() @ model, operator @ model, atol=1e-12)


@pytest.mark.parametrize("name", [*SEISMIC, "NonlinearAVO"])
def test_integers_count_as_numbers_and_wrong_shapes_are_refused(name):
    if name == "NonlinearAVO":
        functions = [NonlinearAVO(WAVELET, ANGLES, 20).predict]
    else:
        functions = [SEISMIC[name].apply, SEISMIC[name].apply_adjoint]
    whole_numbers = np.arange(60).reshape(3, 20) % 2
    for function in functions:
        assert_allclose(function(whole_numbers), function(whole_numbers.astype(float)))
        assert np.abs(function(whole_numbers.tolist())).max() > 0
        for shape in [(20, 3), (3, 30), (3, 20, 7), ()]:
            with pytest.raises(InputError, match="Time is the last axis"):
                function(np.ones(shape))


def test_wavelets_by_angle_need_their_axis():
    with pytest.raises(InputError, match=r"shape \(..., 3, 20\)"):
        SEISMIC["Convolution"].apply(np.ones((3, 2, 20)))


@pytest.mark.parametrize(
    ("form", "rows"),
    [
        ("aki-richards", ("vp", "vs", "density")),
        ("ps", ("vp", "vs", "density")),
        ("fatti", ("ip", "is", "density")),
        ("fatti-two-term", ("ip", "is")),
        ("acoustic", ("ip",)),
    ],
)
def test_rows_pass_through_operators_that_keep_them_apart(form, rows):
    avo = AVO(ANGLES, 20, form=form)
    by_location = seismic_operator(WAVELET, avo.by_location(np.full((2, 20), 0.4)))
    foreign = 2 * avo @ pylops.FirstDerivative(avo.dims, axis=1)
    for operator in (by_location, foreign, pylops.VStack([foreign, avo])):
        assert LinearModel(operator).rows == rows


def test_rows_are_unknown_behind_an_operator_that_mixes_them():
    fatti = AVO(ANGLES, 20, form="fatti")
    assert LinearModel(fatti @ Mixing(np.ones((3, 3, 20)))).rows is None
    assert LinearModel(fatti @ pylops.Flip((3, 20), axis=0)).rows is None


class Gained(Convolution):
    def apply(self, models):
        return super().apply(models) * np.linspace(1, 3, 20)


class GainedAsInPyLops(Convolution):
    def _matvec(self, x):
        return 3 * super()._matvec(x)

    def _rmatvec(self, x):
        return 3 * super()._rmatvec(x)


class Logged(Convolution):
    def apply(self, models):
        return super().apply(models)


class Saturating(NonlinearAVO):
    def predict(self, models):
        return np.tanh(5 * super().predict(models))


class Doubled(NonlinearAVO):
    def predict(self, models):
        return 2 * super().predict(models)

    def jacobian(self, model):
        return 2 * super().jacobian(model)


def test_an_inherited_adjoint_is_refused_only_if_it_is_false():
    objective = Misfit(L2()) + Penalty(L2())
    with pytest.raises(PairingError, match="Gained overrides `apply`"):
        Inversion(Gained(WAVELET, 20) @ DIFFERENCE, objective, Direct()).run(np.ones(20))
    with pytest.raises(AssertionError, match="adjoint"):
        check_adjoint(Gained(WAVELET, 20))
    logged = Inversion(Logged(WAVELET, 20), objective, ConjugateGradient()).run(np.ones(20))
    plain = Inversion(CONVOLUTION, objective, ConjugateGradient()).run(np.ones(20))
    assert_allclose(logged.model, plain.model)


def test_an_override_of_matvec_is_not_bypassed():
    models = np.random.default_rng(0).normal(size=(2, 20))
    gained = LinearModel(GainedAsInPyLops(WAVELET, 20) @ DIFFERENCE)
    assert_allclose(gained.predict(models), 3 * (CONVOLUTION @ DIFFERENCE).apply(models))


def test_an_inherited_jacobian_is_refused_and_an_overridden_one_is_used():
    logs = make_logs(20).astype(float)
    inversion = Inversion(
        Saturating(WAVELET, ANGLES, 20), Misfit(L2()), GaussNewton(), Gaussian.default(logs, 0.002)
    )
    with pytest.raises(PairingError, match="Saturating overrides `predict`"):
        inversion.run(np.zeros((3, 20)))
    check_jacobian(Doubled(WAVELET, ANGLES, 20), logs)
