"""Numerical tests of a forward model's adjoint and Jacobian."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from invframe._support.arrays import Array, inner
from invframe._support.inheritance import overrides
from invframe._support.randomness import stream
from invframe.operators.batched import Composite, Foreign
from invframe.operators.forward import ForwardModel, LinearModel
from invframe.operators.parameters import Transformed

# The Taylor test's step, as a fraction of the model's standard deviation.
_TAYLOR_STEP = 1e-3
# Halving the step leaves a quarter of the error if the Jacobian is right, and half if it is wrong.
_MOST_ERROR_LEFT = 0.3
# A forward model is linear if the error is below this fraction of the change.
_LINEAR = 1e-7
# An inherited adjoint still holds if the dot test finds no larger error.
_ADJOINT_ERROR = 1e-5
# The pairs of random vectors in a dot test.
_DOT_TRIALS = 3

# Each method that a subclass may change, with one that is derived from it.
_DERIVED = (("apply", "apply_adjoint"), ("_matvec", "_rmatvec"), ("predict", "jacobian"))


def adjoint_error(linear: LinearModel, seed: int = 0) -> float:
    """The dot test: the relative difference between ⟨A x, y⟩ and ⟨x, Aᵀ y⟩."""
    generator = stream(seed)
    locations = linear.locations or 1
    forward_products = []
    adjoint_products = []
    # One vector at a time, so that the operator's own adjoint is the one tested.
    for _ in range(_DOT_TRIALS):
        model = generator.standard_normal((locations, *linear.model_shape))
        data = generator.standard_normal((locations, *linear.data_shape))
        forward_products.append(inner(linear.predict(model), data))
        adjoint_products.append(inner(model, linear.adjoint(data)))
    return float(
        np.abs(np.subtract(adjoint_products, forward_products)).max()
        / (np.abs(forward_products).max() or 1)
    )


def jacobian_fault(forward: ForwardModel, model: Array, seed: int = 0) -> str | None:
    """What the Taylor test finds wrong at one model, if anything."""
    models = np.asarray(model, dtype=float)[None]
    step = _TAYLOR_STEP * (models.std() or 1) * stream(seed).standard_normal(models.shape)
    base = forward.predict(models)
    change = forward.linearise(models).predict(step)

    def error(length: float) -> float:
        linearised = base + length * change
        return float(np.linalg.norm(forward.predict(models + length * step) - linearised))

    whole = error(1)
    half = error(0.5)
    if whole <= _LINEAR * np.linalg.norm(change) or half < _MOST_ERROR_LEFT * whole:
        return None
    return f"half the step leaves {half / whole:.2f} of the error, not 0.25"


def outdated_derivative(forward: ForwardModel, model: Array) -> str | None:
    """Say which part inherits a derivative that its override has made false, if one does."""
    for part in _parts(forward):
        for changed, derived in _DERIVED:
            if overrides(part, changed, but_not=derived) and not _holds(forward, model):
                return (
                    f"{type(part).__name__} overrides `{changed}`, "
                    "and the derivative that it inherits no longer matches"
                )
    return None


def _holds(forward: ForwardModel, model: Array) -> bool:
    if jacobian_fault(forward, model) is not None:
        return False
    return adjoint_error(forward.linearise(model[None].astype(float))) <= _ADJOINT_ERROR


def _parts(whole: Any) -> Iterator[Any]:
    """A forward model, and everything that it is made of."""
    yield whole
    members: Any = ()
    if isinstance(whole, LinearModel):
        members = [whole.operator]
    elif isinstance(whole, Transformed):
        members = [whole.inner]
    elif isinstance(whole, Composite):
        members = whole.parts
    elif isinstance(whole, Foreign):
        members = [whole.source]
    for member in members:
        yield from _parts(member)
