"""Every optimizer, with every measure and prior, reaches the true minimum or says what is missing.

The truth comes from SciPy's differential evolution, on formulas that are written out here.
"""

from functools import cache

import numpy as np
import pyproximal
import pytest
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from scipy.optimize import differential_evolution

from invframe import Inversion, PairingError, objectives, optimizers
from invframe.covariance import DenseCovariance
from invframe.objectives import L1, L2, Misfit, Penalty
from invframe.operators import LinearModel
from invframe.optimizers import DE, JDE, RGA, ConjugateGradient, Hybrid, Optimizer, Pymoo
from invframe.priors import Bounds, Draws, Gaussian
from invframe.testing import check_repeatable

SHAPE = (2, 2)
RANDOM = np.random.default_rng(3)
MATRIX = RANDOM.standard_normal((12, 4))
DATA = (MATRIX @ [-1.2, 0.7, 1.3, -0.9] + 0.5 * RANDOM.standard_normal(12)).reshape(2, 6)
DATA[0, 1] += 4
FORWARD = LinearModel(MATRIX, SHAPE, DATA.shape)
MIXING = RANDOM.standard_normal((3, 4))
MEAN = np.array([[0.5, -0.5], [0.0, 0.5]])
COVARIANCE = 0.15 * (np.eye(4) + 0.4)
LIMIT = 0.6


def total(x):
    return x.sum(axis=(-2, -1))


# Each measure, with its formula for arrays whose last two axes are one location's.
MEASURES = {
    "L2": (L2(), lambda x: total(x**2) / 2),
    "L1": (L1(), lambda x: total(abs(x))),
    "Lp": (objectives.Lp(1.3), lambda x: total(abs(x) ** 1.3) / 1.3),
    "Huber": (
        objectives.Huber(0.5, 1),
        lambda x: total(np.where(abs(x) < 0.5, x**2 / 2, 0.5 * abs(x) - 0.125)),
    ),
    "Cauchy": (objectives.Cauchy(1.5, 1), lambda x: total(1.125 * np.log1p((x / 1.5) ** 2))),
    "groups": (objectives.GroupSparsity(), lambda x: np.sqrt((x**2).sum(axis=-2)).sum(axis=-1)),
    "L1-2": (objectives.L1Minus2(0.5), lambda x: total(abs(x)) - 0.5 * np.sqrt(total(x**2))),
}
# Each penalty, with its formula for models.
PENALTIES = {
    name: (2.5 * Penalty(measure), lambda m, formula=formula: 2.5 * formula(m))
    for name, (measure, formula) in MEASURES.items()
}
PENALTIES["mixed L1"] = (
    2 * Penalty(L1(), MIXING, reference=MEAN),
    lambda m: 2 * abs((m - MEAN).reshape(-1, 4) @ MIXING.T).sum(axis=-1),
)
PENALTIES["box"] = (
    Penalty(pyproximal.Box(-0.8, 0.4)),
    lambda m: 1e3 * total(abs(m - np.clip(m, -0.8, 0.4))),
)
CASES = [(misfit, None) for misfit in MEASURES] + [("L2", penalty) for penalty in PENALTIES]
CASES += [("L1", "mixed L1"), ("Huber", "mixed L1")]

GAUSSIAN = Gaussian(MEAN, DenseCovariance(COVARIANCE, SHAPE))
# Each prior, whether it adds the Gaussian term, and whether it has the bounds.
PRIORS = {
    "none": (None, False, False),
    "bounds": (Bounds(-LIMIT, LIMIT), False, True),
    "Gaussian": (GAUSSIAN, True, False),
    "both": ([GAUSSIAN, Bounds(-LIMIT, LIMIT)], True, True),
    "draws": (Draws(Gaussian(MEAN, DenseCovariance(4 * np.eye(4), SHAPE))), False, False),
}

# Each optimizer, with the share of the objective by which it may miss the minimum.
OPTIMIZERS = {
    "ConjugateGradient": (ConjugateGradient(), 1e-9),
    "DCAADMM": (optimizers.DCAADMM(tolerance=1e-4), 1e-4),
    "DE": (DE(population=24, generations=200, mutation=0.6), 1e-4),
    "DataSpaceIRLS": (optimizers.DataSpaceIRLS(), 1e-4),
    "Direct": (optimizers.Direct(), 1e-9),
    "GaussNewton": (optimizers.GaussNewton(iterations=100), 1e-4),
    "Hybrid": (Hybrid(optimizers.Scipy(iterations=5), JDE(population=20, generations=120)), 1e-3),
    "IRLS": (optimizers.IRLS(), 1e-4),
    "JDE": (JDE(population=20, generations=200), 1e-4),
    "Pymoo": (Pymoo(CMAES(), generations=70), 2e-3),
    "RGA": (RGA(max_evaluations=60), 5e-3),
    "Scipy": (optimizers.Scipy(), 5e-3),
    "SignGradient": (optimizers.SignGradient(step=0.005, iterations=1000), 2e-3),
    "VariableStepSignGradient": (
        optimizers.VariableStepSignGradient(step=0.2, iterations=600),
        1e-3,
    ),
}
# These minimise something else than the objective as it is written, and have tests of their own.
OTHERS = {"Discrepancy", "Ensemble", "LCurve", "Optimizer", "SparseBayesian"}
# It takes only penalties that couple the locations.
OTHERS.add("SectionADMM")
# Whatever it may miss by, an optimizer that says that it has converged is this near.
CONVERGED = 2e-3
# Steps along the gradient may stall at a kink. They must then say so, and still be this near.
ALONG_THE_GRADIENT = {"Scipy", "SignGradient", "VariableStepSignGradient"}
KINKED = {"L1", "L1-2", "groups", "mixed L1"}
STALLED = 0.025


def built_objective(misfit, penalty):
    measure, _ = MEASURES[misfit]
    if penalty is None:
        return Misfit(measure)
    term, _ = PENALTIES[penalty]
    return Misfit(measure) + term


def true_objective(models, misfit, penalty, gaussian):
    models = np.reshape(models, (-1, *SHAPE))
    residuals = (models.reshape(-1, 4) @ MATRIX.T).reshape(-1, *DATA.shape) - DATA
    _, misfit_formula = MEASURES[misfit]
    values = misfit_formula(residuals)
    if penalty is not None:
        _, penalty_formula = PENALTIES[penalty]
        values = values + penalty_formula(models)
    if gaussian:
        deviations = (models - MEAN).reshape(-1, 4)
        values = values + 0.5 * (deviations @ np.linalg.inv(COVARIANCE) * deviations).sum(axis=1)
    return values


@cache
def true_minimum(misfit, penalty, *, gaussian, bounded):
    return differential_evolution(
        lambda points: true_objective(points.T, misfit, penalty, gaussian),
        bounds=[(-LIMIT, LIMIT) if bounded else (-4, 4)] * 4,
        tol=1e-12,
        seed=0,
        popsize=30,
        strategy="rand1bin",
        polish=False,
        vectorized=True,
        updating="deferred",
    )


def excess(model, misfit, penalty, gaussian, bounded):
    (value,) = true_objective(model, misfit, penalty, gaussian)
    least = true_minimum(misfit, penalty, gaussian=gaussian, bounded=bounded).fun
    return value / least - 1


def test_every_optimizer_is_tried():
    kinds = {name: getattr(optimizers, name) for name in optimizers.__all__}
    names = {name for name, kind in kinds.items() if issubclass(kind, Optimizer)}
    assert names == OPTIMIZERS.keys() | OTHERS


@pytest.mark.parametrize(("misfit", "penalty"), CASES)
def test_every_term_matters(misfit, penalty):
    """An optimizer that ignored one would miss by more than any is allowed to."""
    allowed = max(accuracy for _, accuracy in OPTIMIZERS.values())
    plain = true_minimum(misfit, penalty, gaussian=False, bounded=False).x
    assert excess(plain, misfit, penalty, gaussian=True, bounded=False) > allowed
    if penalty != "box":
        assert np.abs(plain).max() > 1.1 * LIMIT
    if (misfit, penalty) != ("L2", None):
        # Leave out the penalty. If there is none, take plain least squares.
        simpler = "L2" if penalty is None else misfit
        ignoring = true_minimum(simpler, None, gaussian=False, bounded=False).x
        assert excess(ignoring, misfit, penalty, gaussian=False, bounded=False) > allowed


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_reaches_the_minimum_or_refuses_helpfully(name):
    optimizer, accuracy = OPTIMIZERS[name]
    solved = []
    misses = []
    for misfit, penalty in CASES:
        objective = built_objective(misfit, penalty)
        for prior_name, (prior, gaussian, bounded) in PRIORS.items():
            inversion = Inversion(FORWARD, objective, optimizer, prior)
            try:
                result = inversion.run(DATA)
            except PairingError as refusal:
                message = str(refusal)
                assert message.startswith(name)
                assert "would do" in message or "No built-in" in message
                continue
            solved.append(inversion)
            (value,) = true_objective(result.model, misfit, penalty, gaussian)
            if len(result.history):  # Direct has none
                assert result.history[-1] == pytest.approx(value, rel=1e-9)
            assert result.converged == (result.optimality <= result.tolerance)
            if bounded:
                assert np.abs(result.model).max() <= LIMIT
            miss = excess(result.model, misfit, penalty, gaussian, bounded)
            allowed = min(accuracy, CONVERGED) if result.converged else accuracy
            if "L1-2" in (misfit, penalty):  # it has local minima close to the global one
                allowed = max(allowed, 1e-3)
            if name in ALONG_THE_GRADIENT and {misfit, penalty} & KINKED and not result.converged:
                allowed = STALLED
            if not -1e-8 < miss < allowed:
                misses.append((misfit, penalty, prior_name, f"{miss:.1e}", result.converged))
    assert not misses
    check_repeatable(solved[0], np.array([-DATA, DATA]), tolerance=1e-4)


def test_the_message_names_the_part_and_the_alternatives():
    message = r"ConjugateGradient cannot minimise Misfit\(L1\).*quadratic.*IRLS"
    with pytest.raises(PairingError, match=message):
        Inversion(FORWARD, Misfit(L1()), ConjugateGradient()).run(DATA)
