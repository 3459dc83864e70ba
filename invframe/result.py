"""What every inversion returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.arrays import Array, Shape
from invframe.errors import require

if TYPE_CHECKING:
    import xarray

#: Half the width of the central 80% interval, in standard deviations.
Z80 = 1.2816

# The fields with a row for each location, and the axis that counts the locations.
_LOCATION_AXES = {
    "model": 0,
    "std": 0,
    "covariance": 0,
    "unconverged": 0,
    "prediction": 0,
    "samples": 1,
}


@dataclass(frozen=True, eq=False)
class Result:
    """A model for each location, and how it was reached.

    ``...`` stands for the leading axes of the data. Inside an optimizer it is one axis.

    Parameters
    ----------
    model : array, shape (..., *model)
    history : array, shape (iteration, ...)
        The objective after each iteration. A location that has stopped keeps its last value.
        It is empty for a direct solve.
    evaluations : int
        Forward evaluations, at the location that needed the most.
    converged : bool
        Whether every location met the stopping rule.
    stop_reason : str
    unconverged : array of bool, shape (...), optional
        The locations that did not.
    std : array, shape (..., *model), optional
        The posterior standard deviation.
    covariance : array, shape (..., property, property, time), optional
        The posterior covariance between the properties at each time.
    samples : array, shape (realisation, ..., *model), optional
        Draws from the posterior.
    minima : tuple, optional
        For each location, the distinct minima as ``(models, values)``, best first.
    attributes : mapping of str to array
        What post-processors derived.
    prediction : array or function, optional
        The source of `predicted`. `Inversion` supplies it if the optimizer does not.
    """

    model: Array
    history: Array = field(default_factory=lambda: np.empty(0))
    evaluations: int = 0
    converged: bool = True
    stop_reason: str = "finished"
    unconverged: Array | None = None
    std: Array | None = None
    covariance: Array | None = None
    samples: Array | None = None
    minima: tuple[tuple[Array, Array], ...] | None = None
    attributes: Mapping[str, Array] = field(default_factory=dict)
    prediction: Array | Callable[[], Array] | None = field(default=None, repr=False)

    @cached_property
    def predicted(self) -> Array:
        """The data that the optimizer's model predicts, in the shape of the data."""
        if self.prediction is None:
            raise AttributeError("This result was made without a forward model.")
        return self.prediction() if callable(self.prediction) else self.prediction

    @classmethod
    def iterated(
        cls, model: Array, history: Sequence[Array], running: Array, evaluations: int
    ) -> Result:
        """The result of an iteration, with its stop reason.

        Parameters
        ----------
        model : array, shape (location, *model)
        history : sequence of arrays, shape (location,)
            The objective after each iteration.
        running : array of bool, shape (location,)
            Where the stopping rule was not met when the iteration ended.
        evaluations : int
            Of the forward model.
        """
        converged = not running.any()
        return cls(
            model=model,
            history=np.array(history),
            evaluations=evaluations,
            converged=converged,
            stop_reason="met the tolerance" if converged else "ran out of iterations",
            unconverged=running,
        )

    @classmethod
    def join(cls, parts: Sequence[Result]) -> Result:
        """Put the results of consecutive batches together.

        Parameters
        ----------
        parts : sequence of Result
            Each has one axis of locations.
        """
        worst = next((part for part in parts if not part.converged), parts[0])
        if len(parts) == 1:
            return worst
        changes: dict[str, Any] = {"evaluations": max(part.evaluations for part in parts)}
        for name, axis in _LOCATION_AXES.items():
            values = [getattr(part, name) for part in parts]
            in_all_parts = all(isinstance(value, np.ndarray) for value in values)
            changes[name] = np.concatenate(values, axis) if in_all_parts else None
        iterations = max(len(part.history) for part in parts)
        if iterations:
            histories = [_continued(part.history, iterations) for part in parts]
            changes["history"] = np.concatenate(histories, axis=1)
        if worst.minima is not None:
            changes["minima"] = tuple(found for part in parts for found in part.minima or ())
        return replace(worst, **changes)

    def take(self, index: Array) -> Result:
        """This result at some of its locations, or in another order. It has one axis of them.

        Parameters
        ----------
        index : array of int
        """
        changes: dict[str, Any] = {}
        for name, axis in {**_LOCATION_AXES, "history": 1}.items():
            value = getattr(self, name)
            if isinstance(value, np.ndarray) and value.ndim > axis:
                changes[name] = np.take(value, index, axis)
        if self.minima is not None:
            changes["minima"] = tuple(self.minima[place] for place in index)
        return replace(self, **changes)

    def reshaped(self, batch: Shape) -> Result:
        """This result with its one axis of locations unfolded.

        Parameters
        ----------
        batch : tuple of int
            The new leading axes.
        """
        changes: dict[str, Any] = {}
        for name, axis in _LOCATION_AXES.items():
            value = getattr(self, name)
            if isinstance(value, np.ndarray):
                changes[name] = value.reshape(value.shape[:axis] + batch + value.shape[axis + 1 :])
        history = np.asarray(self.history, dtype=float)
        return replace(self, history=history.reshape((len(history), *batch)), **changes)

    def percentile(self, percent: float) -> Array:
        """A percentile of the samples, shaped like the model.

        Parameters
        ----------
        percent : float
            From 0 to 100. P10 is the low one.
        """
        require(self.samples is not None, "This result has no samples to take a percentile of.")
        return percentile(np.asarray(self.samples), percent)

    def to_xarray(
        self, dims: Sequence[str] | None = None, coords: Mapping[str, Any] | None = None
    ) -> xarray.Dataset:
        """A labelled dataset.

        Parameters
        ----------
        dims : sequence of str, optional
            Names for the model's axes. By default they end in ``property`` and ``time``.
        coords : mapping, optional
            Coordinates along any of the axes.
        """
        import xarray

        leading = max(self.history.ndim - 1, 0)
        names = tuple(_model_axes(leading, self.model.ndim - leading) if dims is None else dims)
        locations = names[:leading]
        variables = {
            "model": (names, self.model),
            "history": (("iteration", *locations), self.history),
        }
        if self.std is not None:
            variables["std"] = (names, self.std)
        if self.samples is not None:
            variables["samples"] = (("realisation", *names), self.samples)
        if self.prediction is not None:
            same_times = self.predicted.shape[-1] == self.model.shape[-1]
            own = _data_axes(
                self.predicted.ndim - leading, names[-1] if same_times else "data_time"
            )
            variables["predicted"] = ((*locations, *own), self.predicted)
        for name, values in self.attributes.items():
            rows = () if values.ndim == leading + 1 else (f"{name}_row",)
            variables[name] = ((*locations, *rows, names[-1]), values)
        facts = {
            "evaluations": self.evaluations,
            "converged": int(self.converged),
            "stop_reason": self.stop_reason,
        }
        return xarray.Dataset(variables, coords=coords, attrs=facts)


def _continued(history: Array, iterations: int) -> Array:
    """A history that keeps its last values up to so many iterations."""
    return np.pad(history, ((0, iterations - len(history)), (0, 0)), mode="edge")


def _model_axes(leading: int, rank: int) -> list[str]:
    locations = [f"location_{axis}" for axis in range(leading)]
    if rank > 2:
        return locations + [f"axis_{axis}" for axis in range(rank)]
    return locations + ["property", "time"][-rank:]


def _data_axes(rank: int, time: str) -> list[str]:
    if rank in (1, 2):
        return ["angle", time][-rank:]
    return [f"data_{axis}" for axis in range(rank)]


def percentile(samples: Array, percent: float) -> Array:
    """The value that a further draw falls below `percent` times in 100, along the first axis."""
    # Plotting positions k / (n + 1) keep the coverage right for small ensembles.
    return np.percentile(samples, percent, axis=0, method="weibull").astype(samples.dtype)
