"""The built-in measures keep their contract, and terms add and scale."""

import numpy as np
import pyproximal
import pytest
from scipy import special

from invframe import InputError, Inversion, objectives
from invframe.objectives import (
    L1,
    L2,
    Cauchy,
    Denoiser,
    GroupSparsity,
    Huber,
    L1Minus2,
    Lp,
    Measure,
    Misfit,
    Penalty,
    Proximal,
    Scaled,
    Trend,
)
from invframe.optimizers import DCAADMM, SignGradient
from invframe.testing import check_gradient, check_measure, check_proximal

EXPORTED = [getattr(objectives, name) for name in objectives.__all__]
KINDS = [kind for kind in EXPORTED if issubclass(kind, Measure)]
# The others are abstract, or need an argument.
WITH_DEFAULTS = [kind() for kind in KINDS if kind not in (Denoiser, Measure, Proximal, Scaled)]
MEASURES = [
    *WITH_DEFAULTS,
    Cauchy(scale=0.3, grouped=True),
    Huber(scale=0.4),
    Lp(power=0.7),
    L1Minus2(alpha=0),
    Proximal(pyproximal.L1()),
]
SAMPLE = np.array([[[3.0, 0], [-4, 0]]])


@pytest.mark.parametrize("measure", MEASURES, ids=lambda measure: type(measure).__name__)
def test_contract(measure):
    check_measure(measure)


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        (L2(), 12.5),
        (L1(), 7),
        (L1Minus2(alpha=0.5), 4.5),
        (GroupSparsity(), 5),
        (Lp(power=2), 12.5),
        (Huber(scale=2, threshold=1), special.huber(2, SAMPLE).sum()),
        (Cauchy(scale=1, threshold=1), np.log(10 * 17) / 2),
    ],
    ids=str,
)
def test_the_value_is_that_of_the_formula(measure, expected):
    assert measure.value(SAMPLE) == pytest.approx([expected])


def test_a_trend_charges_for_a_fall():
    assert Trend().value(np.array([[1.0, 4, 3]])) == pytest.approx([0.25])


def test_the_checks_catch_faults():
    class Wrong(L1):
        def gradient(self, x):
            return x

        def proximal(self, x, step):
            return super().proximal(x, 2 * step)

    with pytest.raises(AssertionError, match="gradient is not that of the value"):
        check_gradient(Wrong())
    with pytest.raises(AssertionError, match="proximal step is not the minimiser"):
        check_proximal(Wrong())


def test_terms_add_scale_and_weigh():
    generator = np.random.default_rng(0)
    matrix = generator.standard_normal((6, 4))
    data = generator.standard_normal(6)
    noise = np.eye(6) + 0.4
    misfit = Misfit(L2(), covariance=noise)
    penalty = Penalty(L1(), operator=np.diff(np.eye(4), axis=0), reference=[0.0, 1, 4, 9])
    objective = sum([np.float64(3) * misfit, penalty / 2])
    problem = Inversion(matrix, objective, SignGradient()).problem(data)

    model = np.ones(4)
    residual = matrix @ model - data
    of_misfit = 0.5 * residual @ np.linalg.solve(noise, residual)
    of_penalty = 1 + 3 + 5  # the steps of the reference
    assert problem.value(model[None]) == pytest.approx([3 * of_misfit + of_penalty / 2])


def test_a_negative_weight_is_refused():
    with pytest.raises(InputError, match="weight"):
        -1 * Penalty(L1())


def test_a_class_in_place_of_a_measure_is_refused():
    with pytest.raises(InputError, match="such as L2"):
        Misfit(L2)


def test_a_pyproximal_operator_is_a_penalty():
    data = np.array([[2.0, -0.2, -3], [0.1, 1, 0]])

    def denoised(penalty):
        inversion = Inversion(np.eye(3), Misfit(L2()) + penalty, DCAADMM(tolerance=1e-7))
        return inversion.run(data).model

    sparse = denoised(0.5 * Penalty(pyproximal.L1()))
    np.testing.assert_allclose(sparse, [[1.5, 0, -2.5], [0, 0.5, 0]], atol=1e-5)
    boxed = denoised(Penalty(pyproximal.Box(0, 1)))
    np.testing.assert_allclose(boxed, data.clip(0, 1), atol=1e-5)
