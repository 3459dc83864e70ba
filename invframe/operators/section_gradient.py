"""The gradient of a whole line or cube, along time and along the layers."""

from __future__ import annotations

from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, Shape
from invframe._support.errors import InputError, PairingError, require
from invframe.dip import Dip
from invframe.dip.record import neighbours
from invframe.operators.batched import BatchedOperator
from invframe.operators.derivative import Derivative
from invframe.operators.shapes import checked_batch


class SectionGradient(BatchedOperator):
    """Differences along time and between neighbouring locations, which it therefore couples.

    For a dip of p samples between a location x and the next one::

        y[0](x, t) = m(x, t + 1) − m(x, t)
        y[1](x, t) = w · (m(x + 1, t + p/2) − m(x, t − p/2))

    A cube has y[2] as well. The weight w is `lateral` · (1 + (`steering` − 1) · confidence), so the
    layers are held together where the dip is believed, and let go at faults and unconformities.
    At each location it maps `shape` to ``(direction, *shape)``. An axis of the grid with one line
    has no direction. `SectionADMM` minimises penalties that hold it.

    Parameters
    ----------
    grid : int or tuple of int
        The leading axes of the data: the traces of a line, or the rows and columns of a cube.
    shape : int or tuple of int
        The shape of one location's model, with time last.
    dip : Dip, optional
        By default the layers are flat, with full confidence.
    steering : float
        How many times as much a difference along the layers counts as one at a fault.
    lateral : float or array, shape (axis,)
        The weight of a difference between locations against one along time, at a fault.
    present : array of bool, shape `grid`, optional
        False where the survey has no location. Nothing is coupled there.

    Examples
    --------
    >>> models = np.array([[0.0, 1.0, 1.0], [0.0, 0.0, 1.0]])
    >>> SectionGradient(grid=2, shape=3).apply(models)[0]
    array([[ 1.,  0.,  0.],
           [ 0., -1.,  0.]])
    """

    def __init__(
        self,
        grid: int | Shape,
        shape: int | Shape,
        dip: Dip | None = None,
        *,
        steering: float = 1.0,
        lateral: ArrayLike = 1.0,
        present: ArrayLike | None = None,
    ) -> None:
        lines = tuple(int(size) for size in np.atleast_1d(grid))
        self._derivative = Derivative(shape)
        dims = self._derivative.dims
        require(min(lines, default=0) > 0, f"A grid cannot have shape {lines}.")
        if dip is None:
            dip = Dip(np.zeros((len(lines), *lines, dims[-1])))
        if not isinstance(dip, Dip):
            raise InputError("dip must be a Dip. For an array of shifts, pass Dip(shifts).")
        require(
            dip.shifts.shape[1:] == (*lines, dims[-1]),
            f"The dip is for a grid of {dip.grid} with {dip.shifts.shape[-1]} samples, "
            f"but the gradient is for {lines} with {dims[-1]}.",
        )
        weights = _weights(dip, steering, lateral, present)
        self._directions = [
            _Direction.of(dip.shifts[axis], weights[axis], stride=prod(lines[axis + 1 :]))
            for axis in range(len(lines))
            if lines[axis] > 1
        ]
        super().__init__(dims=dims, dimsd=(1 + len(self._directions), *dims))
        self.grid = lines
        self.locations = prod(lines)

    def apply(self, models: Array) -> Array:
        from invframe.operators.gradient_kernel import differences_along

        models = checked_batch(models, self.dims, self)
        sections = self._sections(models, self.dims)
        result = np.empty((*sections.shape[:2], self.dimsd[0], *sections.shape[2:]), models.dtype)
        result[:, :, 0] = self._derivative.apply(sections)
        for number, direction in enumerate(self._directions, start=1):
            for section, output in zip(sections, result[:, :, number], strict=True):
                differences_along(section, *direction.arguments, output)
        return result.reshape(*models.shape[: -len(self.dims)], *self.dimsd)

    def apply_adjoint(self, data: Array) -> Array:
        from invframe.operators.gradient_kernel import add_adjoint_along

        data = checked_batch(data, self.dimsd, self)
        sections = self._sections(data, self.dimsd)
        sections = sections.reshape(*sections.shape[:2], self.dimsd[0], -1, self.dims[-1])
        result = self._derivative.apply_adjoint(sections[:, :, 0])
        for number, direction in enumerate(self._directions, start=1):
            for section, output in zip(sections[:, :, number], result, strict=True):
                add_adjoint_along(section, *direction.arguments, output)
        return result.reshape(*data.shape[: -len(self.dimsd)], *self.dims)

    def _sections(self, values: Array, shape: Shape) -> Array:
        """Reshape locations, in a grid or on one axis, to ``(section, location, row, time)``."""
        leading = values.shape[: values.ndim - len(shape)]
        grid = self.grid or ()
        if leading[-len(grid) :] != grid and leading[-1:] != (self.locations,):
            raise InputError(
                f"SectionGradient is for a grid of {grid}, "
                f"but was given locations of shape {leading}."
            )
        return np.ascontiguousarray(values).reshape(-1, prod(grid), prod(shape[:-1]), shape[-1])

    def take(self, index: Array | slice) -> BatchedOperator:
        everywhere = np.arange(prod(self.grid or ()))
        if not np.array_equal(everywhere[index], everywhere):
            raise PairingError(
                "SectionGradient couples its locations, so they cannot be solved in parts. "
                "SectionADMM would do."
            )
        return self

    def typical(self) -> BatchedOperator:
        """At one location: the difference along time, and each other direction's weight."""
        # A difference along a dip holds some of the difference along time.
        power = 1 + sum(direction.tilt**2 for direction in self._directions)
        along_time = 2 ** (round(np.log2(power)) / 2)  # in steps, so that tiles share their modes
        weights = [direction.typical for direction in self._directions]
        return _Weights(self.dims, float(along_time), weights)


def _weights(dip: Dip, steering: float, lateral: ArrayLike, present: ArrayLike | None) -> Array:
    """The lateral weights, shape ``(axis, *grid, time)``, 0 where a location has no next one."""
    by_axis = np.atleast_1d(np.asarray(lateral, dtype=float))
    require(
        by_axis.shape in ((1,), (len(dip.grid),)) and ((by_axis >= 0) & (by_axis < np.inf)).all(),
        f"lateral is a weight of 0 or more, or one for each axis of the grid, not {by_axis}.",
    )
    require(0 < steering < np.inf, f"steering must be finite and above 0, not {steering}.")
    exists = np.ones(dip.grid, bool) if present is None else np.asarray(present, dtype=bool)
    require(exists.shape == dip.grid, f"present has shape {exists.shape}, not {dip.grid}.")
    weights = np.zeros_like(dip.confidence)
    for axis, weight in enumerate(np.broadcast_to(by_axis, len(dip.grid))):
        here, ahead = neighbours(axis)
        steered = 1 + (steering - 1) * dip.confidence[axis][here]
        weights[axis][here] = weight * steered * (exists[here] & exists[ahead])[..., None]
    return weights


@dataclass(frozen=True, eq=False)
class _Direction:
    """What the compiled loops need for one axis. The arrays have shape ``(location, time)``."""

    stride: int
    whole: Array
    fractions: Array
    weights: Array

    @classmethod
    def of(cls, shifts: Array, weights: Array, stride: int) -> _Direction:
        samples = shifts.shape[-1]
        halves = shifts.reshape(-1, samples) / 2
        times = np.arange(samples)
        # A layer that leaves either trace has nothing to be compared with.
        inside = np.abs(halves) <= np.minimum(times, samples - 1 - times)
        halves = np.where(inside, halves, 0)
        whole = np.floor(halves)
        return cls(
            stride=stride,
            whole=whole.astype(np.int32),
            fractions=halves - whole,
            weights=inside * weights.reshape(-1, samples),
        )

    @property
    def arguments(self) -> tuple[int, Array, Array, Array]:
        """The fields in the order of the compiled loops, which cannot take the record."""
        return self.stride, self.whole, self.fractions, self.weights

    @property
    def typical(self) -> float:
        """The RMS of the weights that couple anything."""
        coupled = self.weights[self.weights > 0]
        return float(np.sqrt(np.mean(coupled**2, dtype=float))) if coupled.size else 0.0

    @property
    def tilt(self) -> float:
        """The RMS of weight · shift. Beyond a sample, a shift adds no more to a difference."""
        shifts = np.clip(2 * (self.whole + self.fractions), -1, 1)
        return float(np.sqrt(np.mean((self.weights * shifts) ** 2)))


class _Weights(BatchedOperator):
    """A gradient with the differences between locations left out of it."""

    def __init__(self, dims: Shape, along_time: float, weights: list[float]) -> None:
        super().__init__(dims=dims, dimsd=(1 + len(weights), *dims))
        self._derivative = Derivative(dims)
        self._along_time = along_time
        self._weights = weights

    def apply(self, models: Array) -> Array:
        along_time = self._along_time * self._derivative.apply(models)
        blocks = [along_time, *(weight * models for weight in self._weights)]
        return np.stack(blocks, axis=-len(self.dimsd))

    def apply_adjoint(self, data: Array) -> Array:
        along_time, *others = np.moveaxis(data, -len(self.dimsd), 0)
        total = self._along_time * self._derivative.apply_adjoint(along_time)
        for weight, block in zip(self._weights, others, strict=True):
            total += weight * block
        return total
