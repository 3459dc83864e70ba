"""What a report is drawn from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from invframe.arrays import Array
from invframe.calibration import Calibration
from invframe.calibration.score import WellScore
from invframe.note import Note
from invframe.report.verdict import Verdict, verdict_of


@dataclass(frozen=True, eq=False)
class Section:
    """A line of results.

    Parameters
    ----------
    times, numbers : arrays
        Seconds, and each trace's line number.
    model, std : arrays, shape (trace, property, time)
        Logarithms and their standard deviation, which may be None.
    data, residual : arrays, shape (trace, angle, time), optional
    label, title : str
        What the numbers are, and which line this is.
    wells : mapping
        The line number of each well on it.
    """

    times: Array
    numbers: Array
    model: Array
    std: Array | None = None
    data: Array | None = None
    residual: Array | None = None
    label: str = "Trace"
    title: str = ""
    wells: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Maps:
    """A time slice of results.

    Parameters
    ----------
    time : float or None
        None if the slice follows horizons.
    inlines, crosslines : arrays
    model, std : arrays, shape (inline, crossline, property)
    residual : array, shape (inline, crossline), optional
        The whole trace's RMS residual over the data's.
    wells : mapping
        Each well's inline and crossline.
    """

    time: float | None
    inlines: Array
    crosslines: Array
    model: Array
    std: Array | None = None
    residual: Array | None = None
    wells: Mapping[str, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Findings:
    """A run's calibration, samples of its result, and its scores at the wells.

    Parameters
    ----------
    calibration : Calibration
    section : Section
    maps : Maps, optional
        A line has none.
    scores, blind : sequences of WellScore
        At the tied wells: of the result, and with each well left out.
    warnings : sequence of Note
    given_background : bool
        Whether the user gave any of the background.
    counts : mapping of str to int
        Locations in ``total``, ``dead`` and ``unconverged``.
    residual : float
        The typical RMS residual over the data's.
    minima : array, shape (minimum, 2 + unknown), optional
        The cell, the objective and the model of each minimum of a global search.
    left_out : sequence of WellScore
        At the wells that do not tie. They are blind, but have no say in the verdict.
    """

    calibration: Calibration
    section: Section
    maps: Maps | None = None
    scores: Sequence[WellScore] = ()
    blind: Sequence[WellScore] = ()
    warnings: Sequence[Note] = ()
    given_background: bool = False
    counts: Mapping[str, int] = field(default_factory=dict)
    residual: float = 0.0
    minima: Array | None = None
    left_out: Sequence[WellScore] = ()

    @cached_property
    def judgement(self) -> Verdict:
        """The verdict, with one for each property."""
        return verdict_of(
            calibration=self.calibration,
            scores=self.blind or self.scores,
            are_blind=bool(self.blind),
            warnings=self.warnings,
            given_background=self.given_background,
            residual=self.residual,
        )

    @property
    def verdict(self) -> tuple[str, str]:
        """A rating (good, fair, poor or unchecked), and the reasons for it in plain words."""
        return self.judgement.rating, self.judgement.text
