"""Convolution with a wavelet, or with wavelets that vary with angle and time."""

from collections.abc import Sequence

import numpy as np

from invframe._support.arrays import Array, Shape
from invframe._support.errors import require
from invframe.operators.batched import BatchedOperator
from invframe.operators.shapes import checked_batch
from invframe.signals.toeplitz import BlendedBand, ToeplitzBand
from invframe.signals.varying_wavelet import VaryingWavelet
from invframe.signals.wavelet import Wavelet, on_common_lags

# Amplitudes below this fraction of the peak are subnormal in float32 products, which are slow.
_NEGLIGIBLE = 1e-20


class Convolution(BatchedOperator):
    """d[a, t] = Σₛ wₐ(t − s − delay) · r[a, s].

    It maps ``(angle, samples + 2 · margin)`` to ``(angle, samples)``. With one wavelet and no
    `angles`, there is no axis of angles. With a `VaryingWavelet`, each input sample s takes the
    wavelet of its own time, as in PyLops' ``NonStationaryConvolve1D``.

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

    keeps_rows = True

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

        interval = given[0].interval
        delayed = [wavelet.delayed(delay * interval) for wavelet in given]
        times = interval * (np.arange(input_samples) - margin + delay)
        knots = _knots(given, times)
        at_knots = [wavelet.at(time) for time in knots for wavelet in delayed]
        taps, first_lag = on_common_lags(at_knots)
        taps[np.abs(taps) < _NEGLIGIBLE * np.abs(taps).max()] = 0
        taps = taps.reshape(len(knots), len(given), -1)
        ahead = first_lag + taps.shape[-1] - 1 - margin
        behind = margin - first_lag
        if len(knots) == 1:
            self._forward = ToeplitzBand(taps[0], reach=ahead, samples=samples)
            self._backward = ToeplitzBand(taps[0, :, ::-1], reach=behind, samples=input_samples)
            return
        weights = np.array([np.interp(times, knots, unit) for unit in np.eye(len(knots))])
        self._forward = BlendedBand(
            taps, reach=ahead, samples=samples, shares=weights, of_input=True
        )
        self._backward = BlendedBand(
            taps[..., ::-1], reach=behind, samples=input_samples, shares=weights, of_input=False
        )

    def apply(self, models: Array) -> Array:
        return self._forward.multiply(self._checked(models, self.dims))

    def apply_adjoint(self, data: Array) -> Array:
        return self._backward.multiply(self._checked(data, self.dimsd))

    def _checked(self, values: Array, shape: Shape) -> Array:
        one_wavelet = self._forward.rows == 1  # it serves any number of rows
        return checked_batch(values, shape[-1:] if one_wavelet else shape, self)


def _checked_wavelets(wavelets: Wavelet | Sequence[Wavelet]) -> list[Wavelet]:
    given = [wavelets] if isinstance(wavelets, Wavelet) else list(wavelets)
    require(
        given and all(isinstance(wavelet, Wavelet) for wavelet in given),
        "Convolution takes Wavelet objects: Wavelet(amplitudes, interval, zero).",
    )
    return given


def _knots(wavelets: Sequence[Wavelet], times: Array) -> Array:
    """Knots within `times`, between which every wavelet changes linearly. One, if none changes."""
    knots = [wavelet.knots for wavelet in wavelets if isinstance(wavelet, VaryingWavelet)]
    if not knots:
        return np.zeros(1)
    return np.unique(np.clip(np.concatenate(knots), times[0], times[-1]))
