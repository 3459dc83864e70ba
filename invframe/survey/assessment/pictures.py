"""The chunks' samples, put together as the report's sections and maps."""

from __future__ import annotations

import numpy as np

from invframe._support.arrays import Array
from invframe.report.findings import Maps, Section, Track
from invframe.report.page import MOST_WELLS
from invframe.survey.assessment.lines import Line
from invframe.survey.assessment.samples import Samples
from invframe.survey.assessment.ties import channel_names
from invframe.survey.assessment.wells import AlongWells
from invframe.survey.inputs.wells import PlacedWell
from invframe.survey.survey import Survey

# An anomaly covers at least this percentage of a map.
_SMALLEST_ANOMALY = 4


def sections_of(wells: AlongWells) -> list[Section]:
    """A section for each line of the plan."""
    return [_section(line, wells) for line in wells.samples.plan.lines]


def _section(line: Line, wells: AlongWells) -> Section:
    survey = wells.survey
    samples = wells.samples
    grid = survey.grid
    cells = line.cells

    def cropped(name: str) -> Array | None:
        values = samples.known(name, cells)
        return None if values is None else survey.sampling.crop(values)

    model = samples.at("model", cells)
    assert model is not None
    inside = [placed for placed in survey.inputs.wells if placed.outside is None]
    on_it = [
        placed
        for placed in inside
        if placed.well.name in line.wells or line.holds(grid, placed.middle_cell)
    ]
    names = channel_names(survey.inputs)
    horizons = {}
    for place, name in enumerate(survey.inputs.horizons.names):
        horizons[name] = np.where(grid.present[cells], survey.horizons[cells, place], np.nan)
    return Section(
        times=survey.sampling.times,
        numbers=line.places(grid, cells),
        model=survey.sampling.crop(model),
        std=cropped("std"),
        data=samples.at("data", cells),
        residual=samples.at("residual", cells),
        label=line.label(grid),
        title=line.title(grid),
        wells={placed.well.name: float(line.places(grid, placed.middle_cell)) for placed in on_it},
        background=cropped("background"),
        derived_std=cropped("derived_std"),
        facies=cropped("facies"),
        channels=[names[channel] for channel in samples.plan.channels],
        horizons=horizons,
        tracks=[_track(placed, line, wells) for placed in on_it[:MOST_WELLS]],
        through=line.wells,
        attributes={
            name: survey.sampling.crop(values) for name, values in samples.attributes(cells).items()
        },
        seismic_model=survey.seismic_model,
    )


def _track(placed: PlacedWell, line: Line, wells: AlongWells) -> Track:
    name = placed.well.name
    well = wells.sites[name].well
    calibration = wells.calibration
    times = calibration.sampling.times
    synthetic = None
    for tie in (*calibration.ties, *calibration.left_out):
        if tie.site.well.name == name:
            synthetic = np.where(tie.compared, tie.synthetic, np.nan)[wells.samples.plan.channels]
    return Track(
        name=name,
        numbers=line.places(wells.survey.grid, placed.cells),
        logs=np.where(well.measured_at(times), wells.score(name).logs, np.nan),
        synthetic=synthetic,
        facies=None if well.facies is None else well.facies_at(times),
        tops=well.tops,
        is_used=name not in [tie.site.well.name for tie in calibration.left_out],
    )


def slices_of(survey: Survey, samples: Samples) -> list[Maps]:
    """The maps of the stratal slices, from the top down. A line has none."""
    lattice = samples.plan.lattice
    strata = samples.plan.strata
    sliced = samples.known("map_slices", lattice) if lattice.size else None
    if sliced is None:
        return []
    grid = survey.grid
    inlines, crosslines = grid.numbers(lattice)
    rows = len(survey.seismic_model.rows)
    row_step, column_step = grid.steps
    aspect = len(lattice) / lattice.shape[1]
    if row_step and column_step:
        aspect *= row_step / column_step
    residual = samples.at("map_residual", lattice)
    attributes = samples.attributes(lattice, on_maps=True)
    return [
        Maps(
            time=float(time) if strata.is_flat else None,
            inlines=inlines[:, 0],
            crosslines=crosslines[0],
            model=sliced[..., :rows, place],
            residual=residual,
            wells=_places_of_wells(survey, time),
            facies=sliced[..., rows:, place] if sliced.shape[-2] > rows else None,
            title=strata.titles[place],
            label=strata.labels[place],
            aspect=aspect,
            attributes={name: values[..., place] for name, values in attributes.items()},
            seismic_model=survey.seismic_model,
        )
        for place, time in enumerate(strata.typical)
    ]


def _places_of_wells(survey: Survey, time: float) -> dict[str, tuple[float, float]]:
    sample = np.abs(survey.sampling.times - time).argmin()
    places = {}
    for placed in survey.inputs.wells:
        inline, crossline = survey.grid.numbers(placed.cells[sample])
        if placed.outside is None:
            places[placed.well.name] = (float(inline), float(crossline))
    return places


def softness(maps: Maps) -> float:
    """How far a part of a slice lies below the rest in Ip and Vp/Vs, as it would with gas."""
    values = maps.parameters.transformed(maps.model[..., None])
    first_row = values[maps.parameters.names[0]]
    total = values.get("ip", first_row) + values.get("vpvs", 0)
    known = total[np.isfinite(total)]
    if not known.size:
        return -np.inf
    low, middle = np.percentile(known, [_SMALLEST_ANOMALY, 50])
    return float(middle - low)
