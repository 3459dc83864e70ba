"""Ready checks for your own parts. Each raises `AssertionError` with what is wrong."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

from invframe._support.arrays import Array, Shape, flat
from invframe._support.note import Note
from invframe._support.randomness import stream
from invframe.conditioning import Gathers, Step
from invframe.inversion import Inversion
from invframe.objectives import Measure
from invframe.objectives.consistency import (
    FAULTS,
    LOCATIONS,
    fault_at_any_size,
    gradient_fault,
    proximal_fault,
)
from invframe.operators import Convolution, ForwardModel, LinearModel
from invframe.operators.derivatives import adjoint_error, jacobian_fault
from invframe.postprocessors import Postprocessor
from invframe.priors import Prior
from invframe.result import Result
from invframe.signals.sampling import Sampling
from invframe.signals.wavelet import Wavelet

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
    "check_step",
]

# Draws from a prior, and the fraction by which their variance may miss.
_DRAWS = 400
_VARIANCE_ERROR = 0.2
# The relative errors that rounding explains: in whitening and colouring, and between two runs.
_ROUND_TRIP_ERROR = 1e-6
_REPEAT_ERROR = 1e-12


def _agree(actual: Any, expected: Any, tolerance: float, fault: str) -> None:
    """Compare with a tolerance that is relative to the largest expected value."""
    actual = np.asarray(actual)
    expected = np.asarray(expected)
    if actual.shape != expected.shape:
        raise AssertionError(f"{fault}: the shape is {actual.shape}, not {expected.shape}.")
    size = np.abs(expected).max(initial=0) or 1
    error = np.abs(actual - expected).max(initial=0) / size
    if not error <= tolerance:
        raise AssertionError(f"{fault}: the relative error is {error:.2g}.")


def _pickled_copy(part: Any) -> Any:
    return pickle.loads(pickle.dumps(part))


def check_adjoint(operator: Any, tolerance: float = 1e-8, seed: int = 0) -> None:
    """The dot test ⟨A x, y⟩ = ⟨x, Aᵀ y⟩.

    Parameters
    ----------
    operator : PyLops operator or LinearModel
    tolerance : float
        The relative error that passes.
    seed : int
    """
    linear = operator if isinstance(operator, LinearModel) else LinearModel(operator)
    error = adjoint_error(linear, seed)
    if not error <= tolerance:
        raise AssertionError(
            f"The adjoint is not the transpose of the operator: the relative error is {error:.2g}."
        )


def check_jacobian(forward: ForwardModel, model: Array, seed: int = 0) -> None:
    """The Taylor test: halving a step must quarter the error of the linearisation.

    Parameters
    ----------
    forward : ForwardModel
    model : array
        The one model at which it is tested.
    seed : int
    """
    fault = jacobian_fault(forward, model, seed)
    if fault is not None:
        raise AssertionError(f"The Jacobian is wrong: {fault}.")
    check_adjoint(forward.linearise(np.asarray(model, dtype=float)[None]), seed=seed)


def _random_batch(shape: Shape, seed: int) -> Array:
    return stream(seed).standard_normal((LOCATIONS, *shape))


def _raise_if(fault: str | None) -> None:
    if fault is not None:
        raise AssertionError(f"{fault}.")


def check_gradient(measure: Any, shape: Shape = (3, 20), seed: int = 0) -> None:
    """Check a measure's gradient against central differences of its value.

    Parameters
    ----------
    measure : Measure
    shape : tuple of int
        The shape of one location's array.
    seed : int
    """
    _raise_if(gradient_fault(measure, _random_batch(shape, seed)))


def check_proximal(measure: Any, shape: Shape = (3, 20), seed: int = 0) -> None:
    """No nearby point may beat the proximal step at step · value(z) + ½‖z − x‖².

    Parameters
    ----------
    measure, shape, seed
        As for `check_gradient`.
    """
    _raise_if(proximal_fault(measure, _random_batch(shape, seed)))


def check_batch(function: Callable[[Array], Array], batch: Array, tolerance: float = 1e-8) -> None:
    """A function of a batch must give each location what it gives it alone, and change no input.

    Parameters
    ----------
    function : function
        Such as an operator's ``apply``.
    batch : array, shape (location, ...)
    tolerance : float
        The relative error that passes.
    """
    given = batch.copy()
    together = function(given)
    _agree(given, batch, 0, "The input was changed")
    alone = np.concatenate([function(one[None].copy()) for one in batch])
    _agree(together, alone, tolerance, "A batch differs from its locations taken one at a time")


def check_measure(measure: Measure, shape: Shape = (3, 20), seed: int = 0) -> None:
    """Every check that applies to what a measure offers, on a pickled copy of it.

    The checks include what it inherits from another measure, such as `quadratic` from `L2`.

    Parameters
    ----------
    measure, shape, seed
        As for `check_gradient`.
    """
    x = _random_batch(shape, seed)
    copy = _pickled_copy(measure)
    check_batch(copy.value, x)
    for ability, fault_of in FAULTS.items():
        if copy.inherits(ability):
            _check_inherited(copy, ability, shape)
        elif copy.has(ability):
            _raise_if(fault_of(copy, x))


def _check_inherited(measure: Measure, ability: str, shape: Shape) -> None:
    if not getattr(type(measure), ability):
        return
    fault = fault_at_any_size(measure, ability, shape)
    if fault is not None:
        raise AssertionError(
            f"{fault}. {type(measure).__name__} inherits `{ability}`, "
            "which its overrides have made false. "
            f"Override it too, or set `{ability} = False` in the class."
        )


def check_prior(prior: Prior, seed: int = 0) -> None:
    """A prior's draws must repeat with the seed, and be white under its covariance if it has one.

    Parameters
    ----------
    prior : Prior
    seed : int
    """
    copy = _pickled_copy(prior)
    if not np.all(getattr(prior, "lower", -np.inf) <= getattr(prior, "upper", np.inf)):
        raise AssertionError("The bounds cross.")
    if not hasattr(prior, "deviations"):
        return
    draws = copy.deviations(stream(seed), _DRAWS, 0)
    again = copy.deviations(stream(seed), _DRAWS, 0)
    _agree(again, draws, 0, "The same generator gives other draws")
    if hasattr(prior, "covariance"):
        white = copy.covariance.whiten(draws)
        coloured = copy.covariance.colour(white)
        _agree(coloured, draws, _ROUND_TRIP_ERROR, "colour does not undo whiten")
        _agree(flat(white).var(), 1.0, _VARIANCE_ERROR, "The draws do not have the covariance")


def check_postprocessor(postprocessor: Postprocessor, result: Result) -> None:
    """A post-processor must return a `Result`, the same each time, and leave its input alone.

    Parameters
    ----------
    postprocessor : Postprocessor
    result : Result
        The test input.
    """
    before = result.model.copy()
    first = postprocessor.process(result)
    if not isinstance(first, Result):
        raise AssertionError("A post-processor must return a Result.")
    _agree(result.model, before, 0, "The given result was changed")
    again = _pickled_copy(postprocessor).process(result)
    _agree(again.model, first.model, 0, "A second call gives another model")


def check_repeatable(inversion: Inversion, data: Array, tolerance: float = 1e-6) -> None:
    """A pickled copy of an inversion must repeat a run, also one location at a time.

    Parameters
    ----------
    inversion : Inversion
    data : array, shape (location, ...)
    tolerance : float
        The relative difference that passes between a location in a batch and on its own.
    """
    given = data.copy()
    first = inversion.run(given).model
    _agree(given, data, 0, "The data were changed")
    copy = _pickled_copy(inversion)
    _agree(copy.run(data).model, first, _REPEAT_ERROR, "A second run gives another model")
    last = len(data) - 1
    alone = copy.run(data[last], locations=last).model
    _agree(alone, first[last], tolerance, "A location depends on its batch")


def check_step(step: Step, gathers: Gathers | None = None, tolerance: float = 1e-4) -> None:
    """Fit a conditioning step, and check that a survey can run it in chunks.

    The step must leave its input alone, repeat itself, and keep a dead trace from killing others. A
    tile with its halo must get what it gets within the whole. Its notes must be `Note` records.

    Parameters
    ----------
    step : Step
    gathers : Gathers, optional
        The test input, which should be wider than twice the halo. By default it is a noisy cube.
    tolerance : float
        The relative difference that passes between a tile and the whole.
    """
    gathers = _noisy_cube() if gathers is None else gathers
    given = gathers.with_values(gathers.values.copy())
    fitted = step.fit([given])
    if not isinstance(fitted, Step):
        raise AssertionError("fit must return the fitted Step.")
    if not all(isinstance(note, Note) for note in fitted.notes):
        raise AssertionError("A step's notes must be Note records.")
    whole = fitted.apply(given)
    if not isinstance(whole, Gathers) or whole.values.shape != gathers.values.shape:
        raise AssertionError("apply must return Gathers of the shape that it is given.")
    _same_gathers(given, gathers, 0, "The given gathers were changed")
    _same_gathers(fitted.apply(given), whole, 0, "A second call gives other gathers")
    _check_halo(fitted, gathers, whole, tolerance)
    _check_dead_trace(fitted, gathers, whole)


def _same_gathers(actual: Gathers, expected: Gathers, tolerance: float, fault: str) -> None:
    if not np.array_equal(np.isnan(actual.values), np.isnan(expected.values)):
        raise AssertionError(f"{fault}: other samples are dead.")
    _agree(np.nan_to_num(actual.values), np.nan_to_num(expected.values), tolerance, fault)


def _check_halo(step: Step, gathers: Gathers, whole: Gathers, tolerance: float) -> None:
    """Check that a tile of only the middle gather and its halo reproduces that gather."""
    tile = []
    middle_in_tile = []
    middle_in_whole = []
    for size in gathers.values.shape[:2]:
        middle = size // 2
        first = max(middle - step.halo, 0)
        tile.append(slice(first, middle + step.halo + 1))
        middle_in_tile.append(slice(middle - first, middle - first + 1))
        middle_in_whole.append(slice(middle, middle + 1))
    _same_gathers(
        step.apply(gathers.part(*tile)).part(*middle_in_tile),
        whole.part(*middle_in_whole),
        tolerance,
        f"A gather depends on more than a halo of {step.halo} neighbours",
    )


def _check_dead_trace(step: Step, gathers: Gathers, whole: Gathers) -> None:
    rows, columns = gathers.values.shape[:2]
    killed = np.zeros(gathers.values.shape, bool)
    killed[rows // 2, columns // 2, 0] = True
    output = step.apply(gathers.with_values(np.where(killed, np.nan, gathers.values)))
    if (np.isnan(output.values) & ~np.isnan(whole.values) & ~killed).any():
        raise AssertionError("One dead trace makes other traces NaN.")


def _noisy_cube() -> Gathers:
    """Flat reflectors under noise, with a gain that varies from place to place."""
    generator = stream(0)
    sampling = Sampling(start=1.6, interval=0.002, samples=100)
    convolution = Convolution(Wavelet.ricker(30, sampling.interval), sampling.samples)
    signal = convolution.apply(generator.standard_normal(sampling.samples))
    grid = (21, 45)
    angles = np.array([8.0, 20.0, 32.0])
    noise = convolution.apply(generator.standard_normal((*grid, len(angles), sampling.samples)))
    gain = generator.uniform(0.8, 1.2, (*grid, 1, 1))
    values = (gain * (signal + 0.25 * noise)).astype(np.float32)
    return Gathers(values, sampling, channels=angles)
