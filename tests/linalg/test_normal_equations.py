"""Each piece against dense matrices that are written out here."""

import numpy as np
import pytest

from invframe import Inversion
from invframe.linalg import Factorisation, NormalEquations, Preconditioner, conjugate_gradients
from invframe.linalg.gain import GainSolver
from invframe.linalg.groups import groups_with_one_system
from invframe.linalg.solvers import InverseSolver, IterativeSolver
from invframe.objectives import L2, Misfit, Penalty
from invframe.optimizers import Direct
from invframe.priors import Gaussian

GENERATOR = np.random.default_rng(0)
MATRIX = GENERATOR.standard_normal((9, 6))
ROUGHNESS = np.diff(np.eye(6), axis=0)
COVARIANCE = 0.6 ** np.abs(np.subtract.outer(range(6), range(6)))
PRIOR = Gaussian(GENERATOR.standard_normal(6), COVARIANCE)
DATA = GENERATOR.standard_normal((5, 9))


def system_of(objective, data=DATA):
    return NormalEquations(Inversion(MATRIX, objective, Direct(), PRIOR).problem(data))


def test_the_inverse_and_conjugate_gradients_solve_the_equations():
    system = system_of(2 * Misfit(L2(), weights=3) + 5 * Penalty(L2(), ROUGHNESS))
    factor = PRIOR.covariance.colour(np.eye(6)).T
    curvature = 2 * 3**2 * MATRIX.T @ MATRIX + 5 * ROUGHNESS.T @ ROUGHNESS
    hessian = factor.T @ curvature @ factor + np.eye(6)
    right = GENERATOR.standard_normal((5, 6))
    expected = np.linalg.solve(hessian, right.T).T

    np.testing.assert_allclose(system.multiply(expected, system.factors), right)
    inverse = Preconditioner(Factorisation(system), np.array(system.factors))
    np.testing.assert_allclose(inverse.exact(right), expected)
    solution = conjugate_gradients(
        system, right, system.factors, precondition=None, tolerance=1e-12, iterations=50
    )
    np.testing.assert_allclose(solution.step, expected)
    assert (solution.error < 1e-8).all()


@pytest.mark.parametrize("kind", [InverseSolver, GainSolver, IterativeSolver])
def test_each_of_the_direct_solvers_gives_the_kalman_update(kind):
    system = system_of(Misfit(L2(), weights=3))
    centre = np.tile(PRIOR.mean, (5, 1))
    noise = np.eye(9) / 3**2
    gain = COVARIANCE @ MATRIX.T @ np.linalg.inv(MATRIX @ COVARIANCE @ MATRIX.T + noise)
    update = kind(Factorisation(system), tolerance=1e-12).update(system, centre)
    np.testing.assert_allclose(update.change, (DATA - centre @ MATRIX.T) @ gain.T)


def test_locations_are_grouped_by_their_masks():
    data = DATA.copy()
    data[[1, 4], :2] = np.nan
    data[3] = np.nan
    problem = system_of(Misfit(L2()), data).problem
    groups = groups_with_one_system(problem, most=3)
    assert [group.rows.tolist() for group in groups] == [[0, 2], [1, 4], [3]]
    assert all(NormalEquations(group.problem).uniform for group in groups)
    assert groups_with_one_system(problem, most=2) is None
