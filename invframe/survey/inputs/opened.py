"""All of a project's inputs, opened and checked against each other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from invframe.calibration import Site
from invframe.errors import InputError
from invframe.note import Note, doubts_in
from invframe.properties import ELASTIC
from invframe.survey.inputs.background import GivenBackground
from invframe.survey.inputs.clashes import clashes
from invframe.survey.inputs.horizon_window import along_horizons
from invframe.survey.inputs.horizons import Horizons, open_horizons
from invframe.survey.inputs.indexing import open_seismic
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.inputs.wavelets import open_wavelets
from invframe.survey.inputs.wells import PlacedWell, load_well, place_well
from invframe.survey.project import Project
from invframe.wavelet import Wavelet

# Seconds of offset gathers above the known velocities that pass without a warning.
_UNKNOWN_OVERBURDEN = 0.2


@dataclass(frozen=True, eq=False)
class Inputs:
    """A project's files on one grid. It holds the wells and the horizons, but no trace.

    Attributes
    ----------
    wavelets : list of Wavelet or None
        The given ones: one for each channel, at the seismic's interval.
    notes : tuple of Note
        How everything was read, and any doubts.
    """

    project: Project
    seismic: Seismic
    wavelets: list[Wavelet] | None
    wells: tuple[PlacedWell, ...]
    background: GivenBackground
    horizons: Horizons
    notes: tuple[Note, ...]

    def bare_site(self, placed: PlacedWell) -> Site:
        """A well in its place, without its seismic."""
        return Site(
            well=placed.well,
            data=np.empty(0),
            angles=np.empty(0),
            position=self.seismic.grid.positions(placed.middle_cell),
            horizons=self.horizons.times[placed.middle_cell],
            shift=placed.shift,
        )


def open_inputs(project: Project) -> Inputs:
    """Open every file that the project names."""
    seismic = open_seismic(project.seismic)
    with naming_doubts(seismic.notes):
        return _open_the_rest(project, along_horizons(seismic, project.seismic.window))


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


def _open_the_rest(project: Project, seismic: Seismic) -> Inputs:
    wavelets, wavelet_notes = open_wavelets(project.seismic, seismic)
    wells = tuple(
        place_well(keys, load_well(keys), seismic.grid, seismic.sampling.times)
        for keys in project.wells
    )
    background = GivenBackground.open(
        project.background, project.seismic.header_bytes, seismic, has_wells=bool(wells)
    )
    horizons = open_horizons(project.background.horizons, seismic)
    notes = (
        *project.notes,
        *seismic.notes,
        *wavelet_notes,
        *(note for placed in wells for note in placed.notes),
        *background.notes,
        *horizons.notes,
        *clashes(project, seismic, wells, background),
        *_unused_horizons(project, background),
        *_unknown_overburden(seismic, wells, background),
    )
    return Inputs(
        project=project,
        seismic=seismic,
        wavelets=wavelets,
        wells=wells,
        background=background,
        horizons=horizons,
        notes=notes,
    )


def _unused_horizons(project: Project, background: GivenBackground) -> list[Note]:
    from_wells = project.wells and len(background.sources) < len(ELASTIC)
    carry_the_spread = len(project.wells) > 1 and project.calibration.varying_prior
    if from_wells or carry_the_spread or not project.background.horizons:
        return []
    text = "background.horizons is not used: no background comes from wells."
    return [Note.warning("background", text)]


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
