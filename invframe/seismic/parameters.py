"""The rows of a survey's model, and all that follows from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from invframe import properties
from invframe._support.arrays import Array
from invframe._support.errors import InputError, require, suggest
from invframe.postprocessors import ElasticAttributes
from invframe.postprocessors.attributes import attribute
from invframe.properties import ELASTIC, EXPONENTS, LABELS, checked_rows, combine, determines
from invframe.result import Result
from invframe.result.record import percentiles
from invframe.seismic.parameter import Parameter
from invframe.signals.spectra import fill_gaps
from invframe.well import Well

# No rock has a higher Vs/Vp, though a smoothed model may.
_HIGHEST_VS_VP = 0.85
# The Vs/Vp of the linearisation, where the rows do not tell it.
_USUAL_VS_VP = 0.5
# The inputs of the attributes that are not products of powers.
_INGREDIENTS = {"poisson": ("vpvs",), "lambda_rho": ("vpvs", "mu_rho")}


@dataclass(frozen=True)
class Parameters:
    """A `Parameter` for each row. Every model here has the shape ``(..., row, time)``."""

    each: tuple[Parameter, ...]

    @classmethod
    def of(cls, unknowns: Sequence[str | Parameter]) -> Parameters:
        """Checked parameters. A name alone stands for an elastic one."""
        for name in unknowns:
            if not isinstance(name, Parameter) and name not in EXPONENTS:
                raise InputError(
                    f"The unknown {name!r} is not elastic, so it needs a Parameter that says how "
                    f"logs give it. {suggest(str(name), EXPONENTS)}"
                )
        each = [item if isinstance(item, Parameter) else Parameter(item) for item in unknowns]
        names = [parameter.name for parameter in each]
        require(
            0 < len(names) == len(set(names)), f"The unknowns need distinct names, and are {names}."
        )
        if elastic := [name for name in names if name in EXPONENTS]:
            checked_rows(elastic)
        return cls(tuple(each))

    @classmethod
    def usual(cls, count: int) -> Parameters:
        """Vp, Vs and density, or Ip if there is one row."""
        rows = properties.usual_rows(count)
        if rows is None:
            raise InputError(f"A model of {count} rows needs a SeismicModel that names them.")
        return cls.of(rows)

    def __len__(self) -> int:
        return len(self.each)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the rows."""
        return tuple(parameter.name for parameter in self.each)

    @cached_property
    def others(self) -> dict[str, Parameter]:
        """The parameters that are not elastic, by name."""
        return {parameter.name: parameter for parameter in self.each if not parameter.is_elastic}

    @property
    def quantities(self) -> tuple[str, ...]:
        """What is written, shown and scored by default: the rows, and then the `derived`."""
        return properties.quantities(self.names)

    @property
    def derived(self) -> tuple[str, ...]:
        """Whichever of Vp, Vs, density, Ip and Vp/Vs follow from the rows and are not rows."""
        return self.quantities[len(self) :]

    @property
    def available(self) -> tuple[str, ...]:
        """Every quantity that `values` can give."""
        elastic = [
            name
            for name in LABELS
            if all(determines(self.names, part) for part in _INGREDIENTS.get(name, [name]))
        ]
        return (*elastic, *self.others)

    def needed_for(self, name: str) -> list[int]:
        """The rows that one of the `quantities` is made of."""
        return list(properties.powers(name, self.names))

    def is_logarithm(self, name: str) -> bool:
        """Whether a quantity's `transformed` row is a logarithm, so its changes are relative."""
        return name not in self.others or self.others[name].transform == "log"

    def label(self, name: str) -> str:
        """A quantity's name in print, with its unit."""
        if name in self.names:
            return self.each[self.names.index(name)].label
        return LABELS.get(name, name)

    def transformed(self, model: Array) -> dict[str, Array]:
        """Each of the `quantities` as a row would hold it, which is linear in the model."""
        return properties.logarithms(model, self.names)

    def from_row(self, name: str, row: Array) -> Array:
        """The values of one of the `quantities`, from its `transformed` row."""
        return self.others[name].from_row(row) if name in self.others else np.exp(row)

    def slope(self, name: str, row: Array) -> Array:
        """The derivative of `from_row`, which carries a standard deviation over to the values."""
        return self.others[name].slope(row) if name in self.others else np.exp(row)

    def values(self, name: str, model: Array) -> Array:
        """One of the `available` quantities in its physical unit, shape ``(..., time)``."""
        if name in self.others:
            return self.from_row(name, model[..., self.names.index(name), :])
        return attribute(name, model, self.names)

    def attributes(self, result: Result, names: Sequence[str]) -> dict[str, Array]:
        """Some of the `available` quantities, with any ``_std``, ``_p10`` and ``_p90``."""
        result = replace(result, rows=self.names, attributes={})
        elastic = [name for name in names if name not in self.others]
        found = dict(ElasticAttributes(elastic).process(result).attributes)
        for name in names:
            if name in self.others:
                found |= self._statistics(name, result)
            if name in self.names and result.std is not None and f"{name}_std" not in found:
                row = self.names.index(name)
                slope = self.slope(name, result.model[..., row, :])
                found[f"{name}_std"] = slope * result.std[..., row, :]
        return found

    def _statistics(self, name: str, result: Result) -> dict[str, Array]:
        found = {name: self.values(name, result.model)}
        if result.samples is not None and len(result.samples) > 1:
            realisations = self.values(name, result.samples)
            found[f"{name}_p10"], found[f"{name}_p90"] = percentiles(realisations, [10, 90])
            if result.covariance is None:
                found[f"{name}_std"] = realisations.std(axis=0, ddof=1)
        return found

    def derived_std(self, result: Result) -> Array | None:
        """The std of the `derived` logarithms, shape ``(..., quantity, time)``, if it is known."""
        found = self.attributes(result, self.derived)
        if not self.derived or f"{self.derived[0]}_std" not in found:
            return None
        return np.stack([found[f"{name}_std"] / found[name] for name in self.derived], axis=-2)

    def deviations(self, std: Array | None, derived_std: Array | None) -> dict[str, Array]:
        """The standard deviations of the rows and of the `derived` logarithms, by name."""
        if std is None:
            return {}
        found = {name: std[..., row, :] for row, name in enumerate(self.names)}
        if derived_std is not None:
            found |= {name: derived_std[..., row, :] for row, name in enumerate(self.derived)}
        return found

    def vs_over_vp(self, model: Array) -> Array:
        """The ratio about which a reflectivity is linearised, shape ``(..., time)``."""
        if not determines(self.names, "vpvs"):
            return np.full_like(model[..., 0, :], _USUAL_VS_VP)
        return np.minimum(np.exp(-combine("vpvs", model, self.names)), _HIGHEST_VS_VP)

    def possible(self, model: Array) -> Array:
        """A model within each parameter's limits, and with a Vp/Vs that rock can have."""
        lowest, highest = self._limits(model)
        return properties.physical(np.clip(model, lowest, highest), self.names)

    def at_limits(self, model: Array) -> Array:
        """Whether each location has a value that `possible` may have clipped, shape ``(...)``."""
        lowest, highest = self._limits(model)
        return ((model <= lowest) | (model >= highest)).any(axis=(-2, -1))

    def _limits(self, model: Array) -> Array:
        limits = np.array([parameter.row_limits for parameter in self.each], model.dtype)
        return limits.T[..., None]

    def of_elastic(self, elastic: Array, by_rule: bool) -> Array:
        """The model for ln Vp, Vs and density. Other rows follow their rules, or else are NaN."""
        rows = []
        for parameter in self.each:
            if parameter.is_elastic:
                rows.append(combine(parameter.name, elastic))
            elif by_rule and parameter.rule is not None:
                rows.append(_by_its_rule(parameter, elastic))
            else:
                rows.append(np.full_like(elastic[..., 0, :], np.nan))
        return np.stack(rows, axis=-2, dtype=elastic.dtype)

    def well(self, well: Well) -> Well:
        """A well with these rows, from one with Vp, Vs and density and its further `curves`."""
        if well.rows == self.names:
            return well
        if self.others:
            well = self._with_the_others(well)
        return well.with_rows(self.names)

    def _with_the_others(self, well: Well) -> Well:
        rows = []
        measured = []
        for name, parameter in self.others.items():
            log = well.curves.get(name, np.full(len(well.times), np.nan))
            _check_the_limits(parameter, log[np.isfinite(log)], well.name)
            row = parameter.to_row(np.clip(log, *parameter.limits))
            measured.append(np.isfinite(row))
            if parameter.rule is not None:
                row = np.where(np.isfinite(row), row, _by_its_rule(parameter, well.model))
            require(
                np.isfinite(row).any(),
                f"Well {well.name} has no log of {name}, and that parameter has no rule. "
                f"Name the log in the well's parameter_curves.",
            )
            rows.append(row)
        error = well.fill_error
        if error is not None:
            error = np.pad(error, [(0, len(rows)), (0, 0)])
        return replace(
            well,
            model=np.concatenate([well.model, fill_gaps(np.array(rows))]),
            measured=np.concatenate([well.measured, measured]),
            fill_error=error,
            rows=(*well.rows, *self.others),
        )


def _check_the_limits(parameter: Parameter, log: Array, well: str) -> None:
    """A log in another unit, such as per cent, must not be clipped in silence."""
    low, high = parameter.limits
    if len(log) and not low <= np.median(log) <= high:
        raise InputError(
            f"Well {well}: its log of {parameter.name} has a median of {np.median(log):g}, outside "
            f"the limits of {low:g} to {high:g}. Give the log and the limits in one unit."
        )


def _by_its_rule(parameter: Parameter, elastic: Array) -> Array:
    """A parameter's row, from ln Vp, ln Vs and ln density."""
    assert parameter.rule is not None
    logs: Mapping[str, Array] = {name: np.exp(combine(name, elastic)) for name in ELASTIC}
    values = np.broadcast_to(np.asarray(parameter.rule(logs), float), logs["vp"].shape)
    row = parameter.to_row(np.clip(values, *parameter.limits))
    require(
        np.isfinite(row).all(), f"The rule of {parameter.name} gives values that are not finite."
    )
    return row
