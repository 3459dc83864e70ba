"""RGA beside CMA-ES, dual annealing and DFO-LS with restarts, at equal budgets.

A layered run counts if every velocity is within 4%, and a scalar one if it is within 0.01 of the
minimum. Name problems on the command line to run only those.
"""

import contextlib
import sys
import warnings

import cma
import dfols
import numpy as np
from scipy.optimize import dual_annealing
from timing import row, size, timed

# isort: split
from layered_problems import branin, hartmann, layered_problem
from threadpoolctl import threadpool_limits

from invframe import minimize
from invframe.optimizers import RGA
from invframe.priors import Bounds

SEEDS = size(16, 1)
LAYERED = {
    "five": (250, {"unknowns": 5, "width": 0.3}),
    "twenty": (500, {"unknowns": 20, "width": 0.15}),
    "wide": (500, {"unknowns": 20, "width": 0.35, "bias": 0.1}),
    "waveguides": (500, {"unknowns": 20, "width": 0.25, "waveguides": True, "trend": 0.0}),
}
SCALAR = {
    "branin": (50, branin, Bounds([-5, 0], [10, 15]), 0.397887),
    "hartmann": (200, hartmann, Bounds([0] * 6, [1] * 6), -3.32237),
}


class Budget:
    """Residuals on the unit cube. It keeps the best point, and stops a peer at the budget."""

    def __init__(self, residuals, bounds, evaluations):
        self.function, self.bounds, self.left, self.best = (
            residuals,
            bounds,
            evaluations,
            (np.inf, None),
        )

    def residuals(self, point):
        if not self.left:
            raise StopIteration
        model = self.bounds.lower + np.clip(point, 0, 1) * (self.bounds.upper - self.bounds.lower)
        values = self.function(model)
        self.left, self.best = (
            self.left - 1,
            min(self.best, (values @ values, model), key=lambda pair: pair[0]),
        )
        return values

    def value(self, point):
        return float((self.residuals(point) ** 2).sum())


def peers(residuals, bounds, evaluations, seed):
    middle, generator = np.full(len(bounds.lower), 0.5), np.random.default_rng(seed)
    box = 0 * middle, 2 * middle
    solvers = [
        lambda b, start: cma.fmin2(
            b.value, start, 0.25, {"bounds": [0, 1], "seed": seed + 1, "verbose": -9, "verb_log": 0}
        ),
        lambda b, start: dual_annealing(b.value, np.transpose(box), x0=start, seed=seed),
        lambda b, start: dfols.solve(
            b.residuals, start, bounds=box, rhobeg=0.2, rhoend=1e-3, do_logging=False
        ),
    ]
    for solver in solvers:
        budget, start = Budget(residuals, bounds, evaluations), middle
        with contextlib.suppress(StopIteration):
            while budget.left:
                solver(budget, start)
                start = generator.random(len(middle))
        yield budget.best[1]


def layered(seed, evaluations, settings):
    case = layered_problem(seed, **settings)
    inversion = case.inversion(RGA(evaluations, seed))
    problem = inversion.problem(case.trace)

    def residuals(model):
        return np.r_[
            case.weight * (case.forward.predict(model) - case.trace),
            np.sqrt(problem.regularisation(model[None])),
        ]

    seconds, result = timed(inversion.run, case.trace)
    return [
        *map(case.solved, (result.model, *peers(residuals, case.bounds, evaluations, seed))),
        seconds,
    ]


def scalar(seed, evaluations, function, bounds, lowest):
    seconds, result = timed(minimize, function, RGA(evaluations, seed), bounds)
    others = peers(lambda model: np.sqrt([function(model) + 4]), bounds, evaluations, seed)
    return [*(function(model) - lowest < 0.01 for model in (result.model, *others)), seconds]


warnings.simplefilter("ignore")
threadpool_limits(1)
print(
    f"{f'Share of {SEEDS} runs solved':<46}"
    + "".join(f"{n:>11}" for n in ("RGA", "CMA-ES", "annealing", "DFO-LS", "RGA's s"))
)
for name in sys.argv[1:] or [*LAYERED, *SCALAR]:
    run, (budget, *rest) = (layered, LAYERED[name]) if name in LAYERED else (scalar, SCALAR[name])
    row(
        f"{name}, {budget} evaluations",
        np.mean([run(seed, size(budget, 50), *rest) for seed in range(SEEDS)], axis=0),
        2,
    )
