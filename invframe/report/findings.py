"""What a report is drawn from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.calibration import Calibration
from invframe.calibration.score import WellScore
from invframe.report.checks import Corrections, FaciesFindings, TieView
from invframe.report.verdict import Verdict, verdict_of
from invframe.seismic.model import SeismicModel, parameters_of
from invframe.seismic.parameters import Parameters


@dataclass(frozen=True, eq=False)
class Track:
    """A well on a section. Its arrays are at the section's times, and NaN where not measured.

    Parameters
    ----------
    name : str
    numbers : array, shape (time,)
        The well's line number at each time.
    logs : array, shape (property, time)
        Logarithms, filtered as they are for a score.
    synthetic : array, shape (angle, time), optional
    facies : array, shape (time,), optional
        Facies codes.
    tops : mapping of str to float
        The time (s) of each top.
    is_used : bool
        False if the well is left out.
    """

    name: str
    numbers: Array
    logs: Array
    synthetic: Array | None = None
    facies: Array | None = None
    tops: Mapping[str, float] = field(default_factory=dict)
    is_used: bool = True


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
    background : array, shape (trace, property, time), optional
        The low-frequency model.
    derived_std : array, shape (trace, quantity, time), optional
        The standard deviation of the logarithms of derived quantities, such as Ip and Vp/Vs.
    facies : array, shape (trace, facies, time), optional
        Probabilities.
    channels : sequence of str
        A name for each angle of the data.
    horizons : mapping of str to array, shape (trace,)
        The time (s) of each horizon.
    tracks : sequence of Track
    through : sequence of str
        The wells that the line was laid through.
    seismic_model : SeismicModel, optional
        Names the model's rows. By default they are Vp, Vs and density, or Ip alone.
    attributes : mapping of str to array, shape (trace, time)
        What the method or its post-processors added.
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
    background: Array | None = None
    derived_std: Array | None = None
    facies: Array | None = None
    channels: Sequence[str] = ()
    horizons: Mapping[str, Array] = field(default_factory=dict)
    tracks: Sequence[Track] = ()
    through: Sequence[str] = ()
    seismic_model: SeismicModel | None = None
    attributes: Mapping[str, Array] = field(default_factory=dict)

    @property
    def parameters(self) -> Parameters:
        """What the model's rows are."""
        return parameters_of(self.seismic_model, row_count=self.model.shape[-2])


@dataclass(frozen=True, eq=False)
class Maps:
    """A slice of results.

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
    facies : array, shape (inline, crossline, facies), optional
        Probabilities.
    title, label : str
        Where the slice lies: in full, and in a word.
    aspect : float, optional
        The distance across the inlines over that across the crosslines.
    seismic_model : SeismicModel, optional
        Names the model's rows. By default they are Vp, Vs and density, or Ip alone.
    attributes : mapping of str to array, shape (inline, crossline)
    """

    time: float | None
    inlines: Array
    crosslines: Array
    model: Array
    std: Array | None = None
    residual: Array | None = None
    wells: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    facies: Array | None = None
    title: str = ""
    label: str = ""
    aspect: float | None = None
    seismic_model: SeismicModel | None = None
    attributes: Mapping[str, Array] = field(default_factory=dict)

    @property
    def parameters(self) -> Parameters:
        """What the model's rows are."""
        return parameters_of(self.seismic_model, row_count=self.model.shape[-1])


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
        Scores at the tied wells: of the result, and of blind-well tests (leave-one-out).
    warnings : sequence of Note
    given_background : bool
        Whether the user gave any of the low-frequency model.
    counts : mapping of str to int
        Locations in ``total``, ``dead`` and ``unconverged``.
    residual : float
        The typical RMS residual over the data's.
    minima : array, shape (minimum, 2 + unknown), optional
        The cell, the objective and the model of each minimum of a global search.
    left_out : sequence of WellScore
        Scores at the wells that do not tie. They are blind, but do not count in the verdict.
    sections : sequence of Section
    slices : sequence of Maps
        All that the reader can switch between. `section` and `maps` are among them, and show first.
    ties : sequence of TieView
        By default the calibration's ties are shown as they are.
    corrections : Corrections, optional
    facies : FaciesFindings, optional
    notes : sequence of Note
        What was corrected.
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
    sections: Sequence[Section] = ()
    slices: Sequence[Maps] = ()
    ties: Sequence[TieView] = ()
    corrections: Corrections | None = None
    facies: FaciesFindings | None = None
    notes: Sequence[Note] = ()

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
