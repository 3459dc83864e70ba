"""The f-x prediction filter (Canales, 1984), forward and backward as in Wang et al. (2019)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from invframe.arrays import Array, as_float, ratio
from invframe.errors import require
from invframe.postprocessors.postprocessor import Postprocessor, with_model
from invframe.result import Result


@dataclass(frozen=True)
class FXFilter(Postprocessor):
    """Keep what neighbouring traces predict. A straight event is predictable at each frequency.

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
        Added to the diagonal of the normal equations, as a share of it.
    origin : tuple of int
        The index of the first trace on each lateral axis. Windows are laid from index 0, so that
        parts of a survey agree with the whole.
    axes : int, optional
        How many leading axes are lateral. By default all the axes of the result's locations are.
    """

    length: int = 4
    traces: int = 32
    samples: int = 128
    damping: float = 0.01
    origin: tuple[int, ...] = (0, 0)
    axes: int | None = None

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
            axes, "The f-x filter needs a line or a cube of traces. Set axes if this result is one."
        )
        return with_model(result, self.apply(result.model, axes))

    def apply(self, values: Array, axes: int = 1) -> Array:
        """Filter `values`, shape ``(..., time)``, along its first `axes` axes."""
        values = as_float(values)
        for axis in range(axes):
            lines = np.moveaxis(values, axis, -2)
            origin = self.origin[axis] if axis < len(self.origin) else 0
            filtered = self._lines(lines.reshape(-1, *lines.shape[-2:]), origin)
            values = np.moveaxis(filtered.reshape(lines.shape), -2, axis)
        return values

    def _lines(self, lines: Array, origin: int) -> Array:
        count, samples = lines.shape[1:]
        length = min(self.length, count // 4)
        if not length:
            return lines
        hop = self.samples // 2
        padding = ((0, 0), (0, 0), (hop, 2 * hop - samples % hop))
        padded, live = (
            np.pad(np.nan_to_num(lines), padding),
            np.count_nonzero(np.nan_to_num(lines), axis=-1) > 0,
        )
        # A sine window before and after, so that the overlapping squares add to 1.
        window = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(lines.dtype)
        pieces = sliding_window_view(padded, 2 * hop, axis=-1)[:, :, ::hop]
        spectra = np.moveaxis(fft.rfft(pieces * window), 1, -1)
        total, weights = np.zeros_like(spectra), np.zeros((len(lines), count), lines.dtype)
        step = self.traces // 2
        for first in range(-step - origin % step, count, step):
            part = slice(max(first, 0), min(first + 2 * step, count))
            if part.stop - part.start < min(count, step + 1):
                continue
            place = np.arange(part.start, part.stop) - first + 0.5
            taper = (np.sin(np.pi * place / (2 * step)) ** 2).astype(lines.dtype)
            predicted, votes = self._predict(spectra[..., part], live[:, part], length)
            total[..., part] += predicted * taper
            weights[:, part] += votes * taper
        pieces = fft.irfft(np.moveaxis(total, -1, 1), 2 * hop) * window
        joined = (pieces[:, :, 1:, :hop] + pieces[:, :, :-1, hop:]).reshape(len(lines), count, -1)
        filtered = ratio(joined[..., :samples], weights[..., None])
        return np.where((live & (weights > 0))[..., None], filtered, lines)

    def _predict(self, spectra: Array, live: Array, length: int) -> tuple[Array, Array]:
        """The sum of both predictions, and how many of them each trace has."""
        usable = sliding_window_view(live, length + 1, axis=-1).min(axis=-1)
        runs = sliding_window_view(spectra, length + 1, axis=-1) * usable[:, None, None, :, None]
        products = np.swapaxes(runs.conj(), -1, -2) @ runs
        products = (products + products[..., ::-1, ::-1].conj()).astype(complex)
        level = np.einsum("...ii->...", products).real[..., None, None] / (length + 1)
        matrix = products[..., :-1, :-1] + (self.damping * level + 1e-300) * np.eye(length)
        taps = np.linalg.solve(matrix, products[..., :-1, -1:]).astype(spectra.dtype)
        predicted, votes = np.zeros_like(spectra), np.zeros(live.shape, spectra.real.dtype)
        predicted[..., length:] += (runs[..., :-1] @ taps)[..., 0]
        predicted[..., :-length] += (runs[..., 1:] @ taps[..., ::-1, :].conj())[..., 0]
        votes[:, length:] += usable
        votes[:, :-length] += usable
        return predicted, votes
