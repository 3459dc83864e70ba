"""Whether to trust a result, as a whole and for each property."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from invframe._support.note import Note, doubts_in
from invframe.calibration import Calibration, WellScore
from invframe.calibration.ties.tie import POOR_TIE, SHORT_TIE, TieCheck
from invframe.report.quantities import words_for

# Ratings from the best down. Only a property can be worse.
_RATINGS = ("good", "fair", "poor", "worse")
# Errors relative to the low-frequency model's: below the first the seismic adds much, below the
# second something, and above the third it does harm.
_GOOD = 0.8
_USEFUL = 0.95
_HARMFUL = 1.02
# The mean tie correlations that a good and a fair result need.
_GOOD_TIE = 0.75
_FAIR_TIE = POOR_TIE - 0.15
# Coverage of the 80% interval at blind wells: below the first the interval is too narrow, and
# above the second it is wider than it need be.
_NARROW = 0.65
_WIDE = 0.92
# The verdict names the times that it holds for, if the ties cover less than this fraction of all.
_MOSTLY_CHECKED = 0.6

_OPENINGS = {
    "good": "The wells support this result.",
    "fair": "Use this result with care.",
    "poor": "Do not rely on this result.",
}
_FINDINGS = {
    "good": "The seismic adds much for {}.",
    "fair": "The seismic adds something for {}.",
    "poor": "The seismic adds little or nothing for {}.",
    "worse": "The result is worse than the background for {}.",
    "unchecked": "No log checks {}.",
}


@dataclass(frozen=True)
class PropertyVerdict:
    """How well the wells find one quantity recovered.

    Attributes
    ----------
    rating : {"good", "fair", "poor", "worse", "unchecked"}
        Never better than the whole result's.
    error : float or None
        The mean error at the wells, relative to the low-frequency model's.
    credited_error : float or None
        The relative error, corrected for what the ties' freedom would have gained by chance.
    coverage : float or None
        The fraction of the log samples inside the 80% interval.
    verdict : str
    """

    rating: str
    error: float | None
    credited_error: float | None
    coverage: float | None
    verdict: str


@dataclass(frozen=True)
class Verdict:
    """A `rating` (good, fair, poor or unchecked), its reasons in `text`, and the `properties`."""

    rating: str
    text: str
    properties: Mapping[str, PropertyVerdict]


def verdict_of(
    *,
    calibration: Calibration,
    scores: Sequence[WellScore],
    are_blind: bool,
    warnings: Sequence[Note],
    given_background: bool,
    residual: float,
) -> Verdict:
    """The verdict from the `scores` at the tied wells. No rating exceeds a warning's ceiling."""
    # The first quantity that is measured decides the rating.
    names = words_for(calibration.parameters)
    if not any(score.errors for score in scores):
        reason = "The logs all lie outside the window. " if scores else ""
        text = (
            f"{reason}No well checks this result, so do not rely on its values alone. "
            f"It leaves {residual:.0%} of the seismic's amplitude unexplained."
        )
        return Verdict("unchecked", text, {name: _unchecked(word) for name, word in names.items()})

    checks = {tie.site.well.name: tie.checked for tie in calibration.ties}
    measures = {name: _Measure.of(name, scores, checks) for name in names}
    known = {name: measure for name, measure in measures.items() if measure is not None}
    main = next(iter(known), None)
    correlations = [check.correlation for check in checks.values()]
    correlation = float(np.mean(correlations)) if checks else 0.0
    scored_samples = sum(score.measured[0].sum() for score in scores)
    scored_seconds = calibration.sampling.interval * scored_samples
    seconds = min(scored_seconds, sum(check.seconds for check in checks.values()))
    earned = _earned(known[main].credited if main else 1.0, correlation, seconds)
    # A warning that is plain text has no ceiling.
    limits = [note for note in warnings if _is_below(getattr(note, "ceiling", "good"), earned)]
    rating = _lowest(earned, *(note.ceiling for note in limits))
    narrow = are_blind and any(measure.is_narrow for measure in known.values())
    # Wrong angles show in Vs. Density and Vp/Vs can be a little worse with nothing amiss.
    is_harmed = "vs" in known and known["vs"].rating == "worse"
    if narrow or is_harmed:
        rating = _lowest(rating, "fair")

    properties = {name: _unchecked(word) for name, word in names.items()}
    for name, measure in known.items():
        properties[name] = measure.verdict(names[name], ceiling=rating)
    sentences = [_OPENINGS[rating], *_on_the_warnings(warnings, limits)]
    sentences += _on_the_ties(calibration, correlation)
    if main:
        place = _where_scored(len(scores), are_blind)
        sentences.append(f"{place}, the error in {names[main]} is {known[main]}.")
    if seconds < SHORT_TIE:
        sentences.append(f"That rests on only {1000 * seconds:.0f} ms of logs.")
    sentences += _on_the_properties({names[name]: measures[name] for name in names}, rating)
    if is_harmed and earned != "poor":
        sentences.append("Check the seismic's angles, and the wells' shear logs.")
    if are_blind:
        sentences += _on_the_coverage({names[name]: known[name] for name in known})
        if given_background:
            sentences.append("The given background may hold the blind wells' low frequencies.")
        if calibration.wavelet_source == "given":
            sentences.append("If the given wavelets came from them, they are not quite blind.")
    else:
        sentences.append(
            "This is not a blind well: it gave the calibration, "
            "so expect larger errors away from it."
        )
    return Verdict(rating, " ".join(sentences), properties)


@dataclass(frozen=True)
class _Measure:
    """The means of one quantity over the wells that measure it."""

    error: float
    credited: float
    coverage: float | None

    @classmethod
    def of(
        cls, name: str, scores: Sequence[WellScore], checks: Mapping[str, TieCheck]
    ) -> _Measure | None:
        having = [score for score in scores if name in score.errors]
        if not having:
            return None
        credited = [_credited(score.errors[name], checks.get(score.name)) for score in having]
        coverages = [score.coverage[name] for score in having if name in score.coverage]
        return cls(
            error=float(np.mean([score.errors[name] for score in having])),
            credited=float(np.mean(credited)),
            coverage=float(np.mean(coverages)) if coverages else None,
        )

    @property
    def is_narrow(self) -> bool:
        return self.coverage is not None and self.coverage < _NARROW

    def __str__(self) -> str:
        text = f"{self.error:.2f} of the background's"
        if f"{self.credited:.2f}" == f"{self.error:.2f}":
            return text
        return f"{text}, or {self.credited:.2f} without what a tie gains by chance"

    @property
    def rating(self) -> str:
        """The rating by this quantity's error alone."""
        if self.error > _HARMFUL:
            return "worse"
        if self.credited >= _USEFUL:
            return "poor"
        return "good" if self.credited < _GOOD else "fair"

    def verdict(self, name: str, ceiling: str) -> PropertyVerdict:
        uncapped = self.rating
        rating = _lowest(uncapped, ceiling)
        finding = _FINDINGS[rating].format(name)
        if rating != uncapped:
            finding = _OPENINGS[rating].replace("this result", name)
        text = f"{finding} Its error is {self}."
        return PropertyVerdict(
            rating,
            error=self.error,
            credited_error=self.credited,
            coverage=self.coverage,
            verdict=text,
        )


def _credited(error: float, check: TieCheck | None) -> float:
    """The error, relative to the error that a chance tie would leave.

    An inversion explains a fraction of the logs' variance that grows as the square of the tie's
    correlation. A chance correlation would explain part of that fraction.
    """
    if check is None or error >= 1:
        return error
    by_chance = 1.0
    if check.beyond_chance and check.correlation > check.chance:
        by_chance = (max(check.chance, 0) / check.correlation) ** 2
    return float(error / np.sqrt(max(1 - by_chance * (1 - error**2), 1e-12)))


def _earned(error: float, correlation: float, seconds: float) -> str:
    """The rating before any warning caps it. `seconds` is the length of logs that it rests on."""
    if error < _GOOD and correlation >= _GOOD_TIE and seconds >= SHORT_TIE:
        return "good"
    if error < _USEFUL and correlation >= _FAIR_TIE:
        return "fair"
    return "poor"


def _lowest(*ratings: str) -> str:
    return max(ratings, key=_RATINGS.index)


def _is_below(rating: str, other: str) -> bool:
    return _RATINGS.index(rating) > _RATINGS.index(other)


def _unchecked(name: str) -> PropertyVerdict:
    text = _FINDINGS["unchecked"].format(name)
    return PropertyVerdict(
        "unchecked", error=None, credited_error=None, coverage=None, verdict=text
    )


def _listed(words: Sequence[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def _where_scored(wells: int, are_blind: bool) -> str:
    noun = "wells" if wells > 1 else "well"
    return f"At {wells} blind {noun}" if are_blind else f"At the {noun}"


def _on_the_warnings(warnings: Sequence[Note], limits: Sequence[Note]) -> list[str]:
    if doubts_in([note for note in warnings if isinstance(note, Note)]):
        return ["An input may be misread: settle the first warning."]
    if not limits:
        return []
    subjects = _listed(list(dict.fromkeys(note.subject for note in limits)))
    return [f"It would be rated higher but for the warnings ({subjects})."]


def verdict_on_ties(calibration: Calibration) -> str:
    """A few sentences on a calibration with which nothing has been inverted."""
    if not calibration.ties:
        return "No well is tied."
    correlation = float(np.mean([tie.checked.correlation for tie in calibration.ties]))
    return " ".join(_on_the_ties(calibration, correlation))


def _on_the_ties(calibration: Calibration, correlation: float) -> list[str]:
    checks = [tie.checked for tie in calibration.ties]
    if checks and not any(check.beyond_chance for check in checks):
        sentences = [f"The ties' mean correlation is {correlation:z.2f}, which chance could give."]
    else:
        sentences = [f"The ties' mean correlation is {correlation:z.2f}."]
    if calibration.left_out:
        names = [tie.site.well.name for tie in calibration.left_out]
        verb = "does not tie, and is" if len(names) == 1 else "do not tie, and are"
        sentences.append(f"{_listed(names)} {verb} left out.")
    times = calibration.sampling.times
    checked = np.zeros(len(times), bool)
    for check in checks:
        checked |= (times >= check.window[0]) & (times <= check.window[1])
    if checked.any() and checked.mean() < _MOSTLY_CHECKED:
        top, base = 1000 * times[checked][[0, -1]]
        sentences.append(f"The ties check only {top:.0f} to {base:.0f} ms.")
    return sentences


def _on_the_properties(measures: Mapping[str, _Measure | None], overall: str) -> list[str]:
    """Sentences on the properties, by rating. A result that is rated poor gets no praise."""
    ratings = {
        name: measure.rating if measure else "unchecked" for name, measure in measures.items()
    }
    sentences = []
    for rating, finding in _FINDINGS.items():
        names = [name for name in ratings if ratings[name] == rating]
        if names and not (overall == "poor" and rating in ("good", "fair")):
            sentences.append(finding.format(_listed(names)))
    return sentences


def _on_the_coverage(measures: Mapping[str, _Measure]) -> list[str]:
    coverages = {
        name: measure.coverage for name, measure in measures.items() if measure.coverage is not None
    }
    if not coverages:
        return []
    parts = _listed([f"{coverage:.0%} of {name}" for name, coverage in coverages.items()])
    remark = ""
    if min(coverages.values()) < _NARROW:
        remark = ", so it is too narrow"
    elif min(coverages.values()) > _WIDE:
        remark = ", so it is on the safe side"
    return [f"There, the 80% interval holds {parts}{remark}."]
