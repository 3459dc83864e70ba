"""The standard deviation and samples of a Gaussian posterior, whose covariance is L H⁻¹ Lᵀ."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from invframe._support.arrays import Array, flat
from invframe._support.randomness import normal_by_location
from invframe._support.workspace import Workspace
from invframe.linalg.factorisation import Factorisation
from invframe.linalg.groups import groups_with_one_system
from invframe.linalg.interpolation import interpolated_covariance
from invframe.linalg.normal_equations import NormalEquations, weighted
from invframe.linalg.pointwise import rows_of_models, shared_covariance
from invframe.result import Result

# Locations are factorised one by one while their count times the cube of the unknowns is below
# this, and their count below the second. That takes a few seconds.
_EXACT_WORK = 2e10
_MOST_EXACT = 2000
# With banded factors, it is their count times the unknowns that is held below this.
_EXACT_UNKNOWNS = 100_000
# Weights count as one pattern times a number if they differ from that by less than this fraction.
_SAME_PATTERN = 1e-5


def exact_covariance(system: NormalEquations, most: int) -> Array | None:
    """Each location's exact pointwise covariance, or None if that would take too long.

    The covariance is always found for up to `most` distinct systems, and in a short window for a
    noise level at each location.
    """
    problem = system.problem
    is_long = Factorisation(system.typical()).is_long
    if is_long:
        affordable = _EXACT_UNKNOWNS // system.size
    else:
        levels = _noise_levels(system)
        if levels is not None:
            return _by_noise_level(system, levels)
        affordable = min(int(_EXACT_WORK / system.size**3), _MOST_EXACT)
    groups = groups_with_one_system(problem, most=max(most, affordable))
    if groups is None:
        return None
    parts = []
    for group in groups:
        # Nobody else has a use for these matrices, so they stay out of the run's workspace.
        group_system = NormalEquations(replace(group.problem, workspace=Workspace()))
        factorisation = Factorisation(group_system)
        if not factorisation.is_possible:
            return None
        parts.append(shared_covariance(factorisation))
    covariance = np.empty((len(problem), *parts[0].shape[1:]), parts[0].dtype)
    for group, part in zip(groups, parts, strict=True):
        covariance[group.rows] = part
    return covariance


def _noise_levels(system: NormalEquations) -> Array | None:
    """Each location's weights over the typical ones, if that number is all that they differ in."""
    first, *others = system.problem.misfits
    if first.weights is None or len(first.weights) == 1:
        return None
    unweighted = replace(system.problem, misfits=(replace(first, weights=None), *others))
    if not NormalEquations(unweighted, system.linear).uniform:
        return None
    weights = flat(first.weights).astype(float)
    typical = np.sqrt((weights**2).mean(axis=0))
    levels = weights @ typical / (typical @ typical or 1)
    if np.allclose(weights, np.outer(levels, typical), rtol=_SAME_PATTERN, atol=0):
        return levels
    return None


def _by_noise_level(system: NormalEquations, levels: Array) -> Array:
    """The covariance for H = level² · A + R, in closed form by simultaneous diagonalisation."""
    factorisation = Factorisation(_in_double(system).typical())
    misfit_factor, *other_factors = system.factors
    of_misfit = factorisation.gram([misfit_factor, *np.zeros(len(other_factors))])
    of_the_rest = factorisation.gram([0.0, *other_factors])
    if system.prior is not None:
        of_the_rest += np.eye(system.size)
    _, vectors = linalg.eigh(of_misfit, of_misfit + of_the_rest)
    # Both diagonals are computed, since one minus the other would lose the small entries.
    misfit_diagonal = np.maximum(((of_misfit @ vectors) * vectors).sum(axis=0), 0)
    other_diagonal = np.maximum(((of_the_rest @ vectors) * vectors).sum(axis=0), 0)
    precisions = np.outer(levels**2, misfit_diagonal) + other_diagonal
    if not precisions.all():
        raise np.linalg.LinAlgError("The normal equations are singular.")

    modes = rows_of_models(system, vectors.T)
    products = np.einsum("kat,kbt->kabt", modes, modes)
    return np.tensordot(1 / precisions, products, axes=1).astype(system.problem.data.dtype)


def _in_double(system: NormalEquations) -> NormalEquations:
    problem = system.problem
    return NormalEquations(replace(problem, data=problem.data[:1].astype(float)), system.linear)


def pointwise_covariance(system: NormalEquations) -> Array:
    """The posterior covariance between the model's rows at each time.

    The result is exact for a uniform system, or within about 1% if that is long. Otherwise each
    sample is interpolated between typical systems, by its live angles, noise and prior.

    Parameters
    ----------
    system : NormalEquations

    Returns
    -------
    array, shape (location, row, row, time)
        It has one location if all have the same.
    """
    if system.uniform:
        return shared_covariance(Factorisation(system))
    return interpolated_covariance(system)


def with_spread(result: Result, covariance: Array) -> Result:
    """A result with a pointwise covariance, and the standard deviation that follows from it.

    Parameters
    ----------
    result : Result
        A result with one axis of locations.
    covariance : array, shape (location, row, row, time)
        From `pointwise_covariance`.
    """
    model = result.model
    variances = np.maximum(np.einsum("naat->nat", covariance), 0)
    std = np.sqrt(variances).reshape(-1, *model.shape[1:])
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
