"""A method run on overlapping segments of a long window, so that its cost grows in step with it."""

from itertools import pairwise
from math import ceil

import numpy as np

from invframe._support.arrays import Array
from invframe.methods.pieces import Piece, Solve, all_places, in_pieces
from invframe.methods.setup import Setup
from invframe.result import Result

# Segments overlap by this many seconds, or at most this fraction of their length. The ends of a
# segment lack the data beyond them, and have next to no weight.
_OVERLAP_SECONDS = 0.24
_LARGEST_OVERLAP = 1 / 3
# Each segment's seed is this much above the last, so that their realisations are independent.
_SEED_STEP = 1_000_003


def in_segments(method: Solve, setup: Setup, longest: int) -> Result:
    """Run a method on segments of at most `longest` samples, and fade from each to the next."""
    sampling = setup.calibration.sampling
    if sampling.samples <= longest:
        return method(setup)
    overlap = min(round(_OVERLAP_SECONDS / sampling.interval), int(_LARGEST_OVERLAP * longest))
    count = ceil((sampling.samples - overlap) / (longest - overlap))
    length = ceil((sampling.samples - overlap) / count) + overlap
    firsts = np.linspace(0, sampling.samples - length, count).round().astype(int).tolist()

    # How far the fade has gone, at each model time, from each segment to the next.
    samples = np.arange(-sampling.margin, sampling.samples + sampling.margin)
    faded = [_fade(samples, start=later, stop=first + length) for first, later in pairwise(firsts)]
    all_weights = -np.diff([np.ones(len(samples)), *faded, np.zeros(len(samples))], axis=0)

    pieces = [
        Piece(all_places(setup), weights, times=(first, length), seed_step=_SEED_STEP * number)
        for number, (first, weights) in enumerate(zip(firsts, all_weights, strict=True))
    ]
    return in_pieces(method, setup, pieces)


def _fade(samples: Array, start: int, stop: int) -> Array:
    """A taper that rises from 0 to 1, and is very flat at both ends."""
    fraction = np.clip((samples - start + 0.5) / max(stop - start, 1), 0, 1)
    return np.sin(np.pi / 2 * np.sin(np.pi / 2 * fraction) ** 2) ** 2
