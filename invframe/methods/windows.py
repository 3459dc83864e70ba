"""A method run only where each location's window lies, with the background elsewhere."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe.methods.pieces import Piece, Solve, all_places, in_pieces
from invframe.methods.setup import Setup
from invframe.result import Result

# A window is widened by this many seconds, since the ends of a stretch lack the data beyond them.
_GUARD_SECONDS = 0.08
# Stretches start and end on multiples of this many samples, so that few serve all locations.
_STEP = 32


def in_windows(method: Solve, setup: Setup, halo: int, coupled: bool = False) -> Result:
    """Run a method that needs a `halo` of neighbours on the stretches that hold the windows.

    Outside its window a location has the background, with the prior's uncertainty and its draws. A
    `coupled` method gets one stretch for all locations, since two would meet in a seam.
    """
    if setup.window is None:
        return method(setup)
    return in_pieces(method, setup, _pieces(setup, halo, coupled))


def _pieces(setup: Setup, halo: int, coupled: bool) -> Iterator[Piece]:
    stretches = _stretches(setup)
    places = all_places(setup)
    inside = setup.calibration.sampling.pad(setup.inside)
    if coupled:
        used = stretches[setup.inside.any(axis=-1)] if setup.inside.any() else stretches
        yield Piece(places, weights=inside, times=(int(used.min()), int(np.ptp(used))))
        return
    for first, stop in np.unique(stretches.reshape(-1, 2), axis=0).tolist():
        members = (stretches == (first, stop)).all(axis=-1)
        times = (first, stop - first)
        if not halo:
            yield Piece(places[members], weights=inside[members], times=times)
            continue
        patches, _ = ndimage.label(ndimage.maximum_filter(members, 2 * halo + 1))
        for number, box in enumerate(ndimage.find_objects(patches), start=1):
            counts = (members & (patches == number))[box]
            yield Piece(places[box], weights=inside[box] & counts[..., None], times=times)


def _stretches(setup: Setup) -> Array:
    """Each location's first sample and the one after its last, shape ``(..., 2)``.

    A stretch follows from its window alone, so it is the same in any chunk.
    """
    assert setup.window is not None
    sampling = setup.calibration.sampling
    guard = round(_GUARD_SECONDS / sampling.interval)
    firsts = (setup.window[..., 0] - guard) // _STEP * _STEP
    stops = np.ceil((setup.window[..., 1] + guard) / _STEP).astype(int) * _STEP
    return np.stack([firsts, stops], axis=-1).clip(0, sampling.samples)
