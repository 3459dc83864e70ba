"""The seismic with its conditioning steps, fitted on a sample of the survey."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require
from invframe._support.note import Note
from invframe.conditioning import Align, Balance, Chain, Despike, LateralAverage, SpikeCheck, Step
from invframe.conditioning.corrector import Corrector
from invframe.conditioning.gathers import live_gathers
from invframe.methods import Method
from invframe.survey.inputs.grid import Tile
from invframe.survey.inputs.opened import Inputs
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.project.keys import InversionKeys

# The sample has a patch about each of the first wells, and some across the survey.
_WELL_PATCHES = 4
_OTHER_PATCHES = 3
# A correction is judged by how places differ, which takes more of them.
_PATCHES_FOR_A_CORRECTION = 8
# Traces on each side of a patch's centre.
_LINE_PATCH = 10
_CUBE_PATCH = 3


def conditioning_steps(keys: InversionKeys, traits: Method) -> list[Step]:
    """The steps of a run in their order, from the project's keys and the method's wishes.

    A new built-in step gets its place here.
    """
    despike = traits.despike if keys.despike is None else keys.despike
    steps: list[Step] = []
    if despike:
        steps.append(Despike())
    steps.extend(traits.steps)
    if not despike:
        steps.append(SpikeCheck())
    # Averaging neighbours comes last, since it needs them alike.
    if keys.balance:
        steps.append(Balance(lateral=keys.lateral))
    if keys.align:
        steps.append(Align(lateral=keys.lateral))
    if keys.lateral and traits.lateral:
        steps.append(LateralAverage())
    return steps


@dataclass(frozen=True, eq=False)
class ConditionedSeismic:
    """The seismic as the calibration and the methods see it.

    Attributes
    ----------
    chain : Chain
        The fitted steps.
    sample : array, shape (location, channel, time)
        The live gathers that they were fitted on, conditioned.
    tiles : tuple of tiles
        Where those lie.
    """

    inputs: Inputs
    chain: Chain
    sample: Array
    tiles: tuple[Tile, ...]

    @classmethod
    def fit(cls, inputs: Inputs, steps: Sequence[Step]) -> ConditionedSeismic:
        """Fit the steps on small tiles about the wells and across the survey."""
        seismic = inputs.seismic
        corrects = any(isinstance(step, Corrector) for step in steps)
        tiles = _patches(inputs, _PATCHES_FOR_A_CORRECTION if corrects else _OTHER_PATCHES)
        patches = [inputs.gathers(tile) for tile in tiles]
        require(
            len(live_gathers(patches)),
            "The seismic is dead in the window. Check seismic.window_ms.",
        )
        steps = [step for step in steps if not _is_refuted(step, seismic, tiles)]
        chain, conditioned = Chain(steps).fit_and_apply(patches)
        return cls(inputs=inputs, chain=chain, sample=live_gathers(conditioned), tiles=tuple(tiles))

    @property
    def seismic(self) -> Seismic:
        """As it is in the files."""
        return self.inputs.seismic

    @property
    def notes(self) -> tuple[Note, ...]:
        """Those of the steps, after a warning for each stack that is dead in the whole sample."""
        if not self.seismic.stacks:
            return self.chain.notes
        dead = np.flatnonzero(~np.isfinite(self.sample).any(axis=(0, 2)))
        warnings = []
        for channel in dead:
            text = (
                f"{self.seismic.stacks[channel].file.name} is dead in the window, wherever it was "
                "looked at, so it adds nothing. Check that file, or leave it out."
            )
            warnings.append(Note.warning("seismic", text))
        return (*warnings, *self.chain.notes)

    def unshared(self) -> Array | None:
        """The sample's noise that neighbours do not share, at the level that conditioning leaves.

        Its shape is ``(location, channel, time)``. It is None where there are too few neighbours.
        """
        others = Chain([step for step in self.chain.steps if not isinstance(step, LateralAverage)])
        patches = [others.apply(self.inputs.gathers(tile)) for tile in self.tiles]
        average = LateralAverage().fit(patches)
        if average.filter is None:
            return None
        removed = live_gathers(
            [own.with_values(own.values - average.apply(own).values) for own in patches]
        )
        is_averaged = len(others.steps) < len(self.chain.steps)
        return removed * average.filter.noise_left**0.5 if is_averaged else removed

    def at_other_times(self, inputs: Inputs) -> ConditionedSeismic:
        """The same conditioning for `inputs` on a longer time axis.

        Steps that were fitted to the window's own spectrum or noise are fitted again. A correction
        stays as it is, even where none was found, or the wavelets would be those of other data.
        """
        steps = [step for step in self.chain.steps if not _found_nothing(step)]
        return ConditionedSeismic.fit(inputs, steps)

    def gathers(self, tile: Tile) -> Array:
        """A tile's gathers, shape ``(row, column, channel, time)``. Its halo is read too."""
        wide, inner = self.seismic.grid.around(tile, self.chain.halo)
        return self.chain.apply_within(self.inputs.gathers(wide), inner).values


def _is_refuted(step: Step, seismic: Seismic, tiles: Sequence[Tile]) -> bool:
    """Whether a step wants its flaw confirmed over longer times, and those show none."""
    if not isinstance(step, Corrector) or step.found or step.confirming_seconds is None:
        return False
    middle = seismic.sampling.times.mean()
    half = step.confirming_seconds / 2
    wide = seismic.widened(middle - half, middle + half)
    if wide.sampling.samples == seismic.sampling.samples:
        return False
    return not step.fit([wide.gathers(tile) for tile in tiles]).found


def _found_nothing(step: Step) -> bool:
    return isinstance(step, Corrector) and not step.found


def refuse_lateral_steps(steps: Sequence[Step]) -> None:
    """For a project that wants no trace to affect another."""
    for step in steps:
        if step.halo:
            raise InputError(
                f"inversion.lateral is false, but the step {type(step).__name__} "
                "mixes neighbouring traces. Set it to true, or leave that step out."
            )


def _patches(inputs: Inputs, others: int) -> list[Tile]:
    grid = inputs.seismic.grid
    centres = [placed.middle_cell for placed in inputs.wells[:_WELL_PATCHES]]
    centres.extend(grid.sample(others + 2)[1:-1])  # not the survey's corners
    halo = _LINE_PATCH if grid.is_line else _CUBE_PATCH
    tiles = []
    for cell in dict.fromkeys(centres or grid.sample(1)):
        patch, _ = grid.around(grid.bounding(np.array([cell])), halo)
        tiles.append(patch)
    return tiles
