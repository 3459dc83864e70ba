"""
A new prior
===========

A prior has a mean, and draws deviations from it. Those draws are all that an evolution needs. If it
also has a covariance, it adds a Gaussian term to the objective, and ``Direct`` gives the exact
posterior. This one is a random walk.
"""

import matplotlib.pyplot as plt
import numpy as np

from invframe import Inversion
from invframe.covariance import DenseCovariance
from invframe.objectives import L2, Misfit
from invframe.optimizers import Direct
from invframe.priors import Prior
from invframe.testing import check_prior


class RandomWalk(Prior):
    """Each sample is the last one plus a Gaussian step."""

    def __init__(self, mean, step):
        self.mean = mean
        self.step = step
        steps_taken = 1 + np.arange(len(mean))
        self.covariance = DenseCovariance(step**2 * np.minimum.outer(steps_taken, steps_taken))

    def deviations(self, generator, count, location):
        steps = self.step * generator.standard_normal((count, len(self.mean)))
        return steps.cumsum(axis=1)


# %%
# The check holds the draws against the covariance.

prior = RandomWalk(np.zeros(60), step=1.0)
check_prior(prior)

# %%
# Given three precise readings, the likeliest walk runs straight from one to the next.

places = [14, 29, 49]
readings = [5.0, -3.0, 4.0]
sampling = np.eye(60)[places]
inversion = Inversion(sampling, Misfit(L2(), weights=1e3), Direct(samples=5), prior)
result = inversion.run(readings)
straight = np.interp(range(60), [-1, *places], [0, *readings])
assert np.allclose(result.model, straight, atol=1e-3)

figure, panel = plt.subplots(figsize=(6, 3.5), layout="constrained")
low = result.model - result.std
high = result.model + result.std
panel.fill_between(range(60), low, high, color="mistyrose", label="One standard deviation")
panel.plot(result.samples.T, color="grey", lw=0.6)
panel.plot(result.model, "r", label="Mean")
panel.plot(places, readings, "ko", label="Readings")
panel.set(title="The posterior, with five realisations", xlabel="Sample")
panel.legend()
plt.show()
