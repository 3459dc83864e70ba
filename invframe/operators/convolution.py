"""Convolution with a wavelet, or with one for each angle."""

from collections.abc import Sequence

import numpy as np

from invframe.arrays import Array
from invframe.errors import require
from invframe.operators.base import BatchedOperator
from invframe.wavelet import Wavelet

# Output samples in each matrix product. Banded blocks beat both the full matrix and the FFT.
_BLOCK = 64


class Convolution(BatchedOperator):
    """d[a, t] = Σₛ wₐ(t − s − delay) · r[a, s].

    Parameters
    ----------
    wavelets : Wavelet or sequence of Wavelet
        One for all angles, or one for each. They may differ in length and time zero.
    samples : int
        Time samples of the data.
    angles : int, optional
        How many rows share a single wavelet. Without it, one wavelet acts on one trace.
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
        given = [wavelets] if isinstance(wavelets, Wavelet) else list(wavelets)
        require(
            given and all(isinstance(wavelet, Wavelet) for wavelet in given),
            "Convolution takes Wavelet objects: Wavelet(amplitudes, interval, zero).",
        )
        if not isinstance(wavelets, Wavelet):
            require(angles in (None, len(given)), f"Got {len(given)} wavelets for {angles} angles.")
            angles = len(given)
        interval = given[0].interval
        require(
            np.allclose([wavelet.interval for wavelet in given], interval, rtol=1e-6, atol=0),
            "The wavelets have different sample intervals. Use Wavelet.resampled on them.",
        )
        rows = () if angles is None else (angles,)
        super().__init__((*rows, samples + 2 * margin), (*rows, samples))
        given = [wavelet.delayed(delay * interval) for wavelet in given]
        earliest = min(-wavelet.zero for wavelet in given)
        latest = max(len(wavelet.amplitudes) - 1 - wavelet.zero for wavelet in given)
        taps = np.zeros((len(given), latest - earliest + 1))
        for row, wavelet in zip(taps, given, strict=True):
            row[-wavelet.zero - earliest :][: len(wavelet.amplitudes)] = wavelet.amplitudes
        taps[np.abs(taps) < 1e-20 * np.abs(taps).max()] = 0  # subnormal numbers are slow
        self._forward = _Band(taps, latest - margin, samples)
        self._backward = _Band(taps[:, ::-1], margin - earliest, samples + 2 * margin)

    def apply(self, models: Array) -> Array:
        return self._forward.multiply(models)

    def apply_adjoint(self, data: Array) -> Array:
        return self._backward.multiply(data)


class _Band:
    """y[t] = Σₖ taps[k] · x[t − reach + length − 1 − k], as products with one Toeplitz block."""

    def __init__(self, taps: Array, reach: int, samples: int) -> None:
        length = taps.shape[1]
        self.block = np.zeros((len(taps), _BLOCK + length - 1, _BLOCK))
        for k in range(_BLOCK):
            self.block[:, k : k + length, k] = taps[:, ::-1]
        self.single = self.block.astype(np.float32)
        self.reach, self.samples = reach, samples

    def multiply(self, values: Array) -> Array:
        block = self.single if values.dtype == np.float32 else self.block
        length = values.shape[-1]
        source = values.reshape(-1, len(block), length).transpose(1, 0, 2)
        result = np.zeros((source.shape[1], len(block), self.samples), values.dtype)
        target = result.transpose(1, 0, 2)
        for first in range(0, self.samples, _BLOCK):
            width, top = min(_BLOCK, self.samples - first), first - self.reach
            low, high = max(top, 0), min(top + block.shape[1], length)
            if high > low:
                part = block[:, low - top : high - top, :width]
                np.matmul(source[..., low:high], part, out=target[..., first : first + width])
        return result.reshape(*values.shape[:-1], self.samples)
