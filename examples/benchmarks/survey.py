"""Whole runs from SEG-Y to SEG-Y: against segyio's copy, by size, by cores, and by method.

Name any of copy, growth, cores and methods to run only those. It needs 8 GB of temporary disk.
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import segyio
from timing import row, size, timed, whole_run

from invframe.io import SegyFile, write_segy
from invframe.methods import method_names
from invframe.properties import ELASTIC
from invframe.survey import Observer, run_project, write_demo

SHAPE, SAMPLES = size((20, 100), (3, 12)), size(500, 100)
# Inlines of 100 locations that give each method some 20 seconds of work.
INLINES = {
    "bayesian": 200,
    "least-squares": 200,
    "sparse": 96,
    "robust": 64,
    "irls": 64,
    "hybrid-de": 6,
    "jde": 1,
}
OTHER_INLINES = 32


def survey(folder, repeats):
    """Three stacks and three background volumes, of 2,000 locations for each repeat."""
    project = write_demo(folder, SHAPE, SAMPLES, repeats=repeats)
    background, headers = (
        np.load(folder / "truth.npz")["background"],
        SegyFile(folder / "near.sgy").headers(),
    )
    for k, name in enumerate(ELASTIC):
        traces = np.tile(np.exp(background[:, :, k]).reshape(-1, SAMPLES), (repeats, 1))
        write_segy(
            folder / f"{name}.sgy",
            traces,
            0.002,
            1.6,
            inline=headers["inline"],
            crossline=headers["crossline"],
        )
    keys = "".join(f'{name} = "{name}.sgy"\n' for name in ELASTIC)
    project.write_text(
        "".join(
            keys if line.startswith("horizons") else line
            for line in project.read_text().splitlines(True)
        )
    )
    return project


def copy(folder):
    for path in sorted(folder.glob("*.sgy")):
        with (
            segyio.open(path, ignore_geometry=True) as source,
            segyio.create(folder / "copy", segyio.tools.metadata(source)) as target,
        ):
            target.text[0], target.bin, target.header, target.trace = (
                source.text[0],
                source.bin,
                source.header,
                source.trace,
            )


class Clock(Observer):
    """Seconds from the first chunk's start to the last one's end."""

    def __init__(self):
        self.times = []

    def progress(self, done, total):
        self.times.append(os.times().elapsed)


def rate(project, method, workers):
    inlines = size(INLINES.get(method, OTHER_INLINES), 1)
    part = {
        "seismic.inlines": [1000, 999 + inlines],
        "seismic.crosslines": [2000, 1999 + size(SHAPE[1], 1)],
        "output.report": False,
    }
    summary = run_project(
        project, method, settings=part, workers=workers, restart=True, observer=(clock := Clock())
    )
    return summary["locations"]["total"] / max(clock.times[-1] - clock.times[0], 0.01)


parts = sys.argv[1:] or ["copy", "growth", "cores", "methods"]
with TemporaryDirectory() as temporary:
    if "copy" in parts:
        project = survey(Path(temporary, "copy"), size(25, 1))
        peer, ours = timed(copy, project.parent)[0], whole_run(project)[0]
        row("50,000 locations: segyio's s, ours, ratio", [peer, ours, ours / peer], 2)
    if "growth" in parts:
        small, large = (
            np.array(whole_run(survey(Path(temporary, f"size{n}"), n)))
            for n in size((10, 100), (1, 2))
        )
        for name, values in (
            ("20,000 locations: s, MB", small),
            ("200,000 locations: s, MB", large),
            ("growth", large / small),
        ):
            row(name, values, 2)
    project = survey(Path(temporary, "methods"), size(10, 2))
    for method in ("blocky", "hybrid-de") * ("cores" in parts):
        one, two = (rate(project, method, workers) for workers in (1, 2))
        row(f"{method} a second: 1 core, 2 cores, ratio", [one, two, two / one], 2)
    for method in [name for name in method_names() if name != "waveform" and "methods" in parts]:
        row(f"{method}: locations a second", rate(project, method, None), 1)
