"""RGA's correctors: they search the approximation, and choose where to evaluate next."""

from collections.abc import Callable

import numpy as np

from invframe.arrays import Array, choose
from invframe.optimizers.rga_predictor import Predictor

Function = Callable[[Array], Array]


def descend(
    starts: Array, value: Function, curvature: Callable[[Array], tuple[Array, Array]], steps: int
) -> Array:
    """Levenberg-Marquardt steps in the unit cube, from all `starts` at once."""
    points, values, identity = starts, value(starts), np.eye(starts.shape[1])
    damping = np.full(len(starts), 1e-3)
    for _ in range(steps):
        gradient, hessian = curvature(points)
        free = ~(((points <= 0) & (gradient > 0)) | ((points >= 1) & (gradient < 0)))
        level = np.einsum("nii->n", hessian) / len(identity) + 1e-300
        hessian = hessian * free[:, None] * free[:, :, None]
        origin, tried = points, damping
        for factor in (0.1, 3.0, 100.0):
            matrix = hessian + (factor * tried * level)[:, None, None] * identity
            trial = np.clip(
                origin - np.linalg.solve(matrix, (gradient * free)[..., None])[..., 0], 0, 1
            )
            lower = (found := value(trial)) < values
            points, values = choose(lower, trial, points), np.where(lower, found, values)
            damping = np.where(lower, factor * tried, damping)
        damping = np.clip(
            np.where((points == origin).all(axis=1), 1000 * tried, damping), 1e-8, 1e6
        )
    return points


def slope(function: Function, points: Array) -> Array:
    """The gradient of a cheap function, by forward differences."""
    nudged = points[:, None] + 1e-6 * np.eye(points.shape[1])
    values = function(nudged.reshape(-1, points.shape[1])).reshape(points.shape)
    return (values - function(points)[:, None]) / 1e-6


class ResidualCorrector:
    """For an approximated residual vector, from which the objective is formed.

    Besides the minima of the approximated objective it follows a second one, in which each sample
    counts by how well the predictor knows it. For a waveform the early samples are known first.
    They fix the upper layers, which makes the later samples predictable, and so no cycle is
    skipped. New points are drawn with the spread that this fit leaves open.
    """

    def __init__(
        self, misfit: Function, penalty: Function, generator: np.random.Generator, unknowns: int
    ) -> None:
        self.misfit, self.penalty, self.generator = misfit, penalty, generator
        self.centre, self.predictor = np.full(unknowns, 0.5), Predictor(unknowns)
        self.importance: Array | None = None

    def propose(self, points: Array, residuals: Array, values: Array) -> tuple[Array, float]:
        """The next points, with the predicted minimum first, and its predicted objective."""
        predictor, unknowns = self.predictor, points.shape[1]
        if self.importance is not None:
            predictor.adapt(np.sqrt(self.importance))
        predictor.fit(points, residuals, self.centre)
        best = values.argmin()
        near = 2 * unknowns + 4
        window = np.hanning(2 * (residuals.shape[1] // 60) + 3)[1:-1]
        unexplained, varying = (
            np.convolve((x**2).mean(axis=0), window / window.sum(), "same")
            for x in (predictor.errors[:near], residuals[-near:] - residuals[-near:].mean(axis=0))
        )
        floor = 0.03 * (residuals[best] ** 2).mean() + 1e-12 * unexplained.max() + 1e-300
        # A sample that is predicted no better than by its mean would only mislead.
        known = np.clip(1 - 1.5 * unexplained / (varying + floor), 0.02, 1) ** 2
        # Neighbouring samples share their errors, so together they count as fewer.
        share = min(4 * unknowns / len(unexplained), 0.25)
        self.importance = weights = share * known / (unexplained + floor)
        pull = 1 / np.median(weights)

        def focused(x: Array) -> Array:
            fit = 0.5 * (weights * predictor.predict(x) ** 2).sum(axis=1)
            return fit + self.penalty(x) / pull + 3 * ((x - 0.5) ** 2).sum(axis=1)

        def focused_curvature(x: Array) -> tuple[Array, Array]:
            gradient, hessian = self._curvature(x, weights, 1 / pull)
            return gradient + 6 * (x - 0.5), hessian + 6 * np.eye(unknowns)

        def objective(x: Array) -> Array:
            return self.misfit(predictor.predict(x)) + self.penalty(x)

        self.centre = descend(self.centre[None], focused, focused_curvature, 4)[0]
        starts = np.array([points[best], self.centre])
        minima = descend(starts, objective, lambda x: self._curvature(x, np.ones(1), 1.0), 5)
        predicted = objective(minima)
        sizes, directions = np.linalg.eigh(
            focused_curvature(self.centre[None])[1][0] + 6 * np.eye(unknowns)
        )
        draws = (
            self.generator.standard_normal((2 + unknowns // 4, unknowns))
            / np.sqrt(np.maximum(sizes, 12))
            @ directions.T
        )
        around = 1 - np.abs(1 - np.abs(self.centre + 0.7 * draws))
        return np.clip([minima[predicted.argmin()], self.centre, *around], 0, 1), float(
            predicted.min()
        )

    def _curvature(self, points: Array, weights: Array, factor: float) -> tuple[Array, Array]:
        jacobian = self.predictor.jacobian(points)
        weighted = jacobian * weights
        gradient = (weighted @ self.predictor.predict(points)[..., None])[..., 0]
        # A penalty counts as the square of one more residual.
        penalty, steepness = factor * self.penalty(points), factor * slope(self.penalty, points)
        bend = (
            steepness[:, None] * steepness[..., None] / (2 * np.abs(penalty) + 1e-12)[:, None, None]
        )
        return gradient + steepness, weighted @ jacobian.swapaxes(1, 2) + bend


class ScalarCorrector:
    """For an approximated misfit value: the lowest minimum, and a promising doubtful point."""

    def __init__(self, penalty: Function, generator: np.random.Generator, unknowns: int) -> None:
        self.penalty, self.generator, self.predictor = penalty, generator, Predictor(unknowns)
        self.rounds = 0

    def propose(self, points: Array, misfits: Array, values: Array) -> tuple[Array, float]:
        """The next points, with the predicted minimum first, and its predicted objective."""
        predictor, unknowns, best = self.predictor, points.shape[1], points[values.argmin()]
        # Values far above the rest are compressed, so that they do not bend the approximation.
        lowest, spread = misfits.min(), 2 * (np.median(misfits) - misfits.min()) + 1e-300
        predictor.fit(points, np.log1p((misfits - lowest) / spread), best)
        self.rounds += 1

        def objective(x: Array, daring: float = 0.0) -> Array:
            warped = predictor.predict(x)[:, 0] - (daring * predictor.doubt(x) if daring else 0)
            return lowest + spread * np.expm1(np.minimum(warped, 300)) + self.penalty(x)

        def curvature(x: Array) -> tuple[Array, Array]:
            def gradient(y: Array) -> Array:
                steepness = spread * np.exp(np.minimum(predictor.predict(y), 300))
                return steepness * predictor.jacobian(y)[..., 0] + slope(self.penalty, y)

            nudged = (x[:, None] + 1e-3 * np.eye(unknowns)).reshape(-1, unknowns)
            hessian = (
                gradient(nudged).reshape(len(x), unknowns, -1) - (own := gradient(x))[:, None]
            ) / 1e-3
            sizes, directions = np.linalg.eigh(hessian + hessian.swapaxes(1, 2))
            return own, (directions * np.abs(sizes)[:, None] / 2) @ directions.swapaxes(1, 2)

        steps = (
            self.generator.standard_normal((600, unknowns)) * np.geomspace(0.01, 0.3, 600)[:, None]
        )
        cloud = np.clip(np.r_[best + steps, self.generator.random((900, unknowns))], 0, 1)
        minima = descend(
            np.r_[best[None], cloud[600 + objective(cloud[600:]).argsort()[:2]]],
            objective,
            curvature,
            6,
        )
        predicted = objective(minima)
        doubtful = cloud[objective(cloud, (1.0, 2.0, 4.0)[self.rounds % 3]).argmin()]
        return np.array([minima[predicted.argmin()], doubtful]), float(predicted.min())
