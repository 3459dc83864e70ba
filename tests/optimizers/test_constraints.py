"""A constraint or a denoiser holds from any start, or the pairing is refused."""

import numpy as np
import pyproximal
import pytest
from numpy.testing import assert_allclose
from pymoo.algorithms.soo.nonconvex.ga import GA
from scipy.optimize import LinearConstraint, lsq_linear, minimize

from invframe import Inversion, PairingError
from invframe.objectives import L1, L2, Measure, Misfit, Penalty
from invframe.operators import Derivative
from invframe.optimizers import DCAADMM, DE, RGA, Hybrid, Pymoo, Scipy, SignGradient
from invframe.priors import Bounds

RANDOM = np.random.default_rng(0)
MATRIX = RANDOM.normal(size=(20, 6))
DATA = RANDOM.normal(size=20)
STARTS = [None, np.full(6, -50.0), np.linalg.lstsq(MATRIX, DATA)[0]]
FINE = DCAADMM(tolerance=1e-6)


class Positive(Measure):
    """A user's constraint, whose value and gradient say nothing of it."""

    def value(self, x):
        return np.zeros(len(x))

    def gradient(self, x):
        return np.zeros_like(x)

    def proximal(self, x, step):
        return np.maximum(x, 0)


class PositiveL1(L1):
    def proximal(self, x, step):
        return np.maximum(x - step, 0)


class Flatten(Measure):
    """A denoiser."""

    def value(self, x):
        return np.zeros(len(x))

    def proximal(self, x, step):
        return np.broadcast_to(x.mean(axis=-1, keepdims=True), x.shape)


def solve(penalties, start, prior=None):
    result = Inversion(MATRIX, Misfit(L2()) + penalties, FINE, prior).run(DATA, start)
    assert result.converged
    return result.model


@pytest.mark.parametrize("start", STARTS)
def test_a_constraint_on_the_model_holds_exactly(start):
    boxed = solve(0.5 * Penalty(L1()) + Penalty(pyproximal.Box(0.1, 0.3)), start)
    assert boxed.min() >= 0.1
    shifted_data = DATA - 0.5 * np.linalg.pinv(MATRIX.T) @ np.ones(6)
    assert_allclose(boxed, lsq_linear(MATRIX, shifted_data, (0.1, 0.3), tol=1e-12).x, atol=1e-5)
    positive = lsq_linear(MATRIX, DATA, (0, np.inf), tol=1e-12).x
    assert_allclose(solve(Penalty(Positive()), start), positive, atol=1e-5)
    ball = solve(Penalty(pyproximal.EuclideanBall(np.ones(6), 0.5)), start)
    assert np.linalg.norm(ball - 1) == pytest.approx(0.5)


@pytest.mark.parametrize("start", STARTS)
def test_a_constraint_behind_an_operator_and_a_denoiser_hold(start):
    rising = minimize(
        lambda m: ((MATRIX @ m - DATA) ** 2).sum(),
        np.zeros(6),
        constraints=LinearConstraint(np.diff(np.eye(6), axis=0), 0),
        tol=1e-14,
    )
    assert_allclose(solve(Penalty(Positive(), Derivative(6)), start), rising.x, atol=1e-4)
    (level,) = np.linalg.lstsq(MATRIX.sum(axis=1, keepdims=True), DATA)[0]
    assert_allclose(solve(Penalty(Flatten()), start), level, atol=1e-5)


@pytest.mark.parametrize(
    "optimizer",
    [DE(), RGA(), Pymoo(GA()), Scipy(), SignGradient(), Hybrid(DCAADMM(), DE())],
    ids=lambda optimizer: type(optimizer).__name__,
)
@pytest.mark.parametrize(
    "measure",
    [pyproximal.Box(-1e9, 1e9), pyproximal.Simplex(6, 1.0), Positive(), PositiveL1(), Flatten()],
    ids=lambda measure: type(measure).__name__,
)
def test_an_optimizer_without_proximal_steps_refuses_it(optimizer, measure):
    inversion = Inversion(MATRIX, Misfit(L2()) + Penalty(measure), optimizer, Bounds(-1, 1))
    with pytest.raises(PairingError, match="DCAADMM"):
        inversion.run(DATA)


def test_a_proximal_operator_with_a_true_value_is_no_constraint():
    objective = Misfit(L2()) + Penalty(pyproximal.L1(sigma=0.5))
    result = Inversion(np.eye(2), objective, DE(population=12, generations=100), Bounds(-4, 4)).run(
        [2.0, 0.2]
    )
    assert_allclose(result.model, [1.5, 0], atol=1e-4)
