"""Elastic attributes in their own units, with their uncertainty."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from invframe.arrays import Array
from invframe.errors import InputError, require, suggest
from invframe.postprocessors.postprocessor import Postprocessor
from invframe.properties import EXPONENTS, LABELS, combine
from invframe.result import Result, percentile


@dataclass(frozen=True)
class ElasticAttributes(Postprocessor):
    """Add attributes, in SI units, of a model of ln Vp, ln Vs and ln density (or of ln Ip).

    Each is put in ``result.attributes``. ``NAME_std`` comes to first order from the covariance, or
    else from the samples. ``NAME_p10`` and ``NAME_p90`` come from the samples.

    Parameters
    ----------
    names : sequence of str
        Any of ``vp``, ``vs``, ``density``, ``ip``, ``is``, ``vpvs``, ``poisson``, ``lambda_rho``
        (Ip² − 2 Is²) and ``mu_rho`` (Is²).

    Examples
    --------
    >>> result = Result(np.log([[3000.0], [1500.0], [2000.0]]))
    >>> ElasticAttributes().process(result).attributes["poisson"].round(3)
    array([0.333])
    """

    names: Sequence[str] = ("ip", "is", "vpvs", "poisson", "lambda_rho", "mu_rho")

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", tuple(self.names))
        for name in self.names:
            if name not in LABELS:
                raise InputError(f"There is no attribute '{name}'. {suggest(name, LABELS)}")

    def process(self, result: Result) -> Result:
        rows = result.model.shape[-2] if result.model.ndim > 1 else 0
        require(
            rows == 3 or (rows == 1 and self.names == ("ip",)),
            "Elastic attributes need a model with the rows ln Vp, ln Vs and ln density.",
        )
        found = dict(result.attributes)
        for name in self.names:
            found[name] = attribute(name, result.model)
            if result.samples is not None and len(result.samples) > 1:
                realisations = attribute(name, result.samples)
                found[f"{name}_std"] = realisations.std(axis=0, ddof=1)
                found[f"{name}_p10"] = percentile(realisations, 10)
                found[f"{name}_p90"] = percentile(realisations, 90)
            if result.covariance is not None:  # it is better than the spread of a few samples
                found[f"{name}_std"] = _spread(name, result.model, found[name], result.covariance)
        return replace(result, attributes=found)


def attribute(name: str, model: Array) -> Array:
    """One attribute of a model of shape ``(..., property, time)``, shape ``(..., time)``."""
    if model.shape[-2] == 1:
        return np.exp(model[..., 0, :])
    if name in EXPONENTS:
        return np.exp(combine(name, model))
    vpvs_squared = np.exp(2 * combine("vpvs", model))
    if name == "poisson":
        return (vpvs_squared - 2) / (2 * vpvs_squared - 2)
    if name == "lambda_rho":
        return (vpvs_squared - 2) * attribute("mu_rho", model)
    raise NotImplementedError(f"'{name}' has a label, but no exponents and no formula here.")


def _spread(name: str, model: Array, value: Array, covariance: Array) -> Array:
    """√(gᵀ C g), with g the gradient of the attribute, whose `value` is at hand."""
    if model.shape[-2] == 1:
        return value * np.sqrt(covariance[..., 0, 0, :])
    if name == "lambda_rho":
        half_gradient = {
            0: attribute("ip", model) ** 2,
            1: -2 * attribute("mu_rho", model),
            2: value,
        }
        return 2 * _spread_along(half_gradient, covariance)
    if name == "poisson":
        vpvs_squared = attribute("vpvs", model) ** 2
        slope = vpvs_squared / (vpvs_squared - 1) ** 2
        return slope * _spread_along(_powers("vpvs"), covariance)
    return value * _spread_along(_powers(name), covariance)


def _powers(name: str) -> dict[int, int]:
    return {row: power for row, power in enumerate(EXPONENTS[name]) if power}


def _spread_along(weights: Mapping[int, Any], covariance: Array) -> Array:
    """The standard deviation of a weighted sum of some rows."""
    variance = sum(
        weights[first] * weights[second] * covariance[..., first, second, :]
        for first in weights
        for second in weights
    )
    return np.sqrt(np.maximum(variance, 0))
