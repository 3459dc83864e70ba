"""From each well's search to the wells that are used, their corrections and the wavelets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from invframe._support.arrays import Array
from invframe.calibration.site import Site
from invframe.calibration.ties.joint import JointFit, fit_jointly
from invframe.calibration.ties.movable import MovableWell
from invframe.calibration.ties.search import INDEPENDENT_SECONDS, Search, search
from invframe.calibration.ties.simple import SimpleFit, SimpleModel
from invframe.calibration.ties.spectra import shaped, wrapped
from invframe.calibration.ties.stretch import Freedom
from invframe.calibration.ties.tie import (
    CHANCE_LEVEL,
    POOR_TIE,
    Correction,
    Tie,
    TieCheck,
    TieSettings,
    corrected,
    tie_of,
)
from invframe.calibration.ties.wavelet_model import WaveletModel
from invframe.signals.sampling import Sampling
from invframe.signals.wavelet import Wavelet

# Degrees between the phases of a search.
_PHASE_STEP = 30.0
# A weak tie is left out if it leaves so many times as much unexplained as the others typically do.
_FAR_WORSE = 2.5
# The relative error of wavelets that chance has fitted.
_UNKNOWN = 1.0
# Even the simple model has so many unknowns: a scale, a phase and a shift.
_FEWEST_UNKNOWNS = 3
# A perfect tie counts as this, so that its precision is finite.
_HIGHEST_CORRELATION = 0.999


@dataclass(frozen=True, eq=False)
class TiedWells:
    """The wavelets, and the ties on the axis of the `TieSolver`.

    Attributes
    ----------
    ties, left_out : lists of Tie
        Those of the wells that are used, and of those that failed.
    simple : SimpleFit
        The simple model, from which the fit set out.
    departures : tuple of str
        The ways in which the wells show the wavelets to depart from it.
    error : float
        The wavelets' RMS relative error.
    """

    wavelets: list[Wavelet]
    ties: list[Tie]
    left_out: list[Tie]
    simple: SimpleFit
    departures: tuple[str, ...]
    error: float


@dataclass(frozen=True, eq=False)
class TieSolver:
    """Ties wells whose seismic lies on one time axis.

    Attributes
    ----------
    angles : array, shape (angle,)
        Typical ones (degrees).
    spectra : array, shape (angle, time)
        The seismic's amplitude spectra, from which wavelets start.
    given : sequence of Wavelet or None
        One for each angle, which then keep their shape.
    """

    sampling: Sampling
    angles: Array
    spectra: Array
    given: Sequence[Wavelet] | None
    high_cut: float
    settings: TieSettings

    def search(self, site: Site) -> Search:
        """Search at one well. No other well has a say, so a blind test can use this again."""
        return search(
            site,
            self._first_wavelets,
            self.settings.phases(given=self.given is not None, step=_PHASE_STEP),
            freedom=Freedom.of(site, self.settings),
            sampling=self.sampling,
            high_cut=self.high_cut,
        )

    def tie(self, searches: Sequence[Search]) -> TiedWells:
        """Fit the wells that pass. If none does, all get the simple model and no more."""
        probabilities = _probabilities(searches)
        used = [own for own in searches if self._passes(own, probabilities[own])]
        if not used:
            simple = self.simple_fit([own.site for own in searches])
            fit = _without_departures(simple)
            ties = self._ties(searches, fit.corrections, fit.wavelets, probabilities)
            return TiedWells(
                wavelets=fit.wavelets,
                ties=ties,
                left_out=[],
                simple=simple,
                departures=(),
                error=_UNKNOWN,
            )

        while True:
            simple, fit = self._fit(used)
            ties = self._ties(used, fit.corrections, fit.wavelets, probabilities)
            worst = _far_worse_than_the_others(ties) if self.settings.check else None
            if worst is None:
                break
            del used[worst]
        failed = [own for own in searches if own not in used]
        shifts = [self._simple.best_shift(own.site, fit.wavelets) for own in failed]
        corrections = [Correction.constant(shift) for shift in shifts]
        return TiedWells(
            wavelets=fit.wavelets,
            ties=ties,
            left_out=self._ties(failed, corrections, fit.wavelets, probabilities),
            simple=simple,
            departures=fit.families,
            error=max(fit.error, _least_error(ties)),
        )

    @cached_property
    def _first_wavelets(self) -> Sequence[Wavelet]:
        length = self.settings.wavelet_length
        return self.given or shaped(self.spectra, self.sampling.interval, length, phase=0)

    @property
    def _simple(self) -> SimpleModel:
        return SimpleModel(self.sampling, self.high_cut, self.settings)

    def _passes(self, own: Search, probability: float) -> bool:
        return probability < CHANCE_LEVEL or own.site.trusted or not self.settings.check

    def simple_fit(self, sites: Sequence[Site]) -> SimpleFit:
        """A shift for each well, one phase, and a spectrum for each angle."""
        if self.given is not None:
            return self._simple.given(sites, self.given)
        return self._simple.estimated(sites, self.spectra)

    def _fit(self, searches: Sequence[Search]) -> tuple[SimpleFit, JointFit]:
        """The simple model on the wells as their searches stretch them, and then the joint fit."""
        settings = self.settings
        varying = self.given is None and (settings.varying_phase or settings.varying_spectrum)
        if not varying and not any(own.freedom.stretch for own in searches):
            simple = self.simple_fit([own.site for own in searches])
            return simple, _without_departures(simple)

        phase = _shared_phase(searches)
        wells = [MovableWell.of(own, phase, self.sampling, self.high_cut) for own in searches]
        starts = [
            well.nearest_to(own.times, own.lags[phase])
            for well, own in zip(wells, searches, strict=True)
        ]
        stretched = [well.stretched(start) for well, start in zip(wells, starts, strict=True)]
        simple = self.simple_fit(stretched)
        starts = [
            well.with_bulk(start, shift)
            for well, start, shift in zip(wells, starts, simple.match.shifts, strict=True)
        ]
        covered = np.flatnonzero(np.any([well.compared for well in wells], axis=(0, 1)))
        first, last = self.sampling.interval * covered[[0, -1]]
        model = WaveletModel(
            simple=simple.wavelets,
            angles=self.angles,
            span=(first, last),
            settings=settings,
            given=self.given is not None,
        )
        return simple, fit_jointly(wells, starts, model, self.sampling)

    def _ties(
        self,
        searches: Sequence[Search],
        corrections: Sequence[Correction],
        wavelets: Sequence[Wavelet],
        probabilities: dict[Search, float],
    ) -> list[Tie]:
        ties = []
        for own, correction in zip(searches, corrections, strict=True):
            site = corrected(own.site, correction)
            tie = tie_of(site, correction.bulk, wavelets, self.sampling, self.high_cut)
            times = self.sampling.times[tie.compared.any(axis=0)] if tie.seconds else own.times
            check = TieCheck(
                window=(float(times[0]), float(times[-1])),
                seconds=tie.seconds,
                correlation=tie.correlation,
                chance=own.chance,
                probability=probabilities[own],
                correction=correction,
            )
            ties.append(replace(tie, check=check))
        return ties


def _without_departures(simple: SimpleFit) -> JointFit:
    corrections = [Correction.constant(shift) for shift in simple.match.shifts]
    return JointFit(simple.wavelets, corrections, families=(), error=0.0)


def _least_error(ties: Sequence[Tie]) -> float:
    """That of a regression on the ties, which no fit of more unknowns can better."""
    correlations = np.clip([tie.correlation for tie in ties], 0, _HIGHEST_CORRELATION)
    independent = np.array([tie.seconds for tie in ties]) / INDEPENDENT_SECONDS
    precision = independent @ (correlations**2 / (1 - correlations**2))
    return float(np.sqrt(_FEWEST_UNKNOWNS / max(precision, _FEWEST_UNKNOWNS)))


def _shared_phase(searches: Sequence[Search]) -> int:
    """The place, among those that were tried, of the phase that suits all wells best."""
    return int(np.sum([own.evidence[0] for own in searches], axis=0).argmax())


def _probabilities(searches: Sequence[Search]) -> dict[Search, float]:
    """For each well, that chance ties as well.

    A well that passes alone shows the phase. The others are then searched with less freedom, at
    the phases that such wells make likely, which lets a short well pass too.
    """
    alone = {own: own.probability() for own in searches}
    passed = [own for own in searches if alone[own] < CHANCE_LEVEL]
    if not passed:
        return alone
    phases = passed[0].phases
    turns = np.abs(wrapped(phases - phases[_shared_phase(passed)]))
    near = turns <= _PHASE_STEP
    return {own: alone[own] if own in passed else own.probability(near) for own in searches}


def _far_worse_than_the_others(ties: Sequence[Tie]) -> int | None:
    """The place of the weakest tie, if it is so. Logs from nearby rock match a little anywhere."""
    doubted = [k for k, tie in enumerate(ties) if tie.correlation < POOR_TIE]
    doubted = [k for k in doubted if not ties[k].site.trusted]
    if len(ties) < 2 or not doubted:
        return None
    worst = min(doubted, key=lambda k: ties[k].correlation)
    unexplained = np.array([1 - max(tie.correlation, 0) ** 2 for tie in ties])
    typical = np.median(np.delete(unexplained, worst))
    return worst if unexplained[worst] > _FAR_WORSE * typical else None
