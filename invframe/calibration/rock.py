"""What is known of the rock before the seismic is seen: a background, and a prior about it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from invframe.arrays import Array
from invframe.calibration.background import WellBackground, background_at
from invframe.calibration.background_error import BackgroundError
from invframe.calibration.prior import estimate_prior, residual_of
from invframe.calibration.site import Site
from invframe.calibration.spread import Spread
from invframe.covariance import SpectralCovariance
from invframe.priors.cross_spectra import default_spectra, well_spectra
from invframe.properties import ACOUSTIC, ELASTIC
from invframe.sampling import Sampling
from invframe.spectra import low_pass

# The wells give the prior from inside the window if one of them has so many seconds of sonic there.
_FEWEST_SECONDS = 0.06
# Otherwise their background is taken to be right only up to this share of the high cut.
_KNOWN_FROM_ELSEWHERE = 0.25


@dataclass(frozen=True, eq=False)
class Rock:
    """The parts of a `Calibration` that come from the logs alone, with a residual for each well.

    `backgrounds` has each well's, with such an error as that of a typical location.
    """

    typical: Array
    prior: SpectralCovariance
    wells: WellBackground | None = None
    residuals: Sequence[Array] = ()
    backgrounds: Array | None = None
    spread: Spread | None = None
    background_error: BackgroundError | None = None


def typical_rock(background: Array, sampling: Sampling, high_cut: float) -> Rock:
    """Clastic rock about a given `background`, for a survey with no well."""
    rows = ELASTIC if len(background) > 1 else ACOUSTIC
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
    """From wells at their corrected times. A typical trace is `reach` metres from one.

    If their logs all miss the window, the prior is that of the times `elsewhere`.
    """
    wells = WellBackground(sites, sampling, high_cut)
    backgrounds = np.array([background_at(wells, site) for site in sites])
    residuals = [
        residual_of(site, background, sampling)
        for site, background in zip(sites, backgrounds, strict=True)
    ]
    typical = np.mean(backgrounds, axis=0, dtype=float)
    rock = replace(
        typical_rock(typical, sampling, high_cut),
        wells=wells,
        residuals=residuals,
        backgrounds=backgrounds,
    )
    if _are_enough(residuals, sampling):
        estimate = estimate_prior(
            sites,
            wells,
            residuals,
            sampling=sampling,
            high_cut=high_cut,
            reach=reach,
            varying=varying,
        )
        return replace(
            rock,
            prior=SpectralCovariance(estimate.spectra),
            backgrounds=backgrounds if estimate.misses is None else backgrounds + estimate.misses,
            spread=estimate.spread,
            background_error=estimate.background_error,
        )

    details = [_detail(site, elsewhere, high_cut) for site in sites]
    if not _are_enough(details, elsewhere):
        return rock
    spectra = well_spectra(details, len(sampling.model_times), sampling.interval)
    return replace(rock, prior=SpectralCovariance(spectra))


def _are_enough(residuals: Sequence[Array], sampling: Sampling) -> bool:
    longest = max(np.isfinite(residual[0]).sum() for residual in residuals)
    return bool(longest * sampling.interval >= _FEWEST_SECONDS)


def _detail(site: Site, sampling: Sampling, high_cut: float) -> Array:
    logs = site.well.sample(sampling.model_times)
    trend = low_pass(logs, _KNOWN_FROM_ELSEWHERE * high_cut, sampling.interval)
    return residual_of(site, trend, sampling)
