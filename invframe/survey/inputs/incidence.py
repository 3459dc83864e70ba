"""The incidence angles of the seismic's channels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe._support.note import Note
from invframe.calibration import WellBackground, incidence_angles
from invframe.survey.inputs.opened import Inputs

# Offset gathers are muted outside these angles, unless seismic.angles says otherwise.
_DEFAULT_MUTE = (0.0, 45.0)
# No mute keeps wider angles, since the linear reflectivity grows without limit towards 90°.
_WIDEST_ANGLE = 80
# The locations over which the typical angles are averaged.
_TYPICAL_CELLS = 20
# Live data at wider angles than these cast doubt on the unit of the offsets.
_WIDEST_USUAL = 55
_WIDEST_IN_A_STATED_UNIT = 75


@dataclass(frozen=True, eq=False)
class Incidence:
    """Incidence angles: fixed for stacks and angle gathers, and from the velocity for offsets."""

    inputs: Inputs

    @cached_property
    def typical(self) -> Array:
        """The typical angles (degrees), shape ``(channel, model time)``."""
        seismic = self.inputs.seismic
        if not seismic.by_offset:
            return np.repeat(seismic.labels[:, None], len(seismic.sampling.model_times), axis=1)
        angles = self._of_offsets(seismic.grid.sample(_TYPICAL_CELLS))
        return self._for_the_model(angles).mean(axis=0, dtype=float)

    def at(self, cells: Array, data: Array) -> tuple[Array | None, Array]:
        """The angles at the model's times if they differ between `cells`, and the `data` muted."""
        if not self.inputs.seismic.by_offset:
            return None, data
        angles = self._of_offsets(cells)
        low, high = self._mute
        muted = np.where((angles >= low) & (angles <= high), data, np.nan)
        return self._for_the_model(angles), muted

    @cached_property
    def notes(self) -> list[Note]:
        """A doubt, if there are live data at offsets from which hardly a ray could come."""
        seismic = self.inputs.seismic
        keys = self.inputs.project.seismic
        if not seismic.by_offset or keys.offset_unit or keys.offset_scale:
            return []
        cells = seismic.grid.sample(_TYPICAL_CELLS)
        live = np.isfinite(seismic.read(cells))
        live_angles = np.where(live, self._of_offsets(cells), 0).max(axis=1)[live.any(axis=1)]
        widest = np.median(live_angles) if len(live_angles) else 0
        stated = seismic.sources[0].file.stated_unit
        if widest < (_WIDEST_IN_A_STATED_UNIT if stated else _WIDEST_USUAL):
            return []
        if stated == "ft":
            remedy = "seismic.offset_scale, to 1"
        else:
            remedy = 'seismic.offset_unit = "ft", or "m"'
        text = (
            f"The live offsets, up to {seismic.labels[-1]:,.0f} m, give angles of {widest:.0f}°, "
            "which is more than gathers usually hold. They may be in feet, or scaled. "
            f"Set {remedy} if all is well."
        )
        return [Note.doubt(text)]

    @property
    def _mute(self) -> tuple[float, float]:
        low, high = self.inputs.project.seismic.angles or _DEFAULT_MUTE
        return low, min(high, _WIDEST_ANGLE)

    def _for_the_model(self, angles: Array) -> Array:
        _, high = self._mute
        return self.inputs.seismic.sampling.pad(np.minimum(angles, high))

    def _of_offsets(self, cells: Array) -> Array:
        """The offsets' angles (degrees) at the data's times, shape ``(cell, channel, time)``."""
        seismic = self.inputs.seismic
        sampling = seismic.sampling
        overburden = self.inputs.project.seismic.overburden_velocity
        assert overburden is not None
        # The RMS velocity builds up from the gathers' first sample, above the window.
        above = round((sampling.start - seismic.first_time) / sampling.interval)
        times = sampling.start + sampling.interval * np.arange(-above, sampling.samples)
        vp = np.exp(self._log_velocity(cells, times))
        return incidence_angles(seismic.offsets(cells), vp, times, overburden)[..., above:]

    def _log_velocity(self, cells: Array, times: Array) -> Array:
        inputs = self.inputs
        if "vp" in inputs.background.sources:
            return inputs.background.sources["vp"].read(cells, times)
        positions = inputs.seismic.grid.positions(cells)
        return self._from_untied_wells.at(positions, inputs.horizons.times[cells], times)[:, 0]

    @cached_property
    def _from_untied_wells(self) -> WellBackground:
        inputs = self.inputs
        require(
            inputs.wells, "Offsets need velocities to become angles. Add a well or background.vp."
        )
        return WellBackground(
            sites=[inputs.bare_site(placed) for placed in inputs.wells],
            sampling=inputs.seismic.sampling,
            high_cut=inputs.project.background.high_cut_hz,
        )
