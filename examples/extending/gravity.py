"""Not seismic at all: a buried sphere's place, depth and mass from a gravity profile."""

import numpy as np

from invframe import Inversion
from invframe.objectives import L1, Misfit
from invframe.optimizers import JDE
from invframe.priors import Bounds

STATIONS = np.linspace(-500, 500, 41)


def anomaly(model):
    """In mGal, for a place and a depth in metres and a mass in millions of tonnes."""
    place, depth, mass = model
    return 6.674e-11 * 1e9 * mass * depth / ((STATIONS - place) ** 2 + depth**2) ** 1.5 * 1e5


readings = anomaly([80.0, 150.0, 2.0])
readings[7] += 1.0  # a blunder
bounds = Bounds([-500, 10, 0], [500, 500, 10])
result = Inversion(anomaly, Misfit(L1()), JDE(20, 200), bounds).run(readings)
assert np.allclose(result.model, [80, 150, 2], rtol=1e-3)
