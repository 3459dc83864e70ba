import numpy as np
import pytest
from scipy.optimize import linprog

from invframe import Inversion
from invframe.objectives import L1, Cauchy, Huber, Lp, Misfit
from invframe.optimizers import DCAADMM, IRLS, SignGradient, VariableStepSignGradient
from invframe.synthetic import bernoulli_gaussian_noise, gaussian_noise

GENERATOR = np.random.default_rng(0)
MATRIX, TRUTH = GENERATOR.standard_normal((80, 8)), GENERATOR.standard_normal(8)
CLEAN = MATRIX @ TRUTH
DATA = CLEAN + gaussian_noise(CLEAN, 20) + bernoulli_gaussian_noise(CLEAN, 1, 0.1)
OPTIMIZERS = [VariableStepSignGradient(iterations=600), IRLS()]


def misfit(optimizer, data=DATA):
    return np.abs(MATRIX @ Inversion(MATRIX, Misfit(L1()), optimizer).run(data).model - data).sum()


@pytest.mark.parametrize("optimizer", [*OPTIMIZERS, DCAADMM(tolerance=1e-4)], ids=repr)
def test_reaches_the_optimum_of_linprog(optimizer):
    costs, limits = np.r_[np.zeros(8), np.ones(160)], [(None, None)] * 8 + [(0, None)] * 160
    best = linprog(costs, A_eq=np.c_[MATRIX, np.eye(80), -np.eye(80)], b_eq=DATA, bounds=limits).fun
    assert misfit(optimizer) == pytest.approx(best, rel=2e-4)


def test_the_variable_step_beats_the_fixed_one_and_the_printed_rule_does_not():
    fixed = misfit(SignGradient(0.1))
    assert misfit(VariableStepSignGradient(0.1)) < fixed
    assert misfit(VariableStepSignGradient(0.1, rule="printed")) == pytest.approx(fixed)


@pytest.mark.parametrize("measure", [Huber(), Cauchy(), Lp(1.1)], ids=repr)
@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_irls_finds_the_noise_scale(measure, unit):
    result = Inversion(MATRIX, Misfit(measure), IRLS()).run(unit * DATA)
    np.testing.assert_allclose(result.model / unit, TRUTH, atol=0.07)


@pytest.mark.parametrize("optimizer", OPTIMIZERS, ids=repr)
def test_hard_cases_stay_sound(optimizer):
    huge, dead = DATA.copy(), DATA.copy()
    huge[3], dead[:20] = 1e6 * np.abs(DATA).max(), np.nan
    inversion = Inversion(MATRIX, Misfit(L1()), optimizer)
    result = inversion.run([CLEAN, huge, dead, np.zeros(80)])
    np.testing.assert_allclose(result.model[0], TRUTH, atol=2e-3)
    np.testing.assert_allclose(result.model[1:3], [TRUTH] * 2, atol=0.1)
    assert not result.model[3].any()
    np.testing.assert_allclose(inversion.run(CLEAN, TRUTH).model, TRUTH, atol=1e-9)
