"""Ties to several groups of channels, such as PP and PS, each with its own wavelets.

The first group leads: it decides which wells are used, and at which times. The others are then tied
with the wells held there. All that they may add is one delay, for an error of their registration.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.calibration.site import Site
from invframe.calibration.ties.notes import notes_on_a_follower, tie_notes
from invframe.calibration.ties.search import Search
from invframe.calibration.ties.solver import TiedWells, TieSolver
from invframe.calibration.ties.spectra import statistical_spectra, without_filters
from invframe.calibration.ties.tie import Tie, TieSettings, tie_of
from invframe.seismic import SeismicModel
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import frequencies
from invframe.signals.wavelet import Wavelet


@dataclass(frozen=True, eq=False)
class GroupSolvers:
    """The `solvers` of a seismic model's groups, by name, with the lead's first."""

    seismic_model: SeismicModel
    solvers: Mapping[str, TieSolver]

    @classmethod
    def of(
        cls,
        seismic_model: SeismicModel,
        traces: Array,
        *,
        angles: Array,
        given: Sequence[Wavelet] | None,
        sampling: Sampling,
        high_cut: float,
        settings: TieSettings,
    ) -> GroupSolvers:
        """The solvers for sample `traces` ``(location, channel, time)`` and typical `angles`."""
        gains = seismic_model.filter_gains(
            sampling, frequencies(sampling.samples, sampling.interval)
        )
        solvers: dict[str, TieSolver] = {}
        for name, places in seismic_model.groups.items():
            spectra = statistical_spectra(traces[:, places], angles[places], sampling.interval)
            solvers[name] = TieSolver(
                sampling=sampling,
                angles=angles[places],
                spectra=without_filters(spectra, gains[places], sampling.interval),
                given=None if given is None else [given[place] for place in places],
                high_cut=high_cut,
                # The phase that a user knows is that of the lead.
                settings=replace(settings, phase=None) if solvers else settings,
            )
        return cls(seismic_model, solvers)

    @property
    def lead(self) -> TieSolver:
        """The first group's solver."""
        return next(iter(self.solvers.values()))

    @property
    def spectra(self) -> Array:
        """The seismic's amplitude spectra, shape ``(channel, time)``."""
        of_groups = [solver.spectra for solver in self.solvers.values()]
        return np.array(self.seismic_model.in_order(of_groups))

    def search(self, site: Site) -> Search:
        """Search for a well's tie to the lead."""
        return self.lead.search(site.of_channels(self.seismic_model.lead))

    def tie(
        self, searches: Sequence[Search], sites: Sequence[Site]
    ) -> tuple[TiedWells, list[Note]]:
        """The ties to all channels, from the `searches` of some `sites`, and the notes on them."""
        lead, *followers = self.solvers
        tied = self.lead.tie(searches)
        notes = tie_notes(tied, self.lead.settings, given=self.lead.given is not None)
        if not followers:
            return tied, notes

        by_name = {site.well.name: site for site in sites}

        def with_all_channels(tie: Tie) -> Site:
            return replace(by_name[tie.site.well.name], well=tie.site.well)

        of_groups = [tied.wavelets]
        for name in followers:
            places = self.seismic_model.groups[name]
            held = [with_all_channels(tie).of_channels(places) for tie in tied.ties]
            followed, delay = _follow(self.solvers[name], held)
            of_groups.append([wavelet.delayed(delay) for wavelet in followed.wavelets])
            notes += notes_on_a_follower(followed, name, lead, delay, self.lead.given is not None)
        wavelets = self.seismic_model.in_order(of_groups)

        def whole(tie: Tie) -> Tie:
            site = with_all_channels(tie)
            found = tie_of(site, tie.shift, wavelets, self.lead.sampling, self.lead.high_cut)
            return replace(found, check=tie.check)

        ties = [whole(tie) for tie in tied.ties]
        left_out = [whole(tie) for tie in tied.left_out]
        return replace(tied, wavelets=wavelets, ties=ties, left_out=left_out), notes


def _follow(solver: TieSolver, sites: Sequence[Site]) -> tuple[TiedWells, float]:
    """A group's ties to wells whose times are settled, and the delay (s) of its seismic."""
    live = [site for site in sites if site.comparable(solver.sampling).any()] or sites
    delay = 0.0
    if solver.given is None:
        free = solver.simple_fit([replace(site, shift=None) for site in live])
        delay = float(np.median(free.match.shifts))
    held = [replace(site, shift=delay, stretch=False, tie="trust") for site in live]
    return solver.tie([solver.search(site) for site in held]), delay
