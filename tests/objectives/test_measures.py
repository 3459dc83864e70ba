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

KINDS = [
    kind for name in objectives.__all__ if issubclass(kind := getattr(objectives, name), Measure)
]
MEASURES = [kind() for kind in KINDS if kind not in (Denoiser, Measure, Proximal, Scaled)]
MEASURES += [Cauchy(0.3, grouped=True), Huber(0.4), Lp(0.7), L1Minus2(0), Proximal(pyproximal.L1())]


@pytest.mark.parametrize("measure", MEASURES, ids=lambda measure: type(measure).__name__)
def test_contract(measure):
    check_measure(measure)


def test_values():
    x = np.array([[[3.0, 0], [-4, 0]]])
    expected = {L2(): 12.5, L1(): 7, L1Minus2(0.5): 4.5, GroupSparsity(): 5, Lp(2): 12.5}
    expected[Huber(2, 1)] = special.huber(2, x).sum()
    expected[Cauchy(1, 1)] = np.log(10 * 17) / 2
    for measure, value in expected.items():
        assert measure.value(x) == pytest.approx([value])
    assert Trend().value(np.array([[1.0, 4, 3]])) == pytest.approx([0.25])


def test_the_checks_catch_faults():
    class Wrong(L1):
        def gradient(self, x):
            return x

        def proximal(self, x, step):
            return super().proximal(x, 2 * step)

    for check in (check_gradient, check_proximal):
        with pytest.raises(AssertionError):
            check(Wrong())


def test_terms_add_scale_and_weigh():
    generator = np.random.default_rng(0)
    matrix, data, model = (
        generator.standard_normal((6, 4)),
        generator.standard_normal(6),
        np.ones(4),
    )
    noise, difference = np.eye(6) + 0.4, np.diff(np.eye(4), axis=0)
    reference = np.arange(4.0) ** 2
    objective = sum(
        [np.float64(3) * Misfit(L2(), covariance=noise), Penalty(L1(), difference, reference) / 2]
    )
    residual = matrix @ model - data
    expected = 1.5 * residual @ np.linalg.solve(noise, residual) + 4.5
    assert Inversion(matrix, objective, SignGradient()).problem(data).value(
        model[None]
    ) == pytest.approx([expected])
    with pytest.raises(InputError, match="weight"):
        -1 * Penalty(L1())
    with pytest.raises(InputError, match="such as L2"):
        Misfit(L2)


def test_a_pyproximal_operator_is_a_penalty():
    data = np.array([[2.0, -0.2, -3], [0.1, 1, 0]])
    result = Inversion(
        np.eye(3), Misfit(L2()) + 0.5 * Penalty(pyproximal.L1()), DCAADMM(tolerance=1e-7)
    ).run(data)
    np.testing.assert_allclose(result.model, [[1.5, 0, -2.5], [0, 0.5, 0]], atol=1e-5)
    boxed = Inversion(
        np.eye(3), Misfit(L2()) + Penalty(pyproximal.Box(0, 1)), DCAADMM(tolerance=1e-7)
    ).run(data)
    np.testing.assert_allclose(boxed.model, data.clip(0, 1), atol=1e-5)
