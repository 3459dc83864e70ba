"""The layered test problems that the waveform example and its benchmark share."""

from dataclasses import dataclass

import numpy as np

from invframe import Inversion, Wavelet
from invframe.objectives import L2, Misfit, Penalty, Trend
from invframe.operators import Fixed, LayeredEarth
from invframe.priors import Bounds

INTERVAL, SAMPLES, LAYERS, THICKNESS = 0.002, 200, 20, 2.0


@dataclass
class LayeredProblem:
    forward: Fixed
    trace: np.ndarray
    truth: np.ndarray
    bounds: Bounds
    weight: float
    trend: float

    def inversion(self, optimizer):
        misfit = 2 * Misfit(L2(), weights=self.weight)
        return Inversion(
            self.forward, misfit + self.trend * Penalty(Trend()), optimizer, self.bounds
        )

    def solved(self, model):
        return bool(np.abs(model / self.truth - 1).max() < 0.04)


def layered_problem(seed, unknowns, width, *, bias=0.0, waveguides=False, trend=1.0):
    """Twenty layers of 2 m from 160 to 500 m/s under a known top one, with 1% noise.

    The lowest `unknowns` are sought, within a share `width` of a straight line that is off by the
    share `bias`. The bounds are widened where they would not hold the truth with 3% to spare.
    """
    generator = np.random.default_rng(seed)
    steps = np.r_[0, np.cumsum(generator.exponential(size=LAYERS))]
    velocities = 160 + 340 * steps / steps[-1]
    if waveguides:
        velocities[[7, 13]] *= 0.8
    earth = LayeredEarth(Wavelet.ricker(50, INTERVAL), np.full(LAYERS, THICKNESS), SAMPLES)
    clean, free = earth.predict(velocities), slice(LAYERS + 1 - unknowns, None)
    trace = clean + 0.01 * clean.std() * generator.standard_normal(SAMPLES)
    depth, truth = np.arange(LAYERS + 1), velocities[free]
    line = np.polyval(np.polyfit(depth, velocities, 1), depth)[free] * (1 + bias * (-1) ** seed)
    bounds = Bounds(
        np.minimum(line * (1 - width), 0.97 * truth), np.maximum(line * (1 + width), 1.03 * truth)
    )
    top = int((2 * THICKNESS / velocities[: free.start]).sum() / INTERVAL) - 5
    weight = 1 / np.linalg.norm(trace[top:])
    return LayeredProblem(Fixed(earth, velocities, free), trace, truth, bounds, weight, trend)


def branin(x):
    bowl = (x[1] - 5.1 / (4 * np.pi**2) * x[0] ** 2 + 5 / np.pi * x[0] - 6) ** 2
    return bowl + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10


def hartmann(x):
    widths = [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
    centres = 1e-4 * np.array(
        [
            [1312, 1696, 5569, 124, 8283, 5886],
            [2329, 4135, 8307, 3736, 1004, 9991],
            [2348, 1451, 3522, 2883, 3047, 6650],
            [4047, 8828, 8732, 5743, 1091, 381],
        ]
    )
    return -np.dot([1, 1.2, 3, 3.2], np.exp(-(widths * (x - centres) ** 2).sum(axis=1)))
