"""
A new conditioning step
=======================

A step changes the gathers before the wells are tied, so the calibration and the method both see its
output. It is fitted once on a sample of the survey, and is then applied to every chunk. This one
clips the amplitudes at a level that it learns.
"""

from dataclasses import dataclass, replace
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

from invframe import Note
from invframe.conditioning import Step
from invframe.io import SegyFile
from invframe.methods import bayesian, method
from invframe.survey import open_output, run_project, write_demo
from invframe.testing import check_step


@dataclass(frozen=True)
class Clip(Step):
    """Clip at a percentile of the survey's amplitudes."""

    percentile: float = 99.0
    level: float = np.inf

    def fit(self, sample):
        amplitudes = np.concatenate([tile.live() for tile in sample])
        level = np.nanpercentile(np.abs(amplitudes), self.percentile)
        return replace(self, level=float(level))

    def apply(self, gathers):
        return gathers.with_values(np.clip(gathers.values, -self.level, self.level))

    @property
    def notes(self):
        return (Note("seismic", f"Amplitudes are clipped at {self.level:.3g}."),)


@method(steps=[Clip()])
def clipped(setup):
    """The default method, after that step."""
    return bayesian(setup)


# %%
# The step's note reaches the summary and the report. With the lateral average off, the conditioned
# volume shows the step alone.

if __name__ == "__main__":
    check_step(Clip())
    settings = {"inversion.lateral": False, "output.conditioned": True, "output.report": False}
    with TemporaryDirectory() as folder:
        project = write_demo(folder, shape=(1, 40), samples=150, spike_rate=0.01)
        summary = run_project(project, clipped, settings=settings)
        recorded = SegyFile(project.parent / "near.sgy").read()
        conditioned = open_output(summary["folder"])["conditioned_near"].values.reshape(40, -1)
    print(*[note for note in summary["notes"] if "clipped" in note])

    spikiest = np.abs(recorded).max(axis=1).argmax()
    figure, panel = plt.subplots(figsize=(7, 3), layout="constrained")
    panel.plot(recorded[spikiest], "k", label="Recorded")
    panel.plot(conditioned[spikiest], "r--", label="Conditioned")
    panel.set(xlabel="Sample", ylabel="Amplitude")
    panel.legend()
    plt.show()
