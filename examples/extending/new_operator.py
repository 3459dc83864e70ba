"""A new operator: a source ghost, which subtracts a delayed copy of the trace."""

import numpy as np

from invframe import Wavelet
from invframe.operators import BatchedOperator, Convolution
from invframe.testing import check_adjoint, check_batch


class Ghost(BatchedOperator):
    def __init__(self, samples, lag):
        super().__init__(dims=(samples,), dimsd=(samples,))
        self.lag = lag

    def apply(self, models):
        result = models.copy()
        result[..., self.lag :] -= models[..., : -self.lag]
        return result

    def apply_adjoint(self, data):
        return self.apply(data[..., ::-1])[..., ::-1]


check_adjoint(Ghost(100, 4) @ Convolution(Wavelet.ricker(30, 0.002), 100))
check_batch(Ghost(100, 4).apply, np.eye(100))
