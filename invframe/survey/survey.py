"""One front for a project's opened inputs and fitted steps, which gives calibrations and setups."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe._support.note import Note, of_severity
from invframe._support.workspace import Workspace
from invframe.calibration import Calibration, Site, TieSettings, calibrate
from invframe.calibration.calibrator import Calibrator, Candidates
from invframe.calibration.ties.window import TieSeismic
from invframe.conditioning import Despike, Despiker, LateralAverage, LateralFilter, Step
from invframe.methods import Method, Setup
from invframe.properties import ACOUSTIC
from invframe.seismic import SeismicModel
from invframe.signals.sampling import Sampling
from invframe.signals.varying_wavelet import VaryingWavelet
from invframe.signals.wavelet import Wavelet
from invframe.survey.inputs.background_volumes import ConstantBackground
from invframe.survey.inputs.conditioned import (
    ConditionedSeismic,
    conditioning_steps,
    refuse_lateral_steps,
)
from invframe.survey.inputs.grid import Grid, Tile
from invframe.survey.inputs.incidence import Incidence
from invframe.survey.inputs.opened import naming_doubts, open_inputs
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.inputs.sites import seismic_over_the_ties, site_of
from invframe.survey.project import Project
from invframe.well import Well

# The number of locations that give the typical background and the typical distance to a well.
_TYPICAL_CELLS = 40
# A blind test uses this many nearest wells. More hardly change it, and the cost is quadratic.
_WELLS_OF_A_BLIND_TEST = 12
# Wells within this distance (m) log the same rock, so one is no blind test of the other.
_SAME_PLACE = 5.0
# The Vp (m/s) of the background that a method gets if it uses none.
_PLACEHOLDER_VP = 2000.0


class Survey:
    """A project, opened and conditioned. It never changes, and holds only the traces near wells.

    Parameters
    ----------
    project : Project
    despike : bool
        Whether spikes are removed from the gathers, if the project does not say.
    lateral : bool, optional
        Whether structure-oriented smoothing is applied. By default the project says.
    steps : sequence of Step, optional
        The whole conditioning, in place of what the project and the two flags would choose.
    seismic_model : SeismicModel, optional
        The physics, for a project that names none.

    Attributes
    ----------
    inputs : Inputs
        The opened files.
    conditioned : ConditionedSeismic
        The seismic with its fitted steps.
    incidence : Incidence
        The channels' angles.
    """

    def __init__(
        self,
        project: Project,
        despike: bool = False,
        lateral: bool | None = None,
        steps: Sequence[Step] | None = None,
        seismic_model: SeismicModel | None = None,
    ) -> None:
        keys = project.inversion
        if lateral is not None:
            keys = keys.model_copy(update={"lateral": lateral})
        if steps is None:
            steps = conditioning_steps(keys, Method(despike=despike))
        self.inputs = open_inputs(project, seismic_model)
        with naming_doubts(self.inputs.notes):
            self.conditioned = ConditionedSeismic.fit(self.inputs, steps)
        self.incidence = Incidence(self.inputs)
        if not keys.lateral:
            refuse_lateral_steps(self.conditioned.chain.steps)

    @classmethod
    def for_method(cls, project: Project, traits: Method) -> Survey:
        """A project's survey, conditioned as a method wants it unless the project says otherwise.

        Parameters
        ----------
        project : Project
        traits : Method
        """
        steps = conditioning_steps(project.inversion, traits)
        return cls(project, steps=steps, seismic_model=traits.seismic_model)

    # What was read.

    @property
    def project(self) -> Project:
        """The project's keys."""
        return self.inputs.project

    @property
    def seismic(self) -> Seismic:
        """The seismic as it is in the files."""
        return self.inputs.seismic

    @property
    def grid(self) -> Grid:
        """The locations."""
        return self.seismic.grid

    @property
    def sampling(self) -> Sampling:
        """The window's time axis."""
        return self.seismic.sampling

    @property
    def seismic_model(self) -> SeismicModel:
        """The physics, for these channels."""
        return self.inputs.seismic_model

    @property
    def acoustic(self) -> bool:
        """Whether there is a single stack, so that the model is ln Ip alone."""
        return self.seismic_model.rows == ACOUSTIC

    @property
    def wavelets(self) -> list[Wavelet] | None:
        """The given wavelets, one for each channel."""
        return self.inputs.wavelets

    @property
    def wells(self) -> list[Well]:
        """The logs in time, before any tie."""
        return [placed.well for placed in self.inputs.wells]

    @property
    def paths(self) -> list[Array]:
        """For each well, the cell that it is in at each time."""
        return [placed.cells for placed in self.inputs.wells]

    @property
    def horizons(self) -> Array:
        """The horizons' times (s), shape ``(cell, horizon)``."""
        return self.inputs.horizons.times

    @property
    def notes(self) -> list[Note]:
        """How the inputs were read and conditioned."""
        return of_severity(self._all_notes, "info")

    @property
    def warnings(self) -> list[Note]:
        """Warnings about the inputs."""
        return of_severity(self._all_notes, "warning")

    @property
    def _all_notes(self) -> tuple[Note, ...]:
        return (*self.inputs.notes, *self.incidence.notes, *self.conditioned.notes)

    @property
    def despiker(self) -> Despiker | None:
        """The fitted despiker, if spikes are removed."""
        steps = self.conditioned.chain.steps
        return next((step.despiker for step in steps if isinstance(step, Despike)), None)

    @property
    def lateral(self) -> LateralFilter | None:
        """The fitted filter of the structure-oriented smoothing, if that is applied."""
        steps = self.conditioned.chain.steps
        return next((step.filter for step in steps if isinstance(step, LateralAverage)), None)

    @cached_property
    def sites(self) -> list[Site]:
        """The wells with the conditioned seismic along them."""
        return [
            site_of(placed, self.inputs, self.conditioned, self.incidence)
            for placed in self.inputs.wells
        ]

    @cached_property
    def conditioned_for_ties(self) -> ConditionedSeismic:
        """The conditioned seismic over the window, and over any tie that reaches beyond it."""
        wide = self.inputs.over_the_ties()
        return self.conditioned if wide is None else self.conditioned.at_other_times(wide)

    @cached_property
    def tie_seismic(self) -> TieSeismic | None:
        """The seismic along the wells, if any tie reaches beyond the window."""
        if self.conditioned_for_ties is self.conditioned:
            return None
        return seismic_over_the_ties(self.conditioned_for_ties)

    def gathers(self, tile: Tile) -> Array:
        """Conditioned gathers, shape ``(row, column, channel, time)``.

        Parameters
        ----------
        tile : pair of slices
            Rows and columns of the grid, each with its start and stop.
        """
        return self.conditioned.gathers(tile)

    def given_background(self, cells: Array) -> Array | None:
        """The user's background, shape ``(cell, property, model time)``, NaN in rows not given.

        Parameters
        ----------
        cells : array of int, shape (cell,)
        """
        return self.inputs.background.read(cells, self.sampling.model_times)

    def angles(self, cells: Array, data: Array) -> tuple[Array | None, Array]:
        """The angles (degrees) at the model's times if they differ by place, and the data muted.

        Parameters
        ----------
        cells : array of int, shape (cell,)
        data : array, shape (cell, channel, time)
        """
        return self.incidence.at(cells, data)

    # Calibrations.

    def calibrate(self, sites: Sequence[Site] | None = None) -> Calibration:
        """Tie the wells, and estimate what the project does not give.

        Parameters
        ----------
        sites : sequence of Site, optional
            The wells to use. By default all of `sites`.
        """
        candidates = self._candidates if sites is None else self._calibrator.search(sites)
        return self._calibration_on(candidates)

    def calibration_without(self, well: str) -> Calibration:
        """The calibration for a blind test at a well, on the nearest 12 of the others.

        Any well at the same place, such as a sidetrack, is left out with it.

        Parameters
        ----------
        well : str
            The well's name.
        """
        others = self.sites
        for site in self.sites:
            if site.well.name == well:
                others = self._apart_from(site, self.sites)[:_WELLS_OF_A_BLIND_TEST]
        return self._calibration_on(self._candidates.only([site.well.name for site in others]))

    def blind_sites(self, calibration: Calibration) -> list[Site]:
        """The tied wells that can be tested blind, since one at another place is tied too.

        Parameters
        ----------
        calibration : Calibration
        """
        sites = [tie.site for tie in calibration.ties]
        return [site for site in sites if self._apart_from(site, sites)]

    def _apart_from(self, site: Site, sites: Sequence[Site]) -> list[Site]:
        """The `sites` that lie apart from `site`, the nearest first."""
        distances = np.linalg.norm([other.position - site.position for other in sites], axis=1)
        order = np.argsort(distances, kind="stable")
        return [sites[place] for place in order if distances[place] > _SAME_PLACE]

    def _calibration_on(self, candidates: Candidates) -> Calibration:
        sites = [candidate.site for candidate in candidates.wells]
        require(
            sites or "vp" in self.inputs.background.sources,
            "With no well, nothing gives the low frequencies. "
            "Add [[wells]], or set background.vp to a SEG-Y volume or a number.",
        )
        positions = self.grid.positions(self.grid.sample(_TYPICAL_CELLS))
        return self._calibrator.calibrate(candidates, _mean_distance_to_a_well(positions, sites))

    @property
    def _conditioned_wavelets(self) -> list[Wavelet] | None:
        if self.wavelets is None or not self.project.seismic.align_wavelets:
            return self.wavelets
        return self.conditioned.wavelets()

    @cached_property
    def _candidates(self) -> Candidates:
        return self._calibrator.search(self.sites)

    @cached_property
    def _calibrator(self) -> Calibrator:
        keys = self.project.calibration
        given = self.given_background(self.grid.sample(_TYPICAL_CELLS))
        settings = TieSettings(
            largest_shift=keys.max_shift_ms / 1000,
            wavelet_length=keys.wavelet_length_ms / 1000,
            phase=keys.phase_degrees,
            rescale=keys.rescale_wavelets,
            stretch=keys.stretch,
            varying_phase=keys.varying_phase,
            varying_spectrum=keys.varying_spectrum,
            check=keys.check_ties,
        )
        return Calibrator(
            traces=self.conditioned.sample,
            sampling=self.sampling,
            angles=self.incidence.typical,
            wavelets=self._conditioned_wavelets,
            background=None if given is None else given.mean(axis=0),
            high_cut=self.project.background.high_cut_hz,
            signal_to_noise=keys.signal_to_noise,
            settings=settings,
            varying_prior=keys.varying_prior,
            varying_noise=keys.varying_noise,
            widen_interval=keys.widen_interval,
            seismic_model=self.seismic_model,
            learn_from_data=keys.learn_from_data,
            tie_seismic=self.tie_seismic,
            wavelet_error=keys.wavelet_error,
            unshared=self.conditioned.unshared,
            backgrounds=None if self.project.background.has_high_cut else given,
        )

    def uncalibrated(self) -> Calibration:
        """A placeholder calibration, for a method that needs only the given wavelets."""
        require(self.wavelets, "This method needs the wavelet. Set seismic.wavelet.")
        require(
            not self.wells and not self.inputs.background.sources,
            "This method uses no wells and no background. Remove them from the project.",
        )
        stationary = not any(isinstance(wavelet, VaryingWavelet) for wavelet in self.wavelets or ())
        require(
            stationary and self.seismic.window is None,
            "This method takes one wavelet and one window for all times and places. "
            "Remove seismic.window, seismic.attenuation and the wavelets' times.",
        )
        vp = ConstantBackground.of("vp", _PLACEHOLDER_VP, unit=None)
        placeholder = replace(self.inputs.background, sources={"vp": vp})
        background = placeholder.read(self.grid.sample(1), self.sampling.model_times)
        assert background is not None
        calibration = calibrate(
            sites=[],
            traces=self.conditioned.sample,
            sampling=self.sampling,
            angles=self.incidence.typical,
            wavelets=self._conditioned_wavelets,
            background=background[0],
            settings=TieSettings(rescale=False),
            varying_noise=False,
            learn_from_data=False,
            seismic_model=self.seismic_model,
        )
        text = "No well checks this result. The given wavelet sets the scale."
        return replace(calibration, warnings=(Note.warning("wavelets", text),))

    # Setups.

    def setup(
        self,
        calibration: Calibration,
        cells: Array,
        gathers: Array,
        workspace: Workspace | None = None,
    ) -> Setup:
        """A method's setup for some locations.

        Parameters
        ----------
        calibration : Calibration
        cells : array of int, shape (...)
        gathers : array, shape (..., channel, time)
            The gathers at `cells`, from `gathers`.
        workspace : Workspace, optional
            Give all chunks the same one, and they share their factorisations.
        """

        def unfolded(values: Array | None) -> Any:
            return None if values is None else values.reshape(*cells.shape, *values.shape[1:])

        flat_cells = cells.ravel()
        angles, data = self.angles(flat_cells, gathers.reshape(-1, *gathers.shape[-2:]))
        positions = self.grid.positions(flat_cells)
        horizons = self.horizons[flat_cells]
        velocities = None
        if self.inputs.velocities is not None:
            velocities = self.inputs.velocities.read(flat_cells, self.sampling.model_times)
        given = self.given_background(flat_cells)
        background = calibration.background(positions, horizons, given, velocities)
        return Setup(
            calibration=calibration,
            data=unfolded(data),
            background=unfolded(background),
            angles=unfolded(angles),
            locations=unfolded(self.grid.keys(flat_cells)),
            positions=unfolded(positions),
            origin=divmod(int(flat_cells[0]), self.grid.shape[1]),
            seed=self.project.inversion.seed,
            uncertainty=self.project.output.uncertainty,
            lateral=self.project.inversion.lateral,
            workspace=workspace or Workspace(),
            prior_scales=unfolded(calibration.prior_scales(positions, horizons)),
            background_scales=unfolded(calibration.background_scales(positions, horizons)),
            window=None if self.seismic.window is None else self.seismic.window[cells],
            horizons=self.inputs.structure(cells),
        )

    def setup_on(
        self, calibration: Calibration, tile: Tile, workspace: Workspace | None = None
    ) -> Setup:
        """The setup of a tile, for a method that has a halo.

        Parameters
        ----------
        calibration : Calibration
        tile : pair of slices
            As for `gathers`.
        workspace : Workspace, optional
        """
        return self.setup(calibration, self.grid.block(tile), self.gathers(tile), workspace)

    def setup_at(
        self, calibration: Calibration, sites: Sequence[Site], workspace: Workspace | None = None
    ) -> Setup:
        """A method's setup for the seismic along some wells.

        Parameters
        ----------
        calibration : Calibration
        sites : sequence of Site
        workspace : Workspace, optional
        """
        positions = np.array([site.position for site in sites])
        horizons = np.array([site.horizons for site in sites])
        window = None
        if self.seismic.window is not None:
            middles = {placed.well.name: placed.middle_cell for placed in self.inputs.wells}
            window = np.array([self.seismic.window[middles[site.well.name]] for site in sites])
        angles = None
        if self.seismic.by_offset:
            angles = np.array([site.angles for site in sites], np.float32)
        return Setup(
            calibration=calibration,
            data=np.array([site.data for site in sites], np.float32),
            background=calibration.background_at(sites),
            angles=angles,
            positions=positions,
            seed=self.project.inversion.seed,
            uncertainty=False,
            workspace=workspace or Workspace(),
            prior_scales=calibration.prior_scales(positions, horizons),
            background_scales=calibration.background_scales(positions, horizons),
            window=window,
        )


def _mean_distance_to_a_well(positions: Array, sites: Sequence[Site]) -> float:
    if not sites:
        return 0.0
    distances = [np.linalg.norm(positions - site.position, axis=1) for site in sites]
    return float(np.min(distances, axis=0).mean())
