"""Convolution with a wavelet, or with one for each angle."""

from collections.abc import Sequence

import numpy as np

from invframe.arrays import Array, Shape
from invframe.errors import require
from invframe.operators.batched import BatchedOperator
from invframe.operators.shapes import checked_batch
from invframe.wavelet import Wavelet

# Output samples in each matrix product. Banded blocks beat both the full matrix and the FFT.
_BLOCK = 64
# Amplitudes below this share of the peak are subnormal in float32 products, which are slow.
_NEGLIGIBLE = 1e-20


class Convolution(BatchedOperator):
    """d[a, t] = Σₛ wₐ(t − s − delay) · r[a, s].

    It maps ``(angle, samples + 2 · margin)`` to ``(angle, samples)``. With one wavelet and no
    `angles`, there is no axis of angles.

    Parameters
    ----------
    wavelets : Wavelet or sequence of Wavelet
        One for all angles, or one for each. They may differ in length and time zero.
    samples : int
        Time samples of the data.
    angles : int, optional
        How many rows share a single wavelet.
    delay : float
        Samples by which the output is made later. After a `Derivative`, use 0.5.
    margin : int
        Further input samples before and after the data, whose wavelets reach into it.

    Examples
    --------
    >>> spike = np.eye(5)[2]
    >>> Convolution(Wavelet(np.array([1.0, 2.0, 3.0]), 0.004, zero=0), 5) @ spike
    array([0., 0., 1., 2., 3.])
    """

    def __init__(
        self,
        wavelets: Wavelet | Sequence[Wavelet],
        samples: int,
        *,
        angles: int | None = None,
        delay: float = 0.0,
        margin: int = 0,
    ) -> None:
        given = _checked_wavelets(wavelets)
        if not isinstance(wavelets, Wavelet):
            require(angles in (None, len(given)), f"Got {len(given)} wavelets for {angles} angles.")
            angles = len(given)
        rows = () if angles is None else (angles,)
        input_samples = samples + 2 * margin
        super().__init__(dims=(*rows, input_samples), dimsd=(*rows, samples))

        seconds = delay * given[0].interval
        taps, first_lag = _on_common_lags([wavelet.delayed(seconds) for wavelet in given])
        last_lag = first_lag + taps.shape[1] - 1
        self._forward = _Band(taps, reach=last_lag - margin, samples=samples)
        self._backward = _Band(taps[:, ::-1], reach=margin - first_lag, samples=input_samples)

    def apply(self, models: Array) -> Array:
        return self._forward.multiply(self._checked(models, self.dims))

    def apply_adjoint(self, data: Array) -> Array:
        return self._backward.multiply(self._checked(data, self.dimsd))

    def _checked(self, values: Array, shape: Shape) -> Array:
        one_wavelet = len(self._forward.block) == 1  # it serves any number of rows
        return checked_batch(values, shape[-1:] if one_wavelet else shape, self)


def _checked_wavelets(wavelets: Wavelet | Sequence[Wavelet]) -> list[Wavelet]:
    given = [wavelets] if isinstance(wavelets, Wavelet) else list(wavelets)
    require(
        given and all(isinstance(wavelet, Wavelet) for wavelet in given),
        "Convolution takes Wavelet objects: Wavelet(amplitudes, interval, zero).",
    )
    intervals = [wavelet.interval for wavelet in given]
    require(
        np.allclose(intervals, intervals[0], rtol=1e-6, atol=0),
        "The wavelets have different sample intervals. Use Wavelet.resampled on them.",
    )
    return given


def _on_common_lags(wavelets: Sequence[Wavelet]) -> tuple[Array, int]:
    """The amplitudes as the rows of one array, and the lag in samples of its first column."""
    first_lag = min(-wavelet.zero for wavelet in wavelets)
    last_lag = max(len(wavelet.amplitudes) - 1 - wavelet.zero for wavelet in wavelets)
    taps = np.zeros((len(wavelets), last_lag - first_lag + 1))
    for row, wavelet in zip(taps, wavelets, strict=True):
        first = -wavelet.zero - first_lag
        row[first : first + len(wavelet.amplitudes)] = wavelet.amplitudes
    taps[np.abs(taps) < _NEGLIGIBLE * np.abs(taps).max()] = 0
    return taps, first_lag


class _Band:
    """y[t] = Σₖ taps[k] · x[t − reach + length − 1 − k], as products with one Toeplitz block.

    `reach` is how far back the input reaches, and `samples` is the length of the output.
    """

    def __init__(self, taps: Array, reach: int, samples: int) -> None:
        rows, length = taps.shape
        self.block = np.zeros((rows, _BLOCK + length - 1, _BLOCK))
        for output in range(_BLOCK):
            self.block[:, output : output + length, output] = taps[:, ::-1]
        self.single_block = self.block.astype(np.float32)
        self.reach = reach
        self.samples = samples

    def multiply(self, values: Array) -> Array:
        block = self.single_block if values.dtype == np.float32 else self.block
        rows, height, _ = block.shape
        input_samples = values.shape[-1]
        source = values.reshape(-1, rows, input_samples)
        result = np.zeros((len(source), rows, self.samples), values.dtype)
        # With the rows first, each row is one product over all locations.
        source = source.transpose(1, 0, 2)
        target = result.transpose(1, 0, 2)
        for first in range(0, self.samples, _BLOCK):
            width = min(_BLOCK, self.samples - first)
            top = first - self.reach
            low = max(top, 0)
            high = min(top + height, input_samples)
            if high > low:
                inside = block[:, low - top : high - top, :width]
                np.matmul(source[..., low:high], inside, out=target[..., first : first + width])
        return result.reshape(*values.shape[:-1], self.samples)
