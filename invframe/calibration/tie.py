"""Well ties: a shift for each well, and one phase, spectrum and scale for each angle's wavelet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from invframe.arrays import Array, ratio
from invframe.calibration.site import Site
from invframe.calibration.wavelets import spectral_gain
from invframe.note import Note
from invframe.operators import Convolution
from invframe.operators.seismic import seismic_convolution
from invframe.sampling import Sampling
from invframe.spectra import frequencies
from invframe.wavelet import Wavelet

#: A tie below this correlation is too poor to trust.
POOR_TIE = 0.6
#: So is one over fewer seconds than this, however well it fits.
SHORT_TIE = 0.18
_SHIFT_STEP = 0.00025


@dataclass(frozen=True)
class TieSettings:
    """What the user may fix of a tie.

    Parameters
    ----------
    largest_shift, wavelet_length : float
        Seconds.
    phase : float, optional
        Degrees, for estimated wavelets.
    rescale : bool
        Whether given wavelets are scaled to the data.
    """

    largest_shift: float = 0.024
    wavelet_length: float = 0.16
    phase: float | None = None
    rescale: bool = True


@dataclass(frozen=True, eq=False)
class Tie:
    """How one well fits the seismic.

    Parameters
    ----------
    site : Site
        With the shift applied.
    shift : float
        Seconds added to the well's times.
    synthetic, compared : arrays, shape (angle, time)
        The well's seismic, and where it is compared with the data.
    seconds : float
        How long that is.
    """

    site: Site
    shift: float
    synthetic: Array
    compared: Array
    seconds: float

    @property
    def residual(self) -> Array:
        """Data less synthetic, NaN where they are not compared."""
        return np.where(self.compared, self.site.data - self.synthetic, np.nan)

    @property
    def correlations(self) -> Array:
        """The correlation at each angle."""
        data, synthetic = (np.where(self.compared, x, 0) for x in (self.site.data, self.synthetic))
        return ratio((data * synthetic).sum(1), np.sqrt((data**2).sum(1) * (synthetic**2).sum(1)))

    @property
    def correlation(self) -> float:
        """The mean correlation over the live angles."""
        counts = self.compared.sum(axis=1)
        return float(ratio(self.correlations @ counts, counts.sum()))


@dataclass(frozen=True, eq=False)
class TiedWavelets:
    """One wavelet for each angle, each well's tie with them, and any doubts about them."""

    wavelets: list[Wavelet]
    ties: list[Tie]
    warnings: list[Note]


class WellTier:
    """Ties wells to the seismic. Methods take wavelets as a list with one for each angle."""

    def __init__(self, sampling: Sampling, high_cut: float, settings: TieSettings) -> None:
        self.sampling = sampling
        self.high_cut = high_cut
        self.settings = settings

    def tie(self, site: Site, shift: float, wavelets: Sequence[Wavelet]) -> Tie:
        """The tie of one well at a known shift."""
        site = site.shifted(shift)
        reflectivity = site.reflectivity(self.sampling, self.high_cut)
        angles, samples = reflectivity.shape
        convolution = seismic_convolution(wavelets, angles, samples, self.sampling.margin)
        compared = site.comparable(self.sampling)
        seconds = np.count_nonzero(compared.sum(axis=0)) * self.sampling.interval
        return Tie(site, shift, convolution.apply(reflectivity), compared, seconds)

    def given(self, sites: Sequence[Site], wavelets: Sequence[Wavelet]) -> TiedWavelets:
        """Keep the wavelets' shapes, and find their polarity and scales."""
        phases = np.array([0.0, 180.0] if self.settings.rescale else [0.0])
        shifts, phase, _ = self._search(sites, wavelets, phases)
        warnings = []
        if phase:
            text = "The given wavelets tie only with reversed polarity, so they are reversed."
            warnings.append(Note.warning("wavelets", text))
            wavelets = [wavelet.scaled(-1) for wavelet in wavelets]
        if self.settings.rescale:
            wavelets = self._scaled(sites, shifts, wavelets, alike=True)
        return TiedWavelets(list(wavelets), self._ties(sites, shifts, wavelets), warnings)

    def estimated(self, sites: Sequence[Site], spectra: Array) -> TiedWavelets:
        """Find the wavelets' phase and scales, and correct their first amplitude `spectra`."""
        interval = self.sampling.interval
        fixed = self.settings.phase
        phases = np.arange(-179.0, 181) if fixed is None else np.array([fixed])
        shifts, phase, _ = self._search(sites, self.shaped(spectra, 0), phases)
        wavelets = self._scaled(sites, shifts, self.shaped(spectra, phase))
        ties = self._ties(sites, shifts, wavelets)
        sides = zip(*((tie.site.data, tie.synthetic, tie.compared) for tie in ties), strict=True)
        data, synthetics, masks = sides
        spectra = spectra * spectral_gain(data, synthetics, masks, interval)
        shifts, phase, warnings = self._search(sites, self.shaped(spectra, 0), phases)
        wavelets = self._scaled(sites, shifts, self.shaped(spectra, phase))
        return TiedWavelets(wavelets, self._ties(sites, shifts, wavelets), warnings)

    def _ties(
        self, sites: Sequence[Site], shifts: Sequence[float], wavelets: Sequence[Wavelet]
    ) -> list[Tie]:
        return [self.tie(site, shift, wavelets) for site, shift in zip(sites, shifts, strict=True)]

    def shaped(self, spectra: Array, phase: float) -> list[Wavelet]:
        """Wavelets with these amplitude spectra and one phase (degrees)."""
        interval, length = self.sampling.interval, self.settings.wavelet_length
        hertz = frequencies(spectra.shape[-1], interval)
        return [Wavelet.from_spectrum(hertz, row, interval, length, phase) for row in spectra]

    def _surface(
        self, site: Site, wavelets: Sequence[Wavelet], shifts: Array, phases: Array
    ) -> Array:
        """The mean correlation for each shift and phase rotation, shape ``(shift, phase)``."""
        sampling = self.sampling
        reflectivity = site.reflectivity(sampling, self.high_cut)
        # The synthetic is shifted in place of the logs. No wavelet changes within such a shift.
        samples = reflectivity.shape[1]
        tail = max(len(wavelet.amplitudes) for wavelet in wavelets)
        size = fft.next_fast_len(samples + tail)
        hertz = fft.rfftfreq(size, sampling.interval)
        before = (size - samples) // 2
        padded = np.pad(reflectivity, [(0, 0), (before, size - samples - before)])
        earlier = -(before + sampling.margin) * sampling.interval
        convolution = Convolution([wavelet.after(earlier) for wavelet in wavelets], size)
        spectrum = fft.rfft(np.roll(convolution.apply(padded), -before, axis=1))
        delays = np.exp(-2j * np.pi * np.outer(shifts + sampling.interval / 2, hertz)).astype(
            np.complex64
        )
        rotation = np.exp(1j * np.radians(phases))
        compared = site.comparable(sampling)
        surface = np.zeros((len(shifts), len(phases)))
        for row, trace, live in zip(spectrum, site.data, compared, strict=True):
            analytic = sampling.crop(fft.ifft(row * delays, size))[:, live]
            product = ((analytic @ trace[live])[:, None] * rotation).real
            energy = (np.abs(analytic) ** 2).sum(1)[:, None] + (
                (analytic**2).sum(1)[:, None] * rotation**2
            ).real
            surface += live.sum() * ratio(
                product, np.sqrt(np.maximum(energy, 0) / 2 * (trace[live] @ trace[live]))
            )
        return surface / compared.sum()

    def _search(
        self, sites: Sequence[Site], wavelets: Sequence[Wavelet], phases: Array
    ) -> tuple[list[float], float, list[Note]]:
        """Each well's shift, the phase that they share, and a warning if another would do."""
        count = round(self.settings.largest_shift / _SHIFT_STEP)
        choices, likelihood = [], np.zeros(len(phases))
        for site in sites:
            shifts = (
                _SHIFT_STEP * np.arange(-count, count + 1)
                if site.shift is None
                else np.array([site.shift])
            )
            surface = np.clip(self._surface(site, wavelets, shifts, phases), 0, 0.995)
            # Independent samples come about 16 ms apart, and checkshots are good to about 8 ms.
            freedom = (
                site.comparable(self.sampling).any(axis=0).sum() * self.sampling.interval / 0.016
            )
            score = -0.5 * freedom * np.log1p(-(surface**2)) - 0.5 * (shifts[:, None] / 0.008) ** 2
            choices.append(shifts[score.argmax(axis=0)])
            likelihood += score.max(axis=0)
        best = int(likelihood.argmax())
        turns = np.abs((phases - phases[best] + 180) % 360 - 180)
        rivals = np.flatnonzero(likelihood > likelihood[best] - 2)
        rival = rivals[turns[rivals].argmax()]
        warnings = []
        if turns[rival] > 35:
            text = (
                f"Shift and phase cannot be told apart: {phases[rival]:.0f}° with a shift of "
                f"{1000 * choices[0][rival]:+.1f} ms at {sites[0].well.name} ties about as well as "
                f"{phases[best]:.0f}° with {1000 * choices[0][best]:+.1f} ms. "
                "If you know either, set calibration.phase_degrees or the well's shift_ms."
            )
            warnings.append(Note.warning("wavelets", text))
        return [float(shifts[best]) for shifts in choices], float(phases[best]), warnings

    def _scaled(
        self,
        sites: Sequence[Site],
        shifts: Sequence[float],
        wavelets: Sequence[Wavelet],
        alike: bool = False,
    ) -> list[Wavelet]:
        """Least-squares scales, drawn towards a smooth curve as far as their errors allow.

        `alike` says that the wavelets' relative sizes are already meant to be right.
        """
        ties = self._ties(sites, shifts, wavelets)
        data = np.concatenate([np.where(t.compared, t.site.data, 0) for t in ties], axis=1)
        synthetic = np.concatenate([np.where(t.compared, t.synthetic, 0) for t in ties], axis=1)
        power, energy = (synthetic**2).sum(axis=1), (data**2).sum(axis=1)
        live = (power > 0) & (energy > 0)
        correlation = np.clip(
            ratio((data * synthetic).sum(axis=1), np.sqrt(power * energy)), 0.2, 0.9999
        )
        logarithm = np.log(correlation * np.sqrt(ratio(energy, power)) + ~live)
        freedom = np.count_nonzero(data, axis=1) * self.sampling.interval / 0.012
        precision = freedom * correlation**2 / (1 - correlation**2) * live
        order = np.arange(len(wavelets))
        if live.sum() > 5 or (alike and live.sum() > 1):
            degree = 2 if live.sum() > 5 and not alike else 0
            trend = np.polyval(np.polyfit(order, logarithm, degree, w=np.sqrt(precision)), order)
            excess = max(np.mean((logarithm - trend)[live] ** 2 - 1 / precision[live]), 0)
            logarithm = trend + (logarithm - trend) * excess * precision / (1 + excess * precision)
        logarithm = np.interp(order, order[live], logarithm[live])
        return [
            wavelet.scaled(scale)
            for wavelet, scale in zip(wavelets, np.exp(logarithm), strict=True)
        ]
