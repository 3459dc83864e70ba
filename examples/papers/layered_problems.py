"""The layered test problems that the waveform example and its benchmark share."""

from dataclasses import dataclass

import numpy as np

from invframe import Inversion, Wavelet
from invframe.objectives import L2, Misfit, Penalty, Trend
from invframe.operators import Fixed, LayeredEarth
from invframe.priors import Bounds

INTERVAL = 0.002
SAMPLES = 200
LAYERS = 20
THICKNESS = 2.0
# A wavelet begins about so many samples before its reflection.
HALF_WAVELET = 5


@dataclass(frozen=True)
class LayeredProblem:
    forward: Fixed
    trace: np.ndarray
    truth: np.ndarray
    bounds: Bounds
    weight: float
    trend: float

    def inversion(self, optimizer):
        """It minimises the residual's energy over the target's, plus the trend's penalty."""
        misfit = 2 * Misfit(L2(), weights=self.weight)
        objective = misfit + self.trend * Penalty(Trend())
        return Inversion(self.forward, objective, optimizer, self.bounds)

    def misfit(self, model):
        """The residual's energy over the target's."""
        return float(np.sum((self.weight * (self.forward.predict(model) - self.trace)) ** 2))

    def error(self, model):
        """The largest relative error of any velocity."""
        return float(np.abs(model / self.truth - 1).max())

    def solved(self, model):
        """Whether it is as good as the paper's result."""
        return self.error(model) < 0.04


def layered_problem(seed, unknowns, width, *, bias=0.0, waveguides=False, trend=1.0):
    """Twenty layers of 2 m from 160 to 500 m/s under a known top one, with 1% noise.

    The lowest `unknowns` are sought, within a share `width` of a straight line that is off by the
    share `bias`. The bounds are widened where they would not hold the truth with 3% to spare.
    """
    generator = np.random.default_rng(seed)
    rises = np.r_[0, np.cumsum(generator.exponential(size=LAYERS))]
    velocities = 160 + 340 * rises / rises[-1]
    if waveguides:
        velocities[[7, 13]] *= 0.8
    earth = LayeredEarth(Wavelet.ricker(50, INTERVAL), np.full(LAYERS, THICKNESS), SAMPLES)
    clean = earth.predict(velocities)
    trace = clean + 0.01 * clean.std() * generator.standard_normal(SAMPLES)

    free = slice(LAYERS + 1 - unknowns, None)
    truth = velocities[free]
    layers = np.arange(LAYERS + 1)
    line = np.polyval(np.polyfit(layers, velocities, 1), layers)[free]
    line *= 1 + bias * (-1) ** seed
    lower = np.minimum(line * (1 - width), 0.97 * truth)
    upper = np.maximum(line * (1 + width), 1.03 * truth)

    overburden_seconds = np.sum(2 * THICKNESS / velocities[: free.start])
    target = trace[int(overburden_seconds / INTERVAL) - HALF_WAVELET :]
    return LayeredProblem(
        forward=Fixed(earth, velocities, free),
        trace=trace,
        truth=truth,
        bounds=Bounds(lower, upper),
        weight=1 / np.linalg.norm(target),
        trend=trend,
    )
