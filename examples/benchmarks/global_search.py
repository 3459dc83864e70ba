"""RGA beside CMA-ES, dual annealing and DFO-LS with restarts, at equal budgets.

A layered run counts if every velocity is within 4%, and a scalar one if it is within 0.01 of the
minimum. Name problems on the command line to run only those.
"""

import contextlib
import sys
import warnings
from pathlib import Path

import cma
import dfols
import numpy as np
from scipy.optimize import dual_annealing
from threadpoolctl import threadpool_limits
from timing import chosen, headings, row, seeds, size, timed

from invframe import minimize
from invframe.optimizers import RGA
from invframe.priors import Bounds

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "papers"))

from layered_problems import layered_problem

HARTMANN_DEPTHS = [1, 1.2, 3, 3.2]
HARTMANN_WIDTHS = [
    [10, 3, 17, 3.5, 1.7, 8],
    [0.05, 10, 17, 0.1, 8, 14],
    [3, 3.5, 1.7, 10, 17, 8],
    [17, 8, 0.05, 10, 0.1, 14],
]
HARTMANN_CENTRES = [
    [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
    [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
    [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650],
    [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
]
# It makes both scalar functions positive, so that DFO-LS can take their root as a residual.
OFFSET = 4


def branin(x):
    bowl = (x[1] - 5.1 / (4 * np.pi**2) * x[0] ** 2 + 5 / np.pi * x[0] - 6) ** 2
    return bowl + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10


def hartmann(x):
    distances = np.sum(HARTMANN_WIDTHS * (x - HARTMANN_CENTRES) ** 2, axis=1)
    return -np.dot(HARTMANN_DEPTHS, np.exp(-distances))


class Budget:
    """Residuals on the unit cube. It keeps the best model, and stops a peer at the budget."""

    def __init__(self, function, bounds, evaluations):
        self.function = function
        self.bounds = bounds
        self.left = evaluations
        self.best_value = np.inf
        self.best_model = None

    def residuals(self, point):
        if not self.left:
            raise StopIteration
        self.left -= 1
        model = self.bounds.lower + np.clip(point, 0, 1) * (self.bounds.upper - self.bounds.lower)
        residuals = self.function(model)
        if residuals @ residuals < self.best_value:
            self.best_value = residuals @ residuals
            self.best_model = model
        return residuals

    def value(self, point):
        return float(np.sum(self.residuals(point) ** 2))


def cma_es(budget, start, seed):
    options = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9, "verb_log": 0}
    cma.fmin2(budget.value, start, sigma0=0.25, options=options)


def annealing(budget, start, seed):
    dual_annealing(budget.value, bounds=[(0, 1)] * len(start), x0=start, seed=seed)


def dfo_ls(budget, start, seed):
    cube = (np.zeros_like(start), np.ones_like(start))
    dfols.solve(budget.residuals, start, bounds=cube, rhobeg=0.2, rhoend=1e-3, do_logging=False)


def peers_models(residuals, bounds, evaluations, seed):
    """Each peer starts in the middle, and then at random until its budget is spent."""
    generator = np.random.default_rng(seed)
    models = []
    for peer in (cma_es, annealing, dfo_ls):
        budget = Budget(residuals, bounds, evaluations)
        start = np.full(len(bounds.lower), 0.5)
        with contextlib.suppress(StopIteration):
            while budget.left:
                peer(budget, start, seed)
                start = generator.random(len(start))
        models.append(budget.best_model)
    return models


def layered(seed, evaluations, **settings):
    """Whether RGA and each peer solved it, and RGA's seconds."""
    case = layered_problem(seed, **settings)
    inversion = case.inversion(RGA(evaluations, seed))
    problem = inversion.problem(case.trace)

    def residuals(model):
        misfits = case.weight * (case.forward.predict(model) - case.trace)
        return np.r_[misfits, np.sqrt(problem.regularisation(model[None]))]

    seconds, result = timed(inversion.run, case.trace)
    models = [result.model, *peers_models(residuals, case.bounds, evaluations, seed)]
    return [case.solved(model) for model in models], seconds


def scalar(seed, evaluations, function, bounds, lowest):
    """Whether RGA and each peer solved it, and RGA's seconds."""

    def residuals(model):
        return np.sqrt([function(model) + OFFSET])

    seconds, result = timed(minimize, function, RGA(evaluations, seed), bounds)
    models = [result.model, *peers_models(residuals, bounds, evaluations, seed)]
    return [function(model) - lowest < 0.01 for model in models], seconds


SEEDS = seeds(16)
# Each has its kind of run, its budget of evaluations and its settings.
PROBLEMS = {
    "five": (layered, 250, {"unknowns": 5, "width": 0.3}),
    "twenty": (layered, 500, {"unknowns": 20, "width": 0.15}),
    "wide": (layered, 500, {"unknowns": 20, "width": 0.35, "bias": 0.1}),
    "waveguides": (layered, 500, {"unknowns": 20, "width": 0.25, "waveguides": True, "trend": 0.0}),
    "branin": (
        scalar,
        50,
        {"function": branin, "bounds": Bounds([-5, 0], [10, 15]), "lowest": 0.397887},
    ),
    "hartmann": (
        scalar,
        200,
        {"function": hartmann, "bounds": Bounds([0] * 6, [1] * 6), "lowest": -3.32237},
    ),
}

warnings.simplefilter("ignore")
threadpool_limits(1)
headings(f"Share of {len(SEEDS)} runs solved", ("RGA", "CMA-ES", "annealing", "DFO-LS", "RGA's s"))
for name in chosen(PROBLEMS):
    run, evaluations, settings = PROBLEMS[name]
    rows = []
    for seed in SEEDS:
        solved, seconds = run(seed, size(evaluations, 50), **settings)
        rows.append([*solved, seconds])
    row(f"{name}, {evaluations} evaluations", np.mean(rows, axis=0), digits=2)
