"""The matrices of a system that locations share, kept in the run's workspace."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from scipy.linalg import lapack

from invframe._support.arrays import Array, flat
from invframe._support.randomness import stream
from invframe.linalg.banded import FINE, BandedInverse
from invframe.linalg.locality import footprint_of, reach_of
from invframe.linalg.normal_equations import NormalEquations

Value = TypeVar("Value")

#: No dense matrix has more unknowns.
LARGEST_FACTORISED = 6000
# Beyond this many samples, a system that is local in time has banded factors only.
_LONGEST_DENSE = 600
# From this many samples on, a Gaussian prior makes the banded factors the quicker preconditioner.
_SHORTEST_BANDED = 256
# Without a prior, H counts as singular if a pivot is below this fraction of its diagonal entry.
_SINGULAR = 1e-13
# Entries below this fraction of the largest are subnormal in float32 products, which are slow.
_NEGLIGIBLE_IN_SINGLE = 1e-15


def too_large(size: int) -> str | None:
    """Why a system of `size` unknowns can have no dense factors, if it cannot."""
    if size <= LARGEST_FACTORISED:
        return None
    return f"factorises at most {LARGEST_FACTORISED} unknowns, but this model has {size}"


class Factorisation:
    """The matrices of one H, each computed when it is first asked for.

    The matrices are cached in the problem's workspace, so every batch and chunk with the same
    system finds them there. They have the precision of the data.

    Most are dense, and cost the cube of the unknowns. A system that is local in time, as a seismic
    one is, also has `banded` factors, whose cost is linear in the window's length.

    Parameters
    ----------
    system : NormalEquations
        A uniform system, or that of a single location. For any other, use `standing_in_for`.
    """

    def __init__(self, system: NormalEquations) -> None:
        self.system = system
        self.dtype = system.problem.data.dtype

    @classmethod
    def standing_in_for(cls, system: NormalEquations) -> Factorisation:
        """The factorisation of a system if it is uniform, and else that of its typical location.

        Parameters
        ----------
        system : NormalEquations
        """
        return cls(system if system.uniform else system.typical())

    def keep(self, key: Hashable, build: Callable[[], Value]) -> Value:
        """A cached value that follows from this system, built once for the whole workspace.

        Parameters
        ----------
        key : hashable
            A name, with every setting that the value depends on besides the system.
        build : function
            Returns an array, a tuple of arrays, or anything else that has ``nbytes``.
        """
        return self.system.problem.workspace.keep((self._signature, key), build)

    @cached_property
    def _signature(self) -> bytes:
        """The system's cache key: a hash of each of its linear maps, applied to a random vector.

        Every chunk builds its own operators, so they cannot be told by their identity. The weights
        are probed separately as well, since 100 · G and a weight of 100 give the same Bₖ.
        """
        problem = self.system.problem
        residual = stream(1).standard_normal((1, *problem.data.shape[1:]))
        weighted = [term.push(residual) for term in problem.misfits]
        digest = hashlib.blake2b(f"{self.dtype} {self.system.prior is None}".encode())
        for response in (self._random_change, *self._random_responses, *weighted):
            digest.update(repr(response.shape).encode())
            digest.update(response.tobytes())
        return digest.digest()

    @cached_property
    def _random_change(self) -> Array:
        step = stream(0).standard_normal((1, *self.system.problem.model_shape))
        return self.system.colour(step)

    @cached_property
    def _random_responses(self) -> list[Array]:
        return self.system.push(self._random_change)

    @property
    def reach(self) -> int | None:
        """The samples over which a change of the model is felt, or None if it is not local."""
        factors = tuple(self.system.factors)
        return self.keep(("reach", factors), partial(reach_of, self.system, factors, FINE))

    @cached_property
    def strength(self) -> float:
        """Roughly the mean of H's diagonal, without the prior's identity."""
        pairs = zip(self.system.factors, self._random_responses, strict=True)
        return float(sum(factor * np.vdot(x, x) for factor, x in pairs)) / self.system.size

    @property
    def footprint(self) -> float:
        """The RMS distance, in samples, of the data that a change of the model affects."""
        return self.keep("footprint", lambda: footprint_of(self.system))

    @property
    def is_long(self) -> bool:
        """Whether the system is local in time, and so long that only `banded` should be used."""
        large = self.system.size > LARGEST_FACTORISED
        return (large or self._samples > _LONGEST_DENSE) and self.reach is not None

    @property
    def prefers_band(self) -> bool:
        """Whether `banded` is the better choice where an approximation will do."""
        if self.system.prior is None or self._samples < _SHORTEST_BANDED:
            return self.is_long
        return self.reach is not None

    @property
    def is_possible(self) -> bool:
        """Whether the system has factors of either kind."""
        return self.system.size <= LARGEST_FACTORISED or self.is_long

    @property
    def _samples(self) -> int:
        shape = self.system.problem.model_shape
        return shape[-1] if shape else 1

    def banded(
        self, curvatures: Sequence[float], negligible: float, ridge: float = 0.0
    ) -> BandedInverse:
        """An approximate H⁻¹, for a system that has a `reach`.

        Parameters
        ----------
        curvatures : sequence of float
        negligible : float
            A direction is left out if the data add under this fraction to the prior's precision.
        ridge : float
            As for `root`.
        """

        def build() -> BandedInverse:
            reach = reach_of(self.system, curvatures, negligible) or self.reach
            assert reach is not None
            return BandedInverse(
                self.system, curvatures, reach=reach, negligible=negligible, ridge=ridge
            )

        return self.keep(("banded", tuple(curvatures), negligible, ridge), build)

    def basis(self) -> list[Array]:
        """Each Bₖᵀ as a matrix, shape ``(unknown, argument)``. They are not kept."""
        system = self.system
        steps = np.eye(system.size, dtype=self.dtype).reshape(-1, *system.problem.model_shape)
        return [flat(block) for block in system.push(system.colour(steps))]

    def grams(self) -> tuple[Array, ...]:
        """Each Bₖᵀ Bₖ, shape ``(unknown, unknown)``."""
        return self.keep("grams", lambda: tuple(block @ block.T for block in self.basis()))

    def gram(self, curvatures: Sequence[float]) -> Array:
        """Σₖ cₖ Bₖᵀ Bₖ, which is H without the prior's identity. It is a new array of float64.

        Parameters
        ----------
        curvatures : sequence of float
        """
        total = np.zeros((self.system.size, self.system.size))
        for curvature, gram in zip(curvatures, self.grams(), strict=True):
            total += curvature * gram
        return total

    def root(self, curvatures: Sequence[float], ridge: float = 0.0) -> Array:
        """The inverse Cholesky factor: the triangular F with H⁻¹ = Fᵀ F.

        Parameters
        ----------
        curvatures : sequence of float
        ridge : float
            Without a Gaussian prior, H's diagonal is raised by this fraction.

        Raises
        ------
        numpy.linalg.LinAlgError
            If H is singular.
        """
        key = ("root", tuple(curvatures), ridge)
        return self.keep(key, lambda: self._build_root(curvatures, ridge))

    def _build_root(self, curvatures: Sequence[float], ridge: float) -> Array:
        matrix = self.gram(curvatures)
        has_prior = self.system.prior is not None
        # Each unknown is normalised by its diagonal entry, so that the units do not matter.
        diagonal = matrix.diagonal().copy()
        diagonal[diagonal == 0] = diagonal.mean() or 1.0
        matrix[np.diag_indices_from(matrix)] += 1.0 if has_prior else ridge * diagonal
        # The transpose is in Fortran's order, so LAPACK needs no copy.
        factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        tiny_pivot = np.any(factor.diagonal() ** 2 < _SINGULAR * diagonal)
        if failed or (tiny_pivot and not has_prior):
            raise np.linalg.LinAlgError("The normal equations are singular.")
        root, _ = lapack.dtrtri(factor, lower=True, overwrite_c=True)
        root[np.abs(root) < _NEGLIGIBLE_IN_SINGLE * np.abs(root.diagonal())] = 0
        return root.astype(self.dtype)

    def inverse(self, curvatures: Sequence[float], ridge: float = 0.0) -> Array:
        """H⁻¹.

        Parameters
        ----------
        curvatures, ridge
            As for `root`.
        """

        def build() -> Array:
            root = self.root(curvatures, ridge)
            return root.T @ root

        return self.keep(("inverse", tuple(curvatures), ridge), build)

    def informed(self, curvatures: Sequence[float], negligible: float) -> Array:
        """A low-rank R with H ≈ I + R Rᵀ, for a system with a Gaussian prior. It is not kept.

        Seismic data lack the lowest and the highest frequencies, so they say nothing about most
        combinations of the unknowns. A pivoted Cholesky factor finds the few that they do inform.

        Parameters
        ----------
        curvatures : sequence of float
        negligible : float
            A direction is left out if the data add under this fraction to the prior's precision.
        """
        matrix = self.gram(curvatures)
        factor, order, rank, _ = lapack.dpstrf(matrix.T, negligible, lower=True, overwrite_a=True)
        thin = np.zeros((len(matrix), max(rank, 1)))
        thin[order - 1, :rank] = np.tril(factor[:, :rank])  # LAPACK counts from 1
        return thin
