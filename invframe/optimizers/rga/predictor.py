"""RGA's predictor: a regularised surrogate model, tuned by leave-one-out cross-validation."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from invframe._support.arrays import Array
from invframe.optimizers.rga.descent import TINY, slope

# Points in one fit. The nearest ones say the most, and the cost grows with the cube.
_MOST_POINTS = 240
_LEAST_RIDGE = 1e-9
_LARGEST_RIDGE = 0.1
# Repeated points make the kernel singular. The ridge then grows by this factor until it is not.
_RIDGE_GROWTH = 100
# A fit is scored at no fewer of its points than these, if it has that many.
_FEWEST_SCORED = 8
# The kernel's first length, as a fraction of the cube's diagonal, and its limits.
_FIRST_LENGTH = 0.7
_LENGTH_LIMITS = (0.02, 30)
# Each fit tries these multiples of the last length.
_LENGTH_TRIALS = (1, 0.7, 1.4)
# A place is rough if the test errors of this many points there exceed the median by this factor.
_NEIGHBOURS = 3
_ROUGH = 10
# The metric follows the gradients at these of the points, which are the nearest to the centre.
_GRADIENT_POINTS = slice(0, 24, 2)
# The metric stretches a direction by this power of its relative gradient energy, plus a floor.
_STRETCH_POWER = 0.35
_LEAST_ENERGY = 1e-3


def _matern(distances: Array) -> Array:
    return (1 + distances + distances**2 / 3) * np.exp(-distances)


@dataclass(frozen=True, eq=False)
class _Fit:
    """The inverse kernel matrix, the points' weights, and their leave-one-out errors."""

    inverse: Array
    weights: Array
    errors: Array

    @classmethod
    def of(cls, distances: Array, targets: Array, ridge: Array) -> "_Fit":
        kernel = _matern(distances)
        factor, failed = lapack.dpotrf(kernel + np.diag(ridge), lower=True)
        while failed:
            ridge = ridge * _RIDGE_GROWTH
            factor, failed = lapack.dpotrf(kernel + np.diag(ridge), lower=True)
        root, _ = lapack.dtrtri(factor, lower=True)
        inverse = root.T @ root
        weights = inverse @ targets
        return cls(inverse=inverse, weights=weights, errors=weights / inverse.diagonal()[:, None])

    def score(self) -> float:
        """The mean logarithm of the squared errors, over the nearer half of the points."""
        near = max(_FEWEST_SCORED, len(self.errors) // 2)
        return np.log((self.errors[:near] ** 2).sum(axis=1) + TINY).mean()

    def roughness(self, distances: Array) -> Array:
        """A ridge for each point around which the errors are far above what the kernel expects."""
        expected = 1 / self.inverse.diagonal()
        surprise = (self.errors**2).sum(axis=1) / expected
        neighbours = np.argsort(distances, axis=1)[:, :_NEIGHBOURS]
        relative = surprise[neighbours].mean(axis=1) / (np.median(surprise) + TINY)
        excess = np.maximum(relative - _ROUGH, 0)
        return np.clip(expected * excess / _ROUGH, 0, _LARGEST_RIDGE)


class Predictor(ABC):
    """An approximation of the outputs over the unit cube. A subclass supplies `fit` and `predict`.

    A point holds each free unknown as a fraction of its bounds. An output is the weighted residual
    vector, or a single number if the misfit is all that there is.

    Attributes
    ----------
    errors : array, shape (point, output), optional
        Test errors near the centre, nearest first, if `fit` finds any. By default the errors at the
        latest points stand in for them.
    """

    errors: Array | None = None

    @abstractmethod
    def fit(self, points: Array, outputs: Array, centre: Array) -> None:
        """Learn from the evaluations of this search so far. There may be as few as three.

        Parameters
        ----------
        points : array, shape (point, unknown)
        outputs : array, shape (point, output)
        centre : array, shape (unknown,)
            Where the approximation matters most.
        """

    @abstractmethod
    def predict(self, points: Array) -> Array:
        """The outputs, shape ``(point, output)``.

        Parameters
        ----------
        points : array, shape (point, unknown)
        """

    def jacobian(self, points: Array) -> Array:
        """The derivatives, shape ``(point, unknown, output)``. By default they are differences.

        Parameters
        ----------
        points : array, shape (point, unknown)
        """
        return slope(self.predict, points)

    def doubt(self, points: Array) -> Array:
        """The standard error of an output, shape ``(point,)``. By default there is none.

        Parameters
        ----------
        points : array, shape (point, unknown)
        """
        return np.zeros(len(points))

    def adapt(self, importance: Array) -> None:  # noqa: B027 (optional)
        """Receive the weight of each output, before the next `fit`. By default nothing is done.

        Parameters
        ----------
        importance : array, shape (output,)
        """


class KernelPredictor(Predictor):
    """Kernel regression (Matérn 5/2) from points of the unit cube to outputs.

    The self-learning circuit is leave-one-out cross-validation: it predicts each point from all the
    others. Those test errors choose the kernel's length and set each point's ridge, so the
    approximation is smoothed where the function is rough or jumps, and interpolates where it is
    not. The metric follows the approximation's gradients, so that it resolves the directions along
    which the outputs change.

    Parameters
    ----------
    unknowns : int

    Attributes
    ----------
    points, errors : arrays, shape (point, unknown) and (point, output)
        The points of the fit, nearest to the centre first, and the test errors there.
    """

    def __init__(self, unknowns: int) -> None:
        self.metric = np.eye(unknowns)
        self.length = _FIRST_LENGTH * np.sqrt(unknowns)
        # What `fit` learns.
        self.points = np.empty((0, unknowns))
        self.errors = np.empty((0, 0))
        self._scaled_points = self.points
        self._level = np.empty(0)
        self._variance = 0.0
        self._fit = _Fit(inverse=self.errors, weights=self.errors, errors=self.errors)

    def fit(self, points: Array, outputs: Array, centre: Array) -> None:
        from_centre = np.linalg.norm((points - centre) @ self.metric, axis=1)
        nearest = np.argsort(from_centre)[:_MOST_POINTS]
        self.points = points[nearest]
        self._level = outputs[nearest].mean(axis=0)
        targets = outputs[nearest] - self._level
        stretched = self.points @ self.metric
        distances = cdist(stretched, stretched)

        ridge = np.full(len(nearest), _LEAST_RIDGE)
        lengths = np.clip(self.length * np.array(_LENGTH_TRIALS), *_LENGTH_LIMITS)
        trials = [_Fit.of(distances / length, targets, ridge) for length in lengths]
        best = np.argmin([trial.score() for trial in trials])
        self.length = lengths[best]

        fit = _Fit.of(distances / self.length, targets, ridge + trials[best].roughness(distances))
        self._fit = fit
        self.errors = fit.errors
        self._variance = float((targets * fit.weights).sum() / targets.size)
        self._scaled_points = stretched / self.length

    def adapt(self, importance: Array) -> None:
        # The metric turns halfway to the directions in which the weighted outputs change.
        slopes = self.jacobian(self.points[_GRADIENT_POINTS]) * importance
        gradients = slopes.swapaxes(1, 2).reshape(-1, len(self.metric))
        energies, directions = np.linalg.eigh(gradients.T @ gradients)
        if energies[-1] > 0:
            stretch = (np.maximum(energies, 0) / energies[-1] + _LEAST_ENERGY) ** _STRETCH_POWER
            target = (directions * stretch / stretch.mean()) @ directions.T
            self.metric = (self.metric + target) / 2

    def predict(self, points: Array) -> Array:
        return self._level + self._kernel(points) @ self._fit.weights

    def doubt(self, points: Array) -> Array:
        kernel = self._kernel(points)
        explained = ((kernel @ self._fit.inverse) * kernel).sum(axis=1)
        return np.sqrt(np.maximum(self._variance * (1 - explained), 0))

    def jacobian(self, points: Array) -> Array:
        gaps = (points @ self._transform)[:, None] - self._scaled_points
        distances = np.linalg.norm(gaps, axis=-1, keepdims=True)
        slopes = (-(1 + distances) * np.exp(-distances) / 3 * gaps) @ self._transform.T
        rows = slopes.swapaxes(1, 2).reshape(-1, len(self.points))
        return (rows @ self._fit.weights).reshape(*points.shape, -1)

    @property
    def _transform(self) -> Array:
        return self.metric / self.length

    def _kernel(self, points: Array) -> Array:
        return _matern(cdist(points @ self._transform, self._scaled_points))
