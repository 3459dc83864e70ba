"""The pieces of a coupled method's tile, with which it meets its neighbours without a step.

Two tiles would give other answers where they meet, however wide their halos. So a strip astride
each boundary is solved too, alike for both, and each tile fades into it. On a cube, a square about
each corner does the same for the strips. Each piece has zero weight at its rim.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import ceil

import numpy as np

from invframe._support.arrays import Array
from invframe.methods.pieces import Piece


@dataclass(frozen=True, eq=False)
class _Span:
    """The `lines` of a piece along one axis, and its `weights` on all lines."""

    lines: slice
    weights: Array


def _spans(tile: slice, size: int, halo: int) -> Iterator[_Span]:
    """The tile's span, and then a cosine-tapered strip for each end that has neighbours."""
    width = tile.stop - tile.start
    middles = np.arange(size) + 0.5
    inside = (middles > tile.start) & (middles < tile.stop)
    fade = min(halo, width / 2)
    strips = []
    for boundary in (tile.start, tile.stop):
        if 0 < boundary < size:
            away = np.minimum(np.abs(middles - boundary) / fade, 1)
            weights = inside * (1 + np.cos(np.pi * away)) / 2
            strips.append(_Span(slice(max(boundary - halo, 0), boundary + halo), weights))
    # A narrow tile still needs as many neighbours as a strip has.
    wider = max(ceil(halo - width / 2), 0)
    lines = slice(max(tile.start - wider, 0), tile.stop + wider)
    yield _Span(lines, inside - sum(strip.weights for strip in strips))
    yield from strips


def seamless_pieces(tile: tuple[slice, slice], wanted: Array, halo: int) -> Iterator[Piece]:
    """The pieces for the `wanted` locations, which lie in a `tile` of a setup that has its halo."""
    places = np.arange(wanted.size).reshape(wanted.shape)
    spans = [_spans(lines, size, halo) for lines, size in zip(tile, wanted.shape, strict=True)]
    for rows, columns in product(*spans):
        box = (rows.lines, columns.lines)
        weights = np.outer(rows.weights, columns.weights) * wanted
        if weights.any():
            yield Piece(places[box], weights[box][..., None])
