"""The gain of a short window, as one matrix or as two low-rank factors."""

import numpy as np

from invframe._support.arrays import Array, flat
from invframe.linalg.factorisation import Factorisation
from invframe.linalg.normal_equations import NormalEquations

# Entries of the gain below this fraction of the largest give subnormal products, which are slow.
_NEGLIGIBLE = 1e-12


def weighted_data(system: NormalEquations, models: Array) -> Array:
    """N⁻¹ G times each model, for a system whose only term is a misfit."""
    (misfit,) = system.terms
    (argument,) = system.push(models)
    return misfit.factor * misfit.pull(argument)


class DenseGain:
    """The gain L H⁻¹ Lᵀ Gᵀ N⁻¹, to about a `tolerance`."""

    def __init__(self, factorisation: Factorisation, tolerance: float) -> None:
        # The factors' product is the gain's transpose, shape (datum, unknown).
        self._factors = _factors(factorisation, tolerance)
        self.nbytes = sum(factor.nbytes for factor in self._factors)

    def apply(self, residuals: Array) -> Array:
        """The update of each residual, flattened."""
        rows = flat(residuals)
        for factor in self._factors:
            rows = rows @ factor
        return rows

    def apply_adjoint(self, models: Array) -> Array:
        """The transpose of `apply`."""
        rows = flat(models)
        for factor in reversed(self._factors):
            rows = rows @ factor.T
        return rows


def _factors(factorisation: Factorisation, tolerance: float) -> tuple[Array, ...]:
    system = factorisation.system
    if factorisation.dtype == np.float32:
        # Directions that the data hardly inform add little to the update, so they go.
        negligible = (2 * tolerance) ** 2
        thin = factorisation.informed(system.factors, negligible).astype(np.float32)
        if thin.shape[1] < system.size / 2:
            return _thin_factors(system, thin, least_precision=4 * negligible)
    inverse = factorisation.inverse(system.factors)
    covariance = _as_models(system, flat(_as_models(system, inverse)).T)
    gain = flat(weighted_data(system, covariance))
    gain[np.abs(gain) < _NEGLIGIBLE * np.abs(gain).max()] = 0
    return (gain.T,)


def _thin_factors(
    system: NormalEquations, thin: Array, least_precision: float
) -> tuple[Array, Array]:
    """The gain's low-rank factors for H ≈ I + R Rᵀ with a `thin` R, eigenvector by eigenvector."""
    precisions, vectors = np.linalg.eigh(thin.T.astype(float) @ thin)
    kept = precisions >= min(least_precision, precisions[-1])
    precisions = precisions[kept]
    normalised = vectors[:, kept] / np.sqrt(precisions + np.finfo(float).tiny)
    directions = _as_models(system, normalised.T.astype(np.float32) @ thin.T)
    onto_directions = flat(weighted_data(system, directions)).T
    back_to_models = flat(directions) / (1 + precisions[:, None]).astype(np.float32)
    return onto_directions, back_to_models


def _as_models(system: NormalEquations, steps: Array) -> Array:
    """L times each row."""
    return system.colour(np.ascontiguousarray(steps).reshape(-1, *system.problem.model_shape))
