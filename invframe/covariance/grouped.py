"""Independent groups of channels, each with its own covariance."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from invframe._support.arrays import Array
from invframe.covariance.factors import FactoredCovariance
from invframe.covariance.separable import SeparableCovariance


class GroupedCovariance(FactoredCovariance):
    """A block-diagonal covariance of arrays ``(channel, time)``.

    Parameters
    ----------
    places : sequence of arrays of int
        The channels of each group. Together they are all channels, once each.
    parts : sequence of SeparableCovariance

    Attributes
    ----------
    channels : array, shape (channel, channel)
        The covariance between all channels.
    """

    def __init__(self, places: Sequence[Array], parts: Sequence[SeparableCovariance]) -> None:
        self._groups = list(zip(places, parts, strict=True))
        count = sum(map(len, places))
        self.shape = (count, parts[0].shape[-1])
        self.channels = np.zeros((count, count))
        for channels, part in self._groups:
            self.channels[np.ix_(channels, channels)] = part.channels

    def _multiply(self, values: Array, inverse: bool, adjoint: bool) -> Array:
        result = np.empty(values.shape, np.result_type(values, np.float32))
        for channels, part in self._groups:
            result[..., channels, :] = part._multiply(values[..., channels, :], inverse, adjoint)
        return result

    def within(self, first: int, samples: int) -> GroupedCovariance:
        """The covariance of a window of `samples`, from the `first` on."""
        places, parts = zip(*self._groups, strict=True)
        return GroupedCovariance(places, [part.within(first, samples) for part in parts])


#: The covariance of a survey's noise.
Noise = SeparableCovariance | GroupedCovariance


def of_groups(places: Sequence[Array], parts: Sequence[SeparableCovariance]) -> Noise:
    """A `GroupedCovariance`, or the only part itself."""
    return parts[0] if len(parts) == 1 else GroupedCovariance(places, parts)
