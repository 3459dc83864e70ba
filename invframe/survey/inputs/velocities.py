"""Seismic velocities, which guide the lowest frequencies of a background from wells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe._support.note import Note
from invframe.properties import PLAUSIBLE
from invframe.survey.inputs.background import open_volume
from invframe.survey.inputs.background_volumes import BackgroundVolume
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.inputs.wells import PlacedWell
from invframe.survey.project.keys import BackgroundKeys
from invframe.survey.project.segy_keys import HeaderBytes

# Velocities are read at this interval (s), and smoothed by a Gaussian of this standard deviation
# (s), which keeps what lies below about 2 Hz. They hold nothing above.
_STEP = 0.02
_SIGMA = 0.08
_SIGMAS_READ = 3
_PROBED_CELLS = 30
# A velocity within this logarithm of the plausible limits was clipped. Only this fraction may be.
_AT_A_LIMIT = 0.01
_HARMLESS_FRACTION = 0.02
# Seismic velocities may differ from the wells' smooth sonic by this RMS of ln v.
_HARMLESS_DIFFERENCE = 0.15


@dataclass(frozen=True, eq=False)
class SeismicVelocities:
    """A `volume` of interval velocities, or of RMS velocities if `is_rms`."""

    volume: BackgroundVolume
    is_rms: bool

    @classmethod
    def open(
        cls, keys: BackgroundKeys, seismic_bytes: HeaderBytes, seismic: Seismic
    ) -> SeismicVelocities | None:
        """The project's seismic velocities, if it has any."""
        key = "rms_velocity" if keys.rms_velocity else "interval_velocity"
        if getattr(keys, key) is None:
            return None
        volume = open_volume("vp", key, keys, seismic_bytes, seismic)
        velocities = cls(volume, is_rms=keys.rms_velocity is not None)
        values = velocities.read(seismic.grid.sample(_PROBED_CELLS), seismic.sampling.times)
        low, high = np.log(PLAUSIBLE["vp"])
        impossible = np.mean((values < low + _AT_A_LIMIT) | (values > high - _AT_A_LIMIT))
        require(
            impossible <= _HARMLESS_FRACTION,
            f"{volume.file.path}: {impossible:.0%} of the interval velocities that it gives in the "
            f"window are impossible. {velocities._advice}",
        )
        return velocities

    def doubts(self, wells: Sequence[PlacedWell], times: Array) -> list[Note]:
        """A warning if the velocities differ from every well's smooth sonic at these `times`."""
        differences = []
        for placed in wells:
            logged = placed.well.sonic_at(times)
            if logged.any():
                (log_velocity,) = self.read(np.array([placed.middle_cell]), times)
                difference = log_velocity - placed.well.sample(times)[0]
                smooth = ndimage.gaussian_filter1d(difference[logged], _SIGMA / np.diff(times)[0])
                differences.append(np.sqrt(np.mean(smooth**2)))
        if not differences or min(differences) <= _HARMLESS_DIFFERENCE:
            return []
        text = (
            f"The interval velocities from {self.volume.file.path.name} differ from the wells' by "
            f"{min(differences):.0%} or more. {self._advice}"
        )
        return [Note.doubt(text)]

    @property
    def _advice(self) -> str:
        other = "interval" if self.is_rms else "RMS"
        return (
            f"If it holds {other} velocities, name it as background.{other.lower()}_velocity. "
            'If it is in feet, set background.units.vp = "ft/s".'
        )

    @property
    def notes(self) -> tuple[Note, ...]:
        """How the velocities were read."""
        return self.volume.notes

    def read(self, cells: Array, times: Array) -> Array:
        """The logarithm of the smooth interval velocity, shape ``(cell, time)``."""
        file = self.volume.file
        last = self.volume.start + file.interval * (file.samples - 1)
        reach = _SIGMAS_READ * _SIGMA
        top = np.clip(times[0] - reach, self.volume.start, max(last - _STEP, self.volume.start))
        base = np.clip(times[-1] + reach, top + _STEP, max(last, top + _STEP))
        coarse = np.linspace(top, base, round((base - top) / _STEP) + 1)
        squares = np.exp(2 * self.volume.read(cells, coarse).astype(float))
        if self.is_rms:  # Dix's equation
            squares = np.gradient(squares * coarse, coarse, axis=1)
        smooth = ndimage.gaussian_filter1d(squares, _SIGMA / _STEP, mode="nearest")
        logarithms = 0.5 * np.log(smooth.clip(*np.square(PLAUSIBLE["vp"])))
        places = np.interp(times, coarse, np.arange(len(coarse)))
        below = np.minimum(places.astype(int), len(coarse) - 2)
        slopes = np.diff(logarithms)[:, below]
        return (logarithms[:, below] + (places - below) * slopes).astype(np.float32)
