import numpy as np

from invframe import Inversion
from invframe.covariance import DenseCovariance
from invframe.objectives import L2, Misfit
from invframe.optimizers import JDE
from invframe.priors import Gaussian


def test_a_direction_whose_entries_sum_to_zero_is_searched():
    prior = Gaussian(np.zeros(2), DenseCovariance(np.eye(2)))
    inversion = Inversion(np.array([[3.0, -3.0]]), Misfit(L2()), JDE(20, 200, informed=True), prior)
    np.testing.assert_allclose(inversion.run([6.0]).model, [18 / 19, -18 / 19], atol=0.01)
