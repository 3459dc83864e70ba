"""The report's QC data: the well ties, the conditioning's corrections and the facies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from invframe._support.arrays import Array
from invframe.calibration import Tie
from invframe.postprocessors import FaciesScore
from invframe.signals.sampling import Sampling


@dataclass(frozen=True, eq=False)
class TieView:
    """A well tie with the seismic around the well.

    Parameters
    ----------
    tie : Tie
    sampling : Sampling
        The time axis of the tie's seismic, which may reach beyond what is inverted.
    channels : sequence of str
        A name for each angle or offset.
    neighbours : array, shape (trace, time), optional
        Stacked traces on either side of the well. The trace at the well is in the middle.
    is_used : bool
        False if the well is left out.
    """

    tie: Tie
    sampling: Sampling
    channels: Sequence[str]
    neighbours: Array | None = None
    is_used: bool = True


@dataclass(frozen=True, eq=False)
class Corrections:
    """What the conditioning did to a part of the survey.

    Parameters
    ----------
    inlines, crosslines : arrays
        The line numbers of that part of the survey.
    across : str
        What the crosslines are called.
    times : array, shape (time,)
        Seconds.
    channels : sequence of str
    shifts : array, shape (inline, crossline, time), optional
        Trim statics: the seconds by which the farthest channel was late.
    gains : array, shape (inline, crossline, channel), optional
        Amplitude balancing: the gains that were divided out.
    """

    inlines: Array
    crosslines: Array
    across: str
    times: Array
    channels: Sequence[str]
    shifts: Array | None = None
    gains: Array | None = None


@dataclass(frozen=True, eq=False)
class FaciesFindings:
    """The facies, and how well they are found at the wells.

    Parameters
    ----------
    names : mapping of int to str
        Facies names by code, in the order of all arrays of probabilities.
    proportions : array, shape (facies,)
        The facies' proportions in the wells.
    scores : mapping of str to FaciesScore
        Scores by well, at all the times of the data.
    are_blind : bool
    """

    names: Mapping[int, str]
    proportions: Array
    scores: Mapping[str, FaciesScore] = field(default_factory=dict)
    are_blind: bool = False

    @cached_property
    def score(self) -> FaciesScore | None:
        """The score of all wells together, if any has a sample to score."""
        if not self.scores:
            return None
        joined = FaciesScore.joined(list(self.scores.values()))
        return joined if joined.counts.any() else None
