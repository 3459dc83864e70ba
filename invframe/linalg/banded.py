"""A system that is local in time, as a band of blocks between local cosines.

The cost is linear in the window's length. The band only approximates H, so it preconditions
conjugate gradients, which then need one or two iterations.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from math import ceil

import numpy as np

from invframe._support.arrays import Array, flat
from invframe._support.randomness import stream
from invframe.linalg.block_band import BandFactors, BlockBand
from invframe.linalg.frames import EXAMPLES, Frames, nearest_frames
from invframe.linalg.locality import offset_of
from invframe.linalg.normal_equations import NormalEquations
from invframe.objectives import Misfit, Term

#: The inverse is good to about 1% if no more than this precision is left out.
FINE = 0.003
# The mean precision that seismic data of good quality add to an unknown, over the prior's.
_USUAL_STRENGTH = 20.0
# Under a prior, a frame's functions count as faded this many frames from its middle. They end at 1.
_FADED = 0.85
# Without a prior, H counts as singular if a curvature is below this fraction of the mean.
_SINGULAR = 1e-13


def informed_frames(
    system: NormalEquations, curvatures: Sequence[float], negligible: float
) -> Frames:
    """The basis functions that the data inform. To the rest they add a `negligible` precision."""
    generator = stream(0)
    dtype = system.problem.data.dtype
    slopes = [
        curvature**0.5 * generator.standard_normal((EXAMPLES, *(term.shape or ())), dtype)
        for curvature, term in zip(curvatures, system.terms, strict=True)
    ]
    examples = system.to_series(system.pull(slopes))
    # What is left out of a right side passes unchanged, so strong data must leave out less.
    strength = float(np.mean(examples**2))
    negligible /= max(strength / _USUAL_STRENGTH, 1)
    return Frames.complete(system.problem.model_shape).fitted(examples, negligible)


def banded_gram(
    system: NormalEquations, curvatures: Sequence[float], frames: Frames, reach: int
) -> BlockBand:
    """Σₖ cₖ Bₖᵀ Bₖ between the frames' functions.

    Frames that lie `width` apart have responses that do not overlap, so one model tries them all.
    Each response is cut where the next begins, which leaves the product positive semi-definite.
    """
    samples = frames.shape[-1]
    faded = 1 if system.prior is None else _FADED
    to_each_side = ceil(faded + reach * len(frames) / samples - 0.5)
    width = min(2 * to_each_side + 1, len(frames))

    gram = BlockBand.zeros(frames.starts, width)
    for curvature, term in zip(curvatures, system.terms, strict=True):
        responses = [_responses(system, term, frames, first, width) for first in range(width)]
        edges = frames.edges - offset_of(responses[0], samples)
        edges[[0, -1]] = 0, responses[0].shape[-1]
        for frame, (first, stop) in enumerate(pairwise(edges.clip(min=0))):
            sources = nearest_frames(frame, width, count=len(frames))
            parts = [frames.of_frame(responses[k % width][..., first:stop], k) for k in sources]
            felt = curvature**0.5 * flat(np.concatenate(parts, dtype=float))
            gram.add(sources.start, felt @ felt.T)
    return gram


def _responses(
    system: NormalEquations, term: Term, frames: Frames, first: int, spacing: int
) -> Array:
    """One term's B times some of the frames' combs."""
    responses = []
    for combs in frames.combs(first, spacing, system.problem.data.dtype):
        change = system.colour(system.from_series(combs))
        is_misfit = isinstance(term, Misfit)
        responses.append(term.push(system.linear.predict(change) if is_misfit else change))
    return np.concatenate(responses)


class BandedInverse:
    """Approximate H⁻¹ for a system with a `reach`. It omits the system, so a workspace can keep it.

    With a Gaussian prior, directions to which the data add a `negligible` precision are left out.
    Without one, the diagonal is raised by the fraction `ridge`.
    """

    def __init__(
        self,
        system: NormalEquations,
        curvatures: Sequence[float],
        *,
        reach: int,
        negligible: float,
        ridge: float,
    ) -> None:
        frames = Frames.complete(system.problem.model_shape)
        if system.prior is not None:
            frames = informed_frames(system, curvatures, negligible)
        band = banded_gram(system, curvatures, frames, reach)
        self._frames = frames
        dtype = system.problem.data.dtype
        if system.prior is not None:
            self._factors = BandFactors(band, np.ones(frames.starts[-1]), dtype)
        else:
            # Each row is normalised by its mean entry, so that the rows' units do not matter.
            rows = np.concatenate([np.arange(frames.rows).repeat(n) for n in frames.counts])
            means = np.bincount(rows, weights=band.diagonal()) / frames.shape[-1]
            means[means == 0] = means.mean() or 1.0
            self._factors = BandFactors(band, ridge * means[rows], dtype)
            if self._least_curvature(diagonal=means[rows]) < _SINGULAR:
                raise np.linalg.LinAlgError("The normal equations are singular.")
        self.nbytes = self._factors.nbytes

    def _least_curvature(self, diagonal: Array) -> float:
        """The least eigenvalue, by one inverse iteration. Pivots hide it in a smooth basis."""
        right = np.sqrt(diagonal) * stream(0).standard_normal(len(diagonal))
        solution = self._factors.solve(right[:, None])[:, 0]
        return float(solution @ right / (solution**2 @ diagonal))

    def multiply(self, system: NormalEquations, vectors: Array) -> Array:
        """The product with `vectors` of shape ``(location, *model)``, in the white coordinates."""
        coefficients = self._frames.analyse(system.to_series(vectors))
        solved = self._factors.solve(coefficients)
        if system.prior is None:
            return self._frames.synthesise(solved)
        # H is the identity for the functions that are left out.
        solved -= coefficients
        return vectors + system.from_series(self._frames.synthesise(solved))

    def multiply_within_frames(self, system: NormalEquations, vectors: Array) -> Array:
        """`multiply` without the part outside the frames. It is more accurate for Bᵀ times data."""
        solved = self._factors.solve(self._frames.analyse(system.to_series(vectors)))
        return system.from_series(self._frames.synthesise(solved))
