"""A well with the seismic along it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe.operators.batched import BatchedOperator
from invframe.seismic.model import SeismicModel, for_angles
from invframe.signals.sampling import Sampling
from invframe.signals.spectra import low_pass
from invframe.well import Well

# Sonic gaps of up to this many seconds are compared with the seismic too.
_HARMLESS_GAP = 0.008
# Seconds at each end of the sonic that are not compared.
_EDGE = 0.012


@dataclass(frozen=True, eq=False)
class Site:
    """A well and the seismic along it.

    Parameters
    ----------
    well : Well
    data : array, shape (angle, time)
        NaN where dead or muted.
    angles : array, shape (angle, model time)
        Degrees.
    position : array, shape (2,)
        Metres, in any frame that all sites share.
    horizons : array, shape (horizon,)
        The horizons' times at the well (s).
    background : array, shape (property, model time), optional
        The background that the user gave. Rows of NaN come from the wells.
    shift : float, optional
        A shift (s) that the user fixed.
    stretch : bool, optional
        Whether stretch and squeeze is allowed, if the user sets that for this well.
    window : pair of floats, optional
        The tie window (s). By default all times that have logs and seismic.
    tie : {"check", "trust", "none"}
        ``trust`` uses the well even if it ties no better than chance. With ``none`` it is not tied,
        and serves only the background and the prior, as a well outside the survey does.
    velocity : array, shape (time,), optional
        The logarithm of the seismic velocity along the well, at the `background_times`.
    seismic_model : SeismicModel, optional
        The survey's physics. By default that of PP seismic, for the rows of the well.
    """

    well: Well
    data: Array
    angles: Array
    position: Array
    horizons: Array
    background: Array | None = None
    shift: float | None = None
    stretch: bool | None = None
    window: tuple[float, float] | None = None
    tie: Literal["check", "trust", "none"] = "check"
    velocity: Array | None = None
    seismic_model: SeismicModel = field(default_factory=SeismicModel)

    def __post_init__(self) -> None:
        if not np.size(self.angles):  # a well that only gives a background
            return
        model = for_angles(self.seismic_model, self.angles, row_count=len(self.well.model))
        object.__setattr__(self, "seismic_model", model)
        object.__setattr__(self, "well", model.parameters.well(self.well))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Releases 1.0 and 1.1 stored no `seismic_model`."""
        vars(self).update({"seismic_model": SeismicModel(), **state})
        self.__post_init__()

    @property
    def trusted(self) -> bool:
        """Whether the well is used whatever its tie."""
        return self.tie == "trust"

    def shifted(self, seconds: float) -> Site:
        """This site with its well at other times.

        Parameters
        ----------
        seconds : float
            Added to the well's times.
        """
        return replace(self, well=self.well.shifted(seconds))

    def with_fixed_shift(self) -> Site:
        """This site with its well moved by any `shift` that the user fixed."""
        return self.shifted(self.shift or 0.0)

    def stretched(self, times: Array, shifts: Array) -> Site:
        """This site with its well moved by a shift that varies with time.

        Parameters
        ----------
        times, shifts : arrays, shape (knot,)
            As for `Well.stretched`.
        """
        return replace(self, well=self.well.stretched(times, shifts))

    def of_channels(self, places: Array) -> Site:
        """This site with some of its channels.

        Parameters
        ----------
        places : array of int
        """
        return replace(
            self,
            data=self.data[places],
            angles=self.angles[places],
            seismic_model=self.seismic_model.of_channels(places),
        )

    def reflectivity(self, sampling: Sampling, high_cut: float) -> Array:
        """The logs' linear reflectivity, half a sample late, shape ``(angle, model time)``.

        Parameters
        ----------
        sampling : Sampling
        high_cut : float
            The frequency (Hz) up to which the logs give the Vs/Vp of the linearisation.
        """
        model = self.well.sample(sampling.model_times)
        smooth = low_pass(model, high_cut, sampling.interval)
        return self.reflecting(smooth, sampling).apply(model)

    def reflecting(self, background: Array, sampling: Sampling) -> BatchedOperator:
        """The operator from logs to their `reflectivity`.

        Parameters
        ----------
        background : array, shape (property, model time)
            The smooth logs about which the reflectivity is linearised.
        sampling : Sampling
        """
        weights = self.seismic_model.reflectivity(self.angles, background)
        return self.seismic_model.before_the_wavelets(weights, sampling)

    def comparable(self, sampling: Sampling) -> Array:
        """Where the data are live and the sonic is measured all around, shape ``(angle, time)``.

        Parameters
        ----------
        sampling : Sampling
        """
        sonic = self.well.sonic_at(sampling.model_times)
        bridged = np.ones(int(_HARMLESS_GAP / sampling.interval) + 1)
        closed = ndimage.binary_closing(sonic, bridged)
        inner = ndimage.binary_erosion(closed, iterations=max(1, round(_EDGE / sampling.interval)))
        return np.isfinite(self.data) & sampling.crop(inner)
