"""pymoo's and SciPy's optimizers give in invframe what they give in their own libraries."""

from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.nelder import NelderMead
from pymoo.algorithms.soo.nonconvex.pattern import PatternSearch
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems.functional import FunctionalProblem
from pymoo.termination import get_termination
from pymoo.termination.default import DefaultSingleObjectiveTermination
from scipy.optimize import lsq_linear, rosen

from invframe import InputError, Inversion, PairingError, minimize
from invframe.objectives import L2, Misfit, Sum
from invframe.optimizers import Pymoo, Scipy
from invframe.priors import Bounds

BOX = Bounds([-5] * 3, [5] * 3)
NEAR_THE_DEEP_BASIN = np.random.default_rng(0).uniform(3.5, 4.5, (12, 3))
SWEEP = {
    "brkga.BRKGA": {"n_elites": 4, "n_offsprings": 10, "n_mutants": 3},
    "cmaes.CMAES": {},
    "de.DE": {"pop_size": 12},
    "direct.DIRECT": {},
    "es.ES": {"n_offsprings": 28},
    "g3pcx.G3PCX": {"pop_size": 12},
    "ga.GA": {"pop_size": 12},
    "ga_niching.NicheGA": {"pop_size": 12},
    "isres.ISRES": {"n_offsprings": 28},
    "nelder.NelderMead": {},
    "nrbo.NRBO": {"pop_size": 12},
    "pattern.PatternSearch": {},
    "pso.PSO": {"pop_size": 12},
    "pso_ep.EPPSO": {"pop_size": 12},
    "random_search.RandomSearch": {"n_points_per_iteration": 12},
    "sres.SRES": {"n_offsprings": 28},
}


def two_basins(x):
    return min(((x - 4) ** 2).sum(), 1 + 0.1 * ((x + 1) ** 2).sum())


def in_pymoo(algorithm, termination=None):
    """The best value that it meets, and its count of evaluations with one for `predicted`."""
    values = []

    def recorded(x):
        values.append(two_basins(x))
        return values[-1]

    problem = FunctionalProblem(3, recorded, xl=np.full(3, -5.0), xu=np.full(3, 5.0))
    pymoo_minimize(problem, algorithm, termination, seed=algorithm.seed)
    return min(values), len(values) + 1


def in_invframe(algorithm, generations):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    result = minimize(two_basins, Pymoo(algorithm, generations), BOX)
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002
    return result


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SWEEP)
def test_a_pymoo_algorithm_with_its_own_seed_repeats_pymoo_s_run(name):
    module, _, class_name = name.partition(".")
    try:
        kind = getattr(import_module(f"pymoo.algorithms.soo.nonconvex.{module}"), class_name)
    except ModuleNotFoundError:
        pytest.skip(f"this version of pymoo has no {class_name}")
    algorithm = kind(**SWEEP[name], seed=7)
    result = in_invframe(algorithm, generations=12)
    lowest, evaluations = in_pymoo(algorithm, ("n_gen", 12))
    assert result.history[-1] == pytest.approx(lowest)
    assert result.evaluations == evaluations
    assert not result.converged


@pytest.mark.parametrize(
    "algorithm",
    [
        NelderMead(x0=np.full(3, 3.9), seed=1),
        PatternSearch(x0=np.full(3, 3.9), seed=1),
        CMAES(x0=np.full(3, 3.9), sigma=0.01, seed=1),
        GA(12, sampling=NEAR_THE_DEEP_BASIN, seed=1),
        PSO(12, sampling=NEAR_THE_DEEP_BASIN, seed=1),
        GA(12, sampling=LHS(), seed=1),
    ],
    ids=lambda algorithm: type(algorithm).__name__,
)
def test_its_own_first_points_are_kept(algorithm):
    result = in_invframe(algorithm, generations=10)
    assert result.history[-1] == pytest.approx(in_pymoo(algorithm, ("n_gen", 10))[0])
    with pytest.raises(PairingError, match="own x0 or sampling"):
        Inversion(two_basins, Misfit(Sum()), Pymoo(algorithm), BOX).run([0.0], start=np.ones(3))


@pytest.mark.parametrize(
    ("termination", "converged"),
    [
        (get_termination("n_eval", 60), False),
        (get_termination("fmin", 1.5), True),
        (DefaultSingleObjectiveTermination(ftol=0.01, period=3), True),
        (DefaultSingleObjectiveTermination(n_max_gen=4), False),
    ],
)
def test_its_own_termination_is_kept(termination, converged):
    algorithm = PSO(12, seed=1, termination=termination)
    result = in_invframe(algorithm, generations=500)
    assert (result.history[-1], result.evaluations) == pytest.approx(in_pymoo(algorithm))
    assert result.converged == converged


@pytest.mark.parametrize("algorithm", [GA(8), NelderMead(), CMAES()])
def test_a_start_reaches_an_algorithm_that_has_none_of_its_own(algorithm):
    inversion = Inversion(two_basins, Misfit(Sum()), Pymoo(algorithm, 3), BOX)
    assert inversion.run([0.0], start=np.full(3, 3.99)).history[-1] < 1e-3


@pytest.mark.filterwarnings("ignore:delta_grad")
@pytest.mark.parametrize("method", ["L-BFGS-B", "tnc", "SLSQP", "trust-constr", "Nelder-Mead"])
@pytest.mark.parametrize("as_function", [False, True])
def test_scipy_keeps_to_bounds(method, as_function):
    generator = np.random.default_rng(0)
    matrix = generator.normal(size=(12, 3))
    data = matrix @ [0.5, 2, -1] + generator.normal(size=(2, 12))
    forward = (lambda model: matrix @ model) if as_function else matrix
    bounds = Bounds([0, 0, -np.inf], [1, 1, np.inf])
    result = Inversion(forward, Misfit(L2()), Scipy(method), bounds).run(data)
    expected = [lsq_linear(matrix, row, (bounds.lower, bounds.upper), tol=1e-12).x for row in data]
    assert_allclose(result.model, expected, atol=1e-3)
    assert result.converged or method == "trust-constr"  # it stays inside, so it meets no bound


@pytest.mark.parametrize("method", ["L-BFGS-B", "Powell"])
def test_scipy_on_a_plain_function(method):
    result = minimize(rosen, Scipy(method), Bounds([-2] * 3, [2] * 3))
    assert_allclose(result.model, 1, atol=1e-4)
    assert result.converged
    assert not minimize(rosen, Scipy(method, iterations=1), Bounds([-2] * 3, [2] * 3)).converged


def test_scipy_s_refusals():
    with pytest.raises(InputError, match="L-BFGS-B"):
        Scipy("LBFGSB")
    with pytest.raises(PairingError, match="cannot keep to Bounds with BFGS"):
        minimize(rosen, Scipy("BFGS"), BOX)
