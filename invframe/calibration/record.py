"""Everything that a method needs to know about a survey."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from pylops import LinearOperator

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.calibration.background.error import BackgroundError
from invframe.calibration.background.spread import Spread
from invframe.calibration.background.wells import (
    WellBackground,
    background_at,
    merged_background,
    needs_wells,
)
from invframe.calibration.noise.interval import IntervalModel
from invframe.calibration.noise.map import NoiseMap
from invframe.calibration.site import Site
from invframe.calibration.ties.tie import Tie
from invframe.covariance import SpectralCovariance
from invframe.covariance.grouped import Noise
from invframe.operators.mixing import Mixing
from invframe.properties import physical
from invframe.seismic.model import SeismicModel, for_angles
from invframe.seismic.parameters import Parameters
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import fill_gaps
from invframe.signals.wavelet import Wavelet

# A well is logged through the window if it has a sonic over this fraction of it.
_WHOLE = 0.97


@dataclass(frozen=True, eq=False)
class Calibration:
    """The wavelets, prior, noise and ties that are common to all locations of a survey.

    Parameters
    ----------
    sampling : Sampling
    angles : array, shape (angle, model time)
        Typical incidence angles (degrees).
    typical : array, shape (property, model time)
        A typical background (low-frequency model).
    wavelets : tuple of Wavelet
        One for each angle, in the unit of the data. Each may be a `VaryingWavelet`.
    noise : SeparableCovariance
        With several modes, a covariance with one such block for each.
    prior : SpectralCovariance
        The prior covariance of the model about the background.
    high_cut : float
        The background's high cut (Hz).
    ties : tuple of Tie
    residuals : tuple of arrays, shape (property, time)
        Each tied well's logs less the background, NaN where it has no sonic.
    wells : WellBackground, optional
        The background that the tied wells give.
    warnings : tuple of Note
    wavelet_source : {"given", "wells", "statistical"}
    spread, background_error, noise_map : optional
        How the prior, its lowest frequencies and the noise vary with time and place, where they do.
        `Setup` applies them.
    left_out : tuple of Tie
        The ties of the wells that failed QC, and are used for nothing.
    notes : tuple of Note
        What was corrected, and by how much.
    wavelet_departures : tuple of str
        The ways in which the wells show the wavelets to depart from the simple model.
    interval_model : IntervalModel, optional
        What the posterior standard deviation leaves out. `Setup` applies it.
    untied : tuple of Site
        The wells that serve only the background and the prior.
    seismic_model : SeismicModel, optional
        The survey's physics. By default that of PP seismic, for the rows of `typical`.
    """

    sampling: Sampling
    angles: Array
    typical: Array
    wavelets: tuple[Wavelet, ...]
    noise: Noise
    prior: SpectralCovariance
    high_cut: float = 8.0
    ties: tuple[Tie, ...] = ()
    residuals: tuple[Array, ...] = ()
    wells: WellBackground | None = None
    warnings: tuple[Note, ...] = ()
    wavelet_source: str = "given"
    spread: Spread | None = None
    background_error: BackgroundError | None = None
    noise_map: NoiseMap | None = None
    left_out: tuple[Tie, ...] = ()
    notes: tuple[Note, ...] = ()
    wavelet_departures: tuple[str, ...] = ()
    interval_model: IntervalModel | None = None
    untied: tuple[Site, ...] = ()
    seismic_model: SeismicModel = field(default_factory=SeismicModel)

    def __post_init__(self) -> None:
        model = for_angles(self.seismic_model, self.angles, row_count=len(self.typical))
        object.__setattr__(self, "seismic_model", model)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Releases 1.0 and 1.1 stored no `seismic_model`."""
        vars(self).update({"seismic_model": SeismicModel(), **state})
        self.__post_init__()

    @property
    def parameters(self) -> Parameters:
        """The seismic model's unknowns."""
        return self.seismic_model.parameters

    @cached_property
    def avo(self) -> Mixing:
        """The typical linear reflectivity."""
        return self.seismic_model.reflectivity(self.angles, self.typical)

    def avo_at(self, backgrounds: Array, angles: Array | None = None) -> Mixing:
        """The linear reflectivity of some locations.

        Parameters
        ----------
        backgrounds : array, shape (..., property, model time)
        angles : array, shape (..., angle, model time), optional
            Degrees, if they are not the typical ones.
        """
        angles = self.angles if angles is None else angles
        return self.seismic_model.by_location(self.avo, angles, backgrounds)

    def operator(self, avo: Mixing | None = None) -> LinearOperator:
        """The linear forward model, from ``(property, model time)`` to ``(angle, time)``.

        Parameters
        ----------
        avo : Mixing, optional
            The reflectivity, if it is not the typical one.
        """
        reflectivity = self.avo if avo is None else avo
        return self.seismic_model.operator(self.wavelets, reflectivity, self.sampling)

    @property
    def noise_levels(self) -> Array:
        """The noise's standard deviation at each angle."""
        return np.sqrt(np.diagonal(self.noise.channels))

    @property
    def prior_spreads(self) -> Array:
        """The prior's standard deviation of each property's logarithm."""
        return np.sqrt(np.diagonal(self.prior.spectra.mean(axis=0)))

    @property
    def from_wells(self) -> bool:
        """Whether any of the background is made from the wells."""
        sites = [*(tie.site for tie in self.ties), *self.untied]
        return bool(sites) and needs_wells(sites[0])

    @cached_property
    def whole_logs(self) -> list[tuple[Array, Array]]:
        """Logs and background, shape (property, time), of each well logged through the window."""
        sampling = self.sampling
        pairs = []
        for tie, residual in zip(self.ties, self.residuals, strict=True):
            if np.isfinite(residual).mean() > _WHOLE:
                logs = sampling.crop(tie.site.well.sample(sampling.model_times))
                pairs.append((logs, logs - fill_gaps(residual)))
        return pairs

    def prior_scales(self, positions: Array, horizons: Array) -> Array | None:
        """The relative prior standard deviation, ``(location, 1, model time)``, if it varies.

        The scale is 1 where the prior is the typical one.

        Parameters
        ----------
        positions, horizons
            As for `background`.
        """
        if self.spread is None:
            return None
        return self.spread.scales(positions, horizons, self.sampling)

    def background_scales(self, positions: Array, horizons: Array) -> Array | None:
        """Like `prior_scales`, for the background's error: ``(location, property, model time)``.

        Parameters
        ----------
        positions, horizons
            As for `background`.
        """
        if self.background_error is None:
            return None
        return self.background_error.scales(positions, horizons, self.sampling)

    def within(self, first: int, samples: int) -> Calibration:
        """This calibration for a part of the window. Its ties stay those of the whole.

        Parameters
        ----------
        first, samples : int
            The part's first sample of the data, and how many it has.
        """
        if (first, samples) not in self._parts:
            self._parts[first, samples] = self._part(first, samples)
        return self._parts[first, samples]

    @cached_property
    def _parts(self) -> dict[tuple[int, int], Calibration]:
        """The cache of `within`, since every chunk asks for the same few parts."""
        return {}

    def _part(self, first: int, samples: int) -> Calibration:
        sampling, places = self.sampling.part(first, samples)
        wavelets = [wavelet.after(first * sampling.interval) for wavelet in self.wavelets]
        return replace(
            self,
            sampling=sampling,
            angles=self.angles[:, places],
            typical=self.typical[:, places],
            wavelets=tuple(wavelets),
            noise=self.noise.within(first, samples),
            prior=self.prior.with_samples(len(places)),
            residuals=tuple(residual[:, first : first + samples] for residual in self.residuals),
        )

    def background_at(self, sites: Sequence[Site]) -> Array:
        """The `background` along some wells, shape ``(well, property, model time)``.

        Parameters
        ----------
        sites : sequence of Site
        """
        if self.wells is None and sites[0].background is None:
            return np.tile(self.typical.astype(np.float32), (len(sites), 1, 1))
        return np.array([background_at(self.wells, site) for site in sites])

    def background(
        self,
        positions: Array,
        horizons: Array,
        given: Array | None,
        velocities: Array | None = None,
    ) -> Array:
        """The background at some locations: the `given` rows, or the wells' for rows of NaN.

        With neither wells nor a given background, it is the `typical` one everywhere.

        Parameters
        ----------
        positions : array, shape (location, 2)
            Metres.
        horizons : array, shape (location, horizon)
            The horizons' times there (s), from the top down.
        given : array, shape (location, property, model time), optional
            The logarithms that the user gave.
        velocities : array, shape (location, model time), optional
            The logarithm of the seismic velocity, if the wells' sites have one.
        """
        if given is None and self.wells is None:
            given = np.tile(self.typical.astype(np.float32), (len(positions), 1, 1))
        merged = merged_background(self.wells, positions, horizons, given, velocities)
        return physical(merged, self.parameters.names)
