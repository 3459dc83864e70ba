"""What a run found: its sections, maps, scores and warnings. The verdict follows from them."""

from collections.abc import Sequence
from dataclasses import replace

from invframe._support.note import Note, doubts_in, of_severity
from invframe.calibration import Calibration
from invframe.calibration.ties.notes import CHECK_THE_WELL
from invframe.report.findings import Findings
from invframe.survey.assessment.facies import facies_findings, facies_warnings
from invframe.survey.assessment.pictures import sections_of, slices_of, softness
from invframe.survey.assessment.samples import Samples
from invframe.survey.assessment.ties import corrections_of, tie_views
from invframe.survey.assessment.trials import BlindTest
from invframe.survey.assessment.wells import AlongWells
from invframe.survey.project import Recipe
from invframe.survey.survey import Survey

# Larger fractions of unconverged and of dead locations than these earn a warning.
_HARMLESS_UNCONVERGED = 0.1
_HARMLESS_DEAD = 0.02
# A method's operator contradicts the ties above this ratio of its squared misfit to theirs.
_UNLIKE_THE_TIES = 2.0


def gather_findings(
    wells: AlongWells, blind: Sequence[BlindTest], notes: Sequence[Note]
) -> Findings:
    """Put the chunks' samples together, and score them at the wells. The run adds its `notes`."""
    survey = wells.survey
    calibration = wells.calibration
    samples = wells.samples
    is_shown = survey.project.output.report
    sections = sections_of(wells)
    slices = slices_of(survey, samples)
    facies = facies_findings(wells, blind)
    warnings = [
        *survey.warnings,
        *calibration.warnings,
        *_warnings(samples, wells.recipe),
        *facies_warnings(wells, facies),
        *of_severity(notes, "warning"),
    ]
    return Findings(
        calibration=calibration,
        section=sections[0],
        maps=max(slices, key=softness, default=None),
        scores=tuple(wells.score(tie.site.well.name) for tie in calibration.ties),
        blind=tuple(test.score for test in blind),
        warnings=in_order(warnings),
        given_background=bool(survey.inputs.background.sources),
        counts=samples.counts,
        residual=samples.typical_residual,
        minima=samples.joined("minima"),
        left_out=tuple(wells.score(tie.site.well.name) for tie in calibration.left_out),
        sections=sections,
        slices=slices,
        ties=tie_views(survey, calibration) if is_shown else (),
        corrections=corrections_of(survey) if is_shown else None,
        facies=facies,
        notes=corrected(survey, calibration),
    )


def corrected(survey: Survey, calibration: Calibration) -> list[Note]:
    """Notes on what the conditioning and the ties changed."""
    return [*of_severity(survey.conditioned.notes, "info"), *calibration.notes]


def in_order(warnings: Sequence[Note]) -> tuple[Note, ...]:
    """Put doubts about the inputs first. While there is one, no well is blamed for its tie."""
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
    if samples.misfit_over_the_ties > _UNLIKE_THE_TIES:
        text = (
            f"With the method's own operator, the logs leave {samples.misfit_over_the_ties:.1f} "
            "times the misfit that they do in the ties. The ties were made without it, so the "
            "wavelets may hold its effect already. Put that physics in a SeismicModel, such as in "
            "its filter, and name it on the method or as seismic.model."
        )
        warnings.append(Note.warning("method", text))
    if samples.clipped:
        text = (
            f"At {samples.clipped:,} of {total:,} locations "
            "the method gave values that no rock has, and they are clipped. "
            "Check the seismic there, and the wavelet's scale."
        )
        warnings.append(Note.warning("method", text))
    return warnings
