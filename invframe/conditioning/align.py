"""Trim statics: residual moveout is measured and removed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array, ratio
from invframe._support.note import Note
from invframe.conditioning.blocks import (
    block_starts,
    by_location,
    channel_groups,
    distinct_places,
    group_stacks,
    radii_for,
    to_channels,
    with_neighbours,
)
from invframe.conditioning.corrector import Corrector
from invframe.conditioning.gathers import Gathers
from invframe.signals.lags.between_stacks import BLOCK_SECONDS, bulk_lags, local_lags
from invframe.signals.spectra import between_points
from invframe.signals.wavelet import Wavelet, on_common_lags

# Neighbours on each side that are averaged.
_LINE_RADIUS = 10
_CUBE_RADIUS = 3
# Lags are smoothed over a Gaussian of this many blocks.
_SMOOTHING_BLOCKS = 1.2
# Changes of amplitude with angle mimic lags, but not alike in blocks that are this far apart.
_INDEPENDENT_BLOCKS = 2
# In fewer blocks than this, a few events decide, and only a bulk lag is looked for.
_FEWEST_BLOCKS = 6
# A lag is significant beyond this many standard errors.
_SIGNIFICANT = 3.0
# Smaller lags (s) than this, from the nearest angle to the farthest, are not worth correcting.
_NEGLIGIBLE = 0.0007
# The least damping, as a fraction of the mean weight. It gives a dead block the typical lag.
_LEAST_DAMPING = 1e-3


@dataclass(frozen=True, eq=False)
class Moveout:
    """The residual moveout that `Align` measured in a survey.

    Attributes
    ----------
    channels : array, shape (channel,)
    bulk : array, shape (group − 1,)
        The typical lag (s) of each group of channels behind the one before.
    spread : float
        The standard deviation (s) of such a lag with time and place. It is 0 if none was found.
    damping : float
        The weight that draws a local lag towards the typical one.
    radii : pair of ints
        The rows and the columns to each side that are averaged.
    """

    channels: Array
    bulk: Array
    spread: float
    damping: float
    radii: tuple[int, int]

    @property
    def to_channels(self) -> Array:
        """The matrix from the groups' lags to each channel's lag behind the nearest one."""
        from_pairs = np.tri(len(self.bulk) + 1, len(self.bulk), -1)
        # Moveout grows with the square of the offset.
        matrix = to_channels(self.channels**2, extrapolate=True) @ from_pairs
        return matrix - matrix[np.abs(self.channels).argmin()]

    @property
    def farthest(self) -> tuple[float, float]:
        """The typical lag (s) of the farthest channel, and roughly its standard deviation."""
        weights = self.to_channels[np.abs(self.channels).argmax()]
        return float(weights @ self.bulk), float(self.spread * weights.sum())


@dataclass(frozen=True, eq=False)
class Align(Corrector):
    """Trim statics: bring all stacks or angles to the time of the nearest, by smooth shifts.

    Each stack is compared with its neighbour in angle. An event of reversed polarity counts as
    aligned where it lines up with its mirror image, so the reversal survives. The step changes
    nothing unless the lags agree over longer times than one event could mimic.

    Parameters
    ----------
    lateral : bool
        Whether the lags are averaged over neighbouring traces.
    moveout : Moveout, optional
        `fit` supplies it if it finds any. A step that has one is not fitted again.
    """

    lateral: bool = True
    moveout: Moveout | None = None

    def fit(self, sample: Sequence[Gathers]) -> Align:
        if self.moveout is not None or len(sample[0].channels) < 2:
            return self
        radii = radii_for(sample, _LINE_RADIUS, _CUBE_RADIUS) if self.lateral else (0, 0)
        return replace(self, moveout=_fitted(sample, radii))

    @property
    def found(self) -> bool:
        return self.moveout is not None

    def shifts(self, gathers: Gathers) -> Array:
        """The seconds by which each sample is late, in the shape of the gathers' values.

        Parameters
        ----------
        gathers : Gathers
        """
        moveout = self.moveout
        shape = gathers.values.shape
        if moveout is None:
            return np.zeros(shape, np.float32)
        lags = moveout.bulk[:, None]
        if moveout.spread:
            local, weights = _measured(gathers, moveout.bulk, moveout.radii)
            total, weight = ndimage.gaussian_filter1d([local * weights, weights], _SMOOTHING_BLOCKS)
            lags = lags + total / (weight + moveout.damping)
        by_channel = (moveout.to_channels @ lags).astype(np.float32)
        return np.broadcast_to(between_points(by_channel, shape[-1]), shape)

    def apply(self, gathers: Gathers) -> Gathers:
        if self.moveout is None:
            return gathers
        from invframe.conditioning.shift_kernel import shifted_earlier

        samples = gathers.sampling.samples
        traces = np.ascontiguousarray(gathers.values, np.float32).reshape(-1, samples)
        shifts = self.shifts(gathers).reshape(-1, samples) / np.float32(gathers.sampling.interval)
        return gathers.with_values(shifted_earlier(traces, shifts).reshape(gathers.values.shape))

    def wavelets(self, wavelets: Sequence[Wavelet]) -> list[Wavelet]:
        """The wavelets without their relative lags, which were removed as part of the moveout.

        Parameters
        ----------
        wavelets : sequence of Wavelet
        """
        if self.moveout is None:
            return list(wavelets)
        taps, _ = on_common_lags(wavelets)
        stacks = np.array(
            [taps[group].mean(axis=0) for group in channel_groups(self.moveout.channels)]
        )
        interval = wavelets[0].interval
        lags = self.moveout.to_channels @ bulk_lags(stacks[None], interval) * interval
        return [wavelet.delayed(-lag) for wavelet, lag in zip(wavelets, lags, strict=True)]

    @property
    def halo(self) -> int:
        if self.moveout is None or not self.moveout.spread:
            return 0
        return max(self.moveout.radii)

    @property
    def notes(self) -> tuple[Note, ...]:
        if self.moveout is None:
            return ()
        lag, std = self.moveout.farthest
        varies = f", and that varies by about {1000 * std:.1f} ms" if std else ""
        direction = "later" if lag > 0 else "earlier"
        text = (
            f"The farthest angle is {1000 * abs(lag):.1f} ms {direction} than the nearest{varies}. "
            "All are aligned to the nearest; inversion.align = false would keep their times."
        )
        return (Note("seismic", text),)


def _measured(gathers: Gathers, bulk: Array, radii: tuple[int, int]) -> tuple[Array, Array]:
    """The local lags (s) and their weights, shape ``(row, column, group − 1, block)``."""
    sampling = gathers.sampling
    starts = block_starts(sampling.samples - 1, sampling.interval, BLOCK_SECONDS)
    in_samples = (bulk / sampling.interval).tolist()
    pool = partial(with_neighbours, radii=radii)
    lags, weights = local_lags(group_stacks(gathers), in_samples, starts, pool)
    return lags * sampling.interval, weights


def _fitted(sample: Sequence[Gathers], radii: tuple[int, int]) -> Moveout | None:
    interval = sample[0].sampling.interval
    stacks = by_location([group_stacks(tile) for tile in sample])
    bulk = bulk_lags(stacks, interval) * interval
    measured = [_measured(tile, bulk, radii) for tile in sample]
    lags = by_location([tile_lags for tile_lags, _ in measured])
    weights = by_location([tile_weights for _, tile_weights in measured])
    if not weights.any():
        return None
    # The blocks refine the bulk lag, in which a few loud events or spikes have much weight.
    left = ratio((weights * lags).sum(axis=(0, 2)), weights.sum(axis=(0, 2)))
    bulk = bulk + left
    lags -= left[:, None]
    variance = np.average(lags**2, weights=weights)
    # Neighbouring blocks and pairs have correlated errors, as do the places of one layer.
    independent = lags.shape[-1] * np.sqrt(distinct_places(sample))

    covariance = 0.0
    pair_weights = np.sqrt(weights[..., _INDEPENDENT_BLOCKS:] * weights[..., :-_INDEPENDENT_BLOCKS])
    if pair_weights.any():
        products = lags[..., _INDEPENDENT_BLOCKS:] * lags[..., :-_INDEPENDENT_BLOCKS]
        covariance = np.average(products, weights=pair_weights)
    pairs = len(bulk)
    blocks = lags.shape[-1]
    varies = (
        covariance > _SIGNIFICANT * variance / np.sqrt(independent * pairs)
        and blocks >= _FEWEST_BLOCKS
        and np.sqrt(covariance) * pairs > _NEGLIGIBLE
    )
    bulk_error = np.sqrt(variance * pairs / max(blocks - 1, 1))
    is_late = np.abs(np.cumsum(bulk)).max() > max(_SIGNIFICANT * bulk_error, _NEGLIGIBLE)
    if not varies and not is_late:
        return None
    if not varies:
        return Moveout(sample[0].channels, bulk, spread=0.0, damping=0.0, radii=(0, 0))
    # A Gaussian averages 2√π of its widths of independent errors.
    noise = max(variance - covariance, 0) / (2 * np.sqrt(np.pi) * _SMOOTHING_BLOCKS)
    damping = weights.mean() * max(float(ratio(noise, covariance)), _LEAST_DAMPING)
    return Moveout(
        sample[0].channels,
        bulk,
        spread=float(np.sqrt(covariance)),
        damping=float(damping),
        radii=radii,
    )
