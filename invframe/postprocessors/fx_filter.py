"""The f-x prediction filter (Canales, 1984), forward and backward as in Wang et al. (2019)."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from invframe._support.arrays import Array, as_float, ratio
from invframe._support.errors import require
from invframe.postprocessors.postprocessor import Postprocessor, with_model
from invframe.result import Result

# A line needs this many traces for each of the filter's taps.
_TRACES_PER_TAP = 4
# The least damping, which keeps the equations solvable in a window of zeros.
_LEAST_RIDGE = 1e-300


@dataclass(frozen=True)
class FXFilter(Postprocessor):
    """f-x deconvolution: keep what neighbouring traces predict, as they do a straight event.

    In overlapping windows, a filter a with s(x) ≈ Σⱼ aⱼ s(x − j) is fitted at each frequency. Its
    conjugate predicts backwards, and the two predictions are averaged. A cube is filtered along
    each axis in turn. Dead traces, which are all zero or NaN, stay as they are and predict nothing.
    A line too short for the filter gets a shorter one, and one of under four traces is left alone.

    Parameters
    ----------
    length : int
        Traces in the filter.
    traces, samples : int
        The size of a window.
    damping : float
        Added to the diagonal of the normal equations, as a fraction of it.
    origin : tuple of int
        The index of the first trace on each lateral axis. Windows are laid from index 0, so that
        parts of a survey agree with the whole.
    axes : int, optional
        How many leading axes are lateral. By default all the axes of the result's locations are.
    about : array, optional
        A smooth model. Only a result's departure from it is filtered. In a survey it is the
        background, whose large and laterally even values would swamp the prediction.
    """

    length: int = 4
    traces: int = 32
    samples: int = 128
    damping: float = 0.01
    origin: tuple[int, ...] = (0, 0)
    axes: int | None = None
    about: Array | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        require(
            self.length >= 1 and self.traces > 2 * self.length and self.samples >= 4,
            "An f-x window needs at least 4 samples, and more than twice the filter's traces.",
        )
        require(self.damping > 0, "The f-x filter's damping must be positive.")

    @property
    def halo(self) -> int:
        return self.traces

    def process(self, result: Result) -> Result:
        axes = result.history.ndim - 1 if self.axes is None else self.axes
        require(
            axes != 0,
            "The f-x filter needs a line or a cube of traces. Set axes if this result is one.",
        )
        if self.about is None:
            return with_model(result, self.apply(result.model, axes))
        return with_model(result, self.about + self.apply(result.model - self.about, axes))

    def for_setup(self, setup: Any) -> Postprocessor:
        return replace(self, origin=setup.origin, about=setup.background)

    def apply(self, values: Array, axes: int = 1) -> Array:
        """Filter an array.

        Parameters
        ----------
        values : array, shape (..., time)
        axes : int
            How many of its first axes are lateral.
        """
        values = as_float(values)
        for axis in range(axes):
            lines = np.moveaxis(values, axis, -2)
            origin = self.origin[axis] if axis < len(self.origin) else 0
            filtered = self._filter_lines(lines.reshape(-1, *lines.shape[-2:]), origin)
            values = np.moveaxis(filtered.reshape(lines.shape), -2, axis)
        return values

    def _filter_lines(self, lines: Array, origin: int) -> Array:
        """Filter `lines` of shape ``(line, trace, time)``."""
        _, count, samples = lines.shape
        length = min(self.length, count // _TRACES_PER_TAP)
        if not length:
            return lines
        values = np.nan_to_num(lines)
        live = np.count_nonzero(values, axis=-1) > 0
        hop = self.samples // 2
        spectra = _short_spectra(values, hop)

        total = np.zeros_like(spectra)
        weights = np.zeros(live.shape, lines.dtype)
        for traces, taper in self._lateral_windows(count, origin):
            predicted, fold = self._predict(spectra[:, traces], live[:, traces], length)
            taper = taper.astype(lines.dtype)
            total[:, traces] += predicted * taper[:, None]
            weights[:, traces] += fold * taper

        filtered = ratio(_joined(total, hop)[..., :samples], weights[..., None])
        predictable = live & (weights > 0)
        return np.where(predictable[..., None], filtered, lines)

    def _lateral_windows(self, count: int, origin: int) -> Iterator[tuple[slice, Array]]:
        """The traces and the taper of each window. Neighbouring windows overlap by half."""
        step = self.traces // 2
        for first in range(-step - origin % step, count, step):
            start = max(first, 0)
            stop = min(first + 2 * step, count)
            if stop - start < min(count, step + 1):  # too little of it lies on the line
                continue
            places = np.arange(start, stop) - first + 0.5
            yield slice(start, stop), np.sin(np.pi * places / (2 * step)) ** 2

    def _predict(self, spectra: Array, live: Array, length: int) -> tuple[Array, Array]:
        """The sum of both predictions, and how many of them each trace has."""
        # A run is the traces that predict, and the one that they predict. All must be live.
        usable = sliding_window_view(live, length + 1, axis=-1).min(axis=-1)
        runs = usable.shape[-1]
        forward = np.zeros_like(spectra[:, :runs])
        backward = np.zeros_like(forward)
        for place, tap in enumerate(self._fit(spectra, usable, length)):
            forward += tap[:, None] * spectra[:, place : place + runs]
            backward += tap[:, None].conj() * spectra[:, length - place :][:, :runs]
        forward[~usable] = 0
        backward[~usable] = 0

        predicted = np.zeros_like(spectra)
        predicted[:, length:] = forward
        predicted[:, :runs] += backward
        fold = np.zeros(live.shape, spectra.real.dtype)
        fold[:, length:] += usable
        fold[:, :runs] += usable
        return predicted, fold

    def _fit(self, spectra: Array, usable: Array, length: int) -> Array:
        """The damped least-squares filter for both directions, shape ``(tap, line, component)``."""
        lines, count, components = spectra.shape
        width = length + 1
        conjugates = spectra.conj()
        products = np.empty((width, width, lines, components), complex)
        for lag in range(width):
            lagged = conjugates[:, : count - lag] * spectra[:, lag:]
            places = np.arange(width - lag)
            # Each row picks the products that the usable runs have at one of their places.
            shifted = [np.pad(usable, ((0, 0), (k, length - lag - k))) for k in range(len(places))]
            picks = np.stack(shifted, axis=1)
            sums = (picks.astype(spectra.dtype) @ lagged).swapaxes(0, 1)
            sums = sums + sums[::-1]  # the backward prediction has the same ones, in reverse
            products[places, places + lag] = sums
            products[places + lag, places] = sums.conj()
        diagonal = np.arange(width)
        ridge = self.damping * products[diagonal, diagonal].real.mean(axis=0) + _LEAST_RIDGE
        products[diagonal, diagonal] += ridge
        return _solved(products[:-1]).astype(spectra.dtype)


def _solved(equations: Array) -> Array:
    """Solve many small positive definite systems, shape ``(row, column + 1, ...)``, in place.

    LAPACK would take them one at a time, and its calls cost far more than the arithmetic.
    """
    for pivot, row in enumerate(equations):
        row[pivot + 1 :] /= row[pivot].real
        for place, other in enumerate(equations):
            if place != pivot:
                other[pivot + 1 :] -= other[pivot] * row[pivot + 1 :]
    return equations[:, -1]


def _sine_window(hop: int, dtype: np.dtype) -> Array:
    """The analysis and synthesis window, whose overlapping squares add to 1."""
    return np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(dtype)


def _short_spectra(lines: Array, hop: int) -> Array:
    """The spectra of half-overlapping time windows, side by side: ``(line, trace, component)``."""
    samples = lines.shape[-1]
    padded = np.pad(lines, ((0, 0), (0, 0), (hop, 2 * hop - samples % hop)))
    pieces = sliding_window_view(padded, 2 * hop, axis=-1)[:, :, ::hop]
    return fft.rfft(pieces * _sine_window(hop, lines.dtype)).reshape(*lines.shape[:2], -1)


def _joined(spectra: Array, hop: int) -> Array:
    """The inverse of `_short_spectra`, with some padding left at the end of each trace."""
    pieces = fft.irfft(spectra.reshape(*spectra.shape[:2], -1, hop + 1), 2 * hop)
    pieces *= _sine_window(hop, pieces.dtype)
    overlapped = pieces[:, :, 1:, :hop] + pieces[:, :, :-1, hop:]
    return overlapped.reshape(*pieces.shape[:2], -1)
