"""RGA's correctors: they search the surrogate model, and choose where to evaluate next."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array
from invframe.optimizers.rga.descent import TINY, Function, descend, search_around, slope
from invframe.optimizers.rga.predictor import Predictor

# A sample's test error counts as at least this fraction of the best point's mean square residual.
_ERROR_FLOOR = 0.03
# If the best point fits exactly, this fraction of the largest test error keeps weights in range.
_LEAST_ERROR = 1e-12
# A sample is down-weighted as its test error nears its variance over this factor.
_DISTRUST = 2.2
_LEAST_TRUST = 0.02
# Neighbouring samples have correlated errors, so they count as this many independent samples for
# each unknown, and as at most this fraction of their number.
_INDEPENDENT_SAMPLES = 2.4
_LARGEST_INDEPENDENT_FRACTION = 0.15
# A sample's power is smoothed over about one part in this many of the samples.
_SMOOTHING_PARTS = 30
# An offset that keeps a penalty's curvature finite where the penalty is zero.
_LEAST_PENALTY = 1e-12
# The precision of a weak pull to the middle of the cube, and that of a uniform draw in it.
_MIDDLE_PRECISION = 6
_UNIFORM_PRECISION = 12
# New points are drawn with this fraction of the focused fit's standard deviation.
_DRAW_STD = 0.7
# A predicted minimum this near to the best point is about to be confirmed.
_AT_REST = 0.01
# The focused minimum may lie in another cycle. So it is also sought from this many of the latest
# points, and from draws at this multiple of its standard deviation, which cost no evaluation.
_LATEST_STARTS = 5
_WIDE_STD = 3.0

# The cloud that a scalar approximation is searched in: points near the best, and anywhere.
_NEAR_POINTS = 600
_NEAR_STDS = (0.01, 0.3)
_FAR_POINTS = 900
# The lower confidence bound subtracts this many standard errors, taking each value in turn.
_EXPLORATION = (1.0, 2.0, 4.0)
_HESSIAN_STEP = 1e-3
# Beyond this exponent, exp would overflow.
_LARGEST_EXPONENT = 300


@dataclass(frozen=True, eq=False)
class Landscape:
    """What a corrector knows of one location's problem, without running the forward model.

    Parameters
    ----------
    unknowns : int
        The number of free unknowns. A point holds each as a fraction of its bounds.
    vector : bool
        Whether an output is the weighted residual vector, and not the misfit itself.
    misfit : function
        Maps outputs, shape ``(point, output)``, to the misfit at each point.
    penalty : function
        Maps points to the rest of the objective.
    generator : numpy.random.Generator
    """

    unknowns: int
    vector: bool
    misfit: Function
    penalty: Function
    generator: np.random.Generator


class Corrector(ABC):
    """Chooses the points of one search, round by round. A subclass supplies `propose`.

    Parameters
    ----------
    predictor : Predictor
    landscape : Landscape
    """

    def __init__(self, predictor: Predictor, landscape: Landscape) -> None:
        self.predictor = predictor
        self.landscape = landscape

    @abstractmethod
    def propose(self, points: Array, outputs: Array, values: Array) -> tuple[Array, float]:
        """Fit the predictor, and choose where to run the forward model next.

        Parameters
        ----------
        points : array, shape (point, unknown)
            The points of this search so far, in the unit cube.
        outputs : array, shape (point, output)
        values : array, shape (point,)
            The true objective.

        Returns
        -------
        proposals : array, shape (proposal, unknown)
            The predicted minimum comes first.
        predicted : float
            The objective that is predicted there.
        """

    def objective(self, points: Array) -> Array:
        """The objective that the fitted predictor foresees, shape ``(point,)``.

        Parameters
        ----------
        points : array, shape (point, unknown)
        """
        landscape = self.landscape
        return landscape.misfit(self.predictor.predict(points)) + landscape.penalty(points)


class ResidualCorrector(Corrector):
    """The corrector for an approximated residual vector, from which the objective is formed.

    Besides the minima of the approximated objective it follows a *focused* one, in which each
    sample counts by how well the predictor knows it. For a waveform the early samples are known
    first. They fix the upper layers, which makes the later samples predictable, and so no cycle is
    skipped. New points are drawn according to the focused fit's uncertainty.
    """

    def __init__(self, predictor: Predictor, landscape: Landscape) -> None:
        super().__init__(predictor, landscape)
        self.unknowns = landscape.unknowns
        self.centre = np.full(self.unknowns, 0.5)  # the minimum of the focused objective
        self.importance = np.empty(0)  # each sample's weight in it

    def propose(self, points: Array, outputs: Array, values: Array) -> tuple[Array, float]:
        """The predicted minimum, the focused one, and draws about that."""
        if self.importance.size:
            self.predictor.adapt(np.sqrt(self.importance))
        self.predictor.fit(points, outputs, self.centre)
        best = values.argmin()
        self.importance = self._importance(points, outputs, best)
        wide = self._draws_about_the_centre(_WIDE_STD)
        starts = np.vstack([self.centre, points[-_LATEST_STARTS:], wide])
        centres = descend(starts, self._focused, self._focused_slopes, steps=4)
        self.centre = centres[self._focused(centres).argmin()]

        starts = np.array([points[best], self.centre])
        minima = descend(starts, self.objective, self._objective_slopes, steps=5)
        predicted = self.objective(minima)
        minimum = minima[predicted.argmin()]
        if np.abs(minimum - points[best]).max() < _AT_REST:
            # Levenberg-Marquardt steps suit least squares. Another objective may have stalled them.
            minimum = search_around(minimum, self.objective)
        proposals = [minimum, self.centre, *self._draws_about_the_centre(_DRAW_STD)]
        return np.clip(proposals, 0, 1), float(self.objective(minimum[None])[0])

    def _importance(self, points: Array, residuals: Array, best: np.intp) -> Array:
        """The precision with which the predictor knows each sample near the centre."""
        count = 2 * self.unknowns + 4
        latest = residuals[-count:]
        errors = self.predictor.errors
        if errors is None:
            errors = latest - self.predictor.predict(points[-count:])
        unexplained = _smoothed_power(errors[:count])
        varying = _smoothed_power(latest - latest.mean(axis=0))
        best_power = (residuals[best] ** 2).mean()
        floor = _ERROR_FLOOR * best_power + _LEAST_ERROR * unexplained.max() + TINY
        # A sample that is predicted no better than by its mean would only mislead.
        trust = np.clip(1 - _DISTRUST * unexplained / (varying + floor), _LEAST_TRUST, 1) ** 2
        independent = _INDEPENDENT_SAMPLES * self.unknowns
        independent_fraction = min(independent / len(unexplained), _LARGEST_INDEPENDENT_FRACTION)
        return independent_fraction * trust / (unexplained + floor)

    def _objective_slopes(self, points: Array) -> tuple[Array, Array]:
        return self._gauss_newton(points, weights=np.ones(1), penalty_weight=1.0)

    def _focused(self, points: Array) -> Array:
        fit = 0.5 * (self.importance * self.predictor.predict(points) ** 2).sum(axis=1)
        penalty = np.median(self.importance) * self.landscape.penalty(points)
        return fit + penalty + 0.5 * _MIDDLE_PRECISION * ((points - 0.5) ** 2).sum(axis=1)

    def _focused_slopes(self, points: Array) -> tuple[Array, Array]:
        gradient, hessian = self._gauss_newton(
            points, weights=self.importance, penalty_weight=float(np.median(self.importance))
        )
        gradient += _MIDDLE_PRECISION * (points - 0.5)
        hessian += _MIDDLE_PRECISION * np.eye(self.unknowns)
        return gradient, hessian

    def _gauss_newton(
        self, points: Array, weights: Array, penalty_weight: float
    ) -> tuple[Array, Array]:
        """The gradient and the approximate Hessian of ½ Σ weights · residual² and the penalty."""
        jacobian = self.predictor.jacobian(points)
        weighted = jacobian * weights
        gradient = (weighted @ self.predictor.predict(points)[..., None])[..., 0]
        hessian = weighted @ jacobian.swapaxes(1, 2)
        # The penalty counts as the square of one more residual.
        penalty = penalty_weight * self.landscape.penalty(points)
        steepness = penalty_weight * slope(self.landscape.penalty, points)
        bend = steepness[:, None] * steepness[..., None]
        bend /= (2 * np.abs(penalty) + _LEAST_PENALTY)[:, None, None]
        return gradient + steepness, hessian + bend

    def _draws_about_the_centre(self, std_factor: float) -> Array:
        _, (hessian,) = self._focused_slopes(self.centre[None])
        # With this the pull to the middle is that of a uniform draw, the widest that is useful.
        hessian += (_UNIFORM_PRECISION - _MIDDLE_PRECISION) * np.eye(self.unknowns)
        precisions, directions = np.linalg.eigh(hessian)
        count = 2 + self.unknowns // 4
        white = self.landscape.generator.standard_normal((count, self.unknowns))
        draws = white / np.sqrt(np.maximum(precisions, _UNIFORM_PRECISION)) @ directions.T
        return _reflected_into_the_cube(self.centre + std_factor * draws)


def _smoothed_power(rows: Array) -> Array:
    """The mean square of each sample, smoothed over its neighbours."""
    to_each_side = rows.shape[1] // (2 * _SMOOTHING_PARTS)
    window = np.hanning(2 * to_each_side + 3)[1:-1]  # without the zeros at its ends
    return np.convolve((rows**2).mean(axis=0), window / window.sum(), mode="same")


def _reflected_into_the_cube(points: Array) -> Array:
    return 1 - np.abs(1 - np.abs(points))


class ScalarCorrector(Corrector):
    """The corrector for an approximated misfit value. It explores by a lower confidence bound.

    The predictor is fitted to ln(1 + (misfit − lowest) / spread), so that values far above the rest
    do not bend it.
    """

    def __init__(self, predictor: Predictor, landscape: Landscape) -> None:
        super().__init__(predictor, landscape)
        self.unknowns = landscape.unknowns
        self.rounds = 0
        self.lowest = 0.0
        self.spread = 1.0

    def propose(self, points: Array, outputs: Array, values: Array) -> tuple[Array, float]:
        """The predicted minimum, and the point with the lowest lower confidence bound."""
        best = points[values.argmin()]
        self.rounds += 1
        self.lowest = outputs.min()
        self.spread = 2 * (np.median(outputs) - self.lowest) + TINY
        self.predictor.fit(points, np.log1p((outputs - self.lowest) / self.spread), best)

        stds = np.geomspace(*_NEAR_STDS, _NEAR_POINTS)[:, None]
        steps = self.landscape.generator.standard_normal((_NEAR_POINTS, self.unknowns)) * stds
        near = np.clip(best + steps, 0, 1)
        far = self.landscape.generator.random((_FAR_POINTS, self.unknowns))
        lowest_two = far[self._objective(far).argsort()[:2]]
        minima = descend(np.vstack([best, lowest_two]), self._objective, self._slopes, steps=6)
        predicted = self._objective(minima)

        cloud = np.vstack([near, far])
        exploration = _EXPLORATION[self.rounds % len(_EXPLORATION)]
        doubtful = cloud[self._objective(cloud, exploration).argmin()]
        return np.array([minima[predicted.argmin()], doubtful]), float(predicted.min())

    def _objective(self, points: Array, exploration: float = 0.0) -> Array:
        warped = self.predictor.predict(points)[:, 0]
        if exploration:
            warped = warped - exploration * self.predictor.doubt(points)
        misfit = self.lowest + self.spread * np.expm1(np.minimum(warped, _LARGEST_EXPONENT))
        return misfit + self.landscape.penalty(points)

    def _gradient(self, points: Array) -> Array:
        warped = np.minimum(self.predictor.predict(points), _LARGEST_EXPONENT)
        of_misfit = self.spread * np.exp(warped) * self.predictor.jacobian(points)[..., 0]
        return of_misfit + slope(self.landscape.penalty, points)

    def _slopes(self, points: Array) -> tuple[Array, Array]:
        """The gradient, and its differences as a Hessian with all curvatures made positive."""
        gradient = self._gradient(points)
        nudged = points[:, None] + _HESSIAN_STEP * np.eye(self.unknowns)
        nudged_gradients = self._gradient(nudged.reshape(-1, self.unknowns)).reshape(nudged.shape)
        hessian = (nudged_gradients - gradient[:, None]) / _HESSIAN_STEP
        curvatures, directions = np.linalg.eigh((hessian + hessian.swapaxes(1, 2)) / 2)
        positive = (directions * np.abs(curvatures)[:, None]) @ directions.swapaxes(1, 2)
        return gradient, positive
