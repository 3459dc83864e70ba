"""Ready checks for your own parts. Each raises `AssertionError` with what is wrong."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

from invframe.arrays import Array, Shape, column, flat, inner
from invframe.inversion import Inversion
from invframe.objectives import Measure
from invframe.operators import ForwardModel, LinearModel
from invframe.postprocessors import Postprocessor
from invframe.priors import Prior
from invframe.randomness import stream
from invframe.result import Result

__all__ = [
    "check_adjoint",
    "check_batch",
    "check_gradient",
    "check_jacobian",
    "check_measure",
    "check_postprocessor",
    "check_prior",
    "check_proximal",
    "check_repeatable",
]


def _agree(actual: Any, expected: Any, tolerance: float, fault: str) -> None:
    actual, expected = np.asarray(actual), np.asarray(expected)
    if actual.shape != expected.shape:
        raise AssertionError(f"{fault}: the shape is {actual.shape}, not {expected.shape}.")
    error = np.abs(actual - expected).max(initial=0) / (np.abs(expected).max(initial=0) or 1)
    if not error <= tolerance:
        raise AssertionError(f"{fault}: the relative error is {error:.2g}.")


def check_adjoint(operator: Any, tolerance: float = 1e-8, seed: int = 0) -> None:
    """The dot test ⟨A x, y⟩ = ⟨x, Aᵀ y⟩, of a PyLops operator or a `LinearModel`."""
    linear, generator = (
        operator if isinstance(operator, LinearModel) else LinearModel(operator),
        stream(seed),
    )
    forth, back = [], []
    for _ in range(3):  # one vector at a time, so that the operator's own adjoint is the one tested
        x, y = (
            generator.standard_normal((linear.locations or 1, *s))
            for s in (linear.model_shape, linear.data_shape)
        )
        forth.append(inner(linear.predict(x), y))
        back.append(inner(x, linear.adjoint(y)))
    _agree(back, forth, tolerance, "The adjoint is not the transpose of the operator")


def check_jacobian(forward: ForwardModel, model: Array, seed: int = 0) -> None:
    """The Taylor test: halving a step must quarter the error of the linearisation."""
    models = np.asarray(model, dtype=float)[None]
    step = 1e-3 * (models.std() or 1) * stream(seed).standard_normal(models.shape)
    tangent, base = forward.linearise(models), forward.predict(models)
    change = tangent.predict(step)
    long, short = (
        np.linalg.norm(forward.predict(models + h * step) - base - h * change) for h in (1, 0.5)
    )
    if not (short < 0.3 * long or long < 1e-7 * np.linalg.norm(change)):
        raise AssertionError(
            f"The Jacobian is wrong: half the step leaves {short / long:.2f} of the error, not "
            "0.25."
        )
    check_adjoint(tangent, seed=seed)


def check_gradient(measure: Any, shape: Shape = (3, 20), seed: int = 0) -> None:
    """A measure's gradient against central differences of its value."""
    x, direction = stream(seed).standard_normal((2, 4, *shape))
    slope = (measure.value(x + 1e-6 * direction) - measure.value(x - 1e-6 * direction)) / 2e-6
    _agree(
        inner(measure.gradient(x), direction), slope, 1e-5, "The gradient is not that of the value"
    )


def check_proximal(measure: Any, shape: Shape = (3, 20), seed: int = 0) -> None:
    """No nearby point may beat the proximal step at step · value(z) + ½‖z − x‖²."""
    generator = stream(seed)
    x, steps = generator.standard_normal((4, *shape)), np.array([0.1, 0.4, 0.8, 2.0])
    best = measure.proximal(x.copy(), column(steps, x))

    def cost(z: Array) -> Array:
        return steps * measure.value(z) + 0.5 * inner(z - x, z - x)

    rivals = [
        measure.proximal(x.copy(), column(factor * steps, x)) for factor in (0.5, 0.9, 1.1, 2)
    ]
    rivals += [best + size * way for size in (-1e-3, 1e-3) for way in (best, x - best)]
    rivals += list(best + 1e-3 * generator.standard_normal((20, *x.shape)))
    if not all(np.all(cost(best) <= cost(rival) + 1e-9) for rival in rivals):
        raise AssertionError("The proximal step is not the minimiser: a nearby point does better.")


def check_batch(function: Callable[[Array], Array], batch: Array, tolerance: float = 1e-8) -> None:
    """A function of a batch must give each location what it gives it alone, and change no input."""
    given = batch.copy()
    together = function(given)
    _agree(given, batch, 0, "The input was changed")
    alone = np.concatenate([function(batch[k : k + 1].copy()) for k in range(len(batch))])
    _agree(together, alone, tolerance, "A batch differs from its locations taken one at a time")


def check_measure(measure: Measure, shape: Shape = (3, 20), seed: int = 0) -> None:
    """Every check that applies to what a measure offers."""
    x, offered = stream(seed).standard_normal((4, *shape)), pickle.loads(pickle.dumps(measure))
    check_batch(offered.value, x)
    if measure.has("gradient"):
        check_gradient(offered, shape, seed)
    if measure.has("proximal"):
        check_proximal(offered, shape, seed)
    if measure.has("weights"):
        slope = (offered.value((1 + 1e-6) * x) - offered.value((1 - 1e-6) * x)) / 2e-6
        weighted = offered.weights(x, column(np.full(4, 1e-12), x)) * x
        _agree(inner(weighted, x), slope, 1e-5, "The weights times x are not the gradient")
    if measure.has("split"):
        convex, subtracted = offered.split()
        check_proximal(convex, shape, seed)
        if subtracted is not None:
            check_gradient(subtracted, shape, seed)
        difference = convex.value(x) - (0 if subtracted is None else subtracted.value(x))
        _agree(difference, offered.value(x), 1e-10, "The split does not add up to the value")


def check_prior(prior: Prior, seed: int = 0) -> None:
    """Its draws must repeat with the seed, and be white under its covariance if it has one."""
    offered = pickle.loads(pickle.dumps(prior))
    if hasattr(prior, "deviations"):
        draws = offered.deviations(stream(seed), 400, 0)
        _agree(
            offered.deviations(stream(seed), 400, 0),
            draws,
            0,
            "The same generator gives other draws",
        )
        if hasattr(prior, "covariance"):
            white = offered.covariance.whiten(draws)
            _agree(offered.covariance.colour(white), draws, 1e-6, "colour does not undo whiten")
            _agree(flat(white).var(), 1.0, 0.2, "The draws do not have the covariance")
    if not np.all(getattr(prior, "lower", -np.inf) <= getattr(prior, "upper", np.inf)):
        raise AssertionError("The bounds cross.")


def check_postprocessor(postprocessor: Postprocessor, result: Result) -> None:
    """It must return a `Result`, the same each time, and leave the one that it is given alone."""
    before = result.model.copy()
    first = postprocessor.process(result)
    if not isinstance(first, Result):
        raise AssertionError("A post-processor must return a Result.")
    _agree(result.model, before, 0, "The given result was changed")
    again = pickle.loads(pickle.dumps(postprocessor)).process(result)
    _agree(again.model, first.model, 0, "A second call gives another model")


def check_repeatable(inversion: Inversion, data: Array, tolerance: float = 1e-6) -> None:
    """A pickled copy must repeat a run on `data` (location, ...), also one location at a time."""
    given = data.copy()
    first = inversion.run(given).model
    _agree(given, data, 0, "The data were changed")
    copy = pickle.loads(pickle.dumps(inversion))
    _agree(copy.run(data).model, first, 1e-12, "A second run gives another model")
    last = len(data) - 1
    _agree(
        copy.run(data[last], locations=last).model,
        first[last],
        tolerance,
        "A location depends on its batch",
    )
