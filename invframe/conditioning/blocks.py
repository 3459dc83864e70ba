"""Gathers in coarse pieces: groups of channels, blocks of time, and neighbourhoods."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe.conditioning.gathers import Gathers

# Gathers with more channels are measured in this many groups of neighbouring ones.
_MOST_GROUPS = 4


def channel_groups(channels: Array) -> list[Array]:
    """The indices of the channels in each group, from the nearest angle to the farthest."""
    order = np.argsort(np.abs(channels), kind="stable")
    return np.array_split(order, min(len(order), _MOST_GROUPS))


def group_stacks(gathers: Gathers) -> Array:
    """The mean of each group's live channels, shape ``(row, column, group, time)``, or else 0."""
    groups = channel_groups(gathers.channels)
    live = np.isfinite(gathers.values)
    values = gathers.values if live.all() else np.where(live, gathers.values, 0)
    if len(groups) == len(gathers.channels):
        return values[:, :, np.concatenate(groups)]
    members = np.array(
        [np.isin(np.arange(values.shape[2]), group) for group in groups], values.dtype
    )
    return (members @ values) / np.maximum(members @ live, 1)


def to_channels(places: Array, extrapolate: bool) -> Array:
    """The matrix ``(channel, group)`` that interpolates in the channels' `places`."""
    centres = np.array([places[group].mean() for group in channel_groups(places)])
    count = len(centres)
    if count == len(places):
        return np.eye(count)[np.argsort(np.concatenate(channel_groups(places)))]
    below = np.clip(np.searchsorted(centres, places) - 1, 0, count - 2)
    fractions = (places - centres[below]) / np.maximum(np.diff(centres)[below], 1e-12)
    if not extrapolate:
        fractions = fractions.clip(0, 1)
    units = np.eye(count)
    return units[below] + fractions[:, None] * (units[below + 1] - units[below])


def block_starts(samples: int, interval: float, seconds: float) -> Array:
    """The first sample of each of the nearly equal blocks that last about `seconds`."""
    count = min(max(round(samples * interval / seconds), 1), samples)
    return np.arange(count) * samples // count


def with_neighbours(values: Array, radii: tuple[int, int]) -> Array:
    """The sum over nearby rows and columns, under weights that fall linearly and add up to 1."""
    for axis, radius in enumerate(radii):
        if radius and values.shape[axis] > 1:
            weights = radius + 1.0 - np.abs(np.arange(-radius, radius + 1))
            values = ndimage.convolve1d(values, weights / weights.sum(), axis, mode="constant")
    return values


def radii_for(sample: Sequence[Gathers], on_a_line: int, in_a_cube: int) -> tuple[int, int]:
    """How many rows and columns to each side are averaged."""
    extends = np.max([tile.values.shape[:2] for tile in sample], axis=0) > 1
    radius = in_a_cube if extends.all() else on_a_line
    rows, columns = (radius * extends).tolist()
    return rows, columns


def distinct_places(sample: Sequence[Gathers]) -> float:
    """How many tiles the sample is worth, since its tiles may overlap."""
    cells: set[tuple[int, ...]] = set()
    largest = 1
    for tile in sample:
        places = np.argwhere(np.isfinite(tile.values).any(axis=(2, 3))) + tile.origin
        cells.update(map(tuple, places.tolist()))
        largest = max(largest, len(places))
    return len(cells) / largest


def by_location(tiles: Sequence[Array]) -> Array:
    """Arrays of shape ``(row, column, ...)`` as one of shape ``(location, ...)``."""
    return np.concatenate([tile.reshape(-1, *tile.shape[2:]) for tile in tiles])
