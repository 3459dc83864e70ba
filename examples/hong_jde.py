"""Hong et al.: jDE against a genetic algorithm, with bounds about the log and the background."""

import numpy as np
from common import panels, row, save, size
from hong_problem import BACKGROUND, DATA, FORWARD, TRUTH, relative_misfit
from pymoo.algorithms.soo.nonconvex.ga import GA

from invframe import Inversion
from invframe.objectives import L2, Misfit
from invframe.optimizers import JDE, Pymoo
from invframe.priors import Bounds
from invframe.properties import ELASTIC
from invframe.synthetic import relative_errors

GENERATIONS, SEEDS = size(2000, 5), size(2, 1)
CASES = {
    "GA": lambda seed: Pymoo(GA(40, eliminate_duplicates=False), GENERATIONS, seed),
    "jDE": lambda seed: JDE(40, GENERATIONS, seed, lowest_crossover=0.1),
    "jDE, 5 times as long": lambda seed: JDE(40, 5 * GENERATIONS, seed, lowest_crossover=0.1),
}
print(f"{'':<46}{'misfit':>11}{'error':>11}")
figure, axes = panels(2, 4)
for line, (centre, model) in zip(axes, (("log", TRUTH), ("background", BACKGROUND)), strict=True):
    for name, optimizer in CASES.items():
        inversions = [
            Inversion(FORWARD, Misfit(L2()), optimizer(seed), Bounds.around(model))
            for seed in range(SEEDS)
        ]
        results = [inversion.run(DATA.astype(np.float32)) for inversion in inversions]
        errors = [
            relative_errors(result.model, TRUTH, BACKGROUND)[key]
            for result in results
            for key in ELASTIC
        ]
        row(
            f"{name}, about the {centre}",
            [np.mean([relative_misfit(r.history[-1]) for r in results]), np.mean(errors)],
        )
        line[0].loglog(
            40 * (1 + np.arange(len(results[0].history))),
            relative_misfit(results[0].history),
            label=name,
        )
    line[0].set(
        title=f"Bounds about the {centre}",
        xlabel="Evaluations",
        ylabel="RMS misfit over the data's",
    )
    line[0].legend(fontsize=7)
    for panel, title, true, found in zip(line[1:], ELASTIC, TRUTH, results[0].model, strict=True):
        panel.plot(np.exp(found), "r", np.exp(true), "k", lw=0.7)
        panel.set(title=title, xlabel="Sample")
save(figure, "hong")
