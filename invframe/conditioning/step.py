"""The interface of conditioning steps."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.conditioning.gathers import Gathers
from invframe.signals.wavelet import Wavelet


class Step(ABC):
    """Gathers in, gathers out. A subclass supplies `apply`, and whichever it needs of the rest.

    A run calls `fit` once, on a few small tiles. It then applies the step that `fit` returned to
    every chunk and to the traces at the wells, on any thread or worker. So a step never changes,
    and it can be pickled. If a tie reaches beyond the window, `fit` of the fitted step is called
    once more, on those times. `invframe.testing.check_step` checks one.

    Examples
    --------
    >>> from dataclasses import dataclass, replace
    >>> import numpy as np
    >>> @dataclass(frozen=True)
    ... class Normalise(Step):
    ...     level: float = 1.0
    ...
    ...     def fit(self, sample):
    ...         amplitudes = np.concatenate([tile.live() for tile in sample])
    ...         return replace(self, level=float(np.nanstd(amplitudes)))
    ...
    ...     def apply(self, gathers):
    ...         return gathers.with_values(gathers.values / self.level)
    ...
    ...     @property
    ...     def notes(self):
    ...         return (Note("seismic", f"The amplitudes are divided by {self.level:g}."),)
    >>> from invframe.testing import check_step
    >>> check_step(Normalise())
    """

    def fit(self, sample: Sequence[Gathers]) -> Step:
        """The step to apply to a survey. By default it has nothing to learn, and is this one.

        Parameters
        ----------
        sample : sequence of Gathers
            Small tiles about the wells and across the survey, after the steps before this one.
        """
        return self

    @abstractmethod
    def apply(self, gathers: Gathers) -> Gathers:
        """New gathers of the same shape. Those given are left alone.

        Parameters
        ----------
        gathers : Gathers
            Any tile. Its outer `halo` traces are there only as neighbours, and their results are
            dropped, except at the edge of the survey.
        """

    def apply_within(self, gathers: Gathers, inner: tuple[slice, slice]) -> Gathers:
        """A part of `apply`. A step may override this to skip work that the part does not need.

        Parameters
        ----------
        gathers : Gathers
        inner : pair of slices
            The rows and columns that are wanted, each with its start and stop.
        """
        return checked_output(self, gathers).part(*inner)

    def wavelets(self, wavelets: Sequence[Wavelet]) -> list[Wavelet]:
        """What becomes of wavelets that the user gave. A step that filters must filter them too.

        Parameters
        ----------
        wavelets : sequence of Wavelet
            One for each channel.
        """
        return list(wavelets)

    @property
    def halo(self) -> int:
        """How many neighbours on each side affect a trace."""
        return 0

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the fitted step found and does. They go into the summary and the report."""
        return ()


def checked_output(step: Step, gathers: Gathers) -> Gathers:
    """Apply a step, and check that it returns gathers of the same shape."""
    output = step.apply(gathers)
    if not isinstance(output, Gathers) or output.values.shape != gathers.values.shape:
        raise InputError(
            f"{type(step).__name__}.apply must return Gathers of the shape that it is given, "
            "as gathers.with_values(...) does."
        )
    return output
