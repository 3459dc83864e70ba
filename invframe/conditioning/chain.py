"""Several steps as one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from invframe.conditioning.gathers import Gathers
from invframe.conditioning.step import Step
from invframe.errors import InputError
from invframe.note import Note
from invframe.wavelet import Wavelet


@dataclass(frozen=True, eq=False)
class Chain(Step):
    """Steps in their order. Each is fitted on what those before it make of the sample.

    Parameters
    ----------
    steps : sequence of Step
    """

    steps: Sequence[Step] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(self.steps))
        for step in self.steps:
            if not isinstance(step, Step):
                raise InputError(f"Expected an instance of a conditioning Step, not {step!r}.")

    def fit(self, sample: Sequence[Gathers]) -> Chain:
        fitted, _ = self.fit_and_apply(sample)
        return fitted

    def fit_and_apply(self, sample: Sequence[Gathers]) -> tuple[Chain, list[Gathers]]:
        """The fitted chain, and the sample as it conditions it.

        Parameters
        ----------
        sample : sequence of Gathers
        """
        tiles = list(sample)
        fitted_steps = []
        for step in self.steps:
            fitted = step.fit(tiles)
            if not isinstance(fitted, Step):
                raise InputError(f"{type(step).__name__}.fit must return the fitted Step.")
            fitted_steps.append(fitted)
            tiles = [_checked_output(fitted, tile) for tile in tiles]
        return Chain(fitted_steps), tiles

    def apply(self, gathers: Gathers) -> Gathers:
        for step in self.steps:
            gathers = _checked_output(step, gathers)
        return gathers

    def apply_within(self, gathers: Gathers, inner: tuple[slice, slice]) -> Gathers:
        """A part of `apply`. Each step works only on what the later ones need.

        Parameters
        ----------
        gathers : Gathers
        inner : pair of slices
            The rows and columns that are wanted, each with its start and stop.
        """
        halo = self.halo
        for step in self.steps:
            gathers = _checked_output(step, gathers)
            halo -= step.halo
            needed = [slice(max(lines.start - halo, 0), lines.stop + halo) for lines in inner]
            gathers = gathers.part(*needed)
            rows, columns = (
                slice(lines.start - kept.start, lines.stop - kept.start)
                for lines, kept in zip(inner, needed, strict=True)
            )
            inner = (rows, columns)
        return gathers.part(*inner)

    def wavelets(self, wavelets: Sequence[Wavelet]) -> list[Wavelet]:
        for step in self.steps:
            wavelets = step.wavelets(wavelets)
        return list(wavelets)

    @property
    def halo(self) -> int:
        return sum(step.halo for step in self.steps)

    @property
    def notes(self) -> tuple[Note, ...]:
        return tuple(note for step in self.steps for note in step.notes)


def _checked_output(step: Step, gathers: Gathers) -> Gathers:
    output = step.apply(gathers)
    if not isinstance(output, Gathers) or output.values.shape != gathers.values.shape:
        raise InputError(
            f"{type(step).__name__}.apply must return Gathers of the shape that it is given, "
            "as gathers.with_values(...) does."
        )
    return output
