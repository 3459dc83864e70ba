"""The interface of steps that take out a flaw which only some surveys have."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from invframe.conditioning.gathers import Gathers
from invframe.conditioning.step import Step


class Corrector(Step):
    """A step that looks for a flaw, and changes nothing unless it finds one.

    A corrector compares locations, so a run gives it more tiles than other steps need. What it
    decides in the window holds at other times too.
    """

    #: The flaw must also show over this many seconds about the window, as far as they are recorded.
    #: With None, the window alone decides.
    confirming_seconds: ClassVar[float | None] = None

    @abstractmethod
    def fit(self, sample: Sequence[Gathers]) -> Corrector:
        """The step with any flaw that it finds. One that has `found` a flaw stays as it is.

        Parameters
        ----------
        sample : sequence of Gathers
            Small tiles about the wells and across the survey, after the steps before this one.
        """

    @property
    @abstractmethod
    def found(self) -> bool:
        """Whether the step has found a flaw to remove."""
