"""Everything that a method needs to know about a survey, estimated in one call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from invframe.arrays import Array
from invframe.calibration.background import (
    WellBackground,
    background_at,
    merged_background,
    needs_wells,
)
from invframe.calibration.background_error import BackgroundError
from invframe.calibration.noise import noise_covariance
from invframe.calibration.noise_map import NoiseMap
from invframe.calibration.prior import WellPrior, estimate_prior, residual_of
from invframe.calibration.site import Site, avo_operator
from invframe.calibration.spread import Spread
from invframe.calibration.tie import POOR_TIE, SHORT_TIE, Tie, TieSettings, WellTier
from invframe.calibration.wavelets import statistical_spectra
from invframe.conditioning.gathers import root_mean_square
from invframe.covariance import SeparableCovariance, SpectralCovariance
from invframe.errors import require
from invframe.inversion import Inversion
from invframe.note import Note
from invframe.objectives import L2, Misfit
from invframe.operators import AVO, LinearModel, seismic_operator
from invframe.optimizers import Direct
from invframe.priors import Gaussian
from invframe.priors.cross_spectra import default_spectra
from invframe.properties import ACOUSTIC, ELASTIC, vs_over_vp
from invframe.randomness import stream
from invframe.sampling import Sampling
from invframe.spectra import fill_gaps
from invframe.wavelet import Wavelet

# Seconds of sonic inside the window that a tie needs.
_SHORTEST_TIE = 0.08
# The most traces that tell the typical residual, where no well does.
_NOISE_TRACES = 32
# A gather so many times as strong as the median one is no sample of the survey.
_WILD = 30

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
        One for each angle, in the unit of the data. Each may be a `VaryingWavelet`.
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
    spread, background_error, noise_map : optional
        How the prior, its lowest frequencies and the noise vary with time and place, where they do.
        `Setup` applies them.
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
    spread: Spread | None = None
    background_error: BackgroundError | None = None
    noise_map: NoiseMap | None = None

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
        return bool(self.ties) and needs_wells(self.ties[0].site)

    @cached_property
    def whole_logs(self) -> list[tuple[Array, Array]]:
        """Logs and background, shape (property, time), of each well logged through the window."""
        sampling, pairs = self.sampling, []
        for tie, residual in zip(self.ties, self.residuals, strict=True):
            if np.isfinite(residual).mean() > 0.97:
                logs = sampling.crop(tie.site.well.sample(sampling.model_times))
                pairs.append((logs, logs - fill_gaps(residual)))
        return pairs

    def prior_scales(self, positions: Array, horizons: Array) -> Array | None:
        """The prior's spread over the typical one, ``(location, 1, model time)``, if it varies.

        Parameters
        ----------
        positions, horizons
            As for `background`.
        """
        if self.spread is None:
            return None
        return self.spread.scales(positions, horizons, self.sampling)

    def background_scales(self, positions: Array, horizons: Array) -> Array | None:
        """The same for the background's error, ``(location, property, model time)``.

        Parameters
        ----------
        positions, horizons
            As for `background`.
        """
        if self.background_error is None:
            return None
        return self.background_error.scales(positions, horizons, self.sampling)

    def within(self, first: int, samples: int) -> Calibration:
        """This calibration for a part of the window. Its ties stay those of the whole.

        Parameters
        ----------
        first, samples : int
            The part's first sample of the data, and how many it has.
        """
        if (first, samples) not in self._parts:
            self._parts[first, samples] = self._part(first, samples)
        return self._parts[first, samples]

    @cached_property
    def _parts(self) -> dict[tuple[int, int], Calibration]:
        """Every chunk asks for the same few."""
        return {}

    def _part(self, first: int, samples: int) -> Calibration:
        sampling, places = self.sampling.part(first, samples)
        wavelets = [wavelet.after(first * sampling.interval) for wavelet in self.wavelets]
        lags = self.noise.time
        correlation = lags[:samples] if lags.ndim == 1 else lags[first:, first:][:samples, :samples]
        return replace(
            self,
            sampling=sampling,
            angles=self.angles[:, places],
            typical=self.typical[:, places],
            wavelets=tuple(wavelets),
            noise=SeparableCovariance(self.noise.channels, correlation),
            prior=self.prior.with_samples(len(places)),
            residuals=tuple(own[:, first : first + samples] for own in self.residuals),
        )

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
        return merged_background(self.wells, positions, horizons, given)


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
    varying_prior: bool = True,
    varying_noise: bool = True,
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
    varying_prior, varying_noise : bool
        Whether to find how they vary with time and place.
    """
    tier = WellTier(sampling, high_cut, settings or TieSettings())
    traces = _without_wild_traces(traces)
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
        backgrounds = [background_at(wells, site) for site in shifted]
        typical = np.mean(backgrounds, axis=0, dtype=float)
        residuals = [
            residual_of(*pair, sampling) for pair in zip(shifted, backgrounds, strict=True)
        ]
        estimate = estimate_prior(
            shifted,
            wells,
            residuals,
            sampling=sampling,
            high_cut=high_cut,
            reach=reach,
            varying=varying_prior,
        )
        prior = SpectralCovariance(estimate.spectra)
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
        estimate = WellPrior(prior.spectra)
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
    calibration = Calibration(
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
        spread=estimate.spread,
        background_error=estimate.background_error,
    )
    if not varying_noise:
        return calibration
    # It is fitted where the noise's level holds: along the tied wells, or else across the survey.
    if signal_to_noise is None:
        data = np.array([tie.site.data for tie in ties])
        counted = np.array([tie.compared for tie in ties])
        centres = np.array(backgrounds)
    else:
        data = traces[:: ceil(len(traces) / _NOISE_TRACES)]
        counted = np.isfinite(data)
        centres = np.broadcast_to(typical, (len(data), *typical.shape))
    residual = _unexplained(calibration, data.astype(np.float32), centres)
    return replace(calibration, noise_map=NoiseMap.fit(residual, counted, sampling.interval))


def _unexplained(calibration: Calibration, data: Array, backgrounds: Array) -> Array:
    """The whitened residual of a linear Gaussian inversion."""
    avo = calibration.avo
    ratios = avo.vs_vp if len(calibration.typical) == 1 else vs_over_vp(backgrounds)
    own = avo.by_location(np.broadcast_to(ratios, backgrounds[:, 0].shape))
    inversion = Inversion(
        seismic_operator(calibration.wavelets, own, calibration.sampling.margin),
        Misfit(L2(), covariance=calibration.noise),
        Direct(std=False, tolerance=0.02, groups=0),
        Gaussian(backgrounds, calibration.prior),
    )
    return calibration.noise.whiten(np.nan_to_num(data - inversion.run(data).predicted))


def _without_wild_traces(traces: Array) -> Array:
    """One of them would set the spectra and the lowest noise of the whole survey."""
    sizes = np.sqrt(np.nansum(np.square(traces, dtype=float), axis=(1, 2)))
    if not sizes.any():
        return traces
    return traces[sizes <= _WILD * np.median(sizes[sizes > 0])]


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
