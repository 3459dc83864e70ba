"""The inverse of a section's normal equations, in the modes that make them diagonal.

If all locations are alike and the layers are flat, the matrix is

    I ⊗ A + Σ_axis w · L_axis ⊗ B

A and B act on one location, and L is the second difference along an axis of the grid. A cosine
transform across the grid makes each L a number λ. The generalised eigenvectors of A and B then make
A + λB diagonal for every λ at once, so a solve is a few transforms and two matrix products.

Above the wavelets' band, cosines along time are as good as eigenvectors, and cost far less.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy import fft, linalg

from invframe._support.arrays import Array, Shape, in_parts
from invframe._support.randomness import stream
from invframe._support.workspace import Workspace
from invframe.signals.spectra import cosine_transform, inverse_cosine_transform

Product = Callable[[Array], Array]

# The frequencies at which a stationary matrix is measured. They lie closest at the low end.
_FREQUENCIES = 96
# A ridge, relative to the mean diagonal, since some models cost nothing, as a constant one may.
_RIDGE = {np.dtype(np.float32): 1e-6, np.dtype(np.float64): 1e-11}
# A cosine serves as a mode if the matrix turns less than this fraction of it into other cosines.
_LEAK = 0.2
# No more eigenvectors than these are found, unless all are asked for.
_MOST_EIGENVECTORS = 1500
# The modes are found for a B of this fraction of A's size.
_LATERAL_FRACTION = 0.01


@dataclass(frozen=True, eq=False)
class SeparableSystem:
    """The products with A and B, for models of `shape`, and a weight for each axis of `grid`."""

    own: Product  # A, which acts within one location
    lateral: Product
    weights: Sequence[float]
    grid: Shape
    shape: Shape
    dtype: np.dtype

    def wavenumbers(self) -> Array:
        """Σ w · λ, shape `grid`."""
        total = np.zeros(self.grid)
        for axis, (lines, weight) in enumerate(zip(self.grid, self.weights, strict=True)):
            bends = 4 * np.sin(np.pi * np.arange(lines) / (2 * lines)) ** 2
            total += weight * bends.reshape(lines, *[1] * (len(self.grid) - axis - 1))
        return total


class SectionModes:
    """Solves a `SeparableSystem`.

    Parameters
    ----------
    system : SeparableSystem
    exact : bool
        If not, cosines stand in for the eigenvectors at the frequencies where they nearly are such.
        That costs far less for long models, and serves as a preconditioner.
    workspace : Workspace
    """

    def __init__(self, system: SeparableSystem, exact: bool, workspace: Workspace) -> None:
        self._system = system
        # B's size goes into λ, so that systems which differ only in that have the same modes.
        probe = stream(0).standard_normal((1, *system.shape))
        vertical = system.own(probe)
        lateral = system.lateral(probe)
        size = float(np.vdot(probe, lateral) / np.vdot(probe, vertical)) if vertical.any() else 1.0
        scale = _LATERAL_FRACTION / size if size else 1.0
        key = ("section modes", exact, system.shape, _digest(vertical), _digest(scale * lateral))
        eigenvalues, self._low, self._high = workspace.keep(
            (*key, system.dtype), lambda: _modes(system, scale, exact)
        )
        # Vᵀ (A + λB) V = 1 + (λ / scale − 1) · eigenvalues, with the modes along the last axes.
        diagonal = 1 + np.multiply.outer(system.wavenumbers() / scale - 1, eigenvalues)
        self._inverse = (1 / np.maximum(diagonal, _RIDGE[system.dtype])).astype(system.dtype)

    def solve(self, right: Array) -> Array:
        """Solve for right sides of shape ``(location, *shape)``."""
        axes = [axis for axis, weight in enumerate(self._system.weights) if weight]
        series = right.reshape(len(right), -1, right.shape[-1])
        modes = _mixed(cosine_transform(series), self._low, self._high)
        modes = fft.dctn(modes.reshape(self._inverse.shape), axes=axes, overwrite_x=True)
        modes *= self._inverse
        modes = fft.idctn(modes, axes=axes, overwrite_x=True).reshape(series.shape)
        cosines = _mixed(modes, self._low.T, self._high.swapaxes(0, 1))
        return inverse_cosine_transform(cosines).reshape(right.shape)


def _mixed(values: Array, low: Array, high: Array) -> Array:
    """Multiply ``(location, row, frequency)`` by a `low`-band matrix, and one a frequency above."""
    count, rows, _ = values.shape
    band = len(low) // rows
    result = np.empty_like(values)
    result[..., :band] = (values[..., :band].reshape(count, -1) @ low).reshape(count, rows, band)
    np.einsum("rmt,lrt->lmt", high, values[..., band:], out=result[..., band:])
    return result


def _digest(values: Array) -> bytes:
    """A hash that is the same for values that differ by rounding errors."""
    return hashlib.sha256(values.astype(np.float32).tobytes()).digest()


def _modes(system: SeparableSystem, scale: float, exact: bool) -> tuple[Array, Array, Array]:
    """The diagonal of Vᵀ (scale · B) V, and the two parts of the V with Vᵀ (A + scale · B) V = I.

    A + scale · B is definite where neither part is, as for a misfit with a penalty on the gradient.
    """
    samples = system.shape[-1]
    rows = prod(system.shape[:-1])
    measured = np.unique(np.rint(np.linspace(0, 1, _FREQUENCIES) ** 2 * (samples - 1))).astype(int)
    lateral = scale * _responses(system.lateral, system, measured)
    both = _responses(system.own, system, measured) + lateral
    of_both = _by_frequency(both, measured)
    ridge = _RIDGE[system.dtype] * float(np.einsum("fii->fi", of_both).mean()) or 1.0
    eigenvalues, vectors = _generalised(
        _by_frequency(lateral, measured), of_both + ridge * np.eye(rows)
    )

    band = samples if exact else min(_leaky(both, vectors, measured), _MOST_EIGENVECTORS // rows)
    low = np.empty((0, 0), system.dtype)
    if band:
        lateral = scale * _in_the_band(system.lateral, system, band)
        both = _in_the_band(system.own, system, band) + lateral
        both[np.diag_indices_from(both)] += ridge
        low_eigenvalues, low = linalg.eigh(lateral, both, check_finite=False)
        eigenvalues[:band] = low_eigenvalues.reshape(rows, band).T
    high = np.ascontiguousarray(np.moveaxis(vectors[band:], 0, -1), system.dtype)
    return eigenvalues.T, low, high


def _responses(product: Product, system: SeparableSystem, frequencies: Array) -> Array:
    """A matrix's responses to cosines, shape ``(row, frequency, row, all frequencies)``."""
    samples = system.shape[-1]
    rows = prod(system.shape[:-1])
    units = np.equal.outer(frequencies, np.arange(samples)).astype(float)
    cosines = inverse_cosine_transform(units)
    probes = np.einsum("ab,ft->afbt", np.eye(rows), cosines).astype(system.dtype)
    models = probes.reshape(-1, *system.shape)
    parts = in_parts(len(models), each=rows * samples)
    responses = np.concatenate([product(models[part]) for part in parts])
    return cosine_transform(responses.reshape(probes.shape))


def _in_the_band(product: Product, system: SeparableSystem, band: int) -> Array:
    """The matrix between the lowest cosines of all rows."""
    responses = _responses(product, system, np.arange(band))[..., :band]
    matrix = responses.reshape(len(responses) * band, -1)
    return (matrix + matrix.T) / 2


def _by_frequency(responses: Array, measured: Array) -> Array:
    """The part of each response at the input's frequency, shape ``(all frequencies, row, row)``."""
    matrices = np.einsum("afbf->fab", responses[..., measured]).astype(float)
    everywhere = np.arange(responses.shape[-1])
    weights = [np.interp(everywhere, measured, unit) for unit in np.eye(len(measured))]
    return np.einsum("ft,fab->tab", weights, (matrices + matrices.mT) / 2)


def _generalised(first: Array, second: Array) -> tuple[Array, Array]:
    """For stacks of matrices, the diagonal of Vᵀ first V, and the V with Vᵀ second V = I."""
    # Rounding errors may have left a matrix just short of definite.
    powers, axes = np.linalg.eigh(second)
    whitening = axes / np.sqrt(np.abs(powers))[:, None]
    values, vectors = np.linalg.eigh(whitening.mT @ first @ whitening)
    return values, whitening @ vectors


def _leaky(responses: Array, vectors: Array, measured: Array) -> int:
    """How many cosines lie below the frequency from which on they serve as modes."""
    between = np.einsum("fam,afbt,tbn->ftmn", vectors[measured], responses, vectors, optimize=True)
    between[np.arange(len(measured)), measured] = 0
    leaks = np.sqrt(np.sum(between**2, axis=(1, 2, 3)) / len(responses))
    ends = np.append(measured[1:], len(vectors))
    return int(ends[leaks > _LEAK].max(initial=0))
