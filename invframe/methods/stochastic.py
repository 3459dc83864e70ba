"""Ensembles by differential evolution. Each realisation fits its own draw of prior and noise."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveInt

from invframe.arrays import Array
from invframe.inversion import Inversion
from invframe.methods.method import method
from invframe.methods.setup import Setup
from invframe.objectives import L2
from invframe.operators import aki_richards, two_term
from invframe.optimizers import DE, JDE, ConjugateGradient, Ensemble, Hybrid
from invframe.priors import Bounds, Fractal, Gaussian
from invframe.result import Result
from invframe.spectra import frequencies, smooth_spectrum

Realisations = Annotated[int, Field(ge=2)]
Population = Annotated[int, Field(ge=4)]
Share = Annotated[float, Field(gt=0, lt=1)]
Shares = tuple[Share, Share, Share]


def _bounds(setup: Setup, shares: Shares) -> Bounds:
    return Bounds.around(
        setup.background, min(shares[0] + shares[2], 0.9) if setup.acoustic else shares
    )


@method(converges=False, chunk=2)
def jde(
    setup: Setup,
    realisations: Realisations = 30,
    population: Population = 12,
    generations: PositiveInt = 150,
    bounds: Shares = (0.2, 0.2, 0.1),
) -> Result:
    """Self-adaptive differential evolution on Aki-Richards with interface averages (Hong et al.).

    `bounds` are the shares by which Vp, Vs and density may differ from the background.
    """
    search = JDE(population, generations, setup.seed, informed=True)
    optimizer, priors = (
        Ensemble(search, realisations, setup.seed),
        [setup.prior(), _bounds(setup, bounds)],
    )
    return setup.run(
        Inversion(setup.nonlinear(aki_richards), setup.misfit(L2()), optimizer, priors)
    )


@method(converges=False, chunk=16)
def hybrid_de(
    setup: Setup,
    realisations: Realisations = 30,
    population: Population = 6,
    generations: PositiveInt = 10,
    bounds: Shares = (0.2, 0.2, 0.1),
    density: bool = True,
) -> Result:
    """CG, then differential evolution among fractal draws (Saraswat and Sen, 2012).

    Without `density` the unknowns are Ip and Is alone, in the paper's two-term form, and density
    stays at the background's. `bounds` are as for `jde`.
    """
    search = DE(population, generations, setup.seed, scheme=2, informed=True)
    hybrid = Hybrid(ConjugateGradient(tolerance=0.01), search, spread=0.02)
    limits, prior = _bounds(setup, bounds), _fractal(setup)
    forward = setup.nonlinear(aki_richards if density else two_term)
    optimizer = Ensemble(hybrid, realisations, setup.seed)
    result = setup.run(Inversion(forward, setup.misfit(L2()), optimizer, [prior, limits]))
    if density or setup.acoustic:
        return result
    # The two-term form sees only Ip and Is, so what density did is handed to the velocities.
    assert result.samples is not None
    samples = result.samples + (result.samples - setup.background)[..., 2:, :] * np.array(
        [[1], [1], [-1]], np.float32
    )
    return replace(
        result, model=samples.mean(axis=0), std=samples.std(axis=0, ddof=1), samples=samples
    )


def _fractal(setup: Setup) -> Fractal | Gaussian:
    """The wells' fractal prior above the background's band, or the Gaussian one without wells."""
    known = setup.calibration
    long_enough = np.array([np.isfinite(residual[0]).sum() >= 32 for residual in known.residuals])
    if known.wells is None or not long_enough.any():
        return setup.prior()
    shares = None
    if setup.positions is not None:
        shares = known.wells.shares(setup.positions.reshape(-1, 2))[:, long_enough]
        shares /= shares.sum(axis=1, keepdims=True)
    residuals = [
        residual for residual, kept in zip(known.residuals, long_enough, strict=True) if kept
    ]
    return Fractal.from_wells(
        setup.background,
        residuals,
        shares,
        _open_band(known.prior.spectra, known.high_cut, known.sampling.interval),
    )


def _open_band(spectra: Array, high_cut: float, interval: float) -> Array:
    """The share of a 1/f spectrum's amplitude that the wells have about their background.

    It is small within the background's band, and below 1 wherever logs fall faster than fractal
    noise can.
    """
    hertz = frequencies(len(spectra), interval)
    level = (spectra / np.diagonal(spectra.mean(axis=0))[:, None]).trace(axis1=1, axis2=2) * (
        hertz + 1
    )
    level = smooth_spectrum(level, hertz, hertz, 0.3 * np.maximum(hertz - high_cut, 0))
    return np.sqrt(np.minimum(level / level[hertz <= 6 * high_cut].max(), 1))
