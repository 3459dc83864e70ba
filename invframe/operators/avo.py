"""Linearised reflectivity against angle."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from invframe.arrays import Array, as_float
from invframe.errors import require, suggest
from invframe.operators.base import Mixing


def _aki_richards(angle: Array, vs_vp: Array) -> list[Array]:
    shear = 4 * vs_vp**2 * np.sin(angle) ** 2
    return [0.5 / np.cos(angle) ** 2, -shear, 0.5 - 0.5 * shear]


def _shuey(angle: Array, vs_vp: Array) -> list[Array]:
    return [0.5 + 0.5 * np.sin(angle) ** 2, *_aki_richards(angle, vs_vp)[1:]]


def _fatti(angle: Array, vs_vp: Array) -> list[Array]:
    p, s, density = _aki_richards(angle, vs_vp)
    return [p, s, density - p - s]


def _converted(angle: Array, vs_vp: Array) -> list[Array]:
    sine = np.sin(angle)
    shear_cosine = np.sqrt(1 - (vs_vp * sine) ** 2)
    cross = (vs_vp * sine) ** 2 - vs_vp * np.cos(angle) * shear_cosine
    factor = -sine / (2 * shear_cosine)
    return [np.zeros_like(cross), -4 * factor * cross, factor * (1 - 2 * cross)]


_FORMS: dict[str, Callable[[Array, Array], list[Array]]] = {
    "aki-richards": _aki_richards,
    "shuey": _shuey,
    "fatti": _fatti,
    "fatti-two-term": lambda angle, vs_vp: _fatti(angle, vs_vp)[:2],
    "ps": _converted,
    "acoustic": lambda angle, vs_vp: [np.full_like(angle, 0.5)],
}


def checked_angles(angles: ArrayLike) -> Array:
    """Incidence angles in radians, with a last axis of time that may have length 1."""
    degrees = np.atleast_1d(as_float(angles))
    require(
        degrees.size and np.all(np.abs(degrees) < 90),
        "Incidence angles must be finite and below 90 degrees; the largest is "
        f"{np.abs(degrees).max(initial=0):g}.",
    )
    return np.radians(degrees[:, None] if degrees.ndim == 1 else degrees)


def _checked_ratio(vs_vp: ArrayLike) -> Array:
    ratio = np.atleast_1d(as_float(vs_vp))
    require(
        ratio.min() >= 0 and ratio.max() < 1,
        f"vs_vp is Vs over Vp, so it lies from 0 to below 1; it reaches {ratio.max():g}.",
    )
    return ratio


def avo_coefficients(angles: ArrayLike, vs_vp: ArrayLike, samples: int, form: str) -> Array:
    """The weight of each property's contrast, shape ``(..., angle, property, time)``."""
    require(form in _FORMS, f"There is no AVO form '{form}'. {suggest(form, _FORMS)}")
    ratio = _checked_ratio(vs_vp)
    radians = checked_angles(angles).astype(ratio.dtype)
    require(
        {radians.shape[-1], ratio.shape[-1]} <= {1, samples},
        f"Angles and vs_vp that vary with time need {samples} samples on their last axis.",
    )
    weights = np.broadcast_arrays(*_FORMS[form](radians, ratio[..., None, :]), np.empty(samples))
    return np.stack(weights[:-1], axis=-2)


class AVO(Mixing):
    """Reflectivity from the contrasts of the logarithms of the properties.

    With k = (Vs/Vp)², the Aki-Richards form is

    R(θ) = ½ sec²θ · Δln Vp − 4k sin²θ · Δln Vs + ½ (1 − 4k sin²θ) · Δln ρ.

    Parameters
    ----------
    angles : array, shape (angle,) or (angle, time)
        P-wave incidence angles, in degrees.
    samples : int
    vs_vp : float or array, shape (time,)
        The background's Vs over Vp.
    form : str
        ``aki-richards``, ``shuey`` (intercept and gradient only) and ``ps`` (converted waves)
        take Vp, Vs and density. ``fatti`` takes Ip, Is and density, ``fatti-two-term`` Ip and Is,
        and ``acoustic`` Ip.

    Examples
    --------
    >>> AVO([0, 15, 30], 100).dims, AVO([0, 15], 100, form="fatti-two-term").dims
    ((3, 100), (2, 100))
    """

    def __init__(
        self, angles: ArrayLike, samples: int, vs_vp: ArrayLike = 0.5, form: str = "aki-richards"
    ) -> None:
        coefficients = avo_coefficients(angles, vs_vp, samples, form)
        require(coefficients.ndim == 3, "AVO describes one location. For many, use by_location.")
        super().__init__(coefficients)
        self.angles, self.vs_vp, self.form = np.array(angles), np.array(vs_vp), form

    def by_location(
        self, vs_vp: ArrayLike | None = None, angles: ArrayLike | None = None
    ) -> Mixing:
        """An operator that differs between locations, with this one as its preconditioner.

        Parameters
        ----------
        vs_vp : array, shape (..., time), optional
        angles : array, shape (..., angle, time), optional
        """
        if angles is None and vs_vp is not None and self.form != "ps":
            # These forms are linear in (Vs/Vp)², which is quicker than evaluating them again.
            square = _checked_ratio(vs_vp)[..., None, None, :] ** 2
            none, quarter = (
                avo_coefficients(self.angles, k, self.dims[-1], self.form) for k in (0, 0.5)
            )
            coefficients = square * (4 * (quarter - none)).astype(square.dtype)
            coefficients += none.astype(square.dtype)
            return self.with_coefficients(coefficients)
        return self.with_coefficients(
            avo_coefficients(
                self.angles if angles is None else angles,
                self.vs_vp if vs_vp is None else vs_vp,
                self.dims[-1],
                self.form,
            )
        )
