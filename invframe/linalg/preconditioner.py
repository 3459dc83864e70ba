"""The inverse of a shared system, applied to locations whose curvatures differ."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from invframe._support.arrays import Array, flat, inner
from invframe.linalg.banded import FINE, BandedInverse
from invframe.linalg.departures import relative_strength
from invframe.linalg.factorisation import Factorisation
from invframe.linalg.normal_equations import NormalEquations

_Multiply = Callable[[Array, list[float]], Array]

# A precision this far below the prior's changes a preconditioner too little to matter.
_NEGLIGIBLE = 0.05
# This many draws tell the root of a `gauge` to about an eighth.
_DRAWS = 32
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
        """A preconditioner that also follows each location's noise and prior, where not typical.

        Parameters
        ----------
        system : NormalEquations
            The system of the locations to precondition.
        factorisation, levels
            As for the constructor.
        """
        pairs = zip(system.problem.misfits, factorisation.system.problem.misfits, strict=True)
        for k, (misfit, typical) in enumerate(pairs):
            strength = relative_strength(system, misfit, typical)
            if strength is None:
                continue
            power = strength.mean(axis=1, dtype=float)
            levels = np.array(np.broadcast_to(levels, (len(system.problem), len(system.terms))))
            levels[:, k] *= rounded_level(np.log2(np.where(power > 0, power, 1)))
        return cls(factorisation, levels)

    def approximate(self, vectors: Array) -> Array:
        """Approximately H⁻¹ · vectors, in a form that is cheap, and exists for a singular H too.

        A system that is too large to factorise gives the vectors back as they are.

        Parameters
        ----------
        vectors : array, shape (location, *model)
        """
        if not self.factorisation.is_possible:
            return vectors
        if self.factorisation.prefers_band:
            return self._by_level(vectors, self._times_rough_band)
        if self.factorisation.system.prior is None:
            return self._by_level(vectors, self._times_damped_inverse)
        return self._by_level(vectors, self._times_low_rank_inverse)

    def exact(self, vectors: Array) -> Array:
        """H⁻¹ · vectors. For a long system with a Gaussian prior, it is good to about 1%.

        Parameters
        ----------
        vectors : array, shape (location, *model)
        """
        if self.factorisation.is_long:
            return self._by_level(vectors, self._times_fine_band)
        return self._by_level(vectors, self._times_inverse)

    def gauge(self, vectors: Array) -> Array:
        """About vᵀ M v for each vector v and the M of `approximate`, from one thin product.

        For z with covariance M, it is the mean of (zᵀ v)². The system must have a Gaussian prior.

        Parameters
        ----------
        vectors : array, shape (location, *model)
        """
        products = self._multiply_by_group(flat(vectors), self.levels, self._times_draws)
        return inner(products, products) / _DRAWS

    def _times_draws(self, rows: Array, curvatures: list[float]) -> Array:
        def build() -> Array:
            sides = self.factorisation.system.random_sides(curvatures, count=_DRAWS)
            inverse = Preconditioner(self.factorisation, np.array(curvatures))
            return flat(inverse.approximate(sides.astype(self.factorisation.dtype)))

        return rows @ self.factorisation.keep(("draws", tuple(curvatures)), build).T

    def _by_level(self, vectors: Array, multiply: _Multiply) -> Array:
        levels = self.levels
        scale = None
        if self.factorisation.system.prior is None:
            # H is then in proportion to its curvatures, so their ratios need fewer inverses.
            largest = levels.max(axis=1, keepdims=True)
            scale = np.where(largest > 0, largest, 1)
            levels = levels / scale

        products = self._multiply_by_group(flat(vectors), levels, multiply)
        if scale is not None:
            products /= scale
        return products.astype(vectors.dtype, copy=False).reshape(vectors.shape)

    @staticmethod
    def _multiply_by_group(rows: Array, levels: Array, multiply: _Multiply) -> Array:
        if (levels == levels[0]).all():
            return multiply(rows, levels[0].tolist())
        groups = []
        parts = []
        for level in np.unique(levels, axis=0):
            groups.append(np.flatnonzero((levels == level).all(axis=1)))
            parts.append(multiply(rows[groups[-1]], level.tolist()))
        return np.concatenate(parts)[np.argsort(np.concatenate(groups))]

    def _times_inverse(self, rows: Array, curvatures: list[float]) -> Array:
        return rows @ self.factorisation.inverse(curvatures)

    def _times_fine_band(self, rows: Array, curvatures: list[float]) -> Array:
        return self._times_band(rows, self.factorisation.banded(curvatures, FINE))

    def _times_rough_band(self, rows: Array, curvatures: list[float]) -> Array:
        ridge = _RIDGE[rows.dtype.name]
        return self._times_band(rows, self.factorisation.banded(curvatures, _NEGLIGIBLE, ridge))

    def _times_band(self, rows: Array, inverse: BandedInverse) -> Array:
        system = self.factorisation.system
        return flat(inverse.multiply(system, rows.reshape(-1, *system.problem.model_shape)))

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
