"""A tile of a coupled method, solved so that it meets its neighbours without a step.

Two tiles would give other answers where they meet, however wide their halos. So a strip astride
each boundary is solved too, alike for both, and each tile fades into it. On a cube, a square about
each corner does the same for the strips. Every piece has no weight at its own rim.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import ceil
from typing import Any

import numpy as np

from invframe._support.arrays import Array, Shape, column
from invframe.methods import Setup
from invframe.methods.windows import cut_down
from invframe.result import Result


@dataclass(frozen=True, eq=False)
class _Span:
    """The `lines` of a piece along one axis, and its `weights` on all lines."""

    lines: slice
    weights: Array


def _spans(own: slice, size: int, halo: int) -> Iterator[_Span]:
    """The tile's own, and then a strip for each of its ends that has neighbours."""
    width = own.stop - own.start
    middles = np.arange(size) + 0.5
    inside = (middles > own.start) & (middles < own.stop)
    fade = min(halo, width / 2)
    strips = []
    for boundary in (own.start, own.stop):
        if 0 < boundary < size:
            away = np.minimum(np.abs(middles - boundary) / fade, 1)
            weights = inside * (1 + np.cos(np.pi * away)) / 2
            strips.append(_Span(slice(max(boundary - halo, 0), boundary + halo), weights))
    # A narrow tile still needs as many neighbours as a strip has.
    wider = max(ceil(halo - width / 2), 0)
    lines = slice(max(own.start - wider, 0), own.stop + wider)
    yield _Span(lines, inside - sum(strip.weights for strip in strips))
    yield from strips


def _pieces(tile: tuple[slice, slice], shape: Shape, halo: int) -> Iterator[tuple[_Span, _Span]]:
    rows, columns = tile
    return product(_spans(rows, shape[0], halo), _spans(columns, shape[1], halo))


def without_seams(
    invert: Callable[[Setup], Result],
    setup: Setup,
    tile: tuple[slice, slice],
    wanted: Array,
    halo: int,
) -> Result:
    """The result at the `wanted` locations, which lie in a `tile` of a setup that has its halo."""
    places = np.arange(wanted.size).reshape(wanted.shape)
    total = None
    for rows, columns in _pieces(tile, wanted.shape, halo):
        box = (rows.lines, columns.lines)
        weights = np.outer(rows.weights, columns.weights)
        has_weight = wanted & (weights > 0)
        if not has_weight.any():
            continue
        origin = (setup.origin[0] + rows.lines.start, setup.origin[1] + columns.lines.start)
        piece = replace(setup.take(places[box]), origin=origin)
        result = cut_down(invert(piece), has_weight[box])
        if total is None:
            total = result
            so_far = weights
            continue
        so_far = so_far + weights
        total = _mixed(
            total, result, rows=has_weight[wanted], shares=weights[has_weight] / so_far[has_weight]
        )
    assert total is not None
    return total


def _mixed(whole: Result, part: Result, rows: Array, shares: Array) -> Result:
    """The `whole`, with these `shares` of the `part` at some of its `rows`."""

    def mixed(values: Array, others: Array) -> Array:
        result = values.copy()
        result[rows] = values[rows] + column(shares, others) * (others - values[rows])
        return result

    changes: dict[str, Any] = {}
    for name in ("model", "std", "covariance"):
        if getattr(whole, name) is not None:
            changes[name] = mixed(getattr(whole, name), getattr(part, name))
    if whole.samples is not None and part.samples is not None:
        pairs = zip(whole.samples, part.samples, strict=True)
        changes["samples"] = np.stack([mixed(own, other) for own, other in pairs])
    attributes = {name: mixed(own, part.attributes[name]) for name, own in whole.attributes.items()}
    return replace(whole, attributes=attributes, **changes)
