"""How a larger or smaller error of the low-frequency model changes the posterior covariance."""

import numpy as np

from invframe._support.arrays import Array
from invframe.covariance import SpectralCovariance
from invframe.covariance.scaled import row_products
from invframe.linalg.factorisation import Factorisation
from invframe.linalg.preconditioner import Preconditioner
from invframe.signals.spectra import between_points

# The change is found at these multiples of the prior's variance, and is nearly linear between them.
_MULTIPLES = np.array([0.0, *2.0 ** np.arange(-1, 21)])
# What the data tell is measured at this many of the band's cosines.
_MEASURED = 12


def low_band_change(factorisation: Factorisation, low_scales: Array) -> Array:
    """What the `low_scales` of a `ScaledCovariance` add, shape ``(location, row, row, time)``.

    The `factorisation` is that of the system without them. The change is taken as smooth in time.
    """
    *rows, samples = factorisation.system.problem.model_shape
    points = low_scales.shape[-1]
    key = ("low band", tuple(factorisation.system.factors), points)
    changes = factorisation.keep(key, lambda: _changes(factorisation, points))
    multiples = row_products(low_scales, (*rows, points))
    coarse = np.empty((len(multiples), *changes.shape[1:], points), factorisation.dtype)
    multiples = np.broadcast_to(multiples, coarse.shape)
    for first, second in np.ndindex(changes.shape[1:]):
        entry_multiples = multiples[:, first, second]
        coarse[:, first, second] = np.interp(entry_multiples, _MULTIPLES, changes[:, first, second])
    return between_points(coarse, samples)


def _changes(factorisation: Factorisation, points: int) -> Array:
    """The change at each of the multiples x, shape ``(multiple, row, row)``.

    In the white coordinates, let W be the posterior covariance of one cosine. With x times the
    prior's variance it becomes (I / x + W⁻¹ − I)⁻¹ = x (W + x (I − W))⁻¹ W.
    """
    system = factorisation.system
    prior = system.prior
    assert isinstance(prior, SpectralCovariance)
    rows, samples = prior.shape
    cosines = np.unique(np.linspace(0, points - 1, _MEASURED).round().astype(int))
    places = np.arange(len(cosines))
    units = np.zeros((len(cosines), rows, rows, samples), factorisation.dtype)
    units[places, :, :, cosines] = np.eye(rows)
    inverse = Preconditioner(factorisation, np.array(system.factors))
    responses = inverse.approximate(units.reshape(-1, rows, samples)).reshape(units.shape)
    nearest = np.abs(np.arange(points)[:, None] - cosines).argmin(axis=1)
    white = responses[places, :, :, cosines][nearest].astype(float)

    variances, axes = np.linalg.eigh(white)
    variances = variances.clip(np.finfo(factorisation.dtype).eps, 1)
    multiples = _MULTIPLES[:, None, None]
    changes = multiples * variances / (variances + multiples * (1 - variances)) - variances
    directions = np.linalg.cholesky(prior.spectra[:points]) @ axes
    return np.einsum("kai,xki,kbi->xab", directions, changes, directions) / samples
