r"""
Layer velocities from one trace
===============================

Ryzhikov, Biryulina and Keydar fit a trace with all its interbed multiples. The misfit has many
minima, so they add a soft constraint that the velocity :math:`v` rises with depth:

.. math:: \left(\frac{\sum \Delta v}{\sum |\Delta v|} - 1\right)^2

Their optimizer, RGA, searches a smooth approximation of the objective, and so needs few forward
models. The problems are made in
:download:`layered_problems.py </../examples/papers/layered_problems.py>`.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
from layered_problems import layered_problem

from invframe.optimizers import RGA
from invframe.report import plot_objective_plane

SMALL = bool(os.environ.get("INVFRAME_SMALL"))
SEEDS = range(1 if SMALL else 8)

# %%
# The paper's three examples
# --------------------------
# First the five lowest of twenty layers are unknown, then all of them, and then two slow layers
# break the trend. In the paper, the first search ends at a wrong model unless it has the trend. On
# our layers it finds the right one either way.

FIVE = {"unknowns": 5, "width": 0.3}
TWENTY = {"unknowns": 20, "width": 0.15}
WAVEGUIDES = {"unknowns": 20, "width": 0.25, "waveguides": True}
EXPERIMENTS = {
    "5 layers, no trend": {**FIVE, "trend": 0.0},
    "5 layers, trend": FIVE,
    "20 layers, trend": TWENTY,
    "Waveguides, no trend": {**WAVEGUIDES, "trend": 0.0},
    "Waveguides, trend": WAVEGUIDES,
}


def search(problem, seed):
    budget = 250 if len(problem.truth) == 5 else 500
    optimizer = RGA(60 if SMALL else budget, seed)
    return problem.inversion(optimizer).run(problem.trace)


def draw_profile(panel, problem, model):
    layers = np.arange(len(model))
    lower = problem.bounds.lower
    upper = problem.bounds.upper
    panel.fill_between(layers, lower, upper, step="mid", color="0.9", label="Bounds")
    panel.step(layers, problem.truth, "k", where="mid", label="True")
    panel.step(layers, model, "r--", where="mid", label="Found")
    panel.set_xlabel("Unknown layer")


figure, panels = plt.subplots(1, 5, figsize=(13, 3.2), sharey=True, layout="constrained")
print(f"{'':<24}{'solved':>8}{'error':>8}{'evaluations':>13}")
for panel, (name, settings) in zip(panels, EXPERIMENTS.items(), strict=True):
    solved = 0
    errors = []
    evaluations = []
    for seed in SEEDS:
        problem = layered_problem(seed, **settings)
        result = search(problem, seed)
        solved += problem.solved(result.model)
        errors.append(problem.error(result.model))
        evaluations.append(result.evaluations)
    print(f"{name:<24}{solved:8}{np.median(errors):8.1%}{np.median(evaluations):13.0f}")
    draw_profile(panel, problem, result.model)
    panel.set_title(name)
panels[0].set_ylabel("Velocity (m/s)")
panels[0].legend(fontsize=8)

# %%
# Of eight runs, one is solved if every velocity is within 4%. The error is the largest of any
# velocity, and it and the evaluations are medians. The trend is wrong about the slow layers. It
# shrinks or removes their drops, as the paper finds, and so biases the velocities below them.
#
# The objective
# -------------
# This is the plane through the truth, a profile that is too slow, and one that slows with
# depth. The paper's has several minima until the trend is added. Ours has one either way.

figure, panels = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
for panel, name in zip(panels, ("5 layers, no trend", "5 layers, trend"), strict=True):
    problem = layered_problem(seed=0, **EXPERIMENTS[name])
    lower = problem.bounds.lower
    upper = problem.bounds.upper
    slowing = np.linspace(upper[0], lower[-1], len(lower)).clip(lower, upper)
    plot_objective_plane(
        problem.inversion(RGA()).problem(problem.trace),
        models=(problem.truth, (lower + problem.truth) / 2, slowing),
        names=("truth", "too slow", "slowing"),
        points=9 if SMALL else 61,
        axes=panel,
    )
    panel.set_title(name)
plt.show()
