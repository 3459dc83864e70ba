"""Several steps as one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from invframe._support.errors import InputError
from invframe._support.inheritance import overrides
from invframe._support.note import Note
from invframe.conditioning.gathers import Gathers
from invframe.conditioning.step import Step, checked_output
from invframe.signals.wavelet import Wavelet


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
            tiles = [checked_output(fitted, tile) for tile in tiles]
        return Chain(fitted_steps), tiles

    def apply(self, gathers: Gathers) -> Gathers:
        for step in self.steps:
            gathers = checked_output(step, gathers)
        return gathers

    def apply_within(self, gathers: Gathers, inner: tuple[slice, slice]) -> Gathers:
        # Each step works only on what the later ones need.
        halo = self.halo
        for step in self.steps:
            halo -= step.halo
            rows, columns = (
                slice(max(lines.start - halo, 0), lines.stop + halo) for lines in inner
            )
            needed = (rows, columns)
            if overrides(step, "apply", but_not="apply_within"):
                gathers = Step.apply_within(step, gathers, needed)
            else:
                gathers = step.apply_within(gathers, needed)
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
