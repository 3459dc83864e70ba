"""Methods for data with erratic noise. Spikes are removed before the tie and the coupling."""

from pydantic import PositiveFloat, PositiveInt

from invframe.inversion import Inversion
from invframe.methods.method import method
from invframe.methods.setup import Setup
from invframe.objectives import L1, Cauchy
from invframe.optimizers import IRLS, VariableStepSignGradient
from invframe.result import Result


@method(despike=True, converges=False, chunk=256)
def sign_gradient(setup: Setup, step: PositiveFloat = 1.5, iterations: PositiveInt = 100) -> Result:
    """An L1 misfit under the Gaussian prior, by variable sign-gradient steps (Liu et al., 2014).

    Parameters
    ----------
    setup : Setup
    step : float
        The first step, in standard deviations of the prior.
    iterations : int
        The most steps that are taken.
    """
    optimizer = VariableStepSignGradient(step=step, iterations=iterations, smoothing=0.9)
    misfit = setup.misfit(L1(), local=True)
    inversion = Inversion(setup.operator(), misfit, optimizer, setup.prior(local=True))
    return setup.run(inversion)


@method(despike=True, chunk=256)
def irls(setup: Setup, iterations: PositiveInt = 30) -> Result:
    """An L1 misfit under the Gaussian prior, by iteratively reweighted least squares.

    Parameters
    ----------
    setup : Setup
    iterations : int
        The most sets of weights that are tried.
    """
    optimizer = IRLS(iterations=iterations, tolerance=0.03, inner_iterations=4)
    misfit = setup.misfit(L1(), local=True)
    inversion = Inversion(setup.operator(), misfit, optimizer, setup.prior(local=True))
    return setup.run(inversion)


@method(despike=True, chunk=256)
def robust(setup: Setup, iterations: PositiveInt = 30) -> Result:
    """A Cauchy misfit under the Gaussian prior. Without outliers it is nearly `bayesian`.

    The misfit bends at three standard deviations of each location's residual.

    Parameters
    ----------
    setup : Setup
    iterations : int
        The most sets of weights that are tried.
    """
    optimizer = IRLS(iterations=iterations, tolerance=0.02, inner_iterations=4)
    misfit = setup.misfit(Cauchy(threshold=3.0), local=True)
    inversion = Inversion(setup.operator(), misfit, optimizer, setup.prior(local=True))
    return setup.with_uncertainty(setup.run(inversion))
