import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems import get_problem

from invframe import InputError, Inversion, PairingError, Wavelet, minimize
from invframe.objectives import L2, Misfit, Penalty, Sum, Trend
from invframe.operators import Fixed, LayeredEarth, NonlinearAVO
from invframe.optimizers import DE, JDE, RGA, ConjugateGradient, Hybrid, Pymoo
from invframe.optimizers.algorithms import DEAlgorithm, JDEAlgorithm
from invframe.priors import Bounds, Draws, Fractal
from invframe.synthetic import make_logs
from invframe.testing import check_repeatable

BOX = Bounds([-1.0] * 3, [1.0] * 3)
# Its last value lies beyond the box.
TARGET = np.array([0.3, -0.2, 2.0])
GLOBAL = [
    JDE(population=15, generations=120),
    DE(population=20, generations=120),
    DE(population=20, generations=120, scheme=2),
    DE(population=20, generations=120, scheme=2, base="target"),
    RGA(max_evaluations=80),
]
FOREIGN = [Pymoo(algorithm, generations=60) for algorithm in (GA(30), PSO(20), CMAES())]


def test_jde_solves_rastrigin():
    class Rastrigin:
        def predict(self, models):
            x = models - np.linspace(-3, 3, 30)
            return (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=-1, keepdims=True)

    optimizer = JDE(population=100, generations=1500)
    bounds = Bounds([-5.12] * 30, [5.12] * 30)
    result = Inversion(Rastrigin(), Misfit(Sum()), optimizer, bounds).run([0.0])
    assert result.history[-1] < 1e-3


@pytest.mark.parametrize(
    "algorithm", [DEAlgorithm(30), DEAlgorithm(30, greed=0.5), JDEAlgorithm(30)]
)
def test_pymoo_runs_them_on_its_own_problems(algorithm):
    sphere = pymoo_minimize(get_problem("sphere", n_var=5), algorithm, ("n_gen", 150), seed=1)
    assert sphere.F < 1e-8
    constrained = pymoo_minimize(get_problem("g8"), algorithm, ("n_eval", 4500), seed=1)
    assert constrained.F[0] == pytest.approx(-0.095825, abs=1e-4)
    assert len(constrained.pop) == 30


def test_ask_and_tell():
    problem = get_problem("sphere", n_var=2)
    algorithm = JDEAlgorithm(pop_size=12)
    algorithm.setup(problem, termination=("n_gen", 60), seed=0)
    while algorithm.has_next():
        algorithm.tell(infills=algorithm.evaluator.eval(problem, algorithm.ask()))
    assert algorithm.result().F < 1e-6


@pytest.mark.parametrize("optimizer", GLOBAL + FOREIGN, ids=lambda part: type(part).__name__)
def test_active_bounds_and_the_same_seed(optimizer):
    inversion = Inversion(np.eye(3), Misfit(L2()), optimizer, BOX)
    np.testing.assert_allclose(inversion.run(TARGET).model, [0.3, -0.2, 1], atol=0.02)
    check_repeatable(inversion, np.array([-TARGET, TARGET]))


@pytest.mark.parametrize("optimizer", GLOBAL, ids=repr)
def test_nan_never_wins(optimizer):
    def simulate(model):
        return model * (np.nan if model[0] < 0.1 else 1)

    result = Inversion(simulate, Misfit(L2()), optimizer, BOX).run([0.5, 0.2, 0])
    np.testing.assert_allclose(result.model, [0.5, 0.2, 0], atol=0.05)
    with pytest.raises(InputError, match="NaN"):
        Inversion(lambda model: model * np.nan, Misfit(L2()), optimizer, BOX).run(TARGET)


def test_refusals():
    with pytest.raises(InputError, match="at least 4"):
        JDE(population=3)
    with pytest.raises(PairingError, match="Bounds"):
        Inversion(np.eye(3), Misfit(L2()), RGA()).run(TARGET)


def test_no_impossible_vp_over_vs():
    model = np.log(np.tile([[3000.0], [2300], [2300]], 20))
    forward = NonlinearAVO(Wavelet.ricker(40, 0.004), [0, 20], 20)
    optimizer = JDE(population=8, generations=5)
    inversion = Inversion(forward, Misfit(L2()), optimizer, Bounds.around(model))
    result = inversion.run(np.zeros((2, 20)))
    assert np.exp(result.model[0] - result.model[1]).min() > np.sqrt(4 / 3)


def test_the_hybrid_goes_below_its_smooth_member():
    logs = make_logs(64)
    forward = NonlinearAVO(Wavelet.ricker(35, 0.002), [5, 18, 30], 64)
    data = forward.predict(logs)
    mean = np.tile(logs.mean(axis=1, keepdims=True), 64)
    prior = Draws(Fractal.from_wells(mean, [logs - mean]))
    search = DE(population=60, generations=300, scheme=2, mutation=0.35, crossover=0.95, greed=0.1)
    hybrid = Hybrid(ConjugateGradient(iterations=10, precondition=False), search)

    plain = Inversion(forward, Misfit(L2()), search, prior).run(data)
    mixed = Inversion(forward, Misfit(L2()), hybrid, prior).run(data)
    assert mixed.history[0] < plain.history[30]
    assert mixed.history[-1] < 0.7 * mixed.history[0]


@pytest.mark.parametrize("budget", [1, 2, 7, 60])
def test_rga_keeps_to_its_budget(budget):
    calls = []

    def simulate(model):
        calls.append(model)
        return np.outer(model, [1, 2])

    result = Inversion(simulate, Misfit(L2()), RGA(budget), BOX).run(np.outer(TARGET, [1, 2]))
    assert result.evaluations == len(calls) <= budget
    np.testing.assert_allclose(result.predicted, np.outer(result.model, [1, 2]))


def test_rga_on_scalar_and_discontinuous_objectives():
    def terraces(x):
        return np.floor(4 * abs(x[0] - 0.5)) + (x[1] + 0.3) ** 2

    def constant(x):
        return 1.0

    assert minimize(terraces, RGA(max_evaluations=80), BOX).history[-1] < 0.01
    assert minimize(constant, RGA(max_evaluations=40), BOX).history[-1] == 1


def test_rga_returns_distinct_minima():
    def simulate(x):
        return np.array([x[0] ** 2, x[1]])

    optimizer = RGA(max_evaluations=300, seed=1)
    inversion = Inversion(simulate, Misfit(L2()), optimizer, Bounds([-1, -1], [1, 1]))
    result = inversion.run([0.49, 0.2])
    models, values = result.minima[0]
    np.testing.assert_allclose(sorted(models[values < 1e-5, 0]), [-0.7, 0.7], atol=0.01)


def test_rga_finds_a_target_zone():
    velocities = np.array([160, 190, 230, 245, 290, 300, 360, 390.0])
    earth = LayeredEarth(Wavelet.ricker(50, 0.002), [2] * 7, 100)
    forward = Fixed(earth, velocities, slice(3, None))
    trace = forward.predict(velocities[3:])
    trend = np.linspace(260, 380, 5)
    bounds = Bounds(0.7 * trend, 1.3 * trend)
    objective = Misfit(L2()) / (trace @ trace) + Penalty(Trend())
    result = Inversion(forward, objective, RGA(max_evaluations=250), bounds).run(trace)
    np.testing.assert_allclose(result.model, velocities[3:], rtol=0.01)
