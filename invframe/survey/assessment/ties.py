"""The ties and the corrections, with the seismic that the report shows them on."""

from dataclasses import replace
from math import isqrt

import numpy as np

from invframe._support.arrays import Array, live_mean
from invframe.calibration import Calibration, Tie
from invframe.calibration.ties.tie import tie_of
from invframe.calibration.ties.window import TieSeismic
from invframe.conditioning import Align, Balance
from invframe.report.checks import Corrections, TieView
from invframe.report.page import MOST_WELLS
from invframe.survey.assessment.lines import through
from invframe.survey.inputs.conditioned import ConditionedSeismic
from invframe.survey.inputs.incidence import Incidence
from invframe.survey.inputs.opened import Inputs
from invframe.survey.inputs.sites import along
from invframe.survey.survey import Survey

# The traces that are shown on each side of a well.
_NEIGHBOURS = 5
# The most locations and samples on which the corrections are shown.
_MOST_LOCATIONS = 4096
_MOST_SAMPLES = 10_000_000


def channel_names(inputs: Inputs) -> list[str]:
    """Each channel's name, such as ``20°``, ``PS 15°`` or ``1500 m``."""
    seismic = inputs.seismic
    if len(seismic.stacks) == 1:
        return ["stack"]
    if seismic.by_offset:
        return [f"{offset:.0f} m" for offset in seismic.labels]
    return [channel.name for channel in inputs.seismic_model.channels]


def tie_views(survey: Survey, calibration: Calibration) -> list[TieView]:
    """Each tie over its own window, in the order of the project's wells."""
    ties = {tie.site.well.name: tie for tie in (*calibration.ties, *calibration.left_out)}
    if not ties:
        return []
    conditioned = survey.conditioned_for_ties
    incidence = Incidence(conditioned.inputs)
    views: list[TieView] = []
    for placed in conditioned.inputs.wells:
        tie = ties.get(placed.well.name)
        if tie is None or len(views) == MOST_WELLS:
            continue
        axis = through(placed, survey.grid).axis
        view = TieView(
            tie=_on_the_axis_of(survey.tie_seismic, tie, calibration),
            sampling=conditioned.seismic.sampling,
            channels=channel_names(survey.inputs),
            neighbours=_neighbours(placed.cells, axis, conditioned, incidence),
            is_used=tie in calibration.ties,
        )
        views.append(view)
    return views


def _on_the_axis_of(seismic: TieSeismic | None, tie: Tie, calibration: Calibration) -> Tie:
    inverted = calibration.sampling
    sampling = inverted
    wide = tie
    if seismic is not None:
        sampling = seismic.sampling
        site = seismic.at(replace(tie.site, window=None), inverted)
        wavelets = [
            wavelet.after(sampling.start - inverted.start) for wavelet in calibration.wavelets
        ]
        wide = tie_of(site, tie.shift, wavelets, sampling, calibration.high_cut)
    top, base = tie.checked.window
    slack = sampling.interval / 2
    inside = (sampling.times > top - slack) & (sampling.times < base + slack)
    return replace(wide, compared=wide.compared & inside, check=tie.checked)


def _neighbours(
    path: Array, axis: int, conditioned: ConditionedSeismic, incidence: Incidence
) -> Array | None:
    """The stack along copies of a well's `path`, which are moved along one `axis` of the grid."""
    grid = conditioned.seismic.grid
    if grid.shape[axis] == 1:
        return None
    moves = np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    # Rows and columns, shape (2, copy, time).
    places = np.array(np.divmod(path, grid.shape[1]))[:, None].repeat(len(moves), axis=1)
    places[axis] += moves[:, None]
    paths = np.ravel_multi_index(tuple(places), grid.shape, mode="clip")
    cells = np.unique(paths)
    tile = grid.bounding(cells)
    _, gathers = incidence.at(cells, conditioned.gathers(tile)[np.isin(grid.block(tile), cells)])
    stacks = live_mean(gathers[:, conditioned.inputs.seismic_model.lead], axis=1)[:, None]
    traces = np.concatenate([along(stacks, np.searchsorted(cells, moved)) for moved in paths])
    return np.where((places[axis] >= 0) & (places[axis] < grid.shape[axis]), traces, np.nan)


def corrections_of(survey: Survey) -> Corrections | None:
    """The trim statics and amplitude balancing in the middle of the survey, if any were applied."""
    lead = survey.conditioned.groups[0]
    steps = list(lead.chain.steps)
    while steps and not (isinstance(steps[-1], Align | Balance) and steps[-1].notes):
        steps.pop()
    if not steps:
        return None
    grid = survey.grid
    tile = _middle(survey)
    wide, inner = grid.around(tile, sum(step.halo for step in steps))
    gathers = lead.inputs.gathers(wide)
    is_live = np.isfinite(gathers.values[inner])
    shifts = None
    gains = None
    for step in steps:
        if isinstance(step, Balance) and step.notes:
            gains = np.where(is_live.any(axis=-1), step.gains(gathers)[inner], np.nan)
        if isinstance(step, Align) and step.notes:
            farthest = np.abs(gathers.channels).argmax()
            shifts = np.where(is_live, step.shifts(gathers)[inner], np.nan)[:, :, farthest]
        if step is not steps[-1]:
            gathers = step.apply(gathers)
    inlines, crosslines = grid.numbers(grid.block(tile))
    return Corrections(
        inlines=inlines[:, 0],
        crosslines=crosslines[0],
        across="CDP" if grid.kind == "cdp" else "Crossline",
        times=survey.sampling.times,
        channels=channel_names(lead.inputs),
        shifts=shifts,
        gains=gains,
    )


def _middle(survey: Survey) -> tuple[slice, slice]:
    grid = survey.grid
    gather = len(survey.seismic.labels) * survey.sampling.samples
    locations = max(min(_MOST_LOCATIONS, _MOST_SAMPLES // gather), 1)
    all_rows, all_columns = (lines.stop - lines.start for lines in grid.part)
    rows = min(all_rows, max(isqrt(locations), locations // all_columns))
    columns = min(all_columns, locations // rows)
    places = np.array(np.divmod(grid.chosen, grid.shape[1]))
    distances = np.abs(places - np.median(places, axis=1)[:, None]).sum(axis=0)
    centre = places[:, distances.argmin()]
    spans = []
    for lines, middle, count in zip(grid.part, centre.tolist(), (rows, columns), strict=True):
        start = min(max(middle - count // 2, lines.start), lines.stop - count)
        spans.append(slice(start, start + count))
    return spans[0], spans[1]
