"""Methods with a Gaussian misfit and a smooth prior."""

import numpy as np
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from invframe.arrays import Array
from invframe.inversion import Inversion
from invframe.methods.method import method
from invframe.methods.setup import Setup
from invframe.objectives import L2, Penalty
from invframe.operators import Derivative, reflectivity
from invframe.operators.base import Mixing
from invframe.optimizers import ConjugateGradient, Direct, GaussNewton
from invframe.result import Result


def bayesian(
    setup: Setup, realisations: NonNegativeInt = 0, tolerance: PositiveFloat = 0.02
) -> Result:
    """Linearised Bayesian AVO inversion (Buland and Omre, 2003).

    `realisations` are posterior samples. `tolerance` is that of `Direct`.
    """
    optimizer = Direct(
        std=False, samples=realisations, seed=setup.seed, tolerance=tolerance, groups=0
    )
    inversion = Inversion(setup.operator(), setup.misfit(L2()), optimizer, setup.prior())
    return setup.with_uncertainty(setup.run(inversion))


def whitening(covariance: Array, samples: int) -> Mixing:
    """The operator that gives the properties unit, uncorrelated variance at each time."""
    inverse = np.linalg.inv(np.linalg.cholesky(covariance))
    return Mixing(np.repeat(inverse[:, :, None], samples, axis=2))


@method(choices={"smoothness": (0.5, 2.0, 8.0, 32.0)})
def least_squares(setup: Setup, smoothness: PositiveFloat = 2.0) -> Result:
    """Damped least squares with a penalty on roughness, by conjugate gradients.

    `smoothness` weighs the change over 4 ms against the distance from the background.
    """
    known, shape = setup.calibration, setup.background.shape[-2:]
    scale, interval = whitening(known.prior.spectra.mean(axis=0), shape[1]), known.sampling.interval
    damping = Penalty(L2(), scale, setup.background)
    roughness = Penalty(L2(), scale @ Derivative(shape), setup.background)
    penalty = interval / 0.008 * (damping + smoothness * (0.004 / interval) ** 2 * roughness)
    inversion = Inversion(
        setup.operator(), setup.misfit(L2()) + penalty, ConjugateGradient(tolerance=3e-3)
    )
    return setup.run(inversion, setup.background)


@method(chunk=256)
def zoeppritz(setup: Setup, iterations: PositiveInt = 10) -> Result:
    """The Bayesian problem with exact Zoeppritz coefficients, by Gauss-Newton steps."""
    optimizer = GaussNewton(iterations, tolerance=0.01)
    inversion = Inversion(
        setup.nonlinear(reflectivity.zoeppritz), setup.misfit(L2()), optimizer, setup.prior()
    )
    return setup.with_uncertainty(setup.run(inversion))
