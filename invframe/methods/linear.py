"""Methods with a Gaussian misfit and a smooth prior.

r is the residual, whitened by the noise's covariance. m₀ is the background, and C is the prior's
covariance. Both follow each location's scales.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from invframe._support.arrays import Array
from invframe.inversion import Inversion
from invframe.methods.method import method
from invframe.methods.setup import FIRST_PASS_TOLERANCE, Setup
from invframe.objectives import L2, Penalty
from invframe.operators.derivative import Derivative
from invframe.operators.mixing import Mixing
from invframe.operators.reflectivity import zoeppritz as zoeppritz_coefficient
from invframe.optimizers import ConjugateGradient, Direct, GaussNewton
from invframe.result import Result

# Seconds between samples of the earth that count as independent, in the damping.
_INDEPENDENT_SECONDS = 0.008
# Seconds over which roughness is measured, whatever the sampling.
_ROUGHNESS_SECONDS = 0.004


def bayesian(
    setup: Setup, realisations: NonNegativeInt = 0, tolerance: PositiveFloat = 0.02
) -> Result:
    """Linearised Bayesian AVO inversion (Buland and Omre, 2003).

    It minimises ½‖r‖² + ½ (m − m₀)ᵀ C⁻¹ (m − m₀), and gives the posterior standard deviation.

    Parameters
    ----------
    setup : Setup
    realisations : int
        Samples of the posterior.
    tolerance : float
        The tolerance of `Direct`.
    """
    # With no groups, a location is solved alike in any chunk.
    optimizer = Direct(
        std=False, samples=realisations, seed=setup.seed, tolerance=tolerance, groups=0
    )
    misfit = setup.misfit(L2(), local=True)
    inversion = Inversion(setup.operator(), misfit, optimizer, setup.prior(local=True))
    if realisations or tolerance < FIRST_PASS_TOLERANCE or len(setup.batch) != 1:
        return setup.with_uncertainty(setup.run(inversion))
    return setup.with_uncertainty(_first_pass_corrected(setup, inversion))


def _first_pass_corrected(setup: Setup, inversion: Inversion) -> Result:
    """The first pass, solved again wherever the noise level differs from the survey's."""
    if setup.noise_scales is None:
        return setup.first_pass
    departs = (setup.noise_scales != 1).any(axis=(1, 2))
    if not departs.any():
        return setup.first_pass
    problem = inversion.problem(setup.data, workspace=setup.workspace)
    again = inversion.optimizer.run(problem.take(np.flatnonzero(departs)))
    # In the joined result, the locations that were solved again come after all the others.
    sources = np.arange(len(departs))
    sources[departs] = len(departs) + np.arange(np.count_nonzero(departs))
    result = Result.join([replace(setup.first_pass, prediction=None), again]).take(sources)
    prediction = partial(problem.forward.predict, result.model)
    return replace(result, prediction=prediction, forward=problem.forward)


@method(choices={"smoothness": (0.5, 2.0, 8.0, 32.0)})
def least_squares(setup: Setup, smoothness: PositiveFloat = 2.0) -> Result:
    """Damped least squares with a penalty on roughness, by conjugate gradients.

    It minimises ½‖r‖² with L2 penalties on m − m₀ and on its derivative. Both are whitened by the
    wells' covariance between the properties.

    Parameters
    ----------
    setup : Setup
    smoothness : float
        The weight of the change over 4 ms, relative to the distance from the background.
    """
    shape = setup.background.shape[-2:]
    interval = setup.calibration.sampling.interval
    whitening = _whitening(setup.calibration.prior.spectra.mean(axis=0), samples=shape[-1])
    damping = Penalty(L2(), whitening, reference=setup.background)
    roughness = Penalty(L2(), whitening @ Derivative(shape), reference=setup.background)
    roughness_weight = smoothness * (_ROUGHNESS_SECONDS / interval) ** 2
    penalty = interval / _INDEPENDENT_SECONDS * (damping + roughness_weight * roughness)
    optimizer = ConjugateGradient(tolerance=3e-3)
    inversion = Inversion(setup.operator(), setup.misfit(L2(), local=True) + penalty, optimizer)
    return setup.run(inversion, start=setup.background)


def _whitening(covariance: Array, samples: int) -> Mixing:
    """The operator that gives the properties unit, uncorrelated variance at each time."""
    inverse = np.linalg.inv(np.linalg.cholesky(covariance))
    return Mixing(np.repeat(inverse[:, :, None], samples, axis=2))


@method(chunk=256, plain_only=True)
def zoeppritz(setup: Setup, iterations: PositiveInt = 10) -> Result:
    """The objective of `bayesian` with exact Zoeppritz coefficients, by Gauss-Newton steps.

    Parameters
    ----------
    setup : Setup
    iterations : int
        The most steps that are taken.
    """
    forward = setup.nonlinear(zoeppritz_coefficient)
    optimizer = GaussNewton(iterations=iterations, tolerance=0.01)
    misfit = setup.misfit(L2(), local=True)
    inversion = Inversion(forward, misfit, optimizer, setup.prior(local=True))
    # The linear operator has nearly the same posterior, and all locations share its factors.
    return setup.with_uncertainty(setup.run(inversion), setup.operator())
