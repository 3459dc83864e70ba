"""Local minimisation of cheap functions in the unit cube, from several starts at once."""

from collections.abc import Callable

import numpy as np

from invframe._support.arrays import Array, choose
from invframe._support.randomness import stream

#: A function from points, shape (point, unknown), to their values.
Function = Callable[[Array], Array]
#: A function from points to the gradient and a positive Hessian at each.
Derivatives = Callable[[Array], tuple[Array, Array]]

#: An offset that keeps a quotient or a logarithm finite where a value may be exactly zero.
TINY = 1e-300

# The damping, as a fraction of the Hessian's mean diagonal: its first value and its limits.
_FIRST_DAMPING = 1e-3
_DAMPING_LIMITS = (1e-8, 1e6)
# Each step tries these multiples of the last damping, and takes the best.
_DAMPING_TRIALS = (0.1, 3.0, 100.0)
# If no trial helps, the damping grows by this factor.
_DAMPING_AFTER_FAILURE = 1000
_DIFFERENCE_STEP = 1e-6
# The search without derivatives tries this many points in a round, at distances between these.
_TRIAL_POINTS = 100
_TRIAL_DISTANCES = (3e-4, 0.1)
_MOST_ROUNDS = 30


def descend(starts: Array, value: Function, derivatives: Derivatives, steps: int) -> Array:
    """The points that Levenberg-Marquardt steps reach from `starts`."""
    points = starts
    values = value(starts)
    count, unknowns = starts.shape
    damping = np.full(count, _FIRST_DAMPING)
    for _ in range(steps):
        gradient, hessian = derivatives(points)
        level = np.einsum("nii->n", hessian) / unknowns + TINY
        # An unknown that is pressed against a bound takes no part in the step.
        pressed = ((points <= 0) & (gradient > 0)) | ((points >= 1) & (gradient < 0))
        gradient = gradient * ~pressed
        hessian = hessian * ~pressed[:, None] * ~pressed[:, :, None]

        origin = points
        last_damping = damping
        for multiple in _DAMPING_TRIALS:
            ridge = multiple * last_damping * level
            matrix = hessian + ridge[:, None, None] * np.eye(unknowns)
            step = np.linalg.solve(matrix, gradient[..., None])[..., 0]
            trial = np.clip(origin - step, 0, 1)
            found = value(trial)
            lower = found < values
            points = choose(lower, trial, points)
            values = np.where(lower, found, values)
            damping = np.where(lower, multiple * last_damping, damping)
        stuck = (points == origin).all(axis=1)
        damping = np.where(stuck, _DAMPING_AFTER_FAILURE * last_damping, damping)
        damping = np.clip(damping, *_DAMPING_LIMITS)
    return points


def search_around(point: Array, value: Function) -> Array:
    """Random search, without derivatives: move to the lowest nearby trial, until none is lower."""
    generator = stream(0)
    distances = np.geomspace(*_TRIAL_DISTANCES, _TRIAL_POINTS)[:, None] / np.sqrt(len(point))
    (lowest,) = value(point[None])
    for _ in range(_MOST_ROUNDS):
        steps = distances * generator.standard_normal((_TRIAL_POINTS, len(point)))
        trials = np.clip(point + steps, 0, 1)
        values = value(trials)
        if not values.min() < lowest:
            break
        point = trials[values.argmin()]
        lowest = values.min()
    return point


def slope(function: Function, points: Array) -> Array:
    """The derivatives of a cheap function by forward differences, with the unknowns second."""
    here = function(points)
    unknowns = points.shape[1]
    nudged = points[:, None] + _DIFFERENCE_STEP * np.eye(unknowns)
    values = function(nudged.reshape(-1, unknowns)).reshape(*points.shape, *here.shape[1:])
    return (values - here[:, None]) / _DIFFERENCE_STEP
