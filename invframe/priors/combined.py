"""Several priors as one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from invframe._support.arrays import Array, as_float
from invframe._support.errors import require
from invframe.covariance import Covariance
from invframe.priors.prior import Prior

_OFFERS = ("mean", "covariance", "deviations", "lower", "upper")


@dataclass(frozen=True, eq=False)
class CombinedPrior:
    """What any of the priors supplies, and None for the rest. There are both bounds or neither."""

    mean: Array | None = None
    covariance: Covariance | None = None
    deviations: Callable[[np.random.Generator, int, int], Array] | None = None
    lower: Array | None = None
    upper: Array | None = None

    @classmethod
    def of(cls, priors: Sequence[Prior]) -> CombinedPrior:
        """Collect from priors, of which no two may supply the same thing."""
        supplied: dict[str, Any] = {}
        for prior in priors:
            offered = {name: getattr(prior, name) for name in _OFFERS if hasattr(prior, name)}
            require(
                offered, f"{type(prior).__name__} has no mean, covariance, deviations or bounds."
            )
            twice = ", ".join(sorted(offered.keys() & supplied.keys()))
            require(not twice, f"Two priors both supply: {twice}. Combine them into one.")
            supplied.update(offered)
        if "mean" in supplied:
            supplied["mean"] = as_float(supplied["mean"])
        if "lower" in supplied or "upper" in supplied:
            lower = as_float(supplied.get("lower", -np.inf))
            upper = as_float(supplied.get("upper", np.inf))
            supplied["lower"], supplied["upper"] = np.broadcast_arrays(lower, upper)
        return cls(**supplied)

    @property
    def default_start(self) -> Array:
        """The mean, or the middle of the bounds, or the allowed value that is nearest to zero."""
        if self.mean is not None:
            return self.mean
        if self.lower is None or self.upper is None:
            return np.zeros(())
        finite = np.isfinite(self.lower) & np.isfinite(self.upper)
        middle = np.where(finite, self.lower, 0) / 2 + np.where(finite, self.upper, 0) / 2
        return np.asarray(np.clip(middle, self.lower, self.upper))
