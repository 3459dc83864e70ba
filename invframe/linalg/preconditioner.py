"""The inverse of a shared system, applied to locations that each have their own curvatures."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from invframe.arrays import Array, flat, inner, ratio
from invframe.linalg.factorisation import LARGEST_FACTORISED, Factorisation
from invframe.linalg.normal_equations import NormalEquations

# A precision this far below the prior's changes a preconditioner too little to matter.
_NEGLIGIBLE = 0.05
# The ridge for a system with no prior. With less, rounding would make its inverse indefinite.
_RIDGE = {"float32": 1e-3, "float64": 1e-7}


class Preconditioner:
    """H⁻¹ of a factorised system, with one curvature for each term at each location.

    Locations with equal curvatures share a matrix. So round them to few values, as
    `rounded_level` does.

    Parameters
    ----------
    factorisation : Factorisation
    levels : array, shape (location, term) or (term,)
        The curvatures.
    """

    def __init__(self, factorisation: Factorisation, levels: Array) -> None:
        self.factorisation = factorisation
        self.levels = np.atleast_2d(levels)

    @classmethod
    def of(
        cls, system: NormalEquations, factorisation: Factorisation, levels: Array
    ) -> "Preconditioner":
        """One that also follows each location's weights, where those differ from the typical ones.

        Parameters
        ----------
        system : NormalEquations
            That of the locations which it is for.
        factorisation, levels
            As for the constructor.
        """
        pairs = zip(system.problem.misfits, factorisation.system.problem.misfits, strict=True)
        for k, (own, typical) in enumerate(pairs):
            if own.weights is None or own.weights is typical.weights:
                continue
            power = ratio(inner(own.weights, own.weights), inner(typical.weights, typical.weights))
            levels = np.array(np.broadcast_to(levels, (len(system.problem), len(system.terms))))
            levels[:, k] *= rounded_level(np.log2(np.where(power > 0, power, 1)))
        return cls(factorisation, levels)

    def approximate(self, vectors: Array) -> Array:
        """Nearly H⁻¹ · vectors, in a form that is cheap, and exists for a singular H too.

        A system that is too large to factorise gives the vectors back as they are.

        Parameters
        ----------
        vectors : array, shape (location, *model)
        """
        if self.factorisation.system.size > LARGEST_FACTORISED:
            return vectors
        if self.factorisation.system.prior is None:
            return self._by_level(vectors, self._times_damped_inverse)
        return self._by_level(vectors, self._times_low_rank_inverse)

    def exact(self, vectors: Array) -> Array:
        """H⁻¹ · vectors.

        Parameters
        ----------
        vectors : array, shape (location, *model)
        """
        return self._by_level(vectors, self._times_inverse)

    def _by_level(self, vectors: Array, multiply: Callable[[Array, list[float]], Array]) -> Array:
        levels = self.levels
        scale = None
        if self.factorisation.system.prior is None:
            # H is then in proportion to its curvatures, so their ratios need fewer inverses.
            largest = levels.max(axis=1, keepdims=True)
            scale = np.where(largest > 0, largest, 1)
            levels = levels / scale

        rows = flat(vectors)
        if (levels == levels[0]).all():
            products = multiply(rows, levels[0].tolist())
        else:
            products = np.empty_like(rows)
            for level in np.unique(levels, axis=0):
                group = (levels == level).all(axis=1)
                products[group] = multiply(rows[group], level.tolist())
        if scale is not None:
            products /= scale
        return products.astype(vectors.dtype, copy=False).reshape(vectors.shape)

    def _times_inverse(self, rows: Array, curvatures: list[float]) -> Array:
        return rows @ self.factorisation.inverse(curvatures)

    def _times_damped_inverse(self, rows: Array, curvatures: list[float]) -> Array:
        return rows @ self.factorisation.inverse(curvatures, ridge=_RIDGE[rows.dtype.name])

    def _times_low_rank_inverse(self, rows: Array, curvatures: list[float]) -> Array:
        """(I + R Rᵀ)⁻¹ = I − Q Qᵀ, with Q = R (I + Rᵀ R)^−½ (Woodbury)."""

        def build() -> Array:
            thin = self.factorisation.informed(curvatures, _NEGLIGIBLE)
            factor = np.linalg.cholesky(np.eye(thin.shape[1]) + thin.T @ thin)
            inverse_factor, _ = lapack.dtrtri(factor, lower=True)
            return (thin @ inverse_factor.T).astype(self.factorisation.dtype)

        correction = self.factorisation.keep(("low rank", tuple(curvatures)), build)
        return rows - (rows @ correction) @ correction.T


def rounded_level(logarithm: Array) -> Array:
    """The power of 4 nearest to 2 ** `logarithm`, so that many curvatures share an inverse."""
    return 4.0 ** np.round(logarithm / 2)
