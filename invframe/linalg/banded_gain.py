"""The gain of a system that is local in time, as a band of blocks between frames."""

from collections.abc import Callable

import numpy as np

from invframe._support.arrays import Array, flat, ratio
from invframe._support.randomness import stream
from invframe.linalg.dense_gain import weighted_data
from invframe.linalg.factorisation import Factorisation
from invframe.linalg.frames import EXAMPLES, Frames

# The fractions of the tolerance that may be lost in the data's frames, in the model's, and by
# cutting off the band. The last two are small, since the prior weighs their errors heavily.
_LOST_OF_DATA = 0.5
_LOST_OF_MODEL = 0.1
_LOST_OF_BAND = 0.1
# The precision, over the prior's, that the inverse may leave out.
_NEGLIGIBLE = 0.01
# Random models that tell how far the gain reaches.
_PROBES = 4


class BandedGain:
    """The gain L H⁻¹ Lᵀ Gᵀ N⁻¹, to about a `tolerance`.

    The updates of a frame depend on the data of a few frames around it, and both are band-limited.
    The band is built from the transpose, whose number of columns does not grow with the angles.
    """

    def __init__(self, factorisation: Factorisation, tolerance: float) -> None:
        system = factorisation.system
        problem = system.problem
        prior = system.prior
        assert prior is not None
        dtype = problem.data.dtype
        inverse = factorisation.banded(system.factors, _NEGLIGIBLE)
        self.inverse = inverse

        def solve(right: Array) -> Array:
            return system.colour(inverse.multiply_within_frames(system, right))

        # Draws of the posterior's errors, and updates for the data that the prior would give.
        sides = system.random_sides(system.factors, EXAMPLES).astype(dtype)
        errors = solve(sides)
        white = stream(1).standard_normal(sides.shape).astype(dtype)
        updates = solve(system.multiply(white, system.factors) - white)

        of_model = Frames.complete(problem.model_shape)
        of_data = Frames.complete(problem.data.shape[1:], count=len(of_model))
        self._of_model = _fitted(of_model, updates, fraction=_LOST_OF_MODEL * tolerance)
        self._of_data = _fitted(of_data, weighted_data(system, errors), _LOST_OF_DATA * tolerance)

        def transpose(models: Array) -> Array:
            data = weighted_data(system, solve(prior.colour_adjoint(models)))
            return self._of_data.analyse(data).T

        self._width = self._width_needed(transpose, dtype, fraction=_LOST_OF_BAND * tolerance)
        self._rows = self._band(transpose, dtype)
        self.nbytes = sum(row.nbytes for _, row in self._rows)

    def _width_needed(
        self, transpose: Callable[[Array], Array], dtype: np.dtype, fraction: float
    ) -> int:
        """How many frames of the data an update depends on, judged at a few frames."""
        count = len(self._of_model)
        energies = np.zeros(count)
        for frame in {0, count // 3, 2 * count // 3, count - 1}:
            coefficients = np.zeros((self._of_model.starts[-1], _PROBES), dtype)
            in_frame = self._of_model.part(coefficients, frame)
            in_frame[...] = stream(frame).standard_normal(in_frame.shape)
            squares = (transpose(self._of_model.synthesise(coefficients)) ** 2).sum(axis=0)
            by_frame = np.add.reduceat(squares, self._of_data.starts[:-1])
            np.add.at(energies, np.abs(np.arange(count) - frame), by_frame)
        beyond = np.cumsum(energies[::-1])[::-1]
        distances = np.count_nonzero(beyond > fraction**2 * beyond[0])
        return min(max(2 * int(distances) - 1, 1), count)

    def _band(
        self, transpose: Callable[[Array], Array], dtype: np.dtype
    ) -> list[tuple[slice, Array]]:
        """For each model frame, the data coefficients that it depends on, and its matrix."""
        count = len(self._of_model)
        rows = {}
        for first in range(self._width):
            combs = self._of_model.combs(first, self._width, dtype)
            responses = np.concatenate([transpose(batch) for batch in combs])
            for frame in range(first, count, self._width):
                earliest = max(frame - self._width // 2, 0)
                stop = min(frame + self._width // 2 + 1, count)
                if self._width == count:  # each comb has one frame
                    earliest, stop = 0, count
                felt = slice(self._of_data.starts[earliest], self._of_data.starts[stop])
                rows[frame] = (felt, np.array(self._of_model.of_frame(responses[:, felt], frame)))
        return [rows[frame] for frame in range(count)]

    def apply(self, residuals: Array) -> Array:
        """The update of each residual."""
        given = self._of_data.analyse(residuals)
        starts = self._of_model.starts
        found = np.empty((starts[-1], len(residuals)), residuals.dtype)
        for frame, (felt, matrix) in enumerate(self._rows):
            np.matmul(matrix, given[felt], out=found[starts[frame] : starts[frame + 1]])
        return self._of_model.synthesise(found)

    def apply_adjoint(self, models: Array) -> Array:
        """The transpose of `apply`."""
        given = self._of_model.analyse(models)
        starts = self._of_model.starts
        found = np.zeros((self._of_data.starts[-1], len(models)), models.dtype)
        for frame, (felt, matrix) in enumerate(self._rows):
            found[felt] += matrix.T @ given[starts[frame] : starts[frame + 1]]
        return self._of_data.synthesise(found)


def _fitted(frames: Frames, examples: Array, fraction: float) -> Frames:
    """The functions that hold all but a `fraction` of the RMS of each row of the examples."""
    by_row = examples.reshape(len(examples), frames.rows, -1)
    sizes = np.sqrt((by_row**2).mean(axis=(0, 2), keepdims=True))
    equalised = ratio(by_row, sizes)
    energy = (flat(equalised) ** 2).sum(axis=1).mean()
    return frames.fitted(equalised, negligible=fraction**2 * energy / len(frames))
