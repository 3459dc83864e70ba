"""A project's inputs, opened, checked and calibrated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from invframe.arrays import Array
from invframe.calibration import (
    Calibration,
    Despiker,
    LateralFilter,
    Site,
    TieSettings,
    WellBackground,
    calibrate,
    incidence_angles,
)
from invframe.calibration.log_editing import gardner_density, mudrock_shear
from invframe.errors import require
from invframe.io import SegyFile, read_wavelet
from invframe.linalg.factorisation import LARGEST_FACTORISED
from invframe.methods import Setup
from invframe.note import Note
from invframe.properties import ELASTIC
from invframe.survey.background_volumes import BackgroundVolume, ConstantBackground
from invframe.survey.grid import Tile
from invframe.survey.horizon_maps import horizon_maps
from invframe.survey.keys import Project
from invframe.survey.seismic import Seismic
from invframe.survey.wells import load_well, well_cells
from invframe.wavelet import Wavelet

# Offset gathers are muted beyond this angle unless seismic.angles says otherwise.
_MUTE = (0.0, 45.0)
# Seconds of offset gathers above the known velocities that pass without a warning.
_UNKNOWN_OVERBURDEN = 0.2
# Traces on each side of a patch's centre.
_LINE_PATCH, _CUBE_PATCH = 10, 3
_SPIKE_WARNING = 0.01


class Survey:
    """Everything that is read or estimated once. It holds no trace but those near the wells.

    Parameters
    ----------
    project : Project
    despike : bool
        Whether spikes are removed from the gathers.
    lateral : bool, optional
        Whether neighbouring gathers are coupled. By default the project says.

    Attributes
    ----------
    seismic : Seismic
    paths : list of arrays
        The cell that each well is in at each time.
    notes, warnings : lists of str
    """

    def __init__(
        self, project: Project, despike: bool = False, lateral: bool | None = None
    ) -> None:
        self.project, self.seismic = project, Seismic(project.seismic)
        self.grid, self.sampling = self.seismic.grid, self.seismic.sampling
        self.notes, self.warnings = list(self.seismic.notes), list[str]()
        self.acoustic = len(self.seismic.labels) == 1
        self.wavelets = self._read_wavelets()
        self.wells = [load_well(keys) for keys in project.wells]
        self.paths = [
            well_cells(keys, well, self.grid, self.sampling.times, self.warnings)
            for keys, well in zip(project.wells, self.wells, strict=True)
        ]
        self._volumes = [self._open_background(name) for name in ELASTIC]
        self._check_reach()
        self.horizons = horizon_maps(project.background.horizons, self.grid, self.notes)
        self.despiker: Despiker | None = None
        self.lateral: LateralFilter | None = None
        self._blind: dict[str, Calibration] = {}
        self._fit_filters(despike, project.inversion.lateral if lateral is None else lateral)

    def _check_reach(self) -> None:
        """Refuse a window that is too long to solve, and name settings that cannot take effect."""
        sampling, background = self.sampling, self.project.background
        longest = LARGEST_FACTORISED // (1 if self.acoustic else 3) - 2 * sampling.margin
        require(
            sampling.samples <= longest,
            f"The window holds {sampling.samples} samples, but at most {longest} can be inverted "
            "at once. Set seismic.window_ms to the zone of interest.",
        )
        if background.horizons and (all(self._volumes) or not self.wells):
            self.warnings.append("background.horizons is not used: no background comes from wells.")
        if self.seismic.by_offset:
            given = getattr(self._volumes[0], "start", 0.0) if self._volumes[0] else None
            top = min((well.times[0] for well in self.wells), default=0) if given is None else given
            if top - self.seismic.first_time > _UNKNOWN_OVERBURDEN:
                self.warnings.append(
                    f"No velocities are known from {1000 * self.seismic.first_time:.0f} to "
                    f"{1000 * top:.0f} ms, so the angles may be too small. Give a background.vp "
                    "that starts with the gathers."
                )

    def _read_wavelets(self) -> list[Wavelet] | None:
        keys = self.project.seismic
        paths = [stack.wavelet or keys.wavelet for stack in self.seismic.stacks]
        paths = paths or [keys.wavelet] * len(self.seismic.labels)
        read = {
            path: read_wavelet(path, keys.wavelet_zero_ms) for path in dict.fromkeys(paths) if path
        }
        for path, wavelet in read.items():
            if not np.isclose(wavelet.interval, self.sampling.interval):
                self.notes.append(f"{path.name} is resampled from {1000 * wavelet.interval:g} ms.")
        return [read[path].resampled(self.sampling.interval) for path in paths if path] or None

    def _open_background(self, name: str) -> BackgroundVolume | ConstantBackground | None:
        keys = self.project.background
        source, unit = getattr(keys, name), getattr(keys.units, name)
        if not isinstance(source, Path):
            return None if source is None else ConstantBackground(name, source, unit, self.notes)
        file = SegyFile(source, (keys.header_bytes or self.project.seismic.header_bytes).given())
        return BackgroundVolume(name, file, unit, self.grid, self.sampling, self.notes)

    @cached_property
    def _patches(self) -> list[Tile]:
        """Small tiles about the wells and across the survey, from which statistics are taken."""
        centres = [path[len(path) // 2] for path in self.paths[:4]] + list(
            self.grid.sample(5)[1:-1]
        )
        halo = _LINE_PATCH if 1 in self.grid.shape else _CUBE_PATCH
        cells = dict.fromkeys(centres or self.grid.sample(1))
        return [self.grid.around(self.grid.bounding(np.array([cell])), halo)[0] for cell in cells]

    def _fit_filters(self, despike: bool, lateral: bool) -> None:
        patches = [self.seismic.read(self.grid.block(tile)) for tile in self._patches]
        traces = _live(patches)
        require(len(traces), "The seismic is dead in the window. Check seismic.window_ms.")
        despiker = Despiker.fit(traces[:: -(-len(traces) // 24)])
        if despike:
            self.despiker, patches = despiker, [despiker.apply(patch) for patch in patches]
            self.notes.append(f"{despiker.share:.1%} of the samples are spikes, and are replaced.")
        elif despiker.share > _SPIKE_WARNING:
            self.warnings.append(
                f"About {despiker.share:.0%} of the samples look like spikes. Try the method "
                "robust."
            )
        if lateral:
            self.lateral = LateralFilter.fit(patches, self.sampling.interval)
        self._sample = _live([self.lateral.apply(p) for p in patches] if self.lateral else patches)

    def gathers(self, tile: Tile) -> Array:
        """A tile's gathers as methods get them, shape ``(row, column, channel, time)``."""
        wide, inner = self.grid.around(tile, self.lateral.halo if self.lateral else 0)
        values = self.seismic.read(self.grid.block(wide))
        for step in (self.despiker, self.lateral):
            values = step.apply(values) if step else values
        return values[inner]

    def given_background(self, cells: Array) -> Array | None:
        """The user's background, shape ``(cell, property, model time)``, NaN in rows not given."""
        if not any(self._volumes):
            return None
        times = self.sampling.model_times
        model = np.full((len(cells), 3, len(times)), np.nan, np.float32)
        for k, volume in enumerate(self._volumes):
            if volume and not (self.acoustic and k == 1):
                model[:, k] = volume.read(cells, times)
        for k, relation in ((1, mudrock_shear), (2, gardner_density)):
            if not self._volumes[k] and (self.acoustic or not self.wells):
                model[:, k] = np.log(relation(np.exp(model[:, 0])))
        return model[:, :1] + model[:, 2:] if self.acoustic else model

    @cached_property
    def _untied(self) -> list[Site]:
        """The wells in their places, without their seismic."""
        sites = []
        for keys, well, path in zip(self.project.wells, self.wells, self.paths, strict=True):
            middle, shift = path[len(path) // 2], keys.shift_ms and keys.shift_ms / 1000
            place = self.grid.positions(middle), self.horizons[middle]
            sites.append(Site(well, np.empty(0), np.empty(0), *place, shift=shift))
        return sites

    @cached_property
    def _velocities(self) -> WellBackground:
        require(
            self.wells, "Offsets need velocities to become angles. Add a well or background.vp."
        )
        return WellBackground(self._untied, self.sampling, self.project.background.high_cut_hz)

    def angles(self, cells: Array, data: Array) -> tuple[Array | None, Array]:
        """Angles at the model's times if they differ between `cells`, and the `data` muted."""
        keys, sampling = self.project.seismic, self.sampling
        if keys.overburden_velocity is None:
            return None, data
        above = round((sampling.start - self.seismic.first_time) / sampling.interval)
        times = sampling.start + sampling.interval * np.arange(-above, sampling.samples)
        if source := self._volumes[0]:
            vp = source.read(cells, times)
        else:
            vp = self._velocities.at(self.grid.positions(cells), self.horizons[cells], times)[:, 0]
        offsets = self.seismic.offsets(cells)
        angles = incidence_angles(offsets, np.exp(vp), times, keys.overburden_velocity)[..., above:]
        low, high = keys.angles or _MUTE
        data = np.where((angles >= low) & (angles <= min(high, 80)), data, np.nan)
        return sampling.pad(np.minimum(angles, min(high, 80))), data

    @cached_property
    def _typical_angles(self) -> Array:
        cells = self.grid.sample(20)
        angles = self.angles(cells, np.zeros(1))[0]
        if angles is None:
            return np.repeat(self.seismic.labels[:, None], len(self.sampling.model_times), axis=1)
        return angles.mean(axis=0, dtype=float)

    @cached_property
    def sites(self) -> list[Site]:
        """The wells with the seismic along them."""
        sites = []
        for site, path in zip(self._untied, self.paths, strict=True):
            tile, (cells, which) = self.grid.bounding(path), np.unique(path, return_inverse=True)
            gathers = self.gathers(tile)[np.isin(self.grid.block(tile), cells)]
            angles, gathers = self.angles(cells, gathers)
            padded, given = self.sampling.pad(which), self.given_background(cells)
            sites.append(
                replace(
                    site,
                    well=site.well.acoustic() if self.acoustic else site.well,
                    data=along(gathers, which).astype(float),
                    angles=self._typical_angles
                    if angles is None
                    else along(angles, padded).astype(float),
                    background=None if given is None else along(given, padded),
                )
            )
        return sites

    def calibrate(self, sites: Sequence[Site] | None = None) -> Calibration:
        """Calibrate on all the wells, or on some `sites`."""
        keys, sites = self.project.calibration, self.sites if sites is None else sites
        require(
            sites or self._volumes[0],
            "With no well, nothing gives the low frequencies. Add [[wells]], or set "
            "background.vp to "
            "a SEG-Y volume or a number.",
        )
        cells = self.grid.sample(40)
        given, positions = self.given_background(cells), self.grid.positions(cells)
        distances = [np.linalg.norm(positions - site.position, axis=1) for site in sites]
        lengths = keys.max_shift_ms / 1000, keys.wavelet_length_ms / 1000
        return calibrate(
            sites,
            self._sample,
            self.sampling,
            self._typical_angles,
            wavelets=self.wavelets,
            background=None if given is None else given.mean(axis=0),
            high_cut=self.project.background.high_cut_hz,
            reach=float(np.min(distances, axis=0).mean()) if sites else 0.0,
            signal_to_noise=keys.signal_to_noise,
            settings=TieSettings(*lengths, keys.phase_degrees, keys.rescale_wavelets),
        )

    def setup(self, calibration: Calibration, cells: Array, gathers: Array) -> Setup:
        """What a method gets for `cells` of any shape, given their `gathers`."""
        flat = cells.ravel()
        angles, data = self.angles(flat, gathers.reshape(len(flat), *gathers.shape[-2:]))
        positions = self.grid.positions(flat)
        background = calibration.background(
            positions, self.horizons[flat], self.given_background(flat)
        )
        arrays = data, background, angles, self.grid.keys(flat), positions
        shaped = [None if a is None else a.reshape(*cells.shape, *a.shape[1:]) for a in arrays]
        origin = divmod(int(flat[0]), self.grid.shape[1])
        keys, wanted = self.project.inversion, self.project.output.uncertainty
        return Setup(calibration, *shaped, origin, keys.seed, wanted, keys.lateral)  # type: ignore[arg-type,call-arg]

    def setup_at(self, calibration: Calibration, sites: Sequence[Site]) -> Setup:
        """What a method gets for the seismic along some wells."""
        names = ("data", "angles", "position", "horizons")
        data, angles, positions, horizons = (
            np.array([getattr(s, name) for s in sites]) for name in names
        )
        given = np.array([site.background for site in sites]) if any(self._volumes) else None
        background = calibration.background(positions, horizons, given)
        own = angles.astype(np.float32) if self.seismic.by_offset else None
        seed = self.project.inversion.seed
        return Setup(
            calibration,
            data.astype(np.float32),
            background,
            own,
            None,
            positions,
            seed=seed,
            uncertainty=False,
        )

    def calibration_without(self, well: str) -> Calibration:
        """The calibration on all wells but one."""
        if well not in self._blind:
            self._blind[well] = self.calibrate(
                [site for site in self.sites if site.well.name != well]
            )
        return self._blind[well]

    def uncalibrated(self) -> Calibration:
        """For a method that needs only the wavelets as they are given."""
        require(self.wavelets, "This method needs the wavelet. Set seismic.wavelet.")
        require(
            not self.wells and not any(self._volumes),
            "This method uses no wells and no background. Remove them from the project.",
        )
        self._volumes[0] = ConstantBackground("vp", 2000.0, None, self.notes)
        background = self.given_background(self.grid.sample(1))
        assert background is not None
        known = calibrate(
            [], self._sample, self.sampling, self._typical_angles,
            wavelets=self.wavelets, background=background[0], settings=TieSettings(rescale=False),
        )  # fmt: skip
        return replace(
            known,
            warnings=(
                Note.warning(
                    "wavelets", "No well checks this result. The given wavelet sets the scale."
                ),
            ),
        )


def along(values: Array, which: Array) -> Array:
    """From ``(cell, row, time)``, each time's value in the cell that `which` names for it."""
    return values[which, :, np.arange(len(which))].T


def _live(patches: Sequence[Array]) -> Array:
    traces = np.concatenate([patch.reshape(-1, *patch.shape[2:]) for patch in patches])
    return traces[np.isfinite(traces).any(axis=(1, 2))]
