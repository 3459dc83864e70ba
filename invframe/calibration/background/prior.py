"""The prior of a survey with wells: its spectra, and how its size varies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe.calibration.background.error import (
    BackgroundError,
    errors_of_logs,
    low_band_points,
    share_at,
)
from invframe.calibration.background.spread import Spread
from invframe.calibration.background.wells import WellBackground, background_at, needs_wells
from invframe.calibration.site import Site
from invframe.priors.cross_spectra import well_spectra
from invframe.properties import exponents_of
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import low_pass

# The variance that a predicted shear or density log lacks, as a multiple of Vp's.
_UNEXPLAINED = np.array([0.0, 1.2, 0.15])
# The fraction of a blind well's error that a typical location has, being nearer to the wells.
_TYPICAL_FRACTION = 0.6
# Far from a single well, its background is taken to hold up to this fraction of the high cut.
_KNOWN_FAR_AWAY = 0.25
# A floor, since coincident wells leave no kriging variance and the error elsewhere would diverge.
_LEAST_KRIGING_VARIANCE = 0.2


@dataclass(frozen=True, eq=False)
class WellPrior:
    """The typical `spectra`, and how the `spread` and the `background_error` depart from them.

    `misses` has, for each well, an error of its background such as a typical location has.
    """

    spectra: Array
    spread: Spread | None = None
    background_error: BackgroundError | None = None
    misses: Array | None = None


def residual_of(site: Site, background: Array, sampling: Sampling) -> Array:
    """A well's logs less a background, shape ``(property, time)``, NaN where it has no sonic."""
    detail = sampling.crop(site.well.sample(sampling.model_times) - background)
    return np.where(site.well.sonic_at(sampling.times), detail, np.nan)


def estimate_prior(
    sites: Sequence[Site],
    wells: WellBackground,
    *,
    backgrounds: Array,
    residuals: Sequence[Array],
    sampling: Sampling,
    high_cut: float,
    reach: float,
    varying: bool,
) -> WellPrior:
    """Estimate the prior from the tied wells' `backgrounds` and their logs' `residuals`.

    A typical trace is `reach` metres from a well.
    """
    samples = len(sampling.model_times)
    near = well_spectra(residuals, samples, sampling.interval)
    others = [wells.without(k) for k in range(len(sites))] if len(sites) > 1 else []
    spread = Spread.fit(wells, others, residuals, sampling) if varying and others else None
    if not needs_wells(sites[0]):
        return WellPrior(_with_unexplained(near, sites, sampling), spread=spread)

    # A background is exact at its wells. Between them, it errs as it does at a blind well.
    if others:
        blind = [background_at(rest, site) for rest, site in zip(others, sites, strict=True)]
        fraction = _TYPICAL_FRACTION
    else:
        logs = sites[0].well.sample(sampling.model_times)
        blind = [low_pass(logs, _KNOWN_FAR_AWAY * high_cut, sampling.interval)]
        fraction = float(share_at(reach))
    at_blind_wells = [
        residual_of(site, background, sampling)
        for site, background in zip(sites, blind, strict=True)
    ]
    excess = well_spectra(at_blind_wells, samples, sampling.interval) - near
    spectra = _with_unexplained(near + fraction * excess, sites, sampling)
    misses = fraction**0.5 * (np.array(blind) - backgrounds)
    if not varying:
        return WellPrior(spectra, misses=misses)

    spectra = _with_a_flat_band(spectra, sampling, high_cut)
    error = replace(
        _error_beyond_the_logs(spectra, sites, wells, sampling, high_cut),
        at_wells=_variance_in_the_band(near, sampling, high_cut),
        blind=np.maximum(_variance_in_the_band(excess, sampling, high_cut), 0),
        blind_kriging=_blind_kriging_variance(wells, others),
    )
    return WellPrior(spectra, spread=spread, background_error=error, misses=misses)


def prior_of_other_times(
    spectra: Array,
    sites: Sequence[Site],
    wells: WellBackground,
    *,
    sampling: Sampling,
    high_cut: float,
    varying: bool,
) -> WellPrior:
    """The prior from wells logged mostly outside the window, with their `spectra` from there."""
    if not varying or not needs_wells(sites[0]):
        return WellPrior(spectra)
    spectra = _with_a_flat_band(spectra, sampling, high_cut)
    error = _error_beyond_the_logs(spectra, sites, wells, sampling, high_cut)
    return WellPrior(spectra, background_error=error)


def _with_a_flat_band(spectra: Array, sampling: Sampling, high_cut: float) -> Array:
    """Flatten the low band, so that its points in time are independent and can each be scaled."""
    points = low_band_points(sampling, high_cut)
    flat = spectra.copy()
    flat[:points] = spectra[:points].mean(axis=0)
    return flat


def _variance_in_the_band(spectra: Array, sampling: Sampling, high_cut: float) -> Array:
    return np.diagonal(spectra[: low_band_points(sampling, high_cut)].sum(axis=0)) / len(spectra)


def _error_beyond_the_logs(
    spectra: Array,
    sites: Sequence[Site],
    wells: WellBackground,
    sampling: Sampling,
    high_cut: float,
) -> BackgroundError:
    """The typical error at all places, and more where logs are predicted or have ended."""
    typical = _variance_in_the_band(spectra, sampling, high_cut)
    given = sites[0].background
    return BackgroundError(
        wells=wells,
        typical=typical,
        at_wells=typical,
        blind=np.zeros_like(typical),
        blind_kriging=1.0,
        of_logs=errors_of_logs(sites, wells, high_cut),
        from_wells=np.ones(len(typical), bool) if given is None else np.isnan(given[:, 0]),
        high_cut=high_cut,
    )


def _blind_kriging_variance(wells: WellBackground, others: Sequence[WellBackground]) -> float:
    """The mean leave-one-out kriging variance at the wells."""
    if not others:
        return 1.0
    weights = [
        np.insert(rest.shares(wells.positions[k : k + 1])[0], k, 0) for k, rest in enumerate(others)
    ]
    variance = float(wells.kriging.variance(wells.positions, np.array(weights)).mean())
    return max(variance, _LEAST_KRIGING_VARIANCE)


def _with_unexplained(spectra: Array, sites: Sequence[Site], sampling: Sampling) -> Array:
    """Add the variance that predicted logs lack: they follow Vp exactly, and real logs do not."""
    exponents = exponents_of(sites[0].well.rows)
    if not exponents[:, 0].any():
        return spectra
    counts = np.sum([site.well.measured_at(sampling.times).sum(axis=1) for site in sites], axis=0)
    # Vp, Vs or density is measured wherever a row that is made of it is.
    measured = np.max(counts[:, None] * (exponents != 0), axis=0)
    predicted = 1 - np.minimum(measured / max(measured[0], 1), 1)
    lacking = (exponents * predicted * _UNEXPLAINED) @ exponents.T
    like_vp = np.flatnonzero(exponents[:, 0])[0]
    return spectra + spectra[:, like_vp, like_vp, None, None] * lacking
