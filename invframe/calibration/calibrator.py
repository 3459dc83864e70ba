"""The stages of a calibration in their order: ties, then background and prior, then noise."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from invframe._support.arrays import Array, ratio
from invframe._support.errors import require
from invframe._support.note import Note, of_severity
from invframe.calibration.background.rock import Rock, rock_of_wells, typical_rock
from invframe.calibration.first_inversion import errors_at_wells, first_inversion
from invframe.calibration.noise.covariance import noise_by_group
from invframe.calibration.noise.interval import IntervalModel
from invframe.calibration.noise.map import NoiseMap
from invframe.calibration.record import Calibration
from invframe.calibration.site import Site
from invframe.calibration.ties.attenuation import apparent_quality, continued, reaches_beyond
from invframe.calibration.ties.groups import GroupSolvers
from invframe.calibration.ties.search import Search
from invframe.calibration.ties.spectra import shaped
from invframe.calibration.ties.tie import Tie, TieSettings, tie_of
from invframe.calibration.ties.window import TieSeismic
from invframe.calibration.without_wells import assumptions
from invframe.calibration.without_wells.learning import Evidence, learned
from invframe.conditioning.gathers import root_mean_square
from invframe.covariance.grouped import Noise
from invframe.seismic import SeismicModel
from invframe.signals.sampling import Sampling
from invframe.signals.wavelet import Wavelet

# Seconds of sonic on live seismic that a tie needs.
_SHORTEST_TIE = 0.08
# With fewer seconds of ties in the inverted window, the noise is that of the ties' own windows.
_NOISE_SECONDS = 0.2
# The most traces used to estimate the typical residual, where no tie gives it.
_NOISE_TRACES = 32
# A gather this many times as strong as the median gather is an outlier.
_OUTLIER_FACTOR = 30


@dataclass(frozen=True, eq=False)
class Candidate:
    """A well's `site`, and its `search` if it is tied. Otherwise a `note` may say why not.

    `wide` is the site on the axis of the ties.
    """

    site: Site
    search: Search | None = None
    note: Note | None = None
    wide: Site | None = None


@dataclass(frozen=True, eq=False)
class Candidates:
    """The `wells` of a calibration, each searched separately by the `solvers`."""

    solvers: GroupSolvers
    wells: tuple[Candidate, ...]

    def only(self, names: Collection[str]) -> Candidates:
        """The candidates with these well `names`."""
        return replace(
            self, wells=tuple(well for well in self.wells if well.site.well.name in names)
        )


@dataclass(frozen=True, eq=False)
class Calibrator:
    """All that a calibration needs but the wells. The attributes are as for `calibrate`.

    `tie_seismic` is the seismic over the times of the ties, if those go beyond the window.
    `unshared` gives the laterally incoherent noise, and `backgrounds` is a sample of the given
    background, if its high cut is to be estimated. Both serve only where no well is tied.
    `wavelet_error` is the wavelets' RMS relative error, in place of the estimate.
    """

    traces: Array
    sampling: Sampling
    angles: Array
    wavelets: Sequence[Wavelet] | None
    background: Array | None
    high_cut: float
    signal_to_noise: float | None
    settings: TieSettings
    varying_prior: bool
    varying_noise: bool
    widen_interval: bool
    seismic_model: SeismicModel
    learn_from_data: bool = True
    tie_seismic: TieSeismic | None = None
    unshared: Callable[[], Array | None] | None = None
    backgrounds: Array | None = None
    wavelet_error: float | None = None

    def search(self, sites: Sequence[Site]) -> Candidates:
        """Search for each well's tie."""
        require(
            self._signal.any(), "The seismic is dead in the whole window. Check seismic.window_ms."
        )
        seismic = self.tie_seismic or TieSeismic(self.sampling, self.traces, self.angles)
        seismic = seismic.about([site for site in sites if site.tie != "none"], self.sampling)
        sampling = seismic.sampling
        given = self._given
        if given is not None:
            given = [wavelet.after(sampling.start - self.sampling.start) for wavelet in given]
        solvers = GroupSolvers.of(
            self.seismic_model,
            _without_outliers(seismic.traces),
            angles=seismic.angles.mean(axis=1),
            given=given,
            sampling=sampling,
            high_cut=self.high_cut,
            settings=self.settings,
        )
        return Candidates(solvers, tuple(self._candidate(site, seismic, solvers) for site in sites))

    def calibrate(self, candidates: Candidates, reach: float) -> Calibration:
        """The calibration on some wells. A typical trace is `reach` metres from the nearest."""
        notes = [well.note for well in candidates.wells if well.note is not None]
        sites = [well.site for well in candidates.wells]
        untied = [site.with_fixed_shift() for site in sites if site.tie == "none"]
        if any(well.search for well in candidates.wells):
            return self._with_ties(candidates, untied, reach, why_untied=notes)
        return self._without_ties(candidates.solvers, untied, reach, why_untied=notes)

    @cached_property
    def _sample(self) -> Array:
        return _without_outliers(self.traces)

    @cached_property
    def _signal(self) -> Array:
        return root_mean_square(self._sample)

    @cached_property
    def _given(self) -> list[Wavelet] | None:
        if self.wavelets is None:
            return None
        return [wavelet.resampled(self.sampling.interval) for wavelet in self.wavelets]

    def _candidate(self, site: Site, seismic: TieSeismic, solvers: GroupSolvers) -> Candidate:
        if site.tie == "none":
            return Candidate(site)
        wide = seismic.at(site, self.sampling)
        moved = wide.with_fixed_shift()
        compared = moved.comparable(seismic.sampling)[self.seismic_model.lead]
        seconds = compared.any(axis=0).sum() * seismic.sampling.interval
        if seconds >= _SHORTEST_TIE:
            return Candidate(site, search=solvers.search(wide), wide=wide)
        name = site.well.name
        first, last = 1000 * moved.well.times[[0, -1]]
        reason = (
            f"only {1000 * seconds:.0f} ms of its sonic ({first:.0f} to {last:.0f} ms) meet live "
            "seismic in its tie's window"
        )
        text = f"Well {name} is not used: {reason}."
        if moved.well.sonic_at(self.sampling.times).sum() * self.sampling.interval >= _SHORTEST_TIE:
            site = replace(site, tie="none")
            text = f"Well {name} serves only the background and the prior: {reason}."
        return Candidate(site, note=Note.warning(f"well {name}", text, ceiling="good"))

    def _with_ties(
        self, candidates: Candidates, untied: list[Site], reach: float, why_untied: Sequence[Note]
    ) -> Calibration:
        tie_sampling = candidates.solvers.lead.sampling
        tied, notes = candidates.solvers.tie(
            searches=[well.search for well in candidates.wells if well.search],
            sites=[well.wide for well in candidates.wells if well.wide],
        )
        later = self.sampling.start - tie_sampling.start
        wavelets = [wavelet.after(later) for wavelet in tied.wavelets]
        windows = [tie.checked.window for tie in tied.ties]
        wavelets, loss_notes = self._continued(wavelets, span=(np.min(windows), np.max(windows)))
        sites = {well.site.well.name: well.site for well in candidates.wells}

        def in_the_window(tie: Tie) -> Tie:
            site = replace(sites[tie.site.well.name], well=tie.site.well)
            inside = tie_of(site, tie.shift, wavelets, self.sampling, self.high_cut)
            return replace(inside, check=tie.check)

        ties = [in_the_window(tie) for tie in tied.ties]
        rock = self._rock([*(tie.site for tie in ties), *untied], tie_sampling, reach)
        residuals = np.array([_within_its_window(tie, self.sampling) for tie in ties])
        if np.isfinite(residuals).any(axis=1).sum() * self.sampling.interval < _NOISE_SECONDS:
            residuals = np.array([tie.residual for tie in tied.ties])
        notes += loss_notes
        calibration = Calibration(
            sampling=self.sampling,
            angles=self.angles,
            typical=rock.typical,
            wavelets=tuple(wavelets),
            noise=self._noise(residuals, self.signal_to_noise),
            prior=rock.prior,
            high_cut=self.high_cut,
            ties=tuple(ties),
            residuals=tuple(rock.residuals[: len(ties)]),
            wells=rock.wells,
            warnings=(*why_untied, *of_severity(notes, "warning")),
            wavelet_source="wells" if self._given is None else "given",
            spread=rock.spread,
            background_error=rock.background_error,
            left_out=tuple(in_the_window(tie) for tie in tied.left_out),
            notes=tuple(of_severity(notes, "info")),
            wavelet_departures=tied.departures,
            untied=tuple(untied),
            seismic_model=self.seismic_model,
        )
        assert rock.backgrounds is not None
        error = tied.error if self.wavelet_error is None else self.wavelet_error
        return self._checked_at_wells(calibration, rock.backgrounds[: len(ties)], error)

    def _without_ties(
        self, solvers: GroupSolvers, untied: list[Site], reach: float, why_untied: Sequence[Note]
    ) -> Calibration:
        if untied:
            rock = self._rock(untied, self.sampling, reach)
        else:
            require(
                self.background is not None and np.isfinite(self.background).all(),
                "No well has logs and live seismic in the window, and no whole background is "
                "given. Check the wells' times against seismic.window_ms, or set background.vp. "
                + " ".join(why_untied),
            )
            assert self.background is not None
            rock = typical_rock(
                self.background, self.seismic_model.rows, self.sampling, self.high_cut
            )

        wavelets, size = self._unchecked_wavelets(solvers, rock)
        given = self._given is not None
        warning = assumptions.warning(
            given=given,
            size=size,
            phase=self.settings.phase or 0.0,
            rock="the wells' rock" if untied else "typical clastic rock (a 6% spread of Vp)",
        )
        signal_to_noise = self.signal_to_noise or assumptions.ASSUMED_SIGNAL_TO_NOISE
        middle = float(self.sampling.times.mean())
        wavelets, loss_notes = self._continued(wavelets, span=(middle, middle))
        calibration = Calibration(
            sampling=self.sampling,
            angles=self.angles,
            typical=rock.typical,
            wavelets=tuple(wavelets),
            noise=self._noise(assumptions.noise_like(self._sample), signal_to_noise),
            prior=rock.prior,
            high_cut=self.high_cut,
            wells=rock.wells,
            warnings=(*why_untied, warning, *assumptions.on_the_polarity(self.seismic_model)),
            wavelet_source="given" if given else "statistical",
            spread=rock.spread,
            background_error=rock.background_error,
            notes=tuple(loss_notes),
            interval_model=self._assumed_interval(rock, rescaled=size is None),
            untied=tuple(untied),
            seismic_model=self.seismic_model,
        )
        if self.learn_from_data:
            calibration = learned(calibration, self._evidence(), size or 1.0, self.signal_to_noise)
        if not self.varying_noise:
            return calibration
        return replace(calibration, noise_map=self._noise_map_of_the_sample(calibration))

    def _assumed_interval(self, rock: Rock, rescaled: bool) -> IntervalModel | None:
        """The interval model where no well is tied: only the wavelets' error widens it."""
        if not self.widen_interval:
            return None
        error = self.wavelet_error
        if error is None:
            error = assumptions.wavelet_error(rescaled)
        return IntervalModel(error, factors=np.ones(len(rock.typical)))

    def _evidence(self) -> Evidence:
        unshared = None if self.unshared is None else self.unshared()
        return Evidence(
            traces=self._sample,
            unshared=None if unshared is None else _without_outliers(unshared),
            backgrounds=self.backgrounds,
        )

    def _unchecked_wavelets(
        self, solvers: GroupSolvers, rock: Rock
    ) -> tuple[list[Wavelet], float | None]:
        """Wavelets where no well is tied, and the standard deviation that they imply.

        The latter is relative to the `rock`'s prior, or None if the wavelets are scaled to it.
        """
        phase = self.settings.phase or 0.0
        length = self.settings.wavelet_length
        wavelets = self._given or shaped(solvers.spectra, self.sampling.interval, length, phase)
        reflectivity = self.seismic_model.reflectivity(self.angles, rock.typical)
        operator = self.seismic_model.operator(wavelets, reflectivity, self.sampling)
        scales = assumptions.scales_for_the_prior(operator, rock.prior, self._sample)
        if self._given is None:
            return [
                wavelet.scaled(scale) for wavelet, scale in zip(wavelets, scales, strict=True)
            ], None
        size = assumptions.size_of(scales)
        accepted = assumptions.POSSIBLE_SIZES if self.learn_from_data else assumptions.USUAL_SIZES
        if self.settings.rescale and not assumptions.is_within(size, accepted):
            return [wavelet.scaled(size) for wavelet in wavelets], None
        return wavelets, size

    def _continued(
        self, wavelets: list[Wavelet], span: tuple[float, float]
    ) -> tuple[list[Wavelet], list[Note]]:
        """Estimated wavelets, extrapolated beyond a `span` of times by the seismic's apparent Q."""
        may_vary = self._given is None and self.settings.varying_spectrum
        if not may_vary or not reaches_beyond(span, self.sampling):
            return wavelets, []
        of_groups = []
        notes = []
        for name, places in self.seismic_model.groups.items():
            of_group = [wavelets[place] for place in places]
            quality = self._qualities[name]
            if quality is not None:
                of_group = continued(of_group, span, quality, self.sampling)
                which = "wavelets" if name == "PP" else f"{name} wavelets"
                text = (
                    f"Where no well is tied, the {which} lose their high frequencies as the "
                    f"seismic does, with an apparent Q of {quality:.0f}."
                )
                notes.append(Note("wavelets", text))
            of_groups.append(of_group)
        return self.seismic_model.in_order(of_groups), notes

    @cached_property
    def _qualities(self) -> dict[str, float | None]:
        return {
            name: apparent_quality(self._sample[:, places], self.sampling.interval)
            for name, places in self.seismic_model.groups.items()
        }

    def _rock(self, sites: Sequence[Site], tie_sampling: Sampling, reach: float) -> Rock:
        return rock_of_wells(
            sites,
            sampling=self.sampling,
            elsewhere=tie_sampling,
            high_cut=self.high_cut,
            reach=reach,
            varying=self.varying_prior,
        )

    def _noise(self, residuals: Array, signal_to_noise: float | None) -> Noise:
        """Noise with the `residuals`' spectrum, and their level unless `signal_to_noise` is set."""
        if signal_to_noise is not None:
            levels = self._signal / np.hypot(1, signal_to_noise)
            residuals = residuals * ratio(levels, root_mean_square(residuals))[:, None]
        return noise_by_group(residuals, self._signal, self.sampling, self.seismic_model.groups)

    def _checked_at_wells(
        self, calibration: Calibration, backgrounds: Array, wavelet_error: float
    ) -> Calibration:
        """Add the noise map and the interval model, fitted to an inversion at the tied wells."""
        if not self.varying_noise and not self.widen_interval:
            return calibration
        ties = calibration.ties
        data = np.array([tie.site.data for tie in ties])
        result = first_inversion(calibration, data, backgrounds)

        interval_model = None
        if self.widen_interval:
            errors = errors_at_wells(calibration, result.model)
            interval_model = IntervalModel.fit(wavelet_error, errors, self.sampling.interval)

        # The map is fitted where the noise's level holds: along the ties, unless the user set it.
        if not self.varying_noise:
            noise_map = None
        elif self.signal_to_noise is not None:
            noise_map = self._noise_map_of_the_sample(calibration)
        else:
            counted = np.isfinite([_within_its_window(tie, self.sampling) for tie in ties])
            noise_map = _noise_map(calibration, data - result.predicted, counted)
        return replace(calibration, interval_model=interval_model, noise_map=noise_map)

    def _noise_map_of_the_sample(self, calibration: Calibration) -> NoiseMap | None:
        data = self._sample[:: ceil(len(self._sample) / _NOISE_TRACES)]
        backgrounds = np.broadcast_to(calibration.typical, (len(data), *calibration.typical.shape))
        result = first_inversion(calibration, data, backgrounds)
        return _noise_map(calibration, data - result.predicted, counted=np.isfinite(data))


def _noise_map(calibration: Calibration, residual: Array, counted: Array) -> NoiseMap | None:
    whitened = calibration.noise.whiten(np.nan_to_num(residual))
    return NoiseMap.fit(whitened, counted, calibration.sampling.interval)


def _within_its_window(tie: Tie, sampling: Sampling) -> Array:
    """A tie's residual, NaN also outside the tie window."""
    top, base = tie.checked.window
    slack = sampling.interval / 2
    inside = (sampling.times > top - slack) & (sampling.times < base + slack)
    return np.where(inside, tie.residual, np.nan)


def _without_outliers(traces: Array) -> Array:
    """Drop outlier gathers, since one would dominate the survey's spectra and noise."""
    sizes = np.sqrt(np.nansum(np.square(traces, dtype=float), axis=(1, 2)))
    if not sizes.any():
        return traces
    return traces[sizes <= _OUTLIER_FACTOR * np.median(sizes[sizes > 0])]
