"""RGA's predictor: a regularised approximation that learns from its own test predictions."""

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from invframe.arrays import Array

# Points in one fit. The nearest ones say the most, and the cost grows with the cube.
_MOST_POINTS = 170
_LEAST_RIDGE = 1e-9


def _matern(distances: Array) -> Array:
    return (1 + distances + distances**2 / 3) * np.exp(-distances)


class Predictor:
    """Kernel regression (Matérn 5/2) from points of the unit cube to outputs.

    The self-learning circuit predicts each point from all the others. Those test errors choose the
    kernel's length and set each point's ridge, so the approximation is smoothed where the function
    is rough or jumps, and interpolates where it is not. The metric follows the approximation's own
    gradients, so that it resolves the directions along which the outputs change.

    Attributes
    ----------
    points, errors : arrays, shape (point, unknown) and (point, output)
        What it was fitted to, nearest to the centre first, and the test errors there.
    """

    def __init__(self, unknowns: int) -> None:
        self.metric, self.length = np.eye(unknowns), 0.7 * np.sqrt(unknowns)

    def fit(self, points: Array, outputs: Array, centre: Array) -> None:
        """Learn from the points nearest to `centre`."""
        order = np.argsort(np.linalg.norm((points - centre) @ self.metric, axis=1))[:_MOST_POINTS]
        self.points, self.level = points[order], outputs[order].mean(axis=0)
        targets = outputs[order] - self.level
        distances = cdist(*[self.points @ self.metric] * 2)
        ridge, near = np.full(len(order), _LEAST_RIDGE), max(8, len(order) // 2)
        lengths = np.clip(self.length * np.array([1, 0.7, 1.4]), 0.02, 30)
        fits = [self._test(distances / length, targets, ridge) for length in lengths]
        scores = [np.log((errors[:near] ** 2).sum(axis=1) + 1e-300).mean() for *_, errors in fits]
        self.length, (self.inverse, self.weights, self.errors) = (
            lengths[np.argmin(scores)],
            fits[np.argmin(scores)],
        )
        # A test error far above what the kernel expects marks a rough place.
        expected = 1 / self.inverse.diagonal()
        surprise = (self.errors**2).sum(axis=1) / expected
        around = np.argsort(distances, axis=1)[:, :3]
        excess = surprise[around].mean(axis=1) / (np.median(surprise) + 1e-300) - 10
        ridge += np.clip(expected * np.maximum(excess, 0) / 10, 0, 0.1)
        self.inverse, self.weights, self.errors = self._test(
            distances / self.length, targets, ridge
        )
        self.variance = float((targets * self.weights).sum() / targets.size)
        self._scaled = self.points @ self.metric / self.length

    @staticmethod
    def _test(distances: Array, targets: Array, ridge: Array) -> tuple[Array, Array, Array]:
        """The inverse kernel matrix, the weights, and the leave-one-out errors."""
        kernel, failed = _matern(distances), True
        while failed:  # repeated points need more ridge
            factor, failed = lapack.dpotrf(kernel + np.diag(ridge), lower=True)
            ridge = ridge * 100
        root = lapack.dtrtri(factor, lower=True)[0]
        inverse = root.T @ root
        weights = inverse @ targets
        return inverse, weights, weights / inverse.diagonal()[:, None]

    def adapt(self, importance: Array) -> None:
        """Turn the metric towards the directions in which the weighted outputs change."""
        slopes = (self.jacobian(self.points[:24:2]) * importance).swapaxes(1, 2)
        stacked = slopes.reshape(-1, len(self.metric))
        values, vectors = np.linalg.eigh(stacked.T @ stacked)
        if values[-1] > 0:
            sizes = (np.maximum(values, 0) / values[-1] + 1e-3) ** 0.35
            self.metric = (self.metric + (vectors * sizes / sizes.mean()) @ vectors.T) / 2

    def _distances(self, points: Array) -> Array:
        return cdist(points @ self._transform, self._scaled)

    @property
    def _transform(self) -> Array:
        return self.metric / self.length

    def predict(self, points: Array) -> Array:
        """The outputs, shape ``(point, output)``."""
        return self.level + _matern(self._distances(points)) @ self.weights

    def doubt(self, points: Array) -> Array:
        """The standard error of an output, shape ``(point,)``."""
        kernel = _matern(self._distances(points))
        return np.sqrt(
            np.maximum(self.variance * (1 - ((kernel @ self.inverse) * kernel).sum(axis=1)), 0)
        )

    def jacobian(self, points: Array) -> Array:
        """The derivatives, shape ``(point, unknown, output)``."""
        gaps = (points @ self._transform)[:, None] - self._scaled
        distances = np.linalg.norm(gaps, axis=-1, keepdims=True)
        slopes = (-(1 + distances) * np.exp(-distances) / 3 * gaps) @ self._transform.T
        flat = slopes.swapaxes(1, 2).reshape(-1, len(self.weights)) @ self.weights
        return flat.reshape(*points.shape, -1)
