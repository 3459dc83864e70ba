"""How a run is watched, and how it is stopped."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from invframe._support.arrays import Array


class StopRequest:
    """Whether a callback has asked its run to end."""

    def __init__(self) -> None:
        self.made = False

    def make(self) -> None:
        """Ask the run to end."""
        self.made = True


@dataclass(frozen=True)
class Progress:
    """What a callback receives after each iteration.

    Parameters
    ----------
    iteration : int
        Counted from 1, within the present batch.
    values : array, shape (location,)
        The objective at the locations of that batch.
    done, total : int
        Locations finished before this batch, and in the whole run.
    model : array, shape (location, *model), optional
        A copy of the present models. Every built-in optimizer gives it.
    evaluations : int, optional
        Forward-model evaluations so far in this batch.
    index : array of int, shape (location,), optional
        Each location's flat index among all locations of the run.
    request : StopRequest
        What `stop` acts on.
    """

    iteration: int
    values: Array
    done: int
    total: int
    model: Array | None = field(default=None, repr=False)
    evaluations: int | None = None
    index: Array | None = field(default=None, repr=False)
    request: StopRequest = field(default_factory=StopRequest, repr=False, compare=False)

    def stop(self) -> None:
        """End the run after this iteration. Locations that it has not reached keep their start."""
        self.request.make()


@dataclass(frozen=True, eq=False)
class Monitor:
    """Passes an optimizer's reports on to the user's `callback`.

    `done` of the `total` locations came before the present batch. All batches of a run share one
    `request`.
    """

    callback: Callable[[Progress], object]
    total: int
    done: int = 0
    request: StopRequest = field(default_factory=StopRequest)

    def after(self, done: int) -> Monitor:
        """The monitor of the batch that follows `done` locations."""
        return replace(self, done=done)

    def __call__(
        self,
        iteration: int,
        values: Array,
        model: Array | None = None,
        evaluations: int | None = None,
        index: Array | None = None,
    ) -> None:
        """Call the callback with copies, which it may keep or change."""
        progress = Progress(
            iteration=iteration,
            values=np.array(values),
            done=self.done,
            total=self.total,
            model=None if model is None else np.array(model),
            evaluations=evaluations,
            index=None if index is None else np.array(index),
            request=self.request,
        )
        self.callback(progress)
