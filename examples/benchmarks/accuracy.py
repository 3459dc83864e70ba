"""Every method's error on generated surveys with a known earth, with nothing tuned."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from timing import headings, row, seeds, size

from invframe.properties import ELASTIC
from invframe.survey import run_project, score_demo, write_demo

SURVEYS = {
    "plain": {},
    "blocky": {"blocky": True, "signal_to_noise": 6},
    "spiky": {"spike_rate": 0.05, "signal_to_noise": 6},
}
METHODS = {
    "plain": ("bayesian", "least-squares", "zoeppritz", "robust", "sparse", "blocky", "structural"),
    "blocky": ("bayesian", "sparse", "blocky", "structural"),
    "spiky": ("bayesian", "sign-gradient", "irls", "robust"),
}
SCORED = (*ELASTIC, "ip")
SHAPE = (1, size(200, 30))
SEEDS = seeds(3)


def scores(project, method, lateral):
    """Each property's error, and then the mean coverage, or NaN for a method with no interval."""
    run_project(project, method, settings={"output.report": False, "inversion.lateral": lateral})
    score = score_demo(project.parent)
    errors = [score["error"][name] for name in SCORED]
    if not score["coverage"]:
        return [*errors, np.nan]
    return [*errors, np.mean(list(score["coverage"].values()))]


def mean_scores(projects, method, lateral=True):
    return np.mean([scores(project, method, lateral) for project in projects], axis=0)


headings(f"Means over {len(SEEDS)} seeds", (*SCORED, "coverage"))
with TemporaryDirectory() as folder:
    for name, settings in SURVEYS.items():
        projects = [
            write_demo(Path(folder, f"{name}{seed}"), SHAPE, seed=seed, **settings)
            for seed in SEEDS
        ]
        alone = mean_scores(projects, "bayesian", lateral=False)
        row(f"{name}: bayesian, trace by trace", alone, digits=2)
        for method in METHODS[name]:
            row(f"{name}: {method}", mean_scores(projects, method), digits=2)
