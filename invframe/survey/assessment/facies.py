"""The facies at the wells, and what the user must know before trusting them."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.postprocessors import FaciesScore
from invframe.report.checks import FaciesFindings
from invframe.survey.assessment.trials import BlindTest
from invframe.survey.assessment.wells import AlongWells

# Below this Brier skill score, the probabilities are little more than the proportions.
_LEAST_SKILL = 0.1
# Two facies are told apart from this area under the ROC curve on, where 0.5 is a guess.
_LEAST_SEPARATION = 0.65
# A facies counts as present in a well that has this many samples of it.
_FEWEST_SAMPLES = 3
# The facies should be logged over this fraction of the window.
_MOSTLY_LOGGED = 0.5


def facies_findings(wells: AlongWells, blind: Sequence[BlindTest]) -> FaciesFindings | None:
    """The facies' scores: blind where possible, and else at the tied wells."""
    if wells.facies is None:
        return None
    statistics = wells.facies.statistics
    stated = {test.score.name: test.probabilities for test in blind if test.probabilities}
    are_blind = bool(stated)
    if not are_blind:
        tied = [tie.site.well for tie in wells.calibration.ties]
        stated = {
            well.name: wells.probabilities(well.name) for well in tied if well.facies is not None
        }
    keys = wells.survey.project.facies
    return FaciesFindings(
        names={code: keys.name_of(code) for code in statistics.codes.tolist()},
        proportions=statistics.proportions,
        scores={
            name: _score(wells, name, statistics.codes, probabilities)
            for name, probabilities in stated.items()
        },
        are_blind=are_blind,
    )


def _score(wells: AlongWells, name: str, codes: Array, stated: Mapping[int, Array]) -> FaciesScore:
    """Score one well. A facies that the other wells lack has probability 0."""
    times = wells.survey.sampling.times
    logged = np.where(wells.inside(name), wells.sites[name].well.facies_at(times), np.nan)
    probabilities = [stated.get(code, np.zeros(len(times))) for code in codes.tolist()]
    return FaciesScore(codes, np.array(probabilities), logged)


def facies_warnings(wells: AlongWells, findings: FaciesFindings | None) -> list[Note]:
    """Warnings about the facies, which leave the rating of the properties unchanged."""
    keys = wells.survey.project.facies
    if findings is None:
        has_curve = any(site.well.facies is not None for site in wells.sites.values())
        texts = []
        if has_curve or keys.cutoffs:
            texts = ["No facies are written: the wells that are used lack two in the window."]
        elif keys.names:
            texts = ["No facies are written. Set curves.facies for a well, or facies.cutoffs."]
    else:
        texts = [*_on_telling_apart(findings), *_on_what_is_logged(wells, findings)]
    return [Note.warning("facies", text, ceiling="good") for text in texts]


def _on_telling_apart(findings: FaciesFindings) -> list[str]:
    score = findings.score
    if score is None:
        return ["No tied well checks the facies."]
    place = "blind wells" if findings.are_blind else "the wells"
    if score.skill < _LEAST_SKILL:
        return [
            f"The facies cannot be told apart: their skill at {place} is {score.skill:z.2f}, "
            "where the proportions alone have 0. Do not rely on their probabilities."
        ]
    names = findings.names
    holders = np.sum(
        [at_well.counts >= _FEWEST_SAMPLES for at_well in findings.scores.values()], axis=0
    )
    # A blind well can find a facies only if another well has it too.
    fewest_holders = 2 if findings.are_blind else 1
    checked = score.codes[holders >= fewest_holders].tolist()
    texts = []
    for first, second in combinations(checked, 2):
        separation = score.separation(first, second)
        if separation < _LEAST_SEPARATION:
            texts.append(
                f"The facies {names[first]} and {names[second]} cannot be told apart: "
                f"at {place} they are ranked rightly {separation:.0%} of the time, "
                "and a guess gets 50%."
            )
    return texts


def _on_what_is_logged(wells: AlongWells, findings: FaciesFindings) -> list[str]:
    assert wells.facies is not None
    keys = wells.survey.project.facies
    sampling = wells.survey.sampling
    texts = []
    for code in sorted({*keys.names, *keys.cutoffs} - set(findings.names)):
        name = keys.name_of(code)
        texts.append(f"No well that is used has {name} in the window, so it is never predicted.")
    logged = {name: site.well.facies_at(sampling.times) for name, site in wells.sites.items()}
    for code, name in findings.names.items():
        holders = [well for well, log in logged.items() if np.sum(log == code) >= _FEWEST_SAMPLES]
        if findings.are_blind and len(holders) == 1:
            texts.append(f"Only {holders[0]} has {name}, so no blind well can find it.")
    covered = sampling.crop(wells.facies.statistics.logged)
    if covered.any() and covered.mean() < _MOSTLY_LOGGED:
        top, base = 1000 * sampling.times[covered][[0, -1]]
        texts.append(
            f"The wells have facies only from {top:.0f} to {base:.0f} ms. "
            "At other times the rock may be of kinds that they do not know."
        )
    return texts
