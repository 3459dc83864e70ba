"""What a run found: its sections, maps, scores and warnings. The verdict follows from them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invframe.arrays import Array
from invframe.calibration import Calibration, WellScore
from invframe.calibration.tying.notes import CHECK_THE_WELL
from invframe.note import Note, doubts_in
from invframe.report.findings import Findings, Maps, Section
from invframe.survey.assessment.samples import Samples
from invframe.survey.assessment.trials import scores_at_wells
from invframe.survey.inputs.sites import along
from invframe.survey.project import Recipe
from invframe.survey.survey import Survey
from invframe.workspace import Workspace

# Larger shares of unconverged and of dead locations than these earn a warning.
_HARMLESS_UNCONVERGED = 0.1
_HARMLESS_DEAD = 0.02


def gather_findings(
    *,
    survey: Survey,
    calibration: Calibration,
    recipe: Recipe,
    samples: Samples,
    blind: Sequence[WellScore],
    workspace: Workspace,
) -> Findings:
    """Put the chunks' samples together, and score them at the wells."""
    counts = samples.counts
    failed = [tie.site for tie in calibration.left_out]
    left_out = scores_at_wells(recipe, survey, calibration, failed, workspace) if failed else []
    return Findings(
        calibration=calibration,
        section=_section(survey, samples),
        maps=_maps(survey, samples),
        scores=tuple(_scores(survey, calibration, recipe, samples, workspace)),
        blind=tuple(blind),
        warnings=_in_order([*survey.warnings, *calibration.warnings, *_warnings(samples, recipe)]),
        given_background=bool(survey.inputs.background.sources),
        counts=counts,
        residual=samples.typical_residual,
        minima=samples.arrays.get("minima"),
        left_out=tuple(left_out),
    )


def _in_order(warnings: Sequence[Note]) -> tuple[Note, ...]:
    """Doubts about the inputs come first. While there is one, no well is blamed for its tie."""
    doubts = doubts_in(warnings)
    others = [note for note in warnings if note not in doubts]
    if doubts:
        advice = "The doubt about the input is the likely cause."
        others = [replace(note, text=note.text.replace(CHECK_THE_WELL, advice)) for note in others]
    return (*doubts, *others)


def _warnings(samples: Samples, recipe: Recipe) -> list[Note]:
    counts = samples.counts
    total = counts["total"]
    unconverged = counts["unconverged"]
    dead = counts["dead"]
    warnings = []
    if recipe.traits.converges and unconverged > _HARMLESS_UNCONVERGED * total:
        text = f"The optimizer ran out of iterations at {unconverged:,} of {total:,} locations."
        warnings.append(Note.warning("method", text))
    if dead > _HARMLESS_DEAD * total:
        text = f"{dead:,} of {total:,} locations are dead, and hold the background."
        if recipe.traits.coupled:
            text += " In a narrow gap they hold what their neighbours give."
        warnings.append(Note.warning("seismic", text, ceiling="good"))
    if samples.clipped:
        text = (
            f"At {samples.clipped:,} of {total:,} locations the method gave values that no rock "
            "has, and they are clipped. Check the seismic there, and the wavelet's scale."
        )
        warnings.append(Note.warning("method", text))
    return warnings


def _unless_all_nan(values: Array) -> Array | None:
    return values if np.isfinite(values).any() else None


def _section(survey: Survey, samples: Samples) -> Section:
    grid = survey.grid
    cells = samples.plan.section
    inlines, crosslines = grid.numbers(cells)
    along_an_inline = not np.ptp(inlines)
    if along_an_inline:
        numbers = crosslines
        label = "CDP" if grid.kind == "cdp" else "Crossline"
        title = f"inline {inlines[0]}"
    else:
        numbers = inlines
        label = "Inline"
        title = f"crossline {crosslines[0]}"

    wells = {}
    for placed in survey.inputs.wells:
        inline, crossline = grid.numbers(placed.middle_cell)
        on_the_line = inline == inlines[0] if along_an_inline else crossline == crosslines[0]
        number = crossline if along_an_inline else inline
        if placed.outside is None and on_the_line and numbers[0] <= number <= numbers[-1]:
            wells[placed.well.name] = float(number)

    crop = survey.sampling.crop
    return Section(
        times=survey.sampling.times,
        numbers=numbers,
        model=crop(samples.traces("model", cells)),
        std=_unless_all_nan(crop(samples.traces("std", cells))),
        data=samples.traces("data", cells),
        residual=samples.traces("residual", cells),
        label=label,
        title="" if grid.is_line else title,
        wells=wells,
    )


def _maps(survey: Survey, samples: Samples) -> Maps | None:
    lattice = samples.plan.lattice
    if not lattice.size:
        return None
    inlines, crosslines = survey.grid.numbers(lattice)
    wells = {}
    for placed in survey.inputs.wells:
        inline, crossline = survey.grid.numbers(placed.middle_cell)
        if placed.outside is None:
            wells[placed.well.name] = (float(inline), float(crossline))
    times = survey.sampling.model_times
    return Maps(
        time=float(times[len(times) // 2]) if survey.seismic.window is None else None,
        inlines=inlines[:, 0],
        crosslines=crosslines[0],
        model=samples.mapped("model"),
        std=_unless_all_nan(samples.mapped("std")),
        residual=samples.mapped("residual"),
        wells=wells,
    )


def _scores(
    survey: Survey, calibration: Calibration, recipe: Recipe, samples: Samples, workspace: Workspace
) -> list[WellScore]:
    """The written volumes at each tied well, or a run there if it lies outside them."""
    sampling = survey.sampling
    paths = {placed.well.name: placed.cells for placed in survey.inputs.wells}
    scores = []
    for tie in calibration.ties:
        well = tie.site.well
        cells, which = np.unique(sampling.pad(paths[well.name]), return_inverse=True)
        model = along(samples.traces("model", cells), which)
        if np.isnan(model).any():
            scores += scores_at_wells(recipe, survey, calibration, [tie.site], workspace)
            continue
        background = along(samples.traces("background", cells), which)
        std = _unless_all_nan(along(samples.traces("std", cells), which))
        inside = None
        if survey.seismic.window is not None:
            first, stop = survey.seismic.window[paths[well.name]].T
            inside = (first <= np.arange(sampling.samples)) & (np.arange(sampling.samples) < stop)
        scores.append(WellScore.of(well, sampling, model, background, std, inside))
    return scores
