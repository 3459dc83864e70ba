"""The spread of a Gaussian posterior, from a factorisation that locations share."""

from dataclasses import replace

import numpy as np

from invframe import cache
from invframe.arrays import Array
from invframe.optimizers.normal_equations import LARGEST_FACTORISED, NormalEquations
from invframe.result import Result

# Angles are judged live or dead in this many bands, which caps the factorisations at 2 ** 4.
_BANDS = 4


def pointwise_covariance(system: NormalEquations) -> Array:
    """The covariance between the rows at each time, shape ``(location, row, row, time)``.

    It is exact for a uniform system, and then has one location. Otherwise each sample takes the
    value that the typical system has when the angles that are live at that time are live always.
    """
    masks = [term.mask for term in system.problem.misfits if term.mask is not None]
    if system.stand_in is system or not masks:
        return _of_uniform(system.stand_in)[None]
    mask = masks[0].reshape(len(masks[0]), -1, masks[0].shape[-1])
    bands = np.array_split(np.arange(mask.shape[1]), min(_BANDS, mask.shape[1]))
    codes = sum((mask[:, band].mean(axis=1) > 0.5) << k for k, band in enumerate(bands))
    # A model may be longer than the data, by a margin at both ends.
    samples, recorded = system.problem.model_shape[-1], mask.shape[-1]
    nearest = np.clip(np.arange(samples) - (samples - recorded) // 2, 0, recorded - 1)
    patterns, choice = np.unique(np.asarray(codes)[:, nearest], return_inverse=True)
    table = []
    for code in patterns:
        live = np.concatenate([np.full(len(band), code >> k & 1) for k, band in enumerate(bands)])
        pattern = np.broadcast_to(live[:, None] > 0, mask.shape[1:]).reshape(1, *masks[0].shape[1:])
        table.append(_of_uniform(system.typical(pattern)))
    chosen = np.moveaxis(np.array(table), -1, 1)[choice.reshape(len(mask), -1), np.arange(samples)]
    return np.moveaxis(chosen, 1, -1)


def _of_uniform(system: NormalEquations) -> Array:
    def build() -> Array:
        shape = system.problem.model_shape
        root = np.ascontiguousarray(system.root(system.factors))
        spread = system.colour(root.reshape(-1, *shape)).reshape(len(root), -1, shape[-1])
        return np.einsum("kat,kbt->abt", spread, spread).astype(system.problem.data.dtype)

    return cache.shared(build, "pointwise", tuple(system.factors), *system.key)


def with_spread(result: Result, covariance: Array) -> Result:
    """The result with a pointwise `covariance`, and the standard deviation that follows from it."""
    model = result.model
    std = np.sqrt(np.einsum("naat->nat", covariance)).reshape(-1, *model.shape[1:])
    whole = np.broadcast_to(covariance, (len(model), *covariance.shape[1:]))
    return replace(
        result, std=np.broadcast_to(std, model.shape), covariance=whole if model.ndim == 3 else None
    )


def too_large(size: int) -> str | None:
    """Why a posterior of `size` unknowns cannot be factorised, if it cannot."""
    if size <= LARGEST_FACTORISED:
        return None
    return f"factorises at most {LARGEST_FACTORISED} unknowns, but this model has {size}"
