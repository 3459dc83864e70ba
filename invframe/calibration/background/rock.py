"""What is known of the rock before the seismic is seen: a background, and a prior about it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array
from invframe.calibration.background.error import BackgroundError
from invframe.calibration.background.prior import estimate_prior, prior_of_other_times, residual_of
from invframe.calibration.background.spread import Spread
from invframe.calibration.background.wells import WellBackground, background_at
from invframe.calibration.site import Site
from invframe.covariance import SpectralCovariance
from invframe.priors.cross_spectra import default_spectra, well_spectra
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import low_pass

# A prior needs a well with this many seconds of sonic.
_FEWEST_SECONDS = 0.06
# With less sonic (s) in the window, the prior comes from the ties' times if those have more.
_ENOUGH_SECONDS = 0.15
# At those other times, the background is taken to hold only up to this fraction of the high cut.
_KNOWN_FROM_ELSEWHERE = 0.25


@dataclass(frozen=True, eq=False)
class Rock:
    """The parts of a `Calibration` that come from the logs alone, with a residual for each well.

    `backgrounds` has each well's background, with the error that a typical location has.
    """

    typical: Array
    prior: SpectralCovariance
    wells: WellBackground | None = None
    residuals: Sequence[Array] = ()
    backgrounds: Array | None = None
    spread: Spread | None = None
    background_error: BackgroundError | None = None


def typical_rock(
    background: Array, rows: Sequence[str], sampling: Sampling, high_cut: float
) -> Rock:
    """Clastic rock about a given `background`, for a survey with no well."""
    spectra = default_spectra(rows, background.shape[1], sampling.interval, high_cut)
    return Rock(typical=background.astype(float), prior=SpectralCovariance(spectra))


def rock_of_wells(
    sites: Sequence[Site],
    *,
    sampling: Sampling,
    elsewhere: Sampling,
    high_cut: float,
    reach: float,
    varying: bool,
) -> Rock:
    """The rock from wells at their corrected times. A typical trace is `reach` metres from one.

    If their logs mostly miss the window, the prior is that of the times `elsewhere`.
    """
    wells = WellBackground(sites, sampling, high_cut)
    backgrounds = np.array([background_at(wells, site) for site in sites])
    residuals = [
        residual_of(site, background, sampling)
        for site, background in zip(sites, backgrounds, strict=True)
    ]
    typical = np.mean(backgrounds, axis=0, dtype=float)
    details = []
    if elsewhere != sampling:
        details = [_detail(site, elsewhere, high_cut) for site in sites]
    inside = _longest(residuals, sampling)
    outside = _longest(details, elsewhere)
    if inside >= _FEWEST_SECONDS and (inside >= _ENOUGH_SECONDS or inside >= outside):
        estimate = estimate_prior(
            sites,
            wells,
            backgrounds=backgrounds,
            residuals=residuals,
            sampling=sampling,
            high_cut=high_cut,
            reach=reach,
            varying=varying,
        )
    else:
        if outside >= _FEWEST_SECONDS:
            spectra = well_spectra(details, len(sampling.model_times), sampling.interval)
        else:
            spectra = typical_rock(typical, wells.rows, sampling, high_cut).prior.spectra
        estimate = prior_of_other_times(
            spectra, sites, wells, sampling=sampling, high_cut=high_cut, varying=varying
        )
    return Rock(
        typical=typical,
        prior=SpectralCovariance(estimate.spectra),
        wells=wells,
        residuals=residuals,
        backgrounds=backgrounds if estimate.misses is None else backgrounds + estimate.misses,
        spread=estimate.spread,
        background_error=estimate.background_error,
    )


def _longest(residuals: Sequence[Array], sampling: Sampling) -> float:
    """The most seconds of sonic that any well has."""
    return sampling.interval * max((np.isfinite(log[0]).sum() for log in residuals), default=0)


def _detail(site: Site, sampling: Sampling, high_cut: float) -> Array:
    logs = site.well.sample(sampling.model_times)
    trend = low_pass(logs, _KNOWN_FROM_ELSEWHERE * high_cut, sampling.interval)
    return residual_of(site, trend, sampling)
