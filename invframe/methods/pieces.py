"""A method run on overlapping pieces of a setup, whose results are blended into one.

Segments of a long window, windows along horizons, halos and the seams between tiles are all pieces.
Where the weights add up to less than 1, the rest is the background, with the prior's uncertainty.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.randomness import normal_by_location
from invframe.methods.forward_models import Departure, Piecewise
from invframe.methods.setup import Setup, conformed, forward_model
from invframe.result import Result

Solve = Callable[[Setup], Result]

# The random stream of the draws from the prior, distinct from a location's other streams.
_PRIOR_STREAM = 2**20
# Weights that add up to within this of 1 leave nothing to the background.
_ROUNDING = 1e-4


@dataclass(frozen=True, eq=False)
class Piece:
    """Some locations and times that a method is given, and how much its answer counts there.

    Attributes
    ----------
    places : array of int, shape (...)
        The locations in the setup's flattened batch. Its shape becomes the method's leading axes.
    weights : array, shape (..., model time)
        The blending weights at the setup's times. Any axis may have length 1.
    times : pair of int, optional
        The piece's first sample of the data, and how many it has. By default it has all.
    seed_step : int
        Added to the seed. Pieces that differ in it have independent realisations.
    """

    places: Array
    weights: Array
    times: tuple[int, int] | None = None
    seed_step: int = 0

    def cut_from(self, setup: Setup) -> Setup:
        """The part of the setup that the method gets for this piece."""
        part = setup
        if not np.array_equal(self.places, all_places(setup)):
            part = setup.take(self.places)
        if self.places.ndim == len(setup.batch) == 2:
            row, column = divmod(int(self.places[0, 0]), setup.batch[1])
            part = replace(part, origin=(setup.origin[0] + row, setup.origin[1] + column))
        if self.times is not None:
            part = part.within(*self.times)
        return replace(part, seed=setup.seed + self.seed_step)


def all_places(setup: Setup) -> Array:
    """The `Piece.places` of a whole setup."""
    return np.arange(prod(setup.batch)).reshape(setup.batch)


def in_pieces(
    solve: Solve, setup: Setup, pieces: Iterable[Piece], kept: Array | None = None
) -> Result:
    """The weighted mean of the pieces' results, with the setup's leading axes.

    If `kept` gives places in ascending order, the result has one axis of those locations alone.
    """
    blend = _Blend(setup, all_places(setup).ravel() if kept is None else kept)
    for piece in pieces:
        part = piece.cut_from(setup)
        blend.add(piece, part, conformed(solve(part), part))
    result = blend.finished()
    return result.reshaped(setup.batch) if kept is None else result


def series_attributes(result: Result) -> dict[str, Array]:
    """The attributes that have a real number at each of the model's locations and times."""
    shape = result.model[..., 0, :].shape
    return {
        name: np.asarray(values)
        for name, values in result.attributes.items()
        if np.shape(values)[: len(shape) - 1] + np.shape(values)[-1:] == shape
        and np.ndim(values) >= len(shape)
        and np.asarray(values).dtype.kind in "biuf"
    }


class _Blend:
    """Weighted sums of what results hold along time. Each has the shape ``(kept, ..., time)``."""

    def __init__(self, setup: Setup, kept: Array) -> None:
        self._setup = setup.take(kept)
        self._kept = kept
        self._weights = np.zeros((len(kept), setup.background.shape[-1]), np.float32)
        self._sums: dict[str, Array] = {}
        self._attributes: dict[str, Array] = {}
        self._worst: dict[str, Array] = {}
        self._departures: list[Departure] = []
        # The weights, and the realisations less the model, summed over the pieces of each seed.
        self._by_seed: dict[int, Array] = {}
        self._deviations: dict[int, Array] = {}
        self._summary: Result | None = None

    def add(self, piece: Piece, part: Setup, result: Result) -> None:
        """Accumulate the method's `result` for `part`, the setup that was cut for the `piece`."""
        sampling = self._setup.calibration.sampling
        first, samples = piece.times or (0, sampling.samples)
        count = piece.places.size
        weights = np.broadcast_to(piece.weights, (*piece.places.shape, self._weights.shape[1]))
        weights = weights.reshape(count, -1)
        counted = np.flatnonzero(np.isin(piece.places, self._kept).ravel() & weights.any(axis=1))
        rows = np.searchsorted(self._kept, piece.places.ravel()[counted])
        weights = weights[counted].astype(np.float32)
        # A part's margins may be a little shorter than the whole's, and their ends then hold.
        times = np.arange(self._weights.shape[1]) - sampling.margin - first
        times = (times + part.calibration.sampling.margin).clip(0, result.model.shape[-1] - 1)

        def accumulate(sums: dict[Any, Array], name: object, values: Array) -> None:
            values = values.reshape(count, *values.shape[piece.places.ndim :])[counted]
            if piece.times is not None:
                values = values[..., times]
            _add_weighted(sums, name, rows, weights, values, count=len(self._kept))

        self._weights[rows] += weights
        for name, values in _along_time(result).items():
            accumulate(self._sums, name, values)
        for name, values in series_attributes(result).items():
            accumulate(self._attributes, name, values)
        if result.samples is not None:
            deviations = np.moveaxis(result.samples - result.model, 0, -3)
            accumulate(self._deviations, piece.seed_step, deviations)
            self._by_seed.setdefault(piece.seed_step, np.zeros_like(self._weights))[rows] += weights
        self._keep_the_worst(result, counted, rows)
        if result.forward is not None and len(counted):
            data_times = slice(first, first + samples)
            departure = Departure(
                forward=result.forward.take(counted),
                linear=forward_model(part).take(counted),
                locations=rows,
                model_times=sampling.part(first, samples)[1] if piece.times else times,
                data_times=data_times,
                weights=sampling.crop(weights)[:, data_times],
            )
            self._departures.append(departure)

    def _keep_the_worst(self, result: Result, counted: Array, rows: Array) -> None:
        """A location has converged only if it has in all its pieces."""
        unconverged = result.unconverged
        if unconverged is None:
            unconverged = np.full(result.batch, not result.converged)
        for name, values in (("unconverged", unconverged), ("optimality", result.optimality)):
            if values is not None:
                worst = self._worst.setdefault(name, np.zeros(len(self._kept), values.dtype))
                worst[rows] = np.maximum(worst[rows], np.ravel(values)[counted])
        before = self._summary or result
        self._summary = replace(
            result if before.converged and not result.converged else before,
            evaluations=max(before.evaluations, result.evaluations),
            notes=tuple(dict.fromkeys([*before.notes, *result.notes])),
        )

    def finished(self) -> Result:
        """The blended result, with one axis of locations."""
        assert self._summary is not None
        rest = 1 - self._weights
        rest[rest < _ROUNDING] = 0
        if rest.any():
            self._add_the_prior(rest)
        model = self._sums["model"]
        variance = self._sums.get("variance")
        forward = None
        if self._departures:
            linear = forward_model(self._setup)
            beyond = self._setup.calibration.sampling.crop(rest)
            departures = [departure.also_over(beyond) for departure in self._departures]
            forward = Piecewise(linear, departures, count=len(model))
        return replace(
            self._summary,
            model=model,
            history=np.empty((0, len(model))),  # the pieces' objectives have no sum
            std=None if variance is None else np.sqrt(variance),
            covariance=self._sums.get("covariance"),
            samples=self._realisations(model),
            unconverged=self._worst["unconverged"],
            optimality=self._worst.get("optimality"),
            attributes=self._attributes,
            forward=forward,
            minima=None,
            labels=None,
        )

    def _realisations(self, model: Array) -> Array | None:
        """Blend the realisations. Squared weights add up to 1, which preserves the variance."""
        if not self._deviations:
            return None
        samples = model[:, None]
        for seed, deviations in self._deviations.items():
            roots = np.sqrt(self._by_seed[seed])[:, None, None]
            samples = samples + deviations / np.where(roots > 0, roots, 1)
        return samples.swapaxes(0, 1)

    def _add_the_prior(self, weights: Array) -> None:
        setup = self._setup
        rows = np.arange(len(weights))

        def accumulate(sums: dict[Any, Array], name: object, values: Array) -> None:
            _add_weighted(sums, name, rows, weights, values, count=len(rows))

        has_variance = "variance" in self._sums or "covariance" in self._sums
        prior_only = _without_data(setup) if has_variance else Result(setup.background)
        for name, values in _along_time(prior_only).items():
            if name in self._sums:
                accumulate(self._sums, name, values)
        parameters = setup.calibration.parameters
        for name, total in self._attributes.items():
            # A method's extra attribute has no background value, unless the model gives one.
            values = np.full_like(total, np.nan)
            if name in parameters.available and total.ndim == 2:
                values = parameters.values(name, setup.background)
            accumulate(self._attributes, name, values)
        if self._deviations:
            count = next(iter(self._deviations.values())).shape[1]
            accumulate(self._deviations, _PRIOR_STREAM, _deviations_of_the_prior(setup, count))
            self._by_seed[_PRIOR_STREAM] = weights


def _along_time(result: Result) -> dict[str, Array]:
    """The arrays of a result that are blended as they are."""
    arrays = {"model": result.model}
    if result.std is not None:
        arrays["variance"] = result.std**2
    if result.covariance is not None:
        arrays["covariance"] = result.covariance
    return arrays


def _add_weighted(
    sums: dict[Any, Array], name: object, rows: Array, weights: Array, values: Array, count: int
) -> None:
    """Add `values` to some `rows` of a sum over `count` locations. Zero weights mask NaNs."""
    if name not in sums:
        sums[name] = np.zeros((count, *values.shape[1:]), np.result_type(values, np.float32))
    weights = weights.reshape(len(weights), *[1] * (values.ndim - 2), weights.shape[-1])
    sums[name][rows] += np.where(weights > 0, weights * values, 0)


def _without_data(setup: Setup) -> Result:
    """The background, with the uncertainty that it has where there are no data."""
    calibration = replace(setup.calibration, noise_map=None)
    dead = np.broadcast_to(np.array(np.nan, setup.data.dtype), setup.data.shape)
    prior_only = replace(setup, calibration=calibration, data=dead, uncertainty=True)
    return prior_only.with_uncertainty(Result(setup.background))


def _deviations_of_the_prior(setup: Setup, count: int) -> Array:
    """Draws about the background, shape ``(location, realisation, row, model time)``."""
    keys = np.arange(len(setup.data)) if setup.locations is None else setup.locations
    shape = (count, *setup.background.shape[1:])
    white = normal_by_location(setup.seed, _PRIOR_STREAM, keys, shape).swapaxes(0, 1)
    covariance = setup.prior(local=True).covariance
    return covariance.colour(white.astype(setup.background.dtype)).swapaxes(0, 1)
