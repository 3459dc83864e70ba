"""What each flaw of field data costs, with the corrections and without, and what many wells cost.

Name flaws or wells to run only that part.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from timing import row, size, whole_run

from invframe.properties import ELASTIC
from invframe.survey import run_project, score_demo, write_demo
from invframe.synthetic import FLAWS

SEEDS = size(3, 1)
SHAPE = (1, size(240, 40))
SAMPLES = size(800, 200)
UNCORRECTED = {
    "inversion.align": False,
    "inversion.balance": False,
    "calibration.stretch": False,
    "calibration.varying_phase": False,
    "calibration.varying_spectrum": False,
    "calibration.check_ties": False,
}


def scored(project, settings):
    """The mean error of Vp, Vs and density, and the coverage of each."""
    run_project(project, settings={"output.report": False, **settings})
    score = score_demo(project.parent)
    return [np.mean([score["error"][name] for name in ELASTIC]), *score["coverage"].values()]


def flaws(folder):
    headings = ("as it is", "corrected", "Vp in 80%", "Vs", "density")
    print(f"{f'Means over {SEEDS} seeds':<46}" + "".join(f"{name:>11}" for name in headings))
    for name in size(("none", *FLAWS, "all"), ("all",)):
        rows = []
        for seed in range(SEEDS):
            place = folder / f"{name}{seed}"
            project = write_demo(place, SHAPE, SAMPLES, seed=seed, wells=4, flaws=name)
            uncorrected, *_ = scored(project, UNCORRECTED)
            rows.append([uncorrected, *scored(project, {})])
        row(name, np.mean(rows, axis=0), 3)


def wells(folder):
    seconds = []
    for count in size((8, 80), (2, 4)):
        project = write_demo(folder / f"wells{count}", size((20, 60), (3, 12)), wells=count)
        seconds.append(whole_run(project)[0])
    row("8 wells and 80: s, s, ratio", [*seconds, seconds[1] / seconds[0]], 1)


with TemporaryDirectory() as temporary:
    for part in (flaws, wells):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part(Path(temporary))
