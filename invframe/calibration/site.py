"""A well with the seismic along it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from invframe.arrays import Array
from invframe.operators import AVO, Derivative
from invframe.properties import vs_over_vp
from invframe.sampling import Sampling
from invframe.spectra import low_pass
from invframe.well import Well


def avo_operator(angles: Array, model: Array) -> AVO:
    """The linear reflectivity about one smooth `model` of ln Vp, Vs and density, or of ln Ip."""
    if len(model) == 1:
        return AVO(angles, model.shape[-1], form="acoustic")
    return AVO(angles, model.shape[-1], np.minimum(vs_over_vp(model), 0.85))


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
        """This site with its well at other times.

        Parameters
        ----------
        seconds : float
            Added to the well's times.
        """
        return replace(self, well=self.well.shifted(seconds))

    def reflectivity(self, sampling: Sampling, high_cut: float) -> Array:
        """The logs' linear reflectivity, half a sample late, shape ``(angle, model time)``.

        Parameters
        ----------
        sampling : Sampling
        high_cut : float
            The frequency (Hz) up to which the logs give the Vs/Vp of the linearisation.
        """
        model = self.well.sample(sampling.model_times)
        avo = avo_operator(self.angles, low_pass(model, high_cut, sampling.interval))
        return avo.apply(Derivative(model.shape).apply(model))

    def comparable(self, sampling: Sampling) -> Array:
        """Where the data are live and the sonic is measured all around, shape ``(angle, time)``.

        Parameters
        ----------
        sampling : Sampling
        """
        sonic = self.well.sonic_at(sampling.model_times)
        closed = ndimage.binary_closing(sonic, np.ones(int(0.008 / sampling.interval) + 1))
        inner = ndimage.binary_erosion(closed, iterations=max(1, round(0.012 / sampling.interval)))
        return np.isfinite(self.data) & sampling.crop(inner)
