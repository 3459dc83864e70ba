"""
Any function as the forward model
=================================

Nothing in ``Inversion`` is about seismic. Here a plain function gives the gravity over a buried
sphere, and an evolution finds the sphere's place, depth and mass. The L1 misfit ignores one
blunder.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.constants import gravitational_constant

from invframe import Inversion
from invframe.objectives import L1, Misfit
from invframe.optimizers import JDE
from invframe.priors import Bounds

STATIONS = np.linspace(-500, 500, 41)
MILLIGAL = 1e-5
MEGATONNE = 1e9


def anomaly(model):
    """In mGal, for a place and a depth in metres and a mass in millions of tonnes."""
    place, depth, mass = model
    distances = np.hypot(STATIONS - place, depth)
    return gravitational_constant * mass * MEGATONNE * depth / distances**3 / MILLIGAL


readings = anomaly([80.0, 150.0, 2.0])
readings[7] += 1.0
bounds = Bounds(lower=[-500, 10, 0], upper=[500, 500, 10])
result = Inversion(anomaly, Misfit(L1()), JDE(population=20, generations=200), bounds).run(readings)
print("Place, depth and mass:", result.model.round(2))
assert np.allclose(result.model, [80, 150, 2], rtol=1e-3)

figure, panel = plt.subplots(figsize=(6, 3.2), layout="constrained")
panel.plot(STATIONS, readings, "k.", label="Readings")
panel.plot(STATIONS, result.predicted, "r", label="The sphere that was found")
panel.set(xlabel="Distance (m)", ylabel="Anomaly (mGal)")
panel.legend()
plt.show()
