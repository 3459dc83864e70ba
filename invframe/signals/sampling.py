"""The time axis of an inversion."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invframe._support.arrays import Array

# Seconds of earth beyond each end of the data whose wavelets reach into them.
_LEAST_MARGIN = 0.04
# How many margins are tried, in search of a length that is quick to transform.
_MARGINS_TRIED = 12
# The work on each sample outside the transforms, in the unit of `_cost`.
_OTHER_WORK = 20
# A computed start is rounded to this many decimals of a second, so that equal times compare equal.
_TIME_DIGITS = 9


@dataclass(frozen=True)
class Sampling:
    """The data's time axis. The model's is longer by `margin` samples at each end.

    Parameters
    ----------
    start, interval : float
        The first time, and the time between samples (s).
    samples : int

    Examples
    --------
    >>> sampling = Sampling(start=1.6, interval=0.002, samples=200)
    >>> len(sampling.times), len(sampling.model_times)
    (200, 240)
    """

    start: float
    interval: float
    samples: int

    @cached_property
    def margin(self) -> int:
        """The samples added at each end: at least 40 ms, and chosen for a fast transform length."""
        least = int(np.ceil(_LEAST_MARGIN / self.interval))
        candidates = range(least, least + _MARGINS_TRIED)
        return min(candidates, key=lambda margin: _cost(self.samples + 2 * margin))

    @property
    def times(self) -> Array:
        """The times of the data (s)."""
        return self.start + self.interval * np.arange(self.samples)

    @property
    def model_times(self) -> Array:
        """The times of the model (s)."""
        return self.start + self.interval * np.arange(-self.margin, self.samples + self.margin)

    def middles(self, seconds: float) -> Array:
        """The middle times (s) of equal parts of the model, for what varies slowly.

        Parameters
        ----------
        seconds : float
            The longest that a part may be.
        """
        times = self.model_times
        count = min(int(np.ceil(len(times) * self.interval / seconds)), len(times))
        places = (np.arange(count) + 0.5) * len(times) / count - 0.5
        return times[0] + self.interval * places

    def part(self, first: int, samples: int) -> tuple["Sampling", Array]:
        """The axis of some of the samples, and the place of each of its model times among these.

        Parameters
        ----------
        first, samples : int
            The part's first sample of the data, and how many it has.
        """
        start = round(self.start + first * self.interval, _TIME_DIGITS)
        part = Sampling(start=start, interval=self.interval, samples=samples)
        places = first + self.margin + np.arange(-part.margin, samples + part.margin)
        return part, places.clip(0, self.samples + 2 * self.margin - 1)

    def pad(self, values: Array) -> Array:
        """Extend series to the model's times, by their end values.

        Parameters
        ----------
        values : array, shape (..., time)
        """
        widths = [(0, 0)] * (values.ndim - 1) + [(self.margin, self.margin)]
        return np.pad(values, widths, mode="edge")

    def crop(self, values: Array) -> Array:
        """Cut series down to the data's times.

        Parameters
        ----------
        values : array, shape (..., model time)
        """
        return values[..., self.margin : self.margin + self.samples]


def _cost(length: int) -> int:
    """Roughly the operations on a series: a fast transform takes the sum of the prime factors."""
    rest = length
    factor = 2
    factor_sum = 0
    while rest > 1:
        if rest % factor:
            factor += 1
        else:
            rest //= factor
            factor_sum += factor
    return length * (factor_sum + _OTHER_WORK)
