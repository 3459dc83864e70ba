"""The record of an inversion's outcome."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property, partial
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe._support.arrays import Array, Shape
from invframe._support.errors import require
from invframe._support.note import Note
from invframe.result import rearranging
from invframe.result.dataset import as_dataset
from invframe.result.labels import Labels
from invframe.result.picture import draw

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

#: Half the width of the central 80% interval, in standard deviations.
Z80 = 1.2816

# The fields with a row for each location, and the axis that counts the locations.
_LOCATION_AXES = {
    "model": 0,
    "std": 0,
    "covariance": 0,
    "unconverged": 0,
    "optimality": 0,
    "samples": 1,
}
_MET = "met the tolerance"


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A model for each location, and how it was reached.

    ``...`` stands for the leading axes of the data. Inside an optimizer it is one axis.

    Parameters
    ----------
    model : array, shape (..., *model)
    history : array, shape (iteration, ...)
        The objective after each iteration. It ends at the objective of the optimizer's model, and
        a location that has stopped keeps its last value. It is empty for a direct solve.
    evaluations : int
        Forward evaluations, at the location that needed the most.
    converged : bool
        Whether `optimality` is within `tolerance` at every location.
    stop_reason : str
    unconverged : array of bool, shape (...), optional
        The locations that have not converged.
    std : array, shape (..., *model), optional
        The posterior standard deviation.
    covariance : array, shape (..., property, property, time), optional
        The posterior covariance between the properties at each time.
    samples : array, shape (realisation, ..., *model), optional
        Draws from the posterior.
    minima : tuple, optional
        For each location, the distinct minima as ``(models, values)``, best first.
    attributes : mapping of str to array
        What the optimizer and the post-processors derived, each with the leading axes.
    prediction : array or function, optional
        The source of `predicted`. `Inversion` supplies it if the optimizer does not.
    optimality : array, shape (...), optional
        How far each location is from a minimum, by the optimizer's `criterion`. 0 is best.
    criterion : str
        The name of the measure of `optimality`.
    tolerance : float, optional
        The largest `optimality` that counts as converged.
    notes : tuple of Note
        What to know about the result, such as that `std` is approximate.
    rows : tuple of str, optional
        The properties whose logarithms the model's rows are, such as ``("ip", "is")``.
    labels : Labels, optional
        The names and coordinates of data that came as an xarray DataArray, for `to_xarray`.
    forward : ForwardModel, optional
        The forward model that was inverted, unless it is a plain function. A survey takes its
        synthetic seismic and its uncertainty from it.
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
    _: KW_ONLY
    optimality: Array | None = None
    criterion: str = ""
    tolerance: float | None = None
    notes: tuple[Note, ...] = ()
    rows: tuple[str, ...] | None = None
    labels: Labels | None = None
    forward: Any = None

    def __repr__(self) -> str:
        facts = [f"model of shape {np.shape(self.model)}"]
        if self.rows is not None:
            facts.append(f"rows ln {'/'.join(self.rows)}")
        if self.converged:
            facts.append("converged")
        else:
            where = "" if not self.batch else f" at {self._unconverged().sum()} locations"
            facts.append(f"NOT converged{where} ({self.stop_reason})")
        if self.optimality is not None and np.size(self.optimality):
            facts.append(f"optimality {np.max(self.optimality):.2g}")
        facts.append("1 iteration" if len(self.history) == 1 else f"{len(self.history)} iterations")
        facts.append(f"{self.evaluations} evaluations")
        return "\n  ".join([f"{type(self).__name__}({', '.join(facts)})", *self.notes])

    @property
    def batch(self) -> Shape:
        """The leading axes, which count locations."""
        return np.shape(self.history)[1:]

    @cached_property
    def predicted(self) -> Array:
        """The data that the optimizer's model predicts, in the shape of the data."""
        if self.prediction is None:
            raise AttributeError("This result was made without a forward model.")
        return rearranging.evaluated(self.prediction)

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
            The number of forward evaluations.
        """
        converged = not running.any()
        return cls(
            model=model,
            history=np.array(history),
            evaluations=evaluations,
            converged=converged,
            stop_reason=_MET if converged else "ran out of iterations",
            unconverged=running,
        )

    @classmethod
    def measured(
        cls,
        model: Array,
        history: Sequence[Array],
        *,
        optimality: Array,
        tolerance: float,
        criterion: str,
        evaluations: int,
    ) -> Result:
        """The result of an iteration that has converged where a measure is within a tolerance.

        Parameters
        ----------
        model : array, shape (location, *model)
        history : sequence of arrays, shape (location,)
            The objective after each iteration.
        optimality : array, shape (location,)
            The measure at the end. NaN does not count as converged.
        tolerance : float
        criterion : str
            What the measure is, in a few words.
        evaluations : int
            The number of forward evaluations.
        """
        optimality = np.asarray(optimality, dtype=float)
        is_met = optimality <= tolerance
        result = cls.iterated(model, history, running=~is_met, evaluations=evaluations)
        return replace(result, optimality=optimality, criterion=criterion, tolerance=tolerance)

    @classmethod
    def join(cls, parts: Sequence[Result]) -> Result:
        """Put the results of consecutive batches together, along the first axis of locations.

        Parameters
        ----------
        parts : sequence of Result
            If only some have an array, such as `std`, it is NaN at the locations of the others.
        """
        if len(parts) == 1:
            return parts[0]
        worst = next((part for part in parts if not part.converged), parts[0])
        counts = [len(part.model) for part in parts]

        def each(name: str) -> list[Any]:
            return [getattr(part, name, None) for part in parts]

        changes: dict[str, Any] = {
            name: rearranging.joined(each(name), counts, axis)
            for name, axis in _LOCATION_AXES.items()
        }
        for name in worst._added_fields():
            changes[name] = rearranging.joined_extra(each(name), counts)
        changes["unconverged"] = np.concatenate([part._unconverged() for part in parts])
        changes["history"] = rearranging.joined_histories(each("history"), counts)
        changes["evaluations"] = max(each("evaluations"))
        changes["notes"] = tuple(dict.fromkeys(note for part in parts for note in part.notes))
        changes["attributes"] = {
            name: rearranging.joined_extra([part.attributes.get(name) for part in parts], counts)
            for name in dict.fromkeys(name for part in parts for name in part.attributes)
        }
        measured = next((part for part in parts if part.criterion), worst)
        changes["criterion"] = measured.criterion
        changes["tolerance"] = measured.tolerance
        if any(part.prediction is not None for part in parts):
            # The prediction stays lazy, as it may be in the parts.
            predictions = each("prediction")
            changes["prediction"] = partial(rearranging.joined_predictions, predictions, counts)
        if any(part.minima is not None for part in parts):
            changes["minima"] = tuple(found for part in parts for found in part._minima())
        is_shared = all(part.forward is worst.forward for part in parts)
        changes["forward"] = worst.forward if is_shared and not worst._forward_varies else None
        labelled = all(part.labels is not None for part in parts)
        changes["labels"] = Labels.join(each("labels")) if labelled else None
        return replace(worst, **changes)

    def take(self, index: Array | slice) -> Result:
        """This result at some places along its first axis of locations, or in another order.

        Parameters
        ----------
        index : array of int, array of bool, or slice
        """
        places = np.arange(len(self.model))[index]
        changes = self._rearranged(partial(rearranging.taken, index=places))
        if np.ndim(self.history) > 1:
            changes["history"] = np.take(self.history, places, axis=1)
        if self.minima is not None:
            entries = np.arange(len(self.minima)).reshape(len(self.model), -1)[places]
            changes["minima"] = tuple(self.minima[entry] for entry in entries.ravel())
        if self.labels is not None:
            changes["labels"] = self.labels.take(places)
        if self._forward_varies:
            entries = np.arange(self.forward.locations).reshape(len(self.model), -1)[places]
            changes["forward"] = self.forward.take(entries.ravel())
        if self.unconverged is not None and not self.converged and not changes["unconverged"].any():
            changes["converged"] = True
            changes["stop_reason"] = _MET
        return replace(self, **changes)

    def reshaped(self, batch: Shape) -> Result:
        """This result with its one axis of locations unfolded.

        Parameters
        ----------
        batch : tuple of int
            The new leading axes.
        """
        changes = self._rearranged(partial(rearranging.unfolded, batch=tuple(batch)))
        history = np.asarray(self.history, dtype=float)
        changes["history"] = history.reshape((len(history), *batch))
        return replace(self, labels=None, **changes)

    def _rearranged(self, change: Callable[..., Array]) -> dict[str, Any]:
        """The fields that have an axis of locations, after a `change` to that axis."""
        count = len(self.model)

        def if_by_location(value: Any) -> Any:
            return change(value) if rearranging.is_by_location(value, count) else value

        changes: dict[str, Any] = {}
        for name, axis in _LOCATION_AXES.items():
            value = getattr(self, name)
            if value is not None:
                changes[name] = change(np.asarray(value), axis=axis)
        for name in self._added_fields():
            changes[name] = if_by_location(getattr(self, name))
        changes["attributes"] = {
            name: if_by_location(value) for name, value in self.attributes.items()
        }
        if callable(self.prediction):
            changes["prediction"] = partial(rearranging.changed_prediction, self.prediction, change)
        elif self.prediction is not None:
            changes["prediction"] = change(self.prediction)
        return changes

    @property
    def _forward_varies(self) -> bool:
        return self.forward is not None and self.forward.locations is not None

    def _added_fields(self) -> list[str]:
        """The names of the fields that a subclass adds."""
        inherited = {entry.name for entry in fields(Result)}
        return [entry.name for entry in fields(self) if entry.name not in inherited]

    def _unconverged(self) -> Array:
        if self.unconverged is not None:
            return np.asarray(self.unconverged)
        return np.full(self.batch or len(self.model), not self.converged)

    def _minima(self) -> tuple[tuple[Array, Array], ...]:
        if self.minima is not None:
            return self.minima
        none_found = (np.empty(0), np.empty(0))
        return (none_found,) * prod(self.batch or (len(self.model),))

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
        """A labelled dataset, with the names and coordinates of the data if they had any.

        Parameters
        ----------
        dims : sequence of str, optional
            Names for the model's axes. By default they end in ``property`` and ``time``.
        coords : mapping, optional
            Coordinates along any of the axes. Those of ``property`` are `rows` by default.
        """
        return as_dataset(self, dims, coords)

    def plot(self, location: int | tuple[int, ...] | None = None) -> Figure:
        """Draw the model, a panel for each of its rows, and the history.

        Parameters
        ----------
        location : int or tuple of int, optional
            An index into the leading axes. One location is drawn as curves, with its standard
            deviation. By default a line is drawn as a section, and a cube by its middle line.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return draw(self, location)


def percentile(samples: Array, percent: float) -> Array:
    """The value that a further draw falls below `percent` times in 100, along the first axis."""
    (values,) = percentiles(samples, [percent])
    return values


def percentiles(samples: Array, percents: Sequence[float]) -> list[Array]:
    """Several percentiles from one sort, which is far quicker than NumPy's selection."""
    ordered = np.sort(np.ascontiguousarray(np.moveaxis(samples, 0, -1)))
    count = len(samples)
    found = []
    for percent in percents:
        require(0 <= percent <= 100, f"A percentile lies from 0 to 100, not {percent}.")
        # Plotting positions k / (n + 1) keep the coverage right for small ensembles.
        place = min(max(percent / 100 * (count + 1) - 1, 0), count - 1)
        below = ordered[..., int(place)]
        above = ordered[..., min(int(place) + 1, count - 1)]
        found.append(below + float(place % 1) * (above - below))
    return found
