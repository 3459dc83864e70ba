"""What a report is drawn from, and the verdict that follows from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from invframe.arrays import Array
from invframe.calibration import Calibration
from invframe.calibration.score import WellScore
from invframe.calibration.tie import POOR_TIE, SHORT_TIE
from invframe.note import Note, doubts_in

_NAMES = {"ip": "impedance", "vp": "Vp", "vs": "Vs", "density": "density", "vpvs": "Vp/Vs"}
# Errors, as shares of the background's, below which the seismic adds much, and something.
_GOOD, _USEFUL = 0.8, 0.95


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

    @property
    def verdict(self) -> tuple[str, str]:
        """A rating (good, fair, poor or unchecked), and the reasons for it in plain words."""
        scores = self.blind or self.scores
        if not scores:
            return "unchecked", (
                "No well checks this result, so do not rely on its values alone. It leaves "
                f"{self.residual:.0%} of the seismic's amplitude unexplained."
            )
        errors = {
            name: float(np.mean(found))
            for name in _NAMES
            if (found := [score.errors[name] for score in scores if name in score.errors])
        }
        main = next(iter(errors), None)
        error = errors[main] if main else 1.0
        tie = float(np.mean([tie.correlation for tie in self.calibration.ties]))
        rating, opening = "poor", "Do not rely on this result."
        long_enough = sum(own.seconds for own in self.calibration.ties) >= SHORT_TIE
        if error < _GOOD and tie >= 0.75 and long_enough:
            rating, opening = "good", "The wells support this result."
        elif error < _USEFUL and tie >= POOR_TIE - 0.15:
            rating, opening = "fair", "Use this result with care."
        sentences = [opening, f"The mean tie is {tie:.2f}."]
        if doubts_in(self.warnings):
            if rating == "good":
                rating = "fair"
                sentences[0] = "Use this result with care."
            sentences.insert(1, "An input may be misread: settle the first warning.")
        if main:
            place = f"At {len(scores)} blind wells" if self.blind else "At the well"
            sentences.append(
                f"{place}, the error in {_NAMES[main]} is {error:.2f} of the background's."
            )
        if weak := [
            _NAMES[name] for name, value in errors.items() if value >= _USEFUL and name != main
        ]:
            sentences.append(f"The seismic adds little or nothing for {' and '.join(weak)}.")
        if not self.blind:
            sentences.append(
                "This is not a blind well: it gave the calibration, so expect larger errors away "
                "from it."
            )
        elif self.given_background:
            sentences.append("The given background may hold the blind wells' low frequencies.")
        return rating, " ".join(sentences)
