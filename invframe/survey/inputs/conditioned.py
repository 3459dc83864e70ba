"""The seismic with its conditioning steps, fitted on a sample of the survey."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require
from invframe._support.note import Note
from invframe.conditioning import (
    Align,
    Balance,
    Chain,
    Despike,
    Gathers,
    LateralAverage,
    SpikeCheck,
    Step,
)
from invframe.conditioning.corrector import Corrector
from invframe.conditioning.gathers import live_gathers
from invframe.methods import Method
from invframe.signals.wavelet import Wavelet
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
    # Structure-oriented smoothing comes last, since it needs neighbours alike.
    if keys.balance:
        steps.append(Balance(lateral=keys.lateral))
    if keys.align:
        steps.append(Align(lateral=keys.lateral))
    if keys.lateral and traits.lateral:
        steps.append(LateralAverage())
    return steps


@dataclass(frozen=True, eq=False)
class ConditionedGroup:
    """One group of channels, such as the PS stacks. No step ever sees two groups together.

    Attributes
    ----------
    inputs : Inputs
        The inputs of these channels alone.
    chain : Chain
        The fitted steps.
    patches : list of Gathers
        The tiles that the steps were fitted on, conditioned.
    """

    inputs: Inputs
    chain: Chain
    patches: list[Gathers]

    @classmethod
    def fit(cls, inputs: Inputs, steps: Sequence[Step], tiles: Sequence[Tile]) -> ConditionedGroup:
        """Fit the steps on some tiles."""
        patches = [inputs.gathers(tile) for tile in tiles]
        group = inputs.seismic_model.channels[0].group
        which = "seismic" if group == "PP" else f"{group} seismic"
        require(
            len(live_gathers(patches)),
            f"The {which} is dead in the window. Check seismic.window_ms.",
        )
        steps = [step for step in steps if not _is_refuted(step, inputs.seismic, tiles)]
        chain, conditioned = Chain(steps).fit_and_apply(patches)
        return cls(inputs=inputs, chain=chain, patches=conditioned)

    def unshared(self, tiles: Sequence[Tile]) -> list[Array] | None:
        """Each tile's laterally incoherent noise, if there are enough neighbours."""
        others = Chain([step for step in self.chain.steps if not isinstance(step, LateralAverage)])
        patches = [others.apply(self.inputs.gathers(tile)) for tile in tiles]
        average = LateralAverage().fit(patches)
        if average.filter is None:
            return None
        is_averaged = len(others.steps) < len(self.chain.steps)
        level = average.filter.noise_left**0.5 if is_averaged else 1.0
        return [(patch.values - average.apply(patch).values) * level for patch in patches]

    def gathers(self, tile: Tile) -> Array:
        """A tile's gathers, shape ``(row, column, channel, time)``. Its halo is read too."""
        wide, inner = self.inputs.seismic.grid.around(tile, self.chain.halo)
        return self.chain.apply_within(self.inputs.gathers(wide), inner).values


@dataclass(frozen=True, eq=False)
class ConditionedSeismic:
    """The seismic as the calibration and the methods see it.

    Attributes
    ----------
    groups : tuple of ConditionedGroup
        The seismic model's groups of channels, in its order.
    tiles : tuple of tiles
        Where the steps were fitted.
    """

    inputs: Inputs
    groups: tuple[ConditionedGroup, ...]
    tiles: tuple[Tile, ...]

    @classmethod
    def fit(cls, inputs: Inputs, steps: Sequence[Step]) -> ConditionedSeismic:
        """Fit the steps to each group, on small tiles about the wells and across the survey."""
        return cls._fit(inputs, [steps] * len(inputs.seismic_model.groups))

    @classmethod
    def _fit(cls, inputs: Inputs, by_group: Sequence[Sequence[Step]]) -> ConditionedSeismic:
        corrects = any(isinstance(step, Corrector) for steps in by_group for step in steps)
        tiles = _patches(inputs, _PATCHES_FOR_A_CORRECTION if corrects else _OTHER_PATCHES)
        groups = [
            ConditionedGroup.fit(inputs.of_channels(places), steps, tiles)
            for places, steps in zip(inputs.seismic_model.groups.values(), by_group, strict=True)
        ]
        return cls(inputs=inputs, groups=tuple(groups), tiles=tuple(tiles))

    @property
    def seismic(self) -> Seismic:
        """The seismic as it is in the files."""
        return self.inputs.seismic

    @property
    def chain(self) -> Chain:
        """The fitted steps of the leading group."""
        return self.groups[0].chain

    @cached_property
    def sample(self) -> Array:
        """The live gathers of the `tiles`, conditioned, shape ``(location, channel, time)``."""
        return self._live([[patch.values for patch in group.patches] for group in self.groups])

    @property
    def notes(self) -> tuple[Note, ...]:
        """The steps' notes, after a warning for each stack that is dead in the whole sample."""
        notes = []
        for stack, traces in zip(self.seismic.stacks, self.sample.swapaxes(0, 1), strict=False):
            if not np.isfinite(traces).any():
                text = (
                    f"{stack.file.name} is dead in the window, wherever it was looked at, so it "
                    "adds nothing. Check that file, or leave it out."
                )
                notes.append(Note.warning("seismic", text))
        for name, group in zip(self.inputs.seismic_model.groups, self.groups, strict=True):
            for note in group.chain.notes:
                is_named = len(self.groups) > 1 and isinstance(note, Note)
                notes.append(replace(note, text=f"{name}: {note}") if is_named else note)
        return tuple(notes)

    def unshared(self) -> Array | None:
        """The sample's laterally incoherent noise, at the level that conditioning leaves.

        Its shape is ``(location, channel, time)``. It is None where there are too few neighbours.
        """
        by_group = [group.unshared(self.tiles) for group in self.groups]
        known = [tiles for tiles in by_group if tiles is not None]
        return self._live(known) if len(known) == len(by_group) else None

    def at_other_times(self, inputs: Inputs) -> ConditionedSeismic:
        """Repeat the conditioning for `inputs` on a longer time axis.

        Steps that were fitted to the window's spectrum or noise are fitted again. A correction
        stays as it is, even where none was found, or the wavelets would be those of other data.
        """
        by_group = [
            [step for step in group.chain.steps if not _found_nothing(step)]
            for group in self.groups
        ]
        return self._fit(inputs, by_group)

    def wavelets(self) -> list[Wavelet]:
        """The given wavelets, after the steps have had their effect on them."""
        of_groups = [group.chain.wavelets(group.inputs.wavelets or ()) for group in self.groups]
        return self.inputs.seismic_model.in_order(of_groups)

    def gathers(self, tile: Tile) -> Array:
        """A tile's gathers, shape ``(row, column, channel, time)``. Its halo is read too."""
        return self._joined([group.gathers(tile) for group in self.groups])

    def _joined(self, by_group: Sequence[Array]) -> Array:
        """One tile with all channels, from that of each group."""
        if len(by_group) == 1:
            return by_group[0]
        channels = [np.moveaxis(values, -2, 0) for values in by_group]
        return np.stack(self.inputs.seismic_model.in_order(channels), axis=-2)

    def _live(self, by_group: Sequence[Sequence[Array]]) -> Array:
        """The live gathers, from each group's values on the `tiles`."""
        tiles = [self._joined(parts) for parts in zip(*by_group, strict=True)]
        gathers = np.concatenate([tile.reshape(-1, *tile.shape[2:]) for tile in tiles])
        return gathers[np.isfinite(gathers).any(axis=(1, 2))]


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
    """Refuse steps that mix traces, for a project that wants no trace to affect another."""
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
