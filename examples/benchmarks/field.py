"""What each flaw of field data costs, with the corrections and without, and what many wells cost.

Name flaws or wells to run only that part.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from timing import chosen, headings, row, seeds, size, whole_run

from invframe.properties import ELASTIC
from invframe.survey import run_project, score_demo, write_demo
from invframe.synthetic import FLAWS

SEEDS = seeds(3)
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
    columns = ("as it is", "corrected", "Vp in 80%", "Vs", "density")
    headings(f"Means over {len(SEEDS)} seeds", columns)
    for name in size(("none", *FLAWS, "all"), ("all",)):
        rows = []
        for seed in SEEDS:
            place = folder / f"{name}{seed}"
            project = write_demo(place, SHAPE, SAMPLES, seed=seed, wells=4, flaws=name)
            uncorrected, *_ = scored(project, UNCORRECTED)
            rows.append([uncorrected, *scored(project, {})])
        row(name, np.mean(rows, axis=0))


def seconds_with(folder, count):
    project = write_demo(folder / f"wells{count}", size((20, 60), (3, 12)), wells=count)
    seconds, _ = whole_run(project)
    return seconds


def wells(folder):
    few = seconds_with(folder, size(8, 2))
    many = seconds_with(folder, size(80, 4))
    row("8 wells and 80: s, s, ratio", [few, many, many / few], digits=1)


PARTS = {"flaws": flaws, "wells": wells}
for name in chosen(PARTS):
    with TemporaryDirectory() as temporary:
        PARTS[name](Path(temporary))
