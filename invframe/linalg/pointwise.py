"""The posterior covariance between the model's rows at each time, for one factorised system."""

from collections.abc import Sequence

import numpy as np

from invframe._support.arrays import Array
from invframe.linalg.combs import probed_covariance
from invframe.linalg.factorisation import Factorisation
from invframe.linalg.normal_equations import NormalEquations


def shared_covariance(factorisation: Factorisation) -> Array:
    """The pointwise covariance at the terms' factors, shape ``(1, row, row, time)``."""
    return covariance_at(factorisation, factorisation.system.factors, banded=factorisation.is_long)


def covariance_at(factorisation: Factorisation, curvatures: Sequence[float], banded: bool) -> Array:
    """The pointwise covariance at any curvatures, from the banded factors or the dense ones."""

    def build() -> Array:
        if banded:
            return probed_covariance(factorisation, curvatures)
        # With H⁻¹ = Fᵀ F, the covariance is the sum of the outer products of the rows of F Lᵀ.
        root = rows_of_models(factorisation.system, factorisation.root(curvatures))
        return np.einsum("kat,kbt->abt", root, root).astype(factorisation.dtype)[None]

    return factorisation.keep(("pointwise", tuple(curvatures), banded), build)


def rows_of_models(system: NormalEquations, steps: Array) -> Array:
    """L times each row of `steps`, shape ``(step, row, time)``."""
    shape = system.problem.model_shape
    models = system.colour(np.ascontiguousarray(steps).reshape(-1, *shape))
    return models.reshape(len(steps), -1, shape[-1])
