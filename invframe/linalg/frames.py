"""An orthonormal basis of short, smoothly overlapping cosines, which are called local cosines.

Each function is confined to two frames in time, and to a narrow band in frequency. A seismic system
couples a function only to those of the nearest frames, and is blind to the high frequencies.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from math import ceil, prod

import numpy as np

from invframe._support.arrays import Array, Shape, in_parts

#: The most samples in a frame.
FRAME = 64
#: This many random examples are enough for `Frames.fitted`, even if their rows are all alike.
EXAMPLES = FRAME


class Frames:
    """Orthonormal functions of time for each frame, which serve every row of an array.

    Make them with `complete`, and keep the few that matter with `fitted`.

    Attributes
    ----------
    shape : tuple of int
        The shape of one location's array.
    edges : array of int, shape (frame + 1,)
        Where the frames begin and end.
    counts : array of int, shape (frame,)
        The number of functions in each frame.
    starts : array of int, shape (frame + 1,)
        Where each frame's coefficients begin. Within a frame they go by row, and then by function.
    """

    def __init__(self, shape: Shape, spans: Sequence[slice], bases: Sequence[Array]) -> None:
        self.shape = shape
        self.rows = prod(shape[:-1])
        self.edges = _edges(shape[-1], len(spans))
        self.counts = np.array([len(basis) for basis in bases])
        self.starts = self.rows * np.cumsum([0, *self.counts])
        self._spans = spans
        self._double = bases
        self._single = [basis.astype(np.float32) for basis in bases]

    @classmethod
    def complete(cls, shape: Shape, count: int | None = None) -> Frames:
        """All local cosines of `count` frames, or of as many as the length needs."""
        samples = shape[-1]
        edges = _edges(samples, count or ceil(samples / FRAME))
        overlap = np.diff(edges).min() // 2
        cosines = cache(_local_cosines)
        spans = []
        bases = []
        for first, stop in pairwise(edges.tolist()):
            before = overlap if first > 0 else 0
            after = overlap if stop < samples else 0
            spans.append(slice(first - before, stop + after))
            bases.append(cosines(stop - first, before, after))
        return cls(shape, spans, bases)

    def fitted(self, examples: Array, negligible: float) -> Frames:
        """The fewest combinations of each frame's functions that hold some `examples`.

        The residual of an example has at most the `negligible` energy in a frame, on average.
        The combinations are the low cosines, and a few more where the data end.
        """
        coefficients = self.analyse(examples.astype(float))
        bases = []
        for frame, basis in enumerate(self._double):
            in_frame = self.part(coefficients, frame)
            products = (in_frame @ in_frame.swapaxes(1, 2)).sum(axis=0) / len(examples)
            energies, combinations = np.linalg.eigh(products)
            count = max(int(np.count_nonzero(np.cumsum(energies) > negligible)), 1)
            bases.append(combinations[:, -count:].T @ basis)
        return Frames(self.shape, self._spans, bases)

    def __len__(self) -> int:
        return len(self._spans)

    def part(self, coefficients: Array, frame: int) -> Array:
        """A view of one frame's coefficients, shape ``(row, function, location)``."""
        in_frame = coefficients[self.starts[frame] : self.starts[frame + 1]]
        return in_frame.reshape(self.rows, self.counts[frame], -1)

    def analyse(self, values: Array) -> Array:
        """The forward transform, from ``(location, *shape)`` to ``(coefficient, location)``."""
        by_row = values.reshape(len(values), self.rows, -1).transpose(1, 2, 0)
        coefficients = np.empty((self.starts[-1], len(values)), values.dtype)
        for frame, basis in enumerate(self._bases(like=values)):
            np.matmul(basis, by_row[:, self._spans[frame]], out=self.part(coefficients, frame))
        return coefficients

    def synthesise(self, coefficients: Array) -> Array:
        """The adjoint of `analyse`."""
        count = coefficients.shape[1]
        # The even frames do not overlap, nor do the odd ones, so each kind writes to its own array.
        even, odd = np.zeros((2, count, self.rows, self.shape[-1]), coefficients.dtype)
        for frame, basis in enumerate(self._bases(like=coefficients)):
            target = (odd if frame % 2 else even).swapaxes(0, 1)[..., self._spans[frame]]
            np.matmul(self.part(coefficients, frame).swapaxes(1, 2), basis, out=target)
        even += odd
        return even.reshape(count, *self.shape)

    def combs(self, first: int, spacing: int, dtype: np.dtype) -> Iterator[Array]:
        """Arrays that each hold one function in one row, in every `spacing`-th frame from `first`.

        The combs come in batches, by row and then by function, up to the most in those frames.
        """
        comb = range(first, len(self), spacing)
        functions = self.counts[comb].max()
        count = self.rows * functions
        units = np.eye(count, dtype=dtype).reshape(self.rows, functions, count)
        for part in in_parts(count, each=prod(self.shape)):
            coefficients = np.zeros((self.starts[-1], units[..., part].shape[-1]), dtype)
            for frame in comb:
                self.part(coefficients, frame)[...] = units[:, : self.counts[frame], part]
            yield self.synthesise(coefficients)

    def of_frame(self, responses: Array, frame: int) -> Array:
        """The responses to one frame's functions, picked from the responses to some `combs`."""
        by_row = responses.reshape(self.rows, -1, *responses.shape[1:])
        return by_row[:, : self.counts[frame]].reshape(-1, *responses.shape[1:])

    def _bases(self, like: Array) -> Sequence[Array]:
        return self._single if like.dtype == np.float32 else self._double


def nearest_frames(frame: int, width: int, count: int) -> range:
    """A run of `width` out of `count` frames, centred on `frame` as nearly as possible."""
    first = min(max(frame - width // 2, 0), count - width)
    return range(first, first + width)


def _edges(samples: int, count: int) -> Array:
    return np.arange(count + 1) * samples // count


def _local_cosines(length: int, before: int, after: int) -> Array:
    """One frame's functions, as rows.

    The functions are even about the frame's start and odd about its end, so they are orthogonal to
    their neighbours'. At the end of the series they are even, as the cosine transform is.
    """
    times = np.arange(-before, length + after) + 0.5
    window = np.ones(len(times))
    if before:
        window *= _rise(times / before)
    if after:
        window *= _rise((length - times) / after)
    half_cycles = np.arange(length) + (0.5 if after else 0)
    sizes = np.sqrt(np.where(half_cycles == 0, 1, 2) / length)
    return sizes[:, None] * window * np.cos(np.pi * np.outer(half_cycles, times) / length)


def _rise(places: Array) -> Array:
    """A taper from 0 at −1 to 1 at 1, such that rise(x)² + rise(−x)² = 1."""
    ramp = np.sin(np.pi / 4 * (1 + np.clip(places, -1, 1))) ** 2
    return np.sin(np.pi / 2 * ramp)
