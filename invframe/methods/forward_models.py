"""Wrappers of a method's forward model, on a survey's rows and one axis of locations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe.operators.forward import ForwardModel


class WithOffsets(ForwardModel):
    """The `linear` model plus fixed `offsets`, for a method that tells only what it predicts."""

    def __init__(self, linear: ForwardModel, offsets: Array) -> None:
        self.model_shape = linear.model_shape
        self.data_shape = linear.data_shape
        self.locations = len(offsets)
        self._linear = linear
        self._offsets = offsets

    def predict(self, models: Array) -> Array:
        return self._linear.predict(models) + self._offsets

    def take(self, index: Array | slice) -> ForwardModel:
        return WithOffsets(self._linear.take(index), self._offsets[index])


@dataclass(frozen=True, eq=False)
class Departure:
    """How a method's `forward` model departs from the `linear` one on a piece of a setup.

    Attributes
    ----------
    locations : array of int, shape (location,)
        Where the piece's locations are among those of the whole.
    model_times : array of int
    data_times : slice
        The samples of the whole that the piece has.
    weights : array, shape (location, time)
        The blending weights at the `data_times`.
    """

    forward: ForwardModel
    linear: ForwardModel
    locations: Array
    model_times: Array
    data_times: slice
    weights: Array

    def weighted(self, models: Array) -> Array:
        """The weighted difference of the two predictions, from the models of the whole."""
        part = models[self.locations][..., self.model_times]
        return self.weights[:, None] * (self.forward.predict(part) - self.linear.predict(part))

    def also_over(self, weights: Array) -> Departure:
        """Add the `weights` that no piece has, since a window's reflections reach beyond it."""
        return replace(self, weights=self.weights + weights[self.locations, self.data_times])

    def at(self, chosen: Array) -> Departure:
        """This departure for a whole that has only the `chosen` locations."""
        new_places, piece_places = np.nonzero(chosen[:, None] == self.locations)
        return replace(
            self,
            forward=self.forward.take(piece_places),
            linear=self.linear.take(piece_places),
            locations=new_places,
            weights=self.weights[piece_places],
        )


class Piecewise(ForwardModel):
    """G + Σ wₖ (Fₖ − G), for the survey's `linear` model G and the method's Fₖ on each piece."""

    def __init__(self, linear: ForwardModel, departures: Sequence[Departure], count: int) -> None:
        self.model_shape = linear.model_shape
        self.data_shape = linear.data_shape
        self.locations = count
        self._linear = linear
        self._departures = [departure for departure in departures if len(departure.locations)]

    def predict(self, models: Array) -> Array:
        data = np.array(self._linear.predict(models))
        for departure in self._departures:
            data[departure.locations, :, departure.data_times] += departure.weighted(models)
        return data

    def take(self, index: Array | slice) -> ForwardModel:
        chosen = np.arange(self.locations or 0)[index]
        departures = [departure.at(chosen) for departure in self._departures]
        return Piecewise(self._linear.take(index), departures, count=len(chosen))
