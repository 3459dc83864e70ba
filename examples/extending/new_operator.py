"""
A new operator
==============

A marine source sends a second, reversed pulse down from the sea's surface. This ghost is a linear
operator: it subtracts a delayed copy of the trace. A ``BatchedOperator`` is a PyLops operator that
works on many locations at once. It needs its shapes, its product and the adjoint.
"""

import matplotlib.pyplot as plt
import numpy as np

from invframe import Inversion, Wavelet
from invframe.objectives import L1, L2, Misfit, Penalty
from invframe.operators import BatchedOperator, Convolution
from invframe.optimizers import DCAADMM
from invframe.testing import check_adjoint, check_batch


class Ghost(BatchedOperator):
    """d[t] = x[t] − x[t − lag]."""

    def __init__(self, samples, lag):
        super().__init__(dims=(samples,), dimsd=(samples,))
        self.lag = lag

    def apply(self, models):
        result = models.copy()
        result[..., self.lag :] -= models[..., : -self.lag]
        return result

    def apply_adjoint(self, data):
        return self.apply(data[..., ::-1])[..., ::-1]


# %%
# It composes with any other operator. The first check is the dot test, and the second that each
# location of a batch is treated as it would be alone.

convolution = Convolution(Wavelet.ricker(30, 0.002), 100)
with_ghost = Ghost(100, lag=6) @ convolution
check_adjoint(with_ghost)
check_batch(with_ghost.apply, np.eye(100))

# %%
# An inversion that does not know of the ghost takes it for further reflectors.

reflectivity = np.zeros(100)
reflectivity[[20, 50, 75]] = [0.1, -0.08, 0.05]
trace = with_ghost.apply(reflectivity)
objective = Misfit(L2()) + 1e-3 * Penalty(L1())

figure, panels = plt.subplots(1, 2, figsize=(9, 3), sharey=True, layout="constrained")
operators = {"Without the ghost": convolution, "With it": with_ghost}
for panel, (title, operator) in zip(panels, operators.items(), strict=True):
    result = Inversion(operator, objective, DCAADMM()).run(trace)
    panel.plot(reflectivity, "k", label="True")
    panel.plot(result.model, "r--", label="Found")
    panel.set(title=title, xlabel="Sample")
panels[0].legend()
assert np.allclose(result.model, reflectivity, atol=0.005)
plt.show()
