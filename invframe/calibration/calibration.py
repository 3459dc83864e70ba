"""Everything that a method needs to know about a survey, estimated in one call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invframe.arrays import Array
from invframe.calibration.background import WellBackground
from invframe.calibration.noise import noise_covariance
from invframe.calibration.site import Site, avo_operator
from invframe.calibration.tie import POOR_TIE, SHORT_TIE, Tie, TieSettings, WellTier
from invframe.calibration.wavelets import statistical_spectra
from invframe.conditioning.gathers import root_mean_square
from invframe.covariance import SeparableCovariance, SpectralCovariance
from invframe.errors import require
from invframe.note import Note
from invframe.operators import AVO, LinearModel, seismic_operator
from invframe.priors.cross_spectra import default_spectra, well_spectra
from invframe.properties import ACOUSTIC, ELASTIC, physical
from invframe.randomness import stream
from invframe.sampling import Sampling
from invframe.spectra import fill_gaps, low_pass
from invframe.wavelet import Wavelet

# Seconds of sonic inside the window that a tie needs.
_SHORTEST_TIE = 0.08
# The variance that a filled Vs or density lacks, as a multiple of Vp's.
_UNEXPLAINED = np.array([0.0, 1.2, 0.15])

#: The advice that follows a poor tie.
CHECK_THE_WELL = "Check its position, checkshots and logs."


@dataclass(frozen=True, eq=False)
class Calibration:
    """What all locations of a survey share.

    Parameters
    ----------
    sampling : Sampling
    angles : array, shape (angle, model time)
        Typical incidence angles (degrees).
    typical : array, shape (property, model time)
        A typical background.
    wavelets : tuple of Wavelet
        One for each angle, in the unit of the data.
    noise : SeparableCovariance
    prior : SpectralCovariance
        Of the model about the background.
    high_cut : float
        The background's (Hz).
    ties : tuple of Tie
    residuals : tuple of arrays, shape (property, time)
        Each tied well's logs less the background, NaN where it has no sonic.
    wells : WellBackground, optional
        The background that the tied wells give.
    warnings : tuple of Note
    wavelet_source : {"given", "wells", "statistical"}
    """

    sampling: Sampling
    angles: Array
    typical: Array
    wavelets: tuple[Wavelet, ...]
    noise: SeparableCovariance
    prior: SpectralCovariance
    high_cut: float = 8.0
    ties: tuple[Tie, ...] = ()
    residuals: tuple[Array, ...] = ()
    wells: WellBackground | None = None
    warnings: tuple[Note, ...] = ()
    wavelet_source: str = "given"

    @cached_property
    def avo(self) -> AVO:
        """The typical linear reflectivity."""
        return avo_operator(self.angles, self.typical)

    @property
    def noise_levels(self) -> Array:
        """The noise's standard deviation at each angle."""
        return np.sqrt(np.diagonal(self.noise.channels))

    @property
    def prior_spreads(self) -> Array:
        """The prior's standard deviation of each property's logarithm."""
        return np.sqrt(np.diagonal(self.prior.spectra.mean(axis=0)))

    @property
    def from_wells(self) -> bool:
        """Whether any of the background is made from the wells."""
        return bool(self.ties) and _needs_wells(self.ties[0].site)

    @cached_property
    def whole_logs(self) -> list[tuple[Array, Array]]:
        """Logs and background, shape (property, time), of each well logged through the window."""
        sampling, pairs = self.sampling, []
        for tie, residual in zip(self.ties, self.residuals, strict=True):
            if np.isfinite(residual).mean() > 0.97:
                logs = sampling.crop(tie.site.well.sample(sampling.model_times))
                pairs.append((logs, logs - fill_gaps(residual)))
        return pairs

    def background(self, positions: Array, horizons: Array, given: Array | None) -> Array:
        """The background at some locations: the `given` rows, or the wells' for rows of NaN.

        With neither wells nor a given background, it is the `typical` one everywhere.

        Parameters
        ----------
        positions : array, shape (location, 2)
            Metres.
        horizons : array, shape (location, horizon)
            Their times there (s), from the top down.
        given : array, shape (location, property, model time), optional
            The logarithms that the user gave.
        """
        if given is None and self.wells is None:
            given = np.tile(self.typical.astype(np.float32), (len(positions), 1, 1))
        return _merged(self.wells, positions, horizons, given)


def _merged(
    wells: WellBackground | None, positions: Array, horizons: Array, given: Array | None
) -> Array:
    if given is not None and not np.isnan(given[..., 0]).any():
        return physical(given)
    assert wells is not None
    own = wells.at(positions, horizons)
    return physical(own if given is None else np.where(np.isnan(given), own, given))


def calibrate(
    sites: Sequence[Site],
    traces: Array,
    sampling: Sampling,
    angles: Array,
    *,
    wavelets: Sequence[Wavelet] | None = None,
    background: Array | None = None,
    high_cut: float = 8.0,
    reach: float = 1000.0,
    signal_to_noise: float | None = None,
    settings: TieSettings | None = None,
) -> Calibration:
    """Tie the wells, and estimate what is not given.

    Parameters
    ----------
    sites : sequence of Site
        It may be empty if there is a `background`.
    traces : array, shape (location, angle, time)
        A sample of the survey, NaN where dead.
    sampling : Sampling
    angles : array, shape (angle, model time)
        Typical incidence angles.
    wavelets : sequence of Wavelet, optional
    background : array, shape (property, model time), optional
        A typical one of those that the user gave.
    high_cut : float
        Hz.
    reach : float
        The typical distance (m) from a trace to the nearest well.
    signal_to_noise : float, optional
        Sets the noise's level, in place of the residuals at the wells.
    settings : TieSettings, optional
    """
    tier = WellTier(sampling, high_cut, settings or TieSettings())
    signal = root_mean_square(traces)
    require(signal.any(), "The seismic is dead in the whole window. Check seismic.window_ms.")
    given = (
        None if wavelets is None else [wavelet.resampled(sampling.interval) for wavelet in wavelets]
    )
    # Every wavelet that is not given starts from these.
    spectra = statistical_spectra(traces, angles.mean(axis=1), sampling.interval)
    usable, warnings = _long_enough(sites, sampling)
    if usable:
        tied = tier.given(usable, given) if given else tier.estimated(usable, spectra)
        source = "given" if given else "wells"
        found = tied.wavelets
        ties = tied.ties
        warnings += [*tied.warnings, *_tie_warnings(ties, tier.settings)]
        shifted = [tie.site for tie in ties]
        wells = WellBackground(shifted, sampling, high_cut)
        backgrounds = [_at(wells, site) for site in shifted]
        typical = np.mean(backgrounds, axis=0, dtype=float)
        residuals = [_residual(*pair, sampling) for pair in zip(shifted, backgrounds, strict=True)]
        prior = SpectralCovariance(_prior_spectra(shifted, residuals, sampling, high_cut, reach))
        noise = np.array([tie.residual for tie in ties])
    else:
        require(
            background is not None and np.isfinite(background).all(),
            "No well has logs and live seismic in the window, and no whole background is given. "
            "Check the wells' times against seismic.window_ms, or set background.vp. "
            + " ".join(warnings),
        )
        assert background is not None
        typical, ties, residuals, wells = background.astype(float), [], [], None
        prior = SpectralCovariance(
            default_spectra(
                ELASTIC if len(typical) > 1 else ACOUSTIC,
                typical.shape[1],
                sampling.interval,
                high_cut,
            )
        )
        found, unchecked = _without_wells(
            tier,
            traces,
            angles,
            typical,
            prior,
            wavelets=given or tier.shaped(spectra, tier.settings.phase or 0.0),
            given=bool(given),
        )
        source = "given" if given else "statistical"
        warnings.append(Note.warning("wavelets", unchecked))
        # With nothing to compare, the noise is taken to have the data's own spectrum.
        noise = stream(0).permuted(traces, axis=0) * stream(1).choice(
            [-1, 1], (*traces.shape[:2], 1)
        )
        signal_to_noise = signal_to_noise or 3.0
    if signal_to_noise is not None:
        noise = (
            noise
            * (signal / np.hypot(1, signal_to_noise) / (root_mean_square(noise) + 1e-300))[:, None]
        )
    return Calibration(
        sampling=sampling,
        angles=angles,
        typical=typical,
        wavelets=tuple(found),
        noise=noise_covariance(noise, signal, sampling.interval),
        prior=prior,
        high_cut=high_cut,
        ties=tuple(ties),
        residuals=tuple(residuals),
        wells=wells,
        warnings=tuple(warnings),
        wavelet_source=source,
    )


def _long_enough(sites: Sequence[Site], sampling: Sampling) -> tuple[list[Site], list[Note]]:
    """The sites that can be tied, and a warning for each of the others."""
    usable = []
    warnings = []
    for site in sites:
        seconds = site.comparable(sampling).any(axis=0).sum() * sampling.interval
        if seconds >= _SHORTEST_TIE:
            usable.append(site)
            continue
        first, last = 1000 * site.well.times[[0, -1]]
        text = (
            f"Well {site.well.name} is not used: only {1000 * seconds:.0f} ms of its sonic "
            f"({first:.0f} to {last:.0f} ms) meet live seismic in the window."
        )
        warnings.append(Note.warning(f"well {site.well.name}", text))
    return usable, warnings


def _tie_warnings(ties: Sequence[Tie], settings: TieSettings) -> list[Note]:
    warnings = []
    for tie in ties:
        name = tie.site.well.name
        doubts = []
        if tie.seconds < SHORT_TIE:
            doubts.append(
                f"The tie at {name} rests on only {1000 * tie.seconds:.0f} ms, so it may fit by "
                "chance. Widen seismic.window_ms if the logs allow."
            )
        if tie.correlation < POOR_TIE:
            doubts.append(
                f"The tie at {name} is too poor to trust (correlation {tie.correlation:.2f}). "
                + CHECK_THE_WELL
            )
        if tie.site.shift is None and abs(tie.shift) >= settings.largest_shift > 0:
            doubts.append(
                f"The shift at {name} is at the limit of the search. "
                "Check its datum, or raise calibration.max_shift_ms."
            )
        warnings += [Note.warning(f"well {name}", doubt) for doubt in doubts]
    return warnings


def _needs_wells(site: Site) -> bool:
    return site.background is None or bool(np.isnan(site.background).any())


def _at(wells: WellBackground, site: Site) -> Array:
    given = None if site.background is None else site.background[None]
    return _merged(wells, site.position[None], site.horizons[None], given)[0]


def _residual(site: Site, background: Array, sampling: Sampling) -> Array:
    detail = sampling.crop(site.well.sample(sampling.model_times) - background)
    return np.where(site.well.sonic_at(sampling.times), detail, np.nan)


def _prior_spectra(
    sites: Sequence[Site],
    residuals: Sequence[Array],
    sampling: Sampling,
    high_cut: float,
    reach: float,
) -> Array:
    samples = len(sampling.model_times)
    spectra = well_spectra(residuals, samples, sampling.interval)
    if _needs_wells(sites[0]):
        # At its own wells a background is exact. Between them, it errs as it does at a blind well.
        if len(sites) > 1:
            others = [
                WellBackground([*sites[:k], *sites[k + 1 :]], sampling, high_cut)
                for k in range(len(sites))
            ]
            blind, share = [_at(*pair) for pair in zip(others, sites, strict=True)], 0.6
        else:
            logs = sites[0].well.sample(sampling.model_times)
            blind, share = (
                [low_pass(logs, high_cut / 4, sampling.interval)],
                1 - np.exp(-reach / 1000),
            )
        far = [_residual(*pair, sampling) for pair in zip(sites, blind, strict=True)]
        spectra += share * (well_spectra(far, samples, sampling.interval) - spectra)
    if spectra.shape[1] == len(_UNEXPLAINED):
        measured = np.sum(
            [site.well.measured_at(sampling.times).sum(axis=1) for site in sites], axis=0
        )
        filled = 1 - np.minimum(measured / max(measured[0], 1), 1)
        spectra += spectra[:, :1, :1] * np.diag(filled * _UNEXPLAINED)
    return spectra


def _without_wells(
    tier: WellTier,
    traces: Array,
    angles: Array,
    typical: Array,
    prior: SpectralCovariance,
    wavelets: list[Wavelet],
    given: bool,
) -> tuple[list[Wavelet], str]:
    """Wavelets scaled so that rock of the default prior would give data as strong as these.

    The text says what was assumed.
    """
    sampling, settings = tier.sampling, tier.settings
    operator = LinearModel(
        seismic_operator(wavelets, avo_operator(angles, typical), sampling.margin)
    )
    expected = root_mean_square(
        operator.predict(prior.colour(stream(0).standard_normal((50, *prior.shape))))
    )
    scales = root_mean_square(traces) / expected
    if given:
        level = float(np.exp(np.log(scales).mean()))
        if not settings.rescale or 1 / 3 < level < 3:
            return wavelets, (
                "No well checks this result. The given wavelets set the scale, and the prior is "
                "that of typical clastic rock."
            )
        scales = np.full(len(scales), level)
    shape = (
        "keep their given shape"
        if given
        else f"are statistical, with an assumed phase of {settings.phase or 0:g}°"
    )
    assumed = (
        f"No well checks this result. The wavelets {shape}. Their scale is set so that typical "
        "clastic rock (a 6% spread of Vp) would give data of this strength, so the size of every "
        "contrast is assumed, not measured."
    )
    return [wavelet.scaled(scale) for wavelet, scale in zip(wavelets, scales, strict=True)], assumed
