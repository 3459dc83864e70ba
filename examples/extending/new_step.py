"""A new conditioning step: clip the amplitudes at a level that is learnt from the survey."""

from dataclasses import dataclass, replace

import numpy as np

from invframe import Note
from invframe.conditioning import Step
from invframe.methods import bayesian, method
from invframe.testing import check_step


@dataclass(frozen=True)
class Clip(Step):
    percentile: float = 99.9
    level: float = np.inf

    def fit(self, sample):
        amplitudes = np.concatenate([tile.live() for tile in sample])
        return replace(self, level=float(np.nanpercentile(np.abs(amplitudes), self.percentile)))

    def apply(self, gathers):
        return gathers.with_values(np.clip(gathers.values, -self.level, self.level))

    @property
    def notes(self):
        return (Note("seismic", f"Amplitudes are clipped at {self.level:.3g}."),)


@method(steps=[Clip()])
def clipped(setup):
    return bayesian(setup)


if __name__ == "__main__":
    from tempfile import TemporaryDirectory

    from invframe.survey import run_project, write_demo

    check_step(Clip())
    with TemporaryDirectory() as folder:
        project = write_demo(folder, (1, 40), 120)
        print(run_project(project, clipped, settings={"output.report": False})["notes"][-1])
