import numpy as np
import pytest
from scipy.optimize import linprog

from invframe import Inversion
from invframe.objectives import L1, Cauchy, Huber, Lp, Misfit
from invframe.optimizers import DCAADMM, IRLS, SignGradient, VariableStepSignGradient
from invframe.synthetic import bernoulli_gaussian_noise, gaussian_noise

GENERATOR = np.random.default_rng(0)
MATRIX = GENERATOR.standard_normal((80, 8))
TRUTH = GENERATOR.standard_normal(8)
CLEAN = MATRIX @ TRUTH
DATA = CLEAN + gaussian_noise(CLEAN, 20) + bernoulli_gaussian_noise(CLEAN, 1, 0.1)
OPTIMIZERS = [VariableStepSignGradient(iterations=600), IRLS()]


def misfit(optimizer):
    model = Inversion(MATRIX, Misfit(L1()), optimizer).run(DATA).model
    return np.abs(MATRIX @ model - DATA).sum()


@pytest.mark.parametrize("optimizer", [*OPTIMIZERS, DCAADMM(tolerance=1e-4)], ids=repr)
def test_reaches_the_optimum_of_linprog(optimizer):
    # Its unknowns are the model, and then the positive and the negative part of each residual.
    least = linprog(
        np.r_[np.zeros(8), np.ones(160)],
        A_eq=np.c_[MATRIX, np.eye(80), -np.eye(80)],
        b_eq=DATA,
        bounds=[(None, None)] * 8 + [(0, None)] * 160,
    )
    assert misfit(optimizer) == pytest.approx(least.fun, rel=2e-4)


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
    with_outlier = DATA.copy()
    with_outlier[3] = 1e6 * np.abs(DATA).max()
    with_gap = DATA.copy()
    with_gap[:20] = np.nan
    inversion = Inversion(MATRIX, Misfit(L1()), optimizer)

    result = inversion.run([CLEAN, with_outlier, with_gap, np.zeros(80)])
    of_clean, of_outlier, of_gap, of_zeros = result.model
    np.testing.assert_allclose(of_clean, TRUTH, atol=2e-3)
    np.testing.assert_allclose(of_outlier, TRUTH, atol=0.1)
    np.testing.assert_allclose(of_gap, TRUTH, atol=0.1)
    assert not of_zeros.any()
    np.testing.assert_allclose(inversion.run(CLEAN, start=TRUTH).model, TRUTH, atol=1e-9)
