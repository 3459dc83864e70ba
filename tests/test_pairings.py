"""Every optimizer with every measure and prior solves the problem or says what is missing."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA

from invframe import Inversion, PairingError, optimizers
from invframe.covariance import DenseCovariance
from invframe.objectives import (
    L1,
    L2,
    Cauchy,
    GroupSparsity,
    Huber,
    L1Minus2,
    Lp,
    Misfit,
    Penalty,
    Trend,
)
from invframe.operators import LinearModel
from invframe.optimizers import DE, JDE, RGA, ConjugateGradient, Direct, Ensemble, Hybrid, Pymoo
from invframe.priors import Bounds, Draws, Fractal, Gaussian
from invframe.testing import check_repeatable

MATRIX = np.random.default_rng(0).standard_normal((12, 3))
FORWARD, TRUTH = LinearModel(MATRIX, (1, 3)), np.array([[-0.4, 0.3, 0.8]])
DATA = MATRIX @ TRUTH[0] + 0.003 * np.random.default_rng(1).standard_normal(12)
SMALL = [
    DE(12, 40),
    JDE(12, 40),
    RGA(30),
    Pymoo(GA(16), 12),
    Hybrid(ConjugateGradient(), JDE(8, 5)),
    Ensemble(Direct(), 100),
]
NAMES = [name for name in optimizers.__all__ if name not in ("Needs", "Optimizer")]
OPTIMIZERS = {
    name: next((o for o in SMALL if type(o).__name__ == name), None) or getattr(optimizers, name)()
    for name in NAMES
}
MEASURES = [L2(), L1(), Huber(), Cauchy(), Lp(), GroupSparsity(), L1Minus2(0.5)]
OBJECTIVES = [20 * Misfit(measure) for measure in MEASURES]
OBJECTIVES += [20 * Misfit(L2()) + 0.05 * Penalty(measure) for measure in (*MEASURES, Trend())]
GAUSSIAN, BOUNDS = Gaussian(np.zeros((1, 3)), DenseCovariance(np.eye(3), (1, 3))), Bounds(-1, 1)
PRIORS = [
    None,
    BOUNDS,
    GAUSSIAN,
    [GAUSSIAN, BOUNDS],
    Fractal(np.zeros((1, 3)), [[1.0]], 0.7),
    Draws(GAUSSIAN),
]


@pytest.mark.parametrize("name", NAMES)
def test_solves_or_refuses_helpfully(name):
    solved = []
    for objective in OBJECTIVES:
        for prior in PRIORS:
            inversion = Inversion(FORWARD, objective, OPTIMIZERS[name], prior)
            try:
                error = np.abs(inversion.run(DATA).model - TRUTH).max()
            except PairingError as refusal:
                message = str(refusal)
                assert message.startswith(name)
                assert "would do" in message
                continue
            assert error < 0.25, (objective.terms, prior)
            solved.append(inversion)
    check_repeatable(solved[0], np.array([-DATA, DATA]), tolerance=1e-4)


def test_the_message_names_the_part_and_the_alternatives():
    with pytest.raises(
        PairingError, match=r"ConjugateGradient cannot minimise Misfit\(L1\).*quadratic.*IRLS"
    ):
        Inversion(MATRIX, Misfit(L1()), ConjugateGradient()).run(DATA)
