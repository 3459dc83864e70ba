"""Ryzhikov, Biryulina and Keydar: layer velocities from one trace, by RGA."""

import numpy as np
from common import panels, row, save, size
from layered_problems import layered_problem

from invframe.optimizers import RGA
from invframe.report import plot_objective_plane

EXPERIMENTS = {
    "5 layers, no trend": (250, {"unknowns": 5, "width": 0.3, "trend": 0.0}),
    "5 layers, trend": (250, {"unknowns": 5, "width": 0.3}),
    "20 layers, trend": (500, {"unknowns": 20, "width": 0.15}),
    "waveguides, no trend": (
        500,
        {"unknowns": 20, "width": 0.25, "waveguides": True, "trend": 0.0},
    ),
    "waveguides, trend": (500, {"unknowns": 20, "width": 0.25, "waveguides": True}),
}
print(f"{'':<46}{'solved':>11}{'error':>11}{'evaluated':>11}")
figure, axes = panels(2, 5, 3.6)
for (profile, plane), (name, (budget, settings)) in zip(axes.T, EXPERIMENTS.items(), strict=True):
    outcomes = []
    for seed in range(size(8, 1)):
        problem = layered_problem(seed, **settings)
        inversion = problem.inversion(RGA(size(budget, 60), seed))
        result = inversion.run(problem.trace)
        outcomes.append(
            [
                problem.solved(result.model),
                np.abs(result.model / problem.truth - 1).max(),
                result.evaluations,
            ]
        )
    row(name, [np.mean(outcomes, axis=0)[0], *np.median(outcomes, axis=0)[1:]])
    lower, upper = problem.bounds.lower, problem.bounds.upper
    for values, style in (
        (lower, "k:"),
        (upper, "k:"),
        (problem.truth, "k"),
        *((m, "r--") for m in result.minima[0][0]),
    ):
        profile.step(range(len(values)), values, style, where="mid", lw=0.9)
    profile.set(title=name, xlabel="Layer", ylabel="Velocity (m/s)")
    corners = (
        problem.truth,
        (lower + upper) / 2,
        np.linspace(upper[0], lower[-1], len(lower)).clip(lower, upper),
    )
    plot_objective_plane(
        inversion.problem(problem.trace),
        corners,
        ("truth", "middle", "tilted"),
        points=size(61, 9),
        axes=plane,
    )
save(figure, "ryzhikov")
