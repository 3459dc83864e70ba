"""A new measure: ln cosh x, which is L2 for small values and L1 for large ones."""

import numpy as np

from invframe import Inversion
from invframe.objectives import Measure, Misfit
from invframe.optimizers import IRLS
from invframe.testing import check_measure


class LogCosh(Measure):
    def value(self, x):
        return (np.logaddexp(x, -x) - np.log(2)).reshape(len(x), -1).sum(axis=1)

    def gradient(self, x):
        return np.tanh(x)

    def weights(self, x, floor):
        size = np.maximum(np.abs(x), 1e-6)
        return np.tanh(size) / size


check_measure(LogCosh())
level = Inversion(np.ones((5, 1)), Misfit(LogCosh()), IRLS()).run([2.0, 2.1, 1.9, 2.0, 500.0])
assert abs(level.model[0] - 2) < 0.5
