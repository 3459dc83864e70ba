"""A method run only where each location's own window lies, with the background elsewhere."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe._support.randomness import normal_by_location
from invframe.methods.segments import series_attributes
from invframe.methods.setup import Setup
from invframe.postprocessors.attributes import attribute
from invframe.properties import LABELS
from invframe.result import Result

# A window is widened by so many seconds, since the ends of a stretch lack the data beyond them.
_GUARD_SECONDS = 0.08
# It is then widened to whole steps of so many samples, so that few stretches serve all locations.
_STEP = 32
# It tells the draws from the prior apart from a location's other random streams.
_PRIOR_STREAM = 2**20


@dataclass(frozen=True, eq=False)
class _Group:
    """Locations that share a stretch. The method gets those of `given`, and the `own` ones count.

    Attributes
    ----------
    given : array of int, shape (...)
        Their places in the flattened batch.
    own : array of bool, shape (...)
    """

    first: int
    stop: int
    given: Array
    own: Array


def in_windows(
    method: Callable[[Setup], Result], setup: Setup, halo: int, coupled: bool = False
) -> Result:
    """Run a method that needs a `halo` of neighbours on the stretches that hold the windows.

    Outside its window a location has the background, with the prior's spread and its draws. A
    `coupled` method gets one stretch for all locations, since two would meet in a seam.
    """
    if setup.window is None:
        return method(setup)
    count = prod(setup.batch)
    flat_setup = setup.take(np.arange(count))
    parts = []
    rows = []
    for group in _groups(setup, halo, coupled):
        given = setup.take(group.given)
        if halo:
            row, column = np.unravel_index(group.given.flat[0], setup.batch)
            first_row, first_column = setup.origin
            given = replace(given, origin=(first_row + int(row), first_column + int(column)))
        result = method(given.within(group.first, group.stop - group.first))
        own_rows = group.given[group.own]
        rows.append(own_rows)
        parts.append(_on_all_times(cut_down(result, group.own), flat_setup.take(own_rows), group))
    return Result.join(parts).take(np.argsort(np.concatenate(rows))).reshaped(setup.batch)


def _groups(setup: Setup, halo: int, coupled: bool) -> Iterator[_Group]:
    """A location's stretch follows from its window alone, so it is the same in any chunk."""
    assert setup.window is not None
    sampling = setup.calibration.sampling
    guard = round(_GUARD_SECONDS / sampling.interval)
    firsts = (setup.window[..., 0] - guard) // _STEP * _STEP
    stops = np.ceil((setup.window[..., 1] + guard) / _STEP).astype(int) * _STEP
    stretches = np.stack([firsts, stops], axis=-1).clip(0, sampling.samples)
    places = np.arange(prod(setup.batch)).reshape(setup.batch)
    if coupled:
        used = stretches[setup.inside.any(axis=-1)] if setup.inside.any() else stretches
        yield _Group(int(used.min()), int(used.max()), places, own=np.ones(setup.batch, bool))
        return
    for first, stop in np.unique(stretches.reshape(-1, 2), axis=0).tolist():
        members = (stretches == (first, stop)).all(axis=-1)
        if not halo:
            given = places[members]
            yield _Group(first, stop, given=given, own=np.ones(len(given), bool))
            continue
        patches, _ = ndimage.label(ndimage.maximum_filter(members, 2 * halo + 1))
        for number, box in enumerate(ndimage.find_objects(patches), start=1):
            yield _Group(first, stop, given=places[box], own=(members & (patches == number))[box])


def _on_all_times(result: Result, setup: Setup, group: _Group) -> Result:
    """A result for the stretch of a `group`, as one for the whole `setup` of its locations."""
    sampling = setup.calibration.sampling
    part, _ = sampling.part(group.first, group.stop - group.first)
    times = np.arange(-sampling.margin, sampling.samples + sampling.margin)
    places = (times - group.first + part.margin).clip(0, len(part.model_times) - 1)
    inside = sampling.pad(setup.inside)[:, None]

    changes: dict[str, Any] = {
        "model": np.where(inside, result.model[..., places], setup.background)
    }
    if result.std is not None or result.covariance is not None:
        unseen = _of_the_prior(setup)
        if result.std is not None:
            changes["std"] = np.where(inside, result.std[..., places], unseen.std)
        if result.covariance is not None:
            own = result.covariance[..., places]
            changes["covariance"] = np.where(inside[:, None], own, unseen.covariance)
    if result.samples is not None:
        draws = _draws_of_the_prior(setup, count=len(result.samples))
        changes["samples"] = np.where(inside, result.samples[..., places], draws)
    attributes = {}
    for name in series_attributes(result):
        values = result.attributes[name][..., places]
        # What a method adds of its own has no background, unless it is an elastic property.
        outside = attribute(name, setup.background) if name in LABELS else np.nan
        within = inside.reshape(len(inside), *[1] * (values.ndim - 2), -1)
        attributes[name] = np.where(within, values, outside)
    return replace(result, attributes=attributes, **changes)


def _of_the_prior(setup: Setup) -> Any:
    """The background, with the spread that it has where there are no data."""
    calibration = replace(setup.calibration, noise_map=None)
    dead = np.broadcast_to(np.array(np.nan, setup.data.dtype), setup.data.shape)
    unseen = replace(setup, calibration=calibration, data=dead, uncertainty=True)
    return unseen.with_uncertainty(Result(setup.background))


def _draws_of_the_prior(setup: Setup, count: int) -> Array:
    keys = np.arange(len(setup.data)) if setup.locations is None else setup.locations
    shape = (count, *setup.background.shape[1:])
    white = normal_by_location(setup.seed, _PRIOR_STREAM, keys, shape).swapaxes(0, 1)
    covariance = setup.prior(local=True).covariance
    return setup.background + covariance.colour(white.astype(setup.background.dtype))


def cut_down(result: Result, wanted: Array) -> Result:
    """A result on any leading axes, as one axis of the `wanted` locations."""

    def cut(values: Array | None) -> Array | None:
        return None if values is None else values[wanted]

    return replace(
        result,
        model=result.model[wanted],
        history=np.empty((0, np.count_nonzero(wanted))),
        std=cut(result.std),
        covariance=cut(result.covariance),
        unconverged=cut(result.unconverged),
        optimality=cut(result.optimality),
        samples=None if result.samples is None else result.samples[:, wanted],
        attributes={name: values[wanted] for name, values in result.attributes.items()},
        prediction=None,
        minima=None,
    )
