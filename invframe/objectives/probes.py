"""Numerical probes of a measure's properties, on arrays of one location's `shape`."""

from typing import Any

import numpy as np

from invframe._support.arrays import Array, Shape, column, flat, inner, norm
from invframe._support.randomness import stream

_ROUNDING = 1e-10
# The gradient is evaluated for arrays of these sizes.
_POSITIVE_SIZES = np.geomspace(1e-12, 1e12, 49)
_SIZES = np.concatenate([-_POSITIVE_SIZES[::-1], [0], _POSITIVE_SIZES])
# The interval in which the gradient changes fastest is bisected this often. Across a jump, the
# rate of change doubles each time. Elsewhere it grows by less than the factor `_JUMP` in all.
_HALVINGS = 20
_JUMP = 100
# A constraint's limit may lie at any size, so its step is tried at each of these.
_CONSTRAINT_SIZES = (1e-6, 1.0, 1e6)
# A true proximal step lowers the value by at least ½‖z − x‖². A constraint's gains less than this
# fraction of that.
_LEAST_GAIN = 1e-3


def _gradients(measure: Any, sizes: Array, pattern: Array) -> Array:
    with np.errstate(all="ignore"):
        return flat(measure.gradient(np.multiply.outer(sizes, pattern)))


def largest_curvature(measure: Any, shape: Shape) -> float:
    """The steepest rise of a smooth measure's gradient."""
    rises = np.diff(_gradients(measure, _SIZES, np.ones(shape)), axis=0).max(axis=1)
    return float(np.nanmax(rises / np.diff(_SIZES)))


def gradient_jumps(measure: Any, shape: Shape) -> bool:
    """Whether the gradient has a jump, or an infinite slope, as that of a kink has."""
    pattern = stream(0).standard_normal(shape)

    def rates(sizes: Array) -> Array:
        changes = np.diff(_gradients(measure, sizes, pattern), axis=0)
        return np.nan_to_num(norm(changes) / np.diff(sizes))

    sizes = _SIZES
    coarse = rates(sizes).max()
    for _ in range(_HALVINGS):
        steepest = rates(sizes).argmax()
        sizes = np.linspace(sizes[steepest], sizes[steepest + 1], 3)
    return bool(rates(sizes).max() > _JUMP * coarse)


def weights_need_a_floor(measure: Any, shape: Shape) -> bool:
    """Whether a measure's IRLS weights at zero depend on the floor."""
    zeros = np.zeros((1, *shape))
    wide = measure.weights(zeros, column([1.0], zeros))
    narrow = measure.weights(zeros, column([0.5], zeros))
    return not np.array_equal(wide, narrow)


def adds_over_samples(measure: Any, shape: Shape) -> bool:
    """Whether swapping half the samples between two arrays leaves the sum of their values."""
    generator = stream(0)
    pair = generator.standard_normal((2, *shape))
    swap = generator.permutation(pair[0].size).reshape(shape) % 2
    swapped = np.where(swap, pair[::-1], pair)
    return bool(np.isclose(measure.value(swapped).sum(), measure.value(pair).sum(), rtol=_ROUNDING))


def acts_beyond_its_value(measure: Any, shape: Shape) -> bool:
    """Whether the proximal step moves x for no gain in value, as a constraint or denoiser does."""
    pattern = stream(0).standard_normal((1, *shape))
    for size in _CONSTRAINT_SIZES:
        for x in (size * pattern, -size * pattern):
            with np.errstate(all="ignore"):
                z = measure.proximal(x.copy(), column([1.0], x))
                before = measure.value(x)
                gain = before - measure.value(z) + _ROUNDING * np.abs(before)
            moved = 0.5 * inner(z - x, z - x) - (_ROUNDING * size) ** 2 * x.size
            if moved[0] > 0 and gain[0] < _LEAST_GAIN * moved[0]:
                return True
    return False
