"""The linear seismic forward model."""

from collections.abc import Sequence

from pylops import LinearOperator

from invframe.operators.batched import BatchedOperator
from invframe.operators.convolution import Convolution
from invframe.operators.derivative import Derivative
from invframe.signals.wavelet import Wavelet


def seismic_convolution(
    wavelets: Wavelet | Sequence[Wavelet], angles: int, samples: int, margin: int
) -> Convolution:
    """The convolution of a reflectivity of `samples` that sits half a sample late."""
    return Convolution(wavelets, samples - 2 * margin, angles=angles, delay=0.5, margin=margin)


def seismic_operator(
    wavelets: Wavelet | Sequence[Wavelet], avo: BatchedOperator, margin: int = 0
) -> LinearOperator:
    """``Convolution @ AVO @ Derivative``, with the half-sample shift made up for.

    It maps the logarithms of the properties, shape ``(property, time)``, to a gather, shape
    ``(angle, time − 2 · margin)``.

    Parameters
    ----------
    wavelets : Wavelet or sequence of Wavelet
        One for all angles, or one for each.
    avo : AVO
        An `AVO` or any other `Mixing`, which sets the angles and the model's length.
    margin : int
        Model samples before and after the data.

    Examples
    --------
    >>> from invframe.operators import AVO
    >>> operator = seismic_operator(Wavelet.ricker(30, 0.002), AVO([5, 15, 25, 35], 200))
    >>> operator.dims, operator.dimsd
    ((3, 200), (4, 200))
    """
    angles, samples = avo.dimsd
    convolution = seismic_convolution(wavelets, angles, samples, margin)
    return convolution @ avo @ Derivative(avo.dims)
