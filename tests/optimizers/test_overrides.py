"""One step of a built-in optimizer is changed by overriding one public method."""

import numpy as np
import pyproximal
import pytest
from numpy.testing import assert_allclose

from invframe import InputError, Inversion, PairingError, Result
from invframe.objectives import L1, L2, GroupSparsity, Huber, L1Minus2, Misfit, Penalty
from invframe.operators import Derivative, LinearModel
from invframe.optimizers import DCAADMM, DE, JDE, RGA, Needs, Optimizer
from invframe.optimizers.rga import Corrector, Predictor
from invframe.priors import Bounds, Gaussian
from invframe.testing import check_repeatable

BOX = Bounds([-1.0] * 3, [1.0] * 3)
TARGET = np.array([0.3, -0.2, 2.0])
MATRIX = np.random.default_rng(0).normal(size=(10, 6))


class BestOfTwoPairs(JDE):
    def mutate(self, generation):
        a, b, c, d = (generation.points[partner] for partner in generation.others(4))
        return generation.best + generation.mutation * (a - b + c - d)


def run(optimizer):
    return Inversion(np.eye(3), Misfit(L2()), optimizer, BOX).run(TARGET)


def test_a_new_mutation():
    assert_allclose(run(BestOfTwoPairs(12, 80)).model, [0.3, -0.2, 1], atol=1e-3)
    assert not np.array_equal(run(BestOfTwoPairs(12, 5)).model, run(JDE(12, 5)).model)
    inversion = Inversion(np.eye(3), Misfit(L2()), BestOfTwoPairs(12, 20), BOX)
    check_repeatable(inversion, np.array([-TARGET, TARGET]))


@pytest.mark.parametrize(
    "step",
    [
        {"mutate": lambda self, generation: generation.points},
        {"cross": lambda self, generation, mutants: generation.points},
        {"repair": lambda self, generation, trials: generation.points},
        {"select": lambda self, generation, trials, values: np.zeros(values.shape, bool)},
    ],
    ids=lambda step: next(iter(step)),
)
def test_each_step_of_de_is_the_one_that_runs(step):
    idle = type("Idle", (DE,), step)
    history = run(idle(population=8, generations=20)).history
    assert history[-1] == history[0]


def test_the_bounds_hold_under_any_repair():
    class Careless(DE):
        def repair(self, generation, trials):
            return trials

    assert 0.99 < run(Careless(population=12, generations=40)).model.max() <= 1


def test_a_step_that_returns_a_wrong_shape_is_named():
    class Flat(DE):
        def mutate(self, generation):
            return generation.best

    with pytest.raises(InputError, match=r"Flat.mutate must return .* \(12, 1, 3\)"):
        run(Flat(population=12, generations=40))


def test_a_new_rule_for_rho():
    seen = []

    class Doubling(DCAADMM):
        def next_rho(self, rho, primal, dual):
            seen.append(float(rho[0]))
            return 2 * rho if len(seen) < 3 else rho

    objective = Misfit(L2()) + Penalty(L1())
    own = Inversion(MATRIX, objective, Doubling(rho=0.05, tolerance=1e-6)).run(np.arange(10.0))
    usual = Inversion(MATRIX, objective, DCAADMM(tolerance=1e-6)).run(np.arange(10.0))
    assert seen[:2] == [0.05, 0.1]
    assert_allclose(own.model, usual.model, atol=1e-4)


class Plane(Predictor):
    def fit(self, points, outputs, centre):
        self.coefficients = np.linalg.lstsq(np.c_[points, np.ones(len(points))], outputs)[0]

    def predict(self, points):
        return np.c_[points, np.ones(len(points))] @ self.coefficients


class Cloud(Corrector):
    def propose(self, points, outputs, values):
        best = points[values.argmin()]
        self.predictor.fit(points, outputs, best)
        spreads = np.geomspace(1e-3, 0.3, 500)[:, None]
        cloud = np.clip(best + spreads * self.landscape.generator.normal(size=(500, 3)), 0, 1)
        predicted = self.objective(cloud)
        return cloud[[predicted.argmin()]], predicted.min()


def test_a_new_predictor_and_a_new_corrector():
    made = []

    class WithPlane(RGA):
        def make_predictor(self, unknowns):
            made.append(Plane())
            return made[-1]

    class WithCloud(RGA):
        def make_corrector(self, predictor, landscape):
            made.append(Cloud(predictor, landscape))
            return made[-1]

    for optimizer in (WithPlane(40), WithCloud(40)):
        assert_allclose(run(optimizer).model, [0.3, -0.2, 1], atol=0.01)
    assert {type(part) for part in made} == {Plane, Cloud}


class ProximalGradient(Optimizer):
    needs = Needs("linear", misfit=("smooth",), bounds="allowed", proximal_step=True)

    def solve(self, problem):
        step = 1 / problem.lipschitz()
        model = problem.start
        for _ in range(3000):
            model = problem.proximal(model - step[:, None] * problem.smooth_gradient(model), step)
        return Result(model)


@pytest.mark.parametrize(
    ("objective", "prior"),
    [
        (Misfit(L2()) + 3 * Penalty(L1(), reference=0.5), Bounds(-0.5, 1)),
        (Misfit(Huber(1)) + Penalty(L1()) + Penalty(L2(), Derivative(6)), None),
        (Misfit(L2()) + Penalty(pyproximal.Box(0, 1)), Gaussian(np.ones(6), 0.1 * np.eye(6))),
    ],
)
def test_the_parts_of_a_proximal_gradient_method(objective, prior):
    data = np.array([np.arange(10.0), np.ones(10)])
    own = Inversion(MATRIX, objective, ProximalGradient(), prior)
    admm = Inversion(MATRIX, objective, DCAADMM(tolerance=1e-7), prior).run(data)
    assert_allclose(own.run(data).model, admm.model, atol=1e-5)
    problem = own.problem(data)
    assert_allclose(problem.term_values(admm.model).sum(axis=0), problem.value(admm.model))


def test_the_lipschitz_constant_and_each_term_s_value():
    objective = 2 * Misfit(L2()) + 3 * Penalty(L1()) + 5 * Penalty(L2())
    problem = Inversion(MATRIX, objective, ProximalGradient()).problem(np.zeros(10))
    largest = 2 * np.linalg.norm(MATRIX, 2) ** 2 + 5
    assert largest < problem.lipschitz()[0] < 1.06 * largest
    expected = [(MATRIX.sum(axis=1) ** 2).sum(), 3 * 6, 5 * 6 / 2]
    assert_allclose(problem.term_values(np.ones((1, 6)))[:, 0], expected)


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        (Misfit(L1()), "a gradient that has no jump"),
        (Misfit(L2()) + Penalty(L1(), Derivative((2, 3))), "through its operator"),
        (Misfit(L2()) + Penalty(L1()) + Penalty(GroupSparsity()), "there are 2"),
        (Misfit(L2()) + Penalty(L1Minus2()), "a proximal step"),
        (Misfit(L2()) + Penalty(GroupSparsity()), "cannot join Bounds"),
    ],
)
def test_what_has_no_closed_proximal_step_is_refused(objective, words):
    inversion = Inversion(LinearModel(MATRIX, (2, 3)), objective, ProximalGradient(), Bounds(0, 1))
    with pytest.raises(PairingError, match=words):
        inversion.run(np.ones(10))


def test_needs_can_refuse_a_penalty_s_operator():
    class Plain(ProximalGradient):
        needs = Needs(penalty_operator=False)

    with pytest.raises(PairingError, match="takes no operator in a penalty"):
        Inversion(MATRIX, Misfit(L2()) + Penalty(L2(), Derivative(6)), Plain()).run(np.ones(10))


def test_a_step_cannot_change_the_population_in_place():
    class Careless(DE):
        def mutate(self, generation):
            mutants = generation.points
            mutants += 1
            return mutants

    with pytest.raises(ValueError, match="read-only"):
        Inversion(np.eye(2), Misfit(L2()), Careless(), Bounds(-1, 1)).run([0.5, 0.5])
