"""All of a project's inputs, opened and checked against each other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require
from invframe._support.note import Note, doubts_in
from invframe.calibration import Site
from invframe.calibration.background.wells import background_times
from invframe.calibration.ties.window import tie_window
from invframe.conditioning import Gathers
from invframe.properties import ELASTIC, exponents_of
from invframe.seismic import SeismicModel
from invframe.seismic.parameters import Parameters
from invframe.signals.wavelet import Wavelet
from invframe.survey.inputs.background import GivenBackground
from invframe.survey.inputs.clashes import clashes
from invframe.survey.inputs.grid import Tile
from invframe.survey.inputs.horizon_window import along_horizons
from invframe.survey.inputs.horizons import Horizons, open_horizons
from invframe.survey.inputs.indexing import open_seismic
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.inputs.structure import tracked_horizons
from invframe.survey.inputs.velocities import SeismicVelocities
from invframe.survey.inputs.wavelets import open_wavelets
from invframe.survey.inputs.wells import PlacedWell, load_wells, place_well
from invframe.survey.project import Project
from invframe.survey.project.physics import seismic_model_of
from invframe.survey.project.segy_keys import seconds

# Seconds of offset gathers above the known velocities that pass without a warning.
_UNKNOWN_OVERBURDEN = 0.2
# A log may be predicted at this fraction of the logged times without a warning.
_HARMLESS_PREDICTED = 0.1


@dataclass(frozen=True, eq=False)
class Inputs:
    """A project's files on one grid. It holds the wells and the horizons, but no trace.

    Attributes
    ----------
    seismic_model : SeismicModel
        For the seismic's channels.
    wavelets : list of Wavelet or None
        The given wavelets: one for each channel, at the seismic's interval.
    notes : tuple of Note
        How everything was read, and any doubts.
    """

    project: Project
    seismic: Seismic
    seismic_model: SeismicModel
    wavelets: list[Wavelet] | None
    wells: tuple[PlacedWell, ...]
    background: GivenBackground
    horizons: Horizons
    notes: tuple[Note, ...]
    velocities: SeismicVelocities | None = None

    def structure(self, cells: Array) -> Array | None:
        """The horizons' times, shape ``(..., horizon)``, NaN at empty cells, if there are any."""
        if not self.horizons.times.shape[1]:
            return None
        present = self.seismic.grid.present[cells]
        return np.where(present[..., None], self.horizons.times[cells], np.nan)

    def gathers(self, tile: Tile) -> Gathers:
        """The gathers of a tile as they are in the files, with the horizons there."""
        horizons = self.structure(self.seismic.grid.block(tile))
        return replace(self.seismic.gathers(tile), horizons=horizons)

    def of_channels(self, places: Array) -> Inputs:
        """A copy with the seismic of some channels alone."""
        wavelets = self.wavelets and [self.wavelets[place] for place in places]
        return replace(
            self,
            seismic=self.seismic.of_channels(places),
            seismic_model=self.seismic_model.of_channels(places),
            wavelets=wavelets,
        )

    def bare_site(self, placed: PlacedWell) -> Site:
        """A well in its place, without its seismic."""
        cell = placed.middle_cell
        keys = placed.keys
        position = self.seismic.grid.positions(cell) if placed.outside is None else placed.outside
        velocity = None
        if self.velocities is not None:
            times = background_times(self.seismic.sampling)
            (velocity,) = self.velocities.read(np.array([cell]), times)
        return Site(
            well=placed.well,
            data=np.empty(0),
            angles=np.empty(0),
            position=position,
            horizons=self.horizons.times[cell],
            shift=seconds(keys.shift_ms),
            stretch=keys.stretch,
            window=self.tie_window(placed),
            tie=keys.tie if placed.is_tied else "none",
            velocity=velocity,
        )

    def tie_window(self, placed: PlacedWell) -> tuple[float, float]:
        """The times (s) over which a well is tied."""
        chosen = placed.keys.tie_window_ms or self.project.calibration.tie_window_ms
        seismic = self.seismic
        recorded = (seismic.first_time, seismic.last_time)
        if chosen is None:
            top, base = seismic.sampling.times[[0, -1]]
            well = placed.well.shifted(seconds(placed.keys.shift_ms) or 0.0)
            return tie_window(well, (top, base), recorded)
        top, base = chosen[0] / 1000, chosen[1] / 1000
        require(
            top < seismic.last_time and base > seismic.first_time,
            f"The tie_window_ms of well {placed.well.name} is {chosen[0]:g} to {chosen[1]:g}, but "
            f"the seismic runs from {1000 * recorded[0]:g} to {1000 * recorded[1]:g} ms.",
        )
        return top, base

    def over_the_ties(self) -> Inputs | None:
        """A copy whose window holds every tie's, or None if this window does."""
        tied = [placed for placed in self.wells if placed.is_tied]
        if not tied:
            return None
        windows = [self.tie_window(placed) for placed in tied]
        wide = self.seismic.widened(np.min(windows), np.max(windows))
        if wide.sampling.samples == self.seismic.sampling.samples:
            return None
        wells = [placed.at_other_times(wide.grid, wide.sampling.times) for placed in tied]
        return replace(self, seismic=wide, wells=tuple(wells))


def open_inputs(project: Project, seismic_model: SeismicModel | None = None) -> Inputs:
    """Open every file that the project names. A `seismic_model` is a method's own."""
    seismic_model = seismic_model_of(project, seismic_model)
    seismic = open_seismic(project.seismic)
    seismic_model = seismic_model.for_channels(
        seismic.channels(project.seismic.overburden_velocity)
    )
    with naming_doubts(seismic.notes):
        seismic = along_horizons(seismic, project.seismic.window)
        return _open_the_rest(project, seismic, seismic_model)


@contextmanager
def naming_doubts(notes: Sequence[Note]) -> Iterator[None]:
    """Add to any error the doubts about the inputs, since one of them is its likely cause."""
    try:
        yield
    except InputError as error:
        doubts = [doubt for doubt in doubts_in(notes) if doubt not in str(error)]
        if not doubts:
            raise
        raise InputError(f"{doubts[0]} That may be why the run stopped: {error}") from None


def _open_the_rest(project: Project, seismic: Seismic, seismic_model: SeismicModel) -> Inputs:
    parameters = seismic_model.parameters
    wavelets, wavelet_notes = open_wavelets(project.seismic, seismic)
    all_loaded = load_wells(
        project.wells,
        fitted=project.calibration.fit_missing_logs,
        cutoffs=project.facies.cutoffs,
        parameters=parameters.others,
    )
    wells = tuple(
        place_well(keys, loaded, seismic.grid, seismic.sampling.times)
        for keys, loaded in zip(project.wells, all_loaded, strict=True)
    )
    background = GivenBackground.open(
        project.background, project.seismic.header_bytes, seismic, parameters, has_wells=bool(wells)
    )
    velocities = SeismicVelocities.open(project.background, project.seismic.header_bytes, seismic)
    require(
        velocities is None or wells,
        "Seismic velocities guide a background from wells, and the project has none. "
        "Give interval velocities as background.vp instead.",
    )
    horizons = _horizons(project, seismic.of_channels(seismic_model.lead), background)
    velocity_notes: list[Note] = []
    if velocities is not None:
        velocity_notes = [*velocities.notes, *velocities.doubts(wells, seismic.sampling.times)]
    notes = (
        *project.notes,
        *seismic.notes,
        *wavelet_notes,
        *(note for placed in wells for note in placed.notes),
        *background.notes,
        *velocity_notes,
        *horizons.notes,
        *_predicted_logs(seismic, wells, parameters),
        *clashes(project, seismic, wells, background),
        *_unused_horizons(project, background),
        *_unknown_overburden(seismic, wells, background),
    )
    return Inputs(
        project=project,
        seismic=seismic,
        seismic_model=seismic_model,
        wavelets=wavelets,
        wells=wells,
        background=background,
        horizons=horizons,
        notes=notes,
        velocities=velocities,
    )


def _horizons(project: Project, seismic: Seismic, background: GivenBackground) -> Horizons:
    keys = project.background
    has_neighbours = seismic.grid.present.sum() > 1
    if keys.follow_dip and not keys.horizons and background.needs_wells and has_neighbours:
        return tracked_horizons(seismic)
    return open_horizons(keys.horizons, seismic)


def _predicted_logs(
    seismic: Seismic, wells: Sequence[PlacedWell], parameters: Parameters
) -> list[Note]:
    """A warning for each log that is predicted at many of the window's logged times."""
    if not wells:
        return []
    times = seismic.sampling.times
    measured = np.array([placed.well.measured_at(times) for placed in wells])
    logged = measured[:, 0].any(axis=0)
    notes = []
    is_used = np.count_nonzero(exponents_of(parameters.names), axis=0) > 0
    for name in ("vs", "density"):
        if not is_used[ELASTIC.index(name)]:
            continue
        predicted = logged & ~measured[:, ELASTIC.index(name)].any(axis=0)
        if predicted.sum() <= _HARMLESS_PREDICTED * logged.sum():
            continue
        top, base = 1000 * times[predicted][[0, -1]]
        outcome = "Vs and Vp/Vs are" if name == "vs" else "Density is"
        fraction = predicted.sum() / logged.sum()
        where = "" if fraction == 1 else f"at {fraction:.0%} of the logged times "
        text = (
            f"No well measures {name} {where}between {top:.0f} and {base:.0f} ms. "
            "It is filled from the other logs. "
            f"{outcome} less certain there, and no well checks the result."
        )
        # Density follows Vp closely enough for impedance, but Vs decides what is taken for gas.
        notes.append(Note.warning(f"filled {name}", text, "fair" if name == "vs" else "good"))
    return notes


def _unused_horizons(project: Project, background: GivenBackground) -> list[Note]:
    from_wells = project.wells and (
        len(background.sources) < len(ELASTIC) or background.needs_wells
    )
    guide_the_prior = len(project.wells) > 1 and project.calibration.varying_prior
    if from_wells or guide_the_prior or not project.background.horizons:
        return []
    text = "background.horizons is not used: no background comes from wells."
    return [Note.warning("background", text, ceiling="good")]


def _unknown_overburden(
    seismic: Seismic, wells: tuple[PlacedWell, ...], background: GivenBackground
) -> list[Note]:
    if not seismic.by_offset:
        return []
    if "vp" in background.sources:
        top = background.sources["vp"].start
    else:
        top = min((placed.well.times[0] for placed in wells), default=0)
    if top - seismic.first_time <= _UNKNOWN_OVERBURDEN:
        return []
    text = (
        f"No velocities are known from {1000 * seismic.first_time:.0f} to {1000 * top:.0f} ms, "
        "so the angles may be too small. Give a background.vp that starts with the gathers."
    )
    return [Note.warning("angles", text)]
