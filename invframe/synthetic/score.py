"""The error score of a model against a known earth."""

import numpy as np

from invframe._support.arrays import Array
from invframe.properties import logarithms
from invframe.result import Z80


def relative_errors(
    model: Array, truth: Array, background: Array, edge: int = 20
) -> dict[str, float]:
    """‖model − truth‖ / ‖background − truth‖ for each quantity: 0 is perfect, and 1 adds nothing.

    Parameters
    ----------
    model, truth, background : arrays, shape (..., property, time)
        Logarithms.
    edge : int
        Samples that are left out at each end, where the wavelet runs off the trace.
    """
    inner = slice(edge, truth.shape[-1] - edge)
    errors = logarithms((model - truth)[..., inner])
    background_errors = logarithms((background - truth)[..., inner])
    return {
        name: float(np.linalg.norm(errors[name]) / np.linalg.norm(background_errors[name]))
        for name in errors
    }


def coverage(mean: Array, std: Array, truth: Array, edge: int = 20) -> float:
    """The fraction of true values inside the 80% interval. It should be near 0.8.

    Parameters
    ----------
    mean, std, truth : arrays, shape (..., time)
        In one unit.
    edge : int
        Samples that are left out at each end, where the wavelet runs off the trace.
    """
    inner = slice(edge, truth.shape[-1] - edge)
    is_covered = np.abs(mean - truth) <= Z80 * std
    return float(is_covered[..., inner].mean())
