"""A new prior: a random walk about a mean."""

import numpy as np

from invframe import Inversion
from invframe.covariance import DenseCovariance
from invframe.objectives import L2, Misfit
from invframe.optimizers import Direct
from invframe.priors import Prior
from invframe.testing import check_prior


class RandomWalk(Prior):
    def __init__(self, mean, step):
        self.mean, self.step, steps = mean, step, 1 + np.arange(len(mean))
        self.covariance = DenseCovariance(step**2 * np.minimum.outer(steps, steps))

    def deviations(self, generator, count, location):
        return self.step * generator.standard_normal((count, len(self.mean))).cumsum(axis=1)


check_prior(prior := RandomWalk(np.zeros(10), 1.0))
only_the_end = Inversion(np.eye(10)[-1:], Misfit(L2(), 1e4), Direct(), prior).run([10.0])
assert np.allclose(only_the_end.model, 1 + np.arange(10))
