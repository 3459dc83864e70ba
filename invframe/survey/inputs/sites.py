"""The seismic along each well."""

from dataclasses import replace

import numpy as np

from invframe._support.arrays import Array
from invframe.calibration import Site
from invframe.calibration.ties.window import TieSeismic
from invframe.survey.inputs.conditioned import ConditionedSeismic
from invframe.survey.inputs.incidence import Incidence
from invframe.survey.inputs.opened import Inputs
from invframe.survey.inputs.wells import PlacedWell


def site_of(
    placed: PlacedWell, inputs: Inputs, conditioned: ConditionedSeismic, incidence: Incidence
) -> Site:
    """A well with the gathers, angles and given background of the cell it is in at each time."""
    grid = inputs.seismic.grid
    sampling = inputs.seismic.sampling
    cells, which = np.unique(placed.cells, return_inverse=True)
    which_for_model = sampling.pad(which)
    tile = grid.bounding(cells)
    gathers = conditioned.gathers(tile)[np.isin(grid.block(tile), cells)]
    angles, gathers = incidence.at(cells, gathers)
    angles = incidence.typical if angles is None else along(angles, which_for_model).astype(float)
    background = inputs.background.read(cells, sampling.model_times)
    if background is not None:
        background = along(background, which_for_model)
    return replace(
        inputs.bare_site(placed),
        well=inputs.seismic_model.parameters.well(placed.well),
        data=along(gathers, which).astype(float),
        angles=angles,
        background=background,
        seismic_model=inputs.seismic_model,
    )


def along(values: Array, which: Array) -> Array:
    """Extract from ``(cell, row, time)`` each time's value in the cell that `which` names."""
    return values[which, :, np.arange(len(which))].T


def seismic_over_the_ties(conditioned: ConditionedSeismic) -> TieSeismic:
    """The seismic along the wells, from data that are `conditioned` over all the ties' times."""
    wide = conditioned.inputs
    incidence = Incidence(wide)
    sites = [site_of(placed, wide, conditioned, incidence) for placed in wide.wells]
    return TieSeismic(
        sampling=wide.seismic.sampling,
        traces=conditioned.sample,
        angles=incidence.typical,
        sites={site.well.name: site for site in sites},
    )
