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
# A weak tie is left out if its unexplained variance is this many times the others' median.
_FAR_WORSE = 2.5
# The relative error of wavelets that chance has fitted.
_ERROR_BY_CHANCE = 1.0
# Even the simple model has this many unknowns: a scale, a phase and a shift.
_FEWEST_UNKNOWNS = 3
# A perfect tie counts as this, so that its precision is finite.
_HIGHEST_CORRELATION = 0.999


@dataclass(frozen=True, eq=False)
class TiedWells:
    """The wavelets, and the ties on the axis of the `TieSolver`.

    Attributes
    ----------
    ties, left_out : lists of Tie
        The ties of the wells that are used, and of those that failed.
    simple : SimpleFit
        The simple model, from which the fit set out.
    departures : tuple of str
        The ways in which the wells show the wavelets to depart from the simple model.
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
        Typical incidence angles (degrees).
    spectra : array, shape (angle, time)
        The seismic's amplitude spectra, from which wavelets start.
    given : sequence of Wavelet or None
        The user's wavelets, one for each angle. They keep their shape.
    """

    sampling: Sampling
    angles: Array
    spectra: Array
    given: Sequence[Wavelet] | None
    high_cut: float
    settings: TieSettings

    def search(self, site: Site) -> Search:
        """Search at one well. No other well affects the result, so a blind test can reuse it."""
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
        p_values = _p_values(searches)
        used = [searched for searched in searches if self._passes(searched, p_values[searched])]
        if not used:
            simple = self.simple_fit([searched.site for searched in searches])
            fit = _without_departures(simple)
            ties = self._ties(searches, fit.corrections, fit.wavelets, p_values)
            return TiedWells(
                wavelets=fit.wavelets,
                ties=ties,
                left_out=[],
                simple=simple,
                departures=(),
                error=_ERROR_BY_CHANCE,
            )

        while True:
            simple, fit = self._fit(used)
            ties = self._ties(used, fit.corrections, fit.wavelets, p_values)
            worst = _far_worse_than_the_others(ties) if self.settings.check else None
            if worst is None:
                break
            del used[worst]
        failed = [searched for searched in searches if searched not in used]
        shifts = [self._simple.best_shift(searched.site, fit.wavelets) for searched in failed]
        corrections = [Correction.constant(shift) for shift in shifts]
        return TiedWells(
            wavelets=fit.wavelets,
            ties=ties,
            left_out=self._ties(failed, corrections, fit.wavelets, p_values),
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

    def _passes(self, searched: Search, p_value: float) -> bool:
        return p_value < CHANCE_LEVEL or searched.site.trusted or not self.settings.check

    def simple_fit(self, sites: Sequence[Site]) -> SimpleFit:
        """A shift for each well, one phase, and a spectrum for each angle."""
        if self.given is not None:
            return self._simple.given(sites, self.given)
        return self._simple.estimated(sites, self.spectra)

    def _fit(self, searches: Sequence[Search]) -> tuple[SimpleFit, JointFit]:
        """The simple model on the wells as their searches stretch them, and then the joint fit."""
        settings = self.settings
        varying = self.given is None and (settings.varying_phase or settings.varying_spectrum)
        if not varying and not any(searched.freedom.stretch for searched in searches):
            simple = self.simple_fit([searched.site for searched in searches])
            return simple, _without_departures(simple)

        phase = _shared_phase(searches)
        wells = [
            MovableWell.of(searched, phase, self.sampling, self.high_cut) for searched in searches
        ]
        starts = [
            well.nearest_to(searched.times, searched.lags[phase])
            for well, searched in zip(wells, searches, strict=True)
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
        p_values: dict[Search, float],
    ) -> list[Tie]:
        ties = []
        for searched, correction in zip(searches, corrections, strict=True):
            site = corrected(searched.site, correction)
            tie = tie_of(site, correction.bulk, wavelets, self.sampling, self.high_cut)
            times = self.sampling.times[tie.compared.any(axis=0)] if tie.seconds else searched.times
            check = TieCheck(
                window=(float(times[0]), float(times[-1])),
                seconds=tie.seconds,
                correlation=tie.correlation,
                chance=searched.chance,
                probability=p_values[searched],
                correction=correction,
            )
            ties.append(replace(tie, check=check))
        return ties


def _without_departures(simple: SimpleFit) -> JointFit:
    corrections = [Correction.constant(shift) for shift in simple.match.shifts]
    return JointFit(simple.wavelets, corrections, families=(), error=0.0)


def _least_error(ties: Sequence[Tie]) -> float:
    """A lower bound on the wavelets' relative error: that of a regression on the ties."""
    correlations = np.clip([tie.correlation for tie in ties], 0, _HIGHEST_CORRELATION)
    independent = np.array([tie.seconds for tie in ties]) / INDEPENDENT_SECONDS
    precision = independent @ (correlations**2 / (1 - correlations**2))
    return float(np.sqrt(_FEWEST_UNKNOWNS / max(precision, _FEWEST_UNKNOWNS)))


def _shared_phase(searches: Sequence[Search]) -> int:
    """The index, among those that were tried, of the phase that suits all wells best."""
    return int(np.sum([searched.evidence[0] for searched in searches], axis=0).argmax())


def _p_values(searches: Sequence[Search]) -> dict[Search, float]:
    """Each well's p-value against surrogate traces.

    A well that passes alone shows the phase. The others are then searched with less freedom, at
    the phases that such wells make likely, which lets a short well pass too.
    """
    alone = {searched: searched.probability() for searched in searches}
    passed = [searched for searched in searches if alone[searched] < CHANCE_LEVEL]
    if not passed:
        return alone
    phases = passed[0].phases
    turns = np.abs(wrapped(phases - phases[_shared_phase(passed)]))
    near = turns <= _PHASE_STEP
    return {
        searched: alone[searched] if searched in passed else searched.probability(near)
        for searched in searches
    }


def _far_worse_than_the_others(ties: Sequence[Tie]) -> int | None:
    """The index of the weakest tie, if it is far worse than the others.

    Logs from nearby rock match a little anywhere.
    """
    doubted = [k for k, tie in enumerate(ties) if tie.correlation < POOR_TIE]
    doubted = [k for k in doubted if not ties[k].site.trusted]
    if len(ties) < 2 or not doubted:
        return None
    worst = min(doubted, key=lambda k: ties[k].correlation)
    unexplained = np.array([1 - max(tie.correlation, 0) ** 2 for tie in ties])
    typical = np.median(np.delete(unexplained, worst))
    return worst if unexplained[worst] > _FAR_WORSE * typical else None
