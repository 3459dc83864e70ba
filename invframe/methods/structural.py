"""Whole lines and cubes, with L1-2 total variation along the structure."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import ndimage

from invframe._support.arrays import Array
from invframe.calibration import Calibration
from invframe.covariance import SpectralCovariance
from invframe.dip import Dip
from invframe.inversion import Inversion
from invframe.methods import bedding
from invframe.methods.along_dip import averaged_along_dip
from invframe.methods.jumps import jump_covariance
from invframe.methods.low_frequencies import LowFrequencies
from invframe.methods.method import method
from invframe.methods.pieces import Piece, all_places, in_pieces
from invframe.methods.segments import in_segments
from invframe.methods.setup import Setup
from invframe.methods.styles import Style
from invframe.objectives import L2, Objective, Penalty, TotalVariation
from invframe.operators.mixing import Mixing
from invframe.operators.section_gradient import SectionGradient
from invframe.optimizers import SectionADMM
from invframe.priors import Gaussian
from invframe.result import Result
from invframe.signals.spectra import frequencies, high_cut_gain

Blockiness = Annotated[float, Field(ge=0, le=1)]
# Beyond these limits, the fixed iterations would hardly leave the start.
Steering = Annotated[float, Field(ge=0, le=20)]
Weight = Annotated[float, Field(ge=0.01, le=100)]

# The most samples times properties that are solved at once. Longer windows go in segments.
_MOST_UNKNOWNS = 1500
# The sample interval (s) at which a style's lateral weight holds as it is.
_STYLE_INTERVAL = 0.004
# The dip is fitted over this fraction of the wavelets' period, and over this many traces.
_DIP_WINDOW = 0.3
_DIP_REACH = 4.0
# Neighbours fill a gap of dead traces that is narrower than this.
_WIDEST_GAP = 3


def _from_the_data(setups: Sequence[Setup], options: Mapping[str, Any]) -> dict[str, float]:
    """Estimate the options that are None, from the edge count of the blockiest fitting model."""
    blockiness = options["blockiness"]
    if blockiness is None:
        jumps = np.concatenate([_blockiest_jumps(setup) for setup in setups])
        surrogates = [
            replace(setup, data=bedding.scrambled(setup.data, seed))
            for seed, setup in enumerate(setups)
        ]
        surrogate_jumps = np.concatenate([_blockiest_jumps(setup) for setup in surrogates])
        blockiness = bedding.blockiness_of(
            jumps, surrogate_jumps, bedding.period(setups[0].calibration)
        )
    steering = options["steering"]
    if steering is None:
        # Within a thick layer there is no dip but the noise's.
        steering = 0.0 if blockiness > bedding.BEDS_ABOVE else 1.0
    return {"blockiness": blockiness, "steering": steering}


@method(
    choices=bedding.CHOICES,
    shortlist=bedding.left_by_the_logs,
    estimate=_from_the_data,
    coupled=True,
    converges=False,
    halo=5,
    line_halo=48,
    chunk=2304,
)
def structural(
    setup: Setup,
    blockiness: Blockiness | None = None,
    steering: Steering | None = None,
    weight: Weight = 1.0,
) -> Result:
    """All traces at once, with the L1-2 total variation of the model along its dip.

    It minimises ½‖r‖² + λ · TV(G W m) + ½ (m − m₀)ᵀ (γC)⁻¹ (m − m₀), from the solution of
    `bayesian`. G is a `SectionGradient`, and W whitens the jumps between the properties, which
    share their edges. The Gaussian prior gives way to the total variation as γ grows.

    Parameters
    ----------
    setup : Setup
    blockiness : float, optional
        From 0, for rock with the detail of a log, through 0.5 for thin uniform beds, to 1 for few
        thick ones. It sets λ, γ and how far the penalty is from convex. By default it is chosen at
        the wells, or from the data.
    steering : float, optional
        How firmly the layers are held together along the dip, with 1 as is usual for the
        blockiness. With 0 the dip is not used. It is chosen as the blockiness is.
    weight : float
        A factor on λ.
    """
    if len(setup.batch) != 2:
        # Locations that are no grid are no neighbours.
        in_one_row = Piece(all_places(setup).reshape(1, -1), weights=np.ones(1))
        solve = partial(structural, blockiness=blockiness, steering=steering, weight=weight)
        return in_pieces(solve, replace(setup, lateral=False), [in_one_row])
    options = {"blockiness": blockiness, "steering": steering}
    if setup.calibration.ties:
        shortlist = bedding.left_by_the_logs(setup.calibration)
        options = {
            key: shortlist[key][0] if value is None else value for key, value in options.items()
        }
    chosen = _from_the_data([setup], options)
    return _in_segments(setup, chosen["blockiness"], chosen["steering"], weight)


def _in_segments(setup: Setup, blockiness: float, steering: float, weight: float) -> Result:
    solve = partial(_solved, blockiness=blockiness, steering=steering, weight=weight)
    return in_segments(solve, setup, longest=_MOST_UNKNOWNS // setup.background.shape[-2])


def _solved(setup: Setup, blockiness: float, steering: float, weight: float) -> Result:
    style = Style.of(blockiness)
    has_beds = blockiness > bedding.BEDS_ABOVE
    reached = _reached(setup)
    start = _start(setup, reached)
    whitening = _whitening(setup.calibration)
    dip = _dip(setup, whitening.apply(start)) if steering and setup.lateral else None

    # A difference between traces is counted at every sample, and a jump in time only once.
    lateral = style.lateral * setup.calibration.sampling.interval / _STYLE_INTERVAL
    gradient = SectionGradient(
        setup.batch,
        start.shape[-2:],
        dip,
        steering=1 + steering * (style.steering - 1),
        lateral=lateral if setup.lateral else 0.0,
        present=reached,
    )
    variation = TotalVariation(isotropic=not has_beds, alpha=1 - style.kept, knee=style.knee)
    penalty = weight * style.weight * Penalty(variation, gradient @ whitening)
    optimizer = SectionADMM(
        iterations=round(style.tangents),
        inner_iterations=round(style.iterations),
        rho=weight * style.rho,
        exact=False,
        update_steps=1,
    )
    quadratic, prior = _quadratic_terms(setup, style, blockiness)
    result = setup.run(Inversion(setup.operator(), quadratic + penalty, optimizer, prior), start)

    model = np.where(reached[..., None, None], result.model, setup.background)
    if has_beds and dip is not None:
        model = averaged_along_dip(setup, model, reached, dip)
    return replace(result, model=model, prediction=None)


def _quadratic_terms(setup: Setup, style: Style, blockiness: float) -> tuple[Objective, Gaussian]:
    """The misfit with any hold on the low frequencies, and the loosened prior."""
    calibration = setup.calibration
    misfit = setup.misfit(L2(), local=True)
    # Only wells show how closely the background is the earth's low frequencies. If it comes
    # from them, the prior knows that by location, and does better until it is loosened.
    is_held = blockiness > 0 if calibration.from_wells else bool(calibration.whole_logs)
    if not is_held:
        return misfit, _prior(setup, style.freedom, style.low_freedom)
    low = LowFrequencies(calibration)
    hold = Penalty(L2(), low, reference=low.unfiltered(setup.background))
    return misfit + hold, _prior(setup, style.freedom, low_freedom=style.freedom)


def _whitening(calibration: Calibration) -> Mixing:
    """An operator that decorrelates the properties' prior jumps and scales their RMS norm to 1."""
    covariance = jump_covariance(calibration)
    inverse = np.linalg.inv(np.linalg.cholesky(len(covariance) * covariance)).astype(np.float32)
    return Mixing(np.repeat(inverse[:, :, None], calibration.prior.shape[-1], axis=2))


def _live(setup: Setup) -> Array:
    return np.asarray(np.isfinite(setup.data).any(axis=(2, 3)))


def _start(setup: Setup, reached: Array) -> Array:
    """The first pass, with the neighbours' detail in a gap, which else would count as an edge."""
    model = setup.first_pass.model
    live = _live(setup)
    gaps = reached & ~live
    if not gaps.any():
        return model
    detail = (model - setup.background) * live[..., None, None]
    sums = ndimage.uniform_filter(detail, (_WIDEST_GAP, _WIDEST_GAP, 1, 1))
    counts = ndimage.uniform_filter(live.astype(model.dtype), _WIDEST_GAP)
    filled = model.copy()
    filled[gaps] = setup.background[gaps] + sums[gaps] / counts[gaps, None, None]
    return filled


def _reached(setup: Setup) -> Array:
    """The live locations, and the narrow gaps between them."""
    live = _live(setup)
    if not setup.lateral:
        return live
    widened = ndimage.maximum_filter(live, _WIDEST_GAP, mode="nearest")
    return np.asarray(ndimage.minimum_filter(widened, _WIDEST_GAP, mode="nearest"))


def _dip(setup: Setup, model: Array) -> Dip:
    """The dip of a model's reflectivity, starting from the horizons that the background follows."""
    sampling = setup.calibration.sampling
    reflectivity = np.gradient(model, axis=-1)
    reflectivity[~_live(setup)] = np.nan
    start = None
    if setup.horizons is not None:
        places = (setup.horizons - sampling.model_times[0]) / sampling.interval
        start = Dip.of_horizons(places, samples=model.shape[-1])
    window = _DIP_WINDOW * bedding.period(setup.calibration)
    return Dip.estimate(reflectivity, window=window, reach=_DIP_REACH, start=start)


def _prior(setup: Setup, freedom: float, low_freedom: float) -> Gaussian:
    calibration = setup.calibration
    spectra = calibration.prior.spectra
    hertz = frequencies(len(spectra), calibration.sampling.interval)
    low = high_cut_gain(hertz, calibration.high_cut)
    factors = low * low_freedom + (1 - low) * freedom
    covariance = SpectralCovariance(factors[:, None, None] * spectra)
    return Gaussian(setup.background, setup.localised(covariance))


def _blockiest_jumps(setup: Setup) -> Array:
    """The sizes of the blockiest model's whitened jumps, wherever the data are live."""
    calibration = setup.calibration
    model = _in_segments(setup, blockiness=1.0, steering=0.0, weight=1.0).model
    whitened = _whitening(calibration).apply(model)
    jumps = np.linalg.norm(np.diff(whitened, append=whitened[..., -1:]), axis=-2)
    live = np.isfinite(setup.data).any(axis=-2) & setup.inside
    return calibration.sampling.crop(jumps)[live]
