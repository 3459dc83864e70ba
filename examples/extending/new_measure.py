r"""
A new measure
=============

A measure turns residuals into a number. :math:`\ln \cosh x` is like :math:`x^2/2` for small values
and like :math:`|x|` for large ones, so outliers have little say. What a measure supplies decides
which optimizers take it: a gradient serves ``Scipy``, and weights serve ``IRLS``.
"""

import matplotlib.pyplot as plt
import numpy as np

from invframe import Inversion
from invframe.objectives import L2, Measure, Misfit
from invframe.optimizers import IRLS
from invframe.testing import check_measure


class LogCosh(Measure):
    """Σ ln cosh x. The first axis of x counts locations."""

    def value(self, x):
        terms = np.logaddexp(x, -x) - np.log(2)
        return terms.reshape(len(x), -1).sum(axis=1)

    def gradient(self, x):
        return np.tanh(x)

    def weights(self, x, floor):
        """The gradient over x."""
        size = np.maximum(np.abs(x), 1e-6)
        return np.tanh(size) / size


# %%
# The check holds the gradient against the value, and the weights against the gradient.

check_measure(LogCosh())

# %%
# Here it fits a line to readings of which three are blunders.

places = np.linspace(0, 10, 25)
line = np.column_stack([np.ones(25), places])
readings = line @ [2.0, 1.5] + np.random.default_rng(0).normal(0, 0.5, 25)
readings[[18, 21, 23]] -= 20

figure, panel = plt.subplots(figsize=(6, 3.5), layout="constrained")
panel.plot(places, readings, "k.")
for measure in (L2(), LogCosh()):
    result = Inversion(line, Misfit(measure), IRLS()).run(readings)
    intercept, slope = result.model
    panel.plot(places, result.predicted, label=f"{type(measure).__name__}: slope {slope:.2f}")
panel.legend(title="The true slope is 1.5")
assert abs(slope - 1.5) < 0.2
plt.show()
