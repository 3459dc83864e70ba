"""A covariance between channels, times one in time."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array
from invframe.covariance.factors import FactoredCovariance, Factors
from invframe.covariance.time_factors import time_factor


class SeparableCovariance(FactoredCovariance):
    """C[(a, s), (b, t)] = channels[a, b] · time[s, t], for arrays ``(channel, time)``.

    Whitening a sample uses only earlier channels and later times. It therefore stays exact under
    a mute that removes the far angles at early times.

    Parameters
    ----------
    channels : array, shape (channel, channel)
        The covariance between properties or angles.
    time : array, shape (time, time) or (time,)
        The correlation in time, or its value at each lag. Give long series by their lags. If those
        die away, time and memory then grow in step with the length.
    """

    def __init__(self, channels: ArrayLike, time: ArrayLike) -> None:
        self.channels = np.atleast_2d(np.array(channels, dtype=float))
        self.time = np.array(time, dtype=float)
        self._channels = Factors(self.channels)
        self._time = time_factor(self.time)
        self.shape = (len(self.channels), len(self.time))

    def _multiply(self, values: Array, inverse: bool, adjoint: bool) -> Array:
        across = self._channels.get(values, inverse)
        if adjoint:
            across = across.T
        series = values.reshape(-1, self.shape[-1])
        return across @ self._time.multiply(series, inverse, adjoint).reshape(values.shape)

    def within(self, first: int, samples: int) -> SeparableCovariance:
        """The covariance of a part of the times.

        Parameters
        ----------
        first, samples : int
            The part's first sample, and how many it has.
        """
        if self.time.ndim == 1:
            return SeparableCovariance(self.channels, self.time[:samples])
        part = slice(first, first + samples)
        return SeparableCovariance(self.channels, self.time[part, part])

    def pointwise(self) -> Array:
        if self.time.ndim == 1:
            variances = np.full(len(self.time), self.time[0])
        else:
            variances = np.diagonal(self.time)
        return np.multiply.outer(self.channels, variances)[None]
