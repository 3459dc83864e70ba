"""Elastic attributes in physical units, with their uncertainty."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from invframe._support.arrays import Array, ratio
from invframe._support.errors import InputError, suggest
from invframe.postprocessors.postprocessor import Postprocessor
from invframe.properties import EXPONENTS, LABELS, combine, powers, usual_rows
from invframe.result import Result
from invframe.result.record import percentiles


@dataclass(frozen=True)
class ElasticAttributes(Postprocessor):
    """Add attributes, in SI units, of a model whose rows are logarithms of elastic properties.

    ``result.rows`` says which they are. Without it, three rows are Vp, Vs and density, and one is
    Ip. An attribute that the rows do not determine is refused.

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
        rows = _rows_of(result.model, result.rows)
        found = dict(result.attributes)
        for name in self.names:
            found[name] = attribute(name, result.model, rows)
            if result.samples is not None and len(result.samples) > 1:
                realisations = attribute(name, result.samples, rows)
                found[f"{name}_std"] = realisations.std(axis=0, ddof=1)
                found[f"{name}_p10"], found[f"{name}_p90"] = percentiles(realisations, [10, 90])
            if result.covariance is not None:  # more accurate than the std of a few samples
                found[f"{name}_std"] = _linearised_std(name, result, rows, value=found[name])
        return replace(result, attributes=found)


def _rows_of(model: Array, stated: Sequence[str] | None) -> Sequence[str]:
    count = model.shape[-2] if model.ndim > 1 else 0
    rows = stated or usual_rows(count)
    if rows is None or len(rows) != count:
        raise InputError(
            "Elastic attributes need a model with the rows ln Vp, ln Vs and ln density, "
            "or with other rows that Inversion(..., rows=...) names."
        )
    return rows


def attribute(name: str, model: Array, rows: Sequence[str] | None = None) -> Array:
    """One attribute of a model of shape ``(..., property, time)``, shape ``(..., time)``."""
    rows = _rows_of(model, rows)
    if name in EXPONENTS:
        return np.exp(combine(name, model, rows))
    vpvs_squared = np.exp(2 * combine("vpvs", model, rows))
    if name == "poisson":
        return (vpvs_squared - 2) / (2 * vpvs_squared - 2)
    if name == "lambda_rho":
        return (vpvs_squared - 2) * attribute("mu_rho", model, rows)
    raise NotImplementedError(f"'{name}' has a label, but no exponents and no formula here.")


def _linearised_std(name: str, result: Result, rows: Sequence[str], value: Array) -> Array:
    """An attribute's standard deviation, to first order."""
    assert result.covariance is not None
    if name in EXPONENTS:  # its logarithm is linear in the rows
        return value * _std_of_sum(powers(name, rows), result.covariance)
    gradient = _gradient(name, result.model, rows, value)
    # In units of the steepest slope, since the square of λρ is beyond single precision.
    unit = np.max(np.abs(list(gradient.values())), axis=0)
    weights = {row: ratio(slope, unit) for row, slope in gradient.items()}
    return unit * _std_of_sum(weights, result.covariance)


def _gradient(name: str, model: Array, rows: Sequence[str], value: Array) -> dict[int, Array]:
    """The derivatives of λρ or Poisson's ratio, whose `value` is at hand, by the rows."""
    # First by the logarithms of quantities that are products of powers.
    if name == "lambda_rho":
        mu_rho = attribute("mu_rho", model, rows)
        by_quantity = {"ip": 2 * (value + 2 * mu_rho), "is": -4 * mu_rho}
    else:
        vpvs_squared = attribute("vpvs", model, rows) ** 2
        by_quantity = {"vpvs": vpvs_squared / (vpvs_squared - 1) ** 2}
    by_row: dict[int, Array] = {}
    for quantity, slope in by_quantity.items():
        for row, power in powers(quantity, rows).items():
            by_row[row] = by_row.get(row, 0) + power * slope
    return by_row


def _std_of_sum(weights: Mapping[int, Any], covariance: Array) -> Array:
    """√(wᵀ C w)."""
    variance: Any = 0
    for first, second in combinations_with_replacement(weights, 2):
        copies = 1 if first == second else 2  # C is symmetric
        weight = copies * weights[first] * weights[second]
        variance = variance + weight * covariance[..., first, second, :]
    return np.sqrt(np.maximum(variance, 0))
