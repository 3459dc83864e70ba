"""Every method's error on generated surveys with a known earth, with nothing tuned."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from timing import row, size

from invframe.properties import ELASTIC
from invframe.survey import run_project, score_demo, write_demo

SURVEYS = {
    "plain": (
        {},
        ("bayesian", "least-squares", "zoeppritz", "robust", "sparse", "blocky", "structural"),
    ),
    "blocky": (
        {"blocky": True, "signal_to_noise": 6},
        ("bayesian", "sparse", "blocky", "structural"),
    ),
    "spiky": (
        {"spike_rate": 0.05, "signal_to_noise": 6},
        ("bayesian", "sign-gradient", "irls", "robust"),
    ),
}
SEEDS = size(3, 1)

print(
    f"{f'Means over {SEEDS} seeds':<46}"
    + "".join(f"{name:>11}" for name in (*ELASTIC, "ip", "coverage"))
)
with TemporaryDirectory() as temporary:
    for name, (settings, methods) in SURVEYS.items():
        shape = (1, size(200, 30))
        projects = [
            write_demo(Path(temporary, f"{name}{seed}"), shape, seed=seed, **settings)
            for seed in range(SEEDS)
        ]
        for method, lateral in [(methods[0], False), *((method, True) for method in methods)]:
            rows = []
            for project in projects:
                run_project(
                    project, method, settings={"output.report": False, "inversion.lateral": lateral}
                )
                score = score_demo(project.parent)
                covered = np.mean(list(score["coverage"].values()) or [np.nan])
                rows.append([*(score["error"][key] for key in (*ELASTIC, "ip")), covered])
            row(f"{name}: {method}" + ", trace by trace" * (not lateral), np.mean(rows, axis=0), 2)
