"""The time axis of an inversion, and a well with the seismic along it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from invframe.arrays import Array
from invframe.operators import AVO, Derivative
from invframe.properties import vs_over_vp
from invframe.spectra import low_pass
from invframe.well import Well

# Seconds of earth beyond each end of the data whose wavelets reach into them.
_MARGIN = 0.04


@dataclass(frozen=True)
class Sampling:
    """The data's time axis (s). The model is longer by `margin` samples at each end."""

    start: float
    interval: float
    samples: int

    @cached_property
    def margin(self) -> int:
        """At least 40 ms, and such that the model's length is quick to transform."""
        least = int(np.ceil(_MARGIN / self.interval))
        return min(range(least, least + 12), key=lambda m: _cost(self.samples + 2 * m))

    @property
    def times(self) -> Array:
        """The times of the data."""
        return self.start + self.interval * np.arange(self.samples)

    @property
    def model_times(self) -> Array:
        """The times of the model."""
        return self.start + self.interval * np.arange(-self.margin, self.samples + self.margin)

    def pad(self, values: Array) -> Array:
        """Extend series at the data's times to the model's, by their end values."""
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(self.margin,) * 2], mode="edge")

    def crop(self, values: Array) -> Array:
        """Cut series at the model's times to the data's."""
        return values[..., self.margin : self.margin + self.samples]


def _cost(length: int) -> int:
    """Roughly the operations of a fast transform: the length times the sum of its prime factors."""
    rest, total, factor = length, 0, 2
    while rest > 1:
        if rest % factor:
            factor += 1
        else:
            rest, total = rest // factor, total + factor
    return length * (total + 20)


def avo_operator(angles: Array, model: Array) -> AVO:
    """The linear reflectivity about one smooth `model` of ln Vp, Vs and density, or of ln Ip."""
    if len(model) == 1:
        return AVO(angles, model.shape[-1], form="acoustic")
    return AVO(angles, model.shape[-1], np.minimum(vs_over_vp(model), 0.85))


@dataclass(frozen=True, eq=False)
class Site:
    """A well and the seismic along it.

    Attributes
    ----------
    well : Well
    data : array, shape (angle, time)
        NaN where dead or muted.
    angles : array, shape (angle, model time)
        Degrees.
    position : array, shape (2,)
        Metres, in any frame that all sites share.
    horizons : array, shape (horizon,)
        Their times at the well (s).
    background : array, shape (property, model time), optional
        The background that the user gave. Rows of NaN come from the wells.
    shift : float, optional
        A shift (s) that the user fixed.
    """

    well: Well
    data: Array
    angles: Array
    position: Array
    horizons: Array
    background: Array | None = None
    shift: float | None = None

    def shifted(self, seconds: float) -> Site:
        """This site with `seconds` added to the well's times."""
        return replace(self, well=self.well.shifted(seconds))

    def reflectivity(self, sampling: Sampling, high_cut: float) -> Array:
        """The logs' linear reflectivity, half a sample late, shape ``(angle, model time)``."""
        model = self.well.sample(sampling.model_times)
        avo = avo_operator(self.angles, low_pass(model, high_cut, sampling.interval))
        return avo.apply(Derivative(model.shape).apply(model))

    def comparable(self, sampling: Sampling) -> Array:
        """Where the data are live and the sonic is measured all around, shape ``(angle, time)``."""
        sonic = self.well.sonic_at(sampling.model_times)
        closed = ndimage.binary_closing(sonic, np.ones(int(0.008 / sampling.interval) + 1))
        inner = ndimage.binary_erosion(closed, iterations=max(1, round(0.012 / sampling.interval)))
        return np.isfinite(self.data) & sampling.crop(inner)
