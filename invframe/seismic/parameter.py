"""One unknown of a survey's inversion."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe.properties import EXPONENTS, LABELS, possible_range

# A name is that of a file too, and must not be taken for another of a run's volumes.
_NAME = re.compile(r"[a-z][a-z0-9_]*")
_TAKEN = re.compile(
    r"poisson|lambda_rho|(background|conditioned|synthetic|residual|facies)(_.*)?"
    r"|.*_(std|p10|p90|r\d+)"
)
# A logit stays this fraction of the range inside the limits, where it would be infinite.
_INSIDE = 1e-3


@dataclass(frozen=True)
class Parameter:
    """An unknown: its name, the transform that makes it a row of the model, and its logs.

    The names ``vp``, ``vs``, ``density``, ``ip``, ``is``, ``vpvs`` and ``mu_rho`` are elastic. Such
    a parameter is in SI units, its row is its logarithm, and the elastic logs give it.

    Parameters
    ----------
    name : str
        Lower-case letters, digits and underscores. The output volume is ``NAME.sgy``.
    label : str, optional
        The name in print, with any unit.
    transform : {"identity", "log", "logit"}, optional
        Maps the value to the model's row. ``logit`` is ln((x − low) / (high − x)). By default the
        row of a parameter that is not elastic is the value itself.
    limits : pair of floats, optional
        The lowest and highest value. Results are clipped to them.
    curves : sequence of str
        The mnemonics that the log may have in a well's files, besides `name`. The values are taken
        as they are, without a change of unit.
    rule : function, optional
        ``rule(logs)`` gives the value wherever no log does, from a mapping with ``vp``, ``vs``
        (m/s) and ``density`` (kg/m³). Such values count as predicted, and are never scored.

    Examples
    --------
    >>> porosity = Parameter("porosity", transform="logit", limits=(0.0, 0.4), curves=["PHIT"])
    >>> porosity.to_row([0.1, 0.2]).round(2)
    array([-1.1,  0. ])
    """

    name: str
    label: str = ""
    _: KW_ONLY
    transform: Literal["identity", "log", "logit"] | None = None
    limits: tuple[float, float] = (-np.inf, np.inf)
    curves: Sequence[str] = ()
    rule: Callable[[Mapping[str, Array]], ArrayLike] | None = None

    def __post_init__(self) -> None:
        require(
            _NAME.fullmatch(self.name) and not _TAKEN.fullmatch(self.name),
            f"A parameter cannot be called '{self.name}'. Use lower-case letters, digits and "
            "underscores, and no name that one of a run's other volumes has.",
        )
        curves = [self.curves] if isinstance(self.curves, str) else self.curves
        object.__setattr__(self, "curves", tuple(curves))
        object.__setattr__(self, "label", self.label or LABELS.get(self.name, self.name))
        if self.is_elastic:
            require(
                self.transform in (None, "log") and not self.curves and self.rule is None,
                f"Parameter {self.name} is elastic, so it takes no transform, curves or rule.",
            )
            object.__setattr__(self, "transform", "log")
            if not np.isfinite(self.limits).any():
                object.__setattr__(self, "limits", possible_range(self.name))
        require(
            self.transform in (None, "identity", "log", "logit"),
            f"The transform of {self.name} is 'identity', 'log' or 'logit', "
            f"not {self.transform!r}.",
        )
        low, high = self.limits
        require(low < high, f"The limits of {self.name} must rise, and are {self.limits}.")
        require(
            self.transform != "logit" or np.isfinite(self.limits).all(),
            f"The logit of {self.name} needs both limits.",
        )

    @property
    def is_elastic(self) -> bool:
        """Whether the parameter is a product of powers of Vp, Vs and density."""
        return self.name in EXPONENTS

    @property
    def row_limits(self) -> tuple[float, float]:
        """The `limits`, transformed to the model's row."""
        if self.transform == "logit":
            return -np.inf, np.inf
        low, high = self.limits
        if self.transform == "log":
            return float(np.log(low)) if low > 0 else -np.inf, float(np.log(high))
        return low, high

    def to_row(self, values: ArrayLike) -> Array:
        """The model's row for some values. It is NaN where a value has no logarithm.

        Parameters
        ----------
        values : array
        """
        values = np.asarray(values, float)
        if self.transform == "log":
            return np.log(np.where(values > 0, values, np.nan))
        if self.transform == "logit":
            low, high = self.limits
            return special.logit(np.clip((values - low) / (high - low), _INSIDE, 1 - _INSIDE))
        return values

    def from_row(self, row: Array) -> Array:
        """The values that a row of the model stands for.

        Parameters
        ----------
        row : array
        """
        if self.transform == "log":
            return np.exp(row)
        if self.transform == "logit":
            low, high = self.limits
            return low + (high - low) * special.expit(row)
        return row

    def slope(self, row: Array) -> Array:
        """The derivative of `from_row`.

        Parameters
        ----------
        row : array
        """
        if self.transform == "log":
            return np.exp(row)
        if self.transform == "logit":
            low, high = self.limits
            return (high - low) * special.expit(row) * special.expit(-row)
        return np.ones_like(row)
