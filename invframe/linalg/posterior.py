"""The spread of a Gaussian posterior, whose covariance is L H⁻¹ Lᵀ."""

from dataclasses import replace

import numpy as np

from invframe.arrays import Array
from invframe.linalg.factorisation import Factorisation
from invframe.linalg.normal_equations import NormalEquations, weighted
from invframe.randomness import normal_by_location
from invframe.result import Result

# Angles are judged live or dead in this many bands, which caps the factorisations at 2 ** 4.
_BANDS = 4


def pointwise_covariance(system: NormalEquations) -> Array:
    """The posterior covariance between the model's rows at each time.

    It is exact for a uniform system. Otherwise each sample takes the value that the typical system
    has when the angles that are live at that time are live always.

    Parameters
    ----------
    system : NormalEquations

    Returns
    -------
    array, shape (location, row, row, time)
        It has one location if all have the same.
    """
    masks = [term.mask for term in system.problem.misfits if term.mask is not None]
    if system.uniform or not masks:
        return shared_covariance(Factorisation.standing_in_for(system))
    return _by_live_angles(system, masks[0])


def shared_covariance(factorisation: Factorisation) -> Array:
    """The pointwise covariance of one factorised system, shape ``(1, row, row, time)``."""
    system = factorisation.system
    shape = system.problem.model_shape

    def build() -> Array:
        # With H⁻¹ = Fᵀ F, the covariance is the sum of the outer products of the rows of F Lᵀ.
        root = np.ascontiguousarray(factorisation.root(system.factors))
        spread = system.colour(root.reshape(-1, *shape)).reshape(len(root), -1, shape[-1])
        return np.einsum("kat,kbt->abt", spread, spread).astype(factorisation.dtype)[None]

    return factorisation.keep(("pointwise", tuple(system.factors)), build)


def _by_live_angles(system: NormalEquations, mask: Array) -> Array:
    data_shape = mask.shape[1:]
    live = mask.reshape(len(mask), -1, mask.shape[-1])
    _, angles, recorded = live.shape
    bands = np.array_split(np.arange(angles), min(_BANDS, angles))

    # At each location and time, a code with one bit for each band that is mostly live.
    codes = np.zeros((len(live), recorded), int)
    for bit, band in enumerate(bands):
        codes += (live[:, band].mean(axis=1) > 0.5) << bit
    # A model may be longer than the data, by a margin at both ends.
    samples = system.problem.model_shape[-1]
    margin = (samples - recorded) // 2
    nearest = np.clip(np.arange(samples) - margin, 0, recorded - 1)
    distinct, choice = np.unique(codes[:, nearest], return_inverse=True)

    covariances = []
    for code in distinct:
        always = np.zeros((angles, recorded), bool)
        for bit, band in enumerate(bands):
            always[band] = (code >> bit) & 1
        typical = system.typical(mask=always.reshape(1, *data_shape))
        covariances.append(shared_covariance(Factorisation(typical))[0])
    by_code_and_time = np.moveaxis(np.array(covariances), -1, 1)
    chosen = by_code_and_time[choice.reshape(len(live), samples), np.arange(samples)]
    return np.moveaxis(chosen, 1, -1)


def with_spread(result: Result, covariance: Array) -> Result:
    """A result with a pointwise covariance, and the standard deviation that follows from it.

    Parameters
    ----------
    result : Result
        With one axis of locations.
    covariance : array, shape (location, row, row, time)
        From `pointwise_covariance`.
    """
    model = result.model
    std = np.sqrt(np.einsum("naat->nat", covariance)).reshape(-1, *model.shape[1:])
    result = replace(result, std=np.broadcast_to(std, model.shape))
    has_rows = model.ndim == 3
    if not has_rows:
        return result
    everywhere = np.broadcast_to(covariance, (len(model), *covariance.shape[1:]))
    return replace(result, covariance=everywhere)


def random_right_side(system: NormalEquations, seed: int, draw: int) -> Array:
    """A right side with covariance H. Its solution has covariance H⁻¹, as the posterior has."""
    problem = system.problem
    shapes = [problem.model_shape] + [argument.shape[1:] for argument in system.push(problem.start)]
    noises = []
    for place, shape in enumerate(shapes):
        purpose = draw * len(shapes) + place
        noise = normal_by_location(seed, purpose, problem.locations, shape)
        noises.append(noise.astype(problem.data.dtype))
    of_prior, *of_terms = noises
    roots = [factor**0.5 for factor in system.factors]
    return system.pull(weighted(roots, of_terms), of_prior)
