"""The inverse of a section's normal equations, in the modes that make them diagonal.

If all locations are alike and the layers are flat, the matrix is

    I ⊗ A + Σ_axis w · L_axis ⊗ B

A and B act on one location, and L is the second difference along an axis of the grid. A cosine
transform across the grid makes each L a number λ. The generalised eigenvectors of A and B then make
A + λB diagonal for every λ at once, so a solve is two transforms and two matrix products.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy import fft, linalg

from invframe.arrays import Array, Shape, in_parts
from invframe.randomness import stream
from invframe.spectra import cosine_transform, inverse_cosine_transform
from invframe.workspace import Workspace

Product = Callable[[Array], Array]

# The frequencies at which a stationary matrix is measured. They lie closest at the low end.
_FREQUENCIES = 96
# This share of the mean diagonal is added, since some models cost nothing, as a constant one may.
_RIDGE = {np.dtype(np.float32): 1e-6, np.dtype(np.float64): 1e-11}
# The modes are found for a B of this share of A's size.
_LATERAL_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class SeparableSystem:
    """The products with A and B, for models of `shape`, and a weight for each axis of `grid`."""

    own: Product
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
        If not, A and B are taken to be stationary in time, so that cosines are nearly their modes.
        That costs far less for long models, and serves as a preconditioner.
    workspace : Workspace
    """

    def __init__(self, system: SeparableSystem, exact: bool, workspace: Workspace) -> None:
        self._system = system
        self._exact = exact
        # B's size goes into λ, so that systems which differ only in that have the same modes.
        probe = stream(0).standard_normal((1, *system.shape))
        own, lateral = system.own(probe), system.lateral(probe)
        size = float(np.vdot(probe, lateral) / np.vdot(probe, own)) if own.any() else 1.0
        scale = _LATERAL_SHARE / size if size else 1.0
        key = ("section modes", exact, system.shape, _digest(own), _digest(scale * lateral))
        shares, self._vectors = workspace.keep(
            (*key, system.dtype), lambda: _modes(system, scale, exact)
        )
        # Vᵀ (A + λB) V = 1 + (λ / scale − 1) · shares, with the modes along the last axes.
        diagonal = 1 + np.multiply.outer(system.wavenumbers() / scale - 1, shares)
        self._inverse = (1 / np.maximum(diagonal, _RIDGE[system.dtype])).astype(system.dtype)

    def solve(self, right: Array) -> Array:
        """For right sides of shape ``(location, *shape)``."""
        grid = self._system.grid
        axes = [axis for axis, weight in enumerate(self._system.weights) if weight]
        modes = self._to_modes(right).reshape(self._inverse.shape)
        modes = fft.dctn(modes, axes=axes, norm="ortho", overwrite_x=True)
        modes *= self._inverse
        modes = fft.idctn(modes, axes=axes, norm="ortho", overwrite_x=True)
        return self._from_modes(modes.reshape(prod(grid), *modes.shape[-2:])).reshape(right.shape)

    def _to_modes(self, models: Array) -> Array:
        if self._exact:
            return models.reshape(len(models), -1) @ self._vectors[..., 0]
        series = models.reshape(len(models), -1, models.shape[-1])
        return np.einsum("rmt,lrt->lmt", self._vectors, cosine_transform(series))

    def _from_modes(self, modes: Array) -> Array:
        if self._exact:
            return modes[..., 0] @ self._vectors[..., 0].T
        return inverse_cosine_transform(np.einsum("rmt,lmt->lrt", self._vectors, modes))


def _digest(values: Array) -> bytes:
    """It is the same for values that differ by rounding errors."""
    return hashlib.sha256(values.astype(np.float32).tobytes()).digest()


def _modes(system: SeparableSystem, scale: float, exact: bool) -> tuple[Array, Array]:
    """The V with Vᵀ (A + scale · B) V = I, and the diagonal of Vᵀ (scale · B) V.

    That sum is definite where neither part is, as for a misfit with a penalty on the gradient.
    """
    matrices = _whole_matrices if exact else _matrices_by_frequency
    lateral = matrices(lambda models: scale * system.lateral(models), system)
    both = matrices(system.own, system) + lateral
    identity = np.eye(both.shape[-1], dtype=both.dtype)
    mean_diagonal = float(np.einsum("fii->fi", both).mean())
    ridge = _RIDGE[system.dtype] * mean_diagonal or 1.0
    shares, vectors = _generalised(lateral, both + ridge * identity)
    return shares.T, np.ascontiguousarray(np.moveaxis(vectors, 0, -1), system.dtype)


def _generalised(first: Array, second: Array) -> tuple[Array, Array]:
    """For stacks of matrices, the V with Vᵀ second V = I, after the diagonal of Vᵀ first V."""
    if len(first) == 1:
        values, vectors = linalg.eigh(first[0], second[0], check_finite=False)
        return values[None], vectors[None]
    inverses = np.linalg.inv(np.linalg.cholesky(second))
    values, vectors = np.linalg.eigh(inverses @ first @ inverses.mT)
    return values, inverses.mT @ vectors


def _whole_matrices(product: Product, system: SeparableSystem) -> Array:
    """Shape ``(1, size, size)``."""
    size = prod(system.shape)
    units = np.eye(size, dtype=system.dtype).reshape(size, *system.shape)
    matrix = np.concatenate([product(units[part]) for part in in_parts(size, each=size)])
    matrix = matrix.reshape(size, size)
    return (matrix + matrix.T)[None] / 2


def _matrices_by_frequency(product: Product, system: SeparableSystem) -> Array:
    """What the matrix does between the rows to each cosine, shape ``(frequency, row, row)``."""
    samples = system.shape[-1]
    rows = prod(system.shape[:-1])
    measured = np.unique(np.rint(np.linspace(0, 1, _FREQUENCIES) ** 2 * (samples - 1))).astype(int)
    cosines = inverse_cosine_transform(np.equal.outer(measured, np.arange(samples)).astype(float))
    probes = np.einsum("ab,ft->fabt", np.eye(rows), cosines)
    answers = product(probes.reshape(-1, *system.shape)).reshape(probes.shape)
    matrices = np.einsum("fabt,ft->fab", answers, cosines)
    matrices = (matrices + matrices.mT) / 2
    shares = [np.interp(np.arange(samples), measured, unit) for unit in np.eye(len(measured))]
    return np.einsum("ft,fab->tab", shares, matrices)
