"""Post-processors on a method's result in a survey."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from invframe._support.arrays import Array, by_location
from invframe._support.errors import require
from invframe.methods.setup import Setup, conformed, forward_model
from invframe.postprocessors import Postprocessor
from invframe.result import Result


def postprocessed(result: Result, postprocessors: Sequence[Postprocessor], setup: Setup) -> Result:
    """Post-process a `conformed` result in order. Added attributes become series along time."""
    for postprocessor in postprocessors:
        subject = f"Post-processor {type(postprocessor).__name__}"
        given = replace(result, prediction=partial(_synthetic, setup, result))
        processed = postprocessor.for_setup(setup).process(given)
        if isinstance(processed, Result):
            processed = replace(processed, forward=None, prediction=None)
        processed = _with_the_uncertainty_of(result, conformed(processed, setup, subject))
        attributes = {}
        for name, values in processed.attributes.items():
            if values is result.attributes.get(name):
                attributes[name] = values
                continue
            series = _as_series(values, setup, f"{subject} adds '{name}', which")
            attributes |= row_by_row(name, series, axes=len(setup.batch))
        result = replace(processed, attributes=attributes, forward=result.forward)
    return result


def row_by_row(name: str, series: Array, axes: int) -> dict[str, Array]:
    """Split any rows of an attribute, after its leading `axes`, into ``NAME_1`` and so on."""
    if series.ndim == axes + 1:
        return {name: series}
    rows = np.moveaxis(series.reshape(*series.shape[:axes], -1, series.shape[-1]), axes, 0)
    return {f"{name}_{number}": row for number, row in enumerate(rows, start=1)}


def _synthetic(setup: Setup, result: Result) -> Array:
    models = by_location(result.model)
    return forward_model(setup, result).predict(models).reshape(setup.data.shape)


def _with_the_uncertainty_of(before: Result, after: Result) -> Result:
    """A filter does not make a model more certain, so the method's uncertainty stays."""
    if after.std is not None or after.covariance is not None or after.samples is not None:
        return after
    samples = None if before.samples is None else before.samples + (after.model - before.model)
    return replace(after, std=before.std, covariance=before.covariance, samples=samples)


def _as_series(values: Array, setup: Setup, subject: str) -> Array:
    """An attribute at each of the model's times. One value for a location fills its trace."""
    values = np.asarray(values)
    sampling = setup.calibration.sampling
    model_samples = setup.background.shape[-1]
    if values.shape == setup.batch:
        values = np.broadcast_to(values[..., None], (*setup.batch, model_samples))
    axes = len(setup.batch)
    require(
        values.dtype.kind in "biuf"
        and values.shape[:axes] == setup.batch
        and values.shape[-1:] in [(model_samples,), (sampling.samples,)],
        f"{subject} cannot be written as a volume. Give real numbers with the model's leading "
        "axes, and with time as any last axis.",
    )
    return values if values.shape[-1] == model_samples else sampling.pad(values)
