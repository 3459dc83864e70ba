"""The dip on a line or a cube."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array, Shape, as_float, frozen
from invframe._support.errors import require
from invframe.dip.plane_waves import fit_shifts, period_of

# The default window in time, as a fraction of the dominant period.
_WINDOW_IN_PERIODS = 0.4


@dataclass(frozen=True, eq=False)
class Dip:
    """How much later each layer lies in the next trace, along each axis of a grid of locations.

    A line has one axis, and a cube two. Values at an axis's last trace are not used.

    Parameters
    ----------
    shifts : array, shape (axis, ..., time)
        Samples.
    confidence : array, shape (axis, ..., time), optional
        From 0 at a fault or an unconformity, to 1 where a layer goes on. By default it is 1.

    Examples
    --------
    >>> layers = np.sin(0.4 * (np.arange(80) - 0.5 * np.arange(20)[:, None]))
    >>> dip = Dip.estimate(layers[:, None])
    >>> round(float(dip.shifts[0, 10, 40]), 1)
    0.5
    """

    shifts: Array
    confidence: Array = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        shifts = frozen(np.asarray(self.shifts, np.float32))
        require(
            shifts.ndim > 2 and len(shifts) == shifts.ndim - 2,
            "A dip's shifts have shape (1, trace, time) on a line, "
            f"and (2, row, column, time) on a cube, not {shifts.shape}.",
        )
        require(np.isfinite(shifts).all(), "A dip's shifts must be finite.")
        confidence = np.ones_like(shifts) if self.confidence is None else self.confidence
        confidence = frozen(np.asarray(confidence, np.float32))
        require(
            confidence.shape == shifts.shape and ((confidence >= 0) & (confidence <= 1)).all(),
            "A dip's confidence has the shape of its shifts, and lies from 0 to 1.",
        )
        object.__setattr__(self, "shifts", shifts)
        object.__setattr__(self, "confidence", confidence)

    @property
    def grid(self) -> Shape:
        """The shape of the locations."""
        return self.shifts.shape[1:-1]

    @classmethod
    def estimate(
        cls,
        values: ArrayLike,
        window: float | None = None,
        reach: float = 2.0,
        start: Dip | None = None,
    ) -> Dip:
        """Estimate the dip from seismic, or from a model less its background.

        Each trace is shifted until it matches the next one. The confidence falls where more is
        left of their difference than is usual in these data. Dead and quiet places show no
        break, so theirs is 1.

        Parameters
        ----------
        values : array, shape (..., channel, time)
            NaN where dead. All channels share the dip, and a stronger one counts for more.
        window : float, optional
            The standard deviation, in samples, of the Gaussian under which a dip is fitted. By
            default it is 0.4 of the dominant period.
        reach : float
            The Gaussian's standard deviation across the grid, in traces.
        start : Dip, optional
            The dip must be within about a third of a period of this one, which also holds where
            the values are quiet. By default it is flat.
        """
        traces = as_float(values)
        require(
            traces.ndim in (3, 4) and traces.shape[-1] > 1,
            "Dip.estimate takes shape (trace, channel, time) or (row, column, channel, time), "
            f"not {traces.shape}. For a single stack, add an axis: values[..., None, :].",
        )
        require(not np.isinf(traces).any(), "The values hold infinity. Mark dead samples NaN.")
        require(reach >= 0 and (window or 0) >= 0, "A dip's window and reach cannot be negative.")
        grid = traces.shape[:-2]
        shifts = np.zeros((len(grid), *grid, traces.shape[-1]), np.float32)
        if start is not None:
            require(
                start.shifts.shape == shifts.shape,
                f"The start's shifts have shape {start.shifts.shape}, not {shifts.shape}.",
            )
            shifts = start.shifts.copy()
        # Single precision must hold the squares, whatever the unit.
        traces = traces / (np.abs(np.nan_to_num(traces)).max() or 1)
        if window is None:
            window = _WINDOW_IN_PERIODS * period_of(traces)

        confidence = np.ones_like(shifts)
        for axis, lines in enumerate(grid):
            if lines == 1:
                continue
            here, ahead = neighbours(axis)
            shifts[axis][here], confidence[axis][here] = fit_shifts(
                traces[here], traces[ahead], start=shifts[axis][here], window=window, reach=reach
            )
        return cls(shifts, confidence)

    @classmethod
    def of_horizons(cls, horizons: ArrayLike, samples: int) -> Dip:
        """The dip of horizons, interpolated linearly between them. Beyond, the nearest holds.

        Parameters
        ----------
        horizons : array, shape (..., horizon)
            The horizons' positions in samples, from the top down. The dip is flat beside a NaN.
        samples : int
            The length of the traces.

        Examples
        --------
        >>> Dip.of_horizons([[1.0, 3.0], [1.0, 5.0]], samples=5).shifts[0, 0]
        array([0., 0., 1., 2., 2.], dtype=float32)
        """
        places = np.asarray(horizons, dtype=float)
        require(places.ndim > 1, "Horizons have shape (*grid, horizon).")
        grid = places.shape[:-1]
        shifts = np.zeros((len(grid), *grid, samples), np.float32)
        for axis in range(len(grid)):
            here, ahead = neighbours(axis)
            steps = np.nan_to_num(places[ahead] - places[here])
            if steps.size:
                shifts[axis][here] = _between(np.nan_to_num(places[here]), steps, samples)
        return cls(shifts)


def _between(places: Array, values: Array, samples: int) -> Array:
    """Interpolate `values` at `places` linearly, from ``(..., horizon)`` to ``(..., time)``."""
    knots = np.maximum.accumulate(places, axis=-1).reshape(-1, places.shape[-1])
    times = np.clip(np.arange(samples), knots[:, :1], knots[:, -1:])
    # With the traces laid end to end, one call serves them all.
    offsets = (np.ptp(knots) + 1) * np.arange(len(knots))[:, None]
    joined = np.interp(times + offsets, (knots + offsets).ravel(), values.ravel())
    return joined.reshape(*places.shape[:-1], samples)


def neighbours(axis: int) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """The index of each trace that has a next one along an axis, and that of the next ones."""
    before = (slice(None),) * axis
    return (*before, slice(None, -1)), (*before, slice(1, None))
