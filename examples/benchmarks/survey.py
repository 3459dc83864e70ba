"""Whole runs from SEG-Y to SEG-Y: against segyio's copy, by size, by cores, and by method.

Name any of copy, growth, cores and methods to run only those. It needs 8 GB of temporary disk.
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import segyio
from timing import chosen, row, size, timed, whole_run

from invframe.io import SegyFile, write_segy
from invframe.methods import method_names
from invframe.properties import ELASTIC
from invframe.survey import Observer, run_project, write_demo

SHAPE = size((20, 100), (3, 12))
SAMPLES = size(500, 100)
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


def write_survey(folder, repeats):
    """Three stacks and three background volumes, of 2,000 locations for each repeat."""
    project = write_demo(folder, SHAPE, SAMPLES, repeats=repeats)
    background = np.load(folder / "truth.npz")["background"]
    headers = SegyFile(folder / "near.sgy").headers()
    for k, name in enumerate(ELASTIC):
        traces = np.exp(background[:, :, k]).reshape(-1, SAMPLES)
        write_segy(
            folder / f"{name}.sgy",
            np.tile(traces, (repeats, 1)),
            interval=0.002,
            start=1.6,
            inline=headers["inline"],
            crossline=headers["crossline"],
        )

    lines = []
    for line in project.read_text().splitlines():
        if line.startswith("horizons"):
            lines.extend(f'{name} = "{name}.sgy"' for name in ELASTIC)
        else:
            lines.append(line)
    project.write_text("\n".join(lines))
    return project


def copy_with_segyio(folder):
    for path in sorted(folder.glob("*.sgy")):
        with (
            segyio.open(path, ignore_geometry=True) as source,
            segyio.create(folder / "copy", segyio.tools.metadata(source)) as target,
        ):
            target.text[0] = source.text[0]
            target.bin = source.bin
            target.header = source.header
            target.trace = source.trace


class Clock(Observer):
    """It keeps the times from the first chunk's start to the last one's end."""

    def __init__(self):
        self.times = []

    def progress(self, done, total):
        self.times.append(time.perf_counter())


def rate(project, method, workers=None):
    """Locations a second."""
    inlines = size(INLINES.get(method, OTHER_INLINES), 1)
    part = {
        "seismic.inlines": [1000, 999 + inlines],
        "seismic.crosslines": [2000, 1999 + size(SHAPE[1], 1)],
        "output.report": False,
    }
    clock = Clock()
    summary = run_project(
        project, method, settings=part, workers=workers, restart=True, observer=clock
    )
    return summary["locations"]["total"] / (clock.times[-1] - clock.times[0])


def against_a_copy(folder):
    project = write_survey(folder, repeats=size(25, 1))
    peer_seconds, _ = timed(copy_with_segyio, folder)
    seconds, _ = whole_run(project)
    figures = [peer_seconds, seconds, seconds / peer_seconds]
    row("50,000 locations: segyio's s, ours, ratio", figures, digits=2)


def by_size(folder):
    small = whole_run(write_survey(folder / "small", repeats=size(10, 1)))
    large = whole_run(write_survey(folder / "large", repeats=size(100, 2)))
    row("20,000 locations: s, MB", small, digits=2)
    row("200,000 locations: s, MB", large, digits=2)
    row("growth", np.divide(large, small), digits=2)


def by_cores(folder):
    project = write_survey(folder, repeats=size(10, 2))
    for method in ("blocky", "hybrid-de"):
        one = rate(project, method, workers=1)
        two = rate(project, method, workers=2)
        row(f"{method} a second: 1 core, 2 cores, ratio", [one, two, two / one], digits=2)


def by_method(folder):
    project = write_survey(folder, repeats=size(10, 2))
    for method in method_names():
        if method != "waveform":
            row(f"{method}: locations a second", rate(project, method), digits=1)


PARTS = {"copy": against_a_copy, "growth": by_size, "cores": by_cores, "methods": by_method}
for name in chosen(PARTS):
    with TemporaryDirectory() as temporary:
        PARTS[name](Path(temporary))
