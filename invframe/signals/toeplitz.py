"""Short filters along time, applied to many series at once as matrix products."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from invframe._support.arrays import Array

# Output samples in each matrix product. Banded blocks beat both the full matrix and the FFT.
_BLOCK = 48
# A tap below this fraction of the largest is lost in the rounding of float32.
_LOST_IN_SINGLE = 5e-8


@dataclass(frozen=True)
class Piece:
    """One product: the samples of its `source` and `target`, and its place in the shared block."""

    source: slice
    target: slice
    inside: tuple[slice, slice]


class ToeplitzBand:
    """y[t] = Σₖ taps[k] · x[t − reach + length − 1 − k], as products with one Toeplitz block.

    Parameters
    ----------
    taps : array, shape (row, length)
        A filter for each row of the input, or one for all.
    reach : int
        How far back the input reaches.
    samples : int
        The length of the output.
    """

    def __init__(self, taps: Array, reach: int, samples: int) -> None:
        self.rows = taps.shape[-2]
        self.reach = reach
        self.samples = samples
        length = taps.shape[-1]
        self._double = np.zeros((*taps.shape[:-1], _BLOCK + length - 1, _BLOCK))
        for output in range(_BLOCK):
            self._double[..., output : output + length, output] = taps[..., ::-1]
        self._single = self._double.astype(np.float32)
        # The taps at either end that single precision cannot tell from zero are skipped there.
        sizes = np.abs(taps[..., ::-1]).reshape(-1, length)
        significant = (sizes >= _LOST_IN_SINGLE * sizes.max(axis=1, keepdims=True)).any(axis=0)
        self._all_taps = range(length)
        self._felt_taps = range(significant.argmax(), length - significant[::-1].argmax())

    def multiply(self, values: Array) -> Array:
        """Filter series of shape ``(..., row, time)``."""
        single = values.dtype == np.float32
        block = self._single if single else self._double
        input_samples = values.shape[-1]
        source = values.reshape(-1, self.rows, input_samples)
        result = np.empty((len(source), self.rows, self.samples), values.dtype)
        # With the rows first, each row is one product over all locations.
        source = source.transpose(1, 0, 2)
        target = result.transpose(1, 0, 2)
        taps = self._felt_taps if single else self._all_taps
        for piece in _pieces(input_samples, self.samples, self.reach, taps):
            matrix = self._matrix(block, piece)
            np.matmul(source[..., piece.source], matrix, out=target[..., piece.target])
        return result.reshape(*values.shape[:-1], self.samples)

    def _matrix(self, block: Array, piece: Piece) -> Array:
        return block[:, *piece.inside]


@lru_cache(maxsize=256)  # a search asks for the same few a million times
def _pieces(input_samples: int, samples: int, reach: int, taps: range) -> tuple[Piece, ...]:
    pieces = []
    for first in range(0, samples, _BLOCK):
        width = min(_BLOCK, samples - first)
        top = first - reach
        low = max(top + taps.start, 0)
        # Where no input reaches, the piece is empty, and its product is zero.
        high = max(min(top + taps.stop + width - 1, input_samples), low)
        piece = Piece(
            source=slice(low, high),
            target=slice(first, first + width),
            inside=(slice(low - top, high - top), slice(width)),
        )
        pieces.append(piece)
    return tuple(pieces)


class BlendedBand(ToeplitzBand):
    """A sum of `ToeplitzBand` filters, with weights that vary along the input or the output.

    Parameters
    ----------
    taps : array, shape (filter, row, length)
    reach, samples
        As for `ToeplitzBand`.
    shares : array, shape (filter, time)
        Each filter's weight.
    of_input : bool
        Whether the weights' time axis is the input's.
    """

    def __init__(
        self, taps: Array, reach: int, samples: int, shares: Array, of_input: bool
    ) -> None:
        super().__init__(taps, reach, samples)
        self._shares = shares
        self._of_input = of_input

    def _matrix(self, block: Array, piece: Piece) -> Array:
        if self._of_input:
            weights = self._shares[:, piece.source, None]
        else:
            weights = self._shares[:, None, piece.target]
        used = np.flatnonzero(weights.any(axis=(1, 2)))
        matrix = np.zeros_like(block[0][:, *piece.inside])
        for k in used:
            matrix += weights[k].astype(block.dtype) * block[k][:, *piece.inside]
        return matrix
