"""The few directions, among the data or the models, in which a band-limited system acts."""

import numpy as np
from scipy import linalg

from invframe._support.arrays import Array, flat
from invframe.linalg.factorisation import Factorisation

# Eigenvalues above this fraction of the largest are the band whose median is the typical one.
_IN_BAND = 1e-6
# Eigenvalues below this fraction of the largest are rounding errors.
_ROUNDING = 1e-14


def data_directions(factorisation: Factorisation, cutoff: float) -> tuple[Array, Array]:
    """The weighted data that the first misfit's B can produce, and B within them.

    Directions with a singular value below `cutoff` times the typical one are left out.

    Returns
    -------
    directions : array, shape (datum, direction)
        Orthonormal columns U.
    kernel : array, shape (direction, unknown)
        Uᵀ B.
    """

    def build() -> tuple[Array, Array]:
        matrix = factorisation.basis()[0].T.astype(float)
        data, unknowns = matrix.shape
        tall = data > unknowns
        values, vectors = np.linalg.eigh(matrix.T @ matrix if tall else matrix @ matrix.T)
        typical = np.median(values[values >= _IN_BAND * values[-1]])
        kept = values > max(cutoff**2 * typical, _ROUNDING * values[-1])
        directions = vectors[:, kept]
        if tall:
            directions = matrix @ directions / np.sqrt(values[kept])
        kernel = directions.T @ matrix
        return directions.astype(factorisation.dtype), kernel.astype(factorisation.dtype)

    return factorisation.keep(("data directions", cutoff), build)


def misfit_eigenvectors(factorisation: Factorisation) -> tuple[Array, Array]:
    """The eigenvalues of the first misfit's Bᵀ B, rising, and its eigenvectors as columns."""
    return factorisation.keep("eigenvectors", lambda: np.linalg.eigh(factorisation.grams()[0]))


def informed_directions(factorisation: Factorisation, least: float) -> tuple[Array, Array]:
    """The eigenvectors of H along which the data add at least `least` to the prior's precision.

    Returns
    -------
    basis, dual : arrays, shape (direction, unknown)
        ``coordinates @ basis`` is a change of the model, and ``change @ dual.T`` its coordinates.
    """
    system = factorisation.system

    def build() -> tuple[Array, Array]:
        assert system.prior is not None
        gram = factorisation.gram(system.factors).astype(factorisation.dtype)
        values, vectors = linalg.eigh(gram)
        kept = np.ascontiguousarray(vectors.T[values >= min(least, values[-1])])
        kept *= np.where(kept.sum(axis=1, keepdims=True) < 0, -1, 1)  # LAPACK's signs vary
        steps = kept.reshape(-1, *system.problem.model_shape)
        return flat(system.colour(steps)), flat(system.prior.whiten_adjoint(steps))

    return factorisation.keep(("informed directions", tuple(system.factors), least), build)
