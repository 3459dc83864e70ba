"""A `Search` as a pymoo problem."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from invframe._support.arrays import Array
from invframe.optimizers.evolution.search import Search

# Some algorithms cannot rank infinity, so they are told this in its place.
_HIGHEST_VALUE = 1e100


class SearchProblem(Problem):
    """A pymoo problem. Any algorithm can run a single location, and `DEAlgorithm` many at once.

    Attributes
    ----------
    first : array, shape (member, location, coordinate)
        The first population.
    best, lowest : arrays, shape (1, coordinate) and (1,)
        The best point that pymoo has had evaluated, and its objective.
    """

    def __init__(self, search: Search, first: Array) -> None:
        lower = upper = None
        if search.bounds is not None:
            lower, upper = (bound[0] for bound in search.bounds)
        super().__init__(n_var=first.shape[-1], n_obj=1, xl=lower, xu=upper)
        self.search = search
        self.first = first
        self.best = first[0]
        self.lowest = np.array([np.inf])

    def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        points = np.clip(x, self.xl, self.xu).astype(self.first.dtype)[:, None]
        values = self.search.evaluate(points)
        leader = values.argmin()
        if values[leader] < self.lowest:
            self.best = points[leader]
            self.lowest = values[leader]
        out["F"] = np.minimum(values, _HIGHEST_VALUE)
