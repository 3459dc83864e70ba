"""A well's tie to the seismic, and what the user may fix of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array, ratio
from invframe.calibration.site import Site
from invframe.signals.sampling import Sampling
from invframe.signals.wavelet import Wavelet

#: A tie below this correlation is weak.
POOR_TIE = 0.6
#: A tie is also weak over fewer seconds than this, however well it fits.
SHORT_TIE = 0.18
#: A tie is beyond chance (significant) if its p-value is below this.
CHANCE_LEVEL = 0.005

# Degrees between the phases that are tried.
_PHASE_STEP = 1.0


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
    stretch : bool
        Whether the wells' times may be stretched and squeezed.
    varying_phase : bool
        Whether the phase of estimated wavelets may vary with frequency, angle and time.
    varying_spectrum : bool
        Whether the wells may shape the wavelets' spectrum by angle and by time.
    check : bool
        Whether a well that ties no better than chance is left out.
    """

    largest_shift: float = 0.024
    wavelet_length: float = 0.16
    phase: float | None = None
    rescale: bool = True
    stretch: bool = True
    varying_phase: bool = True
    varying_spectrum: bool = True
    check: bool = True

    def phases(self, given: bool, step: float = _PHASE_STEP) -> Array:
        """The rotations (degrees) that a search may try.

        Parameters
        ----------
        given : bool
            Whether the wavelets are given. Otherwise they start from zero phase.
        step : float
            Degrees between the rotations, where the phase is free.
        """
        if given:
            return np.array([0.0, 180.0] if self.rescale else [0.0])
        if self.phase is not None:
            return np.array([self.phase])
        return np.arange(step - 180, 180 + step / 2, step)


@dataclass(frozen=True, eq=False)
class Correction:
    """The time correction of a well: a bulk shift, and any stretch and squeeze.

    Parameters
    ----------
    times : array, shape (knot,)
        Times of the seismic (s).
    shifts : array, shape (knot,)
        The seconds that were added to the logs that now lie there.
    bulk : float
        The bulk shift (s): the mean of the shifts over the tie.
    """

    times: Array
    shifts: Array
    bulk: float

    @classmethod
    def constant(cls, shift: float) -> Correction:
        """A bulk shift alone.

        Parameters
        ----------
        shift : float
            Seconds.
        """
        return cls(times=np.zeros(1), shifts=np.array([shift]), bulk=shift)

    def at(self, times: Array) -> Array:
        """The seconds that are added. Beyond the knots they stay as they are at the ends.

        Parameters
        ----------
        times : array
            Times of the seismic (s).
        """
        return np.interp(times, self.times, self.shifts)

    @property
    def stretch(self) -> float:
        """The largest departure (s) from the bulk shift."""
        return float(np.abs(self.shifts - self.bulk).max())

    @property
    def strain(self) -> float:
        """The largest relative change of velocity that the correction implies."""
        return float(np.abs(np.diff(self.shifts) / np.diff(self.times)).max(initial=0))


@dataclass(frozen=True, eq=False)
class TieCheck:
    """A tie's correlation and p-value (QC) over its window, which need not be inverted.

    Parameters
    ----------
    window : pair of floats
        The first and last time (s) that are compared.
    seconds : float
        How much of the window is compared.
    correlation : float
    chance : float
        The mean correlation that the same search reaches on surrogate traces, which cannot match.
    probability : float
        The p-value: the probability that a surrogate trace ties as well as the real seismic.
    correction : Correction
    """

    window: tuple[float, float]
    seconds: float
    correlation: float
    chance: float
    probability: float
    correction: Correction

    @property
    def beyond_chance(self) -> bool:
        """Whether the p-value is below 0.5%."""
        return self.probability < CHANCE_LEVEL


@dataclass(frozen=True, eq=False)
class Tie:
    """How one well fits the seismic that is inverted.

    Parameters
    ----------
    site : Site
        The well, with the shift and any stretch applied.
    shift : float
        Seconds added to the well's times, on average.
    synthetic, compared : arrays, shape (angle, time)
        The well's synthetic seismogram, and where it is compared with the data.
    seconds : float
        The length of the compared times.
    check : TieCheck, optional
        Every tie of a calibration has one.
    """

    site: Site
    shift: float
    synthetic: Array
    compared: Array
    seconds: float
    check: TieCheck | None = None

    @property
    def residual(self) -> Array:
        """Data less synthetic, NaN where they are not compared."""
        return np.where(self.compared, self.site.data - self.synthetic, np.nan)

    @property
    def correlations(self) -> Array:
        """The correlation at each angle."""
        data = np.where(self.compared, self.site.data, 0)
        synthetic = np.where(self.compared, self.synthetic, 0)
        sizes = np.linalg.norm(data, axis=1) * np.linalg.norm(synthetic, axis=1)
        return ratio((data * synthetic).sum(axis=1), sizes)

    @property
    def correlation(self) -> float:
        """The mean correlation over the live angles."""
        counts = self.compared.sum(axis=1)
        return float(ratio(self.correlations @ counts, counts.sum()))

    @property
    def checked(self) -> TieCheck:
        """The tie's `check`. A tie that was made by hand has none, and gets a p-value of 0."""
        if self.check is not None:
            return self.check
        return TieCheck(
            window=(float(self.site.well.times[0]), float(self.site.well.times[-1])),
            seconds=self.seconds,
            correlation=self.correlation,
            chance=0.0,
            probability=0.0,
            correction=Correction.constant(self.shift),
        )


def corrected(site: Site, correction: Correction) -> Site:
    """A site with its well at the corrected times."""
    if not correction.stretch:
        return site.shifted(correction.bulk)
    return site.stretched(correction.times, correction.shifts)


def tie_of(
    site: Site, shift: float, wavelets: Sequence[Wavelet], sampling: Sampling, high_cut: float
) -> Tie:
    """The tie at a site whose times have been corrected, by `shift` (s) on average."""
    reflectivity = site.reflectivity(sampling, high_cut)
    convolution = site.seismic_model.convolution(wavelets, sampling)
    compared = site.comparable(sampling)
    return Tie(
        site=site,
        shift=shift,
        synthetic=convolution.apply(reflectivity),
        compared=compared,
        seconds=np.count_nonzero(compared.any(axis=0)) * sampling.interval,
    )
