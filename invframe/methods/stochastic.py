"""Ensembles by differential evolution. Each realisation fits its own draw of prior and noise."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveInt

from invframe._support.arrays import Array
from invframe.calibration import Calibration
from invframe.covariance import SpectralCovariance
from invframe.inversion import Inversion
from invframe.methods.method import method
from invframe.methods.setup import Setup
from invframe.objectives import L2
from invframe.operators.forward import ForwardModel, LinearModel
from invframe.operators.reflectivity import aki_richards, two_term
from invframe.optimizers import DE, JDE, ConjugateGradient, Ensemble, Hybrid
from invframe.priors import Bounds, Fractal, Prior
from invframe.priors.fractional_noise import FEWEST_SAMPLES
from invframe.result import Result
from invframe.signals.spectra import frequencies, smooth_spectrum

Realisations = Annotated[int, Field(ge=2)]
Population = Annotated[int, Field(ge=4)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
Fractions = tuple[Fraction, Fraction, Fraction]

# A search by direction ends when it can gain no more than this fraction of the objective.
_SEARCH_TOLERANCE = 0.02
# The local solution is within a quarter of a percent of the least objective.
_LOCAL_TOLERANCE = 0.05
# The locations whose realisations are solved as one batch.
_BATCH_LOCATIONS = 8
# No bound lets impedance fall by more than this fraction.
_WIDEST_FRACTION = 0.9
# The members lie this many standard deviations of the prior about the local solution.
_POPULATION_STD = 0.02
# The wells' spectrum is taken to be fractal at its highest level below this many high cuts.
_FRACTAL_BAND = 6
# The wells' spectrum is smoothed over this fraction of the distance above the high cut.
_RELATIVE_WIDTH = 0.3


@method(converges=False, chunk=8, segment=400, plain_only=True)
def jde(
    setup: Setup,
    realisations: Realisations = 30,
    population: Population = 12,
    generations: PositiveInt = 150,
    bounds: Fractions = (0.2, 0.2, 0.1),
    search: Literal["directions", "informed", "plain"] = "directions",
) -> Result:
    """Self-adaptive differential evolution on Aki-Richards with interface averages (Hong et al.).

    Parameters
    ----------
    setup : Setup
    realisations : int
        The realisations at each location.
    population, generations : int
        The size and the length of the evolution for each realisation.
    bounds : tuple of three floats
        The fractions by which Vp, Vs and density may differ from the background.
    search : {"directions", "informed", "plain"}
        The first selects along each informed direction on its own, and settles early. The second
        selects whole members in those directions, and the third is the paper's, on the samples.
    """
    optimizer = JDE(population=population, generations=generations, seed=setup.seed)
    if search == "directions":
        optimizer = replace(optimizer, by_direction=True, tolerance=_SEARCH_TOLERANCE)
    elif search == "informed":
        optimizer = replace(optimizer, informed=True)
    inversion = Inversion(
        setup.nonlinear(aki_richards),
        setup.misfit(L2(), local=True),
        Ensemble(optimizer, realisations=realisations, seed=setup.seed),
        prior=[setup.prior(local=True), _bounds(setup, bounds)],
    )
    return setup.run(inversion)


@method(converges=False, chunk=64, segment=500, plain_only=True)
def hybrid_de(
    setup: Setup,
    realisations: Realisations = 30,
    population: Population = 6,
    generations: PositiveInt = 10,
    bounds: Fractions = (0.2, 0.2, 0.1),
    density: bool = True,
    patience: PositiveInt = 1,
) -> Result:
    """CG, then differential evolution among fractal draws (Saraswat and Sen, 2012).

    Parameters
    ----------
    setup : Setup
    realisations, population, generations, bounds
        As for `jde`.
    density : bool
        If False, the data see Ip and Is alone, in the paper's two-term form, and density stays at
        the background's.
    patience : int
        The evolution ends once this many generations have gained under 0.1%.
    """
    search = DE(
        population=population,
        generations=generations,
        seed=setup.seed,
        scheme=2,
        informed=True,
        patience=patience,
    )
    hybrid = Hybrid(ConjugateGradient(tolerance=_LOCAL_TOLERANCE), search, spread=_POPULATION_STD)
    forward = setup.nonlinear(aki_richards if density else two_term)
    if density and not setup.acoustic:
        forward = _AboutTheBackground(forward, LinearModel(setup.operator()))
    inversion = Inversion(
        forward,
        setup.misfit(L2(), local=True),
        Ensemble(hybrid, realisations=realisations, seed=setup.seed, together=_BATCH_LOCATIONS),
        prior=[_fractal_prior(setup), _bounds(setup, bounds)],
    )
    result = setup.run(inversion)
    if density or setup.acoustic:
        return result
    return _with_background_density(result, setup.background)


class _AboutTheBackground(ForwardModel):
    """A model that is not linear, with one Jacobian for all the realisations of a location."""

    def __init__(self, exact: ForwardModel, linear: LinearModel) -> None:
        self.model_shape = exact.model_shape
        self.data_shape = exact.data_shape
        self.rows = exact.rows
        self.locations = linear.locations
        self._exact = exact
        self._linear = linear

    def predict(self, models: Array) -> Array:
        return self._exact.predict(models)

    def linearise(self, models: Array) -> LinearModel:
        return self._linear

    def admissible(self, models: Array) -> Array:
        return self._exact.admissible(models)

    def take(self, index: Array | slice) -> ForwardModel:
        return _AboutTheBackground(self._exact.take(index), self._linear.take(index))


def _bounds(setup: Setup, fractions: Fractions) -> Bounds:
    if not setup.acoustic:
        return Bounds.around(setup.background, fractions)
    vp_fraction, _, density_fraction = fractions
    return Bounds.around(setup.background, min(vp_fraction + density_fraction, _WIDEST_FRACTION))


def _with_background_density(result: Result, background: Array) -> Result:
    """Reset density to the background, and change the velocities to preserve Ip and Is."""
    assert result.samples is not None
    density_change = (result.samples - background)[..., 2:, :]
    samples = result.samples + density_change * np.array([[1], [1], [-1]], np.float32)
    return replace(
        result, model=samples.mean(axis=0), std=samples.std(axis=0, ddof=1), samples=samples
    )


def _fractal_prior(setup: Setup) -> Prior:
    """The wells' fractal prior above the background's band, or the Gaussian one without wells."""
    calibration = setup.calibration
    usable = [
        well
        for well, residual in enumerate(calibration.residuals)
        if np.isfinite(residual[0]).sum() >= FEWEST_SAMPLES
    ]
    if calibration.wells is None or not usable:
        return setup.prior(local=True)
    weights = None
    if setup.positions is not None:
        weights = calibration.wells.shares(setup.positions.reshape(-1, 2))[:, usable]
        weights /= weights.sum(axis=1, keepdims=True)
    fractal = Fractal.from_wells(
        setup.background,
        residuals=[calibration.residuals[well] for well in usable],
        weights=weights,
        gain=_open_band(calibration),
    )
    return _LocalFractal(fractal, setup)


class _LocalFractal(Prior):
    """A fractal prior with each location's standard deviation in time and background error."""

    def __init__(self, fractal: Fractal, setup: Setup) -> None:
        assert isinstance(fractal.covariance, SpectralCovariance)
        self.mean = fractal.mean
        self.covariance = setup.localised(fractal.covariance)
        self._fractal = fractal

    def deviations(self, generator: np.random.Generator, count: int, location: int) -> Array:
        draws = self._fractal.deviations(generator, count, location)
        local = self.covariance.take(np.array([location]))
        return local.colour(self._fractal.covariance.whiten(draws))


def _open_band(calibration: Calibration) -> Array:
    """The fraction of a 1/f spectrum's amplitude that the wells have about their background.

    The gain is small within the background's band, and below 1 wherever logs fall faster than
    fractal noise can.
    """
    spectra = calibration.prior.spectra
    high_cut = calibration.high_cut
    hertz = frequencies(len(spectra), calibration.sampling.interval)
    variances = np.diagonal(spectra.mean(axis=0))
    power = (spectra / variances[:, None]).trace(axis1=1, axis2=2)
    # Smoothing widens above the high cut, and leaves the edge of the background's band sharp.
    width = _RELATIVE_WIDTH * np.maximum(hertz - high_cut, 0)
    level = smooth_spectrum(power * (hertz + 1), hertz, onto=hertz, width=width)
    fractal_level = level[hertz <= _FRACTAL_BAND * high_cut].max()
    return np.sqrt(np.minimum(level / fractal_level, 1))
