"""The simple model of the ties: a shift for each well, one phase, and a spectrum for each angle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from invframe._support.arrays import Array, ratio
from invframe.calibration.site import Site
from invframe.calibration.ties.search import INDEPENDENT_SECONDS
from invframe.calibration.ties.shifted import analytic_spectra, delay_factors
from invframe.calibration.ties.spectra import shaped, spectral_gain, wrapped
from invframe.calibration.ties.stretch import Freedom
from invframe.calibration.ties.tie import Tie, TieSettings, tie_of
from invframe.signals.sampling import Sampling
from invframe.signals.wavelet import Wavelet

# Seconds between the shifts that are tried.
_SHIFT_STEP = 0.00025
# A tie's correlation is capped at this, or one well could outweigh all others.
_CORRELATION_CAP = 0.995
# A rival phase is this many degrees from the best, and within this margin of its log-likelihood.
_RIVAL_DEGREES = 35
_RIVAL_MARGIN = 2
# A scale is shrunk by the correlation, but by no more than this, or a poor tie would kill it.
_LEAST_CORRELATION = 0.2
# A perfect tie counts as this, so that its scale's precision is finite.
_HIGHEST_CORRELATION = 0.9999
# Seconds between the samples that count as independent in the error of a scale.
_SCALE_SECONDS = 0.012
# With more angles than this, their scales are shrunk towards a parabola.
_FEW_ANGLES = 5


@dataclass(frozen=True)
class Match:
    """A rotation of the wavelets (degrees), and each well's best shift (s) with it."""

    phase: float
    shifts: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class SimpleFit:
    """One wavelet for each angle, their `match`, and any `rival` that ties about as well."""

    wavelets: list[Wavelet]
    match: Match
    rival: Match | None


@dataclass(frozen=True, eq=False)
class SimpleModel:
    """Fits the simple model. Its methods take wavelets as a list with one for each angle."""

    sampling: Sampling
    high_cut: float
    settings: TieSettings

    def given(self, sites: Sequence[Site], wavelets: Sequence[Wavelet]) -> SimpleFit:
        """Keep the wavelets' shapes, and find their polarity and scales."""
        match, rival = self._search(sites, wavelets, self.settings.phases(given=True))
        if match.phase:
            wavelets = [wavelet.scaled(-1) for wavelet in wavelets]
        if self.settings.rescale:
            wavelets = self._scaled(sites, match, wavelets, alike=True)
        return SimpleFit(list(wavelets), match, rival)

    def estimated(self, sites: Sequence[Site], spectra: Array) -> SimpleFit:
        """Find the wavelets' phase and scales, and correct their first amplitude `spectra`."""
        first = self._with_spectra(sites, spectra)
        ties = self._ties(sites, first.match, first.wavelets)
        gain = spectral_gain(
            data=[tie.site.data for tie in ties],
            synthetics=[tie.synthetic for tie in ties],
            masks=[tie.compared for tie in ties],
            interval=self.sampling.interval,
        )
        return self._with_spectra(sites, spectra * gain)

    def best_shift(self, site: Site, wavelets: Sequence[Wavelet]) -> float:
        """The best bulk shift (s) of a well that is not used to estimate the wavelets."""
        match, _ = self._search([site], wavelets, phases=np.zeros(1))
        return match.shifts[0]

    def _with_spectra(self, sites: Sequence[Site], spectra: Array) -> SimpleFit:
        interval = self.sampling.interval
        length = self.settings.wavelet_length
        zero_phase = shaped(spectra, interval, length, phase=0)
        match, rival = self._search(sites, zero_phase, self.settings.phases(given=False))
        rotated = shaped(spectra, interval, length, phase=match.phase)
        return SimpleFit(self._scaled(sites, match, rotated), match, rival)

    def _ties(self, sites: Sequence[Site], match: Match, wavelets: Sequence[Wavelet]) -> list[Tie]:
        return [
            tie_of(site.shifted(shift), shift, wavelets, self.sampling, self.high_cut)
            for site, shift in zip(sites, match.shifts, strict=True)
        ]

    def _search(
        self, sites: Sequence[Site], wavelets: Sequence[Wavelet], phases: Array
    ) -> tuple[Match, Match | None]:
        """The best phase for all wells, and the farthest other one that does about as well."""
        best_shifts = []
        likelihood = np.zeros(len(phases))
        for site in sites:
            shifts, scores = self._scores(site, wavelets, phases)
            best_shifts.append(shifts[scores.argmax(axis=0)])
            likelihood += scores.max(axis=0)

        def match_at(place: int) -> Match:
            return Match(
                float(phases[place]), tuple(float(by_phase[place]) for by_phase in best_shifts)
            )

        best = int(likelihood.argmax())
        turns = np.abs(wrapped(phases - phases[best]))
        close = np.flatnonzero(likelihood > likelihood[best] - _RIVAL_MARGIN)
        rival = int(close[turns[close].argmax()])
        # Where the best is hardly likelier than no tie, every phase is as good, and none a rival.
        if turns[rival] <= _RIVAL_DEGREES or likelihood[best] <= _RIVAL_MARGIN:
            return match_at(best), None
        return match_at(best), match_at(rival)

    def _scores(
        self, site: Site, wavelets: Sequence[Wavelet], phases: Array
    ) -> tuple[Array, Array]:
        """The shifts that are tried, and the log-posterior of shape ``(shift, phase)``."""
        freedom = Freedom.of(site, self.settings)
        shifts = freedom.lags(_SHIFT_STEP) if site.shift is None else np.array([site.shift])
        compared = site.with_fixed_shift().comparable(self.sampling)
        correlations = self._correlations(site, wavelets, compared, shifts, phases)
        unexplained = np.log1p(-(correlations.clip(0, _CORRELATION_CAP) ** 2))
        independent = compared.any(axis=0).sum() * self.sampling.interval / INDEPENDENT_SECONDS
        return shifts, freedom.log_prior(shifts)[:, None] - 0.5 * independent * unexplained

    def _correlations(
        self, site: Site, wavelets: Sequence[Wavelet], compared: Array, shifts: Array, phases: Array
    ) -> Array:
        """The correlation at each shift and phase, averaged over angles: ``(shift, phase)``."""
        sampling = self.sampling
        spectra, size = analytic_spectra(site, wavelets, sampling=sampling, high_cut=self.high_cut)
        # Every sum over time is a correlation with the synthetic s, or with s², or with |s|².
        # Those two have twice its band, so all are taken on a grid that is twice as fine.
        fine = 2 * fft.ifft(spectra, 2 * size)
        fine_hertz = fft.fftfreq(2 * size, sampling.interval / 2)
        delays = delay_factors(shifts, fine_hertz).T
        on_data = slice(2 * sampling.margin, 2 * (sampling.margin + sampling.samples), 2)

        def summed(series: Array, weights: Array) -> Array:
            placed = np.zeros(series.shape)
            placed[:, on_data] = weights
            products = (fft.fft(series) * fft.ifft(placed)).astype(np.complex64)
            return (products @ delays)[:, :, None]

        # Amplitudes of any size must not overflow single precision.
        fine /= np.abs(fine).max() or 1
        data = np.where(compared, site.data, 0)
        data = ratio(data, np.abs(data).max())
        rotations = np.exp(1j * np.radians(phases)).astype(np.complex64)
        products = (summed(fine, data) * rotations).real
        energies = summed(np.abs(fine) ** 2, compared).real
        energies = (energies + (summed(fine**2, compared) * rotations**2).real) / 2
        sizes = np.sqrt(np.maximum(energies, 0) * (data**2).sum(axis=1)[:, None, None])
        return np.average(ratio(products, sizes), axis=0, weights=compared.sum(axis=1))

    def _scaled(
        self, sites: Sequence[Site], match: Match, wavelets: Sequence[Wavelet], alike: bool = False
    ) -> list[Wavelet]:
        """Least-squares scales, shrunk towards a smooth curve as far as their errors allow.

        `alike` says that the wavelets' relative sizes are already meant to be right.
        """
        ties = self._ties(sites, match, wavelets)
        data = np.hstack([np.where(tie.compared, tie.site.data, 0) for tie in ties])
        synthetic = np.hstack([np.where(tie.compared, tie.synthetic, 0) for tie in ties])
        modelled = (synthetic**2).sum(axis=1)
        observed = (data**2).sum(axis=1)
        live = np.flatnonzero((modelled > 0) & (observed > 0))
        if not len(live):
            return list(wavelets)

        products = (data * synthetic).sum(axis=1)[live]
        correlations = products / np.sqrt(modelled * observed)[live]
        correlations = correlations.clip(_LEAST_CORRELATION, _HIGHEST_CORRELATION)
        logarithms = np.log(correlations * np.sqrt(observed[live] / modelled[live]))
        independent = np.count_nonzero(data[live], axis=1) * self.sampling.interval / _SCALE_SECONDS
        precisions = independent * correlations**2 / (1 - correlations**2)
        if alike and len(live) > 1:
            logarithms = _towards_a_polynomial(live, logarithms, precisions, degree=0)
        elif len(live) > _FEW_ANGLES:
            logarithms = _towards_a_polynomial(live, logarithms, precisions, degree=2)
        scales = np.exp(np.interp(np.arange(len(wavelets)), live, logarithms))
        return [wavelet.scaled(scale) for wavelet, scale in zip(wavelets, scales, strict=True)]


def _towards_a_polynomial(places: Array, values: Array, precisions: Array, degree: int) -> Array:
    """Shrink values towards a polynomial, less so as their scatter exceeds their errors."""
    trend = np.polyval(np.polyfit(places, values, degree, w=np.sqrt(precisions)), places)
    departures = values - trend
    excess = max(np.mean(departures**2 - 1 / precisions), 0)
    return trend + departures * excess * precisions / (1 + excess * precisions)
